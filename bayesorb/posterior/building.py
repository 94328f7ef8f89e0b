"""From a sample in standard coordinates to a posterior with names, summaries and residuals."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from importlib import metadata

import numpy as np

from bayesorb.inference.convergence import mixing
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.mode.mid_arc_epoch import as_stated, at_stated_epochs
from bayesorb.inference.model_error.inexact_mode import InexactMode
from bayesorb.inference.sampling import Sample
from bayesorb.inference.settings import Settings
from bayesorb.model.assembly import Assembly
from bayesorb.model.templates import references
from bayesorb.posterior.checks.findings import findings
from bayesorb.posterior.checks.held_causes import held_causes
from bayesorb.posterior.checks.idle_keys import idle_keys
from bayesorb.posterior.checks.plausibility import clock_errors, hidden
from bayesorb.posterior.checks.priors import narrowing, prior_warnings
from bayesorb.posterior.checks.residuals import misfit, misstated, outlier_warnings
from bayesorb.posterior.derived import derived
from bayesorb.posterior.diagnostics import diagnose
from bayesorb.posterior.estimate import FOREIGN, Estimate, ModeSummary, moments
from bayesorb.posterior.fitted_residuals import mean_residuals
from bayesorb.posterior.identity import identities, identity_warnings
from bayesorb.posterior.model_error import model_error_of, without_errors
from bayesorb.posterior.notes import assumptions, blind_spots, ephemeris_warnings, notes
from bayesorb.posterior.record import Record
from bayesorb.posterior.residuals import Residuals
from bayesorb.posterior.sensitivity.orbit import at_median_sizes, orbit_response
from bayesorb.problem.provenance import reading_warnings
from bayesorb.stopping import must_stop
from bayesorb.version import __version__


@dataclass(frozen=True)
class Extension:
    """How a user's own NumPyro model, from which the draws came, differs from the problem."""

    priors: Mapping[str, str] = field(default_factory=dict)  # in words, where they were changed
    draws: Mapping[str, np.ndarray] = field(default_factory=dict)  # of the sites that it adds
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def quantities(assembly: Assembly, u: np.ndarray, stated: bool = False) -> dict[str, np.ndarray]:
    """The parameters at standard coordinates `u`, then what is derived from them.

    States are at the epochs that were sampled, or at those that were `stated`.
    """
    draws = at_stated_epochs(assembly.layout, assembly.named(u)) if stated else assembly.named(u)
    return draws | {one.name: one.draws for one in derived(assembly.layout, draws)}


def mixes_well(assembly: Assembly, u: np.ndarray) -> bool:
    return not any(one.poor for one in mixing(quantities(assembly, u)).values())


def build_record(
    linearise: Lineariser,
    sample: Sample,
    settings: Settings,
    grid_error: float,
    extension: Extension | None = None,
) -> Record:
    assembly, extension = linearise.assembly, extension or Extension()
    problem, draws = as_stated(assembly.layout), quantities(assembly, sample.u, stated=True)
    estimates = _extended(_estimates(assembly, sample, draws), extension)
    draws = {**extension.draws, **draws}
    residuals = mean_residuals(sample, draws)
    remarks = reading_warnings(problem.provenance) + outlier_warnings(problem, residuals)
    remarks += prior_warnings(assembly.layout, estimates, draws)
    identity = identities(assembly.layout, draws)
    remarks += (
        identity_warnings(identity)
        + blind_spots(problem)
        + assumptions(problem, assembly.layout.span_s)
    )
    centre = sample.components[0].run.transform(np.zeros(linearise.size))[0]
    typical = assembly.named(np.asarray(centre))
    mode = sample.components[0].mode
    remarks += ephemeris_warnings(assembly.layout, typical)
    remarks += hidden(assembly.layout, typical, mode.paths if isinstance(mode, InexactMode) else {})
    remarks += clock_errors(problem, residuals) or _hidden_clock_errors(
        linearise, sample, residuals
    )
    model_error = model_error_of(sample, settings.seed)
    remarks += findings(assembly.layout, model_error, typical, residuals)
    remarks += [*idle_keys(problem), *extension.warnings]
    remarks += problem.earlier.doubts if problem.earlier else ()
    if fault := misfit(problem, residuals):
        fault += held_causes(assembly.layout)
    diagnostics = diagnose(settings.method, sample, estimates, grid_error, fault, remarks)
    owners = list(dict.fromkeys(estimate.owner for estimate in estimates.values()))
    names = sorted(estimates, key=lambda name: owners.index(estimates[name].owner))
    modes = []
    for part in sample.components:
        own = quantities(assembly, part.own, stated=True) if len(sample.components) > 1 else draws
        modes.append(ModeSummary(part.weight, {name: moments(own[name]) for name in names}))
    response = None
    if isinstance(mode, InexactMode) and mode.points and not must_stop():
        response = orbit_response(at_median_sizes(mode))
    return Record(
        problem,
        settings,
        {name: draws[name] for name in names},
        sample.statistics,
        {name: estimates[name] for name in names},
        modes,
        diagnostics,
        residuals,
        (*notes(assembly.layout, sample, typical), *extension.notes),
        versions(),
        identity,
        model_error=model_error,
        response=response,
    )


