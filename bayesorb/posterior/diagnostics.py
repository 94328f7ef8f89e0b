"""Whether a fit can be trusted, in numbers and in plain words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayesorb.inference.convergence import MAX_DIVERGENT_SHARE, MAX_R_HAT, MIN_ESS
from bayesorb.inference.mode.grid_check import MAX_GRID_ERROR
from bayesorb.inference.model_error.inexact_mode import InexactMode
from bayesorb.inference.model_error.size_points import MAX_WIDTH_ERROR, SizePoints
from bayesorb.inference.route import route_so_far
from bayesorb.inference.sampling import MAX_MODES, Sample
from bayesorb.inference.surrogates.second_order import MAX_EXPANSION_ERROR
from bayesorb.posterior.estimate import Estimate
from bayesorb.stopping import stop_reason

NOT_CONVERGED = "NOT CONVERGED: do not use these error bars."
_LAPLACE_BEND = 3.0  # beyond which the linear approximation is said to be doubtful
_HELP = {
    "state": "another observer, a longer arc, or priors on the vehicle's `state`",
    "shape": "more observers, or conditions on the spline",
    "thrust": "a longer arc, or priors on the burn's `a` and `b`",
    "force": "a longer arc, or narrower priors on the forces",
    "orbit": "narrower priors on the observers' orbits",
    "bias": "biases carried from a better-observed flight (--carry), or narrower priors on them",
    "noise": "more rows, or a stated `sigma`",
}


@dataclass(frozen=True)
class Diagnostics:
    """`converged` means R-hat <= 1.01, bulk and tail ESS >= 400, and no divergence that matters."""

    converged: bool
    verdict: str
    divergences: int
    min_ess_bulk: float
    min_ess_tail: float
    max_r_hat: float
    gradients: int
    grid_error: float  # in posterior standard deviations, at most
    bend: float  # how far the Laplace approximation lies off the ridge, in the ridge's sds
    misfit: str  # why the model does not fit the data; empty if it does. Also among the warnings
    warnings: tuple[str, ...]
    route: tuple[str, ...] = ()  # the steps that the fit took, with each surrogate's error


def listed(names: Sequence[str], most: int = 6) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def diagnose(
    method: str,
    sample: Sample,
    estimates: Mapping[str, Estimate],
    grid_error: float,
    misfit: str,
    remarks: Sequence[str],
) -> Diagnostics:
    """The verdict on a sample. `remarks` are warnings that have no bearing on convergence."""
    table = np.array([[e.r_hat, e.ess_bulk, e.ess_tail] for e in estimates.values()])
    r_hat = float(np.nanmax(table[:, 0], initial=1.0))
    bulk, tail = np.nanmin(table[:, 1:], axis=0, initial=1e9).tolist()
    runs = [part.run for part in sample.components]
    divergences, bend = sum(run.divergences for run in runs), max(p.bend for p in sample.components)
    warnings, faults = [], _search_faults(method, sample)
    if method == "nuts":
        faults += _sampler_faults(sample, estimates)
    if grid_error > MAX_GRID_ERROR:
        faults.append(
            f"The propagation's own error may move the answer by {grid_error:.2g} sd, even on a "
            "refined grid. State a noise level that the arithmetic can reach, or shorten the arc."
        )
    if (
        error := max(part.expansion_error or 0 for part in sample.components)
    ) > MAX_EXPANSION_ERROR:
        faults.append(
            f"The expansion of the trajectory may move the answer by {error:.2g} sd, and the "
            "full model is too dear to sample. Shorten the arc, lighten the forces, or add data."
        )
    if sample.unsampled > 0.01:
        faults.append(
            f"There are more than {MAX_MODES} modes, and those left out hold about "
            f"{sample.unsampled:.0%} of the probability. Narrow the priors, or add data."
        )
    if len(runs) > 1:
        shares = ", ".join(f"{part.weight:.1%}" for part in sample.components)
        warnings.append(
            f"The data allow {len(runs)} separate solutions, with probabilities {shares}. Means "
            "and radii mix them, and a mean may lie between them: look at the modes apart."
        )
    if method == "laplace" and bend > _LAPLACE_BEND and not stop_reason():
        warnings.append(
            "The posterior is a curved ridge, which the Laplace approximation does not follow: "
            f"its draws miss it by {bend:.0f} times its width. Use NUTS, the default method."
        )
    if faults:
        verdict = NOT_CONVERGED
    elif method == "nuts":
        verdict = (
            f"Converged: the chains agree (R-hat at most {r_hat:.3f}), with at least "
            f"{min(bulk, tail):,.0f} effective draws of every parameter and "
            + (
                f"too few divergences to matter ({divergences})."
                if divergences
                else "no divergence."
            )
        )
    else:
        verdict = (
            "The best fit was found. The error bars are the linear (Laplace) ones, which hold "
            "only where the geometry is strong."
        )
    gradients = sum(run.gradients for run in runs)
    everything = (*faults, *filter(None, [misfit]), *route_so_far().warnings, *warnings, *remarks)
    return Diagnostics(
        not faults,
        verdict,
        divergences,
        bulk,
        tail,
        r_hat,
        gradients,
        grid_error,
        bend,
        misfit,
        everything,
        (*route_so_far().steps, *_last_steps(sample, grid_error)),
    )


def _size_points(sample: Sample) -> SizePoints | None:
    """Those of the heaviest mode, if it has any size that is not stated."""
    mode = sample.components[0].mode
    points = mode.points if isinstance(mode, InexactMode) else None
    return points if points and len(points.weights) > 1 else None


def _last_steps(sample: Sample, grid_error: float) -> list[str]:
    steps = []
    if points := _size_points(sample):
        tempered = f" The weights were then raised to the power {points.tempering:.2g}."
        steps.append(
            f"The sizes of the model's error were averaged over {len(points.weights)} weighted "
            f"points, {points.effective_count:.0f} of them effective: error "
            f"{points.width_error:.0%} in any sd, at most {MAX_WIDTH_ERROR:.0%} allowed."
            + (tempered if points.tempering < 1 else "")
        )
        if not sample.components[0].run.is_mapped:
            steps.append("The parameters' draws stay at the sizes that match their 95% intervals.")
    error = f"error {grid_error:.2g} sd, at most {MAX_GRID_ERROR} allowed"
    steps.append(f"The ODE's integration was checked: {error}.")
    if stop_reason():
        steps.append("Some steps were cut short or skipped; the first warning says why.")
    return steps


def _search_faults(method: str, sample: Sample) -> list[str]:
    """Of the work before sampling. NUTS needs no exact mode, but it does need a settled filter."""
    if reason := stop_reason():
        return [reason]
    faults, unsettled = [], [part.mode for part in sample.components if not part.mode.converged]
    if any(isinstance(mode, InexactMode) for mode in unsettled):
        faults.append(
            "The smoother's iteration over the path and the model's error did not settle. Check "
            "the data for a slip, or fit a shorter arc."
        )
    elif unsettled and method == "laplace":
        faults.append("The search for the best fit did not settle. Try NUTS, the default method.")
    if (points := _size_points(sample)) and points.width_error > MAX_WIDTH_ERROR:
        faults.append(
            f"The sizes of the model's error have only {points.effective_count:.0f} effective "
            f"points, so an sd may be off by {points.width_error:.0%}. State some sizes or time "
            "scales, under `unmodelled` or `correlated`."
        )
    return faults


def _sampler_faults(sample: Sample, estimates: Mapping[str, Estimate]) -> list[str]:
    if all(np.isnan(estimate.r_hat) for estimate in estimates.values()):
        return ["The chains never moved. Check the model for a sharp edge or an invalid value."]
    faults = []
    culprits = [name for name, estimate in estimates.items() if estimate.mixing.poor]
    culprits.sort(key=lambda name: estimates[name].ess_bulk)
    if culprits:
        r_hat = max(estimates[name].r_hat for name in culprits)
        ess = min(min(estimates[name].ess_bulk, estimates[name].ess_tail) for name in culprits)
        faults.append(
            f"The chains disagree or are too short for {listed(culprits)}: R-hat reaches "
            f"{r_hat:.3f} (at most {MAX_R_HAT} is needed) and the effective sample size falls "
            f"to {ess:.0f} (at least {MIN_ESS})."
        )
    sampled = [name for name, estimate in estimates.items() if estimate.role != "derived"]
    for run in (part.run for part in sample.components):
        if run.divergences > MAX_DIVERGENT_SHARE * run.transitions:
            # The parameters at whose unusual values the divergences gather.
            u = run.u.reshape(-1, len(sampled))
            there = u[run.statistics["diverging"].ravel()] - u.mean(axis=0)
            unusual = np.mean(there**2, axis=0) / (u.var(axis=0) + 1e-300)
            near = [sampled[place] for place in np.argsort(-unusual)[:3]]
            faults.append(
                f"{run.divergences} of {run.transitions} transitions diverged, mostly at unusual "
                f"values of {listed(near)}. Part of the posterior was missed, so the error bars "
                "may be too small."
            )
            culprits += near
    if faults and sample.u[..., 0].size < 2 * MIN_ESS:
        faults.append("Too few draws were asked for. Use the default of 4 chains of 1,000.")
    elif faults:
        roles = dict.fromkeys(estimates[name].role for name in culprits)
        cures = [_HELP[role] for role in roles if role in _HELP][:3] or [_HELP["state"]]
        tried = any(part.run.repeated for part in sample.components)
        opening = "Automatic recovery did not cure this. " if tried else ""
        faults.append(f"{opening}What would help: {'; '.join(cures)}.")
    return faults
