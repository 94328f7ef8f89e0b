"""A path that is known: a table of states, or an element set."""

from itertools import pairwise
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from bayesorb import tabular
from bayesorb.errors import InputError
from bayesorb.problem.parts.element_sets import MeanElements, Sgp4
from bayesorb.problem.schema import (
    Array,
    Durations,
    Frame,
    Instant,
    KeyedError,
    Part,
    as_date,
    keyed,
)
from bayesorb.reference import solar_system
from bayesorb.reference.arguments import POSITION, STATE, dated_seconds
from bayesorb.reference.frames import INERTIAL, checked_frame, from_gcrf, turn, with_rates
from bayesorb.reference.interpolation import Table
from bayesorb.reference.time_scales import Date, format_dates

Centre = Literal["earth", "moon", "sun"]
_OVERRUN_S = 2.0  # beyond the ends, for light time
_SHORT_RUN_ERROR_M = 0.1  # allowed where there are fewer rows than the degree calls for


class Segment(NamedTuple):
    """Rows that are interpolated together, and the times between which they hold."""

    table: Table
    first_s: float
    last_s: float


class Ephemeris(Part):
    """`states`, rows of 3 or 6 numbers, at `times` in seconds from `origin`; `tle`; `elements`.

    States are on the axes of `frame` and about `centre`, which by default are the problem's. A
    `frame` with no `centre` is about its own body: the Earth, or for "MOON" the Moon.
    `breaks` are the rows that begin new segments, across which nothing is interpolated; by
    default, those that follow gaps.
    `useable` has the first and last time at which each segment holds, if those are not its ends.
    `clock` has rows of a time and the body's clock error in seconds. With `clock_breaks`, the rows
    that follow its gaps and jumps, it is known only within each stretch.
    `times` may be dates or durations, and `states` a DataFrame, which may then hold the times too.
    """

    origin: Instant | None = None
    times: Array | None = None
    states: Array | None = None
    frame: Frame | None = None
    centre: Centre | None = None
    method: Literal["lagrange", "hermite"] = "lagrange"
    degree: int = 9
    breaks: tuple[int, ...] = ()
    useable: Durations | None = None
    clock: Array | None = None
    clock_breaks: tuple[int, ...] | None = None
    tle: tuple[str, str] | None = None
    elements: MeanElements | None = None

    @model_validator(mode="before")
    @classmethod
    def _plain_rows(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        fields: dict[str, Any] = dict(given)
        states, times = fields.get("states"), fields.get("times")
        framed = tabular.is_pandas(states, "DataFrame")
        if framed or times is not None:
            start, t_s = keyed("times", dated_seconds, states if times is None else times)
            fields["times"] = t_s
            if start is not None:
                origin = fields["origin"] = keyed("origin", as_date, fields.get("origin") or start)
                fields["times"] = t_s + (start - origin)
        if framed:
            fields |= keyed("states", _from_data_frame, states, fields)
        return fields

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.tle is not None:
            if self.model_fields_set != {"tle"}:
                raise InputError("a `tle` says it all; remove the other keys")
            return self
        if self.elements is not None:
            if self.model_fields_set != {"elements", "frame"} or self.frame != "TEME":
                raise InputError('give `elements` with frame = "TEME", and no other key')
            return self
        if self.times is None or self.states is None:
            raise InputError("give `times` and `states`, or a `tle`, or a `file`")
        if self.times.ndim != 1 or self.states.shape not in [(len(self.times), n) for n in (3, 6)]:
            raise KeyedError(("states",), "give a row of 3 or 6 numbers for each of `times`")
        for times in np.split(self.times, self.breaks):
            if not len(times) or np.any(np.diff(times) <= 0):
                raise KeyedError(("times",), "give each segment its own, in increasing order")
        if self.centre is not None and self.frame is None:
            raise KeyedError(("centre",), "give the `frame` too")
        if not 1 <= self.degree <= 17:
            raise KeyedError(("degree",), "give a degree from 1 to 17")
        if self.method == "hermite" and self.states.shape[1] == 3:
            raise KeyedError(("method",), 'there are no velocities; use "lagrange"')
        if self.useable is not None and self.useable.shape != (len(self.breaks) + 1, 2):
            raise KeyedError(("useable",), "give two times for each segment")
        if self.clock is not None and self.clock.shape[1:] != (2,):
            raise KeyedError(("clock",), "give rows of a time and an error")
        return self

    @property
    def needs_calendar(self) -> bool:
        return bool(self.tle or self.origin or self.frame)

    @property
    def body(self) -> str | None:
        """The one that it is about; None for the problem's."""
        if self.frame is None and self.tle is None:
            return None
        return self.centre or ("moon" if self.frame == "MOON" else "earth")

    @property
    def sgp4(self) -> Sgp4 | None:
        """The propagator of an element set; None for a table."""
        if self.tle is not None:
            return Sgp4.of_tle(*self.tle)
        return None if self.elements is None else Sgp4.of_elements(self.elements)

    def segments(self) -> list[Segment]:
        assert self.times is not None and self.states is not None, "this is a table"
        whole, found = Table(self.times, self.states, self.method == "hermite", self.degree), []
        for index, (start, stop) in enumerate(pairwise((0, *self.breaks, len(whole)))):
            first, last = whole.times[[start, stop - 1]]
            if self.useable is not None:
                first, last = max(first, self.useable[index, 0]), min(last, self.useable[index, 1])
            found.append(Segment(whole[start:stop], float(first), float(last)))
        return found

    def with_segments(self, segments: list[Segment]) -> Self:
        return self.replace(
            times=np.concatenate([one.table.times for one in segments]),
            states=np.concatenate([one.table.states for one in segments]),
            breaks=np.cumsum([len(one.table) for one in segments])[:-1].tolist(),
            useable=[(one.first_s, one.last_s) for one in segments],
        )

    def runs(self) -> list[Segment]:
        """The segments cut at their gaps, less any pieces that are too short to interpolate.

        A whole table, or a segment with a `useable` span, is taken at its word however short.
        """
        found = []
        for table, first_s, last_s in self.segments():
            cuts = table.gaps()
            trusted = not cuts and (self.useable is not None or not self.breaks)
            for start, stop in pairwise((0, *cuts, len(table))):
                run = table[start:stop]
                first, last = max(first_s, run.times[0]), min(last_s, run.times[-1])
                if first <= last and len(run) > 1 and (trusted or _long_enough(run)):
                    found.append(Segment(run, first, last))
        return found

    def _own_times(self, origin: Date | None, t_s: np.ndarray) -> np.ndarray:
        return t_s + (origin - self.origin) if origin and self.origin else t_s

    def motion(self, origin: Date | None, t_s: np.ndarray) -> np.ndarray:
        """Position, velocity and acceleration (3, n, 3) in `frame`, about that frame's own body."""
        motion, home = self.own_motion(origin, t_s), "moon" if self.frame == "MOON" else "earth"
        if self.centre is None or self.centre == home:
            return motion
        assert origin is not None, "the problem has checked that it has a calendar"
        shift = solar_system.motion(self.centre, home, origin, t_s, solar_system.has_jpl())
        axes = with_rates(lambda t: from_gcrf(str(self.frame), origin, t), t_s)
        return np.asarray(motion + turn(axes, shift))

    def own_motion(self, origin: Date | None, t_s: np.ndarray) -> np.ndarray:
        """As `motion`, but about `centre`. An element set's is geocentric, in TEME."""
        if sgp4 := self.sgp4:
            assert origin is not None, "the problem has checked that it has a calendar"
            return sgp4.motion(origin, t_s)
        own, motion = self._own_times(origin, t_s), np.empty((3, len(t_s), 3))
        for table, rows in self._covering(origin, t_s):
            motion[:, rows] = table.motion(own[rows])
        return motion

    def errors_m(self, origin: Date | None, t_s: np.ndarray) -> np.ndarray:
        """About how wrong a table's interpolation is; 0 where it has too few rows to tell."""
        own, errors = self._own_times(origin, t_s), np.zeros(len(t_s))
        for table, rows in self._covering(origin, t_s):
            if len(table) > 2:
                errors[rows] = table.errors_m(own[rows])
        return errors

    def _covering(self, origin: Date | None, t_s: np.ndarray) -> list[tuple[Table, np.ndarray]]:
        """Each table that is needed, with the times that it serves."""
        segments = self.segments() if "breaks" in self.model_fields_set else self.runs()
        segments = [one for one in segments if len(one.table) > 1]
        spans, own = [(one.first_s, one.last_s) for one in segments], self._own_times(origin, t_s)
        which = _within(spans, own)
        if np.any(which < 0):
            row = int(np.argmin(which))
            when = f"{format_dates(origin, t_s[row])[0]} UTC" if origin else f"{t_s[row]:g} s"
            inside = spans and np.min(spans) < own[row] < np.max(spans)
            cure = ", which is in a gap; give one without it" if inside else "; give a longer one"
            raise InputError(f"the ephemeris does not cover {when}{cure}")
        return [(segments[index].table, which == index) for index in np.unique(which)]

    def clock_stretches(self) -> list[np.ndarray]:
        return [] if self.clock is None else np.split(self.clock, self.clock_breaks or ())

    def clock_s(self, origin: Date | None, t_s: np.ndarray) -> np.ndarray:
        """The clock's error and its rate (2, n), interpolated linearly; zero if there is none."""
        clock = self.clock_where_known_s(origin, t_s)
        if np.isnan(clock).any():
            raise InputError(
                "the ephemeris's clock is missing, or jumps, at a time that is needed; "
                "leave out those rows"
            )
        return clock

    def clock_where_known_s(self, origin: Date | None, t_s: np.ndarray) -> np.ndarray:
        """As `clock_s`, with NaN for the times that no stretch holds."""
        own, stretches = self._own_times(origin, t_s), self.clock_stretches()
        stretches = [rows for rows in stretches if len(rows) > 1]
        if self.clock_breaks is None:
            return _linear(stretches[0], own) if stretches else np.zeros((2, len(t_s)))
        which = _within([(rows[0, 0], rows[-1, 0]) for rows in stretches], own)
        clock = np.full((2, len(t_s)), np.nan)
        for index in np.unique(which[which >= 0]):
            clock[:, which == index] = _linear(stretches[index], own[which == index])
        return clock


def _from_data_frame(states: Any, fields: dict[str, Any]) -> dict[str, object]:
    """The states, with velocities if there are columns enough, and the frame of their headings."""
    stated = fields.get("frame") and checked_frame(fields["frame"])
    units = STATE if states.shape[1] >= len(STATE) else POSITION
    if (found := tabular.reader().columns(states, units, stated)) is None:
        return {}
    # Without dates, all inertial axes are the problem's.
    own = found.frame is not None and (found.frame not in INERTIAL or "origin" in fields)
    return {"states": found.values} | ({"frame": found.frame} if own else {})


def _long_enough(run: Table) -> bool:
    return len(run) >= run.points or bool(run.errors_m(run.middles).max() < _SHORT_RUN_ERROR_M)


def _within(spans: list[tuple[float, float]], t_s: np.ndarray) -> np.ndarray:
    """For each time the last span that holds it, or else one that nearly does, or else -1."""
    which = np.full(len(t_s), -1)
    for margin in (_OVERRUN_S, 0.0):
        for index, (first, last) in enumerate(spans):
            which[(first - margin <= t_s) & (t_s <= last + margin)] = index
    return which


def _linear(rows: np.ndarray, t_s: np.ndarray) -> np.ndarray:
    times, errors = rows.T
    before = np.clip(np.searchsorted(times, t_s) - 1, 0, len(times) - 2)
    rate = (np.diff(errors) / np.diff(times))[before]
    return np.array([errors[before] + rate * (t_s - times[before]), rate])
