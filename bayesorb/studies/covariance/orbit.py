"""A vehicle under forces, or on a spline, linearised with its tracks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from scipy.interpolate import CubicHermiteSpline

from bayesorb.arrays import Array, Scalar
from bayesorb.model.batch import Batch, grouped, structure
from bayesorb.model.errors.acceleration import Acceleration, accelerations
from bayesorb.model.errors.correlated_noise import IN_SIGMAS, correlated_noises
from bayesorb.model.errors.process import Process, transition
from bayesorb.model.errors.response import Response
from bayesorb.model.layout import Layout
from bayesorb.model.linear_flight import LinearFlight
from bayesorb.model.paths import body_states, observer_states
from bayesorb.model.priors.constraints import Constraint
from bayesorb.model.templates import bind, references
from bayesorb.model.tracks.track_geometry import as_states
from bayesorb.motion.forces.force import Flight
from bayesorb.problem.priors import median
from bayesorb.problem.track import Track
from bayesorb.runtime import light_program
from bayesorb.studies import path_readings
from bayesorb.studies.covariance.parts import (
    Linearised,
    Noise,
    Rows,
    Source,
    prior_sds,
    student_factor,
    thinned_rows,
)

Motion = Callable[[np.ndarray], np.ndarray]  # from times to position, velocity and acceleration

# Of central differences, in the prior's sds. A state's default prior is wider than its orbit.
_STEP, _DEFAULT_STATE_STEP = 1e-4, 1e-7
_SAME_EPOCH_DECIMALS = 6
# Limits on the work of a long arc: an acceleration's steps, its normals, and the path's nodes.
_MOST_STEPS, _MOST_NORMALS, _MOST_NODES = 400, 900, 2500


def linearised_orbit(
    layout: Layout, vehicle: str, values: Mapping[str, float], motion: Motion, t_s: np.ndarray
) -> Linearised:
    """The rows are linearised about `motion`, and the dynamics about the flight of `values`."""
    problem, noises = layout.problem, correlated_noises(layout.problem)
    kept = {track.label: _kept_rows(layout, track) for track in problem.tracks}
    thin = Layout(
        problem.replace(tracks=[track.keeping(kept[track.label]) for track in problem.tracks]),
        layout.span_s,
    )
    times_s = np.unique(np.r_[t_s, thin.problem.times_s(vehicle)])
    nominal, moves, found = motion(times_s), _sensitivities(layout, vehicle, values, times_s), []
    for whole, track in zip(problem.tracks, thin.problem.tracks, strict=True):
        sensor, own_s = layout.sensors[track.label], thin.problem.body_times_s(vehicle, track)
        at, observer = np.searchsorted(times_s, own_s), observer_states(thin, track, values)
        own = path_readings.partials(
            sensor.measurement, values, as_states(own_s, nominal[:, at]), observer
        )
        of_parameters = dict(own.of_parameters)
        for of_body, body_moves in (
            (own.of_vehicle, {name: move[at] for name, move in moves.items()}),
            (own.of_observer, _sensitivities(layout, track.observer, values, track.times)),
        ):
            for name, move in body_moves.items():
                through_path = np.einsum("rcs,rs->rc", of_body, move)
                of_parameters[name] = of_parameters.get(name, 0.0) + through_path
        noise = bind(sensor.noise, values)
        sigmas = np.tile(noise.sigma, (len(at), 1)) * track.row_noise.independent_sigmas
        weights = np.mean(layout.weighting.weights[track.label]) * len(whole.times) / len(at)
        sds = sigmas * student_factor(noise.dof) / np.sqrt(max(weights, np.finfo(float).eps))
        correlated = _noises(noises.get(track.label), sigmas)
        rows = Rows(track.observer, own_s, own.of_vehicle, of_parameters, sds, correlated)
        found.append(_decorrelated(rows, track))
    found = _without_clocks(found, [problem.has_free_clock(track) for track in problem.tracks])
    nodes_s, sources = _sources(layout, vehicle, values, times_s)
    positions = {name: move[np.searchsorted(times_s, t_s), :3] for name, move in moves.items()}
    found += _constraints(layout, values, t_s[0])
    return Linearised(nodes_s, sources, partial(_between, nodes_s), found, t_s, positions)


def _kept_rows(layout: Layout, track: Track) -> np.ndarray:
    """A receiver's tracks keep the same epochs, which share its clock."""
    problem = layout.problem
    if not problem.has_free_clock(track):
        return thinned_rows(track.times, len(problem.tracks))
    epochs_s = np.unique(problem.times_s(track.vehicle).round(_SAME_EPOCH_DECIMALS))
    kept = np.isin(track.times.round(_SAME_EPOCH_DECIMALS), epochs_s[thinned_rows(epochs_s, 1)])
    return np.flatnonzero(kept) if kept.any() else np.zeros(1, int)


