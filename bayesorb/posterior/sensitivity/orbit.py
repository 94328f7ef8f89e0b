"""The response of the smoother of orbits, burns and splines to each held number."""

from functools import cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import sparse
from scipy.linalg import solve_triangular

from bayesorb.inference.model_error.conditional import Conditional
from bayesorb.inference.model_error.evidence import LeastSquares
from bayesorb.inference.model_error.inexact_mode import InexactMode
from bayesorb.inference.model_error.linear_model import ErrorModel, LinearModel
from bayesorb.model.assembly import Assembly
from bayesorb.model.held import Held, held_in, unmarked, with_held_marked
from bayesorb.model.paths import body_states
from bayesorb.model.templates import bind_draws
from bayesorb.model.tracks.track_geometry import as_states, placed_motion
from bayesorb.motion.grid import DensePath
from bayesorb.motion.propagator import Flights, Propagator
from bayesorb.motion.segments import rates_and_partials
from bayesorb.posterior.sensitivity.assumptions import Response
from bayesorb.posterior.sensitivity.partials import TrackPartials
from bayesorb.posterior.trajectory import default_times
from bayesorb.problem.track import Track
from bayesorb.sensors.measurement import States

_NUMBERS_AT_ONCE = 5e6  # of the smoother's states and readings, to bound the memory


def at_median_sizes(mode: InexactMode) -> Conditional:
    assert mode.points is not None, "the sizes have been integrated over"
    points = mode.points
    scores = np.quantile(points.scores, 0.5, 0, weights=points.weights, method="inverted_cdf")
    return Conditional(mode.conditional.system, scores[None])


def with_exact_model(assembly: Assembly, u: np.ndarray) -> Conditional:
    errors = ErrorModel(assembly, u)
    model = LinearModel(errors, u, errors.free_paths(assembly.named(u)))
    system = LeastSquares.of(model, model.readings.robust_weights(model.values, model.residuals))
    return Conditional(system, u[None, system.hyperparameters.levels])


def orbit_response(given: Conditional) -> Response:
    model, layout = given.model, given.model.assembly.layout
    changes, problem = _Changes(model), layout.problem
    estimated = [name for name in problem.vehicles if layout.parameters_of(name)]
    t_s = {name: default_times(problem, name) for name in estimated}
    moves_m = {name: np.zeros((len(t_s[name]), len(changes.held))) for name in estimated}
    significances = np.zeros(len(changes.held))
    states = sum(len(group.space.rows) * group.space.size for group in given.system.groups)
    at_once = int(_NUMBERS_AT_ONCE / (states + len(model.residuals))) + 1
    for first in range(0, len(changes.held), at_once):
        some = slice(first, first + at_once)
        readings, true_moves = changes.of(some)
        fitted = _refitted(given, readings)
        significances[some] = fitted.significances
        for name in estimated:
            errors = _path_change(model, fitted, name, t_s[name])
            if name in true_moves:
                errors -= true_moves[name](t_s[name])
            moves_m[name][:, some] = np.linalg.norm(errors[:, :3], axis=1)
    steps = np.array([one.step for one in changes.held])
    per_unit = {name: own / steps for name, own in moves_m.items()}
    return Response(changes.held, significances / steps, t_s, per_unit)


