"""Air density by NRLMSISE-00, under a record of space weather."""

import numpy as np

from bayesorb.errors import InputError
from bayesorb.reference.space_weather import INTERVALS, QUIET_AP, QUIET_FLUX, SpaceWeather, day_text

_MJD_ZERO = np.datetime64("1858-11-17")
_STORM_MODE, _DAILY_MODE = -1, 1  # pymsis's `geomagnetic_activity`
# What the storm mode takes after the daily Ap, as (hours before, hours spanned): the ap now and 3,
# 6 and 9 hours ago, and the means of the eight from 12 to 33 and from 36 to 57 hours ago.
_AP_HISTORY_H = ((0, 3), (3, 3), (6, 3), (9, 3), (22.5, 24), (46.5, 24))
_NEWER = "For newer indices, give CelesTrak's SW-Last5Years.csv as `space_weather`."


def activity(
    weather: SpaceWeather, mjd: np.ndarray, over_days: float = 1 / INTERVALS
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The day before's F10.7, its 81-day mean, and NRLMSISE's seven of ap, (dates, 7).

    Daily values are interpolated between noons. No ap is for less than `over_days`, so that dates
    which are that far apart miss no storm.
    """
    usual = QUIET_FLUX, QUIET_FLUX, QUIET_AP
    flux, mean, daily_ap = (
        np.interp(mjd - 0.5 - lag, weather.days, column, quiet, quiet)
        for column, quiet, lag in zip(weather.filled, usual, (1, 0, 0), strict=True)
    )
    history = [weather.mean_ap(mjd - ago / 24, max(h / 24, over_days)) for ago, h in _AP_HISTORY_H]
    return flux, mean, np.column_stack([daily_ap, *history])


def assumptions(weather: SpaceWeather, first_mjd: float, last_mjd: float) -> list[str]:
    """Warnings of the dates on which the activity is not that which was measured."""
    found = []
    if first_mjd < weather.days[0] or last_mjd > weather.daily_until:
        found.append(
            f"The record of space weather has daily values from {day_text(weather.days[0])} to "
            f"{day_text(weather.daily_until - 1)}. Outside them drag uses a long-range forecast or "
            f"F10.7 = {QUIET_FLUX:g}, and Ap = {QUIET_AP:g}. {_NEWER}"
        )
    elif last_mjd > weather.ap_until and weather.persists:
        found.append(
            f"There is no forecast of space weather as of {day_text(weather.ap_until)}, so from "
            "then on drag uses persistence: the last F10.7 and ap relax to their recent levels."
        )
    elif last_mjd > weather.ap_until:
        found.append(
            f"Drag uses a forecast of space weather from {day_text(weather.ap_until)} on, where "
            f"the measured record ends. {_NEWER}"
        )
    # A day's F10.7 acts from its own noon to the noon of two days later.
    felt = weather.bursts[(weather.bursts + 0.5 < last_mjd) & (first_mjd < weather.bursts + 2.5)]
    if len(felt):
        found.append(
            f"The F10.7 of {', '.join(map(day_text, felt))} was spoilt, as by a solar radio burst, "
            "so drag uses the 81-day mean in its place."
        )
    return found


def density(
    mjd: np.ndarray,
    latitude: np.ndarray,
    longitude: np.ndarray,
    height_m: np.ndarray,
    indices: tuple[np.ndarray, np.ndarray, np.ndarray],
    daily_ap: bool = False,
) -> np.ndarray:
    """In kg/m³, at equally long arrays of dates, geodetic places and their `activity`."""
    import pymsis

    dates = _MJD_ZERO + np.round(mjd * 86400).astype("timedelta64[s]")
    place = np.degrees(longitude), np.degrees(latitude), height_m / 1e3
    mode = _DAILY_MODE if daily_ap else _STORM_MODE
    found = pymsis.calculate(dates, *place, *indices, version=0, geomagnetic_activity=mode)
    kg_m3 = np.asarray(found[:, 0], float)
    if len(failed := mjd[~(np.isfinite(kg_m3) & (kg_m3 > 0))]):
        raise InputError(
            "NRLMSISE-00 gives no density of the air for the space weather of "
            f"{day_text(failed[0])}; keep to other dates, or remove `drag`"
        )
    return kg_m3
