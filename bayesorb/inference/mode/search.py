"""From first guesses to every mode that carries weight, on a grid that is fine enough there.

A multistart search: Levenberg-Marquardt from the best guess, from its alternatives and mirror
images, and from a Latin hypercube (McKay, Beckman and Conover 1979) over what no guess covers.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy.special

from bayesorb.errors import InputError
from bayesorb.inference.mode.evidence_maximisation import find_smooth_mode
from bayesorb.inference.mode.grid_check import MAX_GRID_ERROR, grid_error
from bayesorb.inference.mode.levenberg_marquardt import MAX_ITERATIONS, Mode, find_mode, improved
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.initial.guess import Guess
from bayesorb.initial.mirror_solutions import mirrors
from bayesorb.model.assembly import Assembly
from bayesorb.model.layout import Layout
from bayesorb.model.templates import bind, references
from bayesorb.model.tracks.row_weights import needs_weight, with_weights
from bayesorb.stopping import must_stop

MIN_WEIGHT = 1e-4  # of a mode beside the heaviest, by the Laplace approximation
_REFINEMENTS = 3  # of the grid, each to a tolerance 10 to 500 times finer
_REFINEMENT_FACTORS = (2e-3, 0.1)
# Shares of MAX_GRID_ERROR. The draws lie off the modes, where the error is greater.
_ACCEPTED_SHARE, _AIMED_SHARE = 0.7, 0.2
_REWEIGHINGS = 2  # estimated weights move the mode, whose residuals then change the weights
_BLIND_STARTS = 24  # points of the Latin hypercube
_TIME_SCORES = (-1.0, 1.0)  # other starts of an uncertain time: a sixth into its prior, each way
_CENTRINGS = 12  # most settle in three or four
_PROBE_ITERATIONS = 25  # after which a descent must show promise, since most starts lead nowhere
_SHORT_ARC_ITERATIONS = 50  # of a descent that is behind the best
_PROMISING = 50.0  # in log density: a descent that gets this close to the best is finished

Regrid = Callable[[Lineariser, list[Mode], np.ndarray, float], tuple[Lineariser, list[Mode]]]


def locate(
    layout: Layout, guess: Guess, tolerance_m: float, provisional: bool = False
) -> tuple[Lineariser, list[Mode]]:
    """The model on a verified grid, and its modes, the heaviest first.

    A `provisional` grid is verified later, once the model's own error is known.
    """
    linearise = Lineariser(Assembly(layout, guess.values, tolerance_m))
    modes = _search(linearise, guess)
    if any(flight.switches for flight in layout.flights.values()):
        linearise, modes = _timed(linearise, modes, guess)
    if any(needs_weight(layout.problem, track) for track in layout.problem.tracks):
        for _ in range(_REWEIGHINGS):
            residuals = linearise.assembly.by_track(modes[0].point.residuals)
            weighed = layout.like(with_weights(layout.problem, residuals))
            assembly = Assembly(weighed, {}, tolerance_m, linearise.assembly.grids)
            linearise, modes = _found_again(assembly, modes)
    return (linearise, modes) if provisional else verified(linearise, modes, regrid)


def verified(
    linearise: Lineariser, modes: list[Mode], moved: Regrid
) -> tuple[Lineariser, list[Mode]]:
    """On a grid whose error is small beside the noise, to which they are `moved` if need be."""
    tolerance_m = linearise.assembly.tolerance_m
    for _ in range(_REFINEMENTS):
        if must_stop():
            break
        if (error := modes[0].grid_error) is None:
            error = grid_error(linearise, np.array([mode.u for mode in modes]))
        if error < _ACCEPTED_SHARE * MAX_GRID_ERROR:
            break
        tolerance_m *= np.clip(_AIMED_SHARE * MAX_GRID_ERROR / error, *_REFINEMENT_FACTORS)
        linearise, modes = moved(linearise, modes, _heaviest_typical(modes), tolerance_m)
    return linearise, modes


def _heaviest_typical(modes: list[Mode]) -> np.ndarray:
    """The modes' points, with the heaviest so often that a grid is centred on its times."""
    return np.array([mode.u for mode in modes + modes[:1] * len(modes)])


