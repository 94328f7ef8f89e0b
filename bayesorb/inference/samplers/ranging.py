"""A short arc's whole posterior, by proposals in the plane of distance and range rate.

That is systematic ranging (Farnocchia, Chesley and Micheli 2015), with an adapted mixture in place
of its grid. `ranged_orbits` completes each proposal, and a Metropolis test on the model's own
density keeps the chains exact. The proposals span the prior, so one run covers every mode.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayesorb.inference.convergence import MIN_ESS
from bayesorb.inference.mode.levenberg_marquardt import Mode
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.reparam.whitening import Whitening
from bayesorb.inference.samplers.bent_mixture import BentMixture, Blend
from bayesorb.inference.samplers.mixture import Mixture, capped_weights
from bayesorb.inference.samplers.mode_draws import MixesWell, Run
from bayesorb.inference.samplers.ranged_orbits import RangedOrbits
from bayesorb.inference.samplers.ridge_walk import metropolis
from bayesorb.inference.settings import Settings
from bayesorb.model.priors.short_arc import PLAUSIBLE_RATE
from bayesorb.progress import Advance, Progress

_MOST_ROWS, _MOST_LEVELS = 40, 8  # beyond them the weights grow uneven, and NUTS does better
_ROUND, _LEAST_ROUNDS, _MOST_ROUNDS = 2000, 3, 8  # of proposals that only adapt the mixture
_EFFICIENT = 0.3  # the share of a round's proposals that count, at which adapting ends
_FIRST_THINNING = (2, 4)  # proposals for each draw: enough for one that counts, within these
_TRIES = 3  # each with twice as many
_COMPONENTS = 16  # for each mode, at most
_KEPT_SHARE = 0.06  # of the proposals, which stay with the prior and the Laplace approximations
_LEAST_SHARE = 0.02  # of the proposals, for any mode
_LEAST_POINTS, _FEWEST_KEPT = 20, 10  # about a mode: in all, and of more than negligible weight
_NEGLIGIBLE = 1e-3  # of the mean weight
_APART = 2.0  # in the sds of both: modes that are nearer in the plane count as one
_AT_ONCE = 4000


class Ranged(NamedTuple):
    run: Run
    modes: list[Mode]  # those that are distinct in the plane
    nearest: np.ndarray  # (chains, draws): to which of them each draw belongs


class _Proposals(NamedTuple):
    u: np.ndarray
    lp: np.ndarray
    log_weights: np.ndarray


def can_range(linearise: Lineariser) -> bool:
    assembly = linearise.assembly
    problem = assembly.layout.problem
    return (
        len(assembly.short_arcs) == len(problem.vehicles) == 1
        and not assembly.heavy
        and not any(flight.switches for flight in assembly.layout.flights.values())
        and sum(len(track.times) for track in problem.tracks) <= _MOST_ROWS
        and int(linearise.is_noise.sum()) <= _MOST_LEVELS
    )


def ranged(
    linearise: Lineariser,
    modes: list[Mode],
    settings: Settings,
    mixes_well: MixesWell,
    rng: np.random.Generator,
    progress: Progress,
) -> Ranged | None:
    """None if the chains do not mix."""
    with progress.stage("Mapping distance and range rate") as advance:
        plane = _Plane(linearise, modes, rng)
        mixture, last = plane.first, None
        for rounds in range(1, _MOST_ROUNDS + 1):
            proposals = plane.propose(mixture, _ROUND, advance)
            if not np.isfinite(proposals.log_weights).any():
                return None
            mixture, last = plane.adapted([proposals, last] if last else [proposals]), proposals
            efficiency = 1 / np.sum(softmax(proposals.log_weights) ** 2) / _ROUND
            if rounds >= _LEAST_ROUNDS and efficiency > _EFFICIENT:
                break

    count = settings.chains * settings.draws
    first = int(np.clip(np.ceil(1 / efficiency), *_FIRST_THINNING))
    for thinning in (first << doublings for doublings in range(_TRIES)):
        with progress.stage("Sampling", thinning * count) as advance:
            u, lp, log_weights = proposals = plane.propose(mixture, thinning * count, advance)
        rows = metropolis(log_weights, settings.chains, rng)[:, thinning - 1 :: thinning]
        if count < 2 * MIN_ESS or mixes_well(u[rows]):  # so few draws could never pass
            statistics = {"lp": lp[rows], "diverging": np.zeros(rows.shape, bool)}
            laplace = Whitening.at(modes[0].point, linearise.is_noise)
            run = Run(laplace, u[rows], statistics, transitions=len(u), ranged=True)
            nearest = plane.nearest(u[rows.ravel()][:, plane.held]).reshape(rows.shape)
            return Ranged(run, plane.modes, nearest)
        mixture = plane.adapted([proposals])
    return None


class _Plane:
    """Proposals in the distance and its rate, which come first, and in the noise levels."""

    def __init__(self, linearise: Lineariser, modes: list[Mode], rng: np.random.Generator) -> None:
        self._orbits, self._rng = RangedOrbits(linearise, modes[0].u), rng
        self.held = held = self._orbits.held
        self.modes, centres, factors = list[Mode](), list[np.ndarray](), list[np.ndarray]()
        for mode in modes:
            axes = np.asarray(Whitening.at(mode.point, linearise.is_noise).axes)[:, held]
            centre, factor = mode.u[held], np.asarray(np.linalg.qr(axes, mode="r")).T
            apart = (
                max(_sds(centre - other, factor), _sds(centre - other, own)) > _APART
                for other, own in zip(centres, factors, strict=True)
            )
            if all(apart):
                self.modes.append(mode)
                centres.append(centre)
                factors.append(factor)
        shares = softmax([mode.log_evidence for mode in self.modes]) + _LEAST_SHARE
        self._laplace = Mixture(shares / shares.sum(), np.array(centres), np.array(factors))
        sds = np.r_[1.0, PLAUSIBLE_RATE, np.ones(len(held) - 2)]
        prior = Mixture(np.ones(1), 0 * sds[None], np.diag(sds)[None])
        both = Mixture.joined([(0.5, prior), (0.5, self._laplace)])
        self.first = Blend(np.ones(1), [BentMixture(both)])

    def nearest(self, x: np.ndarray) -> np.ndarray:
        """The mode whose approximation is densest at each point, in the plane."""
        whole = self._laplace
        flat = replace(whole, centres=whole.centres[:, :2], factors=whole.factors[:, :2, :2])
        return np.asarray(np.argmax(flat.log_parts(x[:, :2]), axis=0))

    def propose(self, mixture: Blend, count: int, advance: Advance) -> _Proposals:
        parts = []
        for first in range(0, count, _AT_ONCE):
            x = mixture.draw(min(_AT_ONCE, count - first), self._rng)
            starts = np.array([mode.u for mode in self.modes])[self.nearest(x)]
            starts[:, self.held] = x
            u, lp, log_weights = self._orbits.completed(starts, self._rng)
            parts.append((u, lp, log_weights - mixture.log_density(x)))
            advance(len(x))
        return _Proposals(*map(np.concatenate, zip(*parts, strict=True)))

    def adapted(self, rounds: list[_Proposals]) -> Blend:
        """With a mixture of its own about each mode, since they may differ greatly in width."""
        x = np.concatenate([own.u[:, self.held] for own in rounds])
        log_weights = np.concatenate([own.log_weights for own in rounds])
        whole, nearest = softmax(log_weights), self.nearest(x)
        shares, parts = [_KEPT_SHARE], [*self.first.parts]
        for number in range(len(self.modes)):
            own = (nearest == number) & np.isfinite(log_weights)
            if own.sum() < _LEAST_POINTS:
                continue
            weights = capped_weights(log_weights[own])
            if (kept := weights > _NEGLIGIBLE / len(weights)).sum() >= _FEWEST_KEPT:
                weights = weights[kept] / weights[kept].sum()
                parts.append(BentMixture.fitted(x[own][kept], weights, self._rng, _COMPONENTS))
                shares.append(whole[own].sum() + _LEAST_SHARE)
        return Blend(np.array(shares), parts)


def _sds(offset: np.ndarray, factor: np.ndarray) -> float:
    """The length of an offset in the plane, in the sds of a lower triangular `factor`."""
    return float(np.linalg.norm(np.linalg.solve(factor[:2, :2], offset[:2])))
