"""Spherical-harmonic coefficients in the ICGEM format, and the default field, EGM2008."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from bayesorb.errors import InputError
from bayesorb.reference.package_data import data_file
from bayesorb.reference.time_scales import calendar_day

MAX_DEGREE = 360
_PERMANENT_TIDE = -4.2e-9  # in a zero-tide C20, and not in a tide-free one


@dataclass(frozen=True)
class Coefficients:
    """Fully normalised and tide-free, indexed [degree, order]."""

    name: str
    gm_m3_s2: float
    radius_m: float
    c: np.ndarray
    s: np.ndarray


@cache
def egm2008(degree: int) -> Coefficients:
    with data_file("astrojax", "data/gravity_models/EGM2008_360.gfc").open() as file:
        # The file is in order of degree, so the rest need not be read.
        lines = [line for line, _ in zip(file, range((degree + 2) ** 2 // 2 + 30), strict=False)]
    return parse_icgem(lines, degree, 51544.5)


def parse_icgem(lines: Iterable[str], degree: int, mjd: float) -> Coefficients:
    """The field at a date, to `degree` or as far as the file goes."""
    rows = ((number, line.lower().split()) for number, line in enumerate(lines, 1))
    header = {}
    for _, words in rows:
        if words[:1] and words[0].startswith("end_of_head"):
            break
        if len(words) == 2:
            header[words[0].removeprefix("earth_")] = words[1]
    for key, allowed in (
        ("norm", ("fully_normalized",)),
        ("tide_system", ("tide_free", "zero_tide", "unknown")),
        ("format", ("icgem1.0",)),
    ):
        if header.get(key, allowed[0]) not in allowed:
            raise InputError(
                f"{key} {header[key]:.30} is not supported; use {' or '.join(allowed)}"
            )
    try:
        gm, radius = (_number(header[key]) for key in ("gravity_constant", "radius"))
        degree = min(degree, max(int(header["max_degree"]), 0))
    except (KeyError, ValueError):
        raise InputError(
            "the header needs earth_gravity_constant, radius and max_degree; give an ICGEM file"
        ) from None
    table, years, top = np.zeros((2, degree + 1, degree + 1)), {}, 0
    for number, words in (row for row in rows if row[1]):
        try:
            key, n, m = words[0], int(words[1]), int(words[2])
            if not 0 <= m <= n:
                raise ValueError
            if n > degree:
                continue
            if key == "gfct":
                date = words[-1]
                years[n, m] = (
                    mjd - calendar_day(*map(int, (date[:4], date[4:6], date[6:8])))
                ) / 365.25
            if key in ("acos", "asin"):
                wave = np.cos if key == "acos" else np.sin
                factor = wave(2 * np.pi * years[n, m] / _number(words[-1]))
            else:
                factor = years[n, m] if key in ("trnd", "dot") else {"gfc": 1, "gfct": 1}[key]
            table[:, n, m] += factor * _number(words[3]), factor * _number(words[4])
            top = max(top, n)
        except (KeyError, ValueError, IndexError, ZeroDivisionError):
            raise InputError(f"line {number} is not a coefficient; correct or remove it") from None
    if top < degree:
        raise InputError(
            f"the coefficients end at degree {top}, before max_degree; get the whole file"
        )
    if header.get("tide_system") == "zero_tide" and degree >= 2:
        table[0, 2, 0] -= _PERMANENT_TIDE
    return Coefficients(header.get("modelname", "field").upper(), gm, radius, *table)


def _number(word: str) -> float:
    value = float(word.replace("d", "e"))
    if not np.isfinite(value):
        raise ValueError
    return value
