"""A path for each draw of the parameters, by the simulation smoother at its point of the sizes."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from bayesorb.arrays import Array
from bayesorb.inference.model_error.conditional import Conditional, Solution
from bayesorb.inference.model_error.evidence import taken
from bayesorb.inference.model_error.inexact_mode import InexactMode
from bayesorb.inference.model_error.shooting import Flow
from bayesorb.inference.model_error.size_points import SizePoints
from bayesorb.inference.model_error.state_space import StateSpace
from bayesorb.model.errors.acceleration import velocity_axes
from bayesorb.model.errors.path_draws import PathDraws
from bayesorb.model.errors.perturbation import Perturbation, ProcessDraws
from bayesorb.model.errors.process import SYSTEMS, Sizes
from bayesorb.model.forward import Forward
from bayesorb.motion.segments import switch_edges_s
from bayesorb.runtime import Program, each_on_all_cores

_NUMBERS_AT_ONCE = 5e6  # of the gains and the states in one pass, to bound the memory
_ALIKE = 0.9  # points are smoothed together if each has this share of the other's draws
_BATCH = 16  # draws in one compiled call, which costs as much as a light model does
# The smoother's independent draws at a point: in all, they give a radius to about 2%.
_FEWEST_INDEPENDENT, _DRAWS_FROM_EACH = 32, 4
_LONGEST_ROW = 256  # of a point's draws that are smoothed together, to bound the memory
_ACCELERATION_DRAWS = 200  # enough for a figure's band
_SINGLE_PRECISION_M = 5e3  # smaller deviations are held to under a millimetre in 32 bits


@Program
def _residuals(forward: Forward, values: Array) -> jax.Array:
    def one(own: jax.Array) -> jax.Array:
        return forward.flat_residuals(own, forward.nodes(own))

    return jnp.asarray(jax.lax.map(one, jnp.asarray(values)))


def prepare_residuals(forward: Forward) -> None:
    """Start compiling `residuals_on`."""
    values = np.zeros((_BATCH, len(forward.priors.offset)))
    _residuals.prepare(replace(forward, decorrelation=None), values)


def residuals_on(forward: Forward, values: np.ndarray) -> np.ndarray:
    """Before they are decorrelated, at `values` (draws, parameters)."""
    evaluate = _residuals.holding(replace(forward, decorrelation=None))
    padded = np.pad(values, ((0, -len(values) % _BATCH), (0, 0)), mode="edge")
    batches = padded.reshape(-1, _BATCH, values.shape[1])
    return np.concatenate(list(map(evaluate, batches)))[: len(values)]


class _Combined(NamedTuple):
    """Draws of the model's error, each a combination of a solution's columns."""

    solution: Solution
    weights: np.ndarray  # (..., columns, draws)

    def of(self, columns: np.ndarray) -> np.ndarray:
        """From (points, any, any, columns)."""
        return np.asarray(columns @ self.weights[..., None, :, :])


def linear_draws(given: Conditional, values: np.ndarray, rng: np.random.Generator) -> _Combined:
    """At `values` (points, draws, parameters), by the linear model.

    The mean is linear in the parameters. About it, a combination of independent draws whose
    weights have unit length is a draw too, so a few serve for any number.
    """
    model, (points, count, _) = given.model, values.shape
    terms = np.insert(values - model.values, values.shape[-1], 1, axis=-1).mT
    basis = np.c_[model.slopes, model.residuals]
    independent = max(_FEWEST_INDEPENDENT, count // _DRAWS_FROM_EACH)
    if count <= basis.shape[1] + independent:
        return _Combined(given.solution(basis @ terms, rng), np.eye(count))
    shares = np.linalg.qr(rng.normal(size=(points, count, independent)))[0].mT
    shares /= np.linalg.norm(shares, axis=1, keepdims=True)
    solution = given.solution(np.pad(basis, ((0, 0), (0, independent))), rng, basis.shape[1])
    return _Combined(solution, np.concatenate([terms, shares], axis=1))


class _Drawn(NamedTuple):
    """Of one vehicle."""

    deviations: np.ndarray  # (nodes, draws, 6)
    accelerations: np.ndarray  # (segments, draws, 3)
    ends: list[list[np.ndarray]]  # at the first node and the last: each process's states, by draw


def path_draws(
    mode: InexactMode,
    forward: Forward | None,
    values: np.ndarray,
    points: SizePoints,
    which: np.ndarray,
    rng: np.random.Generator,
) -> list[PathDraws]:
    """For each vehicle with an unmodelled acceleration, a path for each of the draws `values`.

    The readings are those of `forward`; or with none, of the linear model.
    """
    model, system = mode.model, mode.conditional.system
    spaces = {name: group.space for group in system.groups for name in group.space.vehicles}
    if not spaces:
        return []
    typical = mode.conditional.solution(model.residuals_at(mode.values)[:, None])

    def solved(rows: np.ndarray, rng: np.random.Generator) -> _Combined:
        own, given = values[rows], Conditional(system, points.scores[which[rows[:, 0]]])
        if forward is not None and not mode.conditional.negligible:
            residuals = residuals_on(forward, np.concatenate(own)).reshape(*own.shape[:2], -1)
            return _Combined(given.solution(np.nan_to_num(residuals).mT, rng), np.eye(own.shape[1]))
        # With a negligible error, the residuals tell nothing of it.
        return linear_draws(given, own if forward is None else 0 * own + mode.values, rng)

    def drawn(rows: np.ndarray, rng: np.random.Generator) -> dict[str, _Drawn]:
        draws = solved(rows, rng)  # by now the filter's gains are freed
        return {
            name: _of_vehicle(name, space, draws, typical, values[rows], mode, forward is None)
            for name, space in spaces.items()
        }

    batches = _batches([group.space for group in system.groups], points.scores[which])
    every: dict[str, _Drawn] = {}
    parts = each_on_all_cores(drawn, batches, rng.spawn(len(batches)))
    for rows, part in zip(batches, parts, strict=True):
        for name, own in part.items():
            every[name] = _stored(every.get(name), own, rows.ravel(), len(values))

    found, sizes = [], taken(points.sizes, which)
    common = mode.frozen.common_paths(mode.values, typical, linear=forward is None)
    linear = forward is None and not model.assembly.layout.stated_epochs
    for name, space in spaces.items():
        own, flow = every[name], model.flows[name]
        (nodes_s, segments, nodes), order = _nodes(flow), np.argsort(flow.grid.edges_s.mean(axis=1))
        first, last = (
            _end(name, space, t_s, states, sizes, rng)
            for t_s, states in zip(nodes_s[[0, -1]], own.ends, strict=True)
        )
        found.append(
            PathDraws(
                name,
                common[name],
                forward is not None,
                nodes_s,
                own.deviations,
                (first, last),
                flow.grid.edges_s.mean(axis=1)[order],
                own.accelerations[order],
                flow.sensitivities[segments, nodes].mT if linear else None,
            )
        )
    return found


def _batches(spaces: list[StateSpace], scores: np.ndarray) -> list[np.ndarray]:
    """Of draws with these `scores`: tables of their numbers, whose rows each have one point.

    A row is filled up with repeats of its last draw, so like counts go together.
    """
    _, which, of_points = np.unique(scores, axis=0, return_inverse=True, return_counts=True)
    in_order = np.argsort(which, kind="stable")
    rows = [
        row
        for own in np.split(in_order, np.cumsum(of_points)[:-1])
        for row in np.array_split(own, -(-len(own) // _LONGEST_ROW))
    ]
    counts = np.array([len(row) for row in rows])
    left, batches = np.argsort(-counts, kind="stable"), []
    while len(left):
        columns = counts[left[0]]
        room = _NUMBERS_AT_ONCE / sum(_numbers(space, columns) for space in spaces)
        alike = int(np.sum(counts[left] > _ALIKE * columns))
        own, left = np.split(left, [min(max(int(room), 1), alike)])
        batches.append(np.array([np.pad(rows[i], (0, columns - counts[i]), "edge") for i in own]))
    return batches


def _numbers(space: StateSpace, columns: int) -> int:
    """About how many the smoother keeps for one point."""
    steps, rows = space.rows.shape
    return int(steps * (rows + space.size) * (2 * space.size + space.normals + columns))


def _stored(whole: _Drawn | None, part: _Drawn, places: np.ndarray, count: int) -> _Drawn:
    """With `part` put in its `places` among `count` draws; of the accelerations, only the first."""
    if whole is None:
        whole = _Drawn(
            np.zeros((len(part.deviations), count, 6), np.float32),
            np.zeros((len(part.accelerations), min(count, _ACCELERATION_DRAWS), 3), np.float32),
            jax.tree.map(lambda own: np.empty((count, *own.shape[1:])), part.ends),
        )
    if part.deviations.dtype == np.float64:
        whole = whole._replace(deviations=whole.deviations.astype(np.float64, copy=False))
    whole.deviations[:, places] = part.deviations
    shown = places < _ACCELERATION_DRAWS
    whole.accelerations[:, places[shown]] = part.accelerations[:, shown]
    for every, own in zip(*map(jax.tree.leaves, (whole.ends, part.ends)), strict=True):
        every[places] = own
    return whole


def _compact(deviations: np.ndarray) -> np.ndarray:
    small = max(deviations.max(), -deviations.min()) < _SINGLE_PRECISION_M
    return deviations.astype(np.float32, copy=False) if small else deviations


def _nodes(flow: Flow) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The segments' ends in order of time: each one's time, segment, and node (0 or -1)."""
    edges_s, switches_s = flow.grid.edges_s, switch_edges_s(flow.flight)
    t_s, middles_s = edges_s.ravel(), edges_s.mean(axis=1).repeat(2)
    order = np.lexsort((middles_s, t_s))
    fresh = np.diff(t_s[order], prepend=-np.inf) > 0
    fresh[-1] |= fresh.sum() == 1
    kept = order[fresh | np.isin(t_s[order], switches_s)]
    return t_s[kept], kept // 2, -(kept % 2)