def _estimates(
    assembly: Assembly, sample: Sample, draws: dict[str, np.ndarray]
) -> dict[str, Estimate]:
    narrowed = narrowing(assembly, sample.u)
    about: dict[str, dict[str, object]] = {
        name: {"unit": p.unit, "owner": p.owner, "role": p.role, **narrowed[name]}
        | {"prior": f"{p.prior} by default" if p.default else str(p.prior)}
        for name, p in assembly.layout.parameters.items()
    }
    for name in references([assembly.layout.flights[name].state for name in assembly.short_arcs]):
        about[name]["prior"] = "in distance and direction, by default"
    for one in derived(assembly.layout, draws):
        about[one.name] = {"unit": one.unit, "owner": one.owner, "role": "derived"}
    # Each mode has its own chains, and the worst of them stands for all.
    mixings = [mixing(quantities(assembly, part.run.u)) for part in sample.components]
    if len(mixings) == 1 and sample.size_points is not None:
        # Mixing over the sizes must not hide chains that disagree, nor fail ones that agree.
        mixed = mixing(quantities(assembly, sample.u))
        if not any(one.poor for one in (*mixings[0].values(), *mixed.values())):
            mixings = [mixed]
    estimates = {}
    for name, values in draws.items():
        checks = [asdict(one[name]) for one in mixings]
        worst = {key: (max if key == "r_hat" else min)(c[key] for c in checks) for key in checks[0]}
        estimates[name] = Estimate(**about[name], **moments(values), **worst)  # type: ignore[arg-type]
    return estimates


def _extended(estimates: dict[str, Estimate], extension: Extension) -> dict[str, Estimate]:
    """Nothing is measured against a prior that the draws did not have."""
    found = dict(estimates)
    for name in extension.priors.keys() & estimates.keys():
        words = extension.priors[name]
        found[name] = replace(found[name], prior=words, narrowing=np.nan, prior_score=np.nan)
    for name, own in extension.draws.items():
        numbers = moments(own) | asdict(mixing({name: own})[name])
        added = Estimate("", **numbers, owner=FOREIGN, role="derived", prior="set in NumPyro")
        found.setdefault(name, added)
    return found


@cache
def versions() -> dict[str, str]:
    packages = ("jax", "numpyro", "diffrax", "numpy")
    return {"bayesorb": __version__, **{name: metadata.version(name) for name in packages}}


def _hidden_clock_errors(
    exact: Lineariser, sample: Sample, residuals: dict[str, Residuals]
) -> list[str]:
    """A gross clock error can bend the path and leave its mark on another track. So where a track
    is plainly wrong, look at the residuals that an exact model would leave."""
    problem, mode = exact.assembly.layout.problem, sample.components[0].mode
    if not isinstance(mode, InexactMode) or not any(misstated(problem, residuals)):
        return []
    if_exact = mode.model.readings.by_track(without_errors(mode, False).fitted_residuals)
    unbent = {
        name: replace(own, values=own.row_noise.recorrelated(if_exact[name]))
        for name, own in residuals.items()
    }
    return clock_errors(problem, unbent)
