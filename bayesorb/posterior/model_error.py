"""What a fit found of its model's own error, as plain data."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from bayesorb.inference.mode.mid_arc_epoch import at_stated_epochs
from bayesorb.inference.model_error.conditional import Conditional
from bayesorb.inference.model_error.drawn_paths import path_draws
from bayesorb.inference.model_error.evidence import evidence, taken
from bayesorb.inference.model_error.inexact_mode import InexactMode
from bayesorb.inference.sampling import Component, Sample
from bayesorb.model.errors.acceleration import Acceleration
from bayesorb.model.errors.path_draws import PathDraws
from bayesorb.model.errors.process import Process, Size, Sizes, time_scale_name
from bayesorb.model.layout import Layout
from bayesorb.model.paths import body_states
from bayesorb.model.templates import Values
from bayesorb.posterior.launch.paths import LaunchPaths
from bayesorb.problem.priors import Prior
from bayesorb.problem.schema import Number

_QUANTILES = (0.025, 0.5, 0.975)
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


class Paths(Protocol):
    """`PathDraws`, or what a run of format 2 has in their place."""

    def states(self, layout: Layout, draws: Values, t_s: np.ndarray) -> np.ndarray: ...

    def accelerations(self, layout: Layout, t_s: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class ModePerturbation:
    """A vehicle's paths under its unmodelled acceleration, for the draws that `rows` lists."""

    rows: np.ndarray
    perturbation: Paths


@dataclass(frozen=True)
class ModelError:
    """Empty for an exact model. Sizes and linear error bars are those of the heaviest mode."""

    sizes: dict[str, SizeEstimate] = field(default_factory=dict)  # by process
    perturbations: dict[str, list[ModePerturbation]] = field(default_factory=dict)  # by vehicle
    # By vehicle, points on either side of the mode along axes of the linear error bars: were the
    # model exact, and were there correlated noise but no unmodelled acceleration.
    if_exact: dict[str, Points] = field(default_factory=dict)
    if_forces_exact: dict[str, Points] = field(default_factory=dict)
    draws: Sizes = field(default_factory=dict)  # each process's size at each draw
    launch: LaunchPaths | None = None

    def states(self, layout: Layout, body: str, draws: Values, t_s: np.ndarray) -> np.ndarray:
        """Every draw's, (draws, times, 6); one draw if the body's path is known."""
        if self.launch is not None and body == layout.problem.launched:
            return self.launch.inertial(layout.problem, t_s)
        modes = self.perturbations.get(body, [])
        if not modes:
            return body_states(layout, body, draws, t_s)
        if len(modes) == 1:  # which spares a copy
            return modes[0].perturbation.states(layout, draws, t_s)
        states = np.empty((sum(len(one.rows) for one in modes), len(t_s), 6))
        for one in modes:
            own = {name: np.ravel(draws[name])[one.rows] for name in layout.parameters_of(body)}
            states[one.rows] = one.perturbation.states(layout, own, t_s)
        return states

    def path_draws(self, vehicle: str) -> PathDraws | None:
        """Those of the smoother, if they are of one mode."""
        paths = [one.perturbation for one in self.perturbations.get(vehicle, [])]
        return paths[0] if len(paths) == 1 and isinstance(paths[0], PathDraws) else None

    def accelerations(self, layout: Layout, vehicle: str, t_s: np.ndarray) -> np.ndarray:
        """Draws (draws, times, 3) in m/s², on `model.errors.acceleration.AXES`."""
        modes = self.perturbations[vehicle]
        return np.concatenate([one.perturbation.accelerations(layout, t_s) for one in modes])

    def linear_covariances(
        self, layout: Layout, vehicle: str, draws: Values, points: Points, t_s: np.ndarray
    ) -> np.ndarray:
        """Of the position, (times, 3, 3), from points such as `if_exact`."""
        paths = self.path_draws(vehicle)
        partials = paths.partials(layout, draws, t_s) if paths else None
        if partials is not None:
            table = np.column_stack([points[name] for name in layout.parameters_of(vehicle)])
            moved = np.tensordot(table - table.mean(axis=0), partials, 1)
        else:
            moved = body_states(layout.covering(t_s).rough, vehicle, points, t_s)
        ahead, behind = np.split(moved[..., :3], 2)
        axes = np.moveaxis(ahead - behind, 0, -1) / (2 * _STEP)
        return np.asarray(axes @ axes.mT)


def radii_95(covariances: np.ndarray) -> np.ndarray:
    """Of normal distributions in three dimensions."""
    variances = np.maximum(np.linalg.eigvalsh(covariances), 0)
    return np.asarray(np.sqrt(np.quantile(variances @ _SQUARES, 0.95, axis=-1)))


