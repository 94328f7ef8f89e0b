"""The whole way from a problem to its posterior."""

from contextlib import suppress
from functools import partial

from bayesorb.inference.events.search import with_events
from bayesorb.inference.mode.activity import with_activity_weighed
from bayesorb.inference.mode.grid_check import MAX_GRID_ERROR, grid_error
from bayesorb.inference.mode.levenberg_marquardt import Mode
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.mode.mid_arc_epoch import anchored
from bayesorb.inference.mode.search import locate, significant, verified
from bayesorb.inference.model_error.inexact_mode import (
    has_model_error,
    integrated,
    regridded,
    with_model_error,
)
from bayesorb.inference.model_error.laid_paths import can_lay, from_fixes, unpinned
from bayesorb.inference.sampling import Sample, over_sizes, sample
from bayesorb.inference.settings import Settings
from bayesorb.initial.force_choice import chosen_forces
from bayesorb.initial.guess import Guess, carried_over, check_enough_data, first_guess
from bayesorb.initial.receivers import prepared_tracks
from bayesorb.model.layout import Layout
from bayesorb.motion.refinement import PropagationError
from bayesorb.overlap import import_when_idle
from bayesorb.posterior.building import build_record, mixes_well
from bayesorb.problem.problem import Problem
from bayesorb.progress import Progress
from bayesorb.results import Posterior
from bayesorb.runtime import one_blas_thread

# A finer grid aims at this share of the error allowed, and at least halves the tolerance.
_GRID_MARGIN, _LEAST_REFINEMENT = 0.2, 0.5
# The first grid is held to this share of the noise, where that is known: a second costs a compile.
_TOLERANCE_SHARE, _FINEST_FIRST_M = 0.1, 5e-5
_AS_AT_THE_MODE = 0.25  # a bend so small that the grid errs alike at all the draws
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
) -> Posterior:
    """The posterior of `problem`, with no first guess and no tuning.

    `method` is "nuts", or "laplace" for least squares with its linear error bars. `draws` is for
    each chain. `device="gpu"` vectorises the chains. `progress` shows a bar on standard error; by
    default only on a terminal. Always read `posterior.diagnostics`.
    """
    settings, shown = Settings(method, draws, chains, seed, device), Progress(progress)
    settings.accelerator()  # a missing GPU is refused before any work
    return fit_from_modes(*find_modes(problem, shown), settings, shown)


def find_modes(problem: Problem, progress: Progress) -> tuple[Lineariser, list[Mode]]:
    """The exact model on its grid; and the modes, with any error of it among the unknowns.

    The model's problem has among its parts the forces that were chosen, each pass of a carrier's
    phase, and any events that the data show.
    """
    import_when_idle(
        "scipy.integrate", "numpyro.infer", "xarray", "scipy.signal", "matplotlib.pyplot"
    )
    layout = anchored(problem)
    check_enough_data(layout)  # before a word of progress
    with progress.stage("Finding a first guess"):
        guess = first_guess(layout)
        changes = prepared_tracks(problem, layout, guess.values)
        problem, layout, guess = _changed(problem, layout, guess, changes)
        guessed = layout
        changes, precision_m = chosen_forces(problem, layout, guess.values)
        problem, layout, guess = _changed(problem, layout, guess, changes)
    tolerance_m = min(problem.tolerance_m, max(_TOLERANCE_SHARE * precision_m, _FINEST_FIRST_M))
    exact, modes = _located(layout, guessed, guess, tolerance_m, progress)
    if not has_model_error(layout):
        return exact, modes
    with progress.stage("Inferring the model's own error"):
        exact, modes = verified(*with_events(exact, modes), regridded)
        modes = significant([integrated(exact, mode) for mode in modes])
        if finer := unpinned(exact, modes[0], tolerance_m):
            return finer[0], [integrated(*finer)]
        return exact, modes


def _changed(
    problem: Problem, layout: Layout, guess: Guess, changes: dict[str, object]
) -> tuple[Problem, Layout, Guess]:
    if changes:
        problem = problem.replace(**changes)
        layout = anchored(problem)
        guess = carried_over(guess, layout)
    return problem, layout, guess


def _located(
    layout: Layout, guessed: Layout, guess: Guess, tolerance_m: float, progress: Progress
) -> tuple[Lineariser, list[Mode]]:
    inexact = has_model_error(layout)
    with progress.stage("Finding the best fit"):
        if can_lay(layout, guess) and (found := from_fixes(layout, guessed, guess)):
            return found
        exact, modes = locate(layout, guess, tolerance_m, provisional=inexact)
        exact, modes = with_activity_weighed(exact, modes, with_model_error if inexact else None)
        return exact, with_model_error(exact, modes, guess) if inexact else modes


def fit_from_modes(
    exact: Lineariser, modes: list[Mode], settings: Settings, progress: Progress
) -> Posterior:
    """Sample; and if the grid proves too coarse at the draws, refine it and sample once more."""
    good = partial(mixes_well, exact.assembly)
    drawn = sample(exact, modes, settings, good, progress)
    if (error := grid_error_at(exact, drawn, settings)) > MAX_GRID_ERROR:
        refinement = min(_LEAST_REFINEMENT, _GRID_MARGIN * MAX_GRID_ERROR / error)
        tolerance_m = exact.assembly.tolerance_m * refinement
        points = drawn.spread_out(_REGRID_DRAWS)
        with suppress(PropagationError):  # no grid holds some draw, and the diagnostics say so
            exact, modes = regridded(exact, modes, points, tolerance_m)
            drawn = sample(exact, modes, settings, good, progress)
            error = grid_error_at(exact, drawn, settings)
    return Posterior(build_record(exact, over_sizes(drawn, settings.seed), settings, error))


def grid_error_at(exact: Lineariser, drawn: Sample, settings: Settings) -> float:
    """How far the propagation's error may move the answer, in sds, as seen at a few draws."""
    heaviest, heavy = drawn.components[0], exact.assembly.heavy
    if (error := heaviest.mode.grid_error) is not None:
        return error
    points = drawn.spread_out(1 if heavy or settings.method == "laplace" else 2)
    if heavy and len(drawn.components) == 1 and heaviest.bend < _AS_AT_THE_MODE:
        points = heaviest.mode.u[None]  # where the dear solve is known already
    return grid_error(exact, points)
