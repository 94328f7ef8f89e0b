"""The first guess of every parameter, from the data and the priors alone."""

from collections.abc import Mapping

import numpy as np

from bayesorb.errors import InputError
from bayesorb.initial.kinematics import follow
from bayesorb.initial.triangulation import intersect, sight_lines
from bayesorb.problem.layout import Layout, bind, references

_FARTHEST = 4.0  # in prior standard deviations, for priors with a limited support


def first_guess(layout: Layout) -> dict[str, float]:
    """Vehicles that follow their measured positions; all else at its prior's median."""
    values = layout.medians()
    for name, vehicle in layout.problem.vehicles.items():
        _check_enough_data(layout, name)
        positions = _positions(layout, name, values)
        if positions is not None:
            values |= _within_priors(layout, follow(layout, name, *positions, values))
        elif vehicle.state is None:
            raise InputError(
                f"vehicles.{name}: its tracks do not show where it is; add position fixes or a "
                "second observer at the same times, or give priors for its `state`"
            )
    return values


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


def _positions(
    layout: Layout, vehicle: str, values: Mapping[str, float]
) -> tuple[np.ndarray, np.ndarray] | None:
    found = []
    for track in layout.problem.tracks_of(vehicle):
        fixes = bind(layout.sensors[track.label].measurement, values).positions_m(track.readings)
        if fixes is not None:
            found.append((track.times, fixes))
    crossing = intersect(sight_lines(layout, vehicle, values))
    if crossing is not None:
        found.append((crossing.t_s, crossing.position_m))
    if not found:
        return None
    times, positions = (np.concatenate(parts) for parts in zip(*found, strict=True))
    return (times, positions) if len(np.unique(times)) >= 3 else None


def _within_priors(layout: Layout, guess: dict[str, float]) -> dict[str, float]:
    for name, value in guess.items():
        prior = layout.parameters[name].prior
        if prior.bounded or prior.logarithmic:
            reach = _FARTHEST / 2 if prior.bounded else _FARTHEST
            guess[name] = float(np.clip(value, prior.at(-reach), prior.at(reach)))
    return guess
