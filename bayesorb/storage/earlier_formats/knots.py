"""The unmodelled acceleration in runs of format 2: values at even knots, linear between them.

It displaces each draw's motion under the forces alone. Past either end it goes on as an
autoregression, with the one covariance that the run stored.
"""

import math
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from bayesorb.model.errors.acceleration import burns_of, velocity_axes
from bayesorb.model.errors.response import Response
from bayesorb.model.layout import Layout
from bayesorb.model.linear_flight import LinearFlight
from bayesorb.model.paths import body_states
from bayesorb.model.templates import Values
from bayesorb.motion.forces.force import Flight
from bayesorb.problem.schema import Number

# These are part of the format: a stored run's predictions depend on them.
_NUGGET = 1e-10  # of the variance
_MEMORY = 16  # knots on which each further one is conditioned
_LONGEST_DIFFERENCED = 300  # in knots
_OFFSET_SHARE = 0.9  # of the variance


@dataclass(frozen=True)
class Covariance:
    """A sum of a process's kernels, with a variance for each of some time scales."""

    time_scales_s: np.ndarray
    variances: np.ndarray


@dataclass(frozen=True)
class Acceleration:
    name: str
    unit: str
    knots_s: np.ndarray
    series: int
    kernel: str  # Matérn-3/2; that with an "offset"; or its "differences" from knot to knot
    size: Number
    time_scale: Number
    axes: tuple[int, ...]
    per_rev: bool = False
    burn: int | None = None

    @property
    def step_s(self) -> float:
        return float(self.knots_s[1] - self.knots_s[0])

    def correlations(self, lags_s: np.ndarray, time_scales_s: np.ndarray) -> np.ndarray:
        if self.kernel == "differences":
            time_scales_s = np.minimum(time_scales_s, _LONGEST_DIFFERENCED * self.step_s)

        def matern(lags_s: np.ndarray | float) -> np.ndarray:
            scaled = 3**0.5 * np.abs(lags_s) / time_scales_s
            return np.asarray((1 + scaled) * np.exp(-scaled))

        if self.kernel == "matern":
            return matern(lags_s)
        if self.kernel == "offset":
            return np.asarray(_OFFSET_SHARE + (1 - _OFFSET_SHARE) * matern(lags_s))
        sides = matern(lags_s - self.step_s), matern(lags_s + self.step_s)
        return np.asarray(
            (2 * matern(lags_s) - sides[0] - sides[1]) / (2 - 2 * matern(self.step_s))
        )


@dataclass(frozen=True)
class AccelerationDraws:
    process: Acceleration
    covariance: Covariance
    values: Float[np.ndarray, "draws series knots"]
    seed: int


class _Continuation:
    """A `Forcing`. Angles count from the state `anchor`."""

    def __init__(self, draws: AccelerationDraws, anchor: np.ndarray) -> None:
        self._draws, self._process, self._anchor = draws, draws.process, anchor
        self.steps_s = float(draws.process.knots_s[0]), draws.process.step_s
        knots = list(np.moveaxis(draws.values, -1, 0))
        self._recent = {1: knots[-_MEMORY:], -1: knots[::-1][-_MEMORY:]}  # by direction
        self._reached = {1: len(knots) - 1, -1: 0}
        self._rngs = {side: np.random.default_rng([draws.seed, side + 1]) for side in (1, -1)}
        self._regressions: dict[int, tuple[np.ndarray, float]] = {}

    def window_s(self, flight: Flight) -> tuple[float, float]:
        if self._process.burn is None:
            return -math.inf, math.inf
        start, end = burns_of(flight)[self._process.burn].window_s()
        return float(start), float(end)

    def components(self, flight: Flight, t_s: np.ndarray, states: np.ndarray) -> np.ndarray:
        process = self._process
        parts = np.broadcast_to(np.eye(3)[:, process.axes], (len(t_s), 3, len(process.axes)))
        if process.per_rev:
            up, along, _ = velocity_axes(self._anchor[None])[0]
            angle = np.arctan2(states[:, :3] @ along, states[:, :3] @ up)[:, None, None]
            return np.concatenate([parts * np.cos(angle), parts * np.sin(angle)], axis=-1)
        if process.burn is None:
            return parts
        burn = burns_of(flight)[process.burn]
        mass = 1 - burn.b_per_s * (t_s.clip(*self.window_s(flight)) - burn.t0_s)
        return np.asarray(parts / mass[:, None, None])

    def ends(self, step: int) -> np.ndarray:
        return np.array([self._at(step), self._at(step + 1)])

    def _at(self, knot: int) -> Float[np.ndarray, "draws series"]:
        if 0 <= knot < self._draws.values.shape[-1]:
            return self._draws.values[..., knot]
        side = 1 if knot > 0 else -1
        recent = self._recent[side]
        while side * (knot - self._reached[side]) > 0:
            coefficients, sd = self._regression(len(recent))
            innovation = sd * self._rngs[side].normal(size=recent[0].shape)
            recent.append(np.tensordot(coefficients, recent, 1) + innovation)
            del recent[:-_MEMORY]
            self._reached[side] += side
        return recent[-1 - abs(self._reached[side] - knot)]

    def _regression(self, order: int) -> tuple[np.ndarray, float]:
        """Of one knot on the `order` before it, and the sd that this leaves."""
        if order not in self._regressions:
            covariance, t_s = self._draws.covariance, self._process.step_s * np.arange(order + 1)
            lags_s = np.abs(t_s[:, None] - t_s)[..., None]
            matrix = self._process.correlations(lags_s, covariance.time_scales_s)
            nugget = _NUGGET * covariance.variances.sum() * np.eye(len(t_s))
            root = np.linalg.cholesky(matrix @ covariance.variances + nugget)
            coefficients = np.linalg.solve(root[:-1, :-1].T, root[-1, :-1])
            self._regressions[order] = coefficients, root[-1, -1]
        return self._regressions[order]


@dataclass(frozen=True)
class Perturbation:
    """Draws of a vehicle's whole unmodelled acceleration, about one reference flight."""

    vehicle: str
    reference: dict[str, float]
    anchor_s: float  # when the displacement is zero
    parts: tuple[AccelerationDraws, ...]

    def states(self, layout: Layout, draws: Values, t_s: np.ndarray) -> np.ndarray:
        states = self._response(layout, t_s).displacements(len(self.parts[0].values))
        states += body_states(layout, self.vehicle, draws, t_s)
        return states

    def accelerations(self, layout: Layout, t_s: np.ndarray) -> np.ndarray:
        return self._response(layout, t_s).accelerations(len(self.parts[0].values))

    def _response(self, layout: Layout, t_s: np.ndarray) -> Response:
        reach_s = np.r_[self.anchor_s, t_s]
        linear = LinearFlight.of(
            layout.covering(reach_s).rough, self.vehicle, self.reference, reach_s
        )
        forcings = [_Continuation(part, linear.states(reach_s[:1])[0]) for part in self.parts]
        return Response(linear, self.anchor_s, forcings, t_s)