def _timed(linearise: Lineariser, modes: list[Mode], guess: Guess) -> tuple[Lineariser, list[Mode]]:
    """The modes of a model with uncertain times, on a grid whose edges are at the heaviest.

    A grid settles which readings come before a switch and which after. So the search starts again
    from other times, each on its own grid, unless the same readings lie on either side.
    """
    layout, tolerance_m = linearise.assembly.layout, linearise.assembly.tolerance_m
    tried = [sides(layout, guess.values)]
    results = [_centred(linearise, modes, tried)]
    for name in _time_names(layout):
        for score in _TIME_SCORES:
            values = guess.values | {name: layout.parameters[name].prior.at(score)}
            if sides(layout, values) in tried or must_stop():
                continue
            tried.append(sides(layout, values))
            with suppress(InputError):  # at such a time a burn may run out of mass
                other = Lineariser(Assembly(layout, values, tolerance_m))
                start = significant([descent(other, _start(other, values))])
                results.append(_centred(other, start, tried))
    best, modes = min(results, key=lambda result: result[1][0].point.cost)
    # Another grid's mode is one of this model only if the readings fall on the same sides.
    heaviest = sides(layout, best.assembly.named(modes[0].u))
    pooled = modes + [mode for other, own in results if other is not best for mode in own]
    kept = [mode for mode in pooled if sides(layout, best.assembly.named(mode.u)) == heaviest]
    return _found_again(best.assembly, kept)


def _centred(
    linearise: Lineariser, modes: list[Mode], tried: list[list[int]]
) -> tuple[Lineariser, list[Mode]]:
    """Move the grid to the heaviest mode, until that stays between the same readings.

    This is the iteration of segmented regression. Each place that it visits is added to `tried`.
    """
    layout, tolerance_m = linearise.assembly.layout, linearise.assembly.tolerance_m
    visited = []
    for _ in range(_CENTRINGS):
        visited.append(sides(layout, linearise.assembly.named(modes[0].u)))
        linearise, modes = regrid(linearise, modes, modes[0].u[None], tolerance_m)
        if sides(layout, linearise.assembly.named(modes[0].u)) in visited:
            break
    tried += visited
    return linearise, modes


def _time_names(layout: Layout) -> list[str]:
    names = [
        name
        for flight in layout.flights.values()
        for switch in flight.switches
        for name in references(flight.forces[switch[0][0]])
    ]
    return [name for name in dict.fromkeys(names) if layout.parameters[name].unit == "s"]


def sides(layout: Layout, values: dict[str, float]) -> list[int]:
    """For each uncertain switch, how many of its vehicle's readings come before it."""
    return [
        int(np.sum(layout.problem.times_s(body) < t_s))
        for body, flight in layout.flights.items()
        for t_s in bind(flight, values).switch_times_s()
    ]


def regrid(
    linearise: Lineariser, modes: list[Mode], points: np.ndarray, tolerance_m: float
) -> tuple[Lineariser, list[Mode]]:
    """The same modes, on a grid that holds `tolerance_m` at `points`."""
    assembly = linearise.assembly
    return _found_again(Assembly(assembly.layout, assembly.named(points), tolerance_m), modes)


def _found_again(assembly: Assembly, modes: list[Mode]) -> tuple[Lineariser, list[Mode]]:
    """The modes of a slightly changed model, from descents that start at the old ones."""
    linearise, found = Lineariser(assembly), list[Mode]()
    for mode in modes:
        keep_mode(found, descent(linearise, mode.u))
    return linearise, significant(found)


def descent(linearise: Lineariser, start: np.ndarray, iterations: int = MAX_ITERATIONS) -> Mode:
    if linearise.assembly.layout.splines:
        return find_smooth_mode(linearise, start)
    return find_mode(linearise, start, iterations=iterations)


