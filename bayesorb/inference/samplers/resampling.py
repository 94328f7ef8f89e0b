"""Draws on a surrogate, corrected to the full model by sampling importance resampling."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import softmax

from bayesorb.arrays import Array
from bayesorb.inference.samplers.mode_draws import Run
from bayesorb.model.forward import Forward
from bayesorb.runtime import Program

_LEAST_EFFECTIVE_SHARE = 0.5  # of the draws; with fewer, too many would be repeats
MAX_CORRECTED_ERROR = 0.8  # the sd of normal log weights that leaves that share


@Program
def log_density(forward: Forward, u: Array) -> jax.Array:
    from bayesorb.model.numpyro_model import log_posterior

    return jnp.asarray(log_posterior(forward, jnp.asarray(u)))


def resampled(full: Forward, run: Run, rng: np.random.Generator) -> Run | None:
    """Each chain systematically, so that it keeps its order. None if the weights vary too much."""
    assert run.x is not None
    at = log_density.holding(full)
    lp = np.array([[at(u) for u in chain] for chain in run.u])
    lp += [np.broadcast_to(run.transform(chain)[1], len(chain)) for chain in run.x]
    log_weights = np.nan_to_num(lp - run.statistics["lp"], nan=-np.inf)
    # Their sd would be no measure here: a few draws of no weight swell it, and do no harm.
    if not np.sum(softmax(log_weights) ** 2) * lp.size * _LEAST_EFFECTIVE_SHARE < 1:
        return None
    chains, draws = lp.shape
    levels = (np.arange(draws) + rng.uniform(size=(chains, 1))) / draws
    totals = softmax(log_weights, axis=1).cumsum(axis=1)
    picked = np.array(list(map(np.searchsorted, totals, levels))).clip(max=draws - 1)
    rows = np.arange(chains)[:, None], picked
    statistics = {name: own[rows] for name, own in (run.statistics | {"lp": lp}).items()}
    return replace(run, u=run.u[rows], x=run.x[rows], statistics=statistics)
