"""Satellite observers' reports in the IOD format, and their list of sites.

The format is George Lewis's, described at http://www.satobs.org/position/IODformat.html. The list
is the sites.txt of sattools.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.reading_log import caution, left_out, skippable_row, understood
from bayesorb.formats.text.decoding import at_line
from bayesorb.formats.tle import PLAIN_CHARACTERS, catalogue_number
from bayesorb.problem.parts.station import Station
from bayesorb.problem.priors import LogNormal
from bayesorb.problem.track import SIGMA_TIME
from bayesorb.reference.time_scales import checked_stamp, day_and_second, elapsed

IOD = "IOD"
_HEAD_CHARACTERS = 20_000
# Columns 1 to 31 may have lost spaces in an e-mail. After them a blank stands for a digit.
_START = re.compile(
    r"^[ \t]*(?:(?P<object>[A-Z\d]\d{4})[ \t]+(?:\d\d[ \t]+\d{3}[A-Z]{0,3}[ \t]+)?)?"
    r"(?P<site>\d{4})[ \t]+(?:[A-Z][ \t]+)?(?P<date>(?:19|20)\d{6})",
    re.M,
)
_POSITION = re.compile(
    r"(?P<time>\d{4}[\d ]{5}) (?P<time_error>\d\d|  ) (?P<format>\d)(?P<epoch>[\d ]) "
    r"(?P<around>\d[\d ]{6})(?P<sign>[-+])(?P<above>\d[\d ]{5}) (?P<error>\d\d|  )( |$)"
)
_NO_POSITION = re.compile(r"[\d ]{9} [\d ]{2} {21}")
_AFTER_DATE = 33  # columns, up to the end of the position's uncertainty
_SITE = re.compile(r"(\d{4})\s+[A-Za-z]\w{1,2}" + r"\s+([-+]?\d+\.?\d*)" * 3 + r"(\s.*)?")

# What a unit in each digit is worth, in hours or degrees.
_HHMMSSS = (10, 1, 1 / 6, 1 / 60, 1 / 360, 1 / 3600, 1 / 36000)
_HHMMMMM = (10, 1, 1 / 6, 1 / 60, 1 / 600, 1 / 6000, 1 / 60000)
_DDMMSS, _DDMMMM, _DDDDDD = _HHMMSSS[:6], _HHMMMMM[:6], (10, 1, 0.1, 0.01, 1e-3, 1e-4)


class _Format(NamedTuple):
    kind: str
    around: tuple[float, ...]  # right ascension or azimuth
    above: tuple[float, ...]  # declination or elevation
    error_deg: float  # the unit of the position's uncertainty


_FORMATS = {
    "1": _Format("ra_dec", _HHMMSSS, _DDMMSS, 1 / 3600),
    "2": _Format("ra_dec", _HHMMMMM, _DDMMMM, 1 / 60),
    "3": _Format("ra_dec", _HHMMMMM, _DDDDDD, 1.0),
    "4": _Format("az_el", (100, *_DDMMSS), _DDMMSS, 1 / 3600),
    "5": _Format("az_el", (100, *_DDMMMM), _DDMMMM, 1 / 60),
    "6": _Format("az_el", (100, *_DDDDDD), _DDDDDD, 1.0),
    "7": _Format("ra_dec", _HHMMSSS, _DDDDDD, 1.0),
}
_BESSELIAN_EQUINOXES = {"1": 1855.0, "2": 1875.0, "3": 1900.0, "4": 1950.0}  # on the FK4 system
_JULIAN_EQUINOXES = {"5": 2000.0, "6": 2050.0}
_OF_DATE = "0 "
_USUAL_ERROR_DEG, _USUAL_ERROR_S = 1 / 60, 0.1  # of a visual observer, for rows that state none
# Most observers state the same uncertainty on every row, so a factor on it is estimated.
_SIGMA_FACTOR = LogNormal(0.0, 1.0)
_ROUNDING_SD = 12**-0.5  # in units of the last digit


class _Row(NamedTuple):
    stamp: tuple[int, float]
    angles_rad: tuple[float, float]
    sigmas_rad: tuple[float, float]
    sigma_time_s: float


def is_iod(text: str) -> bool:
    head = text[:_HEAD_CHARACTERS].translate(PLAIN_CHARACTERS)
    return any(one["object"] and head[one.end() :][:4].isdigit() for one in _START.finditer(head))


def read_iod(path: Path, text: str) -> list[dict[str, object]]:
    """The keys of a track for each object, site and kind of angles."""
    tracks: dict[tuple[str, str, str], list[_Row]] = defaultdict(list)
    words, unplaced, unstated = [], [], 0
    for number, line in _lines(text):
        if not (start := _START.match(line)) and not re.search(r"\d{8}", line):
            words.append(number)
            continue
        with skippable_row(path, number):
            rest = line[start.end() :].ljust(_AFTER_DATE) if start else ""
            if _NO_POSITION.match(rest):
                unplaced.append(number)
                continue
            if not (start and start["object"] and (fields := _POSITION.match(rest))):
                raise InputError("this is not in the IOD format's columns; correct or remove it")
            row = _row(start["date"], fields)
            name = str(catalogue_number(start["object"]))
            tracks[name, start["site"], _FORMATS[fields["format"]].kind].append(row)
            unstated += not (_uncertainty(fields["error"]) and _uncertainty(fields["time_error"]))
    left_out(path, "it is text, and no observation", words)
    left_out(path, "it reports no position", unplaced)
    if unstated:
        usual = f"{60 * _USUAL_ERROR_DEG:g} arcmin or {_USUAL_ERROR_S:g} s"
        caution(path, f"{unstated} rows lack an uncertainty, for which {usual} is taken")
    columns = {"angles": "by each row's format and epoch codes"}
    understood(path, IOD, columns=columns, time_scale="UTC", frame="GCRF")
    with at_line(path):
        return [_track(*key, rows) for key, rows in tracks.items()]


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """With their numbers, but for blank lines and comments."""
    for number, line in enumerate(text.translate(PLAIN_CHARACTERS).split("\n"), 1):
        if (line := line.strip()) and not line.startswith("#"):
            yield number, line


def _row(date: str, fields: re.Match[str]) -> _Row:
    if (layout := _FORMATS.get(fields["format"])) is None:
        raise InputError(f"there is no angle format {fields['format']}; give 1 to 7 in column 45")
    _, step_h = _number(fields["time"], (*_HHMMSSS, 1 / 3.6e5, 1 / 3.6e6), check=False)
    time = fields["time"].replace(" ", "0")
    iso = f"{date[:4]}-{date[4:6]}-{date[6:]}T{time[:2]}:{time[2:4]}:{time[4:6]}.{time[6:]}"
    stamp = checked_stamp(day_and_second(iso), "UTC")

    to_degrees = 15 if layout.kind == "ra_dec" else 1
    around, around_step = np.radians(_number(fields["around"], layout.around)) * to_degrees
    above, above_step = np.radians(_number(fields["above"], layout.above))
    if around > 2 * np.pi or above > np.pi / 2:
        raise InputError("an angle is out of range; check it and the format code in column 45")
    above *= -1 if fields["sign"] == "-" else 1

    error = math.radians(_uncertainty(fields["error"]) * layout.error_deg or _USUAL_ERROR_DEG)
    around_sigma = math.hypot(error, _ROUNDING_SD * around_step * math.cos(above))
    if layout.kind == "ra_dec":
        around, above = _at_j2000(around, above, fields["epoch"], stamp[0])
    else:  # a residual in azimuth is not measured on the sky
        around_sigma /= max(math.cos(above), error)
    error_s = _uncertainty(fields["time_error"]) or _USUAL_ERROR_S
    sigmas = around_sigma, math.hypot(error, _ROUNDING_SD * above_step)
    return _Row(stamp, (around, above), sigmas, math.hypot(error_s, _ROUNDING_SD * 3600 * step_h))


def _number(field: str, worths: tuple[float, ...], check: bool = True) -> tuple[float, float]:
    """Its value, and the worth of the last digit that is given."""
    digits = field.rstrip()
    if " " in digits:
        raise InputError(f"{field!r} has a gap; only its last digits may be blank")
    parts = [int(digit) * worth for digit, worth in zip(digits, worths, strict=False)]
    # Sixty is what some programs round 59.96 to.
    if check and any(part > 1.01 * above for part, above in zip(parts[1:], worths, strict=False)):
        raise InputError(f"{field!r} has over 60 minutes or seconds; check the code in column 45")
    return sum(parts), worths[len(digits) - 1]


def _uncertainty(code: str) -> float:
    """The digits MX stand for M times 10 to the power X - 8. It is 0 if they are blank."""
    return int(code[0]) * 10.0 ** (int(code[1]) - 8) if code.strip() else 0.0


def _at_j2000(ra: float, dec: float, epoch: str, day: int) -> tuple[float, float]:
    """From the mean equator and equinox that an epoch code names."""
    import erfa

    line = erfa.s2c(ra, dec)
    if epoch in _BESSELIAN_EQUINOXES:
        theirs, b1950 = (erfa.pmat76(*erfa.epb2jd(x)) for x in (_BESSELIAN_EQUINOXES[epoch], 1950))
        ra, dec = erfa.fk45z(*erfa.c2s(b1950 @ theirs.T @ line), erfa.epb(erfa.DJM0, day))
    elif epoch in _JULIAN_EQUINOXES or epoch in _OF_DATE:
        date = (erfa.DJM0, day) if epoch in _OF_DATE else erfa.epj2jd(_JULIAN_EQUINOXES[epoch])
        ra, dec = erfa.c2s(erfa.pmat76(*date).T @ line)
    else:
        raise InputError(f"there is no epoch code {epoch}; give 0 to 6 in column 46")
    return float(ra % (2 * np.pi)), float(dec)


def _track(vehicle: str, site: str, kind: str, rows: list[_Row]) -> dict[str, object]:
    stamps, angles, sigmas, sigma_time = zip(*rows, strict=True)
    origin, t_s = elapsed(stamps, "UTC")
    names = ("sigma_ra", "sigma_dec") if kind == "ra_dec" else ("sigma_azimuth", "sigma_elevation")
    extras = dict(zip(names, np.transpose(sigmas), strict=True))
    keys: dict[str, object] = {
        "vehicle": vehicle,
        "observer": site,
        "kind": kind,
        "origin": origin,
        "times": t_s,
        "values": np.array(angles),
        "sigma": _SIGMA_FACTOR,
        "extras": extras | {SIGMA_TIME: np.array(sigma_time)},
    }
    # The angles are read off the stars' catalogue places, which leave out aberration.
    return keys | ({"frame": "GCRF", "aberration": True} if kind == "ra_dec" else {})


def is_site_list(text: str) -> bool:
    """Whether its first line but for comments is a site's, and so is no table's heading."""
    first = next(_lines(text[:_HEAD_CHARACTERS]), None)
    return bool(first and _SITE.fullmatch(first[1]))


def read_sites(path: Path, text: str) -> list[tuple[str, Station]]:
    """Each site, by its number of four digits."""
    sites = []
    for number, line in _lines(text):
        with skippable_row(path, number):
            if not (fields := _SITE.fullmatch(line)):
                raise InputError("give a site's number, code, latitude, longitude and height")
            latitude, longitude = (math.radians(float(fields[place])) for place in (2, 3))
            station = Station(latitude=latitude, longitude=longitude, height=float(fields[4]))
            sites.append((fields[1], station))
    columns = {"latitude": "deg", "longitude": "deg, east", "height": "m"}
    understood(path, "list of satellite observers' sites", columns=columns)
    return sites
