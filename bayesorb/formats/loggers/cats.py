"""The CSV files that CATS flight computers export: filtered data, and GNSS fixes."""

from pathlib import Path

from bayesorb.formats.loggers.rows import (
    TrackKeys,
    cells_of,
    fixes,
    new_fixes,
    numbered_rows,
    numbers,
    track,
)
from bayesorb.formats.reading_log import understood
from bayesorb.reference.constants import STANDARD_GRAVITY_M_S2
from bayesorb.reference.standard_atmosphere import pressure_at

_FILTERED = ("ts", "filteredaltitudeagl", "filteredacceleration")
_GNSS = ("ts", "latitude", "longitude", "satellites")
_FEWEST_SATELLITES = 3  # for a latitude and a longitude


def is_cats(head: str) -> bool:
    names = {*_names(head)}
    return names - {""} in ({*_FILTERED}, {*_GNSS})


def read_cats(path: Path, text: str) -> list[TrackKeys]:
    names, rows = _names(text), list(numbered_rows(path, text, _header(text)))
    wanted = _FILTERED if _FILTERED[1] in names else _GNSS
    lines, values = numbers(path, rows, [names.index(name) for name in wanted])
    if wanted == _GNSS:
        words = {"time": "'ts', s", "latitude and longitude": "'latitude' and 'longitude', deg"}
        understood(path, "CATS CSV", columns=words)
        locked = (values[:, 3] >= _FEWEST_SATELLITES) & values[:, 1:3].any(axis=1)
        values = values[new_fixes(path, lines, values[:, 1:3], locked)]
        return [fixes(path, values[:, 0], values[:, 1:3], "")] if len(values) else []
    words = {
        "time": "'ts', s",
        "pressure": "'filteredAltitudeAGL', m of pressure altitude above the pad",
        "acceleration": "'filteredAcceleration', m/s2, with its 1 g put back",
    }
    understood(path, "CATS CSV", columns=words)
    if not len(values):
        return []
    t_s, heights_m, accelerations_m_s2 = values.T
    return [
        track(path, "acceleration", t_s, accelerations_m_s2 + STANDARD_GRAVITY_M_S2),
        track(path, "pressure", t_s, pressure_at(heights_m), height_above="pad"),
    ]


def _header(text: str) -> str:
    return next((line for line in text.split("\n", 20) if line.strip()), "")


def _names(text: str) -> list[str]:
    """Their spelling differs between versions of the exporter."""
    return [name.lower().replace("_", "") for name in cells_of(_header(text))]
