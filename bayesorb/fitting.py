"""The whole way from a problem to its posterior."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from bayesorb.inference.events.breaks import with_breaks
from bayesorb.inference.events.search import with_events, with_events_first
from bayesorb.inference.mode.activity import with_activity_weighed
from bayesorb.inference.mode.grid_check import MAX_GRID_ERROR, grid_error
from bayesorb.inference.mode.levenberg_marquardt import Mode
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.mode.mid_arc_epoch import anchored
from bayesorb.inference.mode.search import locate, significant, verified
from bayesorb.inference.model_error.inexact_mode import (
    has_model_error,
    integrated,
    recentred,
    regridded,
    with_model_error,
)
from bayesorb.inference.model_error.laid_paths import can_lay, from_fixes, unpinned
from bayesorb.inference.route import recording_route, took
from bayesorb.inference.sampling import Sample, over_sizes, sample
from bayesorb.inference.settings import Settings
from bayesorb.initial.force_choice import chosen_forces
from bayesorb.initial.geosynchronous import are_geosynchronous
from bayesorb.initial.guess import Guess, carried_over, check_enough_data, first_guess
from bayesorb.initial.receivers import prepared_tracks
from bayesorb.launching import fit_launch
from bayesorb.model.layout import Layout
from bayesorb.motion.refinement import PropagationError
from bayesorb.overlap import import_when_idle
from bayesorb.posterior.building import build_record, mixes_well
from bayesorb.posterior.checks.faults import has_joins, with_fixes_screened, with_residuals_screened
from bayesorb.posterior.checks.slips import stop_if_hopeless, warn_of_pads
from bayesorb.problem.problem import Problem
from bayesorb.progress import Progress
from bayesorb.results import Posterior
from bayesorb.runtime import one_blas_thread
from bayesorb.stopping import StoppedError, must_stop, stoppable

# A finer grid aims at this share of the error allowed, and at least halves the tolerance.
_GRID_MARGIN, _LEAST_REFINEMENT = 0.2, 0.5
# The first grid is held to this share of the noise, where that is known: a second costs a compile.
_TOLERANCE_SHARE, _FINEST_FIRST_M = 0.1, 5e-5
_REGRID_DRAWS = 100  # at which the finer grid must hold


@one_blas_thread
def fit(
    problem: Problem,
    *,
    method: str = "nuts",
    draws: int = 1000,
    chains: int = 4,
    seed: int = 0,
    device: str = "cpu",
    progress: bool | None = None,
    surrogate: bool = True,
    time_limit: float | None = None,
    as_of: object = None,
) -> Posterior:
    """The posterior of `problem`, with no first guess and no tuning.

    `method` is "nuts", or "laplace" for least squares with its linear error bars. `draws` is for
    each chain. `device="gpu"` vectorises the chains. `progress` shows a bar on standard error; by
    default only on a terminal. With `surrogate=False` the ODE is integrated at every step of NUTS,
    which is slow. After `time_limit` seconds the best answer so far is returned, marked as not
    converged. With `as_of`, a date, only the space weather and Earth orientation that were known
    then are used. Always read `posterior.diagnostics`.
    """
    settings = Settings(method, draws, chains, seed, device, surrogate, time_limit)
    settings.accelerator()  # a missing GPU is refused before any work
    shown = Progress(progress)
    problem = problem if as_of is None else problem.replace(as_of=as_of)
    with stoppable(settings.time_limit), recording_route():
        if problem.launched:
            return fit_launch(problem, settings, shown)
        warn_of_pads(problem)
        problem = with_fixes_screened(problem)
        exact, modes = find_modes(problem, shown, settings.surrogate, averaged=settings.surrogate)
        return fit_from_modes(exact, modes, settings, shown)


def find_modes(
    problem: Problem, progress: Progress, surrogate: bool = True, averaged: bool = False
) -> tuple[Lineariser, list[Mode]]:
    """The exact model on its grid; and the modes, with any error of it among the unknowns.

    The model's problem has among its parts the forces that were chosen, each pass of a carrier's
    phase, and any events that the data show. If `averaged`, dense tracks are normal points in it.
    """
    import_when_idle(
        "scipy.integrate",
        "numpyro.infer",
        "scipy.stats",
        "xarray",
        "matplotlib.pyplot",
        "scipy.signal",
    )
    start = _first_guess(problem, progress)
    with progress.stage("Finding the best fit"):
        exact, modes = _best_fits(start, averaged)
    if not has_model_error(start.layout):
        return exact, modes
    stop_if_hopeless(modes[0])
    with progress.stage("Looking for events"):
        if not has_joins(problem):
            exact, modes = with_events(exact, modes)
        exact, modes = verified(exact, modes, regridded)
    with progress.stage("Inferring the model's own error"):
        modes = significant([integrated(exact, mode, surrogate) for mode in modes])
        if finer := unpinned(exact, modes[0], start.tolerance_m):
            return finer[0], [integrated(*finer, surrogate)]
    return exact, modes


def fit_from_modes(
    exact: Lineariser, modes: list[Mode], settings: Settings, progress: Progress
) -> Posterior:
    """Sample; and once more if the sizes have a higher peak, or the grid proves too coarse."""
    good = partial(mixes_well, exact.assembly)
    try:
        drawn = sample(exact, modes, settings, good, progress)
    except StoppedError:  # no chains ran to their end
        settings = replace(settings, method="laplace")
        drawn = sample(exact, modes, settings, good, progress)
    if (first := recentred(exact, modes[0], settings.surrogate)) is not modes[0]:
        took("The sizes' points showed a higher peak, from which the fit went on.")
        with suppress(StoppedError):
            modes = significant([first, *modes[1:]])
            drawn = sample(exact, modes, settings, good, progress)
    if (error := grid_error_at(exact, drawn, settings)) > MAX_GRID_ERROR and not must_stop():
        took(f"The grid's error was {error:.2g} sd at the draws, so it was refined.")
        refinement = min(_LEAST_REFINEMENT, _GRID_MARGIN * MAX_GRID_ERROR / error)
        tolerance_m = exact.assembly.tolerance_m * refinement
        # If no grid holds some draw, or the time runs out, the diagnostics say so.
        with suppress(PropagationError, StoppedError):
            finer, modes = regridded(exact, modes, drawn.spread_out(_REGRID_DRAWS), tolerance_m)
            exact, drawn = finer, sample(finer, modes, settings, good, progress)
            error = grid_error_at(exact, drawn, settings)
    with progress.stage("Summarising the draws"):
        return Posterior(build_record(exact, over_sizes(drawn, settings.seed), settings, error))


class _Start(NamedTuple):
    layout: Layout  # with the forces that the data need
    guessed: Layout  # with those under which the guess was made
    guess: Guess
    tolerance_m: float  # of the first grid


def _first_guess(problem: Problem, progress: Progress) -> _Start:
    layout = anchored(problem)
    check_enough_data(layout)  # before a word of progress
    with progress.stage("Finding a first guess"):
        guess = first_guess(layout)
        if (screened := with_residuals_screened(problem, layout, guess.values)) is not problem:
            problem, layout, guess = _changed(problem, layout, guess, {"tracks": screened.tracks})
        changes = prepared_tracks(problem, layout, guess.values)
        problem, layout, guess = _changed(problem, layout, guess, changes)
        guessed = layout
        changes, precision_m = chosen_forces(problem, layout, guess.values)
        problem, layout, guess = _changed(problem, layout, guess, changes)
    took("First guess, from the data alone.")
    tolerance_m = min(problem.tolerance_m, max(_TOLERANCE_SHARE * precision_m, _FINEST_FIRST_M))
    return _Start(layout, guessed, guess, tolerance_m)


def _changed(
    problem: Problem, layout: Layout, guess: Guess, changes: dict[str, object]
) -> tuple[Problem, Layout, Guess]:
    if changes:
        problem = problem.replace(**changes)
        layout = anchored(problem)
        guess = carried_over(guess, layout)
    return problem, layout, guess


def _best_fits(start: _Start, averaged: bool) -> tuple[Lineariser, list[Mode]]:
    layout, guessed, guess, tolerance_m = start
    if can_lay(layout, guess) and (found := from_fixes(layout, guessed, guess, averaged)):
        took("Iterated smoother, from a path laid through the fixes.")
        return found
    inexact = has_model_error(layout)
    weak = inexact and not guess.alternatives and are_geosynchronous(layout, guess.values)
    if weak and (found := with_events_first(layout, guess.values, tolerance_m, averaged)):
        took("Iterated smoother, from the first guess and the events that it shows.")
        return found
    exact, modes = locate(layout, guess, tolerance_m, provisional=inexact)
    exact, modes = with_activity_weighed(exact, modes, with_model_error if inexact else None)
    took(f"Least squares, by Levenberg-Marquardt; modes found: {len(modes)}.")
    if not inexact:
        return exact, modes
    exact, modes = with_breaks(exact, modes)
    exact = exact.averaged(modes[0].u) if averaged else exact
    modes = with_model_error(exact, modes, guess)
    took(f"Iterated smoother, with the model's own error; modes found: {len(modes)}.")
    return exact, modes


def grid_error_at(exact: Lineariser, drawn: Sample, settings: Settings) -> float:
    """How far the propagation's error may move the answer, in sds, as seen at a few draws."""
    heaviest, heavy = drawn.components[0], exact.assembly.heavy
    if (error := heaviest.mode.grid_error) is not None:
        return error
    points = drawn.spread_out(1 if heavy or settings.method == "laplace" else 2)
    return grid_error(exact, points)
