import numpy as np
import pytest
from scipy.integrate import solve_ivp

from bayesorb.reference.interpolation import Table
from bayesorb.reference.tides.displacement import solid_tide
from bayesorb.reference.time_scales import parse_date
from tests.orbit_files import GM, circle

METHODS = pytest.mark.parametrize(("hermite", "degree"), [(True, 7), (False, 9), (False, 5)])


def table(minutes, hermite, degree):
    t_s = 60.0 * np.asarray(minutes)
    return Table(t_s, circle(t_s).round(3), hermite, degree)


@METHODS
@pytest.mark.parametrize(
    ("minutes", "gaps"),
    [
        (np.r_[:15, 30:45], [15]),
        (np.r_[:15, 10**6 : 10**6 + 15], [15]),
        (np.r_[0, 40:60], [1]),
        (np.r_[:15, 50, 90:105], [15, 16]),
        (np.r_[:15, 60, 120, 180], [15, 16, 17]),
        ([0, 1, 80], [2]),
    ],
)
def test_gaps_are_found_wherever_they_lie(minutes, gaps, hermite, degree):
    assert table(minutes, hermite, degree).gaps() == gaps


def test_a_missing_row_that_costs_nothing_is_no_gap():
    own, middle = table(np.r_[:15, 16:30], False, 9), np.array([900.0])
    assert own.gaps() == []
    np.testing.assert_allclose(own.motion(middle)[0], circle(middle)[:, :3], atol=2e-3)


@METHODS
def test_an_adaptive_integrator_s_steps_are_no_gaps(hermite, degree):
    def rates(t, y):
        return np.r_[y[3:], -GM * y[:3] / np.linalg.norm(y[:3]) ** 3]

    path = solve_ivp(rates, (0, 8e4), [6.7e6, 0, 0, 0, 8100, 6100], "DOP853", rtol=1e-10)
    assert np.diff(path.t).max() > 20 * np.median(np.diff(path.t)[3:10])
    assert Table(path.t, path.y.T, hermite, degree).gaps() == []


@METHODS
def test_the_estimated_error_is_about_the_true_one(hermite, degree):
    own, t_s = table(np.arange(0, 200, 10), hermite, degree), np.array([5700.0])
    true_m = np.linalg.norm(own.motion(t_s)[0] - circle(t_s)[:, :3])
    assert own.errors_m(t_s)[0] == pytest.approx(true_m, rel=0.2)


@METHODS
@pytest.mark.parametrize("burn_step_s", [1.0, 10.0])
def test_the_short_steps_of_a_burn_do_not_spoil_the_long_ones_beside_it(
    burn_step_s, hermite, degree
):
    def flown(start, span_s, thrust_m_s2):
        def rates(t, y):
            along = thrust_m_s2 * y[3:] / np.linalg.norm(y[3:])
            return np.r_[y[3:], along - GM * y[:3] / np.linalg.norm(y[:3]) ** 3]

        return solve_ivp(rates, span_s, start, "DOP853", rtol=1e-12, dense_output=True).sol

    before = flown(circle([0.0])[0], (0, 1500), 0.0)
    burn = flown(before(1500), (1500, 1560), 0.05)
    after = flown(burn(1560), (1560, 3000), 0.0)

    def states(t_s):
        return np.array([(before if t < 1500 else burn if t < 1560 else after)(t) for t in t_s])

    t_s = np.r_[0:1500:90.0, 1500:1560:burn_step_s, 1560:3000:90.0]
    own = Table(t_s, states(t_s).round(6), hermite, degree)
    misses_m = np.linalg.norm(own.motion(own.middles)[0] - states(own.middles)[:, :3], axis=1)
    assert misses_m.max() < 1
    assert own.errors_m(own.middles).max() < 1
    assert own.gaps() == []


def test_the_tide_at_many_times_is_that_at_each_alone():
    place_m, origin = np.array([4e6, 1e6, 4.85e6]), parse_date("2022-08-05T00:00:00 UTC")
    t_s = np.linspace(-1e5, 5e5, 2000)
    alone = np.concatenate([solid_tide(place_m, origin, np.array([t])) for t in t_s[::199]])
    np.testing.assert_allclose(solid_tide(place_m, origin, t_s)[::199], alone, rtol=0, atol=1e-8)
