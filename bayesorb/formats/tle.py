"""Two-line element sets, with or without name lines."""

import math
import re
from collections import defaultdict
from pathlib import Path

from bayesorb.errors import InputError
from bayesorb.formats.reading_log import skippable_row, understood
from bayesorb.problem.parts.element_sets import MeanElements, Sgp4, check_ephemeris_type
from bayesorb.problem.parts.ephemeris import Ephemeris
from bayesorb.reference.constants import DAY_S
from bayesorb.reference.time_scales import Date

UNCATALOGUED = 99999
LARGEST_IN_TLE = 339_999  # Z9999 in Alpha-5
_LEAST_BSTAR = 1e-10  # whose exponent has the one digit that a TLE allows
_ALPHA5 = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"  # with no I or O
_FIRST = re.compile(r"^[ \t]*1 +\w{1,5}[A-Z ] .{0,9} \d\d[ \d]{3}\.\d", re.M)
_EITHER = re.compile(r"[12]\s+\w{1,6}\s.*\d\.\d{4}")  # however damaged; a name line is not
# What web pages and word processors make of spaces and minus signs. A no-break space in a legacy
# code page is read as U+FFFD; the checksum vouches that it stood for no digit.
PLAIN_CHARACTERS = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000\ufffd", " ")
    | dict.fromkeys("\u2010\u2011\u2013\u2212", "-")
    | {"\u200b": ""}
)
# Radial, along-track and cross-track, and their rates: about the errors of a fresh low-orbit set.
_FRESH_SD = (300.0, 3000.0, 500.0, 0.3, 0.3, 0.5)
_ALONG_M_A_DAY, _ACROSS_M_A_DAY = 2000.0, 100.0  # from its errors in period, and in shape and plane
_DECAY_ERROR = 0.5  # of the decay that a set predicts, since the air's density changes
_UNSTATED_DECAY_M = 50.0  # along the track, over the days squared: amateurs' sets often state none


def is_tle(text: str) -> bool:
    return bool(_FIRST.search(text[:5000].translate(PLAIN_CHARACTERS)))


def catalogue_number(field: str) -> int:
    """From five characters, of which the first may be a letter that stands for 10 to 33."""
    field = field.replace(" ", "0")
    if not re.fullmatch(f"[{_ALPHA5}][0-9]{{4}}", field):
        raise InputError(f"{field!r} is not a catalogue number; Alpha-5 has no I or O")
    return _ALPHA5.index(field[0]) * 10_000 + int(field[1:])


def read_tles(path: Path, text: str) -> dict[str, list[Ephemeris]]:
    """The sets of each object, by its catalogue number."""
    numbered = enumerate(map(str.strip, text.translate(PLAIN_CHARACTERS).split("\n")), 1)
    lines = [(number, line) for number, line in numbered if _EITHER.match(line)][::-1]
    found = defaultdict(list)
    while lines:
        number, first = lines.pop()
        paired = first[0] == "1" and lines and lines[-1][1][0] == "2"
        next_number, second = lines.pop() if paired else (number, "")
        name = None
        with skippable_row(path, number):
            _check_line(first, "1", first)
            check_ephemeris_type(first[62])
            name = str(catalogue_number(first[2:7]))
        if name is not None:
            with skippable_row(path, next_number):
                _check_line(second, "2", first)
                found[name].append(Ephemeris(tle=(first, second)))
    if not found:
        raise InputError(f"{path}: no element set in it can be used; give another file")
    understood(path, "TLE", time_scale="UTC", frame="TEME")
    return dict(found)


def _check_line(line: str, mark: str, first: str) -> None:
    if not line.startswith(mark):
        raise InputError(f"line {mark} of this set is missing; add it")
    if len(line) != 69 or line[2:7] != first[2:7] or not line.isascii():
        raise InputError(f"this is not line {mark} of the set, of 69 columns; correct it")
    if str(sum(int(c) if c.isdigit() else c == "-" for c in line[:68]) % 10) != line[68]:
        raise InputError("the checksum is wrong; copy the line again")


def element_set_sd(elements: Sgp4, date: Date) -> tuple[float, ...]:
    """The errors of its state at a date, as a `near` takes them. They grow with the set's age."""
    satellite, age_s = elements.satellite, abs(date - elements.epoch)
    rates = []
    for since_s in (0.0, date - elements.epoch):
        satellite.sgp4_tsince(since_s / 60)
        rates.append(satellite.nm / 60)
    rate, sma_m, days = rates[1], 1e3 * satellite.am * satellite.radiusearthkm, age_s / DAY_S
    decay_m = sma_m * abs(rates[1] - rates[0]) * age_s / 2
    along_m = math.hypot(_ALONG_M_A_DAY * days, _DECAY_ERROR * decay_m, _UNSTATED_DECAY_M * days**2)
    across_m = _ACROSS_M_A_DAY * days
    # An error along the track follows the orbit's curve, and so leaves the tangent.
    radial_m = math.hypot(across_m, along_m**2 / sma_m)
    climb_m_s = rate * math.hypot(radial_m, satellite.em * along_m)
    grown = (
        radial_m + satellite.em * along_m,
        along_m,
        across_m,
        climb_m_s,
        climb_m_s,
        rate * across_m,
    )
    return tuple(map(math.hypot, _FRESH_SD, grown))


def tle_lines(elements: MeanElements, number: int) -> tuple[str, str]:
    from sgp4.exporter import export_tle

    if abs(elements.bstar) < _LEAST_BSTAR:
        elements = elements.replace(bstar=0.0)
    satellite = Sgp4.of_elements(elements, number).satellite
    satellite.classification, satellite.intldesg, satellite.elnum = "U", "", 999
    first, second = export_tle(satellite)
    return first, second
