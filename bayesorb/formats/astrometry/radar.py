"""Radar delays and Doppler shifts of minor planets: JPL's table and JSON, and the MPC's records."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from bayesorb.errors import InputError
from bayesorb.formats.astrometry.designations import names_in_record, with_fragment
from bayesorb.formats.reading_log import skippable_row, understood
from bayesorb.formats.text.decoding import number, read_text
from bayesorb.reference.constants import DAY_S, LIGHT_M_S
from bayesorb.reference.time_scales import calendar_day, day_and_second

_CODES = {-1: "251", -2: "254", -9: "256", -13: "252", -14: "253", -25: "257", -34: "272"}
_CODES |= {-35: "263", -36: "264", -38: "255", -43: "265", -47: "271", -73: "259"}  # JPL's numbers
_FIELDS = ("des", "epoch", "value", "sigma", "units", "freq", "rcvr", "xmit", "bp")
_DATED = re.compile(r"(.*?)\s*(\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d*)?)?)\s+(.*)")
_PROVISIONAL = re.compile(r"(?:[PCDX]/)?\d{4} (?:P-L|T-[123]|[A-Z]{1,2}\d*(?:-[A-Z]{1,2})?)\b")
_NUMBERED = re.compile(r"\(?(\d+(?:[PDI](?:-[A-Z]{1,2})?)?)\b")
_BOUNCES = {"C": True, "COM": True, "P": False, "PP": False, "S": False}  # whether at the centre
_BAND_MHZ = 100.0, 1e5  # outside it, the frequency has another unit or a thousands mark
_READING = re.compile(r"\d\d:\d|\d\s+(?:us|Hz)\s")  # which no heading has
_COLUMNS = {"delay": "microseconds, round trip", "Doppler shift": "Hz"}


@dataclass(frozen=True)
class Echo:
    """Half the round trip as a `range` in m, or its `range_rate` in m/s, when it was received."""

    path: Path
    line: int
    names: tuple[str, ...]
    transmitter: str
    receiver: str
    stamp: tuple[int, float]  # UTC
    kind: str
    value: float
    sigma: float
    at_centre: bool  # of mass; else from the surface


def measured(unit: str, value: float, sigma: float, megahertz: float) -> tuple[str, float, float]:
    """The kind, value and sigma of an `Echo`, from a delay in "us" or a shift in "Hz"."""
    if sigma <= 0:
        raise InputError("a radar measurement needs an uncertainty above 0; correct it")
    if unit.lower() == "us" and value > 0:
        return "range", value * 1e-6 * LIGHT_M_S / 2, sigma * 1e-6 * LIGHT_M_S / 2
    if unit.lower() != "hz" or not _BAND_MHZ[0] < megahertz < _BAND_MHZ[1]:
        raise InputError("give a delay above 0 in us, or a shift in Hz with its frequency in MHz")
    half_wavelength_m = LIGHT_M_S / (2e6 * megahertz)
    return "range_rate", -value * half_wavelength_m, sigma * half_wavelength_m


def read_radar(path: Path) -> list[Echo]:
    """JPL's table, or its JSON. A line of that is the number of its record."""
    text, found = read_text(path), []
    as_json = text.lstrip().startswith("{")
    for line, row in _json_rows(path, text) if as_json else enumerate(text.split("\n"), 1):
        if isinstance(row, str) and (row.lstrip()[:1] == "#" or not _READING.search(row)):
            continue  # a heading
        with skippable_row(path, line):
            found.append(_echo(path, line, _table_fields(row) if isinstance(row, str) else row))
    if not found:
        raise InputError(f"{path}: there is no radar measurement in it; give JPL's table or JSON")
    understood(
        path, f"JPL radar {'JSON' if as_json else 'table'}", columns=_COLUMNS, time_scale="UTC"
    )
    return found


def _json_rows(path: Path, text: str) -> list[tuple[int, dict[str, str]]]:
    try:
        table = json.loads(text)
        rows = [dict(zip(table["fields"], map(str, row), strict=False)) for row in table["data"]]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: this is not JPL's radar JSON; download it again") from None
    return list(enumerate(rows, 1))


def _table_fields(row: str) -> dict[str, str]:
    """The bounce point comes last, or in older tables after the unit."""
    match = _DATED.fullmatch(" ".join(row.replace('"', "").split()))
    cells = match[3].split() if match else []
    if not match or len(cells) < len(_FIELDS) - 2:
        raise InputError("this is no whole row of JPL's radar table; correct or remove it")
    if cells[3].upper() in _BOUNCES:
        cells.insert(6, cells.pop(3))
    return dict(zip(_FIELDS, [match[1], match[2], *cells], strict=False))


def _echo(path: Path, line: int, fields: Mapping[str, str]) -> Echo:
    if missing := [key for key in _FIELDS if key not in fields]:
        raise InputError(f"`{missing[0]}` is missing; add it or remove the row")
    if fields["bp"].upper() not in _BOUNCES:
        raise InputError("the bounce point is neither C nor P; correct it")
    if any(re.search(r"\d,\d{3}(?!\d)", fields[key]) for key in ("value", "sigma")):
        raise InputError("a comma may mark thousands or decimals; write a point, and no thousands")
    words = fields["des"].strip()
    numbered = None if _PROVISIONAL.match(words) else _NUMBERED.match(words)
    permanent = [with_fragment(numbered[1], words)] if numbered else []
    names = (*permanent, *_PROVISIONAL.findall(words)) or (words,)
    reading = measured(
        fields["units"], *(number(fields[key]) for key in ("value", "sigma", "freq"))
    )
    transmitter, receiver = _code(fields["xmit"]), _code(fields["rcvr"])
    at_centre = _BOUNCES[fields["bp"].upper()]
    stamp = day_and_second(fields["epoch"])
    return Echo(path, line, names, transmitter, receiver, stamp, *reading, at_centre)


def _code(station: str) -> str:
    if not re.fullmatch(r"-\d+", station):
        return station
    if int(station) not in _CODES:
        raise InputError(f"JPL's station {station} is not known; give its MPC code instead")
    return _CODES[int(station)]


def echoes_in_record(path: Path, line: int, first: str, second: str | None) -> Iterator[Echo]:
    """From the two lines of an 80-column record, whose numbers have implied decimal points."""
    if second is None or len(second) != len(first) or second[32] not in "CS":
        raise InputError("a radar record needs a second line, with C or S in column 33; add it")

    def implied(whole: str, decimals: str) -> float:
        return number(f"{whole.replace(' ', '') or 0}.{decimals.rstrip()}")

    day, fraction = divmod(number(first[23:32]), 1)
    # Radar times are whole seconds, which six decimals of a day only come near.
    stamp = calendar_day(int(first[15:19]), int(first[20:22]), int(day)), round(fraction * DAY_S)
    about = path, line, names_in_record(first[:12]), first[68:71], first[77:80], stamp
    megahertz = implied(first[62:67], first[67] + second[62:68])
    for unit, start, point in (("us", 32, 43), ("Hz", 47, 58)):
        if first[start : point + 4].strip():
            value = implied(first[start:point], first[point : point + 4])
            sigma = implied(second[start + 1 : point], second[point : point + 4])
            yield Echo(*about, *measured(unit, value, sigma, megahertz), second[32] == "C")
