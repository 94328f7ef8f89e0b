"""Draws about one mode."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesorb.inference.ridge import Ridge
from bayesorb.inference.whitening import Whitening

MixesWell = Callable[[np.ndarray], bool]  # of draws (chains, draws, parameters)


@dataclass(frozen=True)
class Run:
    transform: Whitening | Ridge
    u: np.ndarray  # standard coordinates, (chains, draws, parameters)
    statistics: dict[str, np.ndarray]  # each (chains, draws)
    x: np.ndarray | None = None  # the draws in the variables of `transform`, if NUTS made them
    proposals: tuple[np.ndarray, np.ndarray] | None = None  # else points and their log weights
    divergences: int = 0
    transitions: int = 0
    local: Whitening | Ridge | None = None  # the first transform, if `transform` was adapted
    gradients: int = 0  # of all rounds
    remedies: tuple[str, ...] = ()
