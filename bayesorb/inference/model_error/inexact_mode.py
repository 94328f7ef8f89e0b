"""The modes of a model whose own error is among the unknowns, from those of the exact model."""

from dataclasses import dataclass

import numpy as np

from bayesorb.inference.mode.grid_check import Squares
from bayesorb.inference.mode.levenberg_marquardt import Mode
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.mode.search import descent, keep_mode, regrid, significant
from bayesorb.inference.model_error.decorrelated import DecorrelatedLineariser
from bayesorb.inference.model_error.linear_model import ErrorLineariser
from bayesorb.inference.model_error.marginal import Marginal, coordinates_at, prepare_coordinates
from bayesorb.inference.model_error.sizes import Sizes, infer_sizes
from bayesorb.initial.guess import Guess
from bayesorb.model.assembly import Assembly
from bayesorb.model.errors.acceleration import stated_acceleration
from bayesorb.model.errors.correlated_noise import stated_noise
from bayesorb.model.errors.shared_errors import shares_errors
from bayesorb.model.forward import Forward
from bayesorb.model.layout import Layout

_MOST_ROUNDS = 12
_ITERATIONS_A_ROUND = 25
_LINEAR = 1.0  # the root sum of squares, in sigmas, of what a linear model may miss
_HOPELESS = 1000.0  # in log density, from a known mode: a descent stuck so far off is given up
_MISLED = 30.0  # in log evidence: an exact model that is so much worse may have missed the mode


@dataclass(frozen=True)
class InexactMode(Mode):
    """`point` is on `linearise`, which has the model's error integrated out as `marginal` says."""

    linearise: Lineariser
    marginal: Marginal

    @property
    def log_constant(self) -> float:
        return self.marginal.log_constant

    @property
    def squares(self) -> Squares:
        assembly, readings = self.linearise.assembly, self.marginal.model.readings
        return lambda errors: self.marginal.squares(readings.reduced(assembly.in_chunks(errors)))


def has_model_error(layout: Layout) -> bool:
    problem = layout.problem
    return any(stated_acceleration(layout, name) for name in problem.vehicles) or any(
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
    for mode in modes:
        if mode.converged or guess is None:
            keep_mode(found, _follow(exact, mode.u, found))
    if guess:
        gain = max((mode.log_evidence for mode in found), default=np.inf) - modes[0].log_evidence
        for values in [{}, *guess.alternatives] if gain > _MISLED else ():
            start = exact.assembly.standard({**guess.values, **values})
            keep_mode(found, _follow(exact, start, found))
    return significant(found)


def on_finer_grid(
    exact: Lineariser, modes: list[Mode], points: np.ndarray, tolerance_m: float
) -> tuple[Lineariser, list[Mode]]:
    """As `search.regrid`, for modes of either kind."""
    if not isinstance(modes[0], InexactMode):
        return regrid(exact, modes, points, tolerance_m)
    assembly, found = exact.assembly, list[Mode]()
    exact = Lineariser(Assembly(assembly.layout, assembly.named(points), tolerance_m))
    for mode in modes:
        sizes = mode.marginal.sizes if isinstance(mode, InexactMode) else None
        keep_mode(found, _follow(exact, mode.u, found, sizes))
    return exact, significant(found)


def _follow(
    exact: Lineariser, start: np.ndarray, known: list[Mode], sizes: dict[str, Sizes] | None = None
) -> Mode:
    """By turns: infer the sizes about the present fit, and find the mode under their covariance."""
    if not np.isfinite((point := exact(start)).cost):
        return Mode(point, False)
    about = ErrorLineariser(exact, point)
    sizes = dict(sizes or {})
    knots: dict[str, np.ndarray] = {}
    u, robust = start, np.ones(len(about.readings.weights))
    linearise: Lineariser | None = None
    for _ in range(_MOST_ROUNDS):
        model = about(u, knots)
        if not any(group.terms for group in model.groups):  # every size is stated to be zero
            return descent(exact, start)
        noise, robust, settled = infer_sizes(model, sizes, robust)
        marginal = Marginal(model, noise, sizes)
        if marginal.negligible:
            mode = descent(exact, u)
            return InexactMode(mode.point, mode.converged, exact, marginal)

        forward = marginal.forward(exact.assembly, about.displaces)
        if not about.displaces:
            linearise = DecorrelatedLineariser(about.plain, forward, marginal.tied_tracks)
        elif linearise is None:
            linearise = Lineariser(exact.assembly, forward, marginal.tied_tracks)
            prepare_coordinates(forward)
        linearise = linearise.of(forward)
        mode = descent(linearise, noise.u, _ITERATIONS_A_ROUND)
        stayed = mode.holds(np.where(model.free, u, mode.u))
        if settled and mode.converged and (stayed or _foreseen(marginal, forward, mode)):
            break
        for other in known:
            lost = not mode.converged and mode.point.cost > other.point.cost + _HOPELESS
            if lost or (other.holds(mode.u) and mode.holds(other.u)):
                return other
        u = np.where(exact.level_counts > 0, noise.u, mode.u)
        if about.displaces:
            means = marginal.knots(coordinates_at(forward, forward.priors(mode.u)[None]))
            knots = {name: values.ravel() for name, values in means.items()}
    assert linearise is not None
    if not mode.converged:
        mode = descent(linearise, mode.u)
    return InexactMode(mode.point, mode.converged, linearise, marginal)


def _foreseen(marginal: Marginal, forward: Forward, mode: Mode) -> bool:
    """Whether the linear model holds as far as `mode`, so that another would change nothing."""
    model, decorrelation = marginal.model, forward.decorrelation
    if decorrelation is None or decorrelation.displacement:
        return False
    linear = model.residuals + model.slopes @ (forward.priors(mode.u) - forward.priors(model.u))
    errors = (
        model.readings.flat(mode.point.residuals) - decorrelation.applied(linear[:, None])[:, 0]
    )
    return bool(np.linalg.norm(errors * marginal.noise.scales) < _LINEAR)
