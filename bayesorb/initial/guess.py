"""The first guess of every parameter, from the data and the priors alone."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bayesorb.errors import InputError
from bayesorb.initial.arc_extension import extend_arc, rephased
from bayesorb.initial.arc_from_tracks import arc_of
from bayesorb.initial.ascent_guess import guess_ascent
from bayesorb.initial.positions import Positions, measured_positions, near_epochs
from bayesorb.initial.range_scan import FEWEST_LINES, scan_ranges
from bayesorb.initial.spline_guess import guess_spline
from bayesorb.initial.triangulation import sight_lines
from bayesorb.model.layout import Layout
from bayesorb.model.paths import body_states
from bayesorb.model.templates import assign, references
from bayesorb.model.tracks.readings import Paths
from bayesorb.motion.refinement import PropagationError

_FARTHEST = 4.0  # in prior standard deviations, for priors with a limited support


@dataclass(frozen=True)
class Guess:
    """Where the search for modes starts."""

    values: dict[str, float]  # of every parameter
    alternatives: list[dict[str, float]]  # other values of some, each worth trying in their place
    blind: list[str]  # parameters that the data gave no guess for, and whose prior is the user's


def first_guess(layout: Layout) -> Guess:
    """Vehicles where they are said or measured to be; all else at its prior's median."""
    check_enough_data(layout)
    problem, values, alternatives = layout.problem, layout.medians(), []
    # The built-in sensors are linear in their biases, so those hide no other mode.
    linear = references(
        [layout.sensors[t.label] for t in problem.tracks if isinstance(t.kind, str)]
    )
    blind = {n for n, p in layout.parameters.items() if not p.default and p.role != "noise"}
    blind -= {*linear, *(problem.earlier.priors if problem.earlier else ())}
    # Vehicles that observe others come first, since those others are placed from them.
    watchers = {track.observer for track in problem.tracks}
    for name in sorted(problem.vehicles, key=lambda name: name not in watchers):
        if not layout.parameters_of(name):
            continue
        guesses = [within_priors(layout, guess) for guess in _guesses(layout, name, values)]
        if guesses:
            values |= guesses[0]
            alternatives += guesses[1:]
            blind -= guesses[0].keys()
        elif problem.vehicles[name].state is None:
            raise InputError(
                f"vehicles.{name}: its tracks do not show where it is; add more positions, sight "
                "lines or ranges, or give it a `guess` or priors for its `state`"
            )
    return Guess(values, alternatives, [name for name in layout.parameters if name in blind])


def carried_over(guess: Guess, layout: Layout) -> Guess:
    """For a layout that has more parameters, or others: those are at their priors' medians."""
    known = {name: own for name, own in guess.values.items() if not name.endswith(".ambiguity")}
    values = {name: known.get(name, middle) for name, middle in layout.medians().items()}
    return Guess(values, guess.alternatives, [name for name in guess.blind if name in values])


def guessed_paths(layout: Layout, values: Mapping[str, float]) -> Paths:
    """On a fixed grid, which is quicker than the adaptive solve."""
    return {
        name: lambda t_s, name=name: body_states(layout, name, values, t_s)[0]
        for name in layout.flights
    }


def _guesses(layout: Layout, name: str, values: Mapping[str, float]) -> list[dict[str, float]]:
    """Values of a vehicle's parameters, the likeliest first."""
    vehicle = layout.problem.vehicles[name]
    if name in layout.splines:
        return [guess_spline(layout, layout.splines[name], _paths(layout, name, values), values)]
    stated = [*filter(None, [vehicle.guess]), *(near.state for near in vehicle.near)]
    sighted = stated and not vehicle.thrust and _has_only_angles(layout, name)
    if sighted and (arc := arc_of(layout, name, None, values)) is not None:
        found = [rephased(layout, name, arc, np.array(state)) for state in stated]
        stated = [tuple(state) for state in np.vstack(found)]
    guesses = [assign(layout.flights[name].state, state) for state in stated]
    if not vehicle.thrust and not stated:
        layout = near_epochs(layout)
        positions = measured_positions(layout, name, sight_lines(layout, name, values), values)
        arc = arc_of(layout, name, positions, values)
        if arc is None:
            return []
        states = extend_arc(layout, name, arc, positions, values)
        return [own for state in states if (own := assign(layout.flights[name].state, state))]
    if vehicle.thrust:
        for path in _paths(layout, name, values):
            with suppress(PropagationError):
                guesses.append(guess_ascent(layout, name, path.t_s, path.r_m, values))
    return guesses


def _has_only_angles(layout: Layout, vehicle: str) -> bool:
    return all(track.kind in ("ra_dec", "az_el") for track in layout.problem.tracks_of(vehicle))


def check_enough_data(layout: Layout) -> None:
    """Default priors are too weak to stand in for data."""
    for name, vehicle in layout.problem.vehicles.items():
        if name in layout.flights and layout.parameters_of(name) and not vehicle.near:
            _check_enough_data(layout, name)


def _check_enough_data(layout: Layout, vehicle: str) -> None:
    tracks = layout.problem.tracks_of(vehicle)
    count = sum(track.readings.size for track in tracks)
    unknown = {
        name for name in references(layout.flights[vehicle]) if layout.parameters[name].default
    }
    if count < len(unknown) or (count == len(unknown) and layout.problem.gravity.body != "sun"):
        raise InputError(
            f"vehicles.{vehicle}: too few rows; its tracks hold {count} numbers for {len(unknown)} "
            "unknowns, so add observations or give values or priors"
        )


def _paths(layout: Layout, vehicle: str, values: Mapping[str, float]) -> list[Positions]:
    """Times and positions: one series where the data fix them, several where they do not."""
    lines = sight_lines(layout, vehicle, values)
    measured = measured_positions(layout, vehicle, lines, values)
    paths = [] if measured is None else [measured]
    # Sight lines that overlap only briefly give a poor path, so the scan is tried as well.
    longest = max(lines, key=lambda line: np.ptp(line.t_s), default=None)
    covered_s = np.ptp(paths[0].t_s) if paths else 0.0
    if (
        longest is not None
        and len(longest.t_s) >= FEWEST_LINES
        and covered_s < np.ptp(longest.t_s) / 3
    ):
        paths = scan_ranges(layout, vehicle, longest) + paths
    return paths


def within_priors(layout: Layout, guess: dict[str, float]) -> dict[str, float]:
    for name, value in guess.items():
        prior = layout.parameters[name].prior
        if any(ends := np.isfinite([prior.lowest, prior.highest])):
            reach = _FARTHEST / 2 if ends.all() else _FARTHEST
            guess[name] = float(np.clip(value, prior.at(-reach), prior.at(reach)))
    return guess
