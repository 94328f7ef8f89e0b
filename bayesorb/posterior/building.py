"""From a sample in standard coordinates to a posterior with names, summaries and residuals."""

from dataclasses import replace
from importlib import metadata

import numpy as np

from bayesorb import __version__
from bayesorb.inference.convergence import mixing
from bayesorb.inference.linearisation import Lineariser
from bayesorb.inference.sampling import Sample
from bayesorb.inference.settings import Settings
from bayesorb.inference.verification import MAX_GRID_ERROR
from bayesorb.posterior.derived import derived
from bayesorb.posterior.diagnostics import diagnose
from bayesorb.posterior.estimate import Estimate
from bayesorb.posterior.posterior import Posterior, Record
from bayesorb.posterior.residual_checks import residual_warnings
from bayesorb.posterior.residuals import Residuals
from bayesorb.problem.layout import bind

_RESIDUAL_DRAWS = 64


def build_posterior(
    linearise: Lineariser, sample: Sample, settings: Settings, grid_error: float
) -> Posterior:
    layout = linearise.assembly.layout
    draws = linearise.assembly.named(sample.u)
    about = {
        name: (p.unit, p.owner, str(p.role), f"{p.prior}{' by default' * p.default}")
        for name, p in layout.parameters.items()
    }
    for owner, key, unit, values in list(derived(layout, draws)):
        draws[f"{owner}.{key}"], about[f"{owner}.{key}"] = values, (unit, owner, "derived", "")
    owners = list(dict.fromkeys(owner for _, owner, _, _ in about.values()))
    draws = {name: draws[name] for name in sorted(draws, key=lambda n: owners.index(about[n][1]))}
    mixed = mixing(draws)
    residuals = _mean_residuals(linearise, sample, draws)
    faults = list(sample.faults)
    if grid_error > MAX_GRID_ERROR:
        faults.append(
            f"The propagation's own error may move the answer by {grid_error:.2g} sd, even on a "
            "refined grid. State a noise level that the arithmetic can reach, or shorten the arc."
        )
    diagnostics = diagnose(
        settings.method,
        mixed,
        sample.statistics["diverging"],
        sample.gradients,
        grid_error,
        faults,
        [*sample.warnings, *residual_warnings(layout.problem, residuals)],
    )
    packages = ("jax", "numpyro", "diffrax", "numpy")
    record = Record(
        layout.problem,
        replace(settings, draws=sample.u.shape[1]),
        draws,
        sample.statistics,
        {name: Estimate.of(values, mixed[name], *about[name]) for name, values in draws.items()},
        diagnostics,
        residuals,
        notes=(*(f"Default prior of {words}." for words in layout.constraints), *sample.notes),
        versions={"bayesorb": __version__, **{name: metadata.version(name) for name in packages}},
    )
    return Posterior(record)


def _mean_residuals(
    linearise: Lineariser, sample: Sample, draws: dict[str, np.ndarray]
) -> dict[str, Residuals]:
    """Averaged over draws: on a curved ridge, the mean of the parameters fits badly."""
    points = sample.spread_out(_RESIDUAL_DRAWS)
    totals = linearise(points[0]).residuals
    for u in points[1:]:
        totals = list(map(np.add, totals, linearise(u).residuals))
    sensors = linearise.assembly.layout.sensors
    return {
        name: Residuals(total / len(points), float(np.mean(bind(sensors[name].noise, draws).sigma)))
        for name, total in linearise.assembly.by_track(totals).items()
    }
