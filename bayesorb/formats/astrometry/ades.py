"""Observations in the IAU's Astrometry Data Exchange Standard: PSV, XML and CSV."""

import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.astrometry.designations import artificial, checked_names
from bayesorb.formats.astrometry.magnitudes import visual
from bayesorb.formats.astrometry.radar import Echo, measured
from bayesorb.formats.astrometry.sighting import (
    OFFSET,
    WITHDRAWN,
    Rounding,
    Sighting,
    Triple,
    unused_lines,
)
from bayesorb.formats.reading_log import caution, skippable_row, understood
from bayesorb.formats.text.decoding import at_line, number
from bayesorb.formats.text.xml_file import is_xml, parse_xml
from bayesorb.reference.catalogues import letter_of
from bayesorb.reference.constants import AU_M, DAY_S
from bayesorb.reference.geodesy import geodetic
from bayesorb.reference.time_scales import day_and_second

_NEEDED = ("obsTime", "ra", "dec", "stn")
_ELEMENTS = {"optical": None, "radar": None, "offset": OFFSET, "occultation": None}
# In a table, a row's kind shows only in the fields that it fills.
_TELLING = {"delay", "doppler", "obscenter", "rastar"}
_TECHNIQUES = {"PHO": "P", "MIC": "M", "MER": "T", "ENC": "e", "OCC": "E"}  # as the MPC's letters
_DEFLECTION_ARCSEC = 0.003  # the Sun bends a star's light by about this more than the object's
_NEW_SUBMISSION = re.compile(r"#\s*(version|observatory)\b", re.I)
_UNITS = {"ICRF_KM": 1e3, "ICRF_AU": AU_M}
_EMPTY = ("", "none", "null", "nan", "na", "n/a")
_COLUMNS = {"time": "'obsTime', dates", "ra": "'ra', deg", "dec": "'dec', deg"}
Fields = dict[str, str]  # by their names in lower case
Row = tuple[int, int, Fields]  # its line, which of the file's submissions it is in, and its fields


def is_ades(text: str) -> bool:
    return bool(re.search(r"\bobsTime\b|<ades\b", text[:200_000], re.I))


def read_ades(path: Path, text: str) -> list[Sighting | Echo]:
    """Optical rows, occultations and radar. Those of other kinds are reported."""
    xml = is_xml(text)
    form = "ADES XML" if xml else "ADES table"
    understood(path, form, columns=_COLUMNS, time_scale="UTC", frame="ICRF")
    found, lopsided = list[Sighting | Echo](), []
    with unused_lines(path) as unused:
        rows = _from_xml(path, text, unused) if xml else _from_table(path, text)
        for line, block, fields in rows:
            filled = {key: value for key, value in fields.items() if value.lower() not in _EMPTY}
            if reason := _why_unused(filled):
                unused[reason].append(line)
                continue
            kind = "radar" if filled.keys() & {"delay", "doppler"} else "occultation"
            with skippable_row(path, line, "" if "ra" in filled else kind):
                if "ra" not in filled and kind == "radar":
                    found += _echoes(path, line, filled)
                    continue
                own = filled if "ra" in filled else _as_optical(filled)
                found.append(_sighting(path, line, block, own))
                if ("rmsra" in filled) != ("rmsdec" in filled):
                    lopsided.append(line)
    if lopsided:
        caution(
            path,
            f"only one of rmsRA and rmsDec is given, first on line {lopsided[0]}; "
            "it is taken for both",
        )
    return found


def _why_unused(fields: Fields) -> str | None:
    if "deprecated" in fields:
        return WITHDRAWN
    if ("ra" in fields and "dec" in fields) or fields.keys() & {"delay", "doppler", "rastar"}:
        return None
    return OFFSET if "obscenter" in fields else "a value is missing"


def _numbers(fields: Fields, *names: str) -> list[float]:
    if missing := [name for name in names if name.lower() not in fields]:
        raise InputError(f"{missing[0]} is missing; add it or remove the row")
    return [number(fields[name.lower()]) for name in names]


def _label(fields: Fields, key: str) -> str:
    """A spreadsheet or a data frame may have taken it for a number."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", fields.get(key, ""))


def _echoes(path: Path, line: int, fields: Fields) -> list[Echo]:
    """A delay is in seconds, and its uncertainty in microseconds."""
    if missing := [key for key in ("trx", "rcv", "obsTime") if key.lower() not in fields]:
        raise InputError(f"{missing[0]} is missing; add it or remove the row")
    readings = []
    if "delay" in fields:
        delay_s, sigma_us = _numbers(fields, "delay", "rmsDelay")
        readings.append(measured("us", 1e6 * delay_s, sigma_us, 0.0))
    if "doppler" in fields:
        readings.append(measured("Hz", *_numbers(fields, "doppler", "rmsDoppler", "frq")))
    names = checked_names(_label(fields, "permid"), _label(fields, "provid"))
    if not names:
        raise InputError("this row names no object; add its designation")
    transmitter, receiver = _label(fields, "trx"), _label(fields, "rcv")
    stamp = day_and_second(fields["obstime"])
    return [
        Echo(path, line, names, transmitter, receiver, stamp, *one, _label(fields, "com") != "0")
        for one in readings
    ]


def _as_optical(fields: Fields) -> Fields:
    """An occultation gives its star, and the object's offset from that on the sky."""
    ra, dec = _numbers(fields, "raStar", "decStar")
    if "dist" in fields:
        distance, angle = _numbers(fields, "dist", "pa")
        east, north = (distance * f(math.radians(angle)) for f in (math.sin, math.cos))
        sigmas = [number(fields["rmsdist"])] if "rmsdist" in fields else []
    else:
        east, north = _numbers(fields, "deltaRA", "deltaDec")
        sigmas = [number(fields[key]) for key in ("rmsra", "rmsdec") if key in fields]
    place = {
        "ra": (ra + east / 3600 / math.cos(math.radians(dec))) % 360,
        "dec": dec + north / 3600,
    }
    widened = [math.hypot(sigma, _DEFLECTION_ARCSEC) for sigma in sigmas]
    place |= {"rmsra": widened[0], "rmsdec": widened[-1]} if sigmas else {}
    return fields | {key: repr(value) for key, value in place.items()} | {"mode": "OCC"}


