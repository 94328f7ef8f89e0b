"""Simulated tracks from a stated or drawn truth."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError, suggest
from bayesorb.formats.ccsds.tdm_writer import write_tdm
from bayesorb.formats.text.file_names import file_stems
from bayesorb.formats.text.table import write_table
from bayesorb.inference.launch.noise import Roughness
from bayesorb.inference.mode.search import locate
from bayesorb.inference.model_error.inexact_mode import has_model_error, with_model_error
from bayesorb.inference.settings import whole_number
from bayesorb.initial.force_choice import with_forces_kept
from bayesorb.initial.guess import first_guess
from bayesorb.loading.truth_file import TRUTH_FILE
from bayesorb.model.layout import Layout
from bayesorb.model.parameter import Parameter
from bayesorb.model.paths import observer_states
from bayesorb.model.priors.unconstrained import prior_map
from bayesorb.model.templates import assign, bind
from bayesorb.model.tracks.readings import exact_readings
from bayesorb.model.tracks.track_geometry import as_states
from bayesorb.posterior.diagnostics import listed
from bayesorb.posterior.trajectory import STATE_COLUMNS, default_times
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import as_value
from bayesorb.problem.timing import seconds_from
from bayesorb.storage.model_folder import SIMULATED, write_model
from bayesorb.storage.simulation_folder import SIMULATION_FOLDER, write_truth
from bayesorb.studies import path_readings
from bayesorb.studies.departures import Departures, draw_model_error, from_sigmas
from bayesorb.studies.nominal import NominalPath, nominal_path
from bayesorb.studies.nominal_launch import as_sensed
from bayesorb.studies.seen_rows import seen_rows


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
        if (path := self._departures.paths.get(name)) and not path.covers(t_s).all():
            first, last = map(self.problem.when, path.span_s)
            raise InputError(
                f"the path of {name} runs from {first} to {last}; give times within it"
            )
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
                    if path := self._departures.paths.get(vehicle):
                        t_s = t_s[path.covers(t_s)]
                    columns = dict(zip(STATE_COLUMNS, self.states(vehicle, t_s).T, strict=True))
                    write_table(fresh / f"truth_{stem}.csv", {"t_s": t_s, **columns}, SIMULATED)


def simulate(
    problem: Problem,
    truth: Mapping[str, float | str] | None = None,
    *,
    seed: int = 0,
    trajectory: object = None,
) -> Simulation:
    """New readings for every track of `problem`, at its own times.

    A parameter that `truth` does not name is drawn from its prior. The default priors of states,
    thrust and noise are too wide for that; those parameters are set to their best fit to the
    problem's own data. Paths are integrated adaptively, not on the grid that a fit uses.

    Unless the problem has `exact_model`, the truth has an unmodelled acceleration and correlated
    noise. Their sizes are drawn from priors that are stated, and are the medians of the defaults.

    With a `trajectory`, which a launch needs, the one vehicle follows that path exactly: a table
    of times and positions, an OEM, a run folder or a `Posterior`. Rows are then left out where the
    path has ended or the observer cannot see it. So are those that a `mask` or `light` rules out.
    """
    layout, paths = Layout(problem), _paths(problem, trajectory)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    stated = checked_truth(layout, {} if truth is None else dict(truth))
    drawn = draw_from_priors(layout, rng)
    unused = {name: drawn[name] for vehicle in paths for name in layout.parameters_of(vehicle)}
    values = drawn | reference_values(layout, unused | stated) | stated
    if (seen := seen_rows(layout, values, paths)) is not problem:
        layout = Layout(seen)
    values = {name: values[name] for name in layout.parameters}
    found = observe(layout, values, draw_model_error(layout, values, rng, True, paths), rng)
    return replace(found, truth={name: x for name, x in values.items() if name not in unused})


def _paths(problem: Problem, trajectory: object) -> dict[str, NominalPath]:
    if trajectory is None and not problem.launched:
        return {}
    vehicle, *others = problem.vehicles
    if others:
        raise InputError(
            "a `trajectory` is one vehicle's, and this problem has several; keep one, by "
            f"vary(problem, vehicles=[{vehicle!r}])"
        )
    return {vehicle: nominal_path(problem, vehicle, trajectory)}


def observe(
    layout: Layout, truth: dict[str, float], departures: Departures, rng: np.random.Generator
) -> Simulation:
    """Noisy readings at `truth`, which gives every parameter."""
    exact, tracks = _exact_readings(layout, truth, departures), []
    for track in layout.problem.tracks:
        sensor = layout.sensors[track.label]
        noise, shape = bind(sensor.noise, truth), exact[track.label].shape
        unit = rng.normal(size=shape) if noise.dof is None else rng.standard_t(noise.dof, shape)
        errors = from_sigmas(layout, truth, track, unit) + departures.errors.get(track.label, 0.0)
        tracks.append(
            track.replace(values=sensor.measurement.with_errors(exact[track.label], errors))
        )
    # A given path obeys no known forces, so a fit is left to choose them.
    problem = layout.problem if departures.paths else with_forces_kept(layout.problem)
    problem = problem.replace(tracks=tracks, simulated=True, sources={}, provenance=())
    return Simulation(problem, truth, departures)


def _exact_readings(
    layout: Layout, truth: Mapping[str, float], departures: Departures
) -> dict[str, np.ndarray]:
    if not departures.paths:
        paths = {n: partial(departures.states, layout, truth, n) for n in departures.vehicles}
        return exact_readings(layout, truth, paths)
    found = {}
    for track in layout.problem.tracks:
        path, template = departures.paths[track.vehicle], layout.sensors[track.label].measurement
        t_s = layout.problem.body_times_s(track.vehicle, track)
        vehicle = as_states(t_s, motion := path.motion(t_s))
        if path.launched:
            clock_s = getattr(bind(template, truth), "d_time", None) or 0.0
            vehicle = as_sensed(path, track, clock_s, motion)
        observer = observer_states(layout, track, truth)
        found[track.label] = path_readings.readings(template, truth, vehicle, observer)
    return found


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


def reference_values(
    layout: Layout, stated: Mapping[str, float], fitted: Collection[str] = ()
) -> dict[str, float]:
    """Values for the parameters that cannot be drawn, and for those `fitted`: as stated, or else
    fitted to the data. With no data, a vehicle's `near` or `guess` gives its state."""
    needed = [n for n, one in layout.parameters.items() if too_wide_to_draw(one) or n in fitted]
    scheduled = any(track.values is None for track in layout.problem.tracks)
    if scheduled:
        stated = {**_rough_states(layout), **stated}
    missing = [name for name in needed if name not in stated]
    if missing and scheduled:
        raise InputError(
            f"nothing says what {listed(missing)} should be; give values in {TRUTH_FILE}, "
            "or values or priors in the model: a track's noise is its `sigma`, and a vehicle's "
            "path may be a `trajectory`"
        )
    if missing and layout.problem.launched:
        stated = {**_roughness(layout), **stated}
    elif missing:
        guess = first_guess(layout)
        linearise, modes = locate(
            layout, guess, layout.problem.tolerance_m, has_model_error(layout)
        )
        if has_model_error(layout):
            modes = with_model_error(linearise, modes, guess)
        stated = {**linearise.assembly.named(modes[0].u), **stated}
    return {name: float(stated[name]) for name in needed}


def _rough_states(layout: Layout) -> dict[str, float]:
    found: dict[str, float] = {}
    for name, vehicle in layout.problem.vehicles.items():
        if state := vehicle.near[0].state if vehicle.near else vehicle.guess:
            found |= assign(layout.flights[name].state, state)
    return found


def _roughness(layout: Layout) -> dict[str, float]:
    """A launch's noise levels, as its fit first takes them."""
    found: dict[str, float] = {}
    for track in layout.problem.tracks:
        step_s = float(np.ptp(track.times)) / len(track.times) or 1.0
        found |= assign(
            layout.sensors[track.label].noise.sigma, Roughness.of(track, step_s).of_rows
        )
    return found
