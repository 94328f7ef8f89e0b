"""A launch and its tracks, linearised about a nominal path under the priors that a fit has."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.ndimage import median_filter

from bayesorb.inference.launch.first_path import FEWEST_STEPS, states_along
from bayesorb.inference.launch.noise import (
    STEERING_LEVELS_RAD_S,
    THRUST_LEVELS,
    ProcessNoise,
    attack_sds,
)
from bayesorb.inference.launch.path import Path, Scales
from bayesorb.inference.launch.phases import burns_s, last_on_pad_s, with_phases
from bayesorb.inference.launch.prior import LaunchPrior, with_drag
from bayesorb.inference.launch.rows import TrackRows
from bayesorb.inference.launch.smoother import JUMPING
from bayesorb.inference.launch.state_space import linearised_motion
from bayesorb.model.layout import Layout
from bayesorb.model.paths import observer_states
from bayesorb.model.templates import bind, references
from bayesorb.motion import launch
from bayesorb.problem.parts.launch import Launch
from bayesorb.problem.priors import median
from bayesorb.problem.track import Track
from bayesorb.studies import path_readings
from bayesorb.studies.covariance.parts import Linearised, Rows, Source, student_factor, thinned_rows
from bayesorb.studies.nominal import NominalPath
from bayesorb.studies.nominal_launch import as_sensed, correlated_noise, frame_of, on_board

_TREND_STEPS = 9  # a change that outlasts half of these is no jump


def linearised_launch(
    layout: Layout, values: Mapping[str, float], nominal: NominalPath, t_s: np.ndarray
) -> Linearised:
    problem, vehicle = layout.problem, str(layout.problem.launched)
    keys = problem.vehicles[vehicle].launch
    assert keys is not None
    path, scales = _with_phases(nominal, keys, t_s)
    prior = LaunchPrior.of(layout, keys, path, scales)
    path = with_drag(path, prior)
    ends, by_state, by_noise, _, force_partials = linearised_motion(
        path.frame.site, path.states, path.dt_s, path.phases
    )
    noise = ProcessNoise.of(vehicle, path, scales, [], t_s[-1])
    steady = noise.steady.copy()
    for jumps, levels in zip(noise.jumps, _jump_levels(path, ends, scales), strict=True):
        steady[:, :JUMPING] += jumps[np.arange(len(levels)), levels]
    carried = partial(_carried, by_state, by_noise)
    sources = [Source(1.0, carried(prior.root, steady))]
    sources += [
        Source(
            one.prior, carried(np.zeros((launch.STATES, 0)), median(one.prior) ** 2 * one.pattern)
        )
        for one in noise.sizes
    ]
    design = np.concatenate([force_partials[1:, launch.ATTACK], prior.stated.design[:, None]], 1)
    sds = np.array([*[attack_sds(path, scales)] * 2, prior.stated.sds]).T
    rows = [
        Rows(None, path.t_s[1:][used], design[used, slot, None], {}, sds[used, slot, None])
        for slot, used in enumerate(np.isfinite(sds).T)
        if used.any()
    ]
    # A sensor on board is not thinned, since a short burn needs all its rows.
    tracks = [
        track.keeping(thinned_rows(track.times, len(problem.tracks))) if track.observer else track
        for track in problem.tracks
    ]
    times_s = np.unique(np.concatenate([track.times for track in tracks]))
    motion = nominal.motion(times_s)
    for whole, track in zip(problem.tracks, tracks, strict=True):
        own = motion[:, np.searchsorted(times_s, track.times)]
        found = _rows(layout, values, path, nominal, track, own)
        noises = tuple(correlated_noise(layout, values, nominal, whole, found.t_s))
        share = len(track.times) / len(whole.times)
        rows.append(found._replace(sds=found.sds * np.sqrt(share), noises=noises))
    return Linearised(path.t_s, sources, partial(_between, path.t_s), rows, t_s, {})


def _with_phases(nominal: NominalPath, keys: Launch, t_s: np.ndarray) -> tuple[Path, Scales]:
    """As a fit finds them, over the span of `t_s`."""
    step_s = np.ptp(t_s) / (FEWEST_STEPS - 1)
    even_s = t_s[0] + step_s * np.arange(-1, FEWEST_STEPS)
    phases = np.full(FEWEST_STEPS, launch.POWERED)
    path = Path(frame_of(nominal), even_s, phases, _states_at(nominal, even_s), np.zeros(0))
    scales, exact = Scales.of(path), np.zeros(len(even_s))
    pad_s = last_on_pad_s(path, exact, scales) if keys.time is None else keys.time
    path = with_phases(path, burns_s(path, exact, scales), pad_s, keys)
    flying = (nominal.covers(path.t_s) & np.append(False, path.phases != launch.ON_PAD))[:, None]
    states = np.where(flying, _states_at(nominal, path.t_s), path.states)
    states[:, launch.PAD_HEIGHT] = path.states[:, launch.PAD_HEIGHT]
    return replace(path, states=states), scales


def _states_at(nominal: NominalPath, t_s: np.ndarray) -> np.ndarray:
    """The thrust is net of drag, and is that of the steps on both sides of each node."""
    frame = frame_of(nominal)
    fixed_m, fixed_m_s, _ = nominal.own_motion(t_s.clip(*nominal.span_s))
    r_m, v_m_s = frame.local(fixed_m), fixed_m_s @ frame.axes.T
    states = states_along(frame, r_m, v_m_s, np.gradient(v_m_s, t_s, axis=0))
    states[:, launch.PAD_HEIGHT] = on_board(nominal, t_s[:1]).pad_height_m
    return states


def _jump_levels(path: Path, ends: np.ndarray, scales: Scales) -> list[np.ndarray]:
    """Of the thrust and the steering: at each step, that nearest the nominal path's own jump."""

    def sudden(changes: np.ndarray) -> np.ndarray:
        trend = median_filter(changes, (_TREND_STEPS, 1), mode="nearest")
        return np.asarray(np.linalg.norm(changes - trend, axis=1))

    thrust = sudden((path.states[1:] - ends)[:, [launch.THRUST]]) / scales.acceleration_m_s2
    turns_rad_s = np.diff(path.states[:, launch.ATTITUDE], axis=0) / path.dt_s[:, None]
    steering = sudden(np.diff(turns_rad_s, axis=0, prepend=turns_rad_s[:1]))
    return [
        np.abs(jumps[:, None] - levels).argmin(axis=1)
        for jumps, levels in ((thrust, THRUST_LEVELS), (steering, STEERING_LEVELS_RAD_S))
    ]


