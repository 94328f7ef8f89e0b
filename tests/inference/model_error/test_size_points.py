"""The posterior of the sizes, against quadrature of the dense normal's evidence."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.interpolate import CubicSpline
from scipy.special import logsumexp, softmax

import bayesorb as bo
from bayesorb.inference.model_error import size_points
from bayesorb.inference.model_error.most_probable import most_probable
from bayesorb.inference.model_error.size_points import Proposal, SizePoints
from tests.inference.model_error.free_bodies import Case, track, vehicle

pytestmark = pytest.mark.fit

TIMES_S = np.linspace(0, 100, 16)
SIZE, NOISE = bo.LogNormal(np.log(0.01), 1.5), bo.LogNormal(0.0, 1.5)
LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
COUNT = 128


def case_of(along, noise, truth):
    """With readings that are drawn at the scores `truth`."""

    def fitted(errors):
        correlated = {"size": noise, "time_scale": 20.0}
        tracks = [track("a", TIMES_S, errors, sigma=1.0, correlated=correlated)]
        return Case({"v": vehicle("v", 0.0, {"along": along, "time_scale": 30.0})}, tracks)

    root = np.linalg.cholesky(fitted(0.0).covariance(np.array(truth)))
    return fitted((root @ np.random.default_rng(0).normal(size=len(root))).reshape(-1, 3))


def integrated(case):
    best = most_probable(case.system, {})
    assert best.settled
    proposal = Proposal.about(best)
    return best, proposal, SizePoints.of(best.system, proposal, COUNT)


def quadrature(case, axis):
    """The points of a grid of scores, the logarithm of each one's mass, and the means there."""
    size = len(case.names)
    scores = np.stack(np.meshgrid(*[axis] * size, indexing="ij"), axis=-1).reshape(-1, size)
    # The covariance is linear in the variances, which grow as exp(3 score).
    none = case.covariance(np.full(size, -30.0))
    parts = np.array([case.covariance(30 * (own - 1)) - none for own in np.eye(size)])
    total = none + case.design @ case.design.T + np.tensordot(np.exp(3 * scores), parts, 1)
    pull = np.linalg.solve(total, case.residuals)
    log_masses = -(pull @ case.residuals + np.linalg.slogdet(total)[1]) / 2
    log_masses += stats.norm.logpdf(scores).sum(axis=1) + size * np.log(axis[1] - axis[0])
    return scores, log_masses, pull @ case.design


def quantiles(x, weights):
    x, which = np.unique(x, return_inverse=True)
    weights = np.bincount(which, weights)
    return np.interp(LEVELS, np.cumsum(weights) - weights / 2, x)


def test_stated_values_are_kept_and_give_the_likelihood():
    case = case_of(0.02, 1.5, [])
    best, _, found = integrated(case)
    assert found.log_evidence == pytest.approx(case.log_evidence([]), abs=1e-4)
    assert best.log_occam_factor == pytest.approx(0, abs=1e-8)
    assert_allclose(found.weights, [1.0])
    assert_allclose(found.sizes["v.unmodelled.along"], [[0.02], [30.0]])
    assert_allclose(found.sizes["a.correlated"], [[1.5], [20.0]])


