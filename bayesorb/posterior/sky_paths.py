"""Each draw's path over the turning Earth, as cubics that give its place at any time cheaply."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from jaxtyping import Float

from bayesorb.posterior.burns import switch_times_s
from bayesorb.posterior.record import Record
from bayesorb.posterior.trajectory import fastest_turn_rad_s, in_blocks
from bayesorb.reference.constants import EARTH_ROTATION_RAD_S

# A cubic over a turn of x radians is wrong by x^4 / 384 of the distance: here 9 m in a low orbit.
_TURN_RAD = 0.15
_FEWEST_STEPS = 16  # in any span, since thrust can bend a path faster than gravity does


@dataclass(frozen=True)
class FixedPaths:
    """Earth-fixed states of some paths, joined by Hermite's cubics."""

    nodes_s: Float[np.ndarray, " nodes"]
    states: Float[np.ndarray, "paths nodes 6"]

    @classmethod
    def of(
        cls, record: Record, body: str, span_s: tuple[float, float], rows: np.ndarray
    ) -> "FixedPaths":
        """Of the draws that `rows` lists. A burn's start and end are nodes."""
        switches_s = switch_times_s(record, body)
        edges_s = np.unique(np.r_[span_s, switches_s.clip(*span_s)])
        rate = fastest_turn_rad_s(record.problem, record.states(body, edges_s[:-1]))
        turn_rad = (rate + EARTH_ROTATION_RAD_S) * np.ptp(span_s)
        steps = max(int(np.ceil(turn_rad / _TURN_RAD)), _FEWEST_STEPS)
        nodes_s = np.union1d(np.linspace(*span_s, steps + 1), edges_s)
        fixed = partial(record.states, body, frame="ITRF")
        # The last block comes first, since the flight that reaches it serves the others too.
        times = in_blocks(nodes_s, record.draws)[::-1]
        # A path that is known has one draw, which stands for all.
        blocks = [fixed(t_s).take(rows, 0, mode="clip") for t_s in times]
        return cls(nodes_s, np.concatenate(blocks[::-1], axis=1))

    def at(self, paths: np.ndarray, t_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Positions and velocities (n, 3), of each of `paths` at its own time."""
        left = np.clip(np.searchsorted(self.nodes_s, t_s, "right") - 1, 0, len(self.nodes_s) - 2)
        step = np.diff(self.nodes_s)[left, None]
        x = (t_s - self.nodes_s[left])[:, None] / step
        (r0, v0), (r1, v1) = (np.split(self.states[paths, left + k], 2, axis=1) for k in (0, 1))
        chord = (r1 - r0) / step
        square, cube = 3 * chord - 2 * v0 - v1, v0 + v1 - 2 * chord
        return r0 + step * x * (v0 + x * (square + x * cube)), v0 + x * (2 * square + 3 * x * cube)
