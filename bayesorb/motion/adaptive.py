"""A tight adaptive solve that shares nothing with the fixed grid but the forces."""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

from bayesorb.motion.force import Flight
from bayesorb.motion.refinement import PropagationError
from bayesorb.runtime import Program


@Program
def _derivative(flight: Flight, packed: np.ndarray) -> object:
    return flight.derivative(packed[0], packed[2:], packed[1])  # type: ignore[arg-type]


def solve(flight: Flight, times_s: np.ndarray) -> np.ndarray:
    """States (n, 6) at `times_s`, by SciPy's DOP853 at a relative tolerance of 1e-13."""
    derivative = _derivative.holding(flight)
    initial = np.array(flight.state, float)
    states = np.tile(initial, (len(times_s), 1))
    epoch = float(flight.epoch_s)
    for last in (max(times_s.max(), epoch), min(times_s.min(), epoch)):
        state = initial
        for begin, end in pairwise(flight.stops(float(last))):
            solution = solve_ivp(
                lambda t, y, middle: derivative(np.concatenate([[t, middle], y])),
                (begin, end),
                state,
                method="DOP853",
                args=((begin + end) / 2,),
                first_step=min(abs(end - begin), 10.0),
                rtol=1e-13,
                atol=1e-10,
                dense_output=True,
            )
            if not solution.success or solution.sol is None:
                raise PropagationError(
                    f"the motion cannot be followed past t = {solution.t[-1]:.6g} s; "
                    "check the state, and that no burn runs out of mass"
                )
            rows = (times_s >= min(begin, end)) & (times_s <= max(begin, end))
            if rows.any():
                states[rows] = solution.sol(times_s[rows]).T
            state = solution.y[:, -1]
    return states