def _carried(
    by_state: np.ndarray, by_noise: np.ndarray, first_root: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """The states (nodes, states, normals) from a normal for each variance (steps, noises) > 0."""
    steps, noises = np.nonzero(variances)
    states = np.zeros((len(by_state) + 1, launch.STATES, first_root.shape[1] + len(steps)))
    states[0, :, : first_root.shape[1]] = first_root
    fresh = by_noise[steps, :, noises] * np.sqrt(variances[steps, noises])[:, None]
    states[steps + 1, :, first_root.shape[1] + np.arange(len(steps))] = fresh
    for step, transition in enumerate(by_state):
        states[step + 1] += transition @ states[step]
    return states


def _rows(
    layout: Layout,
    values: Mapping[str, float],
    path: Path,
    nominal: NominalPath,
    track: Track,
    motion: np.ndarray,
) -> Rows:
    """Its normal points, each at the node that ends a step."""
    sensor, alone = layout.sensors[track.label], copy.copy(layout)
    # With its own parameters alone, so that the work on a track does not grow with their number.
    alone.parameters = {name: layout.parameters[name] for name in references(sensor.measurement)}
    alone.geometries = {}
    vehicle = as_sensed(nominal, track, 0.0, motion)
    observer = observer_states(alone, track, values)
    exact = path_readings.readings(sensor.measurement, values, vehicle, observer)
    own = np.array([values[name] for name in alone.parameters])
    found = TrackRows(alone, track.model_copy(update={"values": exact}), path).linearised(path, own)
    used, noise = found.weights.any(axis=1), bind(sensor.noise, values)
    sds = np.array(noise.sigma) * student_factor(noise.dof) / found.weights[used]
    of_parameters = dict(zip(alone.parameters, found.of_parameters[used].T.mT, strict=True))
    return Rows(track.observer, path.t_s[1:][used], found.of_states[used], of_parameters, sds)


def _between(nodes_s: np.ndarray, states: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    def at(t_s: np.ndarray) -> np.ndarray:
        before = np.clip(np.searchsorted(nodes_s, t_s) - 1, 0, len(nodes_s) - 2)
        share = ((t_s - nodes_s[before]) / np.diff(nodes_s)[before])[:, None, None]
        return np.asarray((1 - share) * states[before] + share * states[before + 1])

    return at
