"""Drawing from the posterior over all its modes, by NUTS or by the Laplace approximation.

Each mode is sampled apart, on the cheapest surrogate that proves exact enough at the draws. The
modes are then weighed by their evidence, and their draws are mixed in those proportions.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayesorb.inference.mode.levenberg_marquardt import Mode
from bayesorb.inference.mode.linearisation import Linearisation, Lineariser
from bayesorb.inference.mode.search import log_odds
from bayesorb.inference.model_error.drawn_paths import prepare_residuals
from bayesorb.inference.model_error.frozen import DecorrelatedLineariser
from bayesorb.inference.model_error.inexact_mode import InexactMode
from bayesorb.inference.model_error.mixing import assigned, transported
from bayesorb.inference.reparam.curvature import Curvature
from bayesorb.inference.reparam.fit_ridge import straighten
from bayesorb.inference.reparam.latent_gaussian import LatentGaussian
from bayesorb.inference.reparam.whitening import Whitening
from bayesorb.inference.route import passes, took
from bayesorb.inference.samplers.mapped_proposals import ThroughMap
from bayesorb.inference.samplers.metropolis import independence_chains
from bayesorb.inference.samplers.mode_draws import MixesWell, Run, Transform
from bayesorb.inference.samplers.mode_weights import belongs, log_evidence, mixed
from bayesorb.inference.samplers.nuts import prepare_chains
from bayesorb.inference.samplers.ranging import Ranged, can_range, ranged
from bayesorb.inference.samplers.recovery import run_mode
from bayesorb.inference.samplers.resampling import MAX_CORRECTED_ERROR, log_density, resampled
from bayesorb.inference.settings import Settings
from bayesorb.inference.surrogates.accuracy import evenly_spaced, log_weight_sd, sampled_gaps
from bayesorb.inference.surrogates.first_order import LINEAR, tangent, tangent_error
from bayesorb.inference.surrogates.quadratic import MAX_QUADRATIC_ERROR, QUADRATIC, quadratic
from bayesorb.inference.surrogates.second_order import (
    EXPANSION,
    MAX_EXPANSION_ERROR,
    expanded,
    expansion_error,
)
from bayesorb.model.forward import Forward
from bayesorb.progress import Progress
from bayesorb.stopping import StoppedError, must_stop

MAX_MODES = 8  # each costs a run; the weight of any others is reported
_MAX_NORMAL_POINT_ERROR = 0.02  # see `surrogates.accuracy`; strict, since the full model is cheap
_LIGHT_WORK = 4_000  # of one propagation: below it, an expansion would save too little
_MOST_NUTS_WORK, _MOST_METROPOLIS_WORK = 300_000, 3_000_000  # above these, each would take hours
_ROUGH_DRAWS = 8  # enough to see that an expansion fails by far
_EXPANSIONS = 2  # over the Laplace approximation, then over the draws that this gave
_CLOUD_POINTS = 2000  # of the Laplace approximation, which set the first expansion's axes
_LEAST_DRAWS = 0.5  # a mode whose share of the draws rounds to none is left out
_FULL, _LAPLACE = "the full model", "Draws from the Laplace approximation at the mode."

LogOdds = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of new draws against old ones


@dataclass(frozen=True)
class Component:
    """One mode's share of a sample."""

    weight: float
    run: Run
    own: np.ndarray  # the run's draws that belong to this mode, (draws, parameters)
    bend: float  # see `Curvature.bend`; for a spline, `tangent_error`
    mode: Mode
    linearise: Lineariser  # of the model that was sampled
    expansion_error: float | None  # if that was an expansion


@dataclass(frozen=True)
class Sample:
    u: np.ndarray  # standard coordinates, (chains, draws, parameters)
    statistics: dict[str, np.ndarray]  # each (chains, draws)
    components: list[Component]  # the heaviest first
    unsampled: float = 0.0  # the approximate weight of modes beyond MAX_MODES
    # For each draw, which of its mode's resampled points of the processes' sizes it has.
    size_points: np.ndarray | None = None

    def spread_out(self, count: int) -> np.ndarray:
        """At most `count` of the draws, evenly spaced."""
        return evenly_spaced(self.u.reshape(-1, self.u.shape[-1]), count)


