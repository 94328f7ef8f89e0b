"""Choosing the fixed grid from a tolerance."""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bayesorb.errors import InputError
from bayesorb.motion.detours import nominal_times
from bayesorb.motion.forces.force import Flight
from bayesorb.motion.grid import NODES, Grid, weights
from bayesorb.motion.propagator import Flights, Propagator

MAX_SEGMENTS = 50_000
_MAX_HALVINGS = 30
_ROUND_OFF = 1e-14  # relative; no finer grid does better
_GATHERED_ROUND_OFF = 3e-11  # likewise, over thousands of steps
_TIGHTENING = 0.3  # each retry multiplies the local tolerance by this, or by less
# From the nodes of a segment to those of its two halves.
_ON_HALVES = weights(np.r_[NODES / 2, (1 + NODES) / 2]).T


class PropagationError(InputError):
    """The equation of motion has no finite, resolvable solution over the span asked for."""


class _Span(NamedTuple):
    begin_s: float
    end_s: float
    halvings: int


def choose_grid(
    flights: Flights, times_s: np.ndarray, tolerance_m: float, typical: Flight | None = None
) -> Grid:
    """The coarsest grid that holds each of a stack of flights to `tolerance_m` over `times_s`.

    A segment is halved until halving no longer changes it. Because errors also grow along the
    arc, the whole grid is then compared with its own halves, and the demand raised if need be.
    Uncertain times get their edges where the `typical` flight has them.
    """
    flight, propagator = flights.first, Propagator(flights)
    epoch = float(flight.epoch_s)
    switches_s = nominal_times(typical or flights.typical())
    ends = []
    if times_s.max() > epoch:
        ends.append(times_s.max())
    if times_s.min() < epoch:
        ends.append(times_s.min())
    if not ends:
        return Grid(np.array([[epoch, epoch]]), switches_s)
    legs = [
        [_Span(*span, 0) for span in pairwise(flight.stops(float(end), switches_s))] for end in ends
    ]
    local_m, previous_m = tolerance_m, np.inf
    while True:
        # What had to be halved before would be halved again, so each round starts from the last.
        covered = [_cover(propagator, leg, local_m, switches_s) for leg in legs]
        legs, nodes = [leg for leg, _ in covered], [own for _, own in covered]
        grid = Grid(np.array([span[:2] for leg in legs for span in leg]), switches_s)
        fine = propagator.nodes(grid.halved())
        halves = fine.reshape(len(fine), len(grid.edges_s), -1, 6)
        error_m = _gap_m(np.concatenate(nodes, axis=1), halves)
        size_m = np.abs(fine[..., :3]).max()
        tiny = local_m < _ROUND_OFF * size_m or error_m < _GATHERED_ROUND_OFF * size_m
        at_round_off = tiny and error_m >= previous_m / 2
        if error_m <= tolerance_m or at_round_off:
            return grid
        local_m, previous_m = local_m * min(_TIGHTENING, tolerance_m / error_m), error_m


def _cover(
    propagator: Propagator, leg: list[_Span], tolerance_m: float, switches_s: np.ndarray | None
) -> tuple[list[_Span], np.ndarray]:
    """The spans from the epoch to one end, halved as they need; and the states at their nodes.

    An error in velocity counts as the distance that it grows to by that end.
    """
    cross, last_s = partial(propagator.cross, switches_s=switches_s), leg[-1].end_s
    states, pending, kept, nodes = propagator.flights.states, leg[::-1], [], []
    whole = None
    while pending:
        begin, end, halvings = span = pending.pop()
        middle = (begin + end) / 2
        whole = cross(states, begin, end) if whole is None else whole
        first = cross(states, begin, middle)
        halves = np.concatenate([first, cross(first[:, -1], middle, end)], axis=1)
        slip = np.abs(whole[:, -1, 3:] - halves[:, -1, 3:]).max()
        drift_m = (slip - _ROUND_OFF * np.abs(states[:, 3:]).max()) * abs(last_s - end)
        floor_m = _ROUND_OFF * np.abs(states * np.repeat([1, end / 10], 3)).max()  # times round too
        if _gap_m(whole, halves) <= max(tolerance_m, floor_m) and drift_m <= tolerance_m:
            kept.append(span)
            nodes.append(whole)
            states, whole = whole[:, -1], None
        elif halvings < _MAX_HALVINGS:
            pending += [_Span(middle, end, halvings + 1), _Span(begin, middle, halvings + 1)]
            whole = first
        else:
            raise PropagationError(
                f"the motion cannot be followed past t = {begin:.6g} s, where a burn runs out of "
                "mass or the path meets the centre; give the burn an `end`, or stop before then"
            )
        if len(kept) > MAX_SEGMENTS:
            raise PropagationError(
                f"reaching t = {last_s:.6g} s needs more than {MAX_SEGMENTS} segments; "
                "shorten the span or raise `tolerance`"
            )
    return kept, np.stack(nodes, axis=1)


def _gap_m(whole: np.ndarray, halves: np.ndarray) -> float:
    """The largest distance between a segment's interpolant and the nodes of its two halves."""
    with np.errstate(invalid="ignore", over="ignore"):
        return float(np.linalg.norm(_ON_HALVES @ whole[..., :3] - halves[..., :3], axis=-1).max())
