"""Dates, frames and elements, for users' own scripts."""

import datetime
import warnings
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.errors import InputError
from bayesorb.reference import elements, frames, iers, time_scales
from bayesorb.reference.arguments import STATE, as_date, dated_seconds, vectors
from bayesorb.reference.constants import EARTH_GM_M3_S2


def convert_time(date: str | datetime.date | np.datetime64, scale: str) -> str:
    """The ISO date, to a microsecond, on another scale. `date` is UTC unless it ends in a scale."""
    instant, scale = as_date(date), time_scales.checked_scale(scale)
    if scale == "UT1":
        _warn_of_assumptions(instant, np.zeros(1))
    return time_scales.format_dates(instant, [0.0], scale, digits=6)[0]


def convert_frame(states: ArrayLike, dates: object, source: str, target: str) -> np.ndarray:
    """Geocentric states (6,) or (n, 6), in m and m/s, in another frame at `dates`.

    A DataFrame of states is read by its headings and their units; the result is an array in SI.
    """
    ends = frames.checked_frame(source), frames.checked_frame(target)
    origin, t_s = dated_seconds(list(dates) if isinstance(dates, Iterator) else dates)
    if origin is None:
        raise InputError('`dates` holds no dates; write them as "2024-03-01T12:00:00"')
    given = vectors(states, STATE, ends[0])
    rows = np.atleast_2d(given)
    if rows.shape[1:] != (6,) or t_s.size not in (1, len(rows)):
        raise InputError("give states of six numbers, and one date for all or one for each")
    t_s = np.broadcast_to(t_s.ravel(), len(rows))
    if {"ITRF", "TEME"} & {*ends}:
        _warn_of_assumptions(origin, t_s)
    return frames.convert(rows, *ends, origin, t_s).reshape(given.shape)


def to_elements(states: ArrayLike, gm: float = EARTH_GM_M3_S2) -> dict[str, np.ndarray]:
    """Keplerian and equinoctial elements of inertial states (..., 6), in metres and degrees."""
    return elements.state_to_elements(vectors(states, STATE), gm)


def from_elements(given: Mapping[str, float], gm: float = EARTH_GM_M3_S2) -> np.ndarray:
    """From sma, ecc, inc, raan, argp and mean_anomaly; or sma, h, k, p, q and mean_longitude."""
    return elements.elements_to_state(dict(given), gm)


def _warn_of_assumptions(origin: time_scales.Date, t_s: np.ndarray) -> None:
    """Warn of what is assumed about the Earth's orientation at these times."""
    mjd = time_scales.modified_julian(origin, t_s)
    for text in iers.assumptions(mjd.min(), mjd.max()):
        warnings.warn(text, stacklevel=3)
