"""A minor planet's own push, against closed forms."""

import jax
import numpy as np
import pytest
from scipy.optimize import brentq

import bayesorb as bo
from bayesorb.model.layout import Layout
from bayesorb.motion.forces.nongravitational import LAWS, Nongravitational
from bayesorb.motion.forces.solar_system import EinsteinInfeldHoffmann

AU_M, DAY_S, GM = 149597870700.0, 86400.0, 1.32712440041279419e20
UNIT = AU_M / DAY_S**2
pytestmark = pytest.mark.usefixtures("x64")


@pytest.mark.parametrize("law", LAWS)
def test_the_sizes_are_radial_transverse_and_normal_at_1_au(law):
    push = Nongravitational((1e-8, 2e-8, 3e-8), LAWS[law])
    found = push(0.0, np.array([0, AU_M, 0]), np.array([-3e4, 5e3, 0]))
    assert np.array(found) / UNIT == pytest.approx([-2e-8, 1e-8, 3e-8], rel=1e-6)


def test_a_delay_takes_the_distance_from_keplers_equation():
    sma_m, ecc, delay_s = 3 * AU_M, 0.6, 45 * DAY_S
    mean_anomaly = np.sqrt(GM / sma_m**3) * delay_s
    earlier_m = sma_m * (
        1 - ecc * np.cos(brentq(lambda e: e - ecc * np.sin(e) - mean_anomaly, 0, 3))
    )
    perihelion_m = sma_m * (1 - ecc)
    r, v = np.array([perihelion_m, 0, 0]), np.array([0, np.sqrt(GM * (1 + ecc) / perihelion_m), 0])
    push = Nongravitational((1e-8, 0.0, 0.0), LAWS["inverse_square"], delay_s)(0.0, r, v)
    assert push[0] / UNIT == pytest.approx(1e-8 * (AU_M / earlier_m) ** 2, rel=1e-6)


@pytest.mark.parametrize("kind", [Nongravitational, EinsteinInfeldHoffmann])
def test_a_force_that_turns_with_the_body_has_its_slopes(kind):
    """Without them, the linear model of a long arc is wrong."""
    track = bo.Track(vehicle="v", kind="position", times=["2020-01-01", "2020-02-01"])
    vehicles = {"v": {"nongravitational": {"A1": 1e-8, "A2": 1e-9, "A3": 1e-9}}}
    problem = bo.Problem(gravity={"body": "sun"}, vehicles=vehicles, tracks=[track])
    (force,) = (one for one in Layout(problem).flights["v"].forces if isinstance(one, kind))
    r, v, step = np.array([2.0, 0.5, 0.1]) * AU_M, np.array([-3e3, 2e4, 1e3]), np.array([0, 1e6, 0])
    slope = jax.jvp(lambda at: force(0.0, at, v), (r,), (step,))[1]
    difference = (force(0.0, r + step, v) - force(0.0, r - step, v)) / 2
    assert np.linalg.norm(slope - difference) < 1e-3 * np.linalg.norm(difference)
