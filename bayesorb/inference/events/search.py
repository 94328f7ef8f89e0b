"""Declaring all the probable events at once, and fitting the problem that has them."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bayesorb.errors import InputError
from bayesorb.inference.events.declaring import declared, first_values
from bayesorb.inference.events.selection import (
    LEAST_LOG_ODDS,
    LOG_PRIOR_ODDS,
    Found,
    Selection,
    probable_events,
)
from bayesorb.inference.mode.levenberg_marquardt import Mode
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.mode.mid_arc_epoch import anchored
from bayesorb.inference.mode.search import sides
from bayesorb.inference.model_error.inexact_mode import InexactMode, followed, held_at
from bayesorb.inference.model_error.linear_model import Paths
from bayesorb.inference.route import took
from bayesorb.model.assembly import Assembly
from bayesorb.model.layout import Layout
from bayesorb.model.templates import bind
from bayesorb.motion.detours import nominal_times
from bayesorb.motion.grid import Grid
from bayesorb.stopping import must_stop

Fit = tuple[Lineariser, list[Mode]]

_REGRIDS = 3  # of the nonlinear model, whose grid settles which readings come before a switch


def with_events(exact: Lineariser, modes: list[Mode]) -> Fit:
    """As they are; or those of the problem with the events that the heaviest mode shows.

    A cut-off or an ignition leaves a coast, which is then searched in its turn.
    """
    while isinstance(mode := modes[0], InexactMode) and not must_stop():
        found, selection = probable_events(mode.best)
        if not (fit := _most_borne_out(mode, found, selection)):
            break
        coasts, (exact, modes) = _coast_count(exact), fit
        if _coast_count(exact) == coasts:
            break
    return exact, modes


def with_events_first(
    layout: Layout, values: dict[str, float], tolerance_m: float, averaged: bool
) -> tuple[Lineariser, list[Mode]] | None:
    """The mode near a good guess, or None if the iteration does not settle from there.

    Where the geometry is weak, a fit that lacks a burn slides far away to make up for it. So
    events are sought on the linear model about the guess, before any step is taken. If
    `averaged`, dense tracks are taken as normal points.
    """
    exact = Lineariser(Assembly(layout, values, tolerance_m))
    u = exact.assembly.standard(values)
    start = held_at(exact := exact.averaged(u) if averaged else exact, u)
    exact, (mode,) = with_events(exact, [start])
    if mode is start:
        mode = followed(exact, start.u, scores=start.best.named, pinned=True)
    if not isinstance(mode, InexactMode) or not (mode.converged or must_stop()):
        return None
    return exact, [replace(mode, pinned=False)]  # from here on the steps are short, but bent


def _coast_count(exact: Lineariser) -> int:
    """Of those that a fit has found, but for the gaps between stages."""
    burns = [vehicle.thrust for vehicle in exact.assembly.layout.problem.vehicles.values()]
    cut_offs = sum(burn.end_probability is not None for own in burns for burn in own)
    return cut_offs + sum(own[0].probability is not None for own in burns if own)


def _most_borne_out(mode: InexactMode, found: list[Found], selection: Selection) -> Fit | None:
    """One false find must not cost the others, and the last is the likeliest to be false."""
    for count in range(len(found), 0, -1):
        if fit := _borne_out(mode, found[:count], selection):
            took(f"Search for events: {count} found, and the smoother run again with them.")
            return fit
        if must_stop():
            break
    return None


def _borne_out(mode: InexactMode, found: list[Found], selection: Selection) -> Fit | None:
    problem, log_prior_ratio = declared(mode, found)
    with suppress(InputError):  # such as a burn that runs out of mass
        layout = anchored(problem)
        values, paths = first_values(layout, mode, found, selection)
        exact, other = _fitted(layout, values, paths, selection.best.named, mode)
        gain = _log_evidence(other) - _log_evidence(mode) + log_prior_ratio
        if gain + len(found) * LOG_PRIOR_ODDS > LEAST_LOG_ODDS:
            return exact, [other]
    return None


def _fitted(
    layout: Layout,
    values: dict[str, float],
    paths: Paths,
    scores: dict[str, float],
    earlier: InexactMode,
) -> tuple[Lineariser, Mode]:
    pinned, old = earlier.pinned, earlier.model.assembly
    for _ in range(_REGRIDS):
        grids = {b: _with_switches(layout, b, values, old.grids[b]) for b in layout.flights}
        assembly = Assembly(layout, values, old.tolerance_m, grids)
        exact, u = Lineariser(assembly), assembly.standard(values)
        exact = exact.averaged(u) if old.normal_points else exact
        mode = followed(exact, u, paths, scores, pinned)
        if not isinstance(mode, InexactMode):
            break
        before, values = values, assembly.named(mode.u)
        if sides(layout, values) == sides(layout, before):
            break
        paths, scores = mode.paths, mode.best.named
    return exact, mode


def _with_switches(layout: Layout, body: str, values: dict[str, float], grid: Grid) -> Grid:
    """With an edge wherever one of the body's forces now starts or stops."""
    flight = bind(layout.flights[body], values)
    edges_s, switches_s = np.unique(grid.edges_s), nominal_times(flight)
    cuts_s = np.r_[
        np.setdiff1d(edges_s, () if grid.switches_s is None else grid.switches_s),
        np.array(flight.windows_s(switches_s), float).ravel(),
    ]
    cut = Grid.outwards(
        float(flight.epoch_s), np.r_[cuts_s.clip(*edges_s[[0, -1]]), edges_s[[0, -1]]]
    )
    return replace(cut, switches_s=switches_s)


def _log_evidence(mode: Mode) -> float:
    """A mode's own leaves out the normalisation of its priors."""
    return mode.log_evidence - len(mode.u) * float(np.log(2 * np.pi)) / 2
