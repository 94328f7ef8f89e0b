import jax
import numpy as np
import pytest
import scipy.stats

from bayesorb.sensors.focal_plane import FocalPlane
from bayesorb.sensors.measurement import States
from bayesorb.sensors.noise import Logistic, Noise
from bayesorb.sensors.placement import Placement
from tests.independent import focal_plane


def read(sensor, vehicle, observer):
    geometry = sensor.geometry(States(None, np.array(observer, float)[:, None], None))
    return np.ravel(sensor(States(None, np.array(vehicle, float)[:, None], None), geometry))


def test_focal_plane_by_hand(x64):
    # Over the equator at longitude 0, east is +y and north is +z; x is -2000 km.
    observer, vehicle = (9e6, 0, 0), (7e6, 2e5, -1e5)
    np.testing.assert_allclose(read(FocalPlane(), vehicle, observer), [-0.1, 0.05])
    quarter_turn = FocalPlane(0.01, 0.02, np.pi / 2)
    np.testing.assert_allclose(read(quarter_turn, vehicle, observer), [-0.05 + 0.01, -0.1 + 0.02])


def test_sight_lines_undo_the_biases(x64):
    sensor = FocalPlane(0.01, -0.02, 0.3)
    observer, vehicle = np.array([2e6, 8e6, 4e6]), np.array([-1e6, 6e6, 1e6])
    line = sensor.sight_lines(
        read(sensor, vehicle, observer)[None], States(0, observer[:, None], 0)
    )[0]
    np.testing.assert_allclose(line, (vehicle - observer) / np.linalg.norm(vehicle - observer))


@pytest.mark.parametrize(
    ("dof", "law"), [(None, scipy.stats.norm(0, 2)), (4.0, scipy.stats.t(4, 0, 2))]
)
def test_noise_densities_match_scipy(x64, dof, law):
    residuals = np.linspace(-30, 30, 13)
    np.testing.assert_allclose(Noise(2.0, dof).log_density(residuals), law.logpdf(residuals))


def test_the_logistic_density_matches_scipy(x64):
    residuals = np.linspace(-30, 30, 13)
    expected = scipy.stats.logistic(0, 2).logpdf(residuals)
    np.testing.assert_allclose(Logistic(2.0).log_density(residuals), expected)


@pytest.mark.parametrize("noise", [Noise(2.0), Noise(2.0, 4.0), Logistic(2.0)])
def test_weights_give_the_slope_of_the_log_density(x64, noise):
    residuals = np.linspace(-30, 30, 13)
    slopes = jax.grad(lambda x: noise.log_density(x).sum())(residuals)
    np.testing.assert_allclose(-noise.weights(residuals) * residuals / 4, slopes, atol=1e-14)


def test_a_focal_planes_clock_and_place_move_both_ends(x64):
    def states(r_m, v_m_s):
        return States(np.zeros(1), *np.array([r_m, v_m_s, (0, 0, 0)], float)[..., None])

    vehicle, observer = states((7e6, 2e5, -1e5), (100, 0, 900)), states((9e6, 0, 0), (0, 6e3, 0))
    placement = Placement.taken_from({"d_radial": 50.0, "d_cross": -70.0})
    for sensor, there, here in (
        (FocalPlane(d_time=2.0), (7e6 + 200, 2e5, -1e5 + 1800), (9e6, 12e3, 0)),
        (FocalPlane(placement=placement), (7e6, 2e5, -1e5), (9e6 + 50, 0, -70)),
    ):
        expected = focal_plane(np.array([there]), np.array([here]))[0]
        np.testing.assert_allclose(np.ravel(sensor(vehicle, sensor.geometry(observer))), expected)
