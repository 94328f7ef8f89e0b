"""Noise-free readings from adaptively integrated paths, apart from the model's fixed grid."""

from collections.abc import Callable, Mapping

import jax
import numpy as np

from bayesorb.arrays import Array
from bayesorb.model.layout import Layout
from bayesorb.model.templates import bind
from bayesorb.model.tracks.track_geometry import as_states, placed_motion
from bayesorb.motion.adaptive import accelerations, solve
from bayesorb.runtime import light_program
from bayesorb.sensors.measurement import Measurement, States, components_of

_BLOCK = 512  # rows measured at a time, so that one compilation serves any track

Paths = Mapping[str, Callable[[np.ndarray], np.ndarray]]  # by body, from times to states (n, 6)


@light_program
def _measure(
    measurement: Measurement, vehicle: States, observer: States | None
) -> tuple[Array, ...]:
    geometry = None if observer is None else measurement.geometry(observer)
    return components_of(measurement(vehicle, geometry))


def measured(measurement: Measurement, vehicle: States, observer: States | None) -> np.ndarray:
    """The readings (n, components) of these states."""
    count, blocks = len(vehicle.t_s), []
    for first in range(0, count, _BLOCK):
        rows = np.minimum(np.arange(first, first + _BLOCK), count - 1)
        bodies = jax.tree.map(lambda x, rows=rows: x[..., rows], (vehicle, observer))
        blocks.append(_measure(measurement, *bodies))
    return np.concatenate(blocks, axis=-1)[:, :count].T


def _motions(
    layout: Layout, values: Mapping[str, float], paths: Paths
) -> dict[tuple[str, str], np.ndarray]:
    """Each propagated body's motion (3, n, 3) on each of its tracks, by (body, track)."""
    motions = {}
    for body, curve in layout.splines.items():
        for track in layout.problem.tracks_of(body):
            t_s = layout.problem.body_times_s(body, track)
            motions[body, track.label] = np.concatenate(curve.derivatives(values, t_s, range(3)))
    for body, template in layout.flights.items():
        flight, tracks = bind(template, values), layout.problem.tracks_of(body)
        times = [layout.problem.body_times_s(body, track) for track in tracks]
        solution = layout.known_solutions.get(body)
        if body in paths:
            solution = paths[body](np.concatenate(times))
        elif solution is None:
            solution = solve(flight, np.concatenate(times))
        if body not in layout.uncertain_flights and body not in paths:
            layout.known_solutions[body] = solution
        parts = np.split(solution, np.cumsum(list(map(len, times)))[:-1])
        for track, t_s, states in zip(tracks, times, parts, strict=True):
            needed = layout.sensors[track.label].measurement.needs_acceleration()
            a_m_s2 = accelerations(flight, t_s, states) if needed else 0 * states[:, 3:]
            motions[body, track.label] = np.array([states[:, :3], states[:, 3:], a_m_s2])
    return motions


def exact_readings(
    layout: Layout, values: Mapping[str, float], paths: Paths | None = None
) -> dict[str, np.ndarray]:
    """What each track would read without noise or free clocks, shape (n, components).

    Bodies in `paths` follow those instead of the model's own.
    """
    problem, motions, readings = layout.problem, _motions(layout, values, paths or {}), {}
    for track in problem.tracks:
        measurement = bind(layout.sensors[track.label].measurement, values)
        t_s = problem.body_times_s(track.vehicle, track)
        own = motions.get((track.vehicle, track.label))
        vehicle = as_states(t_s, placed_motion(problem, track.vehicle, t_s) if own is None else own)
        placed, known = layout.track_geometry(track)
        motion = motions.get((str(track.observer), track.label), placed)
        observer = None if motion is None and not known else as_states(track.times, motion, known)
        readings[track.label] = measured(measurement, vehicle, observer)
    return readings


def exact_residuals(
    layout: Layout, values: Mapping[str, float], paths: Paths | None = None
) -> dict[str, np.ndarray]:
    """Observed minus those readings, as the model takes its residuals."""
    exact, residuals = exact_readings(layout, values, paths), {}
    for track in layout.problem.tracks:
        measurement = layout.sensors[track.label].measurement
        errors = np.column_stack(measurement.residuals(track.readings.T, exact[track.label].T))
        residuals[track.label] = track.row_noise.decorrelated(errors)
    return layout.weighting.without_clocks(residuals)
