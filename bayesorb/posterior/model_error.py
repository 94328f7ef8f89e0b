"""What a fit found of its model's own error, as plain data."""

from dataclasses import dataclass, field

import numpy as np

from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.mode.mid_arc_epoch import at_stated_epochs
from bayesorb.inference.model_error.inexact_mode import InexactMode
from bayesorb.inference.model_error.linear_model import Term
from bayesorb.inference.model_error.marginal import BlockCoordinates, coordinates_at
from bayesorb.inference.model_error.sizes import parameter_axes
from bayesorb.inference.sampling import Component, Sample
from bayesorb.model.assembly import Assembly
from bayesorb.model.errors.acceleration import Acceleration
from bayesorb.model.errors.response import AccelerationDraws, Perturbation
from bayesorb.model.layout import Layout
from bayesorb.model.paths import body_states
from bayesorb.problem.priors import Prior
from bayesorb.problem.schema import Number

_STEP = 0.1  # in sds, of the central differences behind a linear error bar
_SQUARES = np.random.default_rng(0).normal(size=(3, 4000)) ** 2  # for an ellipsoid's 95% radius

Points = dict[str, np.ndarray]  # values of some parameters, by name


@dataclass(frozen=True)
class SizeEstimate:
    """One process's posterior: the 2.5%, 50% and 97.5% quantiles of its size and time scale."""

    owner: str  # a vehicle or a track
    unit: str  # "sigma" for a multiple of the track's white noise
    size: tuple[float, ...]
    time_scale_s: tuple[float, ...]
    log_bayes_factor: float  # for the process, against none
    prior: str


@dataclass(frozen=True)
class ModePerturbation:
    """A vehicle's unmodelled acceleration, for those of all the draws that `rows` lists."""

    rows: np.ndarray
    perturbation: Perturbation


@dataclass(frozen=True)
class ModelError:
    """Empty for an exact model. Sizes and linear error bars are those of the heaviest mode."""

    sizes: dict[str, SizeEstimate] = field(default_factory=dict)  # by process
    perturbations: dict[str, list[ModePerturbation]] = field(default_factory=dict)  # by vehicle
    # By vehicle, points on either side of the mode along axes of the linear error bars: were the
    # model exact, and were there correlated noise but no unmodelled acceleration.
    if_exact: dict[str, Points] = field(default_factory=dict)
    if_forces_exact: dict[str, Points] = field(default_factory=dict)

    def displace(self, layout: Layout, body: str, states: np.ndarray, t_s: np.ndarray) -> None:
        """Add the unmodelled acceleration's effect to every draw's `states` (draws, times, 6)."""
        for one in self.perturbations.get(body, ()):
            rows = slice(None) if len(one.rows) == len(states) else one.rows  # which spares a copy
            states[rows] += one.perturbation.displacements(layout, t_s)

    def accelerations(self, layout: Layout, vehicle: str, t_s: np.ndarray) -> np.ndarray:
        """Draws (draws, times, 3) in m/s², on `model.errors.acceleration.AXES`."""
        modes = self.perturbations[vehicle]
        return np.concatenate([one.perturbation.accelerations(layout, t_s) for one in modes])


def linear_covariances(layout: Layout, vehicle: str, points: Points, t_s: np.ndarray) -> np.ndarray:
    """Of the position, (times, 3, 3), from points such as `ModelError.if_exact`."""
    ahead, behind = np.split(
        body_states(layout.covering(t_s).rough, vehicle, points, t_s)[..., :3], 2
    )
    axes = np.moveaxis(ahead - behind, 0, -1) / (2 * _STEP)
    return np.asarray(axes @ axes.mT)


def radii_95(covariances: np.ndarray) -> np.ndarray:
    """Of normal distributions in three dimensions."""
    variances = np.maximum(np.linalg.eigvalsh(covariances), 0)
    return np.asarray(np.sqrt(np.quantile(variances @ _SQUARES, 0.95, axis=-1)))


