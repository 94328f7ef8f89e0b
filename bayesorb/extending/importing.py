"""The draws of a user's NumPyro run, as a `Posterior`."""

from dataclasses import replace
from functools import partial

import jax
import numpy as np
from numpyro.infer import MCMC

from bayesorb.errors import InputError
from bayesorb.extending.located import Located, located
from bayesorb.extending.replay import Replay
from bayesorb.fitting import grid_error_at
from bayesorb.inference.mode.mid_arc_epoch import at_stated_epochs
from bayesorb.inference.model_error.inexact_mode import InexactMode
from bayesorb.inference.reparam.curvature import Curvature
from bayesorb.inference.reparam.fit_ridge import straighten
from bayesorb.inference.samplers.mode_draws import Run, Transform
from bayesorb.inference.sampling import Component, Sample, over_sizes
from bayesorb.inference.settings import Settings
from bayesorb.model.numpyro_model import LATENT
from bayesorb.posterior.building import Extension, build_record
from bayesorb.posterior.diagnostics import listed
from bayesorb.problem.problem import Problem
from bayesorb.results import Posterior
from bayesorb.runtime import one_blas_thread

_STATISTICS = {  # NumPyro's extra fields, by ArviZ's names
    "diverging": "diverging",
    "energy": "energy",
    "acceptance_rate": "accept_prob",
    "n_steps": "num_steps",
    "step_size": "adapt_state.step_size",
}
_ROUND_TRIP = 1e-6  # relative: what a value may lose on its way to standard coordinates and back


@one_blas_thread
def from_numpyro(problem: Problem, mcmc: MCMC) -> Posterior:
    """The `Posterior` of a finished `numpyro.infer.MCMC` whose model runs `numpyro_model(problem)`.

    That model may have either set of sites, conditioned sites, other priors, and sites of your own.
    Yours join the draws, the summary and the verdict on convergence; an array's elements are named
    "site[0]" and so on. As after `fit`, always read `posterior.diagnostics`.
    """
    if not isinstance(mcmc, MCMC):
        raise InputError(f"mcmc is a {type(mcmc).__name__}; give the numpyro.infer.MCMC itself")
    if mcmc.last_state is None or mcmc.last_state is mcmc.post_warmup_state:
        raise InputError("mcmc has no draws yet; call mcmc.run(key) first")
    found = located(problem)
    replay = Replay(found, mcmc)
    u = replay.samples[LATENT] if replay.standard else _standard(found, replay.parameters())
    settings = Settings(draws=u.shape[1], chains=len(u))
    extension = Extension(replay.other_priors, replay.added(), *_remarks(found, mcmc, replay))
    extended = bool(replay.foreign or replay.other_priors)
    sample = _sample(found, u, _statistics(mcmc, u.shape[:2]))
    log_odds = partial(_log_odds, found, replay) if extended else None
    sample = over_sizes(sample, settings.seed, log_odds)
    if extended:  # residuals are taken at the mode, which is no longer that of the draws
        (part,) = sample.components
        mode = replace(part.mode, point=found.linearise(part.own.mean(axis=0)))
        sample = replace(sample, components=[replace(part, mode=mode)])
    error = grid_error_at(found.exact, sample, settings)
    return Posterior(build_record(found.exact, sample, settings, error, extension))


def _log_odds(found: Located, replay: Replay, moved: np.ndarray, u: np.ndarray) -> np.ndarray:
    """How far the user's changes favour each of the draws `moved` over the same one of `u`."""

    def log_change(u: np.ndarray) -> np.ndarray:
        if replay.standard:
            return replay.log_change({LATENT: u})
        values = at_stated_epochs(found.assembly.layout, found.assembly.named(u))
        return replay.log_change({name: values[name] for name in found.assembly.names})

    return np.full(len(u), -np.inf) if replay.fixes_some else log_change(moved) - log_change(u)


def _standard(found: Located, stated: np.ndarray) -> np.ndarray:
    """Standard coordinates, from the sites' values (chains, draws, parameters)."""
    values, priors = stated, found.assembly.forward.priors
    if found.assembly.short_arcs:
        carry = found.named_model.short_arcs.at_mid_arc
        values = np.asarray(jax.lax.map(carry, stated.reshape(-1, stated.shape[-1])))
        values = values.reshape(stated.shape)
    with np.errstate(all="ignore"):
        u = priors.inverse(values)
        kept = np.abs(priors(u) - values) <= _ROUND_TRIP * np.abs(values).max(axis=(0, 1)) + 1e-12
    for name, own in zip(found.assembly.names, kept.all(axis=(0, 1)), strict=True):
        if not own:
            raise InputError(
                f"some draws of {name} lie where the problem's own prior, "
                f"{found.assembly.layout.parameters[name].prior}, allows none; widen that prior in "
                "the problem, and run NumPyro again"
            )
    return u


def _statistics(mcmc: MCMC, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    fields = mcmc.get_extra_fields(group_by_chain=True)
    found = {ours: np.asarray(fields[key]) for ours, key in _STATISTICS.items() if key in fields}
    if "potential_energy" in fields:
        found["lp"] = -np.asarray(fields["potential_energy"])
    return {"diverging": np.zeros(shape, bool)} | found


def _sample(found: Located, u: np.ndarray, statistics: dict[str, np.ndarray]) -> Sample:
    mode, curvature = found.mode, Curvature(found.linearise, found.mode.point)
    own = u.reshape(-1, u.shape[-1])
    rng = np.random.default_rng(0)
    bend = curvature.bend(rng)
    transform: Transform = curvature.linear
    if isinstance(mode, InexactMode) and not found.assembly.layout.splines:
        transform = curvature.straight(bend, rng) or straighten(curvature, rng)
    run = Run(
        transform,
        u,
        statistics,
        divergences=int(statistics["diverging"].sum()),
        transitions=len(own),
        gradients=int(np.sum(statistics.get("n_steps", 0))),
    )
    return Sample(u, statistics, [Component(1.0, run, own, bend, mode, found.linearise, None)])


def _remarks(found: Located, mcmc: MCMC, replay: Replay) -> tuple[list[str], list[str]]:
    """Notes, and warnings."""
    notes = [f"The draws are from the user's own run of NumPyro's {type(mcmc.sampler).__name__}."]
    warnings = []
    if replay.foreign:
        notes.append(f"Its model adds the sites {listed(replay.foreign)}.")
    if changed := list(replay.other_priors):
        warnings.append(
            f"The NumPyro model fixed {listed(changed)} or replaced their priors. The problem does "
            "not hold that change, so idata's prior and any new fit of this run use its own."
        )
    if len(found.modes) > 1:
        warnings.append(
            f"The data allow {len(found.modes)} separate solutions. A chain seldom crosses between "
            "them, so these draws may miss some or weigh them wrongly. `fit` samples them all."
        )
    return notes, warnings
