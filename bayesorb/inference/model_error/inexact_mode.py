"""The modes of a model whose own error is among the unknowns, by the iterated smoother."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from bayesorb.inference.mode.levenberg_marquardt import Mode
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.mode.search import descent, keep_mode, regrid, significant
from bayesorb.inference.model_error.conditional import Conditional
from bayesorb.inference.model_error.evidence import LeastSquares
from bayesorb.inference.model_error.frozen import Frozen
from bayesorb.inference.model_error.linear_model import ErrorModel, LinearModel, Paths
from bayesorb.inference.model_error.most_probable import MostProbable, most_probable
from bayesorb.inference.model_error.size_points import (
    MAX_WIDTH_ERROR,
    Proposal,
    SizeIntegral,
    SizePoints,
)
from bayesorb.inference.route import passes
from bayesorb.inference.surrogates.first_order import LINEAR
from bayesorb.inference.surrogates.second_order import MAX_EXPANSION_ERROR
from bayesorb.initial.guess import Guess
from bayesorb.model.errors.acceleration import is_sparse, stated_acceleration
from bayesorb.model.errors.correlated_noise import stated_noise
from bayesorb.model.errors.shared_errors import shares_errors
from bayesorb.model.layout import Layout
from bayesorb.model.templates import bind
from bayesorb.progress import count_step
from bayesorb.stopping import must_stop

_MOST_ROUNDS = 15
_ITERATIONS_A_ROUND = 25
_LINEAR = 1.0  # the root sum of squares, in sds, of what a linear model may miss at the mode
_HOPELESS = 1000.0  # in log density, from a known mode: a descent stuck so far off is given up
_MISLED = 30.0  # in log evidence: an exact model that is so much worse may have missed the mode
_HIGHER = 1.0  # in the sizes' log density: two searches for one peak differ by less
_LINEARITY_DRAWS, _COSTLY_DRAWS = 8, 1  # each integrates every segment twice
_STRETCH = 1.5  # so few draws are moved outwards, where the error is greater


@dataclass(frozen=True)
class InexactMode(Mode):
    """`point` is on `linearise`, which has the model's error integrated out as `frozen` says."""

    frozen: Frozen
    linearise: Lineariser
    best: MostProbable
    pinned: bool  # whether the data hold the paths so well that linear steps are safe
    integral: SizeIntegral | None = None  # over the sizes, once the mode is final
    linear_error: float | None = None  # in sds, if `linearise` is the linear model

    @property
    def conditional(self) -> Conditional:
        return self.frozen.conditional

    @property
    def model(self) -> LinearModel:
        return self.frozen.conditional.model

    @property
    def points(self) -> SizePoints | None:
        return self.integral.points if self.integral else None

    @property
    def log_constant(self) -> float:
        log_occam_factor = (self.integral or self.best).log_occam_factor
        ignored = self.conditional.negligible
        return log_occam_factor - (0.0 if ignored else self.conditional.log_determinant)

    @cached_property
    def values(self) -> np.ndarray:
        return np.asarray(self.model.assembly.forward.priors(self.u))

    @cached_property
    def paths(self) -> Paths:
        return self.frozen.paths(self.values, linear=self.frozen.is_linear(self.linearise))

    @cached_property
    def misses(self) -> np.ndarray:
        """What the linear model misses of the residuals here."""
        return _misses(self.model, self.values, self.paths)

    @cached_property
    def grid_error(self) -> float:
        """How far the segments' integration may move the answer, in sds."""
        return float(np.sqrt(self.conditional.squares(self.model.integration_errors)))


def has_model_error(layout: Layout) -> bool:
    problem = layout.problem
    return any(stated_acceleration(layout, name) for name in layout.flights) or any(
        stated_noise(problem, track) or shares_errors(problem, track) for track in problem.tracks
    )


def with_model_error(
    exact: Lineariser, modes: list[Mode], guess: Guess | None = None
) -> list[Mode]:
    """The modes, the heaviest first, to which those of the exact model lead.

    A burn's error can pull the exact model's modes far away, so the `guess` may be followed too.
    """
    problem, found = exact.assembly.layout.problem, list[Mode]()
    if not any(vehicle.thrust for vehicle in problem.vehicles.values()):
        guess = None
    pinned = len(modes) == 1 and modes[0].converged and _has_sparse_arcs(exact, modes[0].u)
    for mode in modes:
        if (mode.converged or guess is None) and not (found and must_stop()):
            keep_mode(found, followed(exact, mode.u, pinned=pinned, known=found))
    if guess:
        gain = max((mode.log_evidence for mode in found), default=np.inf) - modes[0].log_evidence
        for values in [{}, *guess.alternatives] if gain > _MISLED else ():
            if found and must_stop():
                break
            added = exact.assembly.named(modes[0].u)  # such as a spline's, with its breaks
            start = exact.assembly.standard({**added, **guess.values, **values})
            keep_mode(found, followed(exact, start, known=found))
    return significant(found)


