"""The frozen filter's arithmetic, against dense matrices."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm

from bayesorb.model.errors.decorrelation import Decorrelation, Displacement

pytestmark = pytest.mark.usefixtures("x64")

COUNT, KEPT, VARIANCE = 12, 0.8, 4.0
ROWS = np.array([7, 0, 3, 9, 4, 11, 10, 2, 5, 1])  # in order of time; 6 and 8 are no readings
RNG = np.random.default_rng(0)
SIGMAS = RNG.uniform(0.5, 20, COUNT)
RESIDUALS = SIGMAS * RNG.normal(0, 3, COUNT)
STATIC = RNG.normal(0, 2, (len(ROWS), 3))  # in sigmas, for standard normals
LAGS = np.abs(np.subtract.outer(*[np.arange(len(ROWS))] * 2))
ROOT = np.linalg.cholesky(np.eye(len(ROWS)) + VARIANCE * KEPT**LAGS)


def decorrelation(static):
    """The scalar Kalman filter of an autoregression in white noise, and then `static` errors."""
    matrices, variance = [], VARIANCE
    for sigma in SIGMAS[ROWS]:
        innovation = np.array([1 / sigma, -1]) / np.sqrt(1 + variance)
        matrices.append([innovation, KEPT * np.array([variance / sigma, 1]) / (1 + variance)])
        variance = KEPT**2 * variance / (1 + variance) + (1 - KEPT**2) * VARIANCE
    left, singular, _ = np.linalg.svd(np.linalg.solve(ROOT, static), full_matrices=False)
    places, sigmas = np.zeros(COUNT, int), np.zeros(COUNT)
    places[ROWS], sigmas[ROWS] = np.arange(len(ROWS)), SIGMAS[ROWS]
    shrink = 1 - (1 + singular**2) ** -0.5
    return Decorrelation(ROWS[:, None], np.array(matrices), left.T, shrink, places, sigmas)


@pytest.mark.parametrize("rank", [0, 3])
def test_residuals_are_multiplied_by_an_inverse_root_of_their_covariance(rank):
    static = np.linalg.solve(ROOT, STATIC[:, :rank])
    root, expected = ROOT @ sqrtm(np.eye(len(ROWS)) + static @ static.T), RESIDUALS.copy()
    expected[ROWS] = SIGMAS[ROWS] * np.linalg.solve(root, (RESIDUALS / SIGMAS)[ROWS])
    frozen = decorrelation(STATIC[:, :rank])
    assert_allclose(frozen(RESIDUALS), expected, atol=1e-10)
    assert_allclose(frozen.applied(np.outer(RESIDUALS, [1, -2])).T, [expected, -2 * expected])


@pytest.fixture
def displacement():
    """Two components of the residuals, 1, and two parameters. The readings are the first segment's
    nodes themselves, which no parameter displaces."""
    rng = np.random.default_rng(0)
    nodes, projection = rng.normal(size=(3, 6, 2, 5)), rng.normal(size=(2, COUNT)) / 100
    nodes[0, ..., 3:] = 0.0
    readings = nodes[0, ..., :3].reshape(COUNT, 3)
    return Displacement(np.array([5.0, -1.0]), RESIDUALS, projection, (nodes,), readings)


def test_linear_sensors_are_blind_to_a_displacement(displacement):
    observed, free = RESIDUALS + SIGMAS, [np.zeros((3, 6, 2))]
    found = displacement(lambda paths: observed - paths[0][0].ravel(), np.array([6.0, 2.0]), free)
    assert_allclose(found, observed, atol=1e-10)


def test_a_displacement_follows_the_residuals_and_not_the_parameters(displacement):
    """The last segment is what the sensors square. On a ridge the residuals stay as they were."""
    nodes = displacement.nodes[0].copy()
    nodes[..., 3:] = 0.0
    on_ridge, seen = replace(displacement, nodes=(nodes,)), nodes[2, ..., 2].ravel()

    def residuals_on(paths):
        return RESIDUALS - paths[0][0].ravel() + (paths[0][2].ravel() - seen) ** 2

    found = on_ridge(residuals_on, np.array([1e3, -1e3]), [np.zeros((3, 6, 2))])
    assert_allclose(found, RESIDUALS, atol=1e-10)
    off = on_ridge(lambda paths: residuals_on(paths) + SIGMAS, np.zeros(2), [np.zeros((3, 6, 2))])
    moved = nodes[2, ..., :2].reshape(COUNT, 2) @ on_ridge.projection @ SIGMAS
    assert_allclose(off, RESIDUALS + SIGMAS + moved**2, atol=1e-10)


def test_kept_segments_move_as_they_did_among_all(displacement):
    nodes, values = np.random.default_rng(1).normal(size=(3, 6, 2)), np.array([6.0, 2.0])
    kept = np.array([2, 0])
    whole = displacement(lambda paths: paths[0][2].ravel() ** 2, values, [nodes])
    part = displacement.of_segments([kept])(lambda p: p[0][0].ravel() ** 2, values, [nodes[kept]])
    assert_allclose(part, whole, atol=1e-12)
