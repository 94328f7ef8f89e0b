"""The units that people think in, for every table and figure. What is stored stays in SI."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.reference.constants import AU_M, DAY_S, YEAR_S
from bayesorb.report.numbers import short

_DEGREE = math.pi / 180
_ARCSEC = _DEGREE / 3600
_PER_TIME = {"/s": "/s", "/s2": "/s²", "/s3": "/s³", "/s4": "/s⁴", "/s5": "/s⁵", "/s6": "/s⁶"}

# A ladder's rungs, from the top: the least SI value for which a unit is used, its size, its name.
Ladder = list[tuple[float, float, str]]
_ANGLES: Ladder = [
    (_DEGREE, _DEGREE, "deg"),
    (1e-4, 1e-3, "mrad"),
    (0.02 * _ARCSEC, _ARCSEC, "arcsec"),
    (0.0, 1e-3 * _ARCSEC, "mas"),
]
_SMALL_LENGTHS: Ladder = [
    (0.1, 1.0, "m"),
    (1e-3, 1e-3, "mm"),
    (1e-6, 1e-6, "µm"),
    (1e-9, 1e-9, "nm"),
    (0.0, 1e-12, "pm"),
]


def _per(ladder: Ladder, time: str) -> Ladder:
    return [(least, size, name + time) for least, size, name in ladder]


_LADDERS: dict[str, Ladder] = {
    **{"m" + key: _per(_SMALL_LENGTHS, time) for key, time in _PER_TIME.items()},
    **{
        "rad" + key: _per([(1e-4, _DEGREE, "deg"), *_ANGLES[2:]], time)
        for key, time in _PER_TIME.items()
    },
    "rad": _ANGLES,
    "m": [(0.05 * AU_M, AU_M, "au"), (5e3, 1e3, "km"), *_SMALL_LENGTHS[:2]],
    "m/s": [(1e3, 1e3, "km/s"), *_per(_SMALL_LENGTHS[:3], "/s")],
    # Nothing above seconds: a specific impulse is in them, and so is a time since the origin.
    "s": [(1.0, 1.0, "s"), (1e-3, 1e-3, "ms"), (1e-6, 1e-6, "µs"), (0.0, 1e-9, "ns")],
    "span": [
        (2.5 * size, size, name)
        for size, name in ((YEAR_S, "years"), (DAY_S, "days"), (3600.0, "h"), (1.0, "s"))
    ],
    "Hz": [(1e6, 1e6, "MHz"), (1e3, 1e3, "kHz"), (0.1, 1.0, "Hz"), (0.0, 1e-3, "mHz")],
    "m3/s2": [(0.0, 1e9, "km³/s²")],
    "m2": [(0.0, 1.0, "m²")],
    "1/m2": [(0.0, 1e16, "TECU")],
    "au/d2": [(0.0, 1.0, "au/day²")],
    # The strengths of random walks, which grow as the root of the time.
    "m/s3.5": [(0.0, 1.0, "m/s³ per √s")],
    "rad/s1.5": [(0.0, _DEGREE, "deg/s per √s")],
    "m2/kg": [(0.0, 1.0, "m²/kg")],
}
_NOT_SI = {"deg": ("rad", _DEGREE), "au": ("m", AU_M)}


@dataclass(frozen=True)
class Scale:
    """A unit to show values in. Calling it converts them."""

    size: float  # in the unit that the values are held in
    unit: str

    def __call__(self, values: ArrayLike) -> np.ndarray:
        return np.asarray(np.asarray(values, float) / self.size)


def scale_for(unit: str, values: ArrayLike, among: Collection[str] = ()) -> Scale:
    """What suits the largest of `values`, which are in `unit`; if given, one of `among`.

    A unit that has no ladder, such as a user's own, stays. "span" is seconds of a long time.
    """
    top = float(np.abs(values).max())
    rungs = [rung for rung in _LADDERS.get(unit, ()) if not among or rung[2] in among]
    if not rungs:
        return Scale(1.0, unit)
    if top == 0:  # any unit will do, so take the plainest
        top = 1.0
    _, size, name = next((rung for rung in rungs if top >= rung[0]), rungs[-1])
    return Scale(size, name)


def quantity(value: float, unit: str, digits: int = 3) -> str:
    """A value with the unit that suits it, as in "2.1 arcsec"."""
    unit, size = _NOT_SI.get(unit, (unit, 1.0))
    scale = scale_for(unit, value * size)
    return f"{short(value * size / scale.size, digits)} {scale.unit}".rstrip()
