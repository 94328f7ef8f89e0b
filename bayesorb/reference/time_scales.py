"""Dates on the atomic, dynamical and civil scales. Inside, time is SI seconds from an origin."""

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.errors import InputError, suggest
from bayesorb.reference import iers
from bayesorb.reference.constants import DAY_S

SCALES = (
    *("UTC", "TAI", "TT", "TDB", "GPS", "UT1"),
    *("GAL", "BDT", "QZS", "IRN", "GLONASST", "A1", "TCG", "TCB"),
)
_OTHER_NAMES = {
    # SP3 and RINEX mean UTC by GLO, without the three hours of GLONASS's own clocks.
    "UTC": ("UT", "GMT", "Z", "ZULU", "UTCG", "GLO"),
    "TAI": ("TAIG",),
    "TT": ("TDT", "TDTG"),
    "TDB": ("ET", "TDBG"),  # ET as SPICE means it
    "GPS": ("GPST", "GPSG"),
    "GAL": ("GST", "GALILEO"),
    "BDT": ("BDS", "BDST", "BEIDOU"),
    "QZS": ("QZSS", "QZSST", "QZST"),
    "IRN": ("IRNSS", "IRNSST", "IRNWT", "NAVIC"),
    "GLONASST": ("GLONASS",),
    "A1": ("A.1",),
}
_SCALE_OF = {name: scale for scale in SCALES for name in (scale, *_OTHER_NAMES.get(scale, ()))}
JD_MINUS_MJD = 2400000.5
JulianDates = tuple[float, np.ndarray]  # in two parts, which keeps the digits
# Galileo, QZSS and NavIC are steered to within some tens of nanoseconds of GPS.
_AHEAD_OF_TAI_S = {
    "TAI": 0.0,
    "TT": iers.TT_MINUS_TAI_S,
    "A1": 0.0343817,
    "BDT": -33.0,
} | dict.fromkeys(("GPS", "GAL", "QZS", "IRN"), -19.0)
_MOSCOW_S = 3 * 3600  # GLONASST minus UTC
_ORDINAL_OF_MJD_ZERO = datetime.date(1858, 11, 17).toordinal()
_DAY_MINUTES = 1440
_YEARS = (1600, 2500)
_ISO = re.compile(
    r"(\d{4})-(?:(\d\d?)-(\d\d?)|(\d{3}))(?:[T ](\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))?)?"
    r"\s*(Z|[-+]\d\d:?\d\d)?",
    re.IGNORECASE | re.ASCII,
)
_JULIAN = re.compile(r"(M?JD)\s*(\d{1,9})(\.\d*)?", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True, order=True)
class Date:
    """An instant: a modified Julian day of TAI, and the seconds into it."""

    day: int
    second: float

    def __sub__(self, other: "Date") -> float:
        return round((self.day - other.day) * DAY_S + (self.second - other.second), 9)

    def __add__(self, seconds: float) -> "Date":
        days, second = divmod(round(self.second + seconds, 9), DAY_S)
        return Date(self.day + int(days), round(second, 9))

    def __str__(self) -> str:
        text = format_dates(self, np.zeros(1), digits=9)[0].rstrip("0").rstrip(".")
        return f"{text} {'UT1' if text < '1960' else 'UTC'}"


def scale_named(word: str) -> str | None:
    """The one of `SCALES` that a word names, in any case, as "gpst" names GPS; or None."""
    return _SCALE_OF.get(word.strip().upper())


def checked_scale(name: object) -> str:
    scale = scale_named(str(name))
    if scale is None:
        raise InputError(f"the time scale {name!r:.40} is not supported; {suggest('', SCALES)}")
    return scale


def calendar_day(year: int, month: int, day: int) -> int:
    """The modified Julian day of a date."""
    try:
        return datetime.date(year, month, day).toordinal() - _ORDINAL_OF_MJD_ZERO
    except (ValueError, OverflowError):
        raise InputError(f"{year}-{month:02}-{day:02} is not a date; correct it") from None


