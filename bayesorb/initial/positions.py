"""Positions that the readings fix at single times, with no dynamics."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayesorb.initial.triangulation import SightLines, covers, interpolated, intersect
from bayesorb.model.errors.acceleration import stated_acceleration
from bayesorb.model.layout import Layout
from bayesorb.model.paths import observer_states
from bayesorb.model.templates import bind
from bayesorb.problem.priors import median
from bayesorb.reference.constants import LIGHT_M_S

_MOST_EPOCHS = 400
_SAME_EPOCH_S = 1e-6
_FEWEST_SATELLITES = 4  # for a position and a clock
_ITERATIONS = 8  # from the centre of the Earth, about five converge
_MOST_CROSSED = 100  # tracks: the work goes as their square, and so many need no such help
_FEWEST_FIXES = 12  # that pin a path
_NEAR_RADIANS = 100  # of an orbit: a day of a low one, after which its guess is kilometres off


class Positions(NamedTuple):
    """Where a vehicle was, in no particular order."""

    t_s: np.ndarray  # (n,)
    r_m: np.ndarray  # (n, 3)


def is_pinned(layout: Layout, body: str) -> bool:
    """Whether its path can be laid through position fixes, so that no exact model must fit them."""
    problem = layout.problem
    return bool(
        stated_acceleration(layout, body)
        and not layout.flights[body].switches
        and not problem.as_vehicle(body).nongravitational
        and any(
            track.kind == "position" and len(np.unique(track.times)) >= _FEWEST_FIXES
            for track in problem.tracks_of(body)
        )
    )


def near_epochs(layout: Layout) -> Layout:
    """Less the pinned vehicles' fixes of many revolutions later, which a first guess can spare."""
    problem, tracks = layout.problem, []
    for track in problem.tracks:
        if track.kind == "position" and is_pinned(layout, track.vehicle):
            distance_m = np.median(np.linalg.norm(track.readings, axis=1))
            reach_s = _NEAR_RADIANS * np.sqrt(distance_m**3 / median(problem.gravity.gm))
            away_s = np.abs(track.times - problem.epoch_s(track.vehicle))
            near = away_s <= max(reach_s, np.sort(away_s)[:_FEWEST_FIXES][-1])
            track = track if near.all() else track.keeping(near)
        tracks.append(track)
    if all(new is old for new, old in zip(tracks, problem.tracks, strict=True)):
        return layout
    return Layout(problem.replace(tracks=tracks), layout.span_s)


def measured_positions(
    layout: Layout, vehicle: str, lines: list[SightLines], values: Mapping[str, float]
) -> Positions | None:
    """From fixes, crossing sight lines, a sight line with its range, and several ranges at once."""
    found: list[Positions | None] = []
    ranged = []
    for track in layout.problem.tracks:
        if track.vehicle != vehicle or track.relay:
            continue
        measurement = bind(layout.sensors[track.label].measurement, values)
        observer = observer_states(layout, track, values)
        if (fixes := measurement.positions_m(track.readings, observer)) is not None:
            found.append(Positions(track.times, fixes))
        if observer and (ranges := measurement.ranges_m(track.readings, observer)) is not None:
            found += [
                _along(one, track.times, ranges) for one in lines if one.observer == track.observer
            ]
            ranged.append(np.column_stack([track.times, ranges, observer.r_m.T, observer.v_m_s.T]))
    if len(lines) <= _MOST_CROSSED and (crossing := intersect(lines)) is not None:
        found.append(Positions(crossing.t_s, crossing.position_m))
    if any(track.kind == "pseudorange" for track in layout.problem.tracks_of(vehicle)) and ranged:
        found.append(_point_solutions(np.concatenate(ranged)))
    paths = [path for path in found if path is not None and len(path.t_s)]
    if not paths:
        return None
    times, positions = (np.concatenate(parts) for parts in zip(*paths, strict=True))
    return Positions(times, positions) if len(np.unique(times)) >= 3 else None


def _along(lines: SightLines, t_s: np.ndarray, ranges_m: np.ndarray) -> Positions | None:
    if len(lines.t_s) < 2:
        return None
    rows = covers(lines, t_s)
    origin, direction = (
        interpolated(lines.t_s, x, t_s[rows]) for x in (lines.origin_m, lines.direction)
    )
    lengths = np.linalg.norm(direction, axis=1, keepdims=True)
    return Positions(t_s[rows], origin + ranges_m[rows, None] * direction / lengths)


def _point_solutions(rows: np.ndarray) -> Positions:
    """GNSS single-point positioning: Gauss-Newton on the position and the clock at each epoch.

    A row holds a time, a pseudorange and the satellite's state.
    """
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    epochs = [
        x
        for x in np.split(rows, np.flatnonzero(np.diff(rows[:, 0]) > _SAME_EPOCH_S) + 1)
        if len(x) >= _FEWEST_SATELLITES
    ]
    times, positions = [], []
    for epoch in epochs[:: len(epochs) // _MOST_EPOCHS + 1]:
        ranges, state = epoch[:, 1], np.zeros(4)
        sent = epoch[:, 2:5] - epoch[:, 5:] * ranges[:, None] / LIGHT_M_S
        for _ in range(_ITERATIONS):
            lines = state[:3] - sent
            distances = np.linalg.norm(lines, axis=1)
            slopes = np.column_stack([lines / distances[:, None], np.ones(len(epoch))])
            state += np.linalg.lstsq(slopes, ranges - distances - state[3])[0]
        times.append(epoch[0, 0])
        positions.append(state[:3])
    return Positions(np.array(times), np.reshape(positions, (-1, 3)))