def sample(
    linearise: Lineariser,
    modes: list[Mode],
    settings: Settings,
    mixes_well: MixesWell,
    progress: Progress,
) -> Sample:
    """Draws from the posterior, given its `modes` with the heaviest first."""
    rng = np.random.default_rng(settings.seed)
    laplace_weights = softmax(log_odds(modes))
    rough = np.log(laplace_weights[:MAX_MODES])

    if settings.method == "nuts" and must_stop():
        raise StoppedError

    # A short arc needs no more than one run.
    heaviest = _model_of(modes[0], linearise)
    if settings.method == "nuts" and can_range(heaviest):
        found = ranged(heaviest, modes, settings, mixes_well, rng, progress)
        if found is not None:
            return _divided(found, linearise, rng)

    # Sample each mode.
    parts = []
    for number, mode in enumerate(modes[:MAX_MODES]):
        if len(modes) > 1:
            took(f"About mode {number + 1} of {len(modes)}:")
        sampler = _ModeSampler(_model_of(mode, linearise), settings, mixes_well, rng, progress)
        parts.append(sampler.draw(mode))
    runs = [part.run for part in parts]

    # Weigh them.
    if len(runs) > 1 and settings.method == "nuts":
        with progress.stage(f"Weighing {len(runs)} modes"):
            weights, insides = _weigh(parts, rough, rng)
        took("The modes were weighed by bridge sampling.")
    else:
        weights = softmax(rough)
        insides = [np.ones(run.u.shape[:2], bool) for run in runs]
    kept = [i for i in np.argsort(-weights) if weights[i] * insides[i].size >= _LEAST_DRAWS]
    weights = weights / weights[kept].sum()
    parts = [replace(parts[i], weight=float(weights[i]), own=runs[i].u[insides[i]]) for i in kept]

    # Mix their draws.
    if len(runs) == 1:
        return Sample(runs[0].u, runs[0].statistics, parts)
    runs, insides = [runs[i] for i in kept], [insides[i] for i in kept]
    converged = settings.method != "nuts" or all(mixes_well(run.u) for run in runs)
    u, statistics = mixed(runs, weights[kept], insides, rng, interleave=converged)
    return Sample(u, statistics, parts, unsampled=float(laplace_weights[MAX_MODES:].sum()))


def over_sizes(drawn: Sample, seed: int, log_rise: LogOdds | None = None) -> Sample:
    """With each draw given a point of the processes' sizes, and moved to it.

    If the draws' density has a further factor, `log_rise` gives its rise over each move, which is
    then accepted by Metropolis's rule. Draws that have no map to follow their ridge stay where
    they are.
    """
    rng, u = np.random.default_rng([seed, 2]), drawn.u.reshape(-1, drawn.u.shape[-1]).copy()
    numbers = drawn.statistics.get("mode", np.zeros(len(u), int)).ravel()
    which, parts = np.zeros(len(u), int), []
    for number, part in enumerate(drawn.components):
        mode, run, rows = part.mode, part.run, np.flatnonzero(numbers == number)
        if isinstance(mode, InexactMode) and mode.points and len(rows):
            points = mode.points.resampled()
            which[rows] = assigned(len(rows), points, rng)
            if run.is_mapped:
                moved = transported(
                    mode, part.linearise.forward, run.transform, u[rows], points, which[rows]
                )
                rise = log_rise(moved, u[rows]) if log_rise else 0.0
                accepted = rise > -rng.exponential(size=len(rows))
                u[rows[accepted]] = moved[accepted]
                part = replace(part, own=u[rows])
        parts.append(part)
    return replace(drawn, u=u.reshape(drawn.u.shape), components=parts, size_points=which)


def _model_of(mode: Mode, exact: Lineariser) -> Lineariser:
    return mode.linearise if isinstance(mode, InexactMode) else exact


def _divided(found: Ranged, exact: Lineariser, rng: np.random.Generator) -> Sample:
    """One run over all the modes, with each draw given to the nearest."""
    run, counts = found.run, np.bincount(found.nearest.ravel())
    order = np.argsort(-counts, kind="stable")
    parts = []
    for number in order[: np.count_nonzero(counts)]:
        mode, own = found.modes[number], found.nearest == number
        model = _model_of(mode, exact)
        curvature = Curvature(model, mode.point)
        part = _component(
            model, mode, replace(run, transform=curvature.linear), curvature.bend(rng)
        )
        parts.append(replace(part, weight=float(own.mean()), own=run.u[own]))
    numbers = {"mode": np.argsort(order)[found.nearest]} if len(parts) > 1 else {}
    return Sample(run.u, run.statistics | numbers, parts)


