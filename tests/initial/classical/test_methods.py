"""Each classical method, on orbits integrated by SciPy."""

import numpy as np
import pytest

import bayesorb as bo
from bayesorb import initial
from bayesorb.loading.source import load_truth
from runs.validation.initial_orbits import KINDS, found
from tests.independent import GM, integrate

STATE = np.array([5.2e6, 4.9e6, 3.1e6, -4.3e3, 2.2e3, 5.6e3])
HIGH = np.array([2.2e7, 1.3e7, 0.8e7, -1.7e3, 2.2e3, 2.6e3])


def sight(state, t_s, extra=None):
    turn = 0.7 + 7.29e-5 * t_s
    origins = 6.37e6 * np.c_[0.9 * np.cos(turn), 0.9 * np.sin(turn), 0.436 + 0 * turn]
    lines = integrate(state, 0.0, t_s, extra)[:, :3] - origins
    return t_s, origins, lines / np.linalg.norm(lines, axis=1, keepdims=True)


def miss_m(states, truth):
    """Of the nearest solution, with a velocity counted over 1,000 s."""
    return np.abs((np.atleast_2d(states)[:, :6] - truth) * np.repeat([1, 1e3], 3)).max(axis=1).min()


@pytest.mark.parametrize(("speed", "dt_s"), [(1, 900), (1, 6000), (1.8, 3000)])
def test_lambert(speed, dt_s):
    start = STATE * np.repeat([1, speed], 3)
    end = integrate(start, 0.0, [dt_s])[0]
    assert initial.propagate(start, dt_s, GM) == pytest.approx(end, abs=1e-3)
    long_way = np.cross(start[:3], end[:3]) @ np.cross(start[:3], start[3:]) < 0
    assert miss_m(initial.lambert(start[:3], end[:3], dt_s, GM, long_way), start) < 1e-2


def test_gibbs_and_herrick_gibbs():
    assert miss_m(initial.gibbs(integrate(STATE, 0.0, [-700, 0, 900])[:, :3], GM), STATE) < 1e-2
    t_s = [-20, 0, 30]
    assert miss_m(initial.herrick_gibbs(t_s, integrate(STATE, 0.0, t_s)[:, :3], GM), STATE) < 1


def test_gauss_and_double_r():
    assert miss_m(initial.gauss(*sight(STATE, np.array([-100.0, 0, 130])), GM), STATE) < 1
    assert miss_m(initial.double_r(*sight(HIGH, np.array([-6e3, 0, 7e3])), GM), HIGH) < 1


def test_laplace_zhang_with_j2():
    def bulge(t, r, v):
        size = np.linalg.norm(r)
        return 1.5e-3 * GM * 6378137.0**2 / size**5 * r * (5 * (r[2] / size) ** 2 - np.r_[1, 1, 3])

    lines = sight(STATE, np.linspace(-200, 250, 30), bulge)
    assert miss_m(initial.laplace_zhang(*lines, GM, j2=1e-3), STATE) < 1
    assert miss_m(initial.laplace_zhang(*lines, GM), STATE) > 100


def test_ranging_fits_best_at_the_true_range_and_rate():
    t_s, origins, lines = sight(HIGH, np.linspace(-600, 600, 7))
    ranges = np.linalg.norm(HIGH[:3] - origins[3]) * np.array([0.5, 1, 2])
    rates = HIGH[3:] @ lines[3] + np.array([-1e3, 0, 1e3])
    states, misses = initial.ranging(t_s, origins, lines, ranges, rates, GM)
    assert misses.argmin() == 4
    assert miss_m(states[1, 1], HIGH) < 1


def test_one_beacon_gives_the_truth_and_its_mirror():
    t_s = np.linspace(0, 1800, 61)
    beacon = integrate(HIGH, 0.0, t_s)
    r, v = np.split(integrate(STATE, 0.0, t_s) - beacon, 2, axis=1)
    ranges = np.linalg.norm(r, axis=1)
    rows = initial.one_beacon(
        t_s, beacon, ranges + 5e4 + 30 * t_s, np.sum(r * v, 1) / ranges + 30, GM
    )
    normal = np.cross(HIGH[:3], HIGH[3:]) / np.linalg.norm(np.cross(HIGH[:3], HIGH[3:]))
    mirror = STATE - 2 * np.outer(STATE.reshape(2, 3) @ normal, normal).ravel()
    assert max(miss_m(rows, STATE), miss_m(rows, mirror)) < 3e3
    assert rows[0, 6:] == pytest.approx([5e4, 30], rel=0.02)


@pytest.mark.fit
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
@pytest.mark.long
def test_random_orbits_are_found_with_no_guess(kind):
    assert all(found(kind, seed, exact_model=True) for seed in range(3))


@pytest.mark.fit
def test_one_long_valley_does_not_crowd_out_a_better_orbit():
    assert found("beacon", 76, exact_model=True)


@pytest.mark.slow
@pytest.mark.fit
@pytest.mark.parametrize(
    ("name", "count"), [("leo_from_orbit", 1), ("geo_from_orbit", 1), ("one_beacon", 2)]
)
def test_shipped_models(name, count):
    posterior, truth = bo.fit(bo.load(name).replace(exact_model=True)), load_truth(name)
    modes, keys = posterior.modes(), [f"target.{key}" for key in ("x", "y", "z", "vx", "vy", "vz")]
    assert posterior.diagnostics.converged
    assert len(modes.index.unique("mode")) == count
    tables = [modes.loc[number].loc[keys] for number in range(count)]
    assert any(all(abs(t["mean"] - [truth[k] for k in keys]) < 4 * t["sd"]) for t in tables)
