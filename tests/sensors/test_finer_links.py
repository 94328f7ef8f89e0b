"""Relays, antennas, the ionosphere and the altimeter, against geometry worked out here."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import brentq

import bayesorb as bo
from bayesorb.initial.receivers import cycle_slips
from bayesorb.model.layout import Layout
from bayesorb.model.tracks.readings import exact_readings

LIGHT_M_S = 299792458.0
VEHICLE = np.array([7e6, 1e6, 5e5, -1000.0, 7000.0, 1500.0])
RELAY = np.array([3e7, 2.9e7, 0.0, -2100.0, 2200.0, 0.0])
GROUND = np.array([6.37e6, 0.0, 0.0, 0.0, 460.0, 0.0])


def straight(state):
    t_s = np.arange(-20.0, 21.0, 4.0)
    return {"times": t_s, "states": state[:3] + np.outer(t_s, state[3:])}


def read(kind, vehicle=None, observer="ground", **keys):
    problem = bo.Problem(
        vehicles={"sat": bo.Vehicle(ephemeris=straight(VEHICLE), **vehicle or {})},
        observers={
            "ground": {"ephemeris": straight(GROUND)},
            "tdrs": {"ephemeris": straight(RELAY)},
        },
        tracks=[
            bo.Track(name="t", vehicle="sat", observer=observer, kind=kind, times=[0.0], **keys)
        ],
        exact_model=True,
    )
    layout = Layout(problem)
    return exact_readings(layout, layout.medians())["t"][0]


def light_path_m(bodies, t_s=0.0):
    """Back from the first body at `t_s`, through the others."""
    sent_s = t_s
    for here, there in pairwise(bodies):
        place = here[:3] + here[3:] * sent_s

        def miss(flight_s, place=place, there=there, sent_s=sent_s):
            return (
                np.linalg.norm(there[:3] + there[3:] * (sent_s - flight_s) - place)
                - LIGHT_M_S * flight_s
            )

        sent_s -= brentq(miss, 0, 1, xtol=1e-15)
    return LIGHT_M_S * (t_s - sent_s)


@pytest.mark.parametrize(
    ("way", "path"), [(1, (GROUND, RELAY, VEHICLE)), (2, (GROUND, RELAY, VEHICLE, RELAY, GROUND))]
)
def test_range_and_doppler_through_a_relay(way, path):
    assert read("range", relay="tdrs", way=way) == pytest.approx(light_path_m(path) / way, abs=0.01)
    rate = (light_path_m(path, 0.05) - light_path_m(path, -0.05)) / 0.1 / way
    assert read("range_rate", relay="tdrs", way=way) == pytest.approx(rate, abs=1e-3)


def test_the_ionosphere_delays_code_and_advances_phase_by_frequency():
    def delay(kind, **keys):
        own = {"observer": "tdrs"} if kind != "range" else {}
        return read(kind, ionosphere={"tec": "30 TECU", **keys}, **own) - read(kind, **own)

    down = delay("range", frequency="2 GHz")
    assert delay("range", frequency="2 GHz", uplink="1 GHz") == pytest.approx(2.5 * down, rel=1e-4)
    assert down > 40.3 * 30e16 / 2e9**2
    code = delay("pseudorange", frequency="1.5 GHz")
    assert code > 0
    assert delay("carrier_phase", frequency="1.5 GHz") == pytest.approx(-code)


def test_an_antenna_moves_the_end_of_a_range():
    line, up = VEHICLE[:3] - GROUND[:3], VEHICLE[:3] / np.linalg.norm(VEHICLE[:3])
    longer = read("range", {"antenna": [2, 0, 0]}) - read("range")
    assert longer == pytest.approx(2 * up @ line / np.linalg.norm(line), abs=1e-3)


def test_an_altimeter_reads_from_its_antenna_to_the_surface():
    height = read("altimeter", {"antenna": [-1.5, 0, 0]}, None, extras={"surface": [40.0]})
    assert height == pytest.approx(read("altitude", observer=None) - 41.5, abs=1e-3)
    with pytest.raises(bo.InputError, match="extra column `surface`"):
        read("altimeter", observer=None)


def test_rates_on_the_sky():
    line, motion = np.split(VEHICLE - GROUND, 2)
    east = np.cross([0, 0, 1], line) / np.hypot(*line[:2])
    north = np.cross(line, east) / np.linalg.norm(line)
    expected = np.array([east @ motion, north @ motion]) / np.linalg.norm(line)
    np.testing.assert_allclose(read("ra_dec_rate", light_time=False), expected, rtol=1e-8)


def test_a_slip_of_one_cycle_is_found_beside_a_wild_clock_and_a_poor_orbit():
    rng, t_s = np.random.default_rng(0), np.arange(0.0, 900.0, 10.0)
    clock = 3e4 * rng.normal(size=len(t_s))
    series = [clock + 3 * np.sin(t_s / 900 + n) + rng.normal(0, 0.005, len(t_s)) for n in range(6)]
    series[2][40:] += 0.19
    slips = cycle_slips([(t_s, one) for one in series])
    assert [own.tolist() for own in slips] == [[], [], [40], [], [], []]
