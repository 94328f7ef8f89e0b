"""A launch's rows, linearised about a path and averaged over each step as normal points."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from bayesorb.arrays import Array
from bayesorb.inference.launch.path import Path
from bayesorb.model.batch import Batch
from bayesorb.model.environment import Environment
from bayesorb.model.layout import Layout
from bayesorb.model.paths import observer_states
from bayesorb.model.templates import bind, references
from bayesorb.motion import launch
from bayesorb.motion.launch import Site
from bayesorb.problem.track import Track
from bayesorb.runtime import Program, light_program
from bayesorb.sensors.measurement import Measurement, States, components_of
from bayesorb.sensors.on_board import OnBoard

_ROWS_ROUNDED_TO = 512  # so that tracks of like length share a compilation
_ON_NODE_S = 1e-9  # a row this near a node belongs to the step that ends there
_FEWEST_DIFFERENCES = 4  # between a step's rows, which then show their own scatter
_USUAL_SCATTER = 2.0  # in medians of that: chance seldom gives more


class Linearised(NamedTuple):
    """A track's normal points. Each is linear in the state at the end of its step."""

    residuals: np.ndarray  # (steps, components)
    of_states: np.ndarray  # (steps, components, states): the prediction's partial derivatives
    of_parameters: np.ndarray  # (steps, components, parameters)
    weights: np.ndarray  # (steps, components): one over the sd, were the noise level 1
    least_scales: np.ndarray  # (steps, components): of that sd, by the scatter within the step
    row_residuals: np.ndarray  # (rows, components)
    row_steps: np.ndarray


class _Given(NamedTuple):
    """What no path changes, with the rows on the last axis."""

    t_s: Array
    observed: tuple[Array, ...]
    observer: States | None
    to_inertial: Array  # (3, 3, rows), from the local axes
    from_pad: Array  # 1 if heights count from the pad


class _Nodes(NamedTuple):
    """For each row, the step that holds it."""

    states: Array
    t_s: Array
    dt_s: Array
    phases: Array