def looks_like_date(text: str) -> bool:
    return bool(_ISO.match(text.strip()) or _JULIAN.match(text.strip()))


def day_and_second(text: str) -> tuple[int, float]:
    """An ISO date, or one such as "JD 2460000.5", on its own scale. The second may be a leap."""
    if julian := _JULIAN.fullmatch(text.strip()):
        day, fraction = int(julian[2]), float("0" + (julian[3] or ""))
        if julian[1].upper() == "JD":
            whole, fraction = divmod(fraction + 0.5, 1)
            day += int(whole) - 2400001
        return day, fraction * DAY_S
    match = _ISO.fullmatch(text.strip())
    if match is None:
        raise InputError(f"{text!r:.60} is not a date; write it as 2024-03-01T12:00:00")
    year, month, day, day_of_year, hour, minute = (int(part or 0) for part in match.groups()[:6])
    second, zone = float((match[7] or "0").replace(",", ".")), (match[8] or "Z").upper()
    mjd = calendar_day(year, 1, 1) + day_of_year - 1 if match[4] else calendar_day(year, month, day)
    in_year = calendar_day(year, 1, 1) <= mjd <= calendar_day(year, 12, 31)
    ahead = 0 if zone == "Z" else int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[-2:]))
    days, minutes = divmod(60 * hour + minute - ahead, _DAY_MINUTES)
    if not in_year or hour > 23 or minute > 59 or second >= 60 + (minutes == _DAY_MINUTES - 1):
        raise InputError(f"{text!r:.60} is not a time of day on a real date; correct it")
    return mjd + days, second + 60 * minutes


def parse_date(text: str, scale: str = "UTC") -> Date:
    """A date that may end in the name of its scale, as "2024-03-01T12:00:00 TDB"."""
    head, _, tail = text.strip().rpartition(" ")
    if head and tail[:1].isalpha() and tail.upper() != "Z":
        text, scale = head, tail
    origin, seconds = elapsed([day_and_second(text)], scale)
    return origin + float(seconds[0])


def elapsed(stamps: Iterable[tuple[float, float]], scale: str) -> tuple[Date, np.ndarray]:
    """Stamps of (day, second) as the earliest day's start, and the SI seconds since then."""
    days, seconds = np.array(list(stamps), float).reshape(-1, 2).T
    scale = checked_scale(scale)
    if scale == "GLONASST":
        carried, seconds = np.divmod(seconds - _MOSCOW_S, DAY_S)
        days, scale = days + carried, "UTC"
    low, high = (calendar_day(year, 1, 1) for year in _YEARS)
    mjd = days + seconds / DAY_S
    if not np.all((low <= mjd) & (mjd < high)):
        raise InputError(f"a date lies outside the years {_YEARS[0]} to {_YEARS[1]}; correct it")
    late = days[seconds >= DAY_S]
    if len(late) and (
        scale != "UTC"
        or np.any(np.diff(iers.tai_minus_utc(np.array([late, late + 1])), axis=0) < 0.05)
    ):
        raise InputError(f"there was no leap second of {scale} on that day; correct the time")
    first = int(days.min())
    behind = -_ahead_of_tai(np.r_[first, days + np.minimum(seconds / DAY_S, 1 - 1e-9)], scale)
    origin = Date(first, 0.0) + float(behind[0])
    return origin, (days - first) * DAY_S + seconds + (behind[1:] - behind[0])


def checked_stamp(stamp: tuple[int, float], scale: str) -> tuple[int, float]:
    """One stamp that `elapsed` will take, so that a reader can blame the row of one it will not."""
    day, second = stamp
    if second >= DAY_S or not calendar_day(_YEARS[0], 1, 2) < day < calendar_day(_YEARS[1], 1, 1):
        elapsed([stamp], scale)
    return stamp


