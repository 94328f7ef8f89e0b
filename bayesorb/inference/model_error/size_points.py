"""Stratified points of the posterior of the processes' sizes and time scales.

Along each axis of the Laplace approximation the true density is traced, as in INLA (Rue, Martino
and Chopin 2009): a size that the data only bound keeps its prior below that bound. The product of
those profiles is the proposal. Sobol's points are mapped through it, and weighted by the joint
density. They are the same points for every seed. The noise levels follow each axis as far
as that raises the density: white noise takes up what correlated noise gives away, and no more.

If too few points count, more are added by adaptive multiple importance sampling (Cornuet et al.
2012).
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy  # whose subpackages load when they are first used
from scipy.special import logsumexp, ndtr, ndtri, softmax

from bayesorb.inference.model_error.evidence import LeastSquares, Scores, evidence, taken
from bayesorb.inference.model_error.most_probable import MostProbable, log_densities
from bayesorb.model.errors.process import Size, Sizes
from bayesorb.stopping import must_stop

MAX_WIDTH_ERROR = 0.25  # of `SizePoints.width_error`: a 95% interval may then hold only 87%
_REACHES = (1.25, 2.5, 5.0, 10.0, 20.0)  # along each axis, in sds, until the density has fallen
_FALLEN, _FLOOR = 2.5, 40.0  # in log density: enough to extrapolate from; as good as nothing
_SLIGHT = 0.03  # in sds: an axis that moves a hyperparameter less need not move it
_COUPLED = 0.3  # in sds: an axis that moves a noise level more is traced with several levels
_FOLLOWING = (1.0, 0.5, 0.0)  # the shares of each further step that those levels take
_FINE = np.linspace(-30, 30, 3001)  # the grid of a profile
_REFERENCE_POINTS = 1024  # of the proposal, which cost no pass of the filter
_LEAST_SHARE = 0.25  # of the points, that their effective number must reach
_ENOUGH = 32  # effective points, in several rounds
_MOST_ROUNDS = 8  # of points; each is a pass of the filter for every point
_MOST_RESAMPLED = 64  # each takes a pass of the smoother, to draw the paths
# A long arc determines most sizes well, and each point costs a pass over it.
_POINTS_BY_STEPS = {200: 128, 700: 64, np.inf: 32}
_COLUMNS_A_STEP = 100  # of static unknowns, which cost as much as a step's states do
_LEVEL, _LEVEL_SDS = 0.95, 1.96  # of the interval that the reference sizes match


@dataclass(frozen=True)
class Proposal:
    centre: np.ndarray
    axes: np.ndarray  # (sizes and time scales, hyperparameters)
    profiles: np.ndarray  # (axes, grid): normalised log densities
    followed: np.ndarray  # (axes, grid): how far along each the noise levels go

    @classmethod
    def about(cls, best: MostProbable) -> "Proposal":
        count = best.system.hyperparameters.count
        variances, turn = np.linalg.eigh(best.covariance[:count, :count])
        axes = (turn / np.sqrt(variances)) @ turn.T @ best.covariance[:count]
        # Axes that leave other vehicles' hyperparameters alone share those vehicles' passes.
        axes[np.abs(axes) < _SLIGHT * np.sqrt(np.diag(best.covariance))] = 0.0

        coupled = np.abs(axes / np.sqrt(np.diag(best.covariance)))[:, count:] > _COUPLED
        traced: list[dict[float, float]] = [{0.0: 0.0} for _ in axes]
        followed: list[dict[float, float]] = [{0.0: 0.0} for _ in axes]
        rays = [(axis, side) for axis in range(count) for side in (-1, 1)]
        for before, reach in pairwise((0.0, *_REACHES)):
            if not rays:
                break
            step = reach - before
            trials = [
                (
                    axis,
                    side * reach,
                    followed[axis][side * before] + side * share * step,
                )
                for axis, side in rays
                for share in (_FOLLOWING if coupled[axis].any() else (1.0,))
            ]
            is_size = np.arange(len(best.scores)) < count
            points = best.scores + [np.where(is_size, x, y) * axes[axis] for axis, x, y in trials]
            rises = log_densities(evidence(best.system, points), points) - best.log_density
            for rise, (axis, place, level) in sorted(zip(rises, trials, strict=True)):
                traced[axis][place], followed[axis][place] = max(rise, -_FLOOR), level
            rays = [(axis, side) for axis, side in rays if traced[axis][side * reach] > -_FALLEN]
        levels = [np.interp(_FINE, *np.array(sorted(own.items())).T) for own in followed]
        shape = count, len(_FINE)
        profiles = np.reshape(list(map(_profile, traced)), shape)
        return cls(best.scores, axes, profiles, np.reshape(levels, shape))

    def at(self, along: np.ndarray) -> Scores:
        count, scores = len(self.axes), self.centre + along @ self.axes
        for own, axis, followed in zip(along.T, self.axes, self.followed, strict=True):
            scores[:, count:] += np.outer(np.interp(own, _FINE, followed) - own, axis[count:])
        return np.asarray(scores)

    def along(self, count: int) -> np.ndarray:
        """Stratified points, in distances along the axes."""
        levels = _strata(count, len(self.axes))
        along = np.empty_like(levels)
        for axis, profile in enumerate(self.profiles):
            mass = softmax(profile)
            along[:, axis] = np.interp(levels[:, axis], np.cumsum(mass) - mass / 2, _FINE)
        return along

    def log_density(self, along: np.ndarray) -> np.ndarray:
        pairs = zip(along.T, self.profiles, strict=True)
        return sum((np.interp(own, _FINE, profile) for own, profile in pairs), np.zeros(len(along)))

    @property
    def log_volume(self) -> float:
        """Of the axes, with the prior's normalisation."""
        size = len(self.axes)
        return float(np.linalg.slogdet(self.axes[:, :size])[1] - size * np.log(2 * np.pi) / 2)

    def reference(self, system: LeastSquares) -> np.ndarray:
        """The scores at which each process's normal has the 95% interval of its whole mixture.

        NUTS runs at these, since narrowing its draws is safer than widening them.
        """
        hyperparameters, matched = system.hyperparameters, Sizes()
        for name, size in hyperparameters.sizes(self.at(self.along(_REFERENCE_POINTS))).items():
            trials = np.sort(size.sd)[:: len(size.sd) // 128 + 1]
            tails = 2 * ndtr(-_LEVEL_SDS * trials[:, None] / size.sd)
            best = np.argmin(np.abs(tails.mean(axis=1) - (1 - _LEVEL)))
            log_time_scale = np.average(np.log(size.time_scale_s), weights=tails[best])
            matched[name] = Size(trials[[best]], np.exp([log_time_scale]))
        count = len(self.axes)
        change = hyperparameters.scores(matched)[0] - self.centre[:count]
        along = np.linalg.solve(self.axes[:, :count].T, change)
        return np.asarray(self.at(along[None])[0])


def _strata(count: int, size: int, seed: int = 0) -> np.ndarray:
    """Sobol's points in the unit cube, each at the middle of its stratum; one if it has no axis."""
    if not size:
        return np.zeros((1, 0))
    levels = scipy.stats.qmc.Sobol(size, rng=seed).random(count)
    return np.asarray((np.floor(levels * count) + 0.5) / count)


class _Normal(NamedTuple):
    """A further proposal, in distances along the first one's axes."""

    mean: np.ndarray
    root: np.ndarray

    @classmethod
    def fitted(cls, along: np.ndarray, weights: np.ndarray) -> "_Normal":
        """So few points show correlations poorly, and so those are shrunk."""
        mean, size, effective = weights @ along, along.shape[1], 1 / (weights @ weights)
        covariance = (weights * (along - mean).T) @ (along - mean)
        shrunk = effective * covariance + size * np.diag(np.diag(covariance))
        return cls(mean, np.linalg.cholesky(shrunk / (effective + size)))

    def along(self, count: int, seed: int) -> np.ndarray:
        return np.asarray(self.mean + ndtri(_strata(count, len(self.mean), seed)) @ self.root.T)

    def log_density(self, along: np.ndarray) -> np.ndarray:
        scores = np.linalg.solve(self.root, (along - self.mean).T)
        constant = np.log(np.diag(self.root) * np.sqrt(2 * np.pi)).sum()
        return np.asarray(-np.sum(scores**2, axis=0) / 2 - constant)


def _profile(traced: dict[float, float]) -> np.ndarray:
    """Between the traced points by monotone cubics, and beyond them as a normal's tail."""
    places, rises = np.array(sorted(traced.items())).T
    inner = scipy.interpolate.PchipInterpolator(places, rises)(_FINE.clip(*places[[0, -1]]))
    end = np.where(_FINE < 0, 0, -1)
    fallen = np.minimum(rises[end], -_FALLEN) * np.maximum((_FINE / places[end]) ** 2 - 1, 0)
    profile = inner + fallen
    return np.asarray(profile - logsumexp(profile) - np.log(_FINE[1] - _FINE[0]))


@dataclass(frozen=True)
class SizePoints:
    """Each with the normal posterior that the linear model's parameters have there."""

    scores: Scores
    sizes: Sizes
    weights: np.ndarray
    means: np.ndarray
    factors: np.ndarray
    log_evidence: float
    tempering: float  # the power to which the weights were raised; 1 if they needed none
    effective_count: float  # Kish's, before any tempering

    @classmethod
    def of(cls, system: LeastSquares, proposal: Proposal, count: int) -> "SizePoints":
        """With `count` more in each further round, while too few of them are effective."""
        proposals, along = list[Proposal | _Normal]([proposal]), proposal.along(count)
        rounds: list[tuple[np.ndarray, ...]] = []
        while True:
            found = evidence(system, scores := proposal.at(along))
            rounds.append((along, scores, log_densities(found, scores), found.mean, found.factor))
            along, scores, densities, *normals = map(np.concatenate, zip(*rounds, strict=True))
            blend = logsumexp([one.log_density(along) for one in proposals], 0, 1 / len(rounds))
            points = cls._weighed(system, scores, densities + proposal.log_volume - blend, *normals)
            if points.width_error <= MAX_WIDTH_ERROR or len(rounds) == _MOST_ROUNDS or must_stop():
                return points
            proposals.append(further := _Normal.fitted(along, points.weights))
            along = further.along(count, seed=len(rounds))

    @classmethod
    def _weighed(
        cls,
        system: LeastSquares,
        scores: Scores,
        log_weights: np.ndarray,
        means: np.ndarray,
        factors: np.ndarray,
    ) -> "SizePoints":
        # With very many hyperparameters a few points would take all the weight. They are then
        # moved towards equal weights, at which the axes are independent.
        for tempering in 0.8 ** np.arange(60):
            weights = softmax(tempering * log_weights)
            if 1 / (weights @ weights) >= min(_LEAST_SHARE * len(weights), _ENOUGH):
                break
        log_evidence = float(logsumexp(log_weights) - np.log(len(scores)))
        sizes = system.hyperparameters.sizes(scores)
        effective = float(1 / np.sum(softmax(log_weights) ** 2))
        return cls(
            scores, sizes, weights, means, factors, log_evidence, float(tempering), effective
        )

    @cached_property
    def width_error(self) -> float:
        """The Monte Carlo error that so few effective points leave in any parameter's log sd."""
        log_sds = np.log([np.linalg.norm(np.linalg.inv(own), axis=1) for own in self.factors])
        variances = self.weights @ (log_sds - self.weights @ log_sds) ** 2
        return float(np.sqrt(variances.max(initial=0.0) / self.effective_count))

    def resampled(self) -> "SizePoints":
        """Points of equal weight, taken systematically in order of the posterior's width."""
        order = np.argsort(np.log(np.abs(self.factors.diagonal(0, 1, 2))).sum(axis=1))
        count = min(len(order), _MOST_RESAMPLED)
        levels = (np.arange(count) + 0.5) / count
        rows = order[np.searchsorted(np.cumsum(self.weights[order]), levels)]
        return SizePoints(
            self.scores[rows],
            taken(self.sizes, rows),
            np.full(len(rows), 1 / len(rows)),
            self.means[rows],
            self.factors[rows],
            self.log_evidence,
            self.tempering,
            self.effective_count,
        )


@dataclass(frozen=True)
class SizeIntegral:
    """It is computed when it is first needed, so that NUTS can be compiled meanwhile."""

    system: LeastSquares
    proposal: Proposal
    reference: np.ndarray  # the scores at which NUTS runs

    @cached_property
    def points(self) -> SizePoints:
        system = self.system
        steps = sum(len(group.space.rows) for group in system.groups)
        cells = sum(one.columns.shape[1] for group in system.groups for one in group.cells)
        steps *= 1 + (system.jacobian.shape[1] + cells) // _COLUMNS_A_STEP
        count = next(count for most, count in _POINTS_BY_STEPS.items() if steps < most)
        return SizePoints.of(system, self.proposal, count)

    @cached_property
    def log_occam_factor(self) -> float:
        """The evidence over all sizes, over the likelihood at the reference."""
        scores, own = self.reference[None], self.reference[: self.system.hyperparameters.count]
        there = log_densities(evidence(self.system, scores), scores)[0]
        return float(self.points.log_evidence - there - own @ own / 2)
