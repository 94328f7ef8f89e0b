"""All that a fit found, as plain data."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from bayesorb.inference.settings import Settings
from bayesorb.model.layout import Layout
from bayesorb.posterior import arviz_data
from bayesorb.posterior.budget import Budget, error_budget
from bayesorb.posterior.diagnostics import Diagnostics
from bayesorb.posterior.estimate import Estimate, ModeSummary
from bayesorb.posterior.events import Event, events_of
from bayesorb.posterior.frames import ABOUT_PAD, in_frame
from bayesorb.posterior.model_error import ModelError, radii_95
from bayesorb.posterior.orientation import orientation_sds_rad, with_orientation_error
from bayesorb.posterior.residuals import Residuals
from bayesorb.posterior.sensitivity.assumptions import Assumption, Response
from bayesorb.posterior.trajectory import STATE_COLUMNS, Spread, default_times
from bayesorb.problem.custom import Custom
from bayesorb.problem.problem import Problem

Table = dict[str, np.ndarray]


@dataclass(frozen=True)
class Record:
    """All that a fit found, as plain data: what a run folder stores and a report draws."""

    problem: Problem
    settings: Settings
    draws: Table  # by parameter, each (chains, draws)
    statistics: Table  # of the sampler, likewise
    estimates: dict[str, Estimate]
    modes: list[ModeSummary]  # the heaviest first
    diagnostics: Diagnostics
    residuals: dict[str, Residuals]
    notes: tuple[str, ...]  # priors and methods that no one parameter owns
    versions: dict[str, str]
    identity: dict[str, dict[str, float]]  # the probability of each of a vehicle's `near`
    tables: dict[str, Table] = field(default_factory=dict)  # by body, filled as they are needed
    budgets: dict[str, Budget] = field(default_factory=dict)  # likewise
    model_error: ModelError = field(default_factory=ModelError)
    response: Response | None = None  # these two are for `sensitivity.lookup`
    assumptions: dict[str, list[Assumption]] = field(default_factory=dict)
    _spreads: dict[str, Spread] = field(default_factory=dict)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.problem)

    @property
    def can_propagate(self) -> bool:
        """False for an opened run whose problem used Python classes, which files do not store."""
        forces = [force for vehicle in self.problem.vehicles.values() for force in vehicle.forces]
        parts = (*forces, *(track.kind for track in self.problem.tracks))
        return not any(isinstance(part, Custom) for part in parts)

    @cached_property
    def shown(self) -> dict[str, Estimate]:
        """The estimates that people read: all but splines' coefficients."""
        return {name: e for name, e in self.estimates.items() if e.role != "shape"}

    @cached_property
    def events(self) -> list[Event]:
        """Those that were found, not declared, in order of time."""
        launch = self.model_error.launch
        return list(launch.events) if launch else events_of(self.problem, self.draws)

    def table(self, vehicle: str) -> Table:
        """The vehicle's trajectory over its observations."""
        if vehicle not in self.tables:
            self.tables[vehicle] = self.spread(vehicle).table(self.problem.origin)
        return self.tables[vehicle]

    def states(self, body: str, times_s: np.ndarray, frame: str | None = None) -> np.ndarray:
        """Every draw's, (draws, times, 6); one draw if the body's path is known."""
        problem, launch = self.problem, self.model_error.launch
        if frame == ABOUT_PAD and launch and body == problem.launched:
            return launch.about_pad(problem, times_s)
        states = self.model_error.states(self.layout, body, self.draws, times_s)
        states = with_orientation_error(problem, body, times_s, states, frame)
        return states if frame is None else in_frame(problem, times_s, states, frame)

    def moments(self, body: str, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The means and covariances of `states`, if those follow without each draw's state."""
        paths = self.model_error.path_draws(body)
        if paths is None or orientation_sds_rad(self.problem, body, times_s, None).any():
            return None
        return paths.moments(times_s)

    def table_in(self, frame: str, body: str, times_s: np.ndarray | None = None) -> Table:
        """The trajectory's table, with its states in another frame."""
        usual = self.spread(body, times_s)
        states_at = partial(self.states, body, frame=frame)
        turned = Spread.of(self.layout, body, self.draws, usual.t_s, states_at).table(None)
        radii = ("r50_m", "r95_m")
        return usual.table(self.problem.origin) | {
            name: own
            for name, own in turned.items()
            if name.removeprefix("sd_") in STATE_COLUMNS or name in radii
        }

    def spread(self, body: str, times_s: np.ndarray | None = None) -> Spread:
        """At `times_s`, or else over the body's observations."""
        launch = self.model_error.launch if body == self.problem.launched else None
        if times_s is not None:
            spread = Spread.of(self.layout, body, self.draws, times_s, partial(self.states, body))
            if launch:
                return replace(spread, implied=launch.columns(self.problem, times_s))
            if body not in self.model_error.if_exact:
                return spread
            # A linear radius can exceed the true one of a curved cloud.
            points = self.model_error.if_exact[body]
            linear_m = radii_95(self._linear_covariances(self.layout, body, points, times_s))
            return replace(spread, exact_r95_m=np.minimum(linear_m, spread.exact_r95_m))
        if body not in self._spreads:
            usual_s = launch.times_s(self.problem) if launch else default_times(self.problem, body)
            self._spreads[body] = self.spread(body, usual_s)
        return self._spreads[body]

    def budget(self, vehicle: str) -> Budget:
        if vehicle not in self.budgets:
            spread = self.spread(vehicle)
            when = spread.t_s[[np.argmax(spread.radii_m[:, 1])]]
            budget = error_budget(vehicle, when.item(), spread.widest_m, self.draws, self.estimates)
            if vehicle in (error := self.model_error).if_exact:
                layout = self.layout.covering(spread.t_s)  # which has a grid already
                exact, forces_exact = (
                    float(
                        np.trace(
                            self._linear_covariances(layout, vehicle, points[vehicle], when)[0]
                        )
                    )
                    for points in (error.if_exact, error.if_forces_exact)
                )
                budget = budget.with_model_error(
                    exact, forces_exact, vehicle in error.perturbations
                )
            self.budgets[vehicle] = budget
        return self.budgets[vehicle]

    def _linear_covariances(
        self, layout: Layout, body: str, points: Table, t_s: np.ndarray
    ) -> np.ndarray:
        return self.model_error.linear_covariances(layout, body, self.draws, points, t_s)

    def arviz_groups(self) -> dict[str, arviz_data.Group]:
        units = {name: estimate.unit for name, estimate in self.estimates.items()}
        return arviz_data.groups(self.problem, self.draws, units, self.statistics)
