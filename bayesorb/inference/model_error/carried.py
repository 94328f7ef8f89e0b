"""An update's start: the processes go on from the states in which the earlier run left them.

Given the vehicle's parameters those states are normal, with a mean that is linear in them. That
mean decays as a known acceleration, and the filter begins with the covariance that is left.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Float

from bayesorb.inference.model_error.shooting import Flow
from bayesorb.model.errors.acceleration import Acceleration
from bayesorb.model.errors.process import covariance_root, transition
from bayesorb.motion.segments import chained
from bayesorb.problem.parts.earlier import ProcessStates


@dataclass(frozen=True)
class Carried:
    """Each last axis is for the change in the vehicle's parameters from the flow's, and then 1."""

    controls: Float[np.ndarray, "segments 6 terms"]  # the mean acceleration at each one's ends
    response: Float[np.ndarray, "segments nodes 6 terms"]
    last_states: dict[str, Float[np.ndarray, "series order terms"]]  # by process
    root: Float[np.ndarray, "states states"]  # of those processes' first states, in that order

    def added_to(self, flow: Flow) -> Flow:
        free_path = flow.free_path + self.response[..., -1]
        sensitivities = flow.sensitivities + self.response[..., :-1]
        return replace(flow, free_path=free_path, sensitivities=sensitivities)


def carried(
    flow: Flow, processes: Sequence[Acceleration], earlier: ProcessStates, values: dict[str, float]
) -> Carried:
    """`values` are those of the vehicle's parameters, in order."""
    regression = np.array(
        [earlier.regression.get(name, [0.0] * len(earlier.mean)) for name in values]
    )
    changes = np.array([x - earlier.centre.get(name, x) for name, x in values.items()])
    table = np.column_stack([*regression, earlier.mean + changes @ regression])

    lengths_s = np.diff(flow.grid.edges_s)[:, 0]
    controls, last_states, kept = np.zeros((len(lengths_s), 2, 3, table.shape[1])), {}, []
    for process in (one for one in processes if one.name in earlier.time_scales):
        kept += (rows := [n for n, name in enumerate(earlier.states) if name == process.name])
        states, directions = (
            table[rows].reshape(process.series, process.order, -1),
            flow.directions(process),
        )
        matrices = transition(process.kernel, lengths_s / earlier.time_scales[process.name]).matrix
        for index, matrix in enumerate(matrices):
            ends, states = np.split(matrix @ states, [2], axis=1)
            controls[index] += directions[index] @ ends.swapaxes(0, 1)
        last_states[process.name] = states

    both = controls.reshape(len(controls), 6, -1)
    response = chained(flow.grid, flow.transitions, flow.controls @ both[:, None], 0 * both[0])
    root = (
        covariance_root(np.array(earlier.covariance)[np.ix_(kept, kept)])
        if kept
        else np.empty((0, 0))
    )
    return Carried(both, response, last_states, root)
