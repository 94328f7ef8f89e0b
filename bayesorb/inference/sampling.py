"""Drawing from the posterior about a mode, by NUTS or by the Laplace approximation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesorb.inference.linearisation import Lineariser
from bayesorb.inference.mode import Mode
from bayesorb.inference.nuts import Chains
from bayesorb.inference.settings import Settings
from bayesorb.inference.straightening import STRAIGHT, Terrain, straighten
from bayesorb.progress import Progress

WARM_UP = 150
_TARGET_ACCEPTANCE = 0.8


@dataclass(frozen=True)
class Sample:
    u: np.ndarray  # standard coordinates, (chains, draws, parameters)
    statistics: dict[str, np.ndarray]  # each (chains, draws)
    gradients: int = 0
    faults: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def spread_out(self, count: int) -> np.ndarray:
        """At most `count` of the draws, evenly spaced."""
        flat = self.u.reshape(-1, self.u.shape[-1])
        return flat[np.linspace(0, len(flat) - 1, min(count, len(flat))).astype(int)]


def sample(linearise: Lineariser, mode: Mode, settings: Settings, progress: Progress) -> Sample:
    rng = np.random.default_rng(settings.seed)
    terrain = Terrain(linearise, mode.point)
    bend = terrain.bend(rng)
    if settings.method == "laplace":
        return _laplace(terrain, mode, settings, rng)
    transform: Any = terrain.whitening
    with progress.stage("Preparing the sampler"):
        if bend > STRAIGHT:
            transform = straighten(terrain, rng)
        starts = rng.normal(size=(settings.chains, linearise.size))
        chains = Chains(linearise.assembly.forward, transform, starts, rng, settings.accelerator())
    with progress.stage("Sampling", WARM_UP + settings.draws) as advance:
        chains.warm_up(WARM_UP, _TARGET_ACCEPTANCE, advance)
        statistics = chains.draw(settings.draws, advance)
    return Sample(transform(statistics.pop("z"))[0], statistics, chains.gradients)


def _laplace(terrain: Terrain, mode: Mode, settings: Settings, rng: np.random.Generator) -> Sample:
    z = rng.normal(size=(settings.chains, settings.draws, len(mode.u)))
    faults = () if mode.converged else ("The search for the best fit did not settle.",)
    return Sample(terrain.whitening(z)[0], {"diverging": np.zeros(z.shape[:2], bool)}, 0, faults)
