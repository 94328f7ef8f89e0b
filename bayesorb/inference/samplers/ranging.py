"""A short arc's whole posterior, by proposals in the plane of distance and range rate.

That is systematic ranging (Farnocchia, Chesley and Micheli 2015), with an adapted mixture in place
of its grid. `ranged_orbits` completes each proposal for `metropolis`. The proposals span the
prior, so one run covers every mode.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayesorb.inference.mode.levenberg_marquardt import Mode
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.reparam.whitening import Whitening
from bayesorb.inference.route import took
from bayesorb.inference.samplers.bent_mixture import BentMixture, Blend
from bayesorb.inference.samplers.metropolis import LEAST_POINTS, Proposals, independence_chains
from bayesorb.inference.samplers.mixture import Mixture, capped_weights
from bayesorb.inference.samplers.mode_draws import MixesWell, Run
from bayesorb.inference.samplers.ranged_orbits import RangedOrbits
from bayesorb.inference.settings import Settings
from bayesorb.model.priors.short_arc import PLAUSIBLE_RATE
from bayesorb.progress import Advance, Progress

_MOST_ROWS, _MOST_LEVELS = 40, 8  # beyond them the weights grow uneven, and NUTS does better
_FIRST_THINNING = (2, 4)  # proposals for each draw: enough for one that counts, within these
_TRIES = 3  # each with twice as many
_COMPONENTS = 16  # for each mode, at most
_KEPT_SHARE = 0.06  # of the proposals, which stay with the prior and the Laplace approximations
_LEAST_SHARE = 0.02  # of the proposals, for any mode
_FEWEST_KEPT = 10  # points about a mode, of more than negligible weight
_NEGLIGIBLE = 1e-3  # of the mean weight
_APART = 2.0  # in the sds of both: modes that are nearer in the plane count as one
_AT_ONCE = 4000  # proposals, to bound the memory


class Ranged(NamedTuple):
    run: Run
    modes: list[Mode]  # those that are distinct in the plane
    nearest: np.ndarray  # (chains, draws): to which of them each draw belongs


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
    plane = _Plane(linearise, modes, rng)
    run, mixed = independence_chains(plane, settings, mixes_well, rng, progress)
    outcome = "" if mixed else "; the chains did not mix"
    took(f"Metropolis steps in distance and range rate: {run.transitions:,} proposals{outcome}.")
    if not mixed:
        return None
    nearest = plane.nearest(np.concatenate(run.u)[:, plane.held]).reshape(run.u.shape[:2])
    return Ranged(run, plane.modes, nearest)


class _Plane:
    """Proposals in the distance and its rate, which come first, and in the noise levels."""

    rounds = (2000,) * 8  # many, as thousands of orbits are completed at once

    def __init__(self, linearise: Lineariser, modes: list[Mode], rng: np.random.Generator) -> None:
        self._orbits, self._rng = RangedOrbits(linearise, modes[0].u), rng
        self.held = held = self._orbits.held
        self.transform = Whitening.at(modes[0].point, linearise.is_noise)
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
        self._about_modes = Mixture(shares / shares.sum(), np.array(centres), np.array(factors))
        sds = np.r_[1.0, PLAUSIBLE_RATE, np.ones(len(held) - 2)]
        prior = Mixture(np.ones(1), 0 * sds[None], np.diag(sds)[None])
        both = Mixture.joined([(0.5, prior), (0.5, self._about_modes)])
        self.first = Blend(np.ones(1), [BentMixture(both)])

    def nearest(self, x: np.ndarray) -> np.ndarray:
        """The mode whose approximation is densest at each point, in the plane."""
        whole = self._about_modes
        flat = replace(whole, centres=whole.centres[:, :2], factors=whole.factors[:, :2, :2])
        return np.asarray(np.argmax(flat.log_parts(x[:, :2]), axis=0))

    def thinnings(self, efficiency: float) -> list[int]:
        first = int(np.clip(np.ceil(1 / efficiency), *_FIRST_THINNING))
        return [first << doublings for doublings in range(_TRIES)]

    def completed(self, x: np.ndarray, adapting: bool, advance: Advance) -> Proposals:
        starts = np.array([mode.u for mode in self.modes])[self.nearest(x)]
        starts[:, self.held], parts = x, []
        for some in np.split(starts, range(_AT_ONCE, len(x), _AT_ONCE)):
            parts.append(self._orbits.completed(some, self._rng))
            advance(len(some))
        return Proposals(x, *map(np.concatenate, zip(*parts, strict=True)))

    def fitted(self, proposals: Proposals, log_weights: np.ndarray) -> Blend:
        """With a mixture of its own about each mode, since they may differ greatly in width."""
        x = proposals.x
        whole, nearest = softmax(log_weights), self.nearest(x)
        shares, parts = [_KEPT_SHARE], [*self.first.parts]
        for number in range(len(self.modes)):
            own = (nearest == number) & np.isfinite(log_weights)
            if own.sum() < LEAST_POINTS:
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
