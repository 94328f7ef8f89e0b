"""Drawing from the posterior over all its modes, by NUTS or by the Laplace approximation."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from bayesorb.inference.linearisation import Lineariser
from bayesorb.inference.mode import Mode
from bayesorb.inference.recovery import run_mode
from bayesorb.inference.run import MixesWell, Run
from bayesorb.inference.settings import Settings
from bayesorb.inference.terrain import STRAIGHT, Terrain
from bayesorb.inference.weighing import belongs, log_evidence, mixed
from bayesorb.progress import Progress

MAX_MODES = 8


@dataclass(frozen=True)
class Component:
    """One mode's share of a sample."""

    weight: float
    run: Run
    own: np.ndarray  # the run's draws that belong to this mode, (draws, parameters)
    bend: float
    settled: bool  # whether the search for the mode converged


@dataclass(frozen=True)
class Sample:
    u: np.ndarray  # standard coordinates, (chains, draws, parameters)
    statistics: dict[str, np.ndarray]  # each (chains, draws)
    components: list[Component]  # the heaviest first
    unsampled: float = 0.0  # the approximate weight of modes beyond MAX_MODES

    def spread_out(self, count: int) -> np.ndarray:
        """At most `count` of the draws, evenly spaced."""
        flat = self.u.reshape(-1, self.u.shape[-1])
        return flat[np.linspace(0, len(flat) - 1, min(count, len(flat))).astype(int)]


def sample(
    linearise: Lineariser,
    modes: list[Mode],
    settings: Settings,
    mixes_well: MixesWell,
    progress: Progress,
) -> Sample:
    rng = np.random.default_rng(settings.seed)
    shares = softmax([mode.log_evidence for mode in modes])
    modes, rough = modes[:MAX_MODES], np.log(shares[:MAX_MODES])
    runs, bends = [], []
    for mode in modes:
        terrain = Terrain(linearise, mode.point)
        bends.append(terrain.bend(rng))
        if settings.method == "laplace":
            z = rng.normal(size=(settings.chains, settings.draws, linearise.size))
            still = {"diverging": np.zeros(z.shape[:2], bool)}
            runs.append(Run(terrain.linear, terrain.linear(z)[0], still))
        else:
            bent = bends[-1] > STRAIGHT
            runs.append(run_mode(linearise, terrain, bent, settings, mixes_well, rng, progress))
    weights, insides = softmax(rough), [np.ones(run.u.shape[:2], bool) for run in runs]
    if len(runs) > 1 and settings.method == "nuts":
        with progress.stage(f"Weighing {len(runs)} modes"):
            for index, run in enumerate(runs):
                inside = belongs(runs, rough, index, run.u[insides[index]])
                insides[index] = inside.reshape(run.u.shape[:2])
            weights = softmax(
                [log_evidence(linearise, runs, rough, i, own, rng) for i, own in enumerate(insides)]
            )
    # A mode too light to get one draw is left out.
    order = [i for i in np.argsort(-weights) if weights[i] * insides[i].size >= 0.5]
    weights = weights / weights[order].sum()
    parts = [
        Component(float(weights[i]), runs[i], runs[i].u[insides[i]], bends[i], modes[i].converged)
        for i in order
    ]
    unsampled = float(shares[MAX_MODES:].sum())
    if len(runs) == 1:
        return Sample(runs[0].u, runs[0].statistics, parts)
    kept = [runs[i] for i in order], weights[order], [insides[i] for i in order]
    return Sample(*mixed(*kept, rng), parts, unsampled)
