"""Draws of an acceleration on a nearly free body, against the Gaussian conditional."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bayesorb.model.errors.acceleration import Acceleration
from bayesorb.model.errors.perturbation import Perturbation, ProcessDraws
from bayesorb.model.errors.process import Size
from tests.model.errors.kernels import KERNELS, line_covariance, line_response
from tests.model.errors.test_response import laid_out

FAR = (2e8, 0.0, 0.0, 0.0, 3e4, 0.0)  # so up, along and cross are x, y and z
ANCHOR_S, STEP_S, SD, TIME_SCALE_S = 100.0, 20.0, 1e-3, 30.0
TIMES_S = ANCHOR_S + np.array([-100.0, -47.0, -20.0, 8.0, 60.0, 100.0])


def stationary(kernel, count, axes=(1,), sd=SD, time_scale_s=TIME_SCALE_S, seed=0):
    process = Acceleration("p", "m/s2", len(axes), kernel, 1.0, 1.0, axes, STEP_S)
    size = Size(sd * np.ones(count), time_scale_s * np.ones(count))
    return ProcessDraws.stationary(process, size, np.random.default_rng(seed))


def displacements(*parts, t_s=TIMES_S):
    layout, values = laid_out(FAR, TIMES_S, epoch=40.0)
    return Perturbation("v", ANCHOR_S, parts).displacements(layout, values, t_s)


def assert_normal(draws, mean, covariance):
    white = np.linalg.solve(np.linalg.cholesky(covariance), (draws - mean).T)
    assert_allclose(white.mean(axis=1), 0, atol=0.04)
    assert_allclose(np.cov(white), np.eye(len(white)), atol=0.04)


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_two_directions_together_have_the_kernels_covariance(kernel):
    forwards = STEP_S * (np.arange(5)[:, None] + np.arange(2))
    edges_s = ANCHOR_S + np.vstack([forwards, -forwards])
    response = line_response(edges_s, TIMES_S)[0]
    expected = SD**2 * response @ line_covariance(kernel, edges_s / TIME_SCALE_S) @ response.T
    assert_normal(displacements(stationary(kernel, 20_000))[..., 1], 0, expected)


@pytest.mark.parametrize("time_scale_s", [0.1, 30.0, 3e3])
def test_the_variances_are_those_of_integrated_gauss_markov_noise(time_scale_s):
    """Also where the time scale is far shorter than a step."""
    draws = stationary("markov", 20_000, (0, 2), time_scale_s=time_scale_s)
    found, x = displacements(draws)[:, [0, -1]], 100 / time_scale_s
    position = SD**2 * time_scale_s**4 * (2 * x**3 / 3 - x**2 + 2 - 2 * (1 + x) * np.exp(-x))
    velocity = SD**2 * time_scale_s**2 * 2 * (x + np.expm1(-x))
    assert_allclose(found[..., [0, 2]].var(axis=0), position, rtol=0.04)
    assert_allclose(found[..., [3, 5]].var(axis=0), velocity, rtol=0.04)
    assert abs(np.corrcoef(found[:, 1, 0], found[:, 1, 2])[0, 1]) < 0.03


def test_a_known_value_and_slope_fade_as_the_gaussian_conditional_does():
    draws = stationary("matern", 20_000)
    value, slope = 5 * SD, -3 * SD  # the slope is in units of its own sd
    found = displacements(replace(draws, states=0 * draws.states + [value, slope]))[:, [0, -1], 4]
    rate, side = np.sqrt(3) / TIME_SCALE_S, np.array([-1, 1])
    x = 100 * rate
    of_value, of_slope = 2 - (2 + x) * np.exp(-x), 1 - (1 + x) * np.exp(-x)
    prior = 2 * (2 * x - 3 + (3 + x) * np.exp(-x))
    variance = (SD / rate) ** 2 * (prior - of_value**2 - of_slope**2)
    assert_normal(found, (side * value * of_value + slope * of_slope) / rate, variance * np.eye(2))


def test_a_constant_process_has_one_value_and_one_of_no_size_has_none():
    draws = stationary("matern", 3, sd=np.array([SD, 0.0, 9 * SD]), time_scale_s=1e12)
    found = displacements(draws)
    expected = draws.states[:, 0, :1] * (TIMES_S - ANCHOR_S) ** 2 / 2
    assert_allclose(found[..., 1], expected, rtol=1e-4)
    assert_array_equal(found[1], 0)


def test_a_seed_gives_one_continuation_whatever_is_asked_of_it():
    draws = stationary("matern", 3)
    whole = displacements(draws)
    for rows in ([5], [0], [4, 1, 4, 3]):
        found = displacements(draws, t_s=TIMES_S[rows])
        assert_allclose(found, whole[:, rows], atol=1e-4 * np.abs(whole[:, rows]).max())
    assert_array_equal(displacements(draws, t_s=np.array([ANCHOR_S])), 0)
    other = displacements(replace(draws, seed=draws.seed + 1))
    assert np.all(other[..., 1] != whole[..., 1])


def test_parts_add_up():
    parts = stationary("markov", 3), stationary("rate", 3, (0, 1, 2), seed=1)
    assert_allclose(displacements(*parts), sum(map(displacements, parts)), atol=1e-12)
