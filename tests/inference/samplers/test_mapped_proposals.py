import numpy as np
import pytest
import scipy.stats
from scipy.special import logsumexp

from bayesorb.inference.reparam.curvature import Curvature
from bayesorb.inference.reparam.fit_ridge import straighten
from bayesorb.inference.samplers.mapped_proposals import ThroughMap
from bayesorb.inference.samplers.metropolis import independence_chains
from bayesorb.inference.settings import Settings
from bayesorb.progress import SILENT
from tests.inference.fakes import Banana, Gaussian


def run_on(model, transform):
    settings, rng = Settings(draws=300), np.random.default_rng(0)
    proposer = ThroughMap(lambda u: -model(u).cost, transform, model.size, rng)
    return independence_chains(proposer, settings, lambda u: False, rng, SILENT)[0]


def log_evidence(run):
    log_weights = run.proposals[1]
    return logsumexp(log_weights) - np.log(len(log_weights))


def test_a_map_of_another_ridge_still_gives_this_ones_draws_and_evidence():
    model, other = Banana(bend=2.0, taper=0.5), Banana(bend=1.98, taper=0.4)
    ridge = straighten(Curvature(other, other(np.zeros(4))), np.random.default_rng(0))
    run = run_on(model, ridge)
    for column in model.scores(run.u.reshape(-1, 4)).T:
        assert scipy.stats.kstest(column, "norm").pvalue > 1e-3
    assert log_evidence(run) == pytest.approx(model.log_evidence, abs=0.03)


def test_directions_beyond_the_mixtures_are_drawn_too():
    model = Gaussian(size=10)
    run = run_on(model, Curvature(model, model(model.mean)).linear)
    scores = np.linalg.solve(
        np.linalg.cholesky(model.covariance), (run.u.reshape(-1, 10) - model.mean).T
    )
    # The sd of each entry is at most 0.04 for 1,200 independent draws.
    np.testing.assert_allclose(scores @ scores.T / 1200, np.eye(10), atol=0.15)
    assert log_evidence(run) == pytest.approx(model.log_evidence, abs=0.03)