def _sensitivities(
    layout: Layout, body: str | None, values: Mapping[str, float], t_s: np.ndarray
) -> dict[str, np.ndarray]:
    """Of a body's states (times, 6), in each of its parameters."""
    if not (names := layout.parameters_of(body)):
        return {}
    sds, own = prior_sds(layout, values), [layout.parameters[name] for name in names]
    shares = [_DEFAULT_STATE_STEP if p.default and p.role == "state" else _STEP for p in own]
    steps = np.array([sds[name] for name in names]) * shares
    table = np.vstack([np.diag(steps), -np.diag(steps)]) + [values[name] for name in names]
    states = body_states(layout, str(body), dict(zip(names, table.T, strict=True)), t_s)
    ahead, behind = np.split(states, 2)
    return dict(zip(names, (ahead - behind) / (2 * steps[:, None, None]), strict=True))


def _noises(process: Process | None, sigmas: np.ndarray) -> tuple[Noise, ...]:
    if process is None:
        return ()
    gains = sigmas if process.unit == IN_SIGMAS else np.ones_like(sigmas)
    diagonal = gains[..., None] * np.eye(process.series)
    return (Noise(process.size, median(process.time_scale), diagonal),)


def _decorrelated(rows: Rows, track: Track) -> Rows:
    of_states = [track.row_noise.decorrelated(own) for own in np.moveaxis(rows.of_states, -1, 0)]
    of_parameters = {n: track.row_noise.decorrelated(own) for n, own in rows.of_parameters.items()}
    return rows._replace(of_states=np.stack(of_states, axis=-1), of_parameters=of_parameters)


def _without_clocks(found: list[Rows], free: list[bool]) -> list[Rows]:
    """A free clock takes up the mean, at each epoch, of all the satellites that are heard."""
    heard = [rows for rows, is_free in zip(found, free, strict=True) if is_free]
    if not heard:
        return found
    t_s = np.concatenate([rows.t_s for rows in heard]).round(_SAME_EPOCH_DECIMALS)
    _, epochs, counts = np.unique(t_s, return_inverse=True, return_counts=True)

    def centred(parts: list[np.ndarray]) -> list[np.ndarray]:
        whole = np.concatenate(parts)
        sums = np.zeros((len(counts), *whole.shape[1:]))
        np.add.at(sums, epochs, whole)
        ends = np.cumsum([len(part) for part in parts])[:-1]
        return np.split(whole - (sums.T / counts).T[epochs], ends)

    shared = set.intersection(*(set(rows.of_parameters) for rows in heard))
    columns = {name: centred([rows.of_parameters[name] for rows in heard]) for name in shared}
    return [rows for rows, is_free in zip(found, free, strict=True) if not is_free] + [
        rows._replace(
            of_states=of_states,
            of_parameters=rows.of_parameters | {name: own[n] for name, own in columns.items()},
        )
        for n, (rows, of_states) in enumerate(
            zip(heard, centred([rows.of_states for rows in heard]), strict=True)
        )
    ]


class _Smooth(eqx.Module):
    """A spline's prior on one span, at a known level of roughness."""

    roughness: Any
    level: Scalar

    def __call__(self) -> Array:
        return jnp.asarray(self.roughness.point()[0] / self.level)


@light_program
def _violation_partials(batch: Batch[Constraint], values: Array) -> jax.Array:
    found: jax.Array = jax.jacfwd(lambda at: jax.vmap(lambda one: one())(batch.bind(at)))(values)
    return found


