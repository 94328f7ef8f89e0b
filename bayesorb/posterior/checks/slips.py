"""Slips in the data that no fit can make right, found before time is spent on sampling them."""

import warnings

import numpy as np

from bayesorb.errors import InputWarning
from bayesorb.inference.mode.levenberg_marquardt import Mode
from bayesorb.inference.model_error.inexact_mode import InexactMode
from bayesorb.inference.route import took
from bayesorb.initial.positions import measured_positions
from bayesorb.initial.precision import ORDER, roughness
from bayesorb.initial.triangulation import sight_lines
from bayesorb.model.environment import Environment
from bayesorb.model.layout import Layout
from bayesorb.posterior.checks.residuals import misfit
from bayesorb.posterior.diagnostics import listed
from bayesorb.posterior.fitted_residuals import residuals_at
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track
from bayesorb.stopping import stop

_NEAR_GROUND_M, _FIRST_ROWS = 5e3, 3
# In multiples of the residuals' scatter from row to row:
_GROSS = 100.0  # their median size; real radars' correlated noise has an RMS of 16
_STEP, _SMOOTH = 30.0, 10.0  # a change from one row to the next, and the changes on either side


def warn_of_pads(problem: Problem) -> None:
    """At once, since a burn that is fitted from the ground takes minutes and ends nowhere."""
    burning = [name for name, vehicle in problem.vehicles.items() if vehicle.thrust]
    if problem.gravity.body != "earth" or any(one.orbit for one in problem.observers.values()):
        return
    for name in burning:
        layout = Layout(problem)
        values = layout.medians()
        found = measured_positions(layout, name, sight_lines(layout, name, values), values)
        if found is None:
            continue
        first = np.argsort(found.t_s)[:_FIRST_ROWS]
        places = Environment.of(problem).places(found.t_s, found.r_m, problem.gravity.radius)
        if abs(np.median(places[2, first])) < _NEAR_GROUND_M:
            words = (
                f"{name} begins near the ground, but `thrust` is for burns above the air. For a "
                "flight from a pad, give it launch = {} in its place."
            )
            warnings.warn(words, InputWarning, stacklevel=4)
            took(words, warn=True)


def stop_if_hopeless(mode: Mode) -> None:
    """If the best fit misses a track grossly, and the model's own error cannot account for that.

    Position fixes have been screened, and are quickly fitted whatever else is wrong with them.
    """
    if not isinstance(mode, InexactMode) or mode.pinned:
        return
    problem, residuals = mode.model.assembly.layout.problem, residuals_at(mode)
    faults = [
        f"{track.label} {words}"
        for track in problem.tracks
        if (words := _gross_error(problem, track, residuals[track.label].in_sigmas))
    ]
    if faults and misfit(problem, residuals):
        stop(
            f"The fit was given up: in the best fit, {listed(faults)}. Likely a flipped sign, "
            "swapped columns, a wrong unit, an error or a step in a clock, rows of another object, "
            "or a bias that is not estimated."
        )


def _gross_error(problem: Problem, track: Track, residuals: np.ndarray) -> str:
    """In words; empty if there is none."""
    t_s, rows = np.unique(track.times, return_index=True)
    if track.noise != "normal" or not 0 < (scatter := roughness(t_s, residuals[rows])) < np.inf:
        return ""
    if (ratio := np.median(np.abs(residuals), axis=0).max() / scatter) > _GROSS:
        return f"is missed by {ratio:,.0f} times its scatter from row to row"
    changes = np.abs(np.diff(residuals[rows], axis=0)).max(axis=1) / scatter
    for step in np.flatnonzero(changes[ORDER:-ORDER] > _STEP) + ORDER:
        near = slice(step - ORDER, step + ORDER + 1)
        # A clock's step leaves a gap, and so does a pause, over which a drift adds up.
        gap_in_rows = (t_s[step + 1] - t_s[step]) / np.median(np.diff(t_s)[near])
        is_abrupt = changes[step] > _STEP * gap_in_rows
        if is_abrupt and np.delete(changes[near], ORDER).max() < _SMOOTH:
            return (
                f"steps by {changes[step]:,.0f} times its scatter at {problem.when(t_s[step + 1])}"
            )
    return ""
