"""Slips in the data that no fit can make right, found before time is spent on sampling them."""

import numpy as np

from bayesorb.inference.mode.levenberg_marquardt import Mode
from bayesorb.inference.model_error.inexact_mode import InexactMode
from bayesorb.inference.route import took
from bayesorb.initial.precision import roughness
from bayesorb.initial.screening import can_screen, screened
from bayesorb.posterior.checks.residuals import misfit
from bayesorb.posterior.diagnostics import listed
from bayesorb.posterior.fitted_residuals import residuals_at
from bayesorb.problem.problem import Problem
from bayesorb.stopping import stop

# The residuals' RMS over their scatter from row to row.
_GROSS = 10.0


def without_wild_fixes(problem: Problem) -> Problem:
    """The rows that are left out are listed. Fixes that jump stop the fit."""
    tracks = list(problem.tracks)
    for number, track in enumerate(problem.tracks):
        if not can_screen(problem, track):
            continue
        wild, jumps = screened(track)
        if wild.any():
            tracks[number] = track.keeping(np.flatnonzero(~wild))
            times = ", ".join(map(problem.when, np.sort(track.times[wild])))
            took(
                f"{track.label}: the fixes at {times} were left out, as no motion joins them to "
                'their neighbours. To keep every row, give the track noise = "student_t".',
                warn=True,
            )
        if jumps:
            where = listed([f"{m / 1e3:,.1f} km at {problem.when(t_s)}" for t_s, m in jumps])
            stop(
                f"The fit was given up: {track.label} jumps by {where}, which no burn can explain. "
                "Likely a step in its clock, rows of another object, or columns that change their "
                "order or sign. Mend those rows, or fit each side of a jump alone."
            )
    changed = any(new is not old for new, old in zip(tracks, problem.tracks, strict=True))
    return problem.replace(tracks=tracks) if changed else problem


def stop_if_hopeless(mode: Mode) -> None:
    """If the best fit misses a track grossly, and the model's own error cannot account for that.

    Position fixes have been screened, and are quickly fitted whatever else is wrong with them.
    """
    if not isinstance(mode, InexactMode) or mode.pinned:
        return
    problem, residuals = mode.model.assembly.layout.problem, residuals_at(mode)
    ratios = {}
    for track in problem.tracks:
        scores = residuals[track.label].in_sigmas
        scatter = roughness(track.times, scores)
        if track.noise == "normal" and scatter > 0:
            ratios[track.label] = float(np.sqrt(np.mean(scores**2))) / scatter
    import os

    if os.environ.get("DIAGLOG"):
        with open(os.environ["DIAGLOG"], "a") as f:
            print(
                "RATIO",
                os.environ.get("PYTEST_CURRENT_TEST"),
                sorted(round(x, 1) for x in ratios.values())[-3:],
                bool(misfit(problem, residuals)),
                file=f,
            )
    gross = sorted((name for name in ratios if ratios[name] > _GROSS), key=lambda n: -ratios[n])
    if gross and misfit(problem, residuals):
        stop(
            f"The fit was given up: at best it misses {listed(gross)} by {ratios[gross[0]]:,.0f} "
            "times the scatter from row to row. Likely a flipped sign, swapped columns, a wrong "
            "unit, an error in a clock, rows of another object, or a bias that is not estimated."
        )