def _from_xml(path: Path, text: str, unused: dict[str, list[int]]) -> Iterator[Row]:
    block = 0
    for element in parse_xml(path, text).walk():
        block += element.tag == "obsBlock"
        if reason := _ELEMENTS.get(element.tag):
            unused[reason].append(element.line)
        elif element.tag in _ELEMENTS:
            yield element.line, block, {child.tag.lower(): child.text for child in element.children}


def _from_table(path: Path, text: str) -> Iterator[Row]:
    """Each block has its own header, which shows the delimiter."""
    header, delimiter, block = list[str](), ",", 0
    for line, row in enumerate(text.replace("\u2212", "-").split("\n"), 1):
        if row.lstrip().startswith(("#", "!")) or not re.search(r"\w", row):
            block += bool(_NEW_SUBMISSION.match(row.lstrip()))
        elif re.search(r"\bobsTime\b", row, re.I):
            delimiter = max("|,;\t", key=row.count)
            with at_line(path, line):
                header = _header(_cells(row, delimiter))
        elif header:
            fields = None
            with skippable_row(path, line):
                fields = _fields(header, _cells(row, delimiter))
            if fields is not None:
                yield line, block, fields


def _cells(row: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([row], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{error}; correct the row") from None
    return [cell.strip() for cell in cells]


def _header(cells: list[str]) -> list[str]:
    header = [cell.lower() for cell in cells]
    optical = "ra" in header or _TELLING.isdisjoint(header)
    for name in _NEEDED if optical else ():
        if header.count(name.lower()) != 1:
            raise InputError(f"the header needs one column {name}; correct it")
    return header


def _fields(header: list[str], cells: list[str]) -> Fields:
    if any(cells[len(header) :]) or len(cells) < len(header) - header.count(""):
        raise InputError(
            f"found {len(cells)} values where {len(header)} are needed; correct the row"
        )
    return dict(zip(header, cells, strict=False))


def _sighting(path: Path, line: int, block: int, fields: Fields) -> Sighting:
    if "artsat" in fields:
        raise artificial(fields["artsat"])
    if missing := [name for name in _NEEDED if name.lower() not in fields]:
        raise InputError(f"{missing[0]} is missing; add it or remove the row")

    if not re.search(r":|JD", fields["obstime"], re.I):
        raise InputError("obsTime has no time of day; write it as 2024-03-01T12:00:00Z")

    def stated(key: str) -> float:
        return number(fields[key]) if key in fields else 0.0

    system, position = _position(fields)
    sigmas = [stated(key) for key in ("rmsra", "rmsdec") if key in fields]
    return Sighting(
        path,
        line,
        checked_names(_label(fields, "permid"), _label(fields, "provid")),
        _label(fields, "stn").upper().zfill(3),
        day_and_second(fields["obstime"]),
        number(fields["ra"]),
        number(fields["dec"]),
        # In millionths of a day, seconds of time, and seconds of arc.
        Rounding(1e-6 * DAY_S * stated("prectime"), 15 * stated("precra"), stated("precdec")),
        sigmas_arcsec=(sigmas[0], sigmas[-1]) if sigmas else None,
        correlation=stated("rmscorr"),
        time_sigma_s=stated("rmstime"),
        clock_sigma_s=stated("unctime") if "unctime" in fields else None,
        geocentric_m=None if system == "WGS84" else position,
        roving=position if system == "WGS84" else None,
        tracklet=fields.get("trksub"),
        submission=fields.get("submissionid", str(block)),
        technique=_TECHNIQUES.get(fields.get("mode", "").upper(), ""),
        catalogue=letter_of(fields.get("astcat", "")),
        magnitude=visual(fields.get("mag", ""), fields.get("band", "V")),
    )


def _position(fields: Fields) -> tuple[str, Triple | None]:
    """The observer's system of coordinates and place in it, if the row has them."""
    system = fields.get("sys", "").upper()
    if not system:
        return system, None
    if (
        system not in (*_UNITS, "ITRF", "WGS84")
        or fields.get("ctr", "399").partition(".")[0] != "399"
    ):
        raise InputError(
            f"this sys or ctr is not supported; use {', '.join(_UNITS)}, ITRF or WGS84, from 399"
        )
    x, y, z = (number(fields.get(f"pos{n}", "")) * _UNITS.get(system, 1) for n in "123")
    if system == "ITRF":  # east longitude, then km from the axis and from the equator
        turn = math.radians(x)
        latitude, _, height_m = geodetic(
            1e3 * np.array([y * math.cos(turn), y * math.sin(turn), z])
        )
        return "WGS84", (x, math.degrees(latitude), float(height_m))
    return system, (x, y, z)
