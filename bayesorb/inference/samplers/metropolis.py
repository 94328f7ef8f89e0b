"""The sampler for what NUTS cannot follow: independence Metropolis chains (Tierney 1994).

The few directions in which the posterior is far from normal are drawn from a mixture, which is
fitted by adaptive multiple importance sampling (Cornuet et al. 2012). A `Proposer` completes each
point in all the others. The Metropolis test on the model's own density keeps the chains exact.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import logsumexp, softmax

from bayesorb.inference.convergence import MIN_ESS
from bayesorb.inference.samplers.mode_draws import MixesWell, Run, Transform
from bayesorb.inference.settings import Settings
from bayesorb.progress import Advance, Progress

LEAST_POINTS = 20  # of some weight, to fit a mixture at all
_LEAST_ROUNDS = 3  # that adapt the mixture, since the first ones may miss a part of the posterior
_EFFICIENT = 0.3  # the share of a round's proposals that count, at which adapting ends
_MOST_POINTS = 4000  # of the latest rounds, to which a mixture is fitted


class Density(Protocol):
    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray: ...

    def log_density(self, x: np.ndarray) -> np.ndarray: ...


class Proposals(NamedTuple):
    x: np.ndarray  # in the directions that the mixture draws
    u: np.ndarray  # completed, in standard coordinates
    lp: np.ndarray
    log_marginals: np.ndarray  # `lp`, less the log density with which x was completed


class Proposer(Protocol):
    @property
    def first(self) -> Density: ...

    @property
    def transform(self) -> Transform:
        """From variables in which the posterior is roughly a standard normal."""

    @property
    def rounds(self) -> Sequence[int]:
        """How many proposals each round of adapting can afford."""

    def thinnings(self, efficiency: float) -> Sequence[int]:
        """The proposals for each draw, in each try, if this share of them count."""

    def completed(self, x: np.ndarray, adapting: bool, advance: Advance) -> Proposals: ...

    def fitted(self, proposals: Proposals, log_weights: np.ndarray) -> Density: ...


class _Round(NamedTuple):
    density: Density
    proposals: Proposals

    @property
    def log_weights(self) -> np.ndarray:
        return np.asarray(self.proposals.log_marginals - self.density.log_density(self.proposals.x))


def independence_chains(
    proposer: Proposer,
    settings: Settings,
    mixes_well: MixesWell,
    rng: np.random.Generator,
    progress: Progress,
) -> tuple[Run, bool]:
    """The first try that mixes, or the last; and whether it did."""
    density, rounds = proposer.first, list[_Round]()

    def propose(count: int, adapting: bool, advance: Advance) -> _Round:
        x = density.draw(count, rng)
        rounds.append(_Round(density, proposer.completed(x, adapting, advance)))
        return rounds[-1]

    with progress.stage("Adapting the proposals") as advance:
        for count in proposer.rounds:
            efficiency = _efficiency(propose(count, True, advance).log_weights)
            density = _adapted(proposer, rounds)
            if len(rounds) >= _LEAST_ROUNDS and efficiency > _EFFICIENT:
                break

    wanted = settings.chains * settings.draws
    for thinning in proposer.thinnings(efficiency):
        with progress.stage("Sampling", thinning * wanted) as advance:
            last = propose(thinning * wanted, False, advance)
        (_, u, lp, _), log_weights = last.proposals, last.log_weights
        rows = metropolis(log_weights, settings.chains, rng)[:, thinning - 1 :: thinning]
        # So few draws could never pass.
        if mixed := np.isfinite(lp[rows]).all() and (wanted < 2 * MIN_ESS or mixes_well(u[rows])):
            break
        density = _adapted(proposer, rounds)
    statistics = {"lp": lp[rows], "diverging": np.zeros(rows.shape, bool)}
    proposals = u, log_weights
    run = Run(proposer.transform, u[rows], statistics, proposals=proposals, transitions=len(u))
    return run, bool(mixed)


def _efficiency(log_weights: np.ndarray) -> float:
    """Kish's effective number of the proposals, over their number."""
    effective = 1 / np.sum(softmax(log_weights) ** 2) if np.isfinite(log_weights).any() else 1
    return float(effective / len(log_weights))


def _adapted(proposer: Proposer, rounds: list[_Round]) -> Density:
    """From the latest rounds, weighed as if each point came from the blend of their densities."""
    totals = np.cumsum([len(one.proposals.x) for one in reversed(rounds)])
    latest = rounds[-max(1, int(np.sum(totals <= _MOST_POINTS))) :]
    pooled = Proposals(*map(np.concatenate, zip(*(one.proposals for one in latest), strict=True)))
    parts = [one.density.log_density(pooled.x) + np.log(len(one.proposals.x)) for one in latest]
    log_weights = pooled.log_marginals - logsumexp(parts, axis=0)
    if np.isfinite(log_weights).sum() < LEAST_POINTS:
        return rounds[-1].density
    return proposer.fitted(pooled, log_weights)


def metropolis(log_weights: np.ndarray, chains: int, rng: np.random.Generator) -> np.ndarray:
    """Deal the proposals out to chains, and give the one that each chain holds at each step."""
    offers = np.arange(len(log_weights)).reshape(chains, -1)
    thresholds = np.log(rng.uniform(size=offers.shape))
    held = offers[np.arange(chains), np.argmax(np.isfinite(log_weights[offers]), axis=1)]
    for step in range(offers.shape[1]):
        accepted = log_weights[offers[:, step]] > log_weights[held] + thresholds[:, step]
        held = offers[:, step] = np.where(accepted, offers[:, step], held)
    return offers
