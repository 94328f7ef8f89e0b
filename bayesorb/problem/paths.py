"""Where bodies are, for given values of the parameters, outside the sampled model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesorb.motion.grid import Grid
from bayesorb.motion.propagator import Propagator
from bayesorb.motion.refinement import PropagationError, choose_grid
from bayesorb.problem.layout import Layout, bind_draws, references

_GRID_DRAWS = 30


def body_grid(
    layout: Layout, body: str, values: Mapping[str, Any], times_s: np.ndarray, tolerance_m: float
) -> Grid:
    """A grid that holds the body to `tolerance_m` at `values`, which may be arrays of draws.

    Of many draws it is tried on some, among them the extremes of every parameter.
    """
    own = {name: np.ravel(values[name]) for name in references(layout.flights[body])}
    rows = {int(end(draws)) for draws in own.values() for end in (np.argmin, np.argmax)}
    some = {name: draws[sorted(rows)[:_GRID_DRAWS]] for name, draws in own.items()}
    try:
        return choose_grid(bind_draws(layout.flights[body], some), times_s, tolerance_m)
    except PropagationError as error:
        raise PropagationError(f"{body}: {error}") from None


def body_states(
    layout: Layout, body: str, values: Mapping[str, Any], times_s: np.ndarray
) -> np.ndarray:
    """States (draws, times, 6) of a vehicle or an observer; one draw if its path is known."""
    grid = body_grid(layout, body, values, times_s, layout.problem.tolerance)
    own = {name: values[name] for name in references(layout.flights[body])}
    return Propagator(bind_draws(layout.flights[body], own)).states(grid, times_s)
