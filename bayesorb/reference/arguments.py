"""Dates, durations and vectors in the types of Python, NumPy and pandas, as plain SI numbers."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesorb import tabular
from bayesorb.errors import InputError
from bayesorb.reference.time_scales import Date, elapsed, looks_like_date, parse_date

POSITION = dict.fromkeys(("x", "y", "z"), "m")
STATE = POSITION | dict.fromkeys(("vx", "vy", "vz"), "m/s")
DIRECTION = dict.fromkeys(POSITION, "")

_SECOND = np.timedelta64(1, "s")
_MJD_ZERO = np.datetime64("1858-11-17")


def is_date(given: object) -> bool:
    return isinstance(given, Date | datetime.date | np.datetime64) or (
        isinstance(given, str) and looks_like_date(given)
    )


def as_date(given: object) -> Date:
    """A date with no zone and no scale is in UTC."""
    if not is_date(given) or str(given) == "NaT":
        raise InputError(f'{given!r:.40} is not a date; write it as "2024-03-01T12:00:00"')
    if isinstance(given, np.datetime64):
        return _from_datetime64(np.array([given]))[0]
    return given if isinstance(given, Date) else parse_date(str(given))


def is_duration(given: object) -> bool:
    return isinstance(given, datetime.timedelta | np.timedelta64)


def duration_s(given: Any) -> float:
    """NaN for NaT."""
    if hasattr(given, "to_timedelta64"):  # pandas's, whose `total_seconds` drops nanoseconds
        given = given.to_timedelta64()
    return float(_in_seconds(given) if isinstance(given, np.timedelta64) else given.total_seconds())


def _in_seconds(durations: Any) -> np.ndarray:
    if np.datetime_data(durations.dtype)[0] in ("Y", "M", "generic"):
        raise InputError(f"a {durations.dtype} has no length in seconds; give it in days or less")
    return np.asarray(durations / _SECOND)


def holds_times(array: np.ndarray) -> bool:
    """Whether it has dates or durations, which NumPy would take for counts of their resolution."""
    if array.dtype != object:
        return array.dtype.kind in "mM"
    return any(is_duration(x) or isinstance(x, datetime.date | np.datetime64) for x in array.flat)


def dated_seconds(given: Any) -> tuple[Date | None, np.ndarray]:
    """Seconds, durations or dates as seconds; and the earliest date, from which they then count."""
    if tabular.is_pandas(given):
        if (headed := tabular.reader().times(given)) is not None:
            return headed
        if getattr(given.dtype, "tz", None) is not None:
            given = given.to_numpy(f"datetime64[{given.dtype.unit}]")  # in UTC
    if (array := _array(given, None)).dtype.kind in "fiu":
        return None, np.asarray(array, float)
    if isinstance(given, list | tuple):  # NumPy would make a number among durations one of them
        array = _array(given, object)
    _refuse_missing(array)
    if array.dtype.kind == "m":
        return None, _in_seconds(array)
    if array.dtype.kind == "M" and array.size:
        return _from_datetime64(array)
    items = list(array.flat)
    if any(map(is_date, items)):
        dates = [as_date(item) for item in items]
        origin = min(dates)
        return origin, np.reshape([date - origin for date in dates], array.shape)
    numbers = _array([duration_s(x) if is_duration(x) else x for x in items], float)
    return None, numbers.reshape(array.shape)


def _array(given: object, dtype: type | None) -> np.ndarray:
    try:
        return np.asarray(given, dtype)
    except (TypeError, ValueError, OverflowError):
        raise InputError("give an array of numbers, with the same number in each row") from None


def _refuse_missing(times: np.ndarray) -> None:
    if times.dtype.kind in "mM":
        missing = np.isnat(times).ravel()
    else:
        missing = np.array([str(x) in ("NaT", "None", "nan", "<NA>") for x in times.flat])
    if missing.any():
        raise InputError(f"row {np.argmax(missing)} has no time; correct or remove that row")


def _from_datetime64(stamps: np.ndarray) -> tuple[Date, np.ndarray]:
    days = stamps.astype("datetime64[D]")
    mjd, second = (days - _MJD_ZERO).astype(int), (stamps - days) / _SECOND
    start, t_s = elapsed(np.column_stack([mjd.ravel(), second.ravel()]), "UTC")
    return start + float(t_s.min()), np.round(t_s - t_s.min(), 9).reshape(stamps.shape)


def seconds(given: object) -> np.ndarray:
    """Numbers or durations, where a date would have nothing to count from."""
    origin, t_s = dated_seconds(given)
    if origin is not None:
        raise InputError("give seconds or durations, not dates; subtract the date of t = 0")
    return t_s


def by_heading(given: Any, units: Mapping[str, str], frame: str | None = None) -> Any:
    """A DataFrame's columns, or a Series's items, in the order of `units` and in those SI units.

    Anything else is returned as it is, and so is a pandas object whose labels say nothing.
    """
    if not tabular.is_pandas(given, "DataFrame", "Series"):
        return given
    found = tabular.reader().columns(given, units, frame)
    return given if found is None else found.values[0] if given.ndim == 1 else found.values


def vectors(given: object, units: Mapping[str, str], frame: str | None = None) -> np.ndarray:
    """An array with the components of `units` on its last axis."""
    return _array(by_heading(given, units, frame), float)


def column(given: Any, name: str, unit: str) -> np.ndarray:
    """An array of one quantity. A Series is in the unit that its name gives."""
    if tabular.is_pandas(given, "Series"):
        return vectors(given.to_frame(), {name: unit})[:, 0]
    return _array(given, float)
