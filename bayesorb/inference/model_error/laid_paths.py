"""First paths that are laid through position fixes, so that no exact model has to fit them."""

import numpy as np
import scipy  # whose subpackages load when they are first used

from bayesorb.inference.mode.levenberg_marquardt import Mode
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.model_error.inexact_mode import InexactMode, followed
from bayesorb.initial.guess import Guess, within_priors
from bayesorb.initial.positions import Positions, is_pinned, measured_positions
from bayesorb.model.assembly import Assembly
from bayesorb.model.layout import Layout
from bayesorb.model.paths import body_grid
from bayesorb.model.templates import assign, bind_draws
from bayesorb.model.tracks.row_weights import needs_weight
from bayesorb.motion.grid import DensePath, Grid
from bayesorb.motion.propagator import Propagator
from bayesorb.motion.segments import prepare_partials
from bayesorb.stopping import must_stop

_FIXES_A_KNOT = 3  # of which the median is taken, so that one wild fix bends nothing


def can_lay(layout: Layout, guess: Guess) -> bool:
    """Whether every uncertain path has fixes, and nothing else calls for a search."""
    problem = layout.problem
    if layout.splines or guess.blind or any(needs_weight(problem, t) for t in problem.tracks):
        return False
    bodies = layout.uncertain_flights
    return bool(bodies) and all(is_pinned(layout, body) for body in bodies)


def from_fixes(
    layout: Layout, guessed: Layout, guess: Guess, averaged: bool = False
) -> tuple[Lineariser, list[Mode]] | None:
    """The exact model and the mode; or None if the iteration does not settle from there.

    `guessed` has the forces under which the guess was made. Errors do not add up along a pinned
    path, so their rough grid serves: the smoother has finer segments, and checks them. If
    `averaged`, dense tracks are taken as normal points.
    """
    values, rough, grids, paths = dict(guess.values), guessed.rough, {}, {}
    known = rough.medians() | values
    for body in layout.uncertain_flights:
        prepare_partials(bind_draws(layout.flights[body], layout.medians() | values))
        times_s = layout.problem.times_s(body)
        grids[body] = grid = body_grid(rough, body, known, times_s, rough.tolerance_m)
        free = DensePath(grid, Propagator(bind_draws(rough.flights[body], known)).nodes(grid)[0])
        fixes = measured_positions(layout, body, [], values)
        assert fixes is not None, "`can_lay` has found some"
        paths[body] = _through(fixes, free)
        if fixes.t_s.min() - 1 <= (epoch_s := layout.problem.epoch_s(body)) <= fixes.t_s.max():
            state = paths[body](np.array([epoch_s]))[0]
            values |= within_priors(layout, assign(layout.flights[body].state, state))
    exact = Lineariser(assembly := Assembly(layout, values, layout.tolerance_m, grids))
    u = assembly.standard(values)
    exact = exact.averaged(u) if averaged else exact
    mode = followed(exact, u, paths, pinned=True)
    return (
        (exact, [mode])
        if isinstance(mode, InexactMode) and (mode.converged or must_stop())
        else None
    )


def unpinned(exact: Lineariser, mode: Mode, tolerance_m: float) -> tuple[Lineariser, Mode] | None:
    """The mode on a fine grid, if it has the rough one and its linear model does not hold."""
    layout = exact.assembly.layout
    if not isinstance(mode, InexactMode) or mode.linear_error is not None:
        return None
    if not mode.pinned or layout.rough is layout or must_stop():
        return None
    finer = Lineariser(Assembly(layout, exact.assembly.named(mode.u), tolerance_m))
    finer = finer.averaged(mode.u) if exact.assembly.normal_points else finer
    return finer, followed(finer, mode.u, mode.paths, mode.best.named)


def _through(fixes: Positions, free: DensePath) -> DensePath:
    """The path under the forces alone, plus a cubic spline through the fixes' offsets from it."""
    t_s, rows = np.unique(fixes.t_s, return_index=True)
    offsets_m = fixes.r_m[rows] - free(t_s)[:, :3]
    knots = np.arange(_FIXES_A_KNOT // 2, len(t_s) - _FIXES_A_KNOT // 2, _FIXES_A_KNOT)
    around = knots[:, None] + np.arange(_FIXES_A_KNOT) - _FIXES_A_KNOT // 2
    knots_s = t_s[knots]
    spline = scipy.interpolate.CubicSpline(knots_s, np.median(offsets_m[around], axis=1))

    grid = Grid.outwards(free.grid.edges_s[0, 0], np.r_[free.grid.edges_s.ravel(), knots_s])
    within_s = grid.nodes_s.clip(t_s[0], t_s[-1])
    shifts = np.concatenate([spline(within_s), spline(within_s, 1)], axis=-1)
    return DensePath(grid, free(grid.nodes_s) + shifts)