class _Changes:
    """What a step in each held number does to the readings, and to the true paths."""

    def __init__(self, model: LinearModel) -> None:
        self._model, self._marked = model, with_held_marked(model.assembly.layout)
        self._values = dict(zip(model.assembly.names, model.values, strict=True))
        self._of_body = {body: held_in(own) for body, own in self._marked.flights.items()}
        self._free_path, self._rates = cache(self._propagated), cache(self._rates_along)
        of_tracks = [self._of_track(track) for track in self._marked.problem.tracks]
        held = {one.name: one for own in of_tracks for one, _ in own}
        for body in model.flows:
            held = self._of_body[body] | held
        self.held = list(held.values())
        self._of_sensors = self._as_columns(of_tracks)

    def of(self, some: slice) -> tuple[Float[np.ndarray, "readings some"], dict[str, DensePath]]:
        model, held = self._model, self.held[some]
        readings = model.readings.without_clocks(self._of_sensors[:, some].toarray())
        true_moves = {}
        for body, flow in model.flows.items():
            nodes = np.zeros((*flow.free_path.shape, len(held)))
            for column, one in enumerate(held):
                if one.name in self._of_body[body]:
                    rates = self._rates_along(body, one) - self._rates(body, None)
                    first = self._flights(body, one).states - self._flights(body, None).states
                    nodes[..., column] = flow.response(rates, first[0])
            if nodes.any():
                true_moves[body] = flow.dense(nodes)
                readings += model.signal(body, true_moves[body])
        return readings, true_moves

    def _flights(self, body: str, stepped: Held | None) -> Flights:
        return bind_draws(unmarked(self._marked.flights[body], stepped), self._values)

    def _rates_along(self, body: str, stepped: Held | None) -> np.ndarray:
        """The derivative of an estimated path's state, at its nodes."""
        flow = self._model.flows[body]
        return rates_and_partials(self._flights(body, stepped), flow.grid, flow.reference)[..., 0]

    def _propagated(self, body: str, stepped: Held | None) -> DensePath:
        """A path that is known."""
        grid = self._model.assembly.grids[body]
        return DensePath(grid, Propagator(self._flights(body, stepped)).nodes(grid)[0])

    def _of_track(self, track: Track) -> list[tuple[Held, np.ndarray]]:
        """The changes that do not come through an estimated path."""
        bodies = track.vehicle, str(track.observer)
        measurement = self._marked.sensors[track.label].measurement
        partials = TrackPartials(measurement, self._values, *self._ends(track, None))
        held = dict(partials.held)
        for body in bodies:
            held |= {} if body in self._model.flows else self._of_body.get(body, {})
        found = []
        for one in held.values():
            ends = () if one.name in partials.held else self._ends(track, one)
            found.append((one, track.row_noise.decorrelated(partials.change(one, *ends))))
        return found

    def _ends(self, track: Track, stepped: Held | None) -> tuple[States, States | None]:
        """The vehicle's states and the observer's."""
        problem, (placed, known) = self._marked.problem, self._marked.track_geometry(track)
        t_s = problem.body_times_s(track.vehicle, track)
        own = self._motion(track.vehicle, t_s, stepped)
        vehicle = as_states(t_s, placed_motion(problem, track.vehicle, t_s) if own is None else own)
        own = self._motion(str(track.observer), track.times, stepped)
        motion = placed if own is None else own
        seen_from_nowhere = motion is None and not known
        return vehicle, None if seen_from_nowhere else as_states(track.times, motion, known)

    def _motion(self, body: str, t_s: np.ndarray, stepped: Held | None) -> np.ndarray | None:
        """Position, velocity and acceleration; None for a body that is placed."""
        if body in self._marked.splines:
            curve = self._marked.splines[body]
            return np.concatenate(curve.derivatives(self._values, t_s, range(3)))
        if body not in self._marked.flights:
            return None
        if body in self._model.flows:
            path = self._model.paths[body]
        else:
            moved = stepped is not None and stepped.name in self._of_body[body]
            path = self._free_path(body, stepped if moved else None)
        return path.grid.motion(path.nodes, t_s)

    def _as_columns(self, of_tracks: list[list[tuple[Held, np.ndarray]]]) -> sparse.csc_array:
        """(readings, held). Every track's n-th change is put in the readings' order at once."""
        readings, tracks = self._model.readings, self._marked.problem.tracks
        places = {one.name: place for place, one in enumerate(self.held)}
        matrix = sparse.csc_array((len(readings.track), len(places)))
        for n in range(max(map(len, of_tracks))):
            numbers = [number for number, own in enumerate(of_tracks) if n < len(own)]
            flat = readings.of_tracks({tracks[k].label: of_tracks[k][n][1] for k in numbers})
            columns = np.zeros(len(tracks), int)
            columns[numbers] = [places[of_tracks[k][n][0].name] for k in numbers]
            rows = np.flatnonzero(np.isin(readings.track, numbers))
            entries = flat[rows], (rows, columns[readings.track[rows]])
            matrix += sparse.csc_array(entries, shape=matrix.shape)
        return matrix


class _Refitted(NamedTuple):
    """The change in a fit, for each of some changes in the readings."""

    values: Float[np.ndarray, "parameters columns"]
    paths: dict[str, np.ndarray]  # from the unmodelled acceleration; see `Solution`
    significances: Float[np.ndarray, " columns"]  # the root sum of squares that it leaves


def _refitted(given: Conditional, readings: np.ndarray) -> _Refitted:
    model, rows = given.model, given.rows[:, :-1]
    white = given.whitened(readings)[0]
    white = np.pad(white, ((0, len(rows) - len(white)), (0, 0)))  # the priors' rows stay
    basis, factor = np.linalg.qr(rows)
    changes = -solve_triangular(factor, basis.T @ white, check_finite=False)
    to_values = model.assembly.forward.priors.chain(np.eye(len(model.u)), model.u)[:, model.free]
    return _Refitted(
        to_values @ changes,
        given.solution(readings + model.jacobian @ changes).paths,
        np.linalg.norm(white + rows @ changes, axis=0),
    )


def _path_change(
    model: LinearModel, fitted: _Refitted, vehicle: str, t_s: np.ndarray
) -> Float[np.ndarray, "times 6 columns"]:
    if (flow := model.flows.get(vehicle)) is None:  # a spline, which is linear in its coefficients
        values = dict(zip(model.assembly.names, fitted.values, strict=True))
        return np.moveaxis(body_states(model.assembly.layout, vehicle, values, t_s), 0, -1)
    change = flow.dense(flow.sensitivities)(t_s) @ fitted.values[flow.places]
    if vehicle in fitted.paths:
        change += flow.displaced(fitted.paths[vehicle][0], t_s)
    return np.asarray(change)
