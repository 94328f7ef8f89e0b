"""An orbit as one line of the Minor Planet Center's MPCORB.DAT, or of its file of comets."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from bayesorb.formats.astrometry.designations import DIGITS, pack
from bayesorb.reference.time_scales import Date, format_dates

_GAUSS_DEG_D = 0.9856076686  # the mean motion at 1 au
_WIDEST_AU = 1000.0  # that the columns hold
_COMET = re.compile(r"(\d*)([PCDXAI])(?:/(.+)|-([A-Z]{1,2}))?")
_NAME_COLUMNS = 7


class Arc(NamedTuple):
    """What the orbit rests on."""

    rows: int
    first: Date
    last: Date
    rms_arcsec: float


def orbit_line(
    name: str, epoch: Date, elements: Mapping[str, float], magnitude: float | None, arc: Arc
) -> str:
    """`epoch` is a midnight. Elements are in au and degrees, and `perihelion_s` counts from it."""
    day = format_dates(epoch + 60.0, 0.0, "TT")[0][:10]
    h_and_g = f"{'':11}" if magnitude is None else f"{magnitude:5.2f}  0.15"
    if _COMET.fullmatch(name) or not 0 < elements["sma"] < _WIDEST_AU:
        return _comet_line(name, epoch, day, elements, magnitude)
    year, month, date = map(int, day.split("-"))
    angles = "  ".join(f"{elements[k] % 360:9.5f}" for k in ("mean_anomaly", "argp", "raan", "inc"))
    first, last = (format_dates(end, 0.0)[0] for end in (arc.first, arc.last))
    days = round((arc.last - arc.first) / 86400)
    span = f"{days:4} days" if days < 365 else f"{first[:4]}-{last[:4]}"
    return (
        f"{_packed(name)} {h_and_g} "
        f"{DIGITS[year // 100]}{year % 100:02}{DIGITS[month]}{DIGITS[date]} "
        f"{angles}  {elements['ecc']:9.7f} {_GAUSS_DEG_D / elements['sma'] ** 1.5:11.8f} "
        f"{elements['sma']:11.7f}    {'':9} {min(arc.rows, 99999):5} {'':3} {span} "
        f"{min(arc.rms_arcsec, 9.99):4.2f} {'':7} {'bayesorb':10} 0000 "
        f"{f'({name})' if name.isdigit() else name:28.28}{last[:10].replace('-', '')}"
    )


def _packed(name: str) -> str:
    """Blank if the name does not fit, since a part of it may be another object's."""
    packed = pack(name)
    return (packed if len(packed) <= _NAME_COLUMNS else "").ljust(_NAME_COLUMNS)


def _comet_line(
    name: str, epoch: Date, day: str, elements: Mapping[str, float], magnitude: float | None
) -> str:
    match = _COMET.fullmatch(name)
    number, kind, provisional, fragment = match.groups("") if match else ("", "A", name, "")
    packed = fragment.lower().rjust(_NAME_COLUMNS) if fragment else _packed(provisional)
    when = format_dates(epoch, elements["perihelion_s"], "TT")[0]
    hour, minute, second = map(float, when[11:].split(":"))
    date = int(when[8:10]) + (hour + minute / 60 + second / 3600) / 24
    angles = "  ".join(f"{elements[key] % 360:8.4f}" for key in ("argp", "raan", "inc"))
    return (
        f"{number.zfill(4) if number else '':4}{kind}{packed}  "
        f"{when[:4]} {when[5:7]} "
        f"{date:7.4f} {elements['periapsis']:9.6f}  {elements['ecc']:8.6f}  {angles}  "
        f"{day.replace('-', '')}  "
        f"{'' if magnitude is None else f'{magnitude:4.1f}':4} {'':4}  {name}"
    )
