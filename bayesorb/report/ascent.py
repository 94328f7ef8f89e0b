"""Height, speed and distance downrange: what people ask of an ascent or a landing."""

from typing import NamedTuple

import numpy as np

from bayesorb.model.environment import Environment
from bayesorb.posterior.record import Record
from bayesorb.posterior.trajectory import STATE_COLUMNS
from bayesorb.problem.priors import median
from bayesorb.problem.problem import Problem
from bayesorb.reference.elements import state_to_elements

_LANDED = 0.1  # a path that ends below this share of its first height is a landing


class OverGround(NamedTuple):
    """Each is (draws, times)."""

    height_m: np.ndarray  # above the reference surface
    speed_m_s: np.ndarray  # relative to the turning body
    distance_m: np.ndarray  # along the surface, from below the first point or to below the last
    landing: bool


def is_ascent(record: Record, vehicle: str) -> bool:
    """Whether it is powered or falling, and goes less than half way round a planet or moon."""
    gravity, part = record.problem.gravity, record.problem.vehicles[vehicle]
    if gravity.body == "sun":
        return False
    states = np.column_stack([record.table(vehicle)[column] for column in STATE_COLUMNS])
    if _angles(states[:-1, :3], states[1:, :3]).sum() >= np.pi:
        return False
    if part.thrust or part.spline or part.launch:
        return True
    # With several modes, the table's mean is no orbit.
    elements = state_to_elements(states[0], median(gravity.gm), gravity.pole)
    return len(record.modes) == 1 and bool(elements["periapsis"] < gravity.radius)


def over_ground(problem: Problem, t_s: np.ndarray, states: np.ndarray) -> OverGround:
    """Of states (draws, times, 6). Each draw's distance counts from its own start or end."""
    where, radius_m = Environment.of(problem), problem.gravity.radius
    r, v = states[..., :3], states[..., 3:]
    latitude, longitude, height_m = where.places(t_s, r, radius_m)
    spin = where.shape(radius_m)[2] * where.to_fixed(t_s)[:, 2]
    speed_m_s = np.linalg.norm(v - np.cross(spin, r), axis=-1).round(6)  # so rest is 0
    first_m, last_m = height_m.mean(axis=0)[[0, -1]]
    landing = bool(first_m > 0 and last_m < _LANDED * first_m and first_m > 0.5 * height_m.max())
    below = _on_surface(np.radians(latitude), np.radians(longitude), *where.shape(radius_m)[:2])
    end = below[:, [-1 if landing else 0]]
    local_m = (np.linalg.norm(below, axis=-1) + np.linalg.norm(end, axis=-1)) / 2
    return OverGround(height_m, speed_m_s, local_m * _angles(below, end), landing)


def _on_surface(
    latitude: np.ndarray, longitude: np.ndarray, radius_m: float, flattening: float
) -> np.ndarray:
    import erfa

    return np.asarray(erfa.gd2gce(radius_m, flattening, longitude, latitude, 0.0))


def _angles(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.asarray(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), np.sum(a * b, axis=-1)))
