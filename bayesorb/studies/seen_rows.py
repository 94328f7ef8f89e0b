"""The rows of a problem that a simulation keeps."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from bayesorb.errors import InputError
from bayesorb.model.layout import Layout
from bayesorb.problem.problem import Problem
from bayesorb.studies.candidates import patterns_of, with_rows
from bayesorb.studies.departures import Departures
from bayesorb.studies.nominal import NominalPath
from bayesorb.studies.sight import Sight


def seen_rows(
    layout: Layout, values: Mapping[str, float], paths: Mapping[str, NominalPath]
) -> Problem:
    """The problem itself, unless some rows cannot be taken. Its epochs stay where they were."""
    problem, kept = layout.problem, dict[str, np.ndarray]()
    limited = {n for n, one in problem.observers.items() if one.mask is not None or one.light}
    for vehicle in problem.vehicles:
        tracks, path = [t for t in problem.tracks if t.vehicle == vehicle], paths.get(vehicle)
        kept |= {track.label: path.covers(track.times) for track in tracks if path}
        watched = [
            t
            for t in patterns_of(problem)
            if t.vehicle == vehicle and (path or t.observer in limited)
        ]
        if watched:
            states = partial(Departures(paths=dict(paths)).states, layout, values, vehicle)
            sight = Sight(problem, values, partial(_positions, states, path))
            for track in watched:
                kept[track.label] = kept.get(track.label, True) & (sight.of(track).hidden_by == "")
        if tracks and not any(kept.get(track.label, np.ones(1)).any() for track in tracks):
            raise InputError(
                f"no observer can see {vehicle!r}; check each one's place, `mask` and `light`, "
                "and the tracks' times"
            )
    if all(rows.all() for rows in kept.values()):
        return problem
    vehicles = {n: own.replace(epoch=problem.epoch_s(n)) for n, own in problem.vehicles.items()}
    return with_rows(problem.replace(vehicles=vehicles), kept)


def _positions(
    states: Callable[[np.ndarray], np.ndarray], path: NominalPath | None, t_s: np.ndarray
) -> np.ndarray:
    return states(t_s if path is None else t_s.clip(*path.span_s))[:, :3]
