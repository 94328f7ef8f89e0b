"""What is known of a launch before any row: its first state, and what its keys state."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayesorb.inference.launch.first_path import NO_DRAG
from bayesorb.inference.launch.path import Path, Scales
from bayesorb.model.layout import Layout
from bayesorb.motion import launch
from bayesorb.motion.launch import COASTING, ON_PAD, POWERED
from bayesorb.problem.kinds import ON_BOARD
from bayesorb.problem.parts.launch import Launch
from bayesorb.problem.problem import Problem
from bayesorb.reference import geodesy

# Each is an sd.
_ANYWHERE_M, _ANY_M_S = 3e3, 1e3  # about a rough path: too wide to tell anything
_STATED_PLACE_M = 30.0  # which allows for a height above sea level
_ASSUMED_M = 0.1  # of a place that no track could tell
_UNSEEN_PAD_M = 700.0  # of its height, about the observers' or else about `_USUAL_PAD_M`
_USUAL_PAD_M = 500.0
_TILT, _TILT_IN_FLIGHT, _TURN_RAD_S = 0.1, 0.5, 0.01
_WIND_M_S = 8.0
_HELD = 0.1  # of their priors' sds: the carried sensors' biases, until the phases are known
# The speed that drag takes during the burns is much the same for Saturn V and a student's rocket.
_DRAG_LOSS_M_S, _LOG_DRAG = 40.0, 1.0
_DRAG_COEFFICIENT, _LOG_DRAG_COEFFICIENT = 0.5, 0.4
_MOST_DRAG_M2_KG = 0.02  # B of a very light model
_NO_THRUST = 1e-4  # of the typical thrust, where a coast begins
_COURSE, _COURSE_M = 0.05, 50.0  # off a stated course: a share of the range, and more
_MOTOR = 0.1  # of its peak, at each of a few times
_STATED_ROWS = 8  # that stand for a course, or for a motor's curve


class Stated(NamedTuple):
    """Priors on later states, as one row at most for each step: design x = value, to `sds`."""

    design: np.ndarray  # (steps, states)
    values: np.ndarray
    sds: np.ndarray  # infinite where there is no row


@dataclass(frozen=True)
class LaunchPrior:
    mean: np.ndarray  # of the first node's state, and then of the biases' scores
    root: np.ndarray  # of their covariance
    stated: Stated

    @classmethod
    def provisional(cls, layout: Layout, path: Path, scales: Scales) -> "LaunchPrior":
        """For a path with no phases yet: it may start anyhow, and its thrust is net of drag."""
        mean, sds = _in_flight(path, scales)
        sds[launch.PAD_HEIGHT] = _ANYWHERE_M if sees_height(layout.problem) else _ASSUMED_M
        mean[launch.LOG_DRAG], sds[launch.LOG_DRAG] = NO_DRAG, 0.0
        carried = {track.label for track in layout.problem.tracks if track.kind_name in ON_BOARD}
        carried |= layout.problem.vehicles.keys()
        held = [
            _HELD if one.owner in carried and one.key != "d_port" else 1.0
            for one in layout.parameters.values()
        ]
        root = _in_plane(path, np.diag(np.append(sds, held)))
        return cls(np.append(mean, path.scores), root, _no_rows(path))

    @classmethod
    def of(cls, layout: Layout, keys: Launch, path: Path, scales: Scales) -> "LaunchPrior":
        problem = layout.problem
        mean, sds = _in_flight(path, scales)
        mean[launch.PAD_HEIGHT], sds[launch.PAD_HEIGHT] = _pad_height_m(problem, keys, path)
        mean[launch.LOG_DRAG], sds[launch.LOG_DRAG] = _log_drag(keys, path)
        root = np.diag(np.append(sds, np.ones(len(path.scores))))
        if path.phases[0] == ON_PAD:
            _on_pad(mean, root, problem, keys, path)
        mean = np.append(mean, np.zeros(len(path.scores)))
        return cls(mean, _in_plane(path, root), _stated(keys, path, scales))


def with_drag(path: Path, prior: LaunchPrior) -> Path:
    """The same motion, from a path whose thrust was net of drag."""
    states = path.states.copy()
    states[:, launch.LOG_DRAG] = prior.mean[launch.LOG_DRAG]
    thrust_m_s2 = states[:, launch.THRUST] + np.exp(states[:, launch.LOG_DRAG]) * path.flows_pa
    thrust_m_s2[1:] *= path.phases != COASTING
    states[:, launch.THRUST] = states[:, launch.MEAN_THRUST] = thrust_m_s2
    return replace(path, states=states)


def sees_place(problem: Problem) -> bool:
    return any(t.kind_name not in (*ON_BOARD, "altitude", "speed") for t in problem.tracks)


def sees_height(problem: Problem) -> bool:
    """Above the ellipsoid or the sea."""
    blind = ("acceleration", "speed", "ground_position")
    return any(t.kind_name not in blind and t.height_above != "pad" for t in problem.tracks)


def _in_flight(path: Path, scales: Scales) -> tuple[np.ndarray, np.ndarray]:
    mean, sds = path.states[0].copy(), np.zeros(launch.STATES)
    sds[launch.POSITION], sds[launch.VELOCITY] = _ANYWHERE_M, _ANY_M_S
    sds[launch.THRUST], sds[launch.ATTITUDE] = scales.acceleration_m_s2, _TILT_IN_FLIGHT
    for place, sd in (
        (launch.THROTTLE_RATE, scales.acceleration_m_s2 / scales.burn_s),
        (launch.TURN_RATE, _TURN_RAD_S),
        (launch.EXHAUST, 1.0),
        (launch.WIND, _WIND_M_S),
    ):
        mean[place], sds[place] = 0.0, sd
    if path.frame.course is not None:  # nothing sees these, so the rough path's values stand
        sds[:2] = _ASSUMED_M
    if path.frame.blind:
        for place in (slice(3, 5), launch.ATTITUDE, launch.TURN_RATE, launch.WIND):
            sds[place] = 0.0
    return mean, sds


def _on_pad(mean: np.ndarray, root: np.ndarray, problem: Problem, keys: Launch, path: Path) -> None:
    """At rest, upright, and held up by the ground."""
    site, sds = path.frame.site, np.diagonal(root).copy()
    mean[2], sds[2] = mean[launch.PAD_HEIGHT], 0.0
    sds[:2] = _ANYWHERE_M if sees_place(problem) else _ASSUMED_M
    if keys.pad.latitude is not None or not sees_place(problem):
        mean[:2], sds[:2] = 0.0, min(sds[0], _STATED_PLACE_M)
    mean[launch.VELOCITY], sds[launch.VELOCITY] = 0.0, 0.0
    mean[launch.THRUST], sds[launch.THRUST] = launch.weight_m_s2(site, mean[launch.POSITION]), 0.0
    if not path.frame.blind:
        mean[launch.ATTITUDE], sds[launch.ATTITUDE] = 0.0, _TILT
    np.fill_diagonal(root, sds)
    root[2, launch.PAD_HEIGHT] = sds[launch.PAD_HEIGHT]


def _in_plane(path: Path, root: np.ndarray) -> np.ndarray:
    across = np.asarray(path.frame.site.across)
    root[launch.VELOCITY] -= np.outer(across, across @ root[launch.VELOCITY])
    return root


def _pad_height_m(problem: Problem, keys: Launch, path: Path) -> tuple[float, float]:
    if keys.pad.height is not None:
        return keys.pad.height, _STATED_PLACE_M if sees_height(problem) else _ASSUMED_M
    if not sees_height(problem):
        return 0.0, _ASSUMED_M
    if path.phases[0] == ON_PAD:
        return path.states[0, launch.PAD_HEIGHT], _ANYWHERE_M
    stations = filter(None, map(problem.station_of, problem.observers))
    heights_m = [float(geodesy.geodetic(one.place_m())[2]) for one in stations] or [_USUAL_PAD_M]
    return float(np.median(heights_m)), _UNSEEN_PAD_M


def _log_drag(keys: Launch, path: Path) -> tuple[float, float]:
    if keys.mass and keys.area:
        return np.log(_DRAG_COEFFICIENT * keys.area / (2 * keys.mass)), _LOG_DRAG_COEFFICIENT
    usual_m2_kg = _DRAG_LOSS_M_S / max(path.flows_pa[1:] @ (path.dt_s * path.powered), 1e-9)
    return np.log(min(usual_m2_kg, _MOST_DRAG_M2_KG)), _LOG_DRAG


def _no_rows(path: Path) -> Stated:
    count = len(path.phases)
    return Stated(np.zeros((count, launch.STATES)), np.zeros(count), np.full(count, np.inf))


def _stated(keys: Launch, path: Path, scales: Scales) -> Stated:
    """A later row takes the place of an earlier one in the same step."""
    design, values, sds = rows = _no_rows(path)
    flying = np.flatnonzero(path.phases != ON_PAD)
    if keys.course is not None and path.frame.course is None:
        steps = flying[np.linspace(0, len(flying) - 1, _STATED_ROWS + 1)[1:].astype(int)]
        across = [np.cos(keys.course), -np.sin(keys.course)]
        ranges_m = np.linalg.norm(path.states[steps + 1, :2] - path.states[0, :2], axis=1)
        design[steps, :2], values[steps] = across, path.states[0, :2] @ across
        sds[steps] = np.sqrt(_STATED_ROWS) * (_COURSE * ranges_m + _COURSE_M)
    if keys.motor and keys.mass and path.phases[0] == ON_PAD:
        lit_s = path.t_s[np.argmax(path.speeds_m_s > 0.01 * path.speeds_m_s.max())]
        t_s = keys.motor.times[-1] * (np.arange(_STATED_ROWS) + 0.5) / _STATED_ROWS
        curve = keys.motor.acceleration_m_s2(t_s, keys.mass)
        # Where the curve is steep, a small error in the time of ignition would be a large one.
        slopes = np.abs(keys.motor.acceleration_m_s2(t_s + 0.05 * t_s[-1], keys.mass) - curve)
        steps = np.minimum(np.searchsorted(path.t_s, lit_s + t_s) - 1, len(values) - 1)
        design[steps] = np.eye(launch.STATES)[launch.THRUST]
        values[steps], sds[steps] = curve, _MOTOR * curve.max() + slopes
    ends = np.flatnonzero((path.phases[:-1] == POWERED) & (path.phases[1:] == COASTING))
    design[ends], values[ends] = np.eye(launch.STATES)[launch.THRUST], 0.0
    sds[ends] = _NO_THRUST * scales.acceleration_m_s2
    return rows
