import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from bayesorb.errors import InputError
from bayesorb.reference.elements import state_to_elements
from bayesorb.reference.units import parse_quantity

GM, POLE = 3.986004418e14, np.array([0.0, 0.0, 1.0])


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("400 km", 4e5, "m"),
        ("0.5 arcsec", 2.42406840554768e-6, "rad"),
        ("-1.5e1km/s", -15e3, "m/s"),
        ("30 m/s^2", 30, "m/s2"),
        ("2 µrad", 2e-6, "rad"),
        ("180°", np.pi, "rad"),
    ],
)
def test_quantities(text, value, unit):
    assert parse_quantity(text) == (pytest.approx(value), unit)


@pytest.mark.parametrize("text", ["km", "3 furlongs", "3 deg", "1,5 km"])
def test_what_is_not_a_length_is_refused(text):
    with pytest.raises(InputError):
        parse_quantity(text, "m")


@given(st.floats(0.01, 3), st.floats(1, 179), st.floats(1, 359), st.floats(1, 359))
def test_elements_of_a_state_at_periapsis(ecc, inc, raan, argp):
    turn = Rotation.from_euler("ZXZ", [raan, inc, argp], degrees=True)
    state = turn.apply([[7e6, 0, 0], [0, np.sqrt(GM * (1 + ecc) / 7e6), 0]]).ravel()
    with np.errstate(divide="ignore"):
        elements = state_to_elements(state, GM, POLE)
    found = [elements[key] for key in ("ecc", "inc", "raan", "argp", "periapsis")]
    np.testing.assert_allclose(found, [ecc, inc, raan, argp, 7e6], rtol=1e-7)
    assert 7e6 / elements["sma"] == pytest.approx(1 - ecc, abs=1e-9)


def test_a_circular_equatorial_orbit_has_finite_elements():
    elements = state_to_elements(np.array([0, 8e6, 0, -7058.68650848, 0, 0]), GM, POLE)
    assert elements["sma"] == pytest.approx(8e6)
    assert elements["inc"] == elements["raan"] == elements["argp"] == 0
