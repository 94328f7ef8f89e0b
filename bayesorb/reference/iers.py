"""Leap seconds and Earth orientation, from the IERS tables that astropy-iers-data installs."""

import datetime
import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from bayesorb.reference.constants import ARCSEC
from bayesorb.reference.delta_t import FIRST_UTC_DAY, delta_t_s
from bayesorb.reference.package_data import data_file

_MJD_ZERO = datetime.date(1858, 11, 17)
TT_MINUS_TAI_S = 32.184
_LAG_DAYS = 1  # the IERS publishes each midnight's rapid values within a day
_RATE_MEMORY_DAYS = 30.0  # over which a persisting rate dies away: it turns with the seasons
# The error of persistence is measured over so many past days: few beside the 18.6 years in which
# the fortnightly tide, its main cause in UT1, grows and shrinks.
_PAST_DAYS = 1461
_LEADS_DAYS = np.array([0, 1, 2, 3, 5, 10, 20, 50, 100, 200, 400, 1000, 2000])
# Beyond the tables: the pole's usual distance from the reference pole, and UT1 - UTC within 0.9 s.
_UNTABULATED_SDS = np.array([[0.15 * ARCSEC], [0.4 * ARCSEC], [0.5]])


class _Table(NamedTuple):
    days: np.ndarray
    values: np.ndarray  # x and y in radians, and UT1 - TAI in seconds; (3, days)
    measured: int  # the last day that is not a forecast
    forecast_sds: np.ndarray  # as the IERS states them, from that day on


def _rows(name: str) -> list[bytes]:
    lines = data_file("astropy_iers_data", f"data/{name}").read_bytes().splitlines()
    return [line for line in lines if line.strip() and not line.startswith(b"#")]


@cache
def _leaps() -> np.ndarray:
    return np.array([line.split() for line in _rows("Leap_Second.dat")], float)[:, [0, 4]].T


def tai_minus_utc(mjd: np.ndarray) -> np.ndarray:
    """In seconds, at modified Julian dates of UTC. Before 1960 UT1 stands for UTC."""
    mjd = np.asarray(mjd, float)
    days, offsets = _leaps()
    result = np.array(offsets[np.maximum(np.searchsorted(days, mjd, side="right") - 1, 0)])
    if (early := mjd < FIRST_UTC_DAY).any():
        result[early] = delta_t_s(mjd[early]) - TT_MINUS_TAI_S
    drifting = (mjd >= FIRST_UTC_DAY) & (mjd < days[0])
    if drifting.any():
        import erfa

        result[drifting] = erfa.dat(*erfa.jd2cal(erfa.DJM0, mjd[drifting]))
    return result


@cache
def _orientation() -> _Table:
    final = [(r[16:26], r[26:38], r[38:50], r[50:62]) for r in _rows("eopc04.1962-now")]
    last = measured = float(final[-1][0])
    sds = [(0.0, 0.0, 0.0)]
    for row in _rows("finals2000A.all")[-800:]:
        if row[58:68].strip() and float(row[7:15]) > last:
            final.append((row[7:15], row[18:27], row[37:46], row[58:68]))
            if row[57:58] == b"I":
                measured = float(row[7:15])
            else:
                sds.append(
                    (float(row[27:36]) * ARCSEC, float(row[46:55]) * ARCSEC, float(row[68:78]))
                )
    days, x, y, ut1 = np.array(final).astype(float).T
    values = np.array([x * ARCSEC, y * ARCSEC, ut1 - tai_minus_utc(days)])
    return _Table(days, values, int(measured), np.transpose(sds))


