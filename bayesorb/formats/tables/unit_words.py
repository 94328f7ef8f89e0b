"""Units as tables spell them: "km", "kilometres", "km per sec", "kms-1", "°", "hPa"."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from bayesorb.reference.constants import DAY_S
from bayesorb.reference.units import unit_size


class Unit(NamedTuple):
    """A value in SI is `size` times the written one, plus `zero`."""

    size: float
    zero: float = 0.0


SI = Unit(1.0)
DEGREE = Unit(math.pi / 180)
HOUR_ANGLE = Unit(math.pi / 12)
_ICE_POINT_K = 273.15


def _named(symbol: str) -> Unit:
    return Unit(unit_size(symbol)[1])


# For each SI unit: a unit's spellings in lower case, and its size. Long ones may take a plural s.
# "nm" is left out, since it is as often a nautical mile as a nanometre.
_SPELLINGS = {
    "m": {
        "m metre meter mtr": SI,
        "km kms": _named("km"),
        "dm": _named("dm"),
        "cm": _named("cm"),
        "mm": _named("mm"),
        "um micron": _named("um"),
        "ft foot feet": _named("ft"),
        "kft kilofeet": Unit(304.8),
        "mi mile statutemile": Unit(1609.344),
        "nmi nauticalmile": Unit(1852.0),
        "au astronomicalunit": _named("au"),
    },
    "rad": {
        "rad radian": SI,
        "mrad": _named("mrad"),
        "urad": _named("urad"),
        "deg degree degr ° º d decimaldegree": DEGREE,
        "mdeg": Unit(DEGREE.size / 1e3),
        "arcmin arcminute amin ' \u2032": _named("arcmin"),
        "arcsec arcsecond asec as \" '' \u2033 \u201d": _named("arcsec"),
        "mas": _named("mas"),
        "uas": Unit(_named("mas").size / 1e3),
        "h hr hrs hour decimalhour": HOUR_ANGLE,
    },
    "s": {
        "s sec second": SI,
        "ms msec milli": _named("ms"),
        "us usec micro": _named("us"),
        "ns nsec nano": _named("ns"),
        "min minute": _named("min"),
        "h hr hrs hour decimalhour": _named("h"),
        "d day": Unit(DAY_S),
    },
    "Hz": {"hz hertz": SI, "khz": _named("kHz"), "mhz": _named("MHz"), "ghz": _named("GHz")},
    "m/s": {
        "kph kmh": _named("km/h"),
        "mph": Unit(1609.344 / 3600),
        "kt kts kn knot": Unit(1852 / 3600),
        "fps": _named("ft/s"),
        "ms": SI,
        "kms": _named("km/s"),
    },
    "m/s2": {"g gs g0 gee": _named("g0")},
    "Pa": {
        "pa pascal": SI,
        "hpa mbar mb": Unit(100.0),
        "kpa": Unit(1e3),
        "bar": Unit(1e5),
        "mmhg torr": Unit(133.322),
        "inhg": Unit(3386.39),
    },
    "K": {
        "k kelvin °k degk": SI,
        "c °c ºc ℃ degc degreec degreesc celsius degreescelsius": Unit(1.0, _ICE_POINT_K),
        "f °f ºf degf degreesf fahrenheit": Unit(5 / 9, _ICE_POINT_K - 32 * 5 / 9),
    },
    "share": {"% %rh percent pct": Unit(0.01), "fraction": SI},
}
_UNITS = {
    si: {word: unit for words, unit in table.items() for word in words.split()}
    for si, table in _SPELLINGS.items()
}
_BY_CASE = {("m", "Mm"): Unit(1e6), ("Hz", "mHz"): Unit(1e-3), ("s", "Ms"): Unit(1e6)}
PREFIXES = {"giga": 1e9, "mega": 1e6, "kilo": 1e3, "hecto": 1e2, "deci": 0.1, "centi": 1e-2}
PREFIXES |= {"milli": 1e-3, "micro": 1e-6, "nano": 1e-9}
_SIGNS = str.maketrans({"µ": "u", "\u03bc": "u", "⁻": "-", "¹": "1", "²": "2", "³": "3", "^": ""})
_TIME = "|".join(f"{word}s?" if len(word) > 2 else word for word in _UNITS["s"])
_PER_TIME = re.compile(
    rf"(?: ?/ ?| per |p|[ .*·]|(?=\w+\W*\d))({_TIME})(?:\*\*)?\{{?-?(\d?)\}}?", re.I
)
_LONGEST = 40


@lru_cache(maxsize=4096)
def spelt_unit(text: str, si: str) -> Unit | None:
    """The unit that `text` spells, if it measures the same as `si`."""
    text = text.translate(_SIGNS).strip()
    # A legacy code page loses the signs of micro and of degrees.
    text = re.sub("\ufffd(?=rad|s$|m$)", "u", text).replace("\ufffd", "°")
    if text == si:
        return SI
    base, per, power = si.partition("/s")
    if (plain := _plain(text, si)) or not per or len(text) > _LONGEST or _plain(text, base):
        return plain
    for place in range(1, len(text)):
        rate = _PER_TIME.fullmatch(text, place)
        if rate and (rate[2] or "1") == (power or "1"):
            above, below = _plain(text[:place], base), _plain(rate[1], "s")
            if above and below:
                return Unit(above.size / below.size ** int(power or 1))
    return None


def is_any_unit(text: str) -> bool:
    return any(spelt_unit(text, si) for si in (*_UNITS, "rad/s", "m/s2"))


def long_names() -> list[str]:
    return [word for table in _UNITS.values() for word in table if len(word) > 4]


def _plain(text: str, si: str) -> Unit | None:
    if (si, text) in _BY_CASE:
        return _BY_CASE[si, text]
    table, word = _UNITS.get(si, {}), text.lower()
    # Only these join the next word: "d m" is no decimetre.
    word = re.sub(r"(\w{3,}|°) (?=[a-z])(?!s$|h$|d$)", r"\1", word)
    for name in (word, word.removesuffix("s") if len(word) > 3 else word):
        if name in table:
            return table[name]
        for prefix, factor in PREFIXES.items():
            if name.startswith(prefix) and (unit := table.get(name.removeprefix(prefix))):
                return Unit(factor * unit.size)
    return None
