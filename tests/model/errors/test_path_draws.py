from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from bayesorb.model.errors.path_draws import PathDraws
from bayesorb.motion.grid import NODES, DensePath, Grid

RNG = np.random.default_rng(0)
COMMON = DensePath(Grid(np.array([[0.0, 30.0]])), 1e3 * RNG.normal(size=(1, len(NODES), 6)))
DEVIATIONS = RNG.gumbel(size=(4, 200, 6)).cumsum(axis=0).astype(np.float32)
PATHS = PathDraws("v", COMMON, False, np.array([0.0, 7, 20, 30]), DEVIATIONS, (), None, None, None)


def test_the_moments_are_those_of_the_drawn_states():
    t_s = np.array([0.0, 3.3, 7.0, 19.0, 30.0])
    states, (means, covariances) = PATHS.states(None, {}, t_s), PATHS.moments(t_s)
    assert_allclose(means, states.mean(axis=0), atol=1e-9)
    assert_allclose(covariances, [np.cov(own.T) for own in states.swapaxes(0, 1)], atol=1e-9)


def test_states_that_need_propagating_have_no_such_moments():
    assert PATHS.moments(np.array([10.0, 31.0])) is None
    assert replace(PATHS, propagated=True).moments(np.array([10.0])) is None
