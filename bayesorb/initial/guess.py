"""The first guess of every parameter, from the data and the priors alone."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bayesorb.errors import InputError
from bayesorb.initial.kinematics import follow
from bayesorb.initial.range_scan import scan
from bayesorb.initial.triangulation import intersect, sight_lines
from bayesorb.motion.refinement import PropagationError
from bayesorb.problem.layout import Layout, bind, references

_FARTHEST = 4.0  # in prior standard deviations, for priors with a limited support


@dataclass(frozen=True)
class Guess:
    """Where the search for modes starts."""

    values: dict[str, float]  # of every parameter
    alternatives: list[dict[str, float]]  # other values of some, each worth trying in their place
    blind: list[str]  # parameters that the data gave no guess for, and whose prior is the user's


def first_guess(layout: Layout) -> Guess:
    """Vehicles that follow their measured positions; all else at its prior's median."""
    values, alternatives = layout.medians(), []
    blind = {name for name, p in layout.parameters.items() if not p.default and p.role != "noise"}
    for name, vehicle in layout.problem.vehicles.items():
        _check_enough_data(layout, name)
        guesses = []
        for positions in _paths(layout, name, values):
            with suppress(PropagationError):
                guesses.append(_within_priors(layout, follow(layout, name, *positions, values)))
        if guesses:
            values |= guesses[0]
            alternatives += guesses[1:]
            blind -= guesses[0].keys()
        elif vehicle.state is None:
            raise InputError(
                f"vehicles.{name}: its tracks do not show where it is; add position fixes or "
                "sight lines at 6 times or more, or give priors for its `state`"
            )
    return Guess(values, alternatives, [name for name in layout.parameters if name in blind])


def _check_enough_data(layout: Layout, vehicle: str) -> None:
    """Default priors are too weak to stand in for data."""
    tracks = layout.problem.tracks_of(vehicle)
    count = sum(track.readings.size for track in tracks)
    unknown = {
        name for name in references(layout.flights[vehicle]) if layout.parameters[name].default
    }
    if count <= len(unknown):
        raise InputError(
            f"vehicles.{vehicle}: too few rows; its tracks hold {count} numbers for {len(unknown)} "
            "unknowns, so add observations or give values or priors"
        )


def _paths(
    layout: Layout, vehicle: str, values: Mapping[str, float]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Times and positions: one series where the data fix them, several where they do not."""
    if not references(layout.flights[vehicle]):
        return []
    found = []
    for track in layout.problem.tracks_of(vehicle):
        fixes = bind(layout.sensors[track.label].measurement, values).positions_m(track.readings)
        if fixes is not None:
            found.append((track.times, fixes))
    lines = sight_lines(layout, vehicle, values)
    crossing = intersect(lines)
    if crossing is not None:
        found.append((crossing.t_s, crossing.position_m))
    paths = []
    if found:
        times, positions = (np.concatenate(parts) for parts in zip(*found, strict=True))
        paths = [(times, positions)] if len(np.unique(times)) >= 3 else []
    # Sight lines that overlap only briefly give a poor path, so the scan is tried as well.
    longest = max(lines, key=lambda line: np.ptp(line.t_s), default=None)
    covered_s = np.ptp(paths[0][0]) if paths else 0.0
    if longest is not None and len(longest.t_s) >= 6 and covered_s < np.ptp(longest.t_s) / 3:
        paths = scan(layout, vehicle, longest) + paths
    return paths


def _within_priors(layout: Layout, guess: dict[str, float]) -> dict[str, float]:
    for name, value in guess.items():
        prior = layout.parameters[name].prior
        if prior.bounded or prior.logarithmic:
            reach = _FARTHEST / 2 if prior.bounded else _FARTHEST
            guess[name] = float(np.clip(value, prior.at(-reach), prior.at(reach)))
    return guess
