"""Numbers that no sensor or orbit could give, and the slip that most likely made them."""

import math
from collections.abc import Sequence

import numpy as np

from bayesorb.errors import InputError
from bayesorb.problem.parts.gravity import Gravity
from bayesorb.problem.priors import Prior, median
from bayesorb.problem.schema import Number
from bayesorb.problem.track import Track

_SLACK_RAD = 0.1  # beyond the zenith, which a bias can give
_REACH_SD = 3.0  # how far from its median a prior is taken to reach
_DEEP = 0.5  # of the body's radius: no path lies so far inside


def check_readings(track: Track, gravity: Gravity) -> None:
    if track.values is None:
        return
    largest = np.abs(track.values).max(axis=0)
    if track.kind in ("az_el", "ra_dec"):
        around, above = track.description.components
        if largest.max() > 2 * math.pi + _SLACK_RAD:
            raise InputError(
                f'an angle of {largest.max():g} rad looks like degrees; add unit = "deg"'
            )
        if largest[1] > math.pi / 2 + _SLACK_RAD:
            raise InputError(
                f"{above} reaches {math.degrees(largest[1]):.0f} deg; if it is swapped with "
                f'{around}, correct `columns`, and if it is in degrees, add unit = "deg"'
            )
    distances_m = np.linalg.norm(track.values[track.values.any(axis=1)], axis=1)  # 0 is no fix
    if track.kind == "position" and len(distances_m) and _in_kilometres(distances_m, gravity):
        raise InputError(
            f"these positions lie deep inside the {gravity.body.title()}; "
            'if they are in km, add unit = "km"'
        )


def check_state(state: Sequence[Number], gravity: Gravity) -> None:
    """Of values, or of priors that are narrow enough to say where the body is."""
    r = np.array([median(x) for x in state[:3]])
    reach = [abs(x.at(_REACH_SD) if isinstance(x, Prior) else x) for x in state[:3]]
    if r.any() and _in_kilometres(np.linalg.norm(np.array([r, reach]), axis=1), gravity):
        raise InputError(
            f"this lies deep inside the {gravity.body.title()}; a bare number is in metres, so "
            'write kilometres as "7000 km" and "7.5 km/s"'
        )


def _in_kilometres(distances_m: np.ndarray, gravity: Gravity) -> bool:
    deep = _DEEP * gravity.radius
    return bool(distances_m.max() < deep < 1e3 * distances_m.min())
