"""States in a frame of the user's choice."""

from functools import partial

import numpy as np

from bayesorb.errors import InputError
from bayesorb.model.environment import Environment
from bayesorb.problem.problem import Problem
from bayesorb.reference.frames import checked_frame, with_rates

ABOUT_PAD = "ENU"


def frame_named(name: object) -> str | None:
    if name is None:
        return None
    return ABOUT_PAD if str(name).strip().upper() == ABOUT_PAD else checked_frame(name)


def in_frame(problem: Problem, t_s: np.ndarray, states: np.ndarray, frame: str) -> np.ndarray:
    """Of states (draws, times, 6). Their centre stays the problem's central body."""
    if frame == ABOUT_PAD:
        raise InputError(f"{ABOUT_PAD} is about a launch's pad, and this has none; give ITRF")
    if frame == problem.frame:
        return states
    if problem.origin is None and frame != "ITRF":
        raise InputError(f"{frame} depends on the date, and this run has none; give ITRF")
    turn, rate = with_rates(partial(Environment.of(problem).rotation, frame), t_s)[:2]
    r_m, v_m_s = states[..., :3, None], states[..., 3:, None]
    return np.concatenate([turn @ r_m, turn @ v_m_s + rate @ r_m], axis=-2)[..., 0]
