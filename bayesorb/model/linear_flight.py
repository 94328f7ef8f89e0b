"""One flight under its forces alone, with its partial derivatives at any time."""

from dataclasses import dataclass

import numpy as np

from bayesorb.model.layout import Layout
from bayesorb.model.paths import body_grid
from bayesorb.model.templates import Ref, Values, bind_draws, references
from bayesorb.motion.forces.force import Flight
from bayesorb.motion.grid import DensePath, Grid
from bayesorb.motion.propagator import Propagator
from bayesorb.motion.segments import chained, edges_of, prepare_partials, segment_partials


@dataclass(frozen=True)
class LinearFlight:
    flight: Flight
    states: DensePath
    transitions: DensePath  # from the epoch
    sensitivities: DensePath  # to each of the body's parameters

    @classmethod
    def of(
        cls, layout: Layout, body: str, values: Values, times_s: np.ndarray, step_s: float = np.inf
    ) -> "LinearFlight":
        """On the grid that the rough forces need; for costly ones, with no step over `step_s`."""
        rough, flights = layout.rough, bind_draws(layout.flights[body], values)
        prepare_partials(flights)
        edges_s = edges_of(
            body_grid(rough, body, values, times_s, rough.tolerance_m), flights.first
        )
        longest_s = np.full(len(edges_s) - 1, np.inf if rough is layout else step_s)
        grid = Grid.outwards(float(flights.first.epoch_s), subdivided(edges_s, longest_s))
        states = Propagator(flights).nodes(grid)[0]
        transitions, own = segment_partials(flights, grid, states)
        in_state, in_forces = parameter_places(layout, body)
        return cls(
            flights.first,
            DensePath(grid, states),
            DensePath(grid, chained(grid, transitions, 0 * transitions, np.eye(6))),
            DensePath(grid, chained(grid, transitions, own @ in_forces, in_state)),
        )


def parameter_places(layout: Layout, body: str) -> tuple[np.ndarray, np.ndarray]:
    """The partials, in the body's parameters, of its state and of its forces' free numbers."""
    template, names = layout.flights[body], layout.parameters_of(body)
    in_state = [[slot == Ref(name) for name in names] for slot in template.state]
    in_forces = [[own == name for name in names] for own in references(template.forces)]
    return np.array(in_state, float), np.reshape(in_forces, (len(in_forces), len(names))) * 1.0


def subdivided(edges_s: np.ndarray, longest_s: np.ndarray, division: int = 1) -> np.ndarray:
    """Each interval in as few even parts as its `longest_s` allows, times `division`."""
    counts = np.maximum(np.ceil(np.diff(edges_s) / longest_s), 1) * division
    return np.interp(np.arange(counts.sum() + 1), np.r_[0, np.cumsum(counts)], edges_s)
