"""How a simulated truth departs from the exact model, and draws of the fitted processes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bayesorb.model.errors.acceleration import accelerations, stated_acceleration
from bayesorb.model.errors.correlated_noise import (
    IN_SIGMAS,
    correlated_noises,
    draw_series,
    stated_noise,
)
from bayesorb.model.errors.perturbation import Perturbation, ProcessDraws
from bayesorb.model.errors.process import Process, Size, Sizes
from bayesorb.model.layout import Layout
from bayesorb.model.paths import body_states
from bayesorb.model.templates import bind
from bayesorb.motion.adaptive import solve
from bayesorb.motion.forces.force import Force
from bayesorb.problem.priors import median
from bayesorb.problem.schema import Part
from bayesorb.problem.track import Track
from bayesorb.studies.nominal import NominalPath
from bayesorb.studies.nominal_launch import drawn_noise

Truth = Mapping[str, float]


@dataclass(frozen=True)
class Departures:
    """Empty for a truth that obeys the exact model."""

    perturbations: dict[str, Perturbation] = field(default_factory=dict)  # one draw, by vehicle
    forces: dict[str, list[Force]] = field(default_factory=dict)  # beyond the model's, by vehicle
    errors: dict[str, np.ndarray] = field(default_factory=dict)  # (rows, components), by track
    paths: dict[str, NominalPath] = field(default_factory=dict)  # of vehicles that follow those

    @property
    def vehicles(self) -> list[str]:
        """Those that leave the model's path."""
        return list(self.perturbations | self.forces)

    def states(self, layout: Layout, truth: Truth, body: str, t_s: np.ndarray) -> np.ndarray:
        """The body's true states, (times, 6)."""
        if body in self.paths:
            return self.paths[body].states(t_s)
        if body not in layout.flights:
            return np.asarray(body_states(layout, body, truth, t_s)[0])
        flight = bind(layout.covering(t_s).flights[body], truth)
        states = solve(replace(flight, forces=(*flight.forces, *self.forces.get(body, ()))), t_s)
        if body in self.perturbations:
            states += self.perturbations[body].displacements(layout, dict(truth), t_s)[0]
        return states


def from_sigmas(layout: Layout, truth: Truth, track: Track, scores: np.ndarray) -> np.ndarray:
    """The errors (rows, components) that are these independent multiples of the white noise."""
    sigma, own = np.array(bind(layout.sensors[track.label].noise, truth).sigma), track.row_noise
    return own.recorrelated(sigma * scores * own.independent_sigmas)


def draw_model_error(
    layout: Layout,
    truth: Truth,
    rng: np.random.Generator,
    typical: bool,
    paths: Mapping[str, NominalPath] | None = None,
) -> Departures:
    """One draw of every process that a fit would infer. It leaves `rng`'s own stream as it is.

    Sizes and time scales are drawn from their priors. The default priors span many decades, so
    those of a `typical` truth are at their medians. Vehicles on `paths` follow them exactly.
    """
    problem, (rng,) = layout.problem, rng.spawn(1)

    sizes = Sizes()

    def size_of(process: Process, stated: Part | None) -> Size:
        """The same again for tracks that share a process."""
        fresh = (_at_default_medians(process, stated) if typical else process).draw_size(rng)
        return sizes.setdefault(process.name, fresh)

    departures = Departures(paths=dict(paths or {}))
    if problem.launched:
        path = departures.paths[problem.launched]
        drawn = {t.label: drawn_noise(layout, truth, path, t, rng) for t in problem.tracks}
        return replace(departures, errors=drawn)
    for vehicle in (body for body in layout.flights if body not in departures.paths):
        parts = tuple(
            ProcessDraws.stationary(one, size_of(one, stated_acceleration(layout, vehicle)), rng)
            for one in accelerations(layout, vehicle, truth)
        )
        if parts:
            departures.perturbations[vehicle] = Perturbation(
                vehicle, problem.epoch_s(vehicle), parts
            )
    noises = correlated_noises(problem)
    for track in (track for track in problem.tracks if track.label in noises):
        noise, t_s = noises[track.label], problem.body_times_s(track.vehicle, track)
        errors = draw_series(t_s, noise.series, size_of(noise, stated_noise(problem, track)), rng)
        if noise.unit == IN_SIGMAS:
            errors = from_sigmas(layout, truth, track, errors)
        departures.errors[track.label] = errors
    return departures


def _at_default_medians(process: Process, stated: Part | None) -> Process:
    given = [number for _, number in stated or ()]
    size, time_scale = (x if x in given else median(x) for x in (process.size, process.time_scale))
    return replace(process, size=size, time_scale=time_scale)
