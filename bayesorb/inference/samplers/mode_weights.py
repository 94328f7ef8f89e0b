"""The weights of several modes, by their evidence, and their draws as one sample."""

import numpy as np
from scipy.special import chdtri, logsumexp

from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.samplers.mode_draws import Run

_PROPOSALS = 1000  # each costs an evaluation of the model
_BRIDGE_ITERATIONS = 50  # of the fixed point, which usually needs a few
_LEAST_WIDTH = 0.1  # of the proposal, should the chains have stuck
_BEYOND_REACH = 1e-6  # the share of a mode's approximation that claims no points


def log_normal(x: np.ndarray) -> np.ndarray:
    return np.asarray(-0.5 * np.sum(x * x + np.log(2 * np.pi), axis=-1))


def belongs(runs: list[Run], rough: np.ndarray, index: int, u: np.ndarray) -> np.ndarray:
    """Which of the points (n, parameters) that run `index` made lie in its own cell.

    A point is lost to another mode whose approximation reaches it and is denser there, so that
    nothing counts twice when chains cross between modes. `rough` holds approximate log weights.
    """
    densities, reach = [], chdtri(u.shape[1], _BEYOND_REACH)
    for other, transform in enumerate(run.local or run.transform for run in runs):
        with np.errstate(all="ignore"):
            parts = [transform.inverse(part) for part in np.array_split(u, len(u) // 500 + 1)]
            log_jacobians = [transform(x)[1] + np.zeros(len(x)) for x in parts]
            x = np.concatenate(parts)
            density = log_normal(x) - np.concatenate(log_jacobians) + rough[other]
            counts = np.isfinite(density) & (other == index or np.sum(x * x, axis=1) < reach)
        densities.append(np.where(counts, density, -np.inf))
    return np.asarray(densities[index] >= np.max(densities, axis=0))


def log_evidence(
    linearise: Lineariser,
    runs: list[Run],
    rough: np.ndarray,
    index: int,
    inside: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """The log of the posterior's integral over one cell, by bridge sampling (Meng and Wong 1996).

    It bridges the run's draws that are `inside` its cell with normal draws in its own variables.
    """
    run = runs[index]
    if not inside.any():
        return -np.inf
    if run.proposals is not None:  # these already carry importance weights
        u, log_weights = run.proposals
        return float(logsumexp(log_weights[belongs(runs, rough, index, u)]) - np.log(len(u)))
    x = np.asarray(run.x)[inside]
    centre, width = x.mean(axis=0), np.maximum(x.std(axis=0), _LEAST_WIDTH)
    normal = rng.normal(size=(_PROPOSALS, x.shape[1]))
    u, log_jacobian = map(np.asarray, run.transform(centre + width * normal))
    target = np.array([-linearise(point).cost for point in u]) + log_jacobian
    target[~belongs(runs, rough, index, u)] = -np.inf
    # The log of the target over the proposal, at the proposal's draws and at the chains'.
    proposed = target - log_normal(normal) + np.sum(np.log(width))
    sampled = (
        run.statistics["lp"][inside] - log_normal((x - centre) / width) + np.sum(np.log(width))
    )
    estimate = float(np.median(sampled))
    for _ in range(_BRIDGE_ITERATIONS):
        above = logsumexp(proposed - np.logaddexp(proposed, estimate)) - np.log(len(proposed))
        below = logsumexp(-np.logaddexp(sampled, estimate)) - np.log(len(sampled))
        if not np.isfinite(above):
            return -np.inf
        estimate = float(above - below)
    return estimate


def mixed(
    runs: list[Run],
    weights: np.ndarray,
    insides: list[np.ndarray],
    rng: np.random.Generator,
    interleave: bool = True,
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Draws of the usual shape with each mode in its proportion, and their statistics.

    Each chain has the draws of the same chain of every run, in their order. To `interleave` is to
    pass between the modes at random. Otherwise a chain has one mode after another, which R-hat
    and the effective sample size take for poor mixing. That is for runs that did mix poorly: the
    distance between interleaved modes would hide the smaller one between their chains.
    """
    shape = runs[0].u.shape[:2]
    total = shape[0] * shape[1]
    counts = np.diff(np.round(np.cumsum(np.r_[0, weights]) * total)).astype(int)
    parts = []
    for mode, (run, inside, count) in enumerate(zip(runs, insides, counts, strict=True)):
        rows = np.linspace(0, inside.sum() - 1, count).astype(int)
        columns = {"u": run.u, "mode": np.full(shape, mode), **run.statistics}
        parts.append({name: column[inside][rows] for name, column in columns.items()})
    shared = [name for name in parts[0] if all(name in part for part in parts)]
    modes = np.repeat(np.arange(len(runs)), counts).reshape(shape, order="F")  # dealt to the chains
    modes = rng.permuted(modes, axis=1) if interleave else modes
    order = np.argsort(np.argsort(modes.ravel(), kind="stable")).reshape(shape)
    joined = {name: np.concatenate([part[name] for part in parts])[order] for name in shared}
    return joined.pop("u"), joined
