"""From a sample in standard coordinates to a posterior with names, summaries and residuals."""

from dataclasses import asdict
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from bayesorb import __version__
from bayesorb.inference.assembly import Assembly
from bayesorb.inference.convergence import mixing
from bayesorb.inference.linearisation import Lineariser
from bayesorb.inference.ridge import Ridge
from bayesorb.inference.sampling import Sample
from bayesorb.inference.settings import Settings
from bayesorb.posterior.derived import derived
from bayesorb.posterior.diagnostics import diagnose
from bayesorb.posterior.estimate import Estimate, ModeSummary, moments
from bayesorb.posterior.posterior import Posterior, Record
from bayesorb.posterior.prior_checks import narrowing, prior_warnings
from bayesorb.posterior.residual_checks import misfit, outlier_warnings
from bayesorb.posterior.residuals import Residuals
from bayesorb.problem.layout import bind

_RESIDUAL_DRAWS = 64


def quantities(assembly: Assembly, u: np.ndarray) -> dict[str, np.ndarray]:
    """The parameters at standard coordinates `u`, then what is derived from them."""
    draws = assembly.named(u)
    return draws | {f"{owner}.{key}": x for owner, key, _, x in derived(assembly.layout, draws)}


def mixes_well(assembly: Assembly, u: np.ndarray) -> bool:
    return not any(one.poor for one in mixing(quantities(assembly, u)).values())


def build_posterior(
    linearise: Lineariser, sample: Sample, settings: Settings, grid_error: float
) -> Posterior:
    assembly = linearise.assembly
    problem, draws = assembly.layout.problem, quantities(assembly, sample.u)
    estimates = _estimates(assembly, sample, draws)
    residuals = _mean_residuals(linearise, sample, draws)
    remarks = outlier_warnings(problem, residuals) + prior_warnings(
        assembly.layout, estimates, draws
    )
    diagnostics = diagnose(
        settings.method, sample, estimates, grid_error, misfit(problem, residuals), remarks
    )
    owners = list(dict.fromkeys(estimate.owner for estimate in estimates.values()))
    names = sorted(estimates, key=lambda name: owners.index(estimates[name].owner))
    modes = [
        ModeSummary(part.weight, {name: moments(own[name]) for name in names})
        for part in sample.components
        for own in [quantities(assembly, part.own)]
    ]
    record = Record(
        problem,
        settings,
        {name: draws[name] for name in names},
        sample.statistics,
        {name: estimates[name] for name in names},
        modes,
        diagnostics,
        residuals,
        _notes(assembly, sample),
        _versions(),
    )
    return Posterior(record)


def _estimates(
    assembly: Assembly, sample: Sample, draws: dict[str, np.ndarray]
) -> dict[str, Estimate]:
    narrowed = narrowing(assembly, sample.u)
    about: dict[str, dict[str, Any]] = {
        name: {"unit": p.unit, "owner": p.owner, "role": p.role, **narrowed[name]}
        | {"prior": f"{p.prior}{' by default' * p.default}"}
        for name, p in assembly.layout.parameters.items()
    }
    for owner, key, unit, _ in derived(assembly.layout, draws):
        about[f"{owner}.{key}"] = {"unit": unit, "owner": owner, "role": "derived"}
    # Each mode has its own chains, and the worst of them stands for all.
    mixings = [mixing(quantities(assembly, part.run.u)) for part in sample.components]
    estimates = {}
    for name, values in draws.items():
        checks = [asdict(one[name]) for one in mixings]
        worst = {key: (max if key == "r_hat" else min)(c[key] for c in checks) for key in checks[0]}
        estimates[name] = Estimate(**about[name], **moments(values), **worst)  # type: ignore[arg-type]
    return estimates


def _notes(assembly: Assembly, sample: Sample) -> tuple[str, ...]:
    problem = assembly.layout.problem
    notes = [f"Default prior of {words}." for words in assembly.layout.constraints]
    if problem.carried:
        notes.append(f"Bias priors are carried from the tracks {', '.join(problem.carried)}.")
    notes += [f"Correlated priors: {', '.join(c.parameters)}." for c in problem.correlations]
    for number, part in enumerate(sample.components):
        where = f" about mode {number}" if len(sample.components) > 1 else ""
        if isinstance(part.run.transform, Ridge):
            notes.append(
                f"The posterior{where} is bent by {part.bend:.2g} sd, and was straightened."
            )
        if part.run.proposals is not None:
            notes.append(
                f"The posterior{where} is bent by {part.bend:.2g} sd, too sharply for NUTS. It was "
                f"sampled by Metropolis steps along the ridge: {part.run.transitions:,} proposals."
            )
        notes += [f"Sampling{where} was repeated with {remedy}." for remedy in part.run.remedies]
    return tuple(notes)


@cache
def _versions() -> dict[str, str]:
    packages = ("jax", "numpyro", "diffrax", "numpy")
    return {"bayesorb": __version__, **{name: metadata.version(name) for name in packages}}


def _mean_residuals(
    linearise: Lineariser, sample: Sample, draws: dict[str, np.ndarray]
) -> dict[str, Residuals]:
    """Averaged over draws: on a curved ridge, the mean of the parameters fits badly."""
    first = sample.components[0].run
    # The Laplace approximation's draws leave a ridge, so its residuals are those at its mode.
    points = (
        sample.spread_out(_RESIDUAL_DRAWS)
        if first.transitions
        else [first.transform(np.zeros(linearise.size))[0]]
    )
    totals = linearise(points[0]).residuals
    for u in points[1:]:
        totals = list(map(np.add, totals, linearise(u).residuals))
    residuals = {}
    for name, total in linearise.assembly.by_track(totals).items():
        noise = bind(linearise.assembly.layout.sensors[name].noise, draws)
        dof = None if noise.dof is None else float(np.mean(noise.dof))
        residuals[name] = Residuals(total / len(points), float(np.mean(noise.sigma)), dof)
    return residuals
