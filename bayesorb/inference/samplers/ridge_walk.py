"""Sampling a ridge that no polynomial can follow, by finding the ridge anew for every draw.

The few most bent directions are drawn from a fitted mixture. Gauss-Newton then finds the
conditional mode and covariance of all the others, and those are drawn from that normal. A
Metropolis test on the model's own density makes the chains exact (the independence sampler of
Tierney 1994). The mixture is fitted by adaptive multiple importance sampling (Cornuet et al. 2012).
"""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.reparam.curvature import Curvature
from bayesorb.inference.samplers.mixture import Mixture, capped_weights
from bayesorb.inference.samplers.mode_draws import MixesWell, Run
from bayesorb.inference.settings import Settings
from bayesorb.progress import Advance, Progress

MAX_DIRECTIONS = 8  # in more, so few proposals cannot fit the mixture
MAX_PASSES = 3  # each of as many proposals as there are draws
_SHARP = 1.0  # the bend from which a direction is not left to the conditional normal
_ROUNDS = (100, 150, 250, 300, 400, 400)  # proposals that fit the mixture
_NOISE_WIDTH = 1.15  # the noise levels' proposal must be wider than their posterior
_FIRST_WIDTH = 0.6  # sds: near the mode, where the ridge is surely found
_LEAST_POINTS = 20  # on the ridge, to fit a mixture at all


def can_walk(curvature: Curvature) -> bool:
    return 0 < int(np.sum(curvature.bends > _SHARP)) <= min(MAX_DIRECTIONS, curvature.size - 1)


class _Proposer:
    """Completes points in the bent directions, starting from the nearest one already solved."""

    def __init__(
        self, linearise: Lineariser, curvature: Curvature, rng: np.random.Generator
    ) -> None:
        self._linearise, self._curvature, self._rng = linearise, curvature, rng
        bent = np.flatnonzero(curvature.bends > _SHARP)
        self.held, self._frame = len(bent), curvature.frame(bent)
        self._solved = np.zeros((1, curvature.size))
        self._tangents = [np.eye(curvature.size)[:, : self.held]]
        self.noise_centre = np.zeros(linearise.size - curvature.size)

    def propose(
        self, w: np.ndarray, learn: bool, advance: Advance
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each of `w`: z, the log posterior, and the log density of the rest of z given w."""
        size, held = self._curvature.size, self.held
        normal = self._rng.normal(size=(len(w), self._linearise.size - held))
        z = np.zeros((len(w), self._linearise.size))
        z[:, size:] = self.noise_centre + _NOISE_WIDTH * normal[:, size - held :]
        target = np.full(len(w), -np.inf)
        density = -0.5 * np.sum(normal**2 + np.log(2 * np.pi), axis=1)
        density -= len(self.noise_centre) * np.log(_NOISE_WIDTH) + self._frame.log_volume
        for row in np.argsort(np.sum(w * w, axis=1)):  # outwards, so that neighbours come first
            nearest = int(np.argmin(np.sum((self._solved[:, :held] - w[row]) ** 2, axis=1)))
            start = self._solved[nearest]
            start = start + self._tangents[nearest] @ (w[row] - start[:held])
            found = self._curvature.conditional(start, self._frame, held)
            advance(1)
            if found is None:
                continue
            mode, factor = found
            z[row, :size] = np.r_[w[row], mode + factor @ normal[row, : size - held]]
            target[row] = -self._linearise(self.standard(z[row])).cost
            density[row] -= np.sum(np.log(np.diag(factor)))
            if learn:
                self._learn(np.r_[w[row], mode])
        return z, target, density

    def _learn(self, z: np.ndarray) -> None:
        factor = self._curvature.newton(z, self._frame, 0)[1][:, : self.held]
        if np.isfinite(factor).all():
            self._solved = np.vstack([self._solved, z])
            self._tangents.append(factor @ np.linalg.inv(factor[: self.held]))

    def standard(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(self._frame(z)[0])


def _fit_mixture(proposer: _Proposer, rng: np.random.Generator, advance: Advance) -> Mixture:
    """Adaptive importance sampling, in which every round reweighs all the points so far."""
    held = proposer.held
    mixtures = [Mixture(np.ones(1), np.zeros((1, held)), _FIRST_WIDTH * np.eye(held)[None])]
    w, z, marginal = np.empty((0, held)), [], []
    for count in _ROUNDS:
        w = np.vstack([w, mixtures[-1].draw(count, rng)])
        points, target, density = proposer.propose(w[-count:], True, advance)
        z.append(points)
        marginal.append(target - density)
        parts = [m.log_density(w) + np.log(n) for m, n in zip(mixtures, _ROUNDS, strict=False)]
        log_weights = np.concatenate(marginal) - logsumexp(parts, axis=0)
        if np.isfinite(log_weights).sum() < _LEAST_POINTS:
            break
        weights = capped_weights(log_weights)
        mixtures.append(Mixture.fitted(w, weights, rng))
        noise = np.concatenate(z)[:, points.shape[1] - len(proposer.noise_centre) :]
        proposer.noise_centre = weights @ noise
    return mixtures[-1]


def walk_ridge(
    linearise: Lineariser,
    curvature: Curvature,
    settings: Settings,
    mixes_well: MixesWell,
    rng: np.random.Generator,
    progress: Progress,
) -> Run:
    """Independence Metropolis chains, lengthened and thinned until they mix or the budget ends."""
    proposer, count = _Proposer(linearise, curvature, rng), settings.chains * settings.draws
    with progress.stage("Mapping a sharply bent ridge", sum(_ROUNDS)) as advance:
        mixture = _fit_mixture(proposer, rng, advance)
    u, lp, log_weights = np.empty((0, linearise.size)), np.empty(0), np.empty(0)
    for passes in range(1, MAX_PASSES + 1):
        with progress.stage("Sampling along it", count) as advance:
            w = mixture.draw(count, rng)
            z, target, density = proposer.propose(w, False, advance)
        u, lp = np.vstack([u, proposer.standard(z)]), np.r_[lp, target]
        log_weights = np.r_[log_weights, target - density - mixture.log_density(w)]
        rows = metropolis(log_weights, settings.chains, rng)[:, passes - 1 :: passes]
        run = Run(
            curvature.linear, u[rows], {"lp": lp[rows], "diverging": np.zeros(rows.shape, bool)}
        )
        if mixes_well(run.u):
            break
    return replace(run, proposals=(u, log_weights), transitions=len(u))


def metropolis(log_weights: np.ndarray, chains: int, rng: np.random.Generator) -> np.ndarray:
    """Deal the proposals out to chains, and give the one that each chain holds at each step."""
    offers = np.arange(len(log_weights)).reshape(chains, -1)
    thresholds = np.log(rng.uniform(size=offers.shape))
    held = offers[np.arange(chains), np.argmax(np.isfinite(log_weights[offers]), axis=1)]
    for step in range(offers.shape[1]):
        accepted = log_weights[offers[:, step]] > log_weights[held] + thresholds[:, step]
        held = offers[:, step] = np.where(accepted, offers[:, step], held)
    return offers
