"""Draws about one mode."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesorb.inference.reparam.latent_gaussian import LatentGaussian
from bayesorb.inference.reparam.ridge import Ridge
from bayesorb.inference.reparam.whitening import Whitening

Transform = Whitening | Ridge | LatentGaussian
MixesWell = Callable[[np.ndarray], bool]  # of draws (chains, draws, parameters)


@dataclass(frozen=True)
class Run:
    transform: Transform
    u: np.ndarray  # standard coordinates, (chains, draws, parameters)
    statistics: dict[str, np.ndarray]  # each (chains, draws)
    x: np.ndarray | None = None  # the draws in the variables of `transform`, if made in those
    proposals: tuple[np.ndarray, np.ndarray] | None = None  # Metropolis's, and their log weights
    divergences: int = 0
    transitions: int = 0
    local: Transform | None = None  # the first transform, if `transform` was adapted
    gradients: int = 0  # of all rounds
    repeated: bool = False  # whether a round failed, and another was run

    @property
    def is_mapped(self) -> bool:
        """Whether `transform` follows the draws, so that they can be moved in its variables."""
        return self.proposals is None or self.x is not None
