"""One Markov chain over what a launch's linear model is conditional on.

A sweep draws each step's jumps with the states integrated out. It then draws the states, and given
those, the white noise's levels and the rows' outlier scales. The sizes of the smooth noise are
drawn afresh from their profiles: each one's posterior, given typical values of all else. That is an
approximation, which leaves out their correlations.
"""

import copy
from typing import NamedTuple

import numpy as np
import scipy  # whose subpackages load when they are first used
from scipy.special import softmax

from bayesorb.arrays import Array
from bayesorb.inference.launch.noise import STEERING_LEVELS_RAD_S, THRUST_LEVELS
from bayesorb.inference.launch.smoother import JUMPING, Ladder, conditional
from bayesorb.inference.launch.state_space import Linearisation
from bayesorb.inference.launch.white_noise import noise_levels
from bayesorb.model.templates import Ref
from bayesorb.motion.launch import NOISES, STATES
from bayesorb.problem.kinds import ON_BOARD
from bayesorb.problem.priors import Prior
from bayesorb.runtime import on_all_cores

PATHS_A_SWEEP = 10
# The jumps mix more slowly than all else. A sweep draws each step's once, and spends as much as two
# more such passes where jumps were found in the last few iterations.
_WINDOW, _PASSES, _REMEMBERED = 8, 3, 0.8
OUTLIER_SCALES = np.array([1.0, 8.0, 40.0, 200.0])  # of a row's noise
_OUTLIER_SHARES = np.array([0.994, 0.004, 0.001, 0.001])
# Beta priors on the odds that a run of jumps begins at a step, and that it ends.
_BEGIN_COUNTS, _END_COUNTS = (1.0, 100.0), (12.0, 18.0)
_SCATTERED = 0.3  # the odds of a jump at any step, while they are taken as independent
_NEAR_LEVELS = 1.5  # within a run, the odds of a level fall by e for so many from the last
_FIRST_LEVELS = 4, 1  # at every step: supple enough to follow any thrust, but no wild row
_FORGIVING = 1.0  # the normal score at which the sizes of correlated noise start
_PROFILE = np.array([-3, -1.6, -0.5, 0.5, 1.6, 3])  # in sds, where a size's evidence is computed
_PROFILE_TRIES = 3  # each from the end of the last, while the peak lies beyond it
_QUANTILES = (np.arange(100) + 0.5) / 100  # of a profile, among which a size is drawn


class Sweep(NamedTuple):
    mean: np.ndarray  # (nodes, states), given the jumps and the noise
    paths: np.ndarray  # (nodes, states, `PATHS_A_SWEEP`), likewise


def _may_be_wild(model: Linearisation) -> np.ndarray:
    """(steps, slots). Once the burns are known, what a lone accelerometer feels in one is thrust.

    If it might be an outlier too, a chain would seldom pass from the one account to the other.
    """
    allowed, powered = np.ones(model.weights.shape, bool), model.path.powered
    felt = [track for track in model.flight.layout.problem.tracks if track.kind == "acceleration"]
    if len(felt) == 1 and not powered.all():
        allowed[powered, model.flight.slots[felt[0].label]] = False
    return allowed


