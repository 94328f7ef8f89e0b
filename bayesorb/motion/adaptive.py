"""A tight adaptive solve that shares nothing with the fixed grid but the forces."""

from collections.abc import Callable
from itertools import pairwise

import jax.numpy as jnp
import numpy as np
from jax import Array

from bayesorb.motion.forces.force import Flight
from bayesorb.motion.refinement import PropagationError
from bayesorb.runtime import light_program

_RELATIVE_TOLERANCE = 2e-15  # about ten roundings of a float64
_ABSOLUTE_TOLERANCE = 1e-12  # in m and m/s, for a vector of zero length
_TIME_ROUND_OFF = 1e-15  # relative; times the acceleration, it is an error in velocity
_FIRST_STEP_S = 10.0


@light_program
def _derivative(flight: Flight, packed: Array) -> Array:
    """From a time, a time inside its stretch and the state: the derivative, then a step limit."""
    t_s, state = packed[0], packed[2:]
    limits = [force.longest_step_s(t_s, state[:3], state[3:]) for force in flight.forces]
    return jnp.append(flight.derivative(t_s, state, packed[1]), jnp.min(jnp.array(limits)))


def accelerations(flight: Flight, times_s: np.ndarray, states: np.ndarray) -> np.ndarray:
    """In m/s², (n, 3), at the flight's `states` (n, 6)."""
    derivative = _derivative.holding(flight)
    return np.array([derivative(row)[3:6] for row in np.column_stack([times_s, times_s, states])])


def solve(flight: Flight, times_s: np.ndarray) -> np.ndarray:
    """States (n, 6) at `times_s`, by SciPy's DOP853 at a relative tolerance of 2e-15."""
    derivative, epoch = _derivative.holding(flight), float(flight.epoch_s)
    times, places = np.unique(times_s, return_inverse=True)
    initial = np.array(flight.state, float)
    states = np.tile(initial, (len(times), 1))
    for last in (max(times[-1], epoch), min(times[0], epoch)):
        state = initial
        for span in pairwise(flight.stops(float(last))):
            state = _integrate_span(derivative, state, span, times, states)
    return states[places]


def _integrate_span(
    derivative: Callable[[np.ndarray], np.ndarray],
    state: np.ndarray,
    span: tuple[float, float],
    times_s: np.ndarray,
    states: np.ndarray,
) -> np.ndarray:
    """Fill in the `states` at those sorted times that lie in `span`; return the one at its end."""
    from scipy.integrate import DOP853

    def evaluate(t_s: float, at: np.ndarray) -> np.ndarray:
        return derivative(np.concatenate([[t_s, sum(span) / 2], at]))

    first = min(abs(span[1] - span[0]), _FIRST_STEP_S)
    solver = DOP853(lambda *at: evaluate(*at)[:6], span[0], state, span[1], first_step=first)
    solver.rtol = 0.0  # the tolerance is relative to each vector's length, not to its components
    while solver.status == "running":
        lengths = np.linalg.norm(solver.y.reshape(2, 3), axis=1)
        solver.atol = np.repeat(_RELATIVE_TOLERANCE * lengths + _ABSOLUTE_TOLERANCE, 3)
        now = evaluate(solver.t, solver.y)
        solver.atol[3:] += _TIME_ROUND_OFF * abs(solver.t) * np.linalg.norm(now[3:6])
        solver.max_step = now[6]
        if solver.step() is not None:
            raise PropagationError(
                f"the motion cannot be followed past t = {solver.t:.6g} s; "
                "check the state, and that no burn runs out of mass"
            )
        low, high = sorted((solver.t_old, solver.t))
        rows = slice(np.searchsorted(times_s, low), np.searchsorted(times_s, high, "right"))
        if rows.stop > rows.start:
            states[rows] = solver.dense_output()(times_s[rows]).T
    return np.asarray(solver.y)
