"""Passes of sight lines, days apart. The truth is SGP4's, from made-up elements."""

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec

from bayesorb.initial.arc_geometry import SIGHT, Arc
from bayesorb.initial.pass_linking import link_passes, short_passes
from bayesorb.initial.pass_orbits import Oblate
from bayesorb.reference.kepler import propagate

RADIUS_M, DAY_S, SIGMA_RAD = 6378135.0, 86400.0, 1e-4
EARTH = Oblate(3.986008e14, RADIUS_M, 1.082616e-3 * RADIUS_M**2, np.array([0.0, 0.0, 1.0]))


def truth(t_s, revolutions_a_day, eccentricity):
    satellite, rate = Satrec(), revolutions_a_day * 2 * np.pi / 1440
    satellite.sgp4init(WGS72, "i", 1, 25000.0, 0, 0, 0, eccentricity, 1.0, 1.1, 2.0, rate, 3.0)
    days = np.full(len(t_s), satellite.jdsatepoch)
    return 1e3 * np.hstack(satellite.sgp4_array(days, satellite.jdsatepochF + t_s / DAY_S)[1:])


def station(t_s):
    angle = 7.292115e-5 * t_s
    return RADIUS_M * np.c_[0.6 * np.cos(angle), 0.6 * np.sin(angle), np.full(len(t_s), 0.8)]


def passes_on(days, orbit):
    """Thirty seconds about each day's highest elevation."""
    rng, parts = np.random.default_rng(0), []
    for day in days:
        t_s = DAY_S * day + np.arange(0, DAY_S, 60)
        line = truth(t_s, *orbit)[:, :3] - station(t_s)
        heights = np.sum(line * station(t_s), axis=1) / np.linalg.norm(line, axis=1)
        t_s = t_s[np.argmax(heights)] + np.arange(0, 40, 10.0)
        line = truth(t_s, *orbit)[:, :3] - station(t_s)
        line = rng.normal(line / np.linalg.norm(line, axis=1, keepdims=True), SIGMA_RAD)
        line /= np.linalg.norm(line, axis=1, keepdims=True)
        place, keys = np.c_[station(t_s), np.zeros((4, 3))], {"biases": np.zeros((4, 0))}
        for axis in np.linalg.svd(line[:, None])[2].swapaxes(0, 1)[1:]:
            parts.append(Arc.of(SIGHT, t_s, place, sigma=SIGMA_RAD, line=line, axis=axis, **keys))
    return short_passes(Arc.joined(parts), RADIUS_M)


def sma_errors_m(states, state):
    return np.abs(1 / EARTH.inverse_sma(states) - 1 / EARTH.inverse_sma(state))


@pytest.mark.parametrize("orbit", [(14.6, 0.002), (6.3, 0.35)], ids=["low", "eccentric"])
def test_the_count_of_revolutions_is_found(orbit):
    passes = passes_on((0, 2, 3, 7), orbit)
    epoch_s = passes[0].t_s[:1]
    _, states = link_passes(passes, EARTH, epoch_s[0])
    state = truth(epoch_s, *orbit)[0]
    # One revolution more in the week would change the axis by 45 km or more. SGP4's own
    # osculating axis lacks the terms in J2 times the eccentricity, which are up to 10 km.
    assert sma_errors_m(states[0], state) < 2e3 + 20e3 * orbit[1]
    assert np.linalg.norm(states[0, :3] - state[:3]) < 50e3


def test_two_passes_leave_several_counts_and_an_old_orbit_picks_one():
    orbit = 13.4, 0.01
    passes = passes_on((0, 6), orbit)
    epoch_s = passes[0].t_s[:1]
    state = truth(epoch_s, *orbit)[0]
    errors_m = sma_errors_m(link_passes(passes, EARTH, epoch_s[0])[1], state)
    assert errors_m.min() < 2e3 < 50e3 < errors_m.max()

    late = propagate(state, 900.0, EARTH.gm)  # by 6,500 km
    states = link_passes(passes, EARTH, epoch_s[0], late)[1]
    assert sma_errors_m(states, state).max() < 2e3
    assert np.linalg.norm(states[0, :3] - state[:3]) < 50e3


def test_an_old_orbit_that_is_never_in_sight_gives_no_solution():
    passes = passes_on((0, 1), (13.4, 0.01))
    equatorial = np.array([6.7e6, 0, 0, 0, 7714.0, 1.0])
    cost, states = link_passes(passes, EARTH, 0.0, equatorial)
    assert cost == np.inf
    assert not len(states)