class Chain:
    def __init__(self, model: Linearisation, rng: np.random.Generator) -> None:
        flight, count = model.flight, len(model.path.phases)
        self.model, self.rng = model, rng
        self.levels = np.tile(_FIRST_LEVELS, (count, 1))
        self._activity = np.ones(count)
        # Jumps are drawn given the sensors' states, for speed. But the correlated noise of a
        # sensor on board can stand in for a jump, so with one of those only the biases are given.
        carries = any(track.kind_name in ON_BOARD for track in flight.layout.problem.tracks)
        self._given = np.arange(STATES, flight.first_correlated if carries else flight.size)
        self._free = np.delete(np.arange(flight.size), self._given)
        self._noises = model.noise.steady.shape[1] if carries else NOISES
        self.outliers = np.zeros(model.weights.shape, int)
        self._may_be_wild = _may_be_wild(model)
        # The sizes, under their priors. They start high, so that no sensor's error bends the path.
        self.scores = np.array([_FORGIVING * bool(one.time_scale_s) for one in model.noise.sizes])
        self.profiles = np.zeros((len(self.scores), len(_QUANTILES)))  # their quantiles
        self._widths = np.ones_like(self.scores)
        self.sigmas = np.ones(model.weights.shape[1])  # each slot's noise level
        self.noise_levels = noise_levels(flight)
        for track in flight.layout.problem.tracks:
            stated = flight.layout.sensors[track.label].noise.sigma
            self.sigmas[flight.slots[track.label]] = [
                self.noise_levels[one.name].start if isinstance(one, Ref) else one for one in stated
            ]

    def forked(self, rng: np.random.Generator) -> "Chain":
        other = copy.copy(self)
        other.rng, other.sigmas = rng, self.sigmas.copy()
        return other

    def sweep(self, settling: bool = False, in_runs: bool = True) -> Sweep:
        """While `settling`, the sizes are held, and the chain learns where the jumps are.

        Unless the jumps come `in_runs`, each step's are independent of its neighbours'.
        """
        if not settling:
            self.scores = np.array([self.rng.choice(own) for own in self.profiles])
        drawn = self.sweep_noise()
        self._draw_levels(drawn.paths[1:, :, 0], in_runs)
        if settling:
            self._activity = _REMEMBERED * self._activity + self.levels.sum(axis=1)
        return drawn

    def sweep_noise(self) -> Sweep:
        """The part of a sweep that leaves the jumps as they are."""
        paths = self.conditional(self.scores, self.normals())
        if not np.isfinite(paths).all():
            raise FloatingPointError
        self._draw_noise(paths[1:, :, 1])
        return Sweep(paths[..., 0], paths[..., 1:])

    def normals(self) -> tuple[np.ndarray, np.ndarray]:
        """For the first state and for each step's noise. Their first column gives the mean."""
        shapes = (self.model.flight.size,), self.model.noise.steady.shape
        first, later = (self.rng.normal(size=(*own, 1 + PATHS_A_SWEEP)) for own in shapes)
        first[..., 0] = later[..., 0] = 0.0
        return first, later

    def conditional(self, scores: np.ndarray, normals: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """At these sizes and the present jumps: the mean path, then draws."""
        return np.asarray(self.model.conditional(self._sds(scores), self._weights(), *normals)[1])

    def log_evidence(self, scores: np.ndarray) -> float:
        return float(self.model.log_evidence(self._sds(scores), self._weights()))

    def responses(self, changes: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """To each change in the rows, at the median sizes and the present jumps: the root sum of
        squares that a fit leaves of it, and the change in the mean (nodes, states, changes)."""
        space, sds = self.model.space, self._sds(np.median(self.profiles, axis=1))
        first, later = self.normals()

        def fitted(rows: Array) -> tuple[float, np.ndarray]:
            steps = space.steps._replace(defect=0 * space.steps.defect, residuals=rows)
            centred = space._replace(first_mean=0 * space.first_mean, steps=steps)
            evidence, paths = conditional(centred, sds, self._weights(), 0 * first, 0 * later)
            return float(evidence), paths[..., 0]

        evidences, means = zip(*map(fitted, [0 * space.steps.residuals, *changes]), strict=True)
        squares = 2 * (evidences[0] - np.array(evidences[1:]))
        return np.sqrt(np.maximum(squares, 0)), np.stack(means, axis=-1)[..., 1:]

    def profile_sizes(self) -> None:
        """Each in turn, which then moves to its profile's median."""
        for index, size in enumerate(self.model.noise.sizes):
            for _ in range(_PROFILE_TRIES if isinstance(size.prior, Prior) else 0):
                tried = np.tile(self.scores, (len(_PROFILE), 1))
                tried[:, index] += self._widths[index] * _PROFILE
                logs = on_all_cores(self.log_evidence, tried) - tried[:, index] ** 2 / 2
                if not np.isfinite(logs).all():
                    raise FloatingPointError
                fine = np.linspace(tried[0, index], tried[-1, index], 201)
                curve = scipy.interpolate.Akima1DInterpolator(
                    tried[:, index], logs, method="makima"
                )
                shares = softmax(curve(fine))
                self.profiles[index] = np.interp(_QUANTILES, np.cumsum(shares), fine)
                self.scores[index] = np.median(self.profiles[index])
                if 0 < np.argmax(logs) < len(logs) - 1:
                    width = self._widths[index]
                    self._widths[index] = np.clip(self.profiles[index].std(), width / 4, 1.0)
                    break

    def _variances(self, scores: np.ndarray) -> np.ndarray:
        sizes = zip(self.model.noise.sizes, scores, strict=True)
        return self.model.noise.steady + sum(one.at(x) ** 2 * one.pattern for one, x in sizes)

    def _sds(self, scores: np.ndarray) -> np.ndarray:
        """Of each step's noise, with its jumps."""
        variances, steps = self._variances(scores), np.arange(len(self.levels))
        for jumps, levels in zip(self.model.noise.jumps, self.levels.T, strict=True):
            variances[:, :JUMPING] += jumps[steps, levels]
        return np.asarray(np.sqrt(variances))

    def _weights(self) -> np.ndarray:
        return np.asarray(self.model.weights / (self.sigmas * self._scales()))

    def _scales(self) -> np.ndarray:
        return np.asarray(np.maximum(OUTLIER_SCALES[self.outliers], self.model.least_scales))

    def _draw_levels(self, path: np.ndarray, in_runs: bool) -> None:
        smooth = np.sqrt(self._variances(self.scores)[:, : self._noises])
        ladders, starts = self._ladders(in_runs), self._window_starts()
        shape = len(starts), _WINDOW, len(THRUST_LEVELS), len(STEERING_LEVELS_RAD_S)
        gumbels = self.rng.gumbel(size=shape)
        self.levels = self.model.next_levels(
            path,
            self._free,
            self._given,
            smooth,
            self._weights(),
            ladders,
            self.levels,
            starts,
            gumbels,
        )

    def _window_starts(self) -> np.ndarray:
        count = len(self.levels)
        passes = np.append(0, np.cumsum(1 + (_PASSES - 1) * self._activity / self._activity.mean()))
        even = np.linspace(0, passes[-1], _PASSES * count // _WINDOW + 2)
        middles = np.interp(even, passes, np.arange(count + 1)).astype(int)
        return np.clip(middles - _WINDOW // 2, 0, count - _WINDOW)

    def _ladders(self, in_runs: bool) -> tuple[Ladder, Ladder]:
        """With each phase's own odds that a run of jumps begins and ends, drawn anew."""
        phases, found = self.model.path.phases, []
        for jumps, levels in zip(self.model.noise.jumps, self.levels.T, strict=True):
            apart = np.abs(np.subtract.outer(*[np.arange(jumps.shape[1] - 1)] * 2))
            near = softmax(-apart / _NEAR_LEVELS, axis=1)
            now, before = levels > 0, np.append(False, levels[:-1] > 0)
            logs = np.empty((len(levels), jumps.shape[1], jumps.shape[1]))
            for own in (phases == phase for phase in np.unique(phases)):
                begins, ends = _SCATTERED, 1 - _SCATTERED
                if in_runs:
                    begins = self._odds(_BEGIN_COUNTS, now[own & ~before])
                    ends = self._odds(_END_COUNTS, ~now[own & before])
                from_none = np.append(1 - begins, np.full(len(near), begins / len(near)))
                from_some = np.insert((1 - ends) * near, 0, ends, axis=1)
                logs[own] = np.log(np.vstack([from_none, from_some]) + 1e-300)
            found.append(Ladder(jumps, logs))
        return found[0], found[1]

    def _odds(self, counts: tuple[float, float], happened: np.ndarray) -> float:
        return self.rng.beta(counts[0] + happened.sum(), counts[1] + np.sum(~happened))

    def _draw_noise(self, path: np.ndarray) -> None:
        """Given one draw of the states."""
        steps, seen = self.model.space.steps, self.model.weights > 0
        predicted = np.einsum("krs,ks->kr", steps.design, path)
        errors = self.model.weights * (steps.residuals - predicted)
        scales = np.maximum(OUTLIER_SCALES, self.model.least_scales[..., None])
        logs = -(((errors / self.sigmas)[..., None] / scales) ** 2) / 2
        logs -= seen[..., None] * np.log(scales)
        self.outliers = np.zeros_like(self.outliers)
        for slots in self.model.flight.slots.values():  # a row's components are wild together
            of_rows = logs[:, slots].sum(axis=1) + np.log(_OUTLIER_SHARES)
            drawn = np.argmax(of_rows + self.rng.gumbel(size=of_rows.shape), axis=1)
            self.outliers[:, slots] = drawn[:, None] * seen[:, slots]
        self.outliers *= self._may_be_wild
        squares = (errors / self._scales()) ** 2
        for own in self.noise_levels.values():
            count, total = seen[:, own.slots].sum(), squares[:, own.slots].sum()
            logs = own.log_prior - count * np.log(own.grid) - total / own.grid**2 / 2
            self.sigmas[own.slots] = self.rng.choice(own.grid, p=softmax(logs))