def model_error_of(sample: Sample, seed: int) -> ModelError:
    heaviest, which = sample.components[0].mode, sample.size_points
    if not isinstance(heaviest, InexactMode) or which is None:
        return ModelError()
    rng, u = np.random.default_rng([seed, 1]), sample.u.reshape(len(which), -1)
    numbers = sample.statistics.get("mode", np.zeros(len(u), int)).ravel()
    perturbations: dict[str, list[ModePerturbation]] = {}
    draws = {one.name: Size(*np.ones((2, len(u)))) for one in heaviest.model.errors.processes}
    for number, part in enumerate(sample.components):
        mode, rows = part.mode, np.flatnonzero(numbers == number)
        if not len(rows) or not isinstance(mode, InexactMode) or not mode.points:
            continue
        for one in _paths(mode, part, u[rows], which[rows], rng):
            perturbations.setdefault(one.vehicle, []).append(ModePerturbation(rows, one))
        for name, size in taken(mode.points.resampled().sizes, which[rows]).items():
            if name in draws:
                draws[name].sd[rows], draws[name].time_scale_s[rows] = size
    widening = 1.0 if sample.components[0].run.is_mapped else _beyond_linear(heaviest, u)
    if_exact, if_forces_exact = (
        _points(heaviest, correlated, widening) for correlated in (False, True)
    )
    return ModelError(_estimates(heaviest), perturbations, if_exact, if_forces_exact, draws)


def _paths(
    mode: InexactMode, part: Component, u: np.ndarray, which: np.ndarray, rng: np.random.Generator
) -> list[PathDraws]:
    """On the model that was sampled: a path must go with its draw of the parameters."""
    assert mode.points is not None
    priors, points = mode.model.assembly.forward.priors, mode.points.resampled()
    forward, values = part.linearise.forward, np.asarray(priors(u))
    if not part.run.transitions and not mode.conditional.negligible:
        # The Laplace approximation is linear in u.
        values = mode.values + (u - mode.u) @ priors.chain(np.eye(len(mode.u)), mode.u).T
        return path_draws(mode, None, values, points, which, rng)
    return path_draws(mode, forward if forward.fleets else None, values, points, which, rng)


def _estimates(mode: InexactMode) -> dict[str, SizeEstimate]:
    """By process; and by track for those that tracks share."""
    errors, points, best = mode.model.errors, mode.points, mode.best
    assert points is not None
    names, processes = best.system.hyperparameters.names, errors.processes
    scores = np.tile(best.scores, (len(processes), 1))
    without = evidence(best.system, scores, [one.name for one in processes]).log_likelihood
    gains = best.log_density + best.scores @ best.scores / 2 - without
    mean = points.weights @ points.scores
    log_sds = np.log(np.maximum(points.weights @ (points.scores - mean) ** 2, 1e-12)) / 2
    occam = dict(zip(names, np.minimum(log_sds - best.scores**2 / 2, 0), strict=True))

    def quantiles(values: np.ndarray) -> tuple[float, ...]:
        order = np.argsort(values)
        levels = np.cumsum(points.weights[order]) - points.weights[order] / 2
        return tuple(np.interp(_QUANTILES, levels, values[order]).tolist())

    def words(number: Number) -> str:
        return str(number) if isinstance(number, Prior) else f"{number:g}"

    def estimate(owner: str, process: Process) -> SizeEstimate:
        own = occam.get(process.name, 0.0) + occam.get(time_scale_name(process), 0.0)
        factor = float(gains[[one.name for one in processes].index(process.name)] + own)
        size, time_scale_s = map(quantiles, points.sizes[process.name])
        prior = f"size {words(process.size)}, time scale {words(process.time_scale)}"
        return SizeEstimate(owner, process.unit, size, time_scale_s, factor, prior)

    found: dict[str, SizeEstimate] = {}
    for tracks, cells in zip(errors.tied, errors.cells, strict=True):
        bodies = {body for track in tracks for body in (track.vehicle, track.observer)}
        for body in (body for body in errors.accelerations if body in bodies):
            found |= {one.name: estimate(body, one) for one in errors.accelerations[body]}
        for label in (track.label for track in tracks if track.label in errors.noises):
            found[f"{label}.correlated"] = estimate(label, errors.noises[label])
        found |= {one.process.name: estimate(one.owner, one.process) for one in cells}
    return found


def without_errors(mode: InexactMode, correlated: bool) -> Conditional:
    """Were there no unmodelled acceleration; and unless `correlated`, no correlated noise."""
    given, sizes = mode.conditional, Sizes()
    for process in mode.model.errors.processes:
        kept, size = correlated and not isinstance(process, Acceleration), given.sizes[process.name]
        sizes[process.name] = size._replace(sd=size.sd * kept)
    return Conditional(given.system, given.scores, sizes)


def _beyond_linear(mode: InexactMode, u: np.ndarray) -> float:
    """The sd of the positions that are drawn, over their linear sd at the same sizes.

    Linear error bars are widened by it, or a short arc's cloud would be put down to model error.
    """
    assembly, priors = mode.model.assembly, mode.model.assembly.forward.priors
    is_position = [name.endswith((".x", ".y", ".z")) for name in assembly.names]
    linear = np.sum(_axes(mode, mode.conditional)[:, is_position] ** 2)
    drawn = np.asarray(priors(u))[:, is_position].var(axis=0).sum()
    return float(np.sqrt(drawn / linear)) if linear else 1.0


def _axes(mode: InexactMode, given: Conditional) -> np.ndarray:
    """Of the linear error bars, as rows in the parameters' values."""
    slopes = mode.model.assembly.forward.priors.chain(np.eye(len(mode.u)), mode.u)
    return np.asarray(np.linalg.inv(given.factor).T @ slopes.T[mode.model.free])


def _points(mode: InexactMode, correlated: bool, widening: float) -> dict[str, Points]:
    assembly = mode.model.assembly
    layout, priors = assembly.layout, assembly.forward.priors
    axes = widening * _axes(mode, without_errors(mode, correlated))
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
