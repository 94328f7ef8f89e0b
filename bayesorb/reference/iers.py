"""Leap seconds and Earth orientation, from the IERS tables that astropy-iers-data installs."""

import datetime
from functools import cache

import numpy as np

from bayesorb.reference.constants import ARCSEC
from bayesorb.reference.delta_t import FIRST_UTC_DAY, delta_t_s
from bayesorb.reference.package_data import data_file

_MJD_ZERO = datetime.date(1858, 11, 17)
TT_MINUS_TAI_S = 32.184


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
def _orientation() -> tuple[np.ndarray, np.ndarray, int]:
    """Days, their x, y (rad) and UT1 - TAI (s), and the last day that is not a forecast."""
    final = [(r[16:26], r[26:38], r[38:50], r[50:62]) for r in _rows("eopc04.1962-now")]
    last = measured = float(final[-1][0])
    for row in _rows("finals2000A.all")[-800:]:
        if row[58:68].strip() and float(row[7:15]) > last:
            final.append((row[7:15], row[18:27], row[37:46], row[58:68]))
            measured = float(row[7:15]) if row[57:58] == b"I" else measured
    days, x, y, ut1 = np.array(final).astype(float).T
    return days, np.array([x * ARCSEC, y * ARCSEC, ut1 - tai_minus_utc(days)]), int(measured)


def orientation(mjd: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pole's x and y in radians, and UT1 - TAI in seconds, interpolated linearly.

    Outside the tables the pole is the reference pole and UT1 is UTC.
    """
    days, table, _ = _orientation()
    inside = (days[0] <= mjd) & (mjd <= days[-1])
    x, y, ut1 = (np.interp(mjd, days, column) for column in table)
    return x * inside, y * inside, np.where(inside, ut1, -tai_minus_utc(mjd))


def curvature(mjd: np.ndarray) -> np.ndarray:
    """What a cubic through the four nearest days adds to each of `orientation`'s, (3, n)."""
    days, table, _ = _orientation()
    row = np.clip(np.searchsorted(days, mjd, "right") - 1, 1, len(days) - 3)
    share = np.clip(mjd - days[row], 0, 1)
    before, after = (table[:, r - 1] - 2 * table[:, r] + table[:, r + 1] for r in (row, row + 1))
    return np.asarray(share * (share - 1) * ((2 - share) * before + (1 + share) * after) / 6)


def assumptions(first_mjd: float, last_mjd: float) -> list[str]:
    """What has to be assumed of the Earth's orientation between two dates, in words."""
    days, _, measured = _orientation()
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
    if last_mjd > days[-1]:
        found.append(
            f"The IERS tables cover {first} to {last}. After them UT1 is taken as UTC, with no "
            "polar motion and no further leap second, which can misplace a ground station by "
            f"420 m or more. {cure}"
        )
    elif last_mjd > measured:
        found.append(f"After {forecast} the Earth's orientation is the IERS's forecast. {cure}")
    return found