def _constraints(layout: Layout, values: Mapping[str, float], t_s: float) -> list[Rows]:
    """The priors that tie parameters together, each component as a row at any one time."""
    modules = [module for condition in layout.constraints for module in condition.modules]
    for sensor in (one for curve in layout.splines.values() for one in curve.roughness):
        modules.append(_Smooth(sensor.measurement, bind(sensor.noise, values).sigma[0]))
    found = []
    for group in grouped((structure(one), one) for one in modules if references(one)):
        places = {name: place for place, name in enumerate(dict.fromkeys(references(group)))}
        own = np.array([values[name] for name in places])
        columns = _violation_partials(Batch.of(group, places), own).reshape(-1, 1, len(places))
        of_parameters = dict(zip(places, columns.T.mT, strict=True))
        ones = np.ones((len(columns), 1))
        found.append(Rows(None, t_s * ones[:, 0], np.zeros((*ones.shape, 6)), of_parameters, ones))
    return found


@dataclass(frozen=True)
class _Modes:
    """A `Forcing` whose draws are a square root of the process's covariance, series by series."""

    process: Acceleration
    steps_s: tuple[float, float]
    root: np.ndarray  # (steps, 2, modes): the values as each step begins and ends

    @classmethod
    def of(cls, process: Acceleration, first_s: float, last_s: float) -> "_Modes":
        """At the median size and time scale. The modes that change the velocity most are kept."""
        count = int(np.clip(np.ceil((last_s - first_s) / process.step_s), 1, _MOST_STEPS))
        step_s, order = max(last_s - first_s, process.step_s) / count, process.order
        matrix, noise = transition(process.kernel, np.array(step_s / median(process.time_scale)))
        state = np.eye(order, order + count * len(noise))
        root = np.zeros((count, 2, state.shape[1]))
        for step in range(count):
            moved = matrix @ state
            moved[:, order + step * len(noise) : order + (step + 1) * len(noise)] = noise
            root[step], state = moved[:2], moved[2:]
        speeds = np.cumsum(root.reshape(2 * count, -1), axis=0)
        modes = np.linalg.svd(speeds, full_matrices=False)[2][: _MOST_NORMALS // process.series]
        return cls(process, (first_s, step_s), median(process.size) * root @ modes.T)

    def window_s(self, flight: Flight) -> tuple[float, float]:
        return self.process.window_s(flight)

    def components(self, flight: Flight, t_s: np.ndarray, states: np.ndarray) -> np.ndarray:
        return self.process.components(flight, t_s, states)

    def ends(self, step: int) -> np.ndarray:
        own = self.root[np.clip(step, 0, len(self.root) - 1)]
        return np.asarray(np.kron(own[..., None], np.eye(self.process.series)))


def _sources(
    layout: Layout, vehicle: str, values: Mapping[str, float], t_s: np.ndarray
) -> tuple[np.ndarray, list[Source]]:
    """The unmodelled accelerations, on nodes that cover `t_s`."""
    processes, epoch_s = accelerations(layout, vehicle, values), layout.problem.epoch_s(vehicle)
    first_s, last_s = t_s.min(), max(t_s.max(), t_s.min() + 1.0)
    step_s = min((process.step_s for process in processes), default=np.inf)
    count = int(np.clip(np.ceil(2 * (last_s - first_s) / step_s), 1, _MOST_NODES))
    nodes_s, sources = np.linspace(first_s, last_s, count + 1), []
    if not processes:
        return nodes_s, []
    reach_s = np.r_[epoch_s, nodes_s]
    linear = LinearFlight.of(layout.covering(reach_s).rough, vehicle, values, reach_s)
    for process in processes:
        window_s = np.clip(process.window_s(linear.flight), reach_s.min(), reach_s.max())
        modes = _Modes.of(process, *window_s)
        normals = modes.root.shape[-1] * process.series
        moves = Response(linear, epoch_s, [modes], nodes_s).displacements(normals)
        sources.append(Source(process.size, np.moveaxis(moves, 0, -1)))
    return nodes_s, sources


def _between(nodes_s: np.ndarray, states: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    curve = CubicHermiteSpline(nodes_s, states[:, :3], states[:, 3:])
    return lambda t_s: np.concatenate([curve(t_s), curve(t_s, 1)], axis=1)