def orientation(mjd: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pole's x and y in radians, and UT1 - TAI in seconds, interpolated linearly.

    Outside the tables the pole is the reference pole and UT1 is UTC.
    """
    days, table, *_ = _orientation()
    inside = (days[0] <= mjd) & (mjd <= days[-1])
    x, y, ut1 = (np.interp(mjd, days, column) for column in table)
    return x * inside, y * inside, np.where(inside, ut1, -tai_minus_utc(mjd))


def curvature(mjd: np.ndarray) -> np.ndarray:
    """What a cubic through the four nearest days adds to each of `orientation`'s, (3, n)."""
    return _curvature(*_orientation()[:2], mjd)


def _curvature(days: np.ndarray, table: np.ndarray, mjd: np.ndarray) -> np.ndarray:
    row = np.clip(np.searchsorted(days, mjd, "right") - 1, 1, len(days) - 3)
    share = np.clip(mjd - days[row], 0, 1)
    before, after = (table[:, r - 1] - 2 * table[:, r] + table[:, r + 1] for r in (row, row + 1))
    return np.asarray(share * (share - 1) * ((2 - share) * before + (1 + share) * after) / 6)


def last_known(as_of_mjd: float = math.inf) -> int:
    """The last day whose orientation had been measured by a date, and that the tables have."""
    return math.floor(min(as_of_mjd - _LAG_DAYS, _orientation().measured))


def _persists(as_of_mjd: float) -> bool:
    """The tables have only the latest forecast, so persistence stands for any earlier one."""
    table = _orientation()
    return bool(table.days[0] < last_known(as_of_mjd) < table.measured)


def _persisted(values: np.ndarray, rows: np.ndarray, leads_days: np.ndarray) -> np.ndarray:
    """The forecast from `rows`, in which the last day's rate goes on and dies away."""
    reach = -_RATE_MEMORY_DAYS * np.expm1(-leads_days / _RATE_MEMORY_DAYS)
    return np.asarray(values[:, rows] + reach * (values[:, rows] - values[:, rows - 1]))


def without_hindsight(mjd: np.ndarray, as_of_mjd: float) -> np.ndarray:
    """What turns `orientation` with its `curvature` into that known on a date, (3, n)."""
    if not _persists(as_of_mjd):
        return np.zeros((3, *np.shape(mjd)))
    (days, values, *_), last = _orientation(), last_known(as_of_mjd)
    row = np.searchsorted(days, [last])
    known = np.hstack([values[:, : row[0]], _persisted(values, row, days[row[0] :] - last)])
    forecast = [np.interp(mjd, days, column) for column in known] + _curvature(days, known, mjd)
    return np.where(mjd > days[0], forecast - orientation(mjd) - curvature(mjd), 0.0)


@lru_cache(8)
def _persistence_sds(last: int) -> np.ndarray:
    """At `_LEADS_DAYS`: the RMS error of `_persisted` in the years up to a day, (3, leads)."""
    days, values, *_ = _orientation()
    end = max(int(np.searchsorted(days, last)), _PAST_DAYS + _LEADS_DAYS[-1] + 1)
    rows = np.arange(end - _PAST_DAYS, end)[:, None] - _LEADS_DAYS
    errors = values[:, rows + _LEADS_DAYS] - _persisted(values, rows, _LEADS_DAYS)
    return np.asarray(np.sqrt(np.mean(errors**2, axis=1)))


def forecast_sds(mjd: np.ndarray, as_of_mjd: float = math.inf) -> np.ndarray:
    """Of the pole's x and y in radians and of UT1 in seconds, (3, n); 0 where they are measured."""
    table = _orientation()
    if _persists(as_of_mjd):
        last = last_known(as_of_mjd)
        return np.array([np.interp(mjd - last, _LEADS_DAYS, sds) for sds in _persistence_sds(last)])
    days = table.measured + np.arange(table.forecast_sds.shape[1])
    stated = [np.interp(mjd, days, sds) for sds in table.forecast_sds]
    return np.where(mjd > table.days[-1], _UNTABULATED_SDS, stated)


def assumptions(first_mjd: float, last_mjd: float, as_of_mjd: float = math.inf) -> list[str]:
    """What has to be assumed of the Earth's orientation between two dates, in words."""
    days, measured = (
        _orientation().days,
        last_known(as_of_mjd if _persists(as_of_mjd) else math.inf),
    )
    first, last, forecast = (
        _MJD_ZERO + datetime.timedelta(int(day)) for day in (days[0], days[-1], measured)
    )
    cure = "`pip install -U astropy-iers-data` brings newer tables."
    found = []
    if first_mjd < FIRST_UTC_DAY:
        found.append(
            "Dates before 1960 are taken as UT1, with TT - UT1 from the historical record of "
            "Delta T, which is uncertain by about 1 s in 1900 and 20 s in the 1600s. There is no "
            "polar motion, which can misplace a ground station by 15 m."
        )
    elif first_mjd < days[0]:
        found.append(
            f"Before {first}, where the IERS tables begin, UT1 is taken as UTC with no polar "
            "motion, which can misplace a ground station by 60 m."
        )
    sd_ms = 1e3 * forecast_sds(np.array([last_mjd]), as_of_mjd)[2].item()
    size = f"with an sd in UT1 of up to {float(f'{sd_ms:.2g}'):g} ms (1 ms is 0.5 m at the equator)"
    if last_mjd > measured and _persists(as_of_mjd):
        found.append(
            f"After {forecast} the Earth's orientation is forecast by persistence, {size}."
        )
    elif last_mjd > days[-1]:
        found.append(
            f"The IERS tables cover {first} to {last}. After them UT1 is taken as UTC, with no "
            "polar motion and no further leap second, which can misplace a ground station by "
            f"420 m or more. {cure}"
        )
    elif last_mjd > measured:
        found.append(
            f"After {forecast} the Earth's orientation is the IERS's forecast, {size}. {cure}"
        )
    return found
