"""What is kept of a drawn path at each node."""

import numpy as np

from bayesorb.inference.launch.state_space import Linearisation
from bayesorb.motion import launch

# They follow its position and velocity. NET is the size of thrust plus drag.
ACCELERATION, THRUST, NET, LOG_DRAG, MEAN_THRUST = slice(6, 9), 9, 10, 11, 12


def path_columns(model: Linearisation, departures: np.ndarray | None = None) -> np.ndarray:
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