def _has_sparse_arcs(exact: Lineariser, u: np.ndarray) -> bool:
    """Of a few passes, which an exact model already follows closely."""
    layout, values = exact.assembly.layout, exact.assembly.named(u)
    flights = {name: bind(layout.flights[name], values) for name in layout.uncertain_flights}
    return bool(flights) and all(
        is_sparse(layout, name, np.array(flight.state, float)) for name, flight in flights.items()
    )


def followed(
    exact: Lineariser,
    u: np.ndarray,
    paths: Paths | None = None,
    scores: Mapping[str, float] | None = None,
    pinned: bool = False,
    known: list[Mode] | None = None,
    division: int = 1,
) -> Mode:
    """By turns: linearise, find the most probable sizes, and find the mode under them.

    It starts from `paths`, by default those of the forces alone, and from any named `scores`. A
    search that reaches one of the `known` modes returns that.
    """
    errors = ErrorModel(exact.assembly, u, division)
    if not errors.processes:  # every size is stated to be zero
        return descent(exact, u)
    if not pinned:
        exact.prepare()
    model = LinearModel(errors, u, paths or errors.free_paths(exact.assembly.named(u)))
    start, robust = dict(scores or {}), None

    def solved(model: LinearModel) -> InexactMode:
        nonlocal start, robust
        best = most_probable(LeastSquares.of(model, robust), start)
        start, robust = best.named, best.system.robust
        return _mode_at(exact, best, best.system, best.scores, pinned)

    if not model.finite:
        return Mode(replace(model.point, cost=np.inf), False)
    for mode in _rounds(solved(model), solved):
        for other in known or ():
            lost = not mode.converged and mode.log_evidence < other.log_evidence - _HOPELESS
            if lost or (other.holds(mode.u) and mode.holds(other.u)):
                return other
    return next((other for other in known or () if in_basin(other, mode.u)), mode)


def held_at(exact: Lineariser, u: np.ndarray) -> InexactMode:
    """The linear model about `u`, at its most probable sizes, with no step taken from there."""
    errors = ErrorModel(exact.assembly, u)
    model = LinearModel(errors, u, errors.free_paths(exact.assembly.named(u)))
    best = most_probable(LeastSquares.of(model), {})
    frozen = Frozen(exact, Conditional(best.system, best.scores[None]))
    point = frozen.linear(frozen.conditional.u)
    return InexactMode(point, False, frozen, frozen.linear, best, pinned=True)


def in_basin(mode: Mode, u: np.ndarray) -> bool:
    """Whether `u` is as probable as the mode's draws are, and a descent from it ends at the mode.

    Two searches stop at slightly different sizes, which can move one mode far along its ridge.
    """
    if not isinstance(mode, InexactMode) or not mode.converged:
        return False
    typical = mode.linearise(u).cost - mode.point.cost < len(u)
    return typical and mode.holds(descent(mode.linearise, u).u)


def _rounds(
    mode: InexactMode, solved: Callable[[LinearModel], InexactMode]
) -> Iterator[InexactMode]:
    """The mode of each linear model in turn, until one holds as far as its own mode."""
    for _ in range(_MOST_ROUNDS):
        count_step()
        # Student-t's weights were found for the degrees of freedom before the step.
        noise_moved = mode.model.readings.heavy_tailed and not mode.holds(
            np.where(mode.model.free | (mode.linearise.level_counts > 0), mode.u, mode.model.u)
        )
        if mode.converged and mode.best.settled and not noise_moved and _miss(mode) < _LINEAR:
            yield mode
            return
        yield replace(mode, converged=False)
        if must_stop() or not (model := LinearModel(mode.model.errors, mode.u, mode.paths)).finite:
            return
        mode = solved(model)


def _mode_at(
    exact: Lineariser, best: MostProbable, system: LeastSquares, scores: np.ndarray, pinned: bool
) -> InexactMode:
    frozen = Frozen(exact, Conditional(system, scores[None]))
    linearise = frozen.linear if pinned else frozen.nonlinear
    mode = descent(linearise, frozen.conditional.u, _ITERATIONS_A_ROUND)
    return InexactMode(mode.point, mode.converged, frozen, linearise, best, pinned)


def _miss(mode: InexactMode) -> float:
    return _size(mode.conditional, mode.misses)


@np.errstate(all="ignore")
def _misses(model: LinearModel, values: np.ndarray, paths: Paths) -> np.ndarray:
    """What the linear model misses of the residuals there."""
    return np.asarray(model.relinearised(values, paths) - model.residuals_at(values))


