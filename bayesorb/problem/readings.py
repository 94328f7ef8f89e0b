"""Noise-free readings from adaptively integrated paths, apart from the model's fixed grid."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesorb.motion.adaptive import solve
from bayesorb.problem.layout import Layout, bind
from bayesorb.runtime import Program
from bayesorb.sensors.measurement import Measurement, States, components_of

_BLOCK = 512  # rows measured at a time, so that one compilation serves any track


@Program
def _measure(measurement: Measurement, vehicle: States, observer: States | None) -> Any:
    geometry = None if observer is None else measurement.geometry(observer)
    return components_of(measurement(vehicle, geometry))


def exact_states(layout: Layout, values: Mapping[str, float]) -> dict[tuple[str, str], np.ndarray]:
    """States (n, 6) of each body at the times of each of its tracks, by (body, track)."""
    states: dict[tuple[str, str], np.ndarray] = {}
    for body, flight in layout.flights.items():
        tracks = layout.problem.tracks_of(body)
        solution = solve(bind(flight, values), layout.problem.times_s(body))
        parts = np.split(solution, np.cumsum([len(track.times) for track in tracks])[:-1])
        states |= {(body, track.label): part for track, part in zip(tracks, parts, strict=True)}
    return states


def exact_readings(layout: Layout, values: Mapping[str, float]) -> dict[str, np.ndarray]:
    """What each track would read without noise, shape (n, components)."""
    states = exact_states(layout, values)
    readings = {}
    for track in layout.problem.tracks:
        measurement = bind(layout.sensors[track.label].measurement, values)
        paths = [states.get((str(body), track.label)) for body in (track.vehicle, track.observer)]
        count, blocks = len(track.times), []
        for first in range(0, count, _BLOCK):
            rows = np.minimum(np.arange(first, first + _BLOCK), count - 1)
            bodies = [
                None if path is None else States(track.times[rows], *np.split(path[rows].T, 2))
                for path in paths
            ]
            blocks.append(_measure(measurement, *bodies))
        readings[track.label] = np.concatenate(blocks, axis=-1)[:, :count].T
    return readings