@pytest.mark.parametrize(
    ("along", "noise", "truth"),
    [
        (SIZE, 0.5, [-9.0]),
        (SIZE, 0.5, [0.0]),
        (0.01, NOISE, [1.0]),
        (0.01, NOISE, [3.8]),
        (SIZE, NOISE, [-9.0, 1.0]),
        (SIZE, NOISE, [2.0, -9.0]),
    ],
    ids=["absent", "faint", "determined", "far beyond its prior", "noise alone", "push alone"],
)
def test_the_posterior_is_that_of_quadrature_over_a_dense_normal(along, noise, truth):
    case = case_of(along, noise, truth)
    best, _, found = integrated(case)
    axis = np.linspace(-5, 5, 501) if len(truth) == 1 else np.linspace(-4.5, 3.5, 81)
    scores, log_masses, means = quadrature(case, axis)
    weights = softmax(log_masses)
    peak = log_masses.max() - len(truth) * np.log((axis[1] - axis[0]) / np.sqrt(2 * np.pi))
    assert best.log_density == pytest.approx(peak, abs=0.3)

    assert found.tempering == 1 and found.effective_count > 0.8 * COUNT
    assert found.log_evidence == pytest.approx(logsumexp(log_masses), abs=0.02)
    fine = np.linspace(axis[0], axis[-1], 4001)
    for ours, theirs in zip(found.scores.T, scores.T, strict=True):
        marginal = CubicSpline(axis, [logsumexp(log_masses[theirs == x]) for x in axis])
        # In the size's logarithm. Only three of the points lie in each tail.
        misses = 1.5 * (quantiles(ours, found.weights) - quantiles(fine, softmax(marginal(fine))))
        assert_allclose(misses[1:-1], 0, atol=0.03)
        assert_allclose(misses, 0, atol=0.06 if len(truth) == 1 else 0.15)
    sds = np.linalg.norm(np.linalg.inv(found.factors), axis=2).mean(axis=0)
    for points in (found, found.resampled()):
        assert_allclose((points.weights @ points.means - weights @ means) / sds, 0, atol=0.03)


@pytest.mark.parametrize(
    ("prior", "same"),
    [
        (bo.LogNormal(np.log(1e-12), 1.5), stats.lognorm(1.5, scale=1e-12)),
        (bo.LogUniform(1e-14, 1e-11), stats.loguniform(1e-14, 1e-11)),
    ],
    ids=["lognormal", "loguniform"],
)
def test_a_size_that_the_data_cannot_see_keeps_its_prior(prior, same):
    case = case_of(prior, 0.5, [0.0])
    best, _, found = integrated(case)
    sds = found.sizes["v.unmodelled.along"].sd
    assert_allclose(quantiles(sds, found.weights), same.ppf(LEVELS), rtol=0.01)
    assert found.log_evidence == pytest.approx(case.log_evidence([0.0]), abs=0.005)
    assert best.log_occam_factor == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("log_sd", [0.5, 1.5, 2.0, 3.0])
def test_the_reference_normal_of_an_unseen_size_has_about_the_mixtures_interval(log_sd):
    case = case_of(bo.LogNormal(np.log(1e-15), log_sd), 0.5, [0.0])
    (score,) = integrated(case)[1].reference(case.system)
    sizes = stats.lognorm(log_sd).ppf((np.arange(10_000) + 0.5) / 10_000)
    bound = 1.96 * np.exp(log_sd * score)
    assert np.mean(2 * stats.norm.cdf(bound / sizes) - 1) == pytest.approx(0.95, abs=0.005)


def test_further_rounds_mend_a_poor_proposal(monkeypatch):
    best, proposal, sound = integrated(case_of(0.01, NOISE, [1.0]))
    monkeypatch.setattr(size_points, "MAX_WIDTH_ERROR", 0.0)
    found = SizePoints.of(best.system, replace(proposal, axes=15 * proposal.axes), COUNT)
    assert found.effective_count > 2 * COUNT
    assert found.log_evidence == pytest.approx(sound.log_evidence, abs=0.05)
    assert_allclose(found.weights @ found.scores, sound.weights @ sound.scores, atol=0.02)
    assert len(found.resampled().weights) == 64


def test_a_poor_proposal_is_tempered_until_a_quarter_of_its_points_count(monkeypatch):
    monkeypatch.setattr(size_points, "_MOST_ROUNDS", 1)
    best, proposal, _ = integrated(case_of(0.01, NOISE, [1.0]))
    found = SizePoints.of(best.system, replace(proposal, axes=15 * proposal.axes), COUNT)
    assert found.tempering < 1
    assert found.effective_count < COUNT / 4 <= 1 / (found.weights @ found.weights) < COUNT / 3
