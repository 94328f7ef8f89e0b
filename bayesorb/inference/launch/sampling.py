"""Chains of sweeps, run until their draws agree."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from bayesorb.inference.convergence import MIN_ESS
from bayesorb.inference.launch.gibbs import OUTLIER_SCALES, PATHS_A_SWEEP, Chain
from bayesorb.inference.launch.noise import ROUGHNESS
from bayesorb.inference.launch.state_space import Linearisation
from bayesorb.inference.route import took
from bayesorb.inference.settings import Settings
from bayesorb.motion import launch
from bayesorb.motion.launch import STATES
from bayesorb.progress import Progress
from bayesorb.runtime import on_all_cores
from bayesorb.stopping import must_stop

# Columns of a drawn path, after its position and velocity. NET is the size of thrust plus drag.
ACCELERATION, THRUST, NET, LOG_DRAG, MEAN_THRUST = slice(6, 9), 9, 10, 11, 12
_WARM_UP, _FEWEST_SWEEPS, _BATCH = 10, 50, 5  # of each chain; the time is looked at between batches
_MOST_BASE_DRAG = 0.2  # of the whole drag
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

    def __init__(self, chain: Chain) -> None:
        self.chain, self.sweeps = chain, 0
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
            first = paths[0, : chain.model.flight.first_correlated].T.copy()
            columns = _columns(chain.model, paths[:, :STATES])
            _roughen(columns, chain.rng)
            _fill_base(columns, chain.model.path.flows_pa, chain.rng)
            if chain.model.path.frame.blind:
                _stretch_sideways(columns, chain.rng)
            departures = columns - _columns(chain.model)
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
    runs = [_Run(chain.forked(rng)) for rng in chain.rng.spawn(settings.chains)]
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
    return LaunchSample(chain, _columns(chain.model)[0], drawn, mean, outliers)


def _roughen(columns: np.ndarray, rng: np.random.Generator) -> None:
    """The states hold the thrust's roughness only as means over steps, not at the nodes."""
    rough_m_s2 = ROUGHNESS * columns[..., THRUST] * rng.normal(size=columns.shape[:2])
    columns[..., [THRUST, NET]] += rough_m_s2[..., None]


def _fill_base(columns: np.ndarray, flows_pa: np.ndarray, rng: np.random.Generator) -> None:
    """Exhaust fills the wake, so the drag is less in a burn. The model takes that for thrust.

    No track can tell the two apart, so each draw takes its share from the prior.
    """
    shares = rng.uniform(0, _MOST_BASE_DRAG, (len(columns), 1))
    drag_m_s2 = np.maximum(np.exp(columns[..., LOG_DRAG]) * flows_pa, 1e-300)
    for place in (MEAN_THRUST, THRUST):
        spared_m_s2 = np.clip(columns[..., place], 0, shares * drag_m_s2)
        columns[..., place] -= spared_m_s2
    columns[..., LOG_DRAG] += np.log1p(-spared_m_s2 / drag_m_s2)


def _stretch_sideways(columns: np.ndarray, rng: np.random.Generator) -> None:
    """By a factor for each draw, since the tilt that no track shows was held at a usual one.

    Left free, it would take up the small errors of a barometer's model, and so bias the speed.
    """
    factors = rng.rayleigh(size=(len(columns), 1, 1))
    start_m = columns[:, :1, :2].copy()
    columns[..., :2] = start_m + factors * (columns[..., :2] - start_m)
    for first in (launch.VELOCITY.start, ACCELERATION.start):
        columns[..., first : first + 2] *= factors


def _columns(model: Linearisation, departures: np.ndarray | None = None) -> np.ndarray:
    """(draws, nodes, columns), from departures (nodes, states, draws); or of the path itself."""
    if departures is None:
        departures = np.zeros((*model.path.states.shape, 1))
    states = (model.path.states[..., None] + departures).transpose(2, 0, 1)
    forces = (model.forces[..., None] + model.force_partials @ departures).transpose(2, 0, 1)
    net = np.linalg.norm(forces[..., launch.SPECIFIC_FORCE], axis=-1)
    more = (
        states[..., launch.THRUST],
        net,
        states[..., launch.LOG_DRAG],
        states[..., launch.MEAN_THRUST],
    )
    return np.concatenate(
        [states[..., :6], forces[..., launch.ACCELERATION], np.stack(more, axis=-1)], axis=-1
    )