def model_error_of(exact: Lineariser, sample: Sample, seed: int) -> ModelError:
    heaviest, assembly = sample.components[0].mode, exact.assembly
    if not isinstance(heaviest, InexactMode):
        return ModelError()
    rng = np.random.default_rng([seed, 1])
    u = sample.u.reshape(-1, exact.size)
    numbers = sample.statistics.get("mode", np.zeros(len(u), int)).ravel()
    perturbations: dict[str, list[ModePerturbation]] = {}
    for number, part in enumerate(sample.components):
        if len(rows := np.flatnonzero(numbers == number)):
            for one in _perturbations(assembly, part, u[rows], rng):
                perturbations.setdefault(one.vehicle, []).append(ModePerturbation(rows, one))
    sizes = {term.process.name: _estimate(heaviest, term) for term in _terms(heaviest)}
    points = (_points(assembly, heaviest, correlated) for correlated in (False, True))
    return ModelError(sizes, perturbations, *points)


def _terms(mode: InexactMode) -> list[Term]:
    return [term for group in mode.marginal.model.groups for term in group.terms]


def _estimate(mode: InexactMode, term: Term) -> SizeEstimate:
    def words(number: Number) -> str:
        return str(number) if isinstance(number, Prior) else f"{number:g}"

    process, sizes = term.process, mode.marginal.sizes[term.process.name]
    prior = f"size {words(process.size)}, time scale {words(process.time_scale)}"
    return SizeEstimate(
        term.owner, process.unit, sizes.size, sizes.time_scale_s, sizes.log_bayes_factor, prior
    )


def _perturbations(
    assembly: Assembly, part: Component, u: np.ndarray, rng: np.random.Generator
) -> list[Perturbation]:
    mode = part.mode
    assert isinstance(mode, InexactMode)
    processes: dict[str, list[Acceleration]] = {}
    for term in _terms(mode):
        if isinstance(term.process, Acceleration):
            processes.setdefault(term.owner, []).append(term.process)
    if not processes:
        return []
    marginal, layout = mode.marginal, assembly.layout
    knots = marginal.knots(_coordinates(mode, part, u), rng)
    reference = at_stated_epochs(layout, assembly.named(marginal.model.u[None]))
    return [
        Perturbation(
            vehicle,
            {name: reference[name].item() for name in layout.parameters_of(vehicle)},
            layout.problem.epoch_s(vehicle),
            tuple(
                AccelerationDraws(
                    one,
                    marginal.sizes[one.name].covariance,
                    knots[one.name],
                    int(rng.integers(2**31)),
                )
                for one in own
            ),
        )
        for vehicle, own in processes.items()
    ]


def _coordinates(mode: InexactMode, part: Component, u: np.ndarray) -> BlockCoordinates:
    """On the model that was sampled: a draw of the knots must go with its draw of the rest."""
    marginal, forward = mode.marginal, part.linearise.forward
    priors, centre = forward.priors, marginal.model.u
    if not part.run.transitions:  # the Laplace approximation, which is linear in u
        return marginal.linear_coordinates(
            (u - centre) @ priors.chain(np.eye(len(centre)), centre).T
        )
    if forward.decorrelation is None:
        return marginal.linear_coordinates(np.asarray(priors(u) - priors(centre)))
    return coordinates_at(forward, np.asarray(priors(u)))


def _points(assembly: Assembly, mode: InexactMode, correlated: bool) -> dict[str, Points]:
    marginal, layout, priors = mode.marginal, assembly.layout, assembly.forward.priors
    axes = parameter_axes(marginal.model, marginal.noise, marginal.sizes, correlated)
    axes = axes @ priors.chain(np.eye(len(mode.u)), mode.u).T  # in the values
    found = {}
    for vehicle in layout.problem.vehicles:
        if names := layout.parameters_of(vehicle):
            places = [assembly.places[name] for name in names]
            own = np.asarray(np.linalg.qr(axes[:, places], mode="r"))
            values = np.tile(priors(mode.u), (2 * len(own), 1))
            values[:, places] += _STEP * np.vstack([own, -own])
            stated = at_stated_epochs(layout, dict(zip(assembly.names, values.T, strict=True)))
            found[vehicle] = {name: stated[name] for name in names}
    return found