class TrackRows:
    def __init__(self, layout: Layout, track: Track, path: Path) -> None:
        self.track, self._template = track, layout.sensors[track.label].measurement
        self._names = list(layout.parameters)
        own_names = list(dict.fromkeys(references(self._template)))
        self._places = [self._names.index(name) for name in own_names]
        self._batch = Batch.of([self._template], {n: i for i, n in enumerate(own_names)})
        count = -(-len(track.times) // _ROWS_ROUNDED_TO) * _ROWS_ROUNDED_TO
        self._padded = rows = np.minimum(np.arange(count), len(track.times) - 1)
        to_local = path.frame.axes @ Environment.of(layout.problem).to_fixed(track.times)
        observer = observer_states(layout, track, layout.medians())
        from_pad = np.full(len(track.times), float(track.height_above == "pad"))
        given = _Given(track.times, tuple(track.readings.T), observer, to_local.T, from_pad)
        self._given: _Given = jax.tree.map(lambda leaf: np.asarray(leaf)[..., rows], given)
        own = track.row_noise.independent_sigmas
        self._precisions = np.broadcast_to(track.share / own**2, track.readings.shape)

    def prepare(self, path: Path, values: np.ndarray) -> None:
        """Start compiling `linearised`."""
        _linearised.prepare(*self._arguments(path, values))

    def linearised(self, path: Path, values: np.ndarray) -> Linearised:
        """`values` are those of all the problem's parameters."""
        steps = self._steps(path, values)
        found = _linearised(*self._arguments(path, values))
        residuals, of_states, of_values = (own[: len(steps)] for own in found)
        totals, shares = self._weights(path, steps)
        of_own = _sums(shares[..., None] * of_values[..., :-1], steps, len(totals))
        return Linearised(
            _sums(shares * residuals, steps, len(totals)),
            -_sums(shares[..., None] * of_states, steps, len(totals)),
            -of_own @ np.eye(len(values))[self._places],
            np.sqrt(totals),
            _least_scales(residuals * np.sqrt(self._precisions), steps, len(totals)),
            residuals,
            steps,
        )

    def vehicle_states(self, path: Path, values: np.ndarray) -> States:
        """At the rows, as the track's measurement takes them."""
        given = self._given._replace(observed=(), observer=None)
        nodes, count = self._nodes(path, self._steps(path, values)), len(self.track.times)
        padded = _vehicle_alone(given, path.frame.site, nodes, self._clock_s(values))
        states: States = jax.tree.map(lambda leaf: leaf[..., :count], padded)
        return states

    def normal_points(self, path: Path, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """From (rows, components) to (steps, components)."""
        steps = self._steps(path, values)
        totals, shares = self._weights(path, steps)
        return _sums(shares * rows, steps, len(totals))

    def _arguments(self, path: Path, values: np.ndarray) -> tuple[object, ...]:
        # XLA cannot gather from an empty vector, which a track with no unknown bias would have.
        nodes, own = self._nodes(path, self._steps(path, values)), np.r_[values[self._places], 0]
        return self._batch, self._given, path.frame.site, nodes, own

    def _clock_s(self, values: np.ndarray) -> float:
        return float(_clock_s(bind(self._template, dict(zip(self._names, values, strict=True)))))

    def _steps(self, path: Path, values: np.ndarray) -> np.ndarray:
        t_s = self.track.times + self._clock_s(values) - _ON_NODE_S
        return np.asarray(np.clip(np.searchsorted(path.t_s, t_s) - 1, 0, len(path.phases) - 1))

    def _nodes(self, path: Path, steps: np.ndarray) -> _Nodes:
        at = steps[self._padded]
        return _Nodes(path.states[at + 1], path.t_s[at + 1], path.dt_s[at], path.phases[at])

    def _weights(self, path: Path, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each step's total precision, and each row's share of that."""
        totals = _sums(self._precisions, steps, len(path.phases))
        return totals, self._precisions / totals[steps]


def _least_scales(rows: np.ndarray, steps: np.ndarray, count: int) -> np.ndarray:
    """Of each normal point's noise: 1, unless its own rows scatter more than is usual.

    That is so at an ignition, which no two sensors see alike. Were such points left to be outliers,
    the posterior would have a mode for each choice of them.
    """
    within = np.diff(steps) == 0
    differences = np.bincount(steps[1:][within], minlength=count)
    dense, factors = differences >= _FEWEST_DIFFERENCES, np.ones((count, rows.shape[1]))
    if dense.any():
        squares = _sums(np.diff(rows, axis=0)[within] ** 2, steps[1:][within], count)[dense]
        variances = squares / differences[dense, None]
        usual = _USUAL_SCATTER**2 * np.median(variances, axis=0)
        factors[dense] = np.maximum(variances / np.where(usual > 0, usual, np.inf), 1)
    return np.sqrt(factors)


def _sums(rows: np.ndarray, steps: np.ndarray, count: int) -> np.ndarray:
    totals = np.zeros((count, *rows.shape[1:]))
    np.add.at(totals, steps, rows)
    return totals


def _clock_s(measurement: Measurement) -> Any:
    offset_s = getattr(measurement, "d_time", None)
    return 0.0 if offset_s is None else offset_s


def _vehicle(given: _Given, site: Site, nodes: _Nodes, clock_s: Array) -> States:
    """As sensors take it: inertial, and such that their own `d_time` leads to the true state."""
    lag_s = nodes.t_s - given.t_s - clock_s
    at_rows = jax.vmap(launch.before_node, (None, 0, 0, 0, 0))
    now = at_rows(site, nodes.states, lag_s, nodes.dt_s, nodes.phases)
    pad_m = nodes.states[:, launch.PAD_HEIGHT]
    above_pad_m, lowered_m = site.height_m(now.r_m) - pad_m, given.from_pad * pad_m
    known = OnBoard(above_pad_m, pad_m - lowered_m, now.axial_m_s2, now.dynamic_pressure_pa)
    r_m = now.r_m + site.origin_m - lowered_m[:, None] * site.up(now.r_m)
    r_m, v_m_s = r_m - clock_s * (now.v_m_s - clock_s / 2 * now.a_m_s2), now.v_m_s
    v_m_s, spin = v_m_s - clock_s * now.a_m_s2, site.spin()
    carried_m_s = jnp.cross(spin, r_m)
    motion = r_m, v_m_s + carried_m_s, now.a_m_s2 + jnp.cross(spin, 2 * v_m_s + carried_m_s)
    r_m, v_m_s, a_m_s2 = (jnp.sum(given.to_inertial * own.T, axis=1) for own in motion)
    return States(given.t_s, r_m, v_m_s, a_m_s2, known)


_vehicle_alone = light_program(_vehicle)


@Program
def _linearised(
    batch: Batch[Measurement], given: _Given, site: Site, nodes: _Nodes, values: Array
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Residuals (rows, components), and their derivatives in a row's own node and in `values`."""

    def residuals(change: jax.Array) -> tuple[jax.Array, jax.Array]:
        bound = batch.bind(change[launch.STATES :] + values)
        measurement = jax.tree.map(lambda leaf: leaf[0], bound)
        moved = nodes._replace(states=nodes.states + change[: launch.STATES])
        vehicle = _vehicle(given, site, moved, _clock_s(measurement))
        geometry = None if given.observer is None else measurement.geometry(given.observer)
        predicted = components_of(measurement(vehicle, geometry))
        found = jnp.stack(measurement.residuals(given.observed, predicted), axis=1)
        return found, found

    jacobian, found = jax.jacfwd(residuals, has_aux=True)(jnp.zeros(launch.STATES + len(values)))
    return found, jacobian[..., : launch.STATES], jacobian[..., launch.STATES :]
