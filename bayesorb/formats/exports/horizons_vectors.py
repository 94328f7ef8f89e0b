"""JPL Horizons' vector tables: plain, labelled or CSV."""

import re
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.exports.horizons_table import HorizonsTable, row_stamp
from bayesorb.formats.exports.states import EQUATOR_FROM_ECLIPTIC, States, check_any, turned
from bayesorb.formats.reading_log import skippable_row, understood
from bayesorb.formats.text.decoding import at_line, number
from bayesorb.problem.parts.ephemeris import Centre
from bayesorb.reference import barycentres
from bayesorb.reference.constants import AU_M, DAY_S
from bayesorb.reference.time_scales import elapsed

_UNITS = {"KM-S": ("km", "s"), "KM-D": ("km", "d"), "AU-D": ("au", "d")}
_SIZES = {"km": 1e3, "au": AU_M, "s": 1.0, "d": DAY_S}
_BODIES: dict[int | None, Centre] = {399: "earth", 301: "moon", 10: "sun"}
_SOLAR_SYSTEM = 0
_STATE = ("X", "Y", "Z", "VX", "VY", "VZ")
_TIME_LINE = re.compile(r"A\.D\.|B\.C\.|^ *\d{7}\.\d+ *($|\[)")
_NO_COMMA = re.compile(r"^( *JD[A-Z]+) +(?=\w)")  # as in a table with uncertainties
_LABELLED = re.compile(r"(\w+) *= *(\S*)")


def read_horizons_vectors(path: Path, table: HorizonsTable) -> States:
    with at_line(path):
        names = _names(table)
        length, time = _units(table)
        ecliptic, centre, scale, target = (
            _is_ecliptic(table),
            _centre(table),
            table.scale,
            table.target,
        )
    wanted = _STATE if {*_STATE} <= {*names} else _STATE[:3]
    lines, stamps, values = [], [], []
    for line, first, rest in _records(table):
        with skippable_row(path, line):
            cells = _cells(table, names, first, rest)
            when, row = row_stamp(first), [number(cells.get(name, "")) for name in wanted]
            lines.append(line)
            stamps.append(when)
            values.append(row)
    with at_line(path):
        check_any(values)
        origin, t_s = elapsed(stamps, scale)
    rows = np.array(values) * _SIZES[length]
    rows[:, 3:] /= _SIZES[time]
    axes = "the ecliptic of J2000" if ecliptic else "ICRF"
    frame = f"{axes}, about {table.setting('Center body name')}"
    if ecliptic:
        rows = turned(rows, EQUATOR_FROM_ECLIPTIC)
    if table.centre in barycentres.CHIEF_BODY:
        rows += barycentres.from_chief_body(table.centre, origin, t_s)[:, : len(wanted)]
        frame += f"; moved to the {centre.title()} by DE440"
    columns = {"time": "dates", "position": f"X Y Z, {length}"}
    if len(wanted) == 6:
        columns["velocity"] = f"VX VY VZ, {length}/{time}"
    understood(path, "JPL Horizons vectors", columns=columns, time_scale=scale, frame=frame)
    return States(target, lines, origin, t_s, rows, "GCRF", centre)


def _names(table: HorizonsTable) -> list[str]:
    """Of a CSV row's cells, or else of the numbers below each time."""
    if table.is_csv:
        heading = _NO_COMMA.sub(r"\1,", table.headings[0])
        names = [name.strip() for name in heading.rstrip(", ").split(",")]
    else:
        names = " ".join(table.headings[1:]).split()
    if not {*_STATE[:3]} <= {*names}:
        what = "orbital elements" if "EC" in names else "no positions"
        raise InputError(
            f"this Horizons table holds {what}; ask for EPHEM_TYPE='VECTORS' and VEC_TABLE='2'"
        )
    if not table.settings.get("Output type", "GEOMETRIC").startswith("GEOMETRIC"):
        raise InputError(
            "these vectors are corrected for light time; ask Horizons for VEC_CORR='NONE'"
        )
    return names


def _units(table: HorizonsTable) -> tuple[str, str]:
    units = table.setting("Output units")
    if units.upper() not in _UNITS:
        raise InputError(f"the units {units!r:.40} are not known; ask for {', '.join(_UNITS)}")
    return _UNITS[units.upper()]


def _is_ecliptic(table: HorizonsTable) -> bool:
    """Before 2021 the plane had a line of its own."""
    frame, plane = table.setting("Reference frame"), table.settings.get("Coordinate systm", "")
    if re.fullmatch(r"Ecliptic of J2000(\.0)?", frame):
        return True
    if re.fullmatch(r"ICRF(/J2000(\.0)?)?", frame) and re.match("$|Ecliptic|Earth Mean Eq", plane):
        return plane.startswith("Ecliptic")
    raise InputError(
        f"the frame {f'{frame} {plane}'.strip()!r:.70} is not supported; ask Horizons for "
        "REF_SYSTEM='ICRF', and REF_PLANE='FRAME' or 'ECLIPTIC'"
    )


def _centre(table: HorizonsTable) -> Centre:
    cure = (
        "ask Horizons for CENTER='500@399' (the Earth), '500@301' (the Moon) or '500@10' (the Sun)"
    )
    body, source = table.centre, table.centre_source or "DE441"
    # With the Kuiper belt, DE440 and DE441 moved this barycentre by about 100 km.
    if body == _SOLAR_SYSTEM and not source.upper().startswith(("DE440", "DE441")):
        raise InputError(f"these vectors are from the barycentre of {source!r:.40}; {cure}")
    if body in barycentres.CHIEF_BODY:
        body = barycentres.CHIEF_BODY[body]
    if body not in _BODIES:
        raise InputError(
            f"these vectors are from {table.setting('Center body name')!r:.50}; {cure}"
        )
    site = table.settings.get("Center-site name", "BODY CENTER")
    if site.upper() not in ("BODY CENTER", "GEOCENTRIC"):
        raise InputError(f"these vectors are from the site {site!r:.50}; {cure}")
    return _BODIES[body]


def _records(table: HorizonsTable) -> list[tuple[int, str, list[str]]]:
    """The number and text of each line that has a time, and the lines that belong to it."""
    records: list[tuple[int, str, list[str]]] = []
    for line, text in table.rows:
        if table.is_csv or not records or _TIME_LINE.search(text):
            records.append((line, text, []))
        else:
            records[-1][2].append(text)
    return records


def _cells(table: HorizonsTable, names: list[str], first: str, rest: list[str]) -> dict[str, str]:
    below = " ".join(rest)
    if table.is_csv:
        cells = first.split(",")
        if len(cells) < len(names) or any(cell.strip() for cell in cells[len(names) :]):
            raise InputError(f"there are not {len(names)} cells; correct or remove the row")
        return dict(zip(names, cells, strict=False))
    if "=" in below:
        pairs = _LABELLED.findall(below)
        if len(dict(pairs)) < len(pairs):
            raise InputError("two states follow this time; restore the time of the second")
        return dict(pairs)
    # With uncertainties, the state is the one row that is labelled so.
    own = [text.split(":")[1] for text in rest if re.match(r" *XYZ *:", text)]
    cells = (own[0] if own else below).split()
    if len(cells) != len(names) and not (own and len(cells) in (3, 6)):
        raise InputError(f"there are not {len(names)} numbers; correct or remove the row")
    return dict(zip(names, cells, strict=False))
