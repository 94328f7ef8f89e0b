import numpy as np
import pytest
import scipy.stats
from scipy.special import logsumexp

from bayesorb.inference.reparam.curvature import Curvature
from bayesorb.inference.samplers.metropolis import independence_chains
from bayesorb.inference.samplers.ridge_walk import AlongRidge, can_walk
from bayesorb.inference.settings import Settings
from bayesorb.progress import SILENT
from tests.inference.fakes import Banana

MODEL, DRAWS = Banana(bend=2.0, taper=0.5), 300


def curvature_of(model):
    return Curvature(model, model(np.zeros(model.size)))


@pytest.fixture(scope="module")
def run():
    """One that is never said to mix, and so makes every try."""
    settings, rng = Settings(draws=DRAWS), np.random.default_rng(0)
    proposer = AlongRidge(MODEL, curvature_of(MODEL), rng)
    found, mixed = independence_chains(proposer, settings, lambda u: False, rng, SILENT)
    assert not mixed
    return found


def test_only_a_sharply_bent_ridge_is_walked():
    assert can_walk(curvature_of(MODEL))
    assert not can_walk(curvature_of(Banana(bend=0.05)))


def test_the_draws_follow_the_density(run):
    scores = MODEL.scores(run.u.reshape(-1, 4))
    for column in scores.T:
        assert scipy.stats.kstest(column, "norm").pvalue > 1e-3
    # The sd of each entry is at most 0.04 for 1,200 independent draws.
    np.testing.assert_allclose(np.cov(scores.T), np.eye(4), atol=0.15)


def test_the_importance_weights_give_the_evidence(run):
    log_weights = run.proposals[1]
    found = logsumexp(log_weights) - np.log(len(log_weights))
    assert found == pytest.approx(MODEL.log_evidence, abs=0.03)


def test_a_further_try_thins_the_chains_and_keeps_each_draws_density(run):
    assert run.u.shape == (4, DRAWS, 4)
    assert run.transitions == 2 * 4 * DRAWS
    assert np.mean(np.diff(run.u[..., 0]) == 0) < 0.05
    np.testing.assert_allclose(run.statistics["lp"][0], [-MODEL(u).cost for u in run.u[0]])