def _of_vehicle(
    name: str,
    space: StateSpace,
    draws: _Combined,
    typical: Solution,
    values: np.ndarray,
    mode: InexactMode,
    linear: bool,
) -> _Drawn:
    """At `values` (points, columns, parameters), as deviations from the mode's `typical` path."""
    (flow, *_, carried), states = space.vehicles[name], draws.of(draws.solution.paths[name])
    _, segments, nodes = _nodes(flow)
    both = np.concatenate([x[segments, nodes] for x in (flow.transitions, flow.controls)], axis=-1)
    deviations = both @ (states - typical.paths[name])[:, segments]
    slopes = mode.model.slopes_of(name, linear)[segments, nodes]
    deviations += slopes @ (values - mode.values)[:, None, :, flow.places].mT
    terms = np.insert((values - mode.model.values)[..., flow.places], len(flow.places), 1, axis=2)
    controls = states[:, :, 6:] + (carried.controls @ terms[:, None].mT if carried else 0.0)
    axes = velocity_axes(flow.reference[:, flow.reference.shape[1] // 2])
    accelerations = axes @ (controls[:, :, :3] + controls[:, :, 3:]) / 2

    def by_draw(array: np.ndarray) -> np.ndarray:
        return np.moveaxis(array, -1, 1).reshape(-1, *array.shape[1:-1])

    def by_time(array: np.ndarray) -> np.ndarray:
        return array.transpose(1, 0, 3, 2).reshape(array.shape[1], -1, array.shape[2])

    # The processes' states where each way ends. A way that is not taken ends at the epoch.
    every = draws.solution.states[name]
    forwards = np.diff(space.grid.edges_s)[space.steps.segment, 0] >= 0
    flown, ends = space.segments[name][space.steps.segment] >= 0, []
    for way in (flown & ~forwards, flown & forwards):
        step = np.flatnonzero(way)[-1] if way.any() else max(int(np.argmax(flown)) - 1, 0)
        own = []
        for drive in (drive for drive in space.drives if drive.vehicle == name):
            signs = 1.0 if forwards[step] else SYSTEMS[drive.process.kernel].reversal
            shape = -1, drive.process.series, drive.process.order
            own.append(
                signs * by_draw(draws.of(every[:, [step], drive.states])[:, 0]).reshape(shape)
            )
            if carried and step and drive.process.name in carried.last_states:
                mean = np.tensordot(terms, carried.last_states[drive.process.name], (2, 2))
                own[-1] += mean.reshape(shape)
        ends.append(own)
    return _Drawn(by_time(_compact(deviations)), by_time(accelerations.astype(np.float32)), ends)


def _end(
    name: str,
    space: StateSpace,
    t_s: float,
    states: list[np.ndarray],
    sizes: Sizes,
    rng: np.random.Generator,
) -> Perturbation:
    parts = [
        ProcessDraws(process, sizes[process.name], own, int(rng.integers(2**31)))
        for process, own in zip(space.vehicles[name].processes, states, strict=True)
    ]
    return Perturbation(name, float(t_s), tuple(parts))
