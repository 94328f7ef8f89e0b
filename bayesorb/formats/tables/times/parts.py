"""Times in several columns: a date and a time of day, a calendar's fields, or weeks and seconds."""

import re
from collections.abc import Sequence

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.tables import timestamps
from bayesorb.formats.tables.clocks import Clock
from bayesorb.formats.tables.readings import Wanted, read_column
from bayesorb.formats.tables.times.columns import (
    CALENDAR,
    holds_time_of_day,
    part_of,
    parts_of,
    without_midnight,
)
from bayesorb.formats.tables.times.counts import (
    COUNTS,
)
from bayesorb.formats.tables.times.dates import clock_texts, date_order, from_dates, unpacked_clock
from bayesorb.formats.tables.times.numbers import named_count
from bayesorb.formats.tables.times.source import ABSENT, Stamp, Times, TimeSource, joined
from bayesorb.formats.tables.unit_words import spelt_unit
from bayesorb.formats.text.decoding import NUMBER, number, whole
from bayesorb.reference.constants import DAY_S
from bayesorb.reference.time_scales import day_and_second

_FIRST_WEEK = {"GPS": 44244, "QZS": 44244, "BDT": 53736}  # the MJD of week 0
_WEEKS_TO_ROLLOVER, _WEEK_S = 1024, 7 * DAY_S
_WITHIN_DAY_S = {"hour": (3600, 24), "minute": (60, 60), "second": (1, 61)}  # size and bound
_OF_THE_DATE = (*CALENDAR[:3], "day of year")


def from_parts(source: TimeSource) -> Times:
    table, parts = source.table, _parts(source)
    columns = {part: index for index, part in parts.items()}
    if "week" in columns:
        return _from_weeks(source, columns["week"], [i for i in parts if i != columns["week"]])
    if "year" in columns:
        rest = {index: part for index, part in parts.items() if part not in _OF_THE_DATE}
        return _with_time_of_day(source, _calendar_days(source, columns), rest)
    dating = next((i for i in parts if not holds_time_of_day(table, i)), source.indices[0])
    rest = {index: part for index, part in parts.items() if index != dating}
    first = table.first_text(dating)
    if timestamps.is_stamp(first) or timestamps.is_packed_stamp(first):
        days = [_dashed(without_midnight(text)) for text in table.texts(dating)]
        if len(rest) == 1 and holds_time_of_day(table, min(rest)):
            clocks = [unpacked_clock(text) for text in table.texts(min(rest))]
            return from_dates(source, joined([days, clocks]))
        order = date_order(source, days)
        stamps = table.parse(days, lambda text: timestamps.stamp(text, order), ABSENT)
        return _with_time_of_day(source, stamps, rest)
    if timestamps.is_stamp(" ".join(map(table.first_text, parts))):
        return from_dates(source, joined([table.texts(index) for index in parts]))
    if (count := named_count(source)) is None:
        raise source.refusal(
            f"{table.label(dating)} holds no dates that are understood; give `time_format`, "
            'such as "mjd", "spreadsheet", "gps" for weeks and seconds, or a strptime pattern'
        )
    return _with_time_of_day(source, table.parse(table.texts(dating), count.stamp, ABSENT), rest)


def _parts(source: TimeSource) -> dict[int, str | None]:
    """What each column holds. Without headings, a year is followed by the rest of a calendar."""
    table, indices = source.table, source.indices
    parts = parts_of(table, indices)
    if (source.keys.form or "").lower() == "gps" and len(parts) == 2:
        parts = ["week", "of week"]
    elif not any(parts) and len(parts) > 2 and re.fullmatch(r"\d{4}", table.first_text(indices[0])):
        parts = [*CALENDAR[:3], None] if holds_time_of_day(table, indices[-1]) else [*CALENDAR]
    return dict(zip(indices, parts, strict=False))


def _with_time_of_day(
    source: TimeSource, days: Sequence[Stamp], parts: dict[int, str | None]
) -> Times:
    stamps, labels = np.array(days, float), None
    for index, part in parts.items():
        if holds_time_of_day(source.table, index):
            texts, labels = clock_texts(source, index)
            seconds = source.table.parse(texts, timestamps.time_of_day, 0.0)
            stamps += np.column_stack(np.divmod(seconds, DAY_S))
        else:
            stamps[:, 1] += _seconds_of_day(source, index, part, alone=len(parts) == 1)
    return source.dated(stamps, "dates in parts", labels)


def _calendar_days(source: TimeSource, columns: dict[str | None, int]) -> list[Stamp]:
    names = ("year", "month", "day") if "month" in columns else ("year", "day of year")
    columns = {"day of year": columns.get("day", -1)} | columns
    if any(columns.get(name, -1) < 0 for name in names):
        raise source.refusal("a year needs a month and a day, or a day of the year; give `columns`")
    return source.table.parse(
        joined([source.table.texts(columns[name]) for name in names]),
        _calendar_day,
        ABSENT,
    )


