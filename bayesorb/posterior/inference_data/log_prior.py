"""The log density of the prior at each draw, which power-scaling needs (Kallioinen et al. 2023).

The values are a map of standard normals u, so log p = log N(u) - log |det ∂values/∂u|.
"""

from collections.abc import Sequence

import numpy as np
from scipy.stats import norm

from bayesorb.model.forward import Forward
from bayesorb.posterior.inference_data.prior import constraint_squares

JOINT = "joint"  # what belongs to no single parameter


def log_prior(forward: Forward, names: Sequence[str], u: np.ndarray) -> dict[str, np.ndarray]:
    """Terms (draws,) that sum to it, up to a constant, at standard coordinates (draws, parameters).

    Each parameter has the density of its own prior. `JOINT` has the priors' correlations, the
    constraints, and the prior of any short arc's state, whose six parameters then have 0.
    """
    priors = forward.priors
    scores = priors.scores(u)
    own = norm.logpdf(scores) - np.log(priors.slopes(u))
    joint = np.sum(norm.logpdf(u) - norm.logpdf(scores), axis=1)
    if priors.factor is not None:
        joint -= np.linalg.slogdet(priors.factor)[1]
    for arc in priors.short_arcs:
        state = scores @ np.asarray(arc.picks).T
        jacobians = np.array([arc.slopes(draw) for draw in state])
        joint += norm.logpdf(state).sum(axis=1) - np.linalg.slogdet(jacobians)[1]
        own[:, np.any(arc.picks, axis=0)] = 0.0
    if forward.constraints:
        squares_at = constraint_squares.holding(Forward(priors, (), (), forward.constraints, None))
        joint -= np.sum(squares_at(priors(u)), axis=1) / 2
    return dict(zip(names, own.T, strict=True)) | {JOINT: joint}