@np.errstate(all="ignore")
def _size(given: Conditional, misses: np.ndarray) -> float:
    """Their root sum of squares, in sds."""
    return float(np.nan_to_num(np.linalg.norm(given.whitened(misses[:, None])), nan=np.inf))


def _curvature(mode: InexactMode) -> float:
    """How far the terms that the linear model lacks may move any mean, in sds.

    They are found by second differences across the posterior. Those cancel the slopes' own
    error, such as at a shadow's edge, which millimetre data would otherwise take for a bend.
    """
    given, rng = mode.conditional, np.random.default_rng(0)

    def misses(values: np.ndarray) -> np.ndarray:
        return _misses(given.model, values, mode.frozen.paths(values, linear=True))

    is_linear, errors = mode.frozen.is_linear(mode.linearise), [0.0]
    centre = mode.misses if is_linear else misses(mode.values)
    count = _COSTLY_DRAWS if given.model.assembly.heavy else _LINEARITY_DRAWS
    for normal in rng.normal(size=(count, len(given.factor))):
        if errors[-1] > MAX_EXPANSION_ERROR:
            break
        u = mode.u.copy()
        u[given.model.free] += _STRETCH * solve_triangular(given.factor, normal)
        step = given.model.assembly.forward.priors(u) - mode.values
        bend = (misses(mode.values + step) + misses(mode.values - step)) / 2 - centre
        errors.append(_size(given, bend) / _STRETCH)
    return max(errors)


def _on_linear(mode: InexactMode, solved: Callable[[LinearModel], InexactMode]) -> InexactMode:
    """Linearised again while the misses at the mode would move it."""
    for _ in range(_MOST_ROUNDS):
        mode = _on(mode, mode.frozen.linear)
        move = np.sqrt(mode.conditional.squares(mode.misses))
        if move <= MAX_EXPANSION_ERROR or must_stop():
            return replace(mode, linear_error=float(move))
        mode = solved(LinearModel(mode.model.errors, mode.u, mode.paths))
    return _on(mode, mode.frozen.nonlinear)


def _on(mode: InexactMode, linearise: Lineariser) -> InexactMode:
    if linearise is mode.linearise:
        return mode
    return replace(mode, point=descent(linearise, mode.u).point, linearise=linearise)


def integrated(exact: Lineariser, mode: Mode, surrogate: bool = True) -> Mode:
    """The mode at the reference sizes, with the points of all sizes, on the model to sample."""
    if not isinstance(mode, InexactMode):
        return mode
    best, pinned, proposal = mode.best, mode.pinned, Proposal.about(mode.best)
    reference = proposal.reference(best.system)

    def solved(model: LinearModel) -> InexactMode:
        return _mode_at(exact, best, LeastSquares.of(model, best.system.robust), reference, pinned)

    *_, mode = _rounds(solved(mode.model), solved)
    may_be_linear = not exact.assembly.layout.splines and not mode.conditional.negligible
    if surrogate and may_be_linear and passes(LINEAR, _curvature(mode), MAX_EXPANSION_ERROR):
        mode = _on_linear(mode, solved)
    else:
        mode = _on(mode, mode.frozen.nonlinear)
    return replace(mode, integral=SizeIntegral(mode.conditional.system, proposal, reference))


def recentred(exact: Lineariser, mode: Mode, surrogate: bool = True) -> Mode:
    """If a few points take all the weight, they may show a higher peak of the sizes' density."""
    if not isinstance(mode, InexactMode) or not (points := mode.points):
        return mode
    if points.width_error <= MAX_WIDTH_ERROR or must_stop():
        return mode
    start = dict(zip(mode.best.named, points.scores[np.argmax(points.weights)], strict=True))
    again = followed(
        exact, mode.u, mode.paths, start, mode.pinned, None, mode.model.errors.division
    )
    higher = (
        isinstance(again, InexactMode) and again.best.log_density > mode.best.log_density + _HIGHER
    )
    return integrated(exact, again, surrogate) if higher and again.converged else mode


def regridded(
    exact: Lineariser, modes: list[Mode], points: np.ndarray, tolerance_m: float
) -> tuple[Lineariser, list[Mode]]:
    """As `search.regrid`. A mode of the smoother's has its own segments halved instead."""
    found = list[Mode]()
    for mode in modes:
        if not isinstance(mode, InexactMode):
            return regrid(exact, modes, points, tolerance_m)
        division, linear = 2 * mode.model.errors.division, mode.linear_error is not None
        again = followed(exact, mode.u, mode.paths, mode.best.named, mode.pinned, found, division)
        keep_mode(found, integrated(exact, again, linear) if mode.integral else again)
    return exact, significant(found)
