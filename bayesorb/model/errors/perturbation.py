"""Draws of an unmodelled acceleration, carried on either way from its state at one time."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from bayesorb.model.errors.acceleration import Acceleration
from bayesorb.model.errors.process import SYSTEMS, Size, transition
from bayesorb.model.errors.response import Response
from bayesorb.model.layout import Layout
from bayesorb.model.linear_flight import LinearFlight
from bayesorb.motion.forces.force import Flight


@dataclass(frozen=True)
class ProcessDraws:
    """One process at one time. The same `seed` gives the same future, whatever is asked of it."""

    process: Acceleration
    size: Size  # of each draw
    states: Float[np.ndarray, "draws series order"]
    seed: int

    @classmethod
    def stationary(
        cls, process: Acceleration, size: Size, rng: np.random.Generator
    ) -> "ProcessDraws":
        """With nothing known of its state."""
        normal = rng.normal(size=(len(size.sd), process.series, process.order))
        return cls(process, size, size.sd[:, None, None] * normal, int(rng.integers(2**31)))


class _Continuation:
    """A `Forcing` whose step 0 begins at `anchor_s`."""

    def __init__(self, draws: ProcessDraws, anchor_s: float) -> None:
        self._process = process = draws.process
        self.steps_s = anchor_s, process.step_s
        matrix, root = transition(process.kernel, process.step_s / draws.size.time_scale_s)
        self._matrix, self._root = matrix.mT, (draws.size.sd[:, None, None] * root).mT
        # Each of these is by direction in time.
        self._states = {1: draws.states, -1: draws.states * SYSTEMS[process.kernel].reversal}
        self._rngs = {side: np.random.default_rng([draws.seed, side + 1]) for side in (1, -1)}
        self._reached = {1: -1, -1: 0}
        self._ends: dict[int, np.ndarray] = {}

    def window_s(self, flight: Flight) -> tuple[float, float]:
        return self._process.window_s(flight)

    def components(self, flight: Flight, t_s: np.ndarray, states: np.ndarray) -> np.ndarray:
        return self._process.components(flight, t_s, states)

    def ends(self, step: int) -> np.ndarray:
        side = 1 if step >= 0 else -1
        while self._reached[side] != step:
            states = self._states[side]
            normal = self._rngs[side].normal(size=(*states.shape[:2], self._root.shape[-1]))
            moved = states @ self._matrix + normal @ self._root
            self._ends[side] = np.moveaxis(moved[..., :2], -1, 0)[::side]
            self._states[side] = moved[..., 2:]
            self._reached[side] += side
        return self._ends[side]


@dataclass(frozen=True)
class Perturbation:
    """All of a vehicle's processes at `anchor_s`, when they have not yet displaced it."""

    vehicle: str
    anchor_s: float
    parts: tuple[ProcessDraws, ...]

    def displacements(
        self, layout: Layout, reference: dict[str, float], t_s: np.ndarray
    ) -> Float[np.ndarray, "draws times 6"]:
        """What is to be added to the states that the forces give, near those of `reference`."""
        reach_s = np.r_[self.anchor_s, t_s]
        linear = LinearFlight.of(layout.covering(reach_s).rough, self.vehicle, reference, reach_s)
        return self.along(linear, t_s)

    def along(self, linear: LinearFlight, t_s: np.ndarray) -> Float[np.ndarray, "draws times 6"]:
        """The same, for a flight that has been linearised already."""
        forcings = [_Continuation(part, self.anchor_s) for part in self.parts]
        return Response(linear, self.anchor_s, forcings, t_s).displacements(
            len(self.parts[0].states)
        )
