"""STK's ephemeris files (.e)."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.exports.states import States, check_any, turned
from bayesorb.formats.exports.stk_terms import FRAMES, TimeFormat, from_angles, length_m
from bayesorb.formats.reading_log import caution, skippable_row, understood
from bayesorb.formats.text.decoding import at_line, number, whole
from bayesorb.problem.parts.ephemeris import Centre
from bayesorb.reference.constants import DAY_S
from bayesorb.reference.frames import from_gcrf
from bayesorb.reference.time_scales import Date, elapsed, julian_dates

_BEGIN = re.compile(r"^[ \t]*BEGIN[ \t]+Ephemeris[ \t]*$", re.I | re.M)
_VERSION = re.compile(r"^[ \t]*stk\.v\.\d", re.I | re.M)
_DATA = re.compile(r"ephemeris(?P<form>\w*?)timepos(?P<rates>vel(acc)?)?")
# The forms of position, in words. Early versions of STK name the frame in the keyword.
_FORMS = {
    **dict.fromkeys(("", "eci", "ecf"), "x y z"),
    "lla": "latitude, longitude and height",
    "llr": "geocentric latitude, longitude and radius",
}
_OTHER_DATA = ("covariancetimepos", "stateerrortransition")
_CENTRES: dict[str, Centre] = {"earth": "earth", "moon": "moon", "luna": "moon", "sun": "sun"}
_MAX_DEGREE = 17


@dataclass
class _Sections:
    keywords: dict[str, str] = field(default_factory=dict)  # by their names in lower case
    boundaries: list[str] = field(default_factory=list)
    data_keyword: str = ""
    rows: list[tuple[int, str]] = field(default_factory=list)
    ended: bool = False


def is_stk_ephemeris(head: str) -> bool:
    return bool(_VERSION.search(head) and _BEGIN.search(head))


def read_stk_ephemeris(path: Path, text: str) -> States:
    with at_line(path):
        found = _sections(text)
        keywords, (form, count) = found.keywords, _layout(found.data_keyword)
        time = TimeFormat(keywords.get("timeformat", "EpSec"))
        unit = keywords.get("distanceunit", "Meters")
        size_m, centre = length_m(unit), _centre(keywords, form)
    lines, stamps, values = [], [], []
    for line, row in found.rows:
        with skippable_row(path, line):
            when, *cells = row.rsplit(maxsplit=count)
            if len(cells) != count or (not time.scale and len(when.split()) > 1):
                raise InputError(f"give a time and {count} numbers; correct or remove the row")
            stamp, numbers = time.stamp(when), [number(cell) for cell in cells]
            lines.append(line)
            stamps.append(stamp)
            values.append(numbers[:6])
    with at_line(path):
        check_any(values)
        rows = np.array(values)
        if form in ("lla", "llr"):
            rows[:, 2::3] *= size_m
            rows = from_angles(rows, geodetic=form == "lla")
        else:
            rows *= size_m
        system = "J2000" if form == "eci" else keywords.get("coordinatesystem", "Fixed")
        system = "Fixed" if form in ("lla", "ecf") else system
        frame, rows = _in_frame(rows, system, centre, keywords)
        origin, t_s = _times(time, stamps + list(map(time.stamp, found.boundaries)), keywords)
        interpolation = _interpolation(keywords, rows.shape[1])
        _check_complete(path, found)
    defaults = {
        key: "" if key in keywords else " (STK's default)"
        for key in ("distanceunit", "coordinatesystem")
    }
    understood(
        path,
        "STK ephemeris",
        columns={
            "time": time.name,
            "position": f"{_FORMS[form]}, {unit}{defaults['distanceunit']}",
        },
        time_scale=time.scale or ("UTC" if origin else None),
        frame=f"{system}{defaults['coordinatesystem'] * (not form)}, about the {centre.title()}",
    )
    times, boundaries = t_s[: len(rows)], t_s[len(rows) :].tolist()
    return States(None, lines, origin, times, rows, frame, centre, boundaries, interpolation)


def _sections(text: str) -> _Sections:
    found, section = _Sections(), "outside"
    for place, line in enumerate(text.split("\n"), 1):
        words = line.split("#")[0].replace('"', " ").split()
        key, rest = "".join(words[:1]).lower(), " ".join(words[1:])
        if key == "begin":
            section = rest.lower()
        elif key == "end" and rest.lower() == "ephemeris":
            section, found.ended = "outside", True
        elif key == "end":
            section = "ephemeris"
        elif not words or section == "outside":
            continue
        elif key.startswith("ephemeris") and "time" in key:
            if found.data_keyword:
                raise InputError(f"line {place} begins a second ephemeris; split the file there")
            section, found.data_keyword = "data", words[0]
        elif key.startswith(_OTHER_DATA) and not rest:
            section = key
        elif section == "data" and not re.match("covariance|numberofcovariance", key):
            found.rows.append((place, " ".join(words)))
        elif section == "segmentboundarytimes":
            found.boundaries.append(" ".join(words))
        elif section == "ephemeris":
            found.keywords[key] = rest
    return found


def _layout(keyword: str) -> tuple[str, int]:
    """The form of position, and how many numbers follow each time."""
    found = _DATA.fullmatch(keyword.lower())
    if found is None or found["form"] not in _FORMS:
        what = f"{keyword!r:.40} is not supported" if keyword else "there are no states"
        raise InputError(f"{what}; export the ephemeris from STK as EphemerisTimePosVel")
    return found["form"], 3 + len(found["rates"] or "")


def _centre(keywords: dict[str, str], form: str) -> Centre:
    body = keywords.get("centralbody", "Earth")
    if body.lower() not in _CENTRES or (form == "lla" and body.lower() != "earth"):
        raise InputError(
            f"this is about {body!r:.40}; export Cartesian states about the Earth, Moon or Sun"
        )
    return _CENTRES[body.lower()]


def _in_frame(
    rows: np.ndarray, system: str, centre: Centre, keywords: dict[str, str]
) -> tuple[str, np.ndarray]:
    name = system.lower()
    if name in ("j2000", "icrf") or (centre == "earth" and name in FRAMES):
        return FRAMES[name], rows
    if (name, centre) == ("fixed", "moon"):  # STK's is the mean-Earth frame, as ours is
        return "MOON", rows
    of_date = name.replace("ofepoch", "ofdate")
    if centre != "earth" or of_date not in FRAMES:
        raise InputError(
            f"the CoordinateSystem {system!r:.40} is not supported about the {centre.title()}; "
            "export in ICRF or J2000"
        )
    if "coordinatesystemepoch" not in keywords:
        raise InputError(f"{system} needs its date; add CoordinateSystemEpoch")
    epoch = _date(keywords["coordinatesystemepoch"])
    return "GCRF", turned(rows, from_gcrf(FRAMES[of_date], epoch, np.zeros(1))[0].T)


def _date(text: str) -> Date:
    utc = TimeFormat("UTCG")
    origin, seconds = elapsed([utc.stamp(re.sub(r": ", ":0", text.removesuffix("UTCG")))], "UTC")
    return origin + float(seconds[0])


def _times(
    time: TimeFormat, stamps: list[tuple[int, float]], keywords: dict[str, str]
) -> tuple[Date | None, np.ndarray]:
    origin, t_s = time.times(stamps)
    if origin is not None or "scenarioepoch" not in keywords:
        return origin, t_s
    epoch, scale = _date(keywords["scenarioepoch"]), keywords.get("timescale", "TAI").upper()
    if scale == "TAI":
        return epoch, t_s
    if scale != "TDB":
        raise InputError(f"the TimeScale {scale!r:.40} is neither TAI nor TDB; correct it")
    start_s = julian_dates(epoch, np.zeros(1), "TDB")[1][0] * DAY_S
    days, seconds = np.divmod(start_s + t_s, DAY_S)
    return elapsed(zip(epoch.day + days, seconds, strict=True), "TDB")


def _interpolation(keywords: dict[str, str], width: int) -> dict[str, object]:
    """STK counts one less than the rows that it interpolates among. Other methods become ours."""
    method = keywords.get("interpolationmethod", "Lagrange").lower()
    less_one = whole(
        keywords.get("interpolationsamplesm1", keywords.get("interpolationorder", "5"))
    )
    if method == "hermite" and width == 6:
        return {"method": method, "degree": min(2 * less_one + 1, _MAX_DEGREE)}
    return {"degree": min(less_one, _MAX_DEGREE)} if method == "lagrange" else {}


def _check_complete(path: Path, found: _Sections) -> None:
    stated = whole(found.keywords.get("numberofephemerispoints") or str(len(found.rows)))
    if stated != len(found.rows):
        caution(path, f"it has {len(found.rows)} states, but NumberOfEphemerisPoints is {stated}")
    elif not found.ended:
        caution(path, "it has no END Ephemeris, and may be cut short; check its last row")
