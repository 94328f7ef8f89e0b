"""A problem laid out for computing: named parameters, and JAX modules that refer to them."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from bayesorb.arrays import Scalar
from bayesorb.errors import InputError, suggest
from bayesorb.model.dynamics import Dynamics
from bayesorb.model.environment import Span
from bayesorb.model.priors import defaults
from bayesorb.model.priors.constraints import Condition, Height, Nearest
from bayesorb.model.spline_parameters import SplineParameters
from bayesorb.model.templates import Ref, Unknowns, references
from bayesorb.model.tracks.sensing import build_sensor
from bayesorb.model.tracks.track_geometry import TrackGeometry, known_rows, observer_motion
from bayesorb.model.tracks.weighting import Weighting
from bayesorb.motion.forces.force import Flight
from bayesorb.motion.grid import Grid
from bayesorb.problem.limits import check_span
from bayesorb.problem.parts.states import STATE_UNITS
from bayesorb.problem.priors import median
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track

_ROUGH_TOLERANCE_M = 1.0
GridKey = tuple[str, float, float, float, tuple[float, ...]]  # body, span, tolerance, switches


def restart_names(body: str) -> list[str]:
    return [f"{body}.{key} at the restart" for key in STATE_UNITS]


class Layout:
    """The parameters of a problem, with default priors filled in, and where each one acts."""

    def __init__(
        self, problem: Problem, span_s: Span | None = None, collector: type[Unknowns] = Unknowns
    ) -> None:
        self.problem, self.span_s = problem, span_s or problem.span_s()
        self.tolerance_m = problem.tolerance_m
        self.stated_epochs: dict[str, float] = {}  # see `inference.mode.mid_arc_epoch`
        self.known_solutions: dict[str, np.ndarray] = {}  # see `model.tracks.readings`
        self.known_grids: dict[GridKey, tuple[np.ndarray, Grid]] = {}  # see `model.paths`
        self._wider: Layout | None = None
        unknowns = collector(problem.earlier.priors if problem.earlier else None)
        dynamics = Dynamics(problem, unknowns, self.span_s)
        self.parameters = unknowns.parameters
        self.flights: dict[str, Flight] = {  # of the bodies that are propagated
            name: dynamics.vehicle(name)
            for name, v in problem.vehicles.items()
            if not (v.ephemeris or v.spline or v.launch)
        }
        self.splines = {
            n: SplineParameters(problem, unknowns, n)
            for n, v in problem.vehicles.items()
            if v.spline
        }
        self.gravity = dynamics.gravity
        self.constraints = self._constraints()
        self.sensors = {t.label: build_sensor(problem, unknowns, t) for t in problem.tracks}
        for name, observer in problem.observers.items():
            if observer.orbit is not None and problem.tracks_of(name):
                self.flights[name] = dynamics.observer(name, observer.orbit)
        self.correlation_factor = self._correlation_factor()
        self.geometries: dict[str, TrackGeometry] = {}

    def _constraints(self) -> list[Condition]:
        found = [one for curve in self.splines.values() for one in curve.conditions()]
        for name, flight in self.flights.items():
            vehicle = self.problem.vehicles[name]
            if vehicle.near:
                many = f"one of {len(vehicle.near)} normals" if vehicle.near[1:] else "a normal"
                words = f"Prior of {name}: the state at the epoch is {many}, as `near` says"
                found.append(Condition(words, [Nearest.of(flight.state, vehicle.near)]))
            elif vehicle.thrust and vehicle.state is None:
                height, sd = defaults.ASCENT_HEIGHT_M.arguments
                radius, floor = self.problem.gravity.radius, defaults.floor_m(self.problem.gravity)
                words = (
                    f"Default prior of {name}: height at the epoch is {defaults.ASCENT_HEIGHT_M} m,"
                    f" with a soft floor at {(floor - radius) / 1e3:.0f} km"
                )
                prior = Height(flight.state[:3], radius + height, sd, floor, defaults.FLOOR_SD_M)
                found.append(Condition(words, [prior]))
        return found

    def _correlation_factor(self) -> np.ndarray | None:
        if not self.problem.correlations:
            return None
        names, factor = list(self.parameters), np.eye(len(self.parameters))
        allowed = [name for name in names if self.parameters[name].role != "noise"]
        for block in self.problem.correlations:
            if refused := {*block.parameters} - {*allowed}:
                name = min(refused)
                raise InputError(
                    f"correlations: {name!r} cannot have any; {suggest(name, allowed)}"
                )
            places = [names.index(name) for name in block.parameters]
            factor[np.ix_(places, places)] = np.linalg.cholesky(block.matrix)
        return factor

    def parameters_of(self, body: str | None) -> list[str]:
        """Those that a body's path depends on."""
        if body in self.splines:
            return self.splines[body].names
        return list(dict.fromkeys(references(self.flights.get(str(body)))))

    @cached_property
    def uncertain_flights(self) -> list[str]:
        """The bodies that are propagated, but for those whose paths are known."""
        return [
            body
            for body, flight in self.flights.items()
            for orbit in [None if self.problem.exact_model else self.problem.orbit_of(body)]
            if references(flight) or (orbit and orbit.unmodelled != "none")
        ]

    def medians(self) -> dict[str, float]:
        """The median of every parameter's prior."""
        return {name: median(parameter.prior) for name, parameter in self.parameters.items()}

    @cached_property
    def weighting(self) -> Weighting:
        return Weighting.of(self.problem)

    @cached_property
    def rough(self) -> "Layout":
        """With each force's cheaper form, and a looser tolerance; itself if that gains nothing.

        Its paths are wrong by up to kilometres, and their differences by about a thousandth.
        """
        flights = self.flights.values()
        looser = self.tolerance_m < _ROUGH_TOLERANCE_M and any(one.costly for one in flights)
        if not looser and all(force.rough() is force for one in flights for force in one.forces):
            return self
        other = copy.copy(self)
        other.flights = {
            name: replace(flight, forces=tuple(force.rough() for force in flight.forces))
            for name, flight in self.flights.items()
        }
        other.tolerance_m, other.known_grids = max(self.tolerance_m, _ROUGH_TOLERANCE_M), {}
        return other

    def covering(self, times_s: np.ndarray) -> "Layout":
        """This layout, or one whose forces' tables also reach `times_s`."""
        span = min(self.span_s[0], float(times_s.min())), max(self.span_s[1], float(times_s.max()))
        check_span(self.problem.gravity.body, *span)
        if span != self.span_s and (self._wider is None or self._wider.span_s != span):
            self._wider = Layout(self.problem, span)
        return self._wider if self._wider and span != self.span_s else self

    def restarted(self, body: str, t_s: float) -> "Layout":
        """With the body's flight beginning at `t_s`, from a state that `restart_names` names."""
        other = copy.copy(self)
        state = tuple(cast(Scalar, Ref(name)) for name in restart_names(body))
        other.flights = {body: replace(self.flights[body], epoch_s=t_s, state=state)}
        other.known_grids, other._wider = {}, None
        vars(other).pop("rough", None)
        vars(other).pop("uncertain_flights", None)
        return other

    def like(self, problem: Problem) -> "Layout":
        """For a problem that has the same rows and the same observers."""
        other = Layout(problem, self.span_s)
        other.stated_epochs, other.known_grids = self.stated_epochs, self.known_grids
        return other

    def track_geometry(self, track: Track) -> TrackGeometry:
        """The motion of a track's observer if that needs no propagating, and what its rows need."""
        if track.label not in self.geometries:
            known = known_rows(self.problem, track, self.sensors[track.label].measurement.needs())
            self.geometries[track.label] = TrackGeometry(
                observer_motion(self.problem, track), known
            )
        return self.geometries[track.label]