def _start(linearise: Lineariser, values: dict[str, float]) -> np.ndarray:
    """Initial orbits leave the biases out, so those are fitted to them first.

    Otherwise the misfit would pass for noise, and a descent would slide off to another mode.
    """
    layout, u = linearise.assembly.layout, linearise.assembly.standard(values)
    biases = np.array([parameter.role == "bias" for parameter in layout.parameters.values()])
    powered = any(one.thrust or one.spline for one in layout.problem.vehicles.values())
    if powered or not biases.any() or not np.isfinite((point := linearise(u)).cost):
        return u
    return improved(linearise, point, biases)[0].u


def _search(linearise: Lineariser, guess: Guess) -> list[Mode]:
    assembly = linearise.assembly
    found: list[Mode] = []
    keep_mode(found, descent(linearise, _start(linearise, guess.values)))
    if assembly.layout.splines:  # nearly linear, and far too large to search
        return significant(found)

    # On a short arc, a descent that crawls is fitting some readings as outliers.
    brief = bool(assembly.short_arcs)

    def descend(start: np.ndarray) -> None:
        if found and must_stop():
            return
        mode = find_mode(linearise, start, found, _PROBE_ITERATIONS)
        best = min((other.point.cost for other in found), default=np.inf)
        if not mode.converged and mode.point.cost < best + _PROMISING:
            iterations = (
                _SHORT_ARC_ITERATIONS if brief and mode.point.cost > best else MAX_ITERATIONS
            )
            mode = find_mode(linearise, mode.u, found, iterations)
        if mode.converged or not brief or mode.point.cost < best:
            keep_mode(found, mode)

    def best() -> dict[str, float]:
        return assembly.named(min(found, key=lambda m: m.point.cost).u) if found else guess.values

    for alternative in guess.alternatives:
        descend(_start(linearise, {**best(), **alternative}))
    for mirrored in mirrors(assembly.layout, best()):
        descend(assembly.standard({**best(), **mirrored}))
    if guess.blind and not assembly.heavy:
        for drawn in _latin_hypercube(assembly.layout, list(guess.blind)):
            descend(assembly.standard({**guess.values, **drawn}))
    return significant(found)


def _latin_hypercube(layout: Layout, names: list[str]) -> list[dict[str, float]]:
    """Values spread over the priors of `names`. The seed is fixed: modes belong to the problem."""
    rng = np.random.default_rng(0)
    levels = scipy.special.ndtri((np.arange(_BLIND_STARTS) + 0.5) / _BLIND_STARTS)
    scores = {name: rng.permutation(levels) for name in names}
    return [
        {name: layout.parameters[name].prior.at(scores[name][index]) for name in scores}
        for index in range(_BLIND_STARTS)
    ]


def keep_mode(found: list[Mode], mode: Mode) -> None:
    """Add `mode` to `found`, or let it replace a worse version of itself."""
    if not np.isfinite(mode.point.cost + mode.log_constant):
        return
    for index, other in enumerate(found):
        if other.holds(mode.u) and mode.holds(other.u):
            found[index] = min(other, mode, key=lambda m: m.point.cost)
            return
    found.append(mode)


def significant(found: list[Mode]) -> list[Mode]:
    """The modes above MIN_WEIGHT, the heaviest first."""
    if not found:
        raise InputError(
            "the model cannot be evaluated at any first guess; check the units of the data "
            "and of the observers' states (m, m/s, rad)"
        )
    logs = log_odds(found)
    return [found[n] for n in np.argsort(-logs, kind="stable") if logs[n] > np.log(MIN_WEIGHT)]


def log_odds(modes: list[Mode]) -> np.ndarray:
    """Of each against the heaviest. One mode alone needs no evidence, which can be costly."""
    logs = np.array([mode.log_evidence for mode in modes] if len(modes) > 1 else [0.0])
    return np.asarray(logs - logs.max())
