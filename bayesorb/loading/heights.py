"""Tables of places and heights: latitude and longitude, pressure altitude, and a height's datum."""

import math
from collections.abc import Sequence

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.reading_log import caution
from bayesorb.formats.tables.headings import Heading
from bayesorb.formats.tables.readings import Reading, Wanted
from bayesorb.formats.tables.table import Table
from bayesorb.formats.tables.unit_words import DEGREE, spelt_unit
from bayesorb.reference import geodesy
from bayesorb.reference.standard_atmosphere import pressure_at

ANGLES = ("latitude", "longitude")
GEODETIC, PRESSURE_ALTITUDE = (*ANGLES, "height"), ("altitude",)
_DATUMS = {
    "pad": ("agl", "pad", "ground"),
    "sea level": ("msl", "asl", "amsl", "masl", "sea", "orthometric"),
    "ellipsoid": ("ellipsoid", "ellipsoidal", "hae", "wgs84"),
}


def components_as_written(
    kind: object, headings: Sequence[Heading], unit: str | None
) -> tuple[str, ...] | None:
    """Those of a table that gives its kind in another form. `headings` are the candidates'."""
    named = [{*one.meanings("quantity")} for one in headings if not one.aside]
    if kind == "position" and {"latitude"} in named and not any("x" in own for own in named):
        return GEODETIC
    if kind == "pressure" and not (unit and spelt_unit(unit, "Pa")):
        heights = [bool(own & {"altitude", "height"}) for own in named]
        pascals = any(
            "pressure" in own and not high for own, high in zip(named, heights, strict=True)
        )
        if (any(heights) and not pascals) or (unit and spelt_unit(unit, "m")):
            return PRESSURE_ALTITUDE
    return None


def wanted_as_written(component: str, unit: str | None, names: list[str]) -> Wanted:
    """A position's `unit` is that of its angles or of its height, whichever it can be."""
    si, other = ("rad", "m") if component in ANGLES else ("m", "rad")
    return Wanted(component, si, None if unit and spelt_unit(unit, other) else unit, names=names)


def in_radians(table: Table, readings: list[Reading]) -> list[Reading]:
    """A latitude and a longitude with no unit are in degrees, if they are too large for radians."""
    latitude, longitude, *others = readings
    if latitude.unit is None or longitude.unit is None:
        largest = [np.nanmax(np.abs(one.values)) for one in (latitude, longitude)]
        if largest[0] <= math.pi / 2 and largest[1] <= 2 * math.pi:
            raise InputError(
                f"{table.path}: {table.label(latitude.column)} may be in degrees or in radians; "
                'add unit = "deg" or "rad"'
            )
        latitude, longitude = (
            Reading(np.radians(one.values), f"{table.label(one.column)}, deg", DEGREE, one.column)
            if one.unit is None
            else one
            for one in (latitude, longitude)
        )
    if np.nanmax(np.abs(latitude.values)) > math.pi / 2:
        raise InputError(
            f"{table.path}: {table.label(latitude.column)} goes beyond a pole; if it is swapped "
            "with the longitude, correct `columns`"
        )
    return [latitude, longitude, *others]


def as_measured(written: tuple[str, ...] | None, values: np.ndarray) -> np.ndarray:
    if written == GEODETIC:
        return geodesy.cartesian(*np.nan_to_num(values).T)
    return pressure_at(values) if written == PRESSURE_ALTITUDE else values


def datum(table: Table, index: int, stated: object, must_say: bool) -> str | None:
    """What the heading's height counts from. A receiver's that does not say is taken to be above
    sea level, whose offset a fit estimates."""
    named = next(
        (name for name, words in _DATUMS.items() if table.heading(index).says(*words)), None
    )
    if stated is not None and named not in (None, stated):
        raise InputError(
            f"{table.path}: {table.label(index)} is above the {named}; correct `height_above`"
        )
    if stated is None and named is None and must_say:
        caution(
            table.path,
            f"{table.label(index)} does not say what it is above, so an offset of about 30 m is "
            'estimated; if you know, give height_above = "ellipsoid", "sea level" or "pad"',
        )
        return "sea level"
    return named
