"""Chains of sweeps, run until their draws agree."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from bayesorb.inference.convergence import MIN_ESS
from bayesorb.inference.launch import unseen
from bayesorb.inference.launch.columns import path_columns
from bayesorb.inference.launch.gibbs import OUTLIER_SCALES, PATHS_A_SWEEP, Chain
from bayesorb.inference.launch.state_space import Linearisation
from bayesorb.inference.route import took
from bayesorb.inference.settings import Settings
from bayesorb.motion.launch import STATES
from bayesorb.progress import Progress
from bayesorb.runtime import on_all_cores
from bayesorb.stopping import must_stop

_WARM_UP, _FEWEST_SWEEPS, _BATCH = 10, 50, 5  # of each chain; the time is looked at between batches
_GROWTH = 1.5  # of each chain, from one look at the draws to the next
_MOST_WORK = 6e5  # a chain's sweeps times the flight's steps: a few minutes in all


class Drawn(NamedTuple):
    """Each has the draws first; or the chains, and then the draws."""

    departures: Float[np.ndarray, "... nodes columns"]  # from `LaunchSample.centre`, as float32
    first_states: Float[np.ndarray, "... states"]  # departures likewise, with the biases' scores
    sizes: Float[np.ndarray, "... sizes"]  # as normal scores
    sigmas: Float[np.ndarray, "... slots"]


@dataclass(frozen=True)
class LaunchSample:
    chain: Chain  # the first
    centre: Float[np.ndarray, "nodes columns"]
    drawn: Drawn
    mean: Float[np.ndarray, "nodes states"]  # of the linear model
    outlier_scales: Float[np.ndarray, "steps slots"]  # geometric means

    @property
    def model(self) -> Linearisation:
        return self.chain.model


class _Run:
    """A chain, and what is kept of it."""

    def __init__(self, chain: Chain, tilt_response: np.ndarray | None) -> None:
        self.chain, self.tilt_response, self.sweeps = chain, tilt_response, 0
        self.centre = path_columns(chain.model)[0]
        self.kept: list[Drawn] = []
        self.sum_of_means = np.zeros((len(chain.levels) + 1, chain.model.flight.size))
        self.sum_of_outliers = np.zeros(chain.outliers.shape)

    def advance(self, sweeps: int, paths_kept: int) -> None:
        chain = self.chain
        for _ in range(sweeps):
            mean, paths = chain.sweep()
            if not paths_kept:
                continue
            paths, each = paths[..., :paths_kept], np.ones((paths_kept, 1))
            factors = unseen.tilt_factors(paths_kept, chain.rng)
            if self.tilt_response is not None:
                paths = paths + self.tilt_response[..., None] * (factors**2 - 1)
            first = paths[0, : chain.model.flight.first_correlated].T.copy()
            columns = path_columns(chain.model, paths[:, :STATES])
            unseen.roughen(columns, chain.rng)
            unseen.fill_base(columns, chain.model.path.flows_pa, chain.rng)
            if self.tilt_response is not None:
                unseen.stretch_sideways(columns, factors)
            departures = columns - self.centre
            self.kept.append(
                Drawn(
                    departures.astype(np.float32), first, each * chain.scores, each * chain.sigmas
                )
            )
            self.sweeps += 1
            self.sum_of_means += mean
            self.sum_of_outliers += np.log(OUTLIER_SCALES[chain.outliers])

    def thinned(self, draws: int) -> Drawn:
        whole = [np.concatenate(parts) for parts in zip(*self.kept, strict=True)]
        rows = np.unique(np.linspace(0, len(whole[0]) - 1, draws).round().astype(int))
        return Drawn(*(own[rows] for own in whole))


def sample_launch(
    chain: Chain, settings: Settings, good: Callable[[LaunchSample], bool], progress: Progress
) -> LaunchSample:
    """The chains are lengthened until the sample is `good`, or they would be too long."""
    tilt_response = unseen.tilt_response(chain) if chain.model.path.frame.blind else None
    runs = [_Run(chain.forked(rng), tilt_response) for rng in chain.rng.spawn(settings.chains)]
    sweeps = max(math.ceil(settings.draws / PATHS_A_SWEEP), _FEWEST_SWEEPS)
    too_few = settings.draws * settings.chains < 2 * MIN_ESS  # for more sweeps to help
    _advance(runs, _WARM_UP, 0, "Warming up", progress)
    while True:
        paths_kept = math.ceil(settings.draws / sweeps)
        for run in runs:
            run.kept = [Drawn(*(own[:paths_kept] for own in one)) for one in run.kept]
        _advance(runs, sweeps - runs[0].sweeps, paths_kept, "Sampling", progress)
        sample = _gathered(runs, settings.draws)
        too_long = _GROWTH * sweeps * len(chain.levels) > _MOST_WORK
        if too_few or too_long or must_stop() or good(sample):
            break
        sweeps = math.ceil(_GROWTH * sweeps)
    took(
        f"Gibbs sampling of the jumps, the noise and the outliers: {len(runs)} chains of "
        f"{runs[0].sweeps} sweeps, with up to {paths_kept} paths from each."
    )
    return sample


def _advance(
    runs: list[_Run], sweeps: int, paths_kept: int, title: str, progress: Progress
) -> None:
    batches = np.diff(np.append(np.arange(0, sweeps, _BATCH), sweeps))
    with progress.stage(title):
        for number, batch in enumerate(batches):
            if number and must_stop():
                break
            on_all_cores(_Run.advance, runs, [batch] * len(runs), [paths_kept] * len(runs))


def _gathered(runs: list[_Run], draws: int) -> LaunchSample:
    drawn = Drawn(*map(np.stack, zip(*(run.thinned(draws) for run in runs), strict=True)))
    sweeps, chain = sum(run.sweeps for run in runs), runs[0].chain
    mean = np.sum([run.sum_of_means for run in runs], axis=0) / sweeps
    outliers = np.exp(np.sum([run.sum_of_outliers for run in runs], axis=0) / sweeps)
    return LaunchSample(chain, runs[0].centre, drawn, mean, outliers)
