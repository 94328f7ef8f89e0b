"""Lists of times, given as seconds, as durations, as dates, or as a schedule."""

import numpy as np

from bayesorb.errors import InputError
from bayesorb.problem.limits import MAX_ROWS
from bayesorb.problem.schema import (
    Part,
    Seconds,
    Time,
    as_array,
    as_value,
)
from bayesorb.reference.arguments import dated_seconds
from bayesorb.reference.time_scales import Date


class Schedule(Part):
    """Evenly spaced times from `start` up to and including `stop`."""

    start: Time
    stop: Time
    step: Seconds

    def dated_times(self) -> tuple[Date | None, np.ndarray]:
        start = self.start  # outside a `Problem`, a `Time` may still be a date
        if isinstance(start, Date) != isinstance(self.stop, Date):
            raise InputError("give `start` and `stop` both as dates, or both in seconds")
        if self.step <= 0 or self.stop < start:
            raise InputError("give a `step` above 0, and a `stop` that is not before `start`")
        count = (self.stop - start) / self.step + 1e-9  # so that round-off does not lose `stop`
        if count > MAX_ROWS:
            raise InputError(f"that is more than {MAX_ROWS:,} times; give a longer `step`")
        origin, first = (start, 0.0) if isinstance(start, Date) else (None, start)
        return origin, np.round(first + self.step * np.arange(int(count) + 1), 9)


def as_dated_times(given: object) -> tuple[Date | None, np.ndarray]:
    """Seconds, and the date that they count from if they were given as dates."""
    origin, t_s = (
        Schedule(**given).dated_times() if isinstance(given, dict) else dated_seconds(given)
    )
    times = as_array(t_s)
    if times.ndim != 1 or not times.size:
        raise InputError("give a flat list of at least one time, in seconds or as dates")
    return origin, times


def seconds_from(origin: Date | None, given: object) -> np.ndarray:
    """Times in any of those forms, as seconds from a problem's origin."""
    own, times = as_dated_times(given)
    if own is None:
        return times
    if origin is None:
        raise InputError("this problem has no calendar; give times in seconds")
    return times + (own - origin)


def thinned(times_s: np.ndarray, cadence_s: float) -> np.ndarray:
    """The earliest row in each `cadence_s` from the first time, in the rows' own order."""
    # The margin keeps a row on the edge of a slot from being rounded into the one before.
    slots = np.floor((times_s - times_s.min()) / cadence_s + 1e-6)
    order = np.argsort(times_s, kind="stable")
    return np.asarray(np.sort(order[np.unique(slots[order], return_index=True)[1]]))


def as_cadence(given: object) -> float:
    if (step_s := as_value(given, "s")) <= 0:
        raise InputError("the cadence is the time between rows; give one above 0")
    return step_s
