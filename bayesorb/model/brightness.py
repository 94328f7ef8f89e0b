"""A minor planet's absolute magnitude, in the H-G system of Bowell et al. (1989)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayesorb.model.environment import Environment
from bayesorb.model.layout import Layout
from bayesorb.model.paths import body_states
from bayesorb.problem.track import MAGNITUDE, NO_MAGNITUDE
from bayesorb.reference.constants import AU_M, SD_PER_MEDIAN

SLOPE = 0.15  # G, as the Minor Planet Center assumes it


class Brightness(NamedTuple):
    absolute: float
    scatter: float  # of single rows about it
    rows: int


def brightness(layout: Layout, values: Mapping[str, float], name: str) -> Brightness | None:
    """The median over the rows that have a magnitude, as if each were seen from the geocentre."""
    tracks = [t for t in layout.problem.tracks if t.vehicle == name and MAGNITUDE in t.extras]
    t_s = np.concatenate([[], *(track.times for track in tracks)])
    seen = np.concatenate([[], *(track.extras[MAGNITUDE] for track in tracks)])
    t_s, seen = t_s[seen != NO_MAGNITUDE], seen[seen != NO_MAGNITUDE]
    if layout.problem.gravity.body != "sun" or not len(t_s):
        return None
    from_sun = body_states(layout, name, values, t_s)[0, :, :3] / AU_M
    from_earth = from_sun - Environment.of(layout.problem).positions(("earth",), t_s)[..., 0] / AU_M
    distances = np.linalg.norm(from_sun, axis=1) * np.linalg.norm(from_earth, axis=1)
    half_phase = np.tan(np.arccos(np.sum(from_sun * from_earth, axis=1) / distances) / 2)
    lit = (1 - SLOPE) * np.exp(-3.33 * half_phase**0.63) + SLOPE * np.exp(-1.87 * half_phase**1.22)
    each = seen - 5 * np.log10(distances) + 2.5 * np.log10(lit)
    middle = float(np.median(each))
    return Brightness(middle, float(SD_PER_MEDIAN * np.median(np.abs(each - middle))), len(each))
