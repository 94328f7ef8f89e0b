"""Simulated tracks from a stated or drawn truth."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError, suggest
from bayesorb.formats.ccsds.tdm_writer import write_tdm
from bayesorb.formats.text.file_names import file_stems
from bayesorb.formats.text.table import write_table
from bayesorb.inference.mode.search import locate
from bayesorb.inference.model_error.inexact_mode import has_model_error, with_model_error
from bayesorb.inference.settings import whole_number
from bayesorb.initial.force_choice import with_forces_kept
from bayesorb.initial.guess import first_guess
from bayesorb.loading.truth_file import TRUTH_FILE
from bayesorb.model.layout import Layout
from bayesorb.model.parameter import Parameter
from bayesorb.model.priors.unconstrained import prior_map
from bayesorb.model.templates import bind
from bayesorb.model.tracks.readings import exact_readings
from bayesorb.posterior.diagnostics import listed
from bayesorb.posterior.trajectory import STATE_COLUMNS, default_times
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import as_value
from bayesorb.problem.timing import seconds_from
from bayesorb.storage.model_folder import SIMULATED, write_model
from bayesorb.storage.simulation_folder import SIMULATION_FOLDER, write_truth
from bayesorb.studies.departures import Departures, draw_model_error, from_sigmas


@dataclass(frozen=True)
class Simulation:
    """A problem with simulated readings, and the truth behind them, which it does not contain."""

    problem: Problem
    truth: dict[str, float]
    _departures: Departures = field(default_factory=Departures, repr=False, compare=False)

    def states(self, vehicle: str | None, times: object) -> np.ndarray:
        """The true states at `times` (seconds, or dates), shape (times, 6), in m and m/s.

        They include the unmodelled acceleration, so `truth` alone does not give them. `vehicle`
        may be None if there is only one.
        """
        vehicles = list(self.problem.vehicles)
        name = vehicles[0] if vehicle is None and len(vehicles) == 1 else vehicle
        if name is None:
            raise InputError(f"there are several vehicles; {suggest('', vehicles)}")
        if name not in vehicles:
            raise InputError(f"there is no vehicle {name!r}; {suggest(name, vehicles)}")
        t_s = seconds_from(self.problem.origin, times)
        return self._departures.states(Layout(self.problem), self.truth, name, t_s)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write model.toml and data/, which `load` reads, and truth.toml, which it does not.

        Each true path goes to truth_VEHICLE.csv.
        Dated tracks of the kinds that a CCSDS TDM can hold also go to tracks.tdm.
        """
        with SIMULATION_FOLDER.writing(Path(folder)) as fresh:
            write_model(self.problem, fresh)
            write_tdm(fresh / "tracks.tdm", self.problem)
            write_truth(fresh / TRUTH_FILE, self.truth)
            for vehicle, stem in file_stems(self.problem.vehicles).items():
                if not self.problem.ephemeris_of(vehicle):
                    t_s = default_times(self.problem, vehicle)
                    columns = dict(zip(STATE_COLUMNS, self.states(vehicle, t_s).T, strict=True))
                    write_table(fresh / f"truth_{stem}.csv", {"t_s": t_s, **columns}, SIMULATED)


def simulate(
    problem: Problem, truth: Mapping[str, float | str] | None = None, *, seed: int = 0
) -> Simulation:
    """New readings for every track of `problem`, at its own times.

    A parameter that `truth` does not name is drawn from its prior. The default priors of states,
    thrust and noise are too wide for that; those parameters are set to their best fit to the
    problem's own data. Paths are integrated adaptively, not on the grid that a fit uses.

    Unless the problem has `exact_model`, the truth has an unmodelled acceleration and correlated
    noise. Their sizes are drawn from priors that are stated, and are the medians of the defaults.
    """
    problem.refuse_launch("simulate")
    layout = Layout(problem)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    stated = checked_truth(layout, truth or {})
    drawn = draw_from_priors(layout, rng)
    values = drawn | reference_values(layout, stated) | stated
    return observe(layout, values, draw_model_error(layout, values, rng, typical=True), rng)


def observe(
    layout: Layout, truth: dict[str, float], departures: Departures, rng: np.random.Generator
) -> Simulation:
    """Noisy readings at `truth`, which gives every parameter."""
    paths = {name: partial(departures.states, layout, truth, name) for name in departures.vehicles}
    exact, tracks = exact_readings(layout, truth, paths), []
    for track in layout.problem.tracks:
        sensor = layout.sensors[track.label]
        noise, shape = bind(sensor.noise, truth), exact[track.label].shape
        unit = rng.normal(size=shape) if noise.dof is None else rng.standard_t(noise.dof, shape)
        errors = from_sigmas(layout, truth, track, unit) + departures.errors.get(track.label, 0.0)
        tracks.append(
            track.replace(values=sensor.measurement.with_errors(exact[track.label], errors))
        )
    problem = with_forces_kept(layout.problem).replace(
        tracks=tracks, simulated=True, sources={}, provenance=()
    )
    return Simulation(problem, truth, departures)


def draw_from_priors(layout: Layout, rng: np.random.Generator) -> dict[str, float]:
    values = prior_map(layout)(rng.normal(size=len(layout.parameters)))
    return dict(zip(layout.parameters, values.tolist(), strict=True))


def too_wide_to_draw(parameter: Parameter) -> bool:
    return parameter.default and parameter.role not in ("bias", "force")


def checked_truth(layout: Layout, truth: Mapping[str, object]) -> dict[str, float]:
    values = {}
    for name, value in truth.items():
        if name not in layout.parameters:
            raise InputError(
                f"the truth names {name!r}, which the model does not estimate; "
                f"{suggest(name, layout.parameters)}"
            )
        try:
            values[name] = as_value(value, layout.parameters[name].unit)
        except InputError as error:
            raise InputError(f"the truth of {name}: {error}") from None
        if layout.parameters[name].role == "noise" and values[name] <= 0:
            raise InputError(f"the truth of {name} is not positive; give a number above 0")
    return values


def reference_values(layout: Layout, stated: Mapping[str, float]) -> dict[str, float]:
    """Values for the parameters that cannot be drawn: as stated, or else fitted to the data."""
    needed = [name for name, parameter in layout.parameters.items() if too_wide_to_draw(parameter)]
    missing = [name for name in needed if name not in stated]
    if missing and any(track.values is None for track in layout.problem.tracks):
        raise InputError(
            f"nothing says what {listed(missing)} should be; give values in {TRUTH_FILE}, "
            "or values or priors in the model"
        )
    if missing:
        guess = first_guess(layout)
        linearise, modes = locate(
            layout, guess, layout.problem.tolerance_m, has_model_error(layout)
        )
        if has_model_error(layout):
            modes = with_model_error(linearise, modes, guess)
        stated = {**linearise.assembly.named(modes[0].u), **stated}
    return {name: float(stated[name]) for name in needed}