def _weigh(
    parts: list[Component], rough: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The modes' weights, and for each a mask (chains, draws) of the draws that stayed with it."""
    runs = [part.run for part in parts]
    insides, log_evidences = [], []
    for index, part in enumerate(parts):
        inside = belongs(runs, rough, index, part.own).reshape(part.run.u.shape[:2])
        insides.append(inside)
        own = log_evidence(part.linearise, runs, rough, index, inside, rng)
        log_evidences.append(own + part.mode.log_constant)
    return softmax(log_evidences), insides


class _Shape(NamedTuple):
    """A model about one of its modes."""

    model: Lineariser
    name: str  # of that model, for the route
    mode: Mode
    point: Linearisation
    curvature: Curvature
    bend: float
    transform: Transform  # from variables in which it is nearly a standard normal


@dataclass(frozen=True)
class _ModeSampler:
    """Chooses the model on which to sample a mode, and checks that choice at the draws."""

    full: Lineariser
    settings: Settings
    mixes_well: MixesWell
    rng: np.random.Generator
    progress: Progress

    def draw(self, mode: Mode) -> Component:
        full, assembly = self.full, self.full.assembly
        if assembly.layout.splines:
            return self._on_tangent(mode)
        if self.settings.method == "laplace":
            return self._by_laplace(mode)
        if not self.settings.surrogate:
            return self._on(self._shape(full, _FULL, mode))
        if isinstance(mode, InexactMode) and mode.linear_error is not None:
            part = self._on_lightest(self._shape(full, LINEAR, mode))
            return replace(part, expansion_error=mode.linear_error)
        if full.forward.decorrelation is not None and not assembly.heavy:
            prepare_residuals(full.forward)  # for the draws' paths
        # The gradient through an uncertain time is slow to compile, however light the model.
        switches = any(flight.switches for flight in assembly.layout.flights.values())
        if assembly.work < _LIGHT_WORK and not switches:
            return self._on_lightest(self._shape(full, _FULL, mode))
        if assembly.heavy:
            return self._on_expansion(mode) or self._on_heavy(self._shape(full, _FULL, mode))
        shape = self._shape(full, _FULL, mode, costly=True)
        return self._on_quadratic(shape) or self._on_expansion(mode) or self._on_rows(shape)

    def _by_laplace(self, mode: Mode) -> Component:
        curvature = Curvature(self.full, mode.point)
        bend, run = curvature.bend(self.rng), _laplace(curvature.linear, self.settings, self.rng)
        if isinstance(mode, InexactMode):  # the joint mode's noise levels are too low
            run = replace(run, u=run.u + (mode.conditional.u - mode.u) * self.full.is_noise)
        took(_LAPLACE)
        return _component(self.full, mode, run, bend)

    def _shape(self, model: Lineariser, name: str, mode: Mode, costly: bool = False) -> _Shape:
        point = mode.point if model is self.full else model(mode.u)
        curvature = Curvature(model, point)
        bend = curvature.bend(self.rng)
        transform: Transform | None = curvature.straight(bend, self.rng, costly)
        if transform is None:
            with self.progress.stage("Straightening the posterior"):
                transform = straighten(curvature, self.rng)
            took(f"The posterior is bent by {bend:.2g} sd, and was straightened.")
        return _Shape(model, name, mode, point, curvature, bend, transform)

    def _on(self, shape: _Shape, forward: Forward | None = None, name: str = "") -> Component:
        """NUTS on the shape's model; or on `forward`, which stands in for that."""
        tools = self.settings, self.mixes_well, self.rng, self.progress
        density = forward or shape.model.forward, name or shape.name
        if isinstance(shape.mode, InexactMode) and self.settings.accelerator() is None:
            prepare_chains(density[0], shape.transform)
            _ = shape.mode.points  # which are found while that compiles
        run = run_mode(shape.model, shape.curvature, shape.transform, *tools, *density)
        return _component(shape.model, shape.mode, run, shape.bend)

    def _on_lightest(self, shape: _Shape) -> Component:
        return self._on_quadratic(shape) or self._on_rows(shape)

    def _on_rows(self, shape: _Shape) -> Component:
        """On the model's normal points if those hold, and else on all its rows."""
        model, assembly = shape.model, shape.model.assembly
        if model.forward.decorrelation is None:  # a filter needs every row
            short = assembly.averaged(model.forward, lambda n: shape.point.residuals[n])
            if short is not assembly:
                part = self._on(shape, short.forward, f"{shape.name}, with normal points")
                error = log_weight_sd(sampled_gaps(model, part.run))
                if passes("normal points", error, _MAX_NORMAL_POINT_ERROR):
                    return part
        return self._on(shape)

    def _on_quadratic(self, shape: _Shape) -> Component | None:
        """Its draws are corrected by importance resampling, unless its error is negligible."""
        model, transform, allowed = shape.model, shape.transform, MAX_CORRECTED_ERROR
        assert not isinstance(transform, LatentGaussian)
        if (light := quadratic(model, shape.point, transform, self.rng, allowed)) is None:
            return None
        name = LINEAR if shape.name == LINEAR else QUADRATIC
        run = (part := self._on(shape, light, name)).run
        gaps, stuck = sampled_gaps(model, run), run.divergences == run.transitions
        error = np.inf if stuck else log_weight_sd(gaps)
        # Of a linear model, the polynomial is only a shorter form.
        if not (error <= allowed if name == LINEAR else passes(name, error, allowed)):
            return None
        if error > MAX_QUADRATIC_ERROR:
            with self.progress.stage("Weighing the draws on the full model"):
                corrected = resampled(model.forward, run, self.rng)
            if corrected is None or not self.mixes_well(corrected.u):
                took("Importance resampling on the full model left too few draws.")
                return None
            took("The draws were corrected by importance resampling on the full model.")
            return _component(model, shape.mode, corrected, shape.bend)
        # The polynomial's density lacks a constant, which the weighing of modes needs.
        statistics = run.statistics | {"lp": run.statistics["lp"] - gaps.mean()}
        return replace(part, run=replace(run, statistics=statistics))

    def _on_heavy(self, shape: _Shape) -> Component:
        """By Metropolis steps, which need no gradient; and by NUTS if those do not mix."""
        model, transform = shape.model, shape.transform
        proposer = ThroughMap(log_density.holding(model.forward), transform, model.size, self.rng)
        tools = self.settings, self.mixes_well, self.rng, self.progress
        run, mixed_well = independence_chains(proposer, *tools)
        took(f"Metropolis steps on {shape.name}: {run.transitions:,} proposals.")
        if not mixed_well and model.assembly.work < _MOST_NUTS_WORK:
            return self._on_lightest(shape)
        x = np.array([transform.inverse(chain) for chain in run.u])
        return _component(model, shape.mode, replace(run, x=x), shape.bend)

    def _on_expansion(self, mode: Mode) -> Component | None:
        """Expanded twice if need be. None if that fails, and the full model is bearable."""
        full = self.full
        bearable = full.assembly.work < _MOST_METROPOLIS_WORK
        laplace = Whitening.at(mode.point, full.is_noise)
        cloud = np.asarray(laplace(self.rng.normal(size=(_CLOUD_POINTS, full.size)))[0])
        for _ in range(_EXPANSIONS):
            with self.progress.stage("Expanding the trajectory"):
                light = expanded(full, cloud)
                if bearable and _fails_early(light, cloud):
                    return None
            part = self._on_lightest(self._shape(light, EXPANSION, mode))
            with self.progress.stage("Checking the draws on the full model"):
                error = expansion_error(light, part.own)
            part, cloud = replace(part, expansion_error=error), part.own
            if passes(EXPANSION, error, MAX_EXPANSION_ERROR):
                return part
        return None if bearable else part

    def _on_tangent(self, mode: Mode) -> Component:
        """On the linearised model if that holds, before sampling and after; else on the full."""
        full = self.full
        curvature = Curvature(full, mode.point)
        # A spline's slopes are banded until they are decorrelated, so that is left to each step.
        plain = full.plain if isinstance(full, DecorrelatedLineariser) else None
        light = tangent(full, mode.u, plain)
        laplace = _laplace(curvature.linear, self.settings, self.rng)
        bend = tangent_error(full, light, laplace.u[0])
        if self.settings.method == "laplace":
            took(_LAPLACE)
            return _component(full, mode, laplace, bend)
        transform = LatentGaussian.at(full, mode.point)
        shape = _Shape(full, _FULL, mode, mode.point, curvature, bend, transform)
        if self.settings.surrogate and bend <= MAX_EXPANSION_ERROR:
            part = self._on(shape, light, LINEAR)
            error = tangent_error(full, light, part.own)
            if passes(LINEAR, error, MAX_EXPANSION_ERROR):
                return replace(part, expansion_error=error)
        return self._on(shape)


def _fails_early(light: Lineariser, cloud: np.ndarray) -> bool:
    """Before any sampling. Each draw of a heavy model is costly, so only a gross error counts."""
    allowed = MAX_EXPANSION_ERROR
    if light.assembly.heavy:
        cloud, allowed = evenly_spaced(cloud, _ROUGH_DRAWS), MAX_CORRECTED_ERROR
    error = expansion_error(light, cloud)
    return error > allowed and not passes(EXPANSION, error, allowed)


def _component(model: Lineariser, mode: Mode, run: Run, bend: float) -> Component:
    """A mode's draws before they are weighed against any other's."""
    return Component(
        weight=1.0,
        run=run,
        own=run.u.reshape(-1, model.size),
        bend=bend,
        mode=mode,
        linearise=model,
        expansion_error=None,
    )


def _laplace(linear: Whitening, settings: Settings, rng: np.random.Generator) -> Run:
    """Independent draws from the normal approximation at the mode."""
    z = rng.normal(size=(settings.chains, settings.draws, len(linear.centre)))
    z -= z.mean(axis=(0, 1))  # so that their mean is the least-squares answer itself
    return Run(linear, np.asarray(linear(z)[0]), {"diverging": np.zeros(z.shape[:2], bool)})