def _seconds_of_day(source: TimeSource, index: int, part: str | None, alone: bool) -> np.ndarray:
    table = source.table
    if part in _WITHIN_DAY_S and not alone:
        size, bound = _WITHIN_DAY_S[part]
        seconds = size * np.array(table.parse(table.texts(index), number, 0.0))
        bound_s = float(size * bound)
    else:
        unit = source.keys.form if spelt_unit(source.keys.form or "?", "s") else None
        unit = unit or ("h" if part == "hour" else None)
        reading = read_column(
            table, index, Wanted("t", "s", unit, "time_format", source.keys.names)
        )
        counted = (source.keys.form or "").lower() in COUNTS and not table.heading(index).text
        if reading.unit is None and part != "of day" and not counted:
            raise source.refusal(
                f"{table.label(index)} has no unit for the time of day; give time_format = "
                '"s", "h" or "d", or a strptime pattern for both columns'
            )
        seconds, bound_s = np.nan_to_num(reading.values), DAY_S + 1
    for row in np.flatnonzero((seconds < 0) | (seconds >= bound_s)).tolist():
        table.refuse_row(row, f"{table.label(index)} is out of range for a time of day; correct it")
    return seconds


def _from_weeks(source: TimeSource, index: int, others: list[int]) -> Times:
    table, clock = source.table, source.headed_clock or Clock("GPS")
    weeks = np.array(table.parse(table.texts(index), whole, 0))
    if len(others) != 1 or clock.scale not in _FIRST_WEEK:
        raise source.refusal(
            "weeks are read only as those of GPS or BeiDou, with seconds of the week; give "
            "`columns` and `time_scale`, or write dates"
        )
    if clock.scale != "BDT" and weeks[table.kept()].max() < _WEEKS_TO_ROLLOVER:
        raise source.refusal(
            "GPS weeks below 1024 may have rolled over; write dates, or full weeks"
        )
    seconds = _seconds_of_week(source, others[0])
    return _in_weeks(source, _FIRST_WEEK[clock.scale] + 7 * weeks, seconds, clock)


def holds_seconds_of_week(source: TimeSource) -> bool:
    """By its heading; or as GPS times that are too small to count from 1980."""
    table, (index,) = source.table, source.indices
    said = (source.keys.form or "").lower() == "gps" or part_of(table.heading(index)) == "of week"
    texts = np.array(table.texts(index))[table.kept()] if said else []
    return said and all(float(text) <= _WEEK_S for text in texts if NUMBER.fullmatch(text))


def from_seconds_of_week(source: TimeSource) -> Times:
    """Of the GPS week that holds the track's `origin`; and of the next, once they start again."""
    if (day := source.keys.origin_day) is None:
        raise source.refusal(
            "its times are seconds of a GPS week; give the track an `origin`, any day of that week"
        )
    seconds = _seconds_of_week(source, source.indices[0])
    timed = source.table.kept() & (seconds > 0)  # a receiver that has no fix may write 0
    restarts = np.diff(seconds[timed], prepend=0) < -_WEEK_S / 2
    seconds[timed] += _WEEK_S * np.cumsum(restarts)
    sunday = day - (day - _FIRST_WEEK["GPS"]) % 7
    return _in_weeks(source, sunday, seconds, source.headed_clock or Clock("GPS"))


def _seconds_of_week(source: TimeSource, index: int) -> np.ndarray:
    seconds = read_column(source.table, index, Wanted("t", "s", key=None)).values
    for row in np.flatnonzero((seconds < 0) | (seconds > _WEEK_S)).tolist():
        source.table.refuse_row(row, "the seconds of the week are out of range; check their unit")
    return np.nan_to_num(seconds)


def _in_weeks(
    source: TimeSource, sundays: np.ndarray | int, seconds: np.ndarray, clock: Clock
) -> Times:
    days, seconds = np.divmod(seconds, DAY_S)
    return source.dated(np.c_[sundays + days, seconds], "weeks and seconds", implied=clock)


def _dashed(text: str) -> str:
    return re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)


def _calendar_day(text: str) -> Stamp:
    """From a year, perhaps a month, and a day that may have a fraction."""
    year, *month, day = text.split(" ")
    whole_day, fraction = divmod(number(day), 1)
    if whole(year) < 1000 or not 1 <= whole_day <= 366:
        raise InputError(f"{text!r:.40} is not a date with a year of four figures; correct it")
    middle = f"{whole(timestamps.month_number(month[0]))}-" if month else ""
    date = f"{whole(year)}-{middle}{int(whole_day):0{2 if month else 3}}"
    return day_and_second(date)[0], fraction * DAY_S
