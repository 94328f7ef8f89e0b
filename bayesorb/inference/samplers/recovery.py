"""Sampling about one mode, tried again in better ways while its diagnostics fail.

Each round runs NUTS, and what went wrong chooses the remedy for the next:

    divergences                     a higher target acceptance, so shorter steps (Betancourt 2017)
    poor R-hat or effective size    twice the transitions for each draw
    short steps, or
    draws unlike a standard normal  new chains, in variables adapted to the draws

A ridge that defeats the polynomials, or outlasts the budget, is left to `metropolis`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bayesorb.inference.convergence import MAX_DIVERGENT_SHARE, MIN_ESS
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.reparam.curvature import Curvature
from bayesorb.inference.reparam.fit_ridge import misfit, straighten
from bayesorb.inference.reparam.ridge import Ridge
from bayesorb.inference.route import took
from bayesorb.inference.samplers.metropolis import independence_chains
from bayesorb.inference.samplers.mode_draws import MixesWell, Run, Transform
from bayesorb.inference.samplers.nuts import Chains, joined, normal_step_size
from bayesorb.inference.samplers.resampling import MAX_CORRECTED_ERROR
from bayesorb.inference.samplers.ridge_walk import AlongRidge, can_walk
from bayesorb.inference.settings import Settings
from bayesorb.inference.surrogates.accuracy import log_weight_sd, sampled_gaps
from bayesorb.model.forward import Forward
from bayesorb.progress import Progress
from bayesorb.stopping import StoppedError, must_stop

WARM_UP = 150  # transitions of all the chains together, which share one step size
_LEAST_WARM_UP = 40  # of each chain, however many share the work: dual averaging needs tens
ROUNDS = 4  # one for each target acceptance
GRADIENTS_A_DRAW = 150  # no further round starts once this many are spent
_ACCEPTANCES = (0.8, 0.92, 0.97, 0.99)  # from Stan's default, each with a third the rejections
_SHORT_STEP = 0.4  # times the step that a standard normal of the same size takes
_NEARLY_STANDARD = 0.3  # the most that a mean may differ from 0, and an sd from 1
_ADAPTING_DRAWS = 500  # enough for the means and sds that place a ridge's clouds
_TRANSFORMED_AT_ONCE = 100  # draws of each chain, to bound the memory
# The polynomials are given up if they miss the ridge by half its width, or diverge this often.
_MAX_MISFIT = 0.5
_MAX_RIDGE_DIVERGENT_SHARE = 0.015


@dataclass(frozen=True)
class _Plan:
    """How to run a round."""

    caution: int  # the place of its target acceptance in _ACCEPTANCES
    thinning: int = 1  # transitions for each draw
    restart: bool = True  # with new chains; else the last round's go on
    adapt: bool = False  # whether those get new variables
    remedies: tuple[str, ...] = ()  # in words, one for each round after the first

    @property
    def target_acceptance(self) -> float:
        return _ACCEPTANCES[min(self.caution, len(_ACCEPTANCES) - 1)]

    @property
    def label(self) -> str:
        return (
            f"Trying again with {self.remedies[-1]}" if self.remedies else "Preparing the sampler"
        )


def run_mode(
    linearise: Lineariser,
    curvature: Curvature,
    transform: Transform,
    settings: Settings,
    mixes_well: MixesWell,
    rng: np.random.Generator,
    progress: Progress,
    forward: Forward,
    model: str,
) -> Run:
    """The first round whose diagnostics pass, or the last that the budget and the time allow.

    NUTS starts in the variables of `transform`. It runs on `forward`, which is the model of
    `linearise` or stands in for it, and which the route calls `model`.
    """
    wanted, run = settings.chains * settings.draws, None
    walkable = isinstance(transform, Ridge) and not curvature.funnel and can_walk(curvature)
    try:
        tools = settings, mixes_well, rng, progress
        for run, plan in _rounds(forward, curvature, transform, walkable, *tools):
            remedy = f", with {plan.remedies[-1]}" if plan.remedies else ""
            took(
                f"NUTS on {model}{remedy}: {run.transitions:,} transitions, "
                f"{run.divergences} of them divergent."
            )
            too_few_to_check = wanted < 2 * MIN_ESS  # no amount of work could pass
            if too_few_to_check or (not _diverged(run) and mixes_well(run.u)):
                return run
            if forward is not linearise.forward and _is_misled(linearise, run):
                return run
        if run is not None and not walkable:
            return run
        proposer = AlongRidge(linearise, curvature, rng)
        walked, _ = independence_chains(proposer, *tools)
    except StoppedError:
        if run is None:
            raise
        return run
    took(f"Metropolis steps along the ridge: {walked.transitions:,} proposals.")
    if run is None:
        return walked
    return replace(walked, local=run.local, gradients=run.gradients, repeated=True)


def _is_misled(full: Lineariser, run: Run) -> bool:
    """By a surrogate that fails at its draws. No remedy helps then, and the caller rejects it."""
    return log_weight_sd(sampled_gaps(full, run)) > MAX_CORRECTED_ERROR


def _diverged(run: Run) -> bool:
    return run.divergences > MAX_DIVERGENT_SHARE * run.transitions


def _rounds(
    forward: Forward,
    curvature: Curvature,
    first: Transform,
    walkable: bool,
    settings: Settings,
    mixes_well: MixesWell,
    rng: np.random.Generator,
    progress: Progress,
) -> Iterator[tuple[Run, _Plan]]:
    """Rounds of NUTS, each with a remedy for the failure of the last, while there is hope."""
    # A funnel needs shorter steps from the start, and a sharply bent ridge shorter still.
    plan = _Plan(caution=2 if walkable else 1 if curvature.funnel else 0)
    run: Run | None = None
    transform, gradients = first, 0
    for _ in range(ROUNDS):
        if must_stop():
            raise StoppedError

        # Choose the variables, and start chains in them.
        if plan.restart:
            with progress.stage(plan.label):
                if run and plan.adapt:
                    transform = _adapted(curvature, first, run, rng)
                if walkable and _misses_ridge(curvature, transform, rng):
                    return
                starts = rng.normal(size=(settings.chains, len(forward.priors.offset)))
                chains = Chains(forward, transform, starts, rng, settings.accelerator())
            blocks = []

        # Sample.
        blocks.append(_next_block(chains, plan, settings, progress))
        gradients += chains.gradients
        chains.gradients = 0
        run = _thinned(transform, joined(blocks), plan.thinning)
        yield replace(run, local=first, gradients=gradients, repeated=bool(plan.remedies)), plan

        # Give up, or choose a remedy.
        if gradients > GRADIENTS_A_DRAW * settings.chains * settings.draws:
            return
        assert run.x is not None
        may_adapt = not plan.remedies and not _nearly_standard(run.x)
        defeated = run.divergences > _MAX_RIDGE_DIVERGENT_SHARE * run.transitions
        if walkable and defeated and not may_adapt:
            return
        plan = _remedied(plan, run, _diverged(run), stuck=not mixes_well(run.u))


def _misses_ridge(curvature: Curvature, transform: Transform, rng: np.random.Generator) -> bool:
    return isinstance(transform, Ridge) and misfit(curvature, transform, rng) > _MAX_MISFIT


def _next_block(
    chains: Chains, plan: _Plan, settings: Settings, progress: Progress
) -> dict[str, np.ndarray]:
    """The transitions that a round adds, after a warm-up if the chains are new."""
    count = settings.draws * plan.thinning
    if not plan.restart:  # the thinning has doubled, so the chains hold half of them already
        with progress.stage("Sampling", count // 2) as advance:
            return chains.draw(count // 2, advance)
    if plan.remedies or plan.caution:  # a hard posterior gets the whole warm-up in every chain
        warm_up = WARM_UP
    else:
        warm_up = max(_LEAST_WARM_UP, WARM_UP // settings.chains)
    with progress.stage("Sampling", warm_up + count) as advance:
        chains.warm_up(warm_up, plan.target_acceptance, advance)
        return chains.draw(count, advance)


def _remedied(plan: _Plan, run: Run, diverged: bool, stuck: bool) -> _Plan:
    """The plan for the round after `run`, which failed."""
    assert run.x is not None
    usual_step = normal_step_size(run.x.shape[-1])
    short_steps = run.statistics["step_size"].mean() < _SHORT_STEP * usual_step
    off = (diverged or not plan.remedies) and not _nearly_standard(run.x)
    adapt = bool(short_steps or off)
    plan = replace(plan, restart=diverged or adapt, adapt=adapt)
    changes = []
    if adapt:
        changes.append("variables adapted to the draws")
    if diverged:
        plan = replace(plan, caution=plan.caution + 1)
        changes.append(f"target acceptance {plan.target_acceptance}")
    if stuck:
        plan = replace(plan, thinning=2 * plan.thinning)
        changes.append(f"{plan.thinning} transitions a draw")
    return replace(plan, remedies=(*plan.remedies, " and ".join(changes)))


def _nearly_standard(x: np.ndarray) -> bool:
    """Whether draws are so near a standard normal that adapting to them would gain nothing."""
    worst_mean = np.abs(x.mean(axis=(0, 1))).max()
    worst_sd = np.abs(x.std(axis=(0, 1)) - 1).max()
    return bool(max(worst_mean, worst_sd) < _NEARLY_STANDARD)


def _adapted(
    curvature: Curvature, first: Transform, earlier: Run, rng: np.random.Generator
) -> Transform:
    """Variables of the same kind as the `first`, adapted to the `earlier` draws."""
    u = earlier.u.reshape(-1, earlier.u.shape[-1])
    if isinstance(first, Ridge):
        return straighten(curvature, rng, u[:: max(1, len(u) // _ADAPTING_DRAWS)])
    return first.adapted(u)


def _thinned(transform: Transform, records: dict[str, np.ndarray], thinning: int) -> Run:
    """Every `thinning`-th draw, marked as diverging if any transition on the way to it was."""
    diverging = records["diverging"]
    kept = {name: record[:, thinning - 1 :: thinning] for name, record in records.items()}
    kept["diverging"] = np.asarray(diverging.reshape(len(diverging), -1, thinning).any(axis=2))
    x = kept.pop("z")
    blocks = np.array_split(x, max(1, x.shape[1] // _TRANSFORMED_AT_ONCE), axis=1)
    u = np.concatenate([transform(block)[0] for block in blocks], axis=1)
    return Run(transform, u, kept, x, divergences=int(diverging.sum()), transitions=diverging.size)
