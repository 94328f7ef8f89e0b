"""Quantities as people write them ("0.5 arcsec", "400 km"), converted to SI."""

import math
import re

from bayesorb.errors import InputError, suggest
from bayesorb.reference.constants import AU_M, DAY_S, STANDARD_GRAVITY_M_S2, YEAR_S

_DEGREE = math.pi / 180
_LENGTHS = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "dm": 0.1}
_LENGTHS |= {"um": 1e-6, "nm": 1e-9, "au": AU_M}
_ANGLES = {
    "rad": 1.0,
    "mrad": 1e-3,
    "urad": 1e-6,
    "deg": _DEGREE,
    "arcmin": _DEGREE / 60,
    "arcsec": _DEGREE / 3600,
    "mas": _DEGREE / 3600e3,
}
_PER_TIME = ("", "/s", "/s2", "/s3", "/s4", "/s5", "/s6")

# unit -> (its SI unit, its size in that unit)
_UNITS: dict[str, tuple[str, float]] = {
    **{name + per: ("m" + per, size) for per in _PER_TIME[:4] for name, size in _LENGTHS.items()},
    **{name + per: ("rad" + per, size) for per in _PER_TIME for name, size in _ANGLES.items()},
    "km/h": ("m/s", 1 / 3.6),
    "au/d2": ("au/d2", 1.0),  # non-gravitational parameters stay in the unit that all quote them in
    "au/d": ("m/s", AU_M / DAY_S),
    **{f"{name}/yr": ("m/s", _LENGTHS[name] / YEAR_S) for name in ("m", "cm", "mm")},
    **{name + "Hz": ("Hz", 1e3**power) for power, name in enumerate(("", "k", "M", "G"))},
    "kg": ("kg", 1.0),
    "K": ("K", 1.0),
    "Pa": ("Pa", 1.0),
    "hPa": ("Pa", 100.0),
    "g0": ("m/s2", STANDARD_GRAVITY_M_S2),
    "m2": ("m2", 1.0),
    "m2/kg": ("m2/kg", 1.0),
    "1/m2": ("1/m2", 1.0),
    "TECU": ("1/m2", 1e16),
    "s": ("s", 1.0),
    "ms": ("s", 1e-3),
    "us": ("s", 1e-6),
    "ns": ("s", 1e-9),
    "min": ("s", 60.0),
    "h": ("s", 3600.0),
    "d": ("s", DAY_S),
    "1/s": ("1/s", 1.0),
    "m3/s2": ("m3/s2", 1.0),
    "km3/s2": ("m3/s2", 1e9),
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


def per_second(unit: str, power: int) -> str:
    """The unit of the `power`-th time derivative of something in `unit`."""
    return unit + _PER_TIME[power]


def unit_size(unit: str, expected: str | None = None) -> tuple[str, float]:
    """The SI unit of `unit` and its size there; it must be `expected`, if that is given."""
    name = unit.strip().replace("^", "").replace("²", "2").replace("µ", "u").replace("°", "deg")
    name = "1/s" if name == "/s" else name
    fitting = [key for key, (si, _) in _UNITS.items() if expected in (None, si)]
    if name not in _UNITS:
        raise InputError(f"unknown unit {unit!r}; {suggest(name, fitting)}")
    if name not in fitting:
        cure = f"use {', '.join(fitting)}" if fitting else "give a plain number"
        raise InputError(f"the unit {unit!r} does not fit here; {cure}")
    return _UNITS[name]


def parse_quantity(text: str, expected: str | None = None) -> tuple[float, str | None]:
    """The SI value of `text` and its SI unit, which is None for a bare number."""
    match = _QUANTITY.fullmatch(text)
    if match is None:
        raise InputError(f'{text!r} is not a quantity; write a number and a unit, as in "400 km"')
    if not match[2]:
        return float(match[1]), None
    si, size = unit_size(match[2], expected)
    return float(match[1]) * size, si
