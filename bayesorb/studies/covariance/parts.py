"""A vehicle and its tracks, linearised about a nominal path."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from bayesorb.arrays import Scalar
from bayesorb.model.layout import Layout
from bayesorb.model.priors.unconstrained import prior_map
from bayesorb.problem.schema import Number

# Long tracks are thinned, and the rows that stay weigh more. Many tracks share the first figure.
_ALL_ROWS, _FEWEST_ROWS, _MOST_ROWS = 20_000, 50, 300


class Noise(NamedTuple):
    """Gauss-Markov series of one standard deviation, `size`, that add to a track's errors."""

    size: Number
    time_scale_s: float
    gains: Float[np.ndarray, "rows components series"]


class Rows(NamedTuple):
    """One track's partial derivatives and noise; or those of a prior that is written as rows."""

    observer: str | None
    t_s: Float[np.ndarray, " rows"]
    of_states: Float[np.ndarray, "rows components states"]
    of_parameters: dict[str, Float[np.ndarray, "rows components"]]
    sds: Float[np.ndarray, "rows components"]  # of the white noise
    noises: tuple[Noise, ...] = ()


class Source(NamedTuple):
    """What independent standard normals add to the states, were `size` at its median."""

    size: Number
    states: Float[np.ndarray, "nodes states normals"]


class Linearised(NamedTuple):
    """The first three states are the position."""

    nodes_s: Float[np.ndarray, " nodes"]
    sources: list[Source]
    at: Callable[[np.ndarray], Callable[[np.ndarray], np.ndarray]]  # interpolates a table of states
    rows: list[Rows]
    t_s: Float[np.ndarray, " times"]  # at which the radius is wanted
    positions: dict[str, Float[np.ndarray, "times 3"]]  # their partial derivatives, by parameter


def thinned_rows(t_s: np.ndarray, tracks: int) -> np.ndarray:
    """The places of those that stand for them all, evenly spread and in order of time."""
    count = min(len(t_s), int(np.clip(_ALL_ROWS // tracks, _FEWEST_ROWS, _MOST_ROWS)))
    return np.argsort(t_s, kind="stable")[np.linspace(0, len(t_s) - 1, count).round().astype(int)]


def prior_sds(layout: Layout, values: Mapping[str, float]) -> dict[str, float]:
    """Of the normals that are like the parameters' priors near `values`."""
    priors, own = prior_map(layout), np.array([values[name] for name in layout.parameters])
    return dict(zip(layout.parameters, priors.slopes(priors.inverse(own)).tolist(), strict=True))


def student_factor(dof: Scalar | None) -> float:
    """The sd of the normal noise that tells as much as Student's t of unit scale."""
    return 1.0 if dof is None else float(np.sqrt((dof + 3) / (dof + 1)))