def _ahead_of_tai(mjd: np.ndarray, scale: str) -> np.ndarray:
    """A scale minus TAI in seconds, at dates on that scale."""
    if scale == "UTC":
        return -iers.tai_minus_utc(mjd)
    if scale == "UT1":
        return iers.orientation(mjd)[2]
    if scale in _AHEAD_OF_TAI_S:
        return np.full(np.shape(mjd), _AHEAD_OF_TAI_S[scale])
    import erfa

    since_1977_s = (mjd - erfa.DJM77) * DAY_S - erfa.TTMTAI  # when TT, TCG and TCB agreed
    if scale == "TCG":
        return np.asarray(erfa.TTMTAI + erfa.ELG * since_1977_s)
    tdb = erfa.TTMTAI + erfa.dtdb(JD_MINUS_MJD, mjd, 0.0, 0.0, 0.0, 0.0)
    return np.asarray(tdb if scale == "TDB" else tdb + erfa.ELB * since_1977_s - erfa.TDB0)


def _ahead_at(tai_mjd: np.ndarray, scale: str) -> np.ndarray:
    """A scale minus TAI in seconds, at dates of TAI."""
    ahead = _ahead_of_tai(tai_mjd, scale)
    if scale in ("UTC", "UT1", "TCG", "TCB"):
        ahead = _ahead_of_tai(tai_mjd + ahead / DAY_S, scale)
    return ahead


def modified_julian(origin: Date, t_s: ArrayLike) -> np.ndarray:
    """Dates good to a minute, for looking up slow tables."""
    return np.asarray(origin.day + (origin.second + np.asarray(t_s, float)) / DAY_S)


def julian_dates(origin: Date, t_s: ArrayLike, scale: str) -> JulianDates:
    """Two-part Julian dates, as ERFA takes them. Those of UTC do not count leap seconds."""
    ahead = _ahead_at(modified_julian(origin, t_s), scale)
    return origin.day + JD_MINUS_MJD, (origin.second + np.asarray(t_s) + ahead) / DAY_S


def format_dates(origin: Date, t_s: ArrayLike, scale: str = "UTC", digits: int = 3) -> list[str]:
    """ISO dates, in which a leap second is the sixty-first of its minute."""
    t_s = np.atleast_1d(np.asarray(t_s, float))
    mjd = modified_julian(origin, t_s)
    days, seconds = np.divmod(origin.second + t_s, DAY_S)
    days += origin.day
    length = np.full(len(t_s), DAY_S)
    scale = checked_scale(scale)
    if scale in ("UTC", "GLONASST"):
        # The day of UTC begins after that of TAI; but before it, where Delta T was under 32 s.
        earlier = np.round(seconds - iers.tai_minus_utc(days), digits) < 0
        later = np.round(seconds - DAY_S - iers.tai_minus_utc(days + 1), digits) >= 0
        days, seconds = days - earlier + later, seconds + DAY_S * earlier - DAY_S * later
        # Before 1972 the offset drifts within a day.
        share = np.clip((seconds - iers.tai_minus_utc(days)) / DAY_S, 0, 1 - 1e-9)
        seconds = np.round(seconds - iers.tai_minus_utc(days + share), digits)
        length += np.round(iers.tai_minus_utc(days + 1) - iers.tai_minus_utc(days + 1 - 1e-9), 3)
    else:
        seconds = np.round(seconds + _ahead_at(mjd, scale), digits)
    carried = np.where(seconds >= length, 1, np.where(seconds < 0, -1, 0))
    texts = []
    for day, second in zip(days + carried, seconds - carried * length, strict=True):
        minutes = min(int(second // 60), 1439)
        rest = f"{abs(second - 60 * minutes):0{digits + 2 + bool(digits)}.{digits}f}"
        next_day, minutes = divmod(minutes + (scale == "GLONASST") * _MOSCOW_S // 60, 1440)
        date = datetime.date.fromordinal(int(day) + next_day + _ORDINAL_OF_MJD_ZERO)
        texts.append(f"{date}T{minutes // 60:02}:{minutes % 60:02}:{rest}")
    return texts
