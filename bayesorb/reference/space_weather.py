"""CelesTrak's record of solar and geomagnetic activity, and what was known of it when."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from bayesorb.errors import InputError
from bayesorb.reference.package_data import copies
from bayesorb.reference.time_scales import calendar_day

INTERVALS = 8  # of the ap index, in a day
QUIET_FLUX, QUIET_AP = 140.0, 12.0  # about the means of a solar cycle
# Above this F10.7 a reading was taken in a radio burst, which does not heat the air; as in pymsis.
_MOST_FLUX = 400.0
_MOST_AP = 400.0  # where its scale ends
_MEAN_DAYS = 81
_FLUX_READ = 20 / 24  # the day's F10.7 is read at Penticton's noon, 20:00 UTC
# Persistence relaxes to the recent level: an active region is in view for some ten days, and a
# storm is mostly over in one.
_FLUX_MEMORY_DAYS, _AP_MEMORY_DAYS = 10.0, 0.5
_PERSISTENCE_DAYS = 365  # after which the phase of the solar cycle is another
_MJD_ZERO = np.datetime64("1858-11-17")
# Of the text layout: the observed F10.7 and its centred mean, the daily Ap, and the eight ap.
_COLUMNS = ((112, 118), (118, 124), (78, 82), *((46 + 4 * n, 50 + 4 * n) for n in range(INTERVALS)))


class Row(NamedTuple):
    line: int
    date: Sequence[str]  # the year, the month and the day
    cells: Sequence[str]  # as `_COLUMNS`
    observed: bool


@dataclass(frozen=True, eq=False, repr=False)
class SpaceWeather:
    """A row for each day, or for each month of a long-range forecast. NaN is a missing index."""

    days: np.ndarray  # MJD
    flux: np.ndarray  # F10.7 as observed, not adjusted to 1 au
    mean_flux: np.ndarray  # over 81 days, centred
    daily_ap: np.ndarray
    ap: np.ndarray  # (days, INTERVALS)
    flux_until: float  # the MJD at which the measured values end, and forecasts follow
    ap_until: float
    persists: bool = False  # whether those forecasts are by persistence

    def __repr__(self) -> str:
        return f"<space weather from {day_text(self.days[0])}, measured to {self.last_measured}>"

    @property
    def last_measured(self) -> str:
        return day_text(self.flux_until - 1)

    @cached_property
    def daily_until(self) -> float:
        """The MJD from which there is no Ap."""
        return float(np.max(self.days[np.isfinite(self.daily_ap)] + 1, initial=self.ap_until))

    @cached_property
    def bursts(self) -> np.ndarray:
        """The days whose F10.7 is no measure of the Sun's heating."""
        return np.asarray(self.days[np.isnan(self.flux)])

    @cached_property
    def filled(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`flux`, `mean_flux` and `daily_ap`, with none missing."""
        mean = np.nan_to_num(self.mean_flux, nan=QUIET_FLUX)
        flux = np.where(np.isnan(self.flux), mean, self.flux)
        return flux, mean, np.nan_to_num(self.daily_ap, nan=QUIET_AP)

    @cached_property
    def _ap_integral(self) -> tuple[np.ndarray, np.ndarray]:
        """Dates, and the integral up to each of the ap above `QUIET_AP`."""
        excess = np.where(np.isnan(self.ap), self.filled[2][:, None], self.ap) - QUIET_AP
        ends = np.ravel(self.days[:, None] + np.arange(1, INTERVALS + 1) / INTERVALS)
        return np.r_[self.days[0], ends], np.r_[0.0, np.cumsum(excess) / INTERVALS]

    def mean_ap(self, mjd: np.ndarray, over_days: float) -> np.ndarray:
        """Of the 3-hour values, over a span that is centred on each date."""
        before, after = (np.interp(mjd + x * over_days, *self._ap_integral) for x in (-0.5, 0.5))
        return np.asarray(np.maximum(QUIET_AP + (after - before) / over_days, 0.0))

    def since(self, mjd: float) -> "SpaceWeather":
        """Without the rows before a date, but for the measured ones that persistence needs."""
        kept = self.days >= min(mjd, self.flux_until - _MEAN_DAYS)
        columns = self.days, self.flux, self.mean_flux, self.daily_ap, self.ap
        days, flux, mean, daily_ap, ap = (column[kept] for column in columns)
        return replace(self, days=days, flux=flux, mean_flux=mean, daily_ap=daily_ap, ap=ap)


def day_text(mjd: float) -> str:
    return str(_MJD_ZERO + np.timedelta64(int(mjd), "D"))


@cache
def installed() -> SpaceWeather:
    """The longer record, if astrojax is installed beside our copy of its table."""
    tables = [path.read_text() for path in copies("astrojax", "data/space_weather/sw19571001.txt")]
    longest = max(tables, key=lambda text: text.partition("END OBSERVED")[0].count("\n"))
    return from_rows(text_rows(longest.splitlines()))


def text_rows(lines: Sequence[str]) -> list[Row]:
    """Of CelesTrak's layout with fixed columns."""
    rows, observed = [], True
    for number, line in enumerate(lines, 1):
        if line[:4].isdigit():
            rows.append(Row(number, line[:10].split(), [line[a:b] for a, b in _COLUMNS], observed))
        elif line.startswith("END OBSERVED"):
            observed = False
    return rows


def from_rows(rows: Sequence[Row]) -> SpaceWeather:
    """An index that is impossible is taken as missing."""
    table = np.array([_numbers(row) for row in rows]).reshape(len(rows), 1 + len(_COLUMNS))
    days, fluxes, aps = table[:, 0], table[:, 1:3], table[:, 3:]
    fluxes[(fluxes <= 0) | (fluxes > _MOST_FLUX)] = np.nan
    aps[(aps < 0) | (aps > _MOST_AP)] = np.nan
    observed = next((n for n, row in enumerate(rows) if not row.observed), len(rows))
    if not observed:
        raise InputError("it has no observed day; give the whole of CelesTrak's file")
    steps, daily = np.diff(days), np.isfinite(aps[1:, 0]) | (np.arange(1, len(days)) < observed)
    if len(broken := np.flatnonzero((steps < 1) | (daily & (steps > 1)))):
        before, row = days[broken[0]], rows[broken[0] + 1]
        raise InputError(
            f"line {row.line}: {day_text(days[broken[0] + 1])} follows {day_text(before)}; give "
            "one row for each day, in order"
        )
    until = float(days[observed - 1] + 1)
    return SpaceWeather(days, fluxes[:, 0], fluxes[:, 1], aps[:, 0], aps[:, 1:], until, until)


def _numbers(row: Row) -> list[float]:
    try:
        year, month, day = map(int, row.date)
        indices = [float(cell.strip() or "nan") for cell in row.cells]
        return [calendar_day(year, month, day), *indices]
    except (ValueError, InputError):
        raise InputError(
            f"line {row.line}: its date or an index cannot be read; correct it, or fetch the file "
            "again"
        ) from None


@lru_cache(8)
def known(record: SpaceWeather, mjd: float = math.inf) -> SpaceWeather:
    """What was known on a date. Persistence stands in where the record has no forecast of then."""
    if mjd >= record.flux_until and record.days[-1] >= record.flux_until:
        return record
    flux_until = min(np.floor(mjd - _FLUX_READ) + 1, record.flux_until)
    ap_until = min(np.floor(mjd * INTERVALS) / INTERVALS, record.ap_until)
    if flux_until <= record.days[0]:
        raise InputError(
            f"as_of: the record of space weather begins on {day_text(record.days[0])}, so nothing "
            "of it was known then; give a later date, or a longer `space_weather` file"
        )
    days = np.arange(record.days[0], flux_until + _PERSISTENCE_DAYS)

    measured = record.flux[record.days < flux_until]
    recent = _present(measured[-_MEAN_DAYS:], QUIET_FLUX)
    flux = _persisting(measured, recent[-1], recent.mean(), _FLUX_MEMORY_DAYS, len(days))
    half = _MEAN_DAYS // 2
    whole = np.pad(np.nan_to_num(flux, nan=recent.mean()), half, constant_values=recent.mean())
    mean = np.convolve(whole, np.ones(_MEAN_DAYS) / _MEAN_DAYS, "valid")
    settled = max(len(measured) - half, 0)  # the days whose means need no later one
    mean[:settled] = record.mean_flux[:settled]

    measured = record.ap.ravel()[: round((ap_until - days[0]) * INTERVALS)]
    recent = _present(measured[-_MEAN_DAYS * INTERVALS :], QUIET_AP)
    memory, count = _AP_MEMORY_DAYS * INTERVALS, len(days) * INTERVALS
    # The median, since a few storms make most of the mean.
    ap = _persisting(measured, recent[-1], float(np.median(recent)), memory, count)
    ap, whole_days = ap.reshape(-1, INTERVALS), len(measured) // INTERVALS
    daily_ap = np.r_[record.daily_ap[:whole_days], ap[whole_days:].mean(axis=1)]
    return SpaceWeather(days, flux, mean, daily_ap, ap, float(flux_until), float(ap_until), True)


def _present(values: np.ndarray, usual: float) -> np.ndarray:
    return values[np.isfinite(values)] if np.isfinite(values).any() else np.array([usual])


def _persisting(
    measured: np.ndarray, last: float, level: float, memory: float, count: int
) -> np.ndarray:
    """`measured`, continued to `count` values that relax from `last` to `level`."""
    steps = np.arange(1, count - len(measured) + 1)
    return np.asarray(np.r_[measured, level + (last - level) * np.exp(-steps / memory)])
