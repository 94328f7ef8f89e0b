"""One replicate of a calibration: draw a truth, simulate, fit, and see where the truth fell."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesorb.fitting import find_modes, fit_from_modes
from bayesorb.inference.samplers import nuts
from bayesorb.inference.settings import METHODS, Settings
from bayesorb.initial.force_choice import with_forces_kept
from bayesorb.model.layout import Layout
from bayesorb.model.parameter import Parameter
from bayesorb.posterior.record import Record
from bayesorb.problem.problem import Problem
from bayesorb.progress import SILENT
from bayesorb.results import record_of
from bayesorb.runtime import one_blas_thread
from bayesorb.studies.breaks import draw_break
from bayesorb.studies.coverage import Score
from bayesorb.studies.departures import draw_model_error
from bayesorb.studies.simulation import Simulation, draw_from_priors, observe

_SCORED_TIMES = 25
_STATE_SCATTER = {"m": 30e3, "m/s": 50.0}
_LOG_SCATTER = {"noise": 0.3, "thrust": 0.1}
_STEERING_SCATTER = 0.02  # of the prior's sd


@dataclass(frozen=True)
class Recipe:
    """What every replicate shares."""

    problem: Problem  # simulated from
    fitted: Problem  # fitted to the simulated readings
    reference: dict[str, float]  # about which to scatter the parameters whose priors are too wide
    settings: Settings
    breaks: tuple[str, ...] = ()  # taken by turns; with none, truths have the fitted processes


@one_blas_thread
def run_replicate(recipe: Recipe, index: int) -> dict[str, Any]:
    """The outcome for each method, as JSON data. A fit that fails is an outcome too."""
    started, compiled = time.perf_counter(), nuts.advance_one.compilations
    rng = np.random.default_rng([recipe.settings.seed, index])
    layout = Layout(recipe.problem)
    truth = draw_from_priors(layout, rng)
    truth |= {
        name: _scattered(layout.parameters[name], x, rng) for name, x in recipe.reference.items()
    }
    outcome: dict[str, Any] = {"index": index, "truth": truth}
    try:
        if recipe.breaks:
            outcome["break"] = recipe.breaks[index % len(recipe.breaks)]
            departures = draw_break(layout, truth, outcome["break"], rng)
        else:
            departures = draw_model_error(layout, truth, rng, typical=False)
        simulation = observe(layout, truth, departures, rng)
        tracks = [
            t.replace(values=s.values)
            for t, s in zip(recipe.fitted.tracks, simulation.problem.tracks, strict=True)
        ]
        # From here to the scoring, nothing sees the truth.
        located = find_modes(
            with_forces_kept(recipe.fitted).replace(tracks=tracks, simulated=True), SILENT
        )
        for method in METHODS:
            settings = replace(recipe.settings, method=method, seed=int(rng.integers(2**31)))
            record = record_of(fit_from_modes(*located, settings, SILENT))
            outcome[method] = _score(record, simulation)
    except Exception as error:  # counted and reported with the results, never dropped
        outcome = failure(f"{type(error).__name__}: {error}") | outcome
    outcome["seconds"] = time.perf_counter() - started
    outcome["compilations"] = nuts.advance_one.compilations - compiled
    return outcome


def failure(reason: str) -> dict[str, Score]:
    nothing: Score = {"converged": False, "ranks": {}, "radius_50": 0.0, "radius_95": 0.0}
    return {method: {**nothing, "error": reason} for method in METHODS}


def _scattered(parameter: Parameter, reference: float, rng: np.random.Generator) -> float:
    prior, normal = parameter.prior, rng.normal()
    if parameter.role == "shape":
        return reference
    if parameter.role == "state":
        return reference + _STATE_SCATTER[parameter.unit] * normal
    if prior.lowest < 0:
        return reference + _STEERING_SCATTER * prior.arguments[1] * normal
    factor = float(np.exp(_LOG_SCATTER[parameter.role] * normal))
    if prior.bounded:  # on the odds, so as to stay inside
        share = reference / prior.arguments[1]
        return reference * factor / (1 - share + share * factor)
    return reference * factor


def _score(record: Record, simulation: Simulation) -> Score:
    """The share of draws below each true value, and of times at which the radii hold the truth."""
    held: dict[str, list[float]] = {"radius_50": [], "radius_95": []}
    for vehicle in record.problem.vehicles:
        seen = record.problem.times_s(vehicle)
        table = record.spread(vehicle, np.linspace(seen.min(), seen.max(), _SCORED_TIMES)).table(
            None
        )
        if table["r95_m"].max() > 0:
            path = simulation.states(vehicle, table["t_s"])[:, :3]
            miss = np.linalg.norm(np.column_stack([table[f"{k}_m"] for k in "xyz"]) - path, axis=1)
            held["radius_50"].append(float(np.mean(miss <= table["r50_m"])))
            held["radius_95"].append(float(np.mean(miss <= table["r95_m"])))
    return {
        "converged": record.diagnostics.converged,
        "ranks": {
            k: float(np.mean(record.draws[k] < v))
            for k, v in simulation.truth.items()
            if k in record.draws
        },
        "radius_50": float(np.mean(held["radius_50"])) if held["radius_50"] else None,
        "radius_95": float(np.mean(held["radius_95"])) if held["radius_95"] else None,
    }
