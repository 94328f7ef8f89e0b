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
    rng = np.random.default_rng(0)
    nodes, readings = rng.normal(size=(3, 6, 2, 3)), rng.normal(size=(COUNT, 3))
    return Displacement(np.array([5.0, -1.0]), (nodes,), readings)


@pytest.mark.parametrize("curvature", [0.0, 0.2], ids=["linear", "curved"])
def test_of_a_displacements_effect_on_the_readings_only_the_nonlinear_part_is_kept(
    displacement, curvature
):
    """The readings are the first segment's nodes themselves."""
    moved = replace(displacement, readings=displacement.nodes[0][0].reshape(COUNT, 3))
    values = moved.centre + np.array([0.5, 2.0])
    shift = np.ravel(moved.displaced(values, [np.zeros((3, 6, 2))])[0][0])
    assert_allclose(shift, moved.readings @ [0.5, 2.0, 1.0], atol=1e-12)
    found = moved.restored(values, RESIDUALS - shift + curvature * shift**2)
    assert_allclose(found, RESIDUALS + curvature * shift**2, atol=1e-10)


def test_kept_segments_move_as_they_did_among_all(displacement):
    nodes, values = np.random.default_rng(1).normal(size=(3, 6, 2)), np.array([6.0, 2.0])
    kept = np.array([2, 0])
    (found,) = displacement.of_segments([kept]).displaced(values, [nodes[kept]])
    assert_allclose(found, (nodes + displacement.nodes[0] @ [1.0, 3.0, 1.0])[kept], atol=1e-12)
