"""Air density by NRLMSISE-00, with the recorded and forecast solar and geomagnetic activity."""

from functools import cache

import numpy as np

from bayesorb.reference.package_data import data_file
from bayesorb.reference.time_scales import calendar_day

_QUIET = (140.0, 140.0, 12.0)  # F10.7, its 81-day mean, and Ap, about the mean of a cycle


@cache
def _activity() -> np.ndarray:
    """Rows of MJD, F10.7, its centred mean and Ap (NaN where not forecast), from CelesTrak."""
    text = data_file("astrojax", "data/space_weather/sw19571001.txt").read_text()
    return np.array(
        [
            (calendar_day(*map(int, row[:10].split())), row[112:118], row[118:124])
            + (row[78:82].strip() or "nan",)
            for row in text.splitlines()
            if row[:4].isdigit()
        ]
    ).astype(float)


def activity(mjd: np.ndarray) -> list[np.ndarray]:
    """The day before's F10.7, its 81-day mean and the day's Ap, each interpolated between noons."""
    days, *columns = _activity().T
    return [
        np.interp(mjd - 0.5 - lag, days, np.nan_to_num(column, nan=quiet), quiet, quiet)
        for column, quiet, lag in zip(columns, _QUIET, (1, 0, 0), strict=True)
    ]


def assumptions(first_mjd: float, last_mjd: float) -> list[str]:
    days = _activity()[np.isfinite(_activity()[:, 3]), 0]
    if days[0] <= first_mjd and last_mjd <= days[-1]:
        return []
    return [
        "The dates lie outside the installed record of space weather, so drag uses a long-range "
        f"forecast or F10.7 = {_QUIET[0]:g}, and Ap = {_QUIET[2]:g}. An estimated `cd` takes up "
        "the difference. `pip install -U astrojax` brings a newer record."
    ]


def density(
    mjd: np.ndarray, latitude: np.ndarray, longitude: np.ndarray, height_m: np.ndarray
) -> np.ndarray:
    """In kg/m³, at equally long arrays of dates and geodetic places."""
    import pymsis

    dates = np.datetime64("1858-11-17") + np.round(mjd * 86400).astype("timedelta64[s]")
    flux, mean, ap = activity(mjd)
    place = np.degrees(longitude), np.degrees(latitude), height_m / 1e3
    found = pymsis.calculate(dates, *place, flux, mean, np.tile(ap, (7, 1)).T, version=0)
    return np.asarray(found[:, 0], float)
