"""Which form a table's times have."""

import re
from collections.abc import Sequence

from bayesorb.formats.tables import timestamps
from bayesorb.formats.tables.table import Table
from bayesorb.formats.tables.times.columns import (
    holds_time_of_day,
)
from bayesorb.formats.tables.times.counts import (
    COUNTS,
)
from bayesorb.formats.tables.times.dates import from_dates, from_pattern, from_times_of_day
from bayesorb.formats.tables.times.numbers import from_numbers
from bayesorb.formats.tables.times.parts import (
    from_parts,
    from_seconds_of_week,
    holds_seconds_of_week,
)
from bayesorb.formats.tables.times.source import TimeKeys, Times, TimeSource
from bayesorb.formats.tables.unit_words import spelt_unit

_SIX_FIELDS = re.compile(r"(\d{4}) (\d\d?) (\d\d?) (\d\d?) (\d\d?) (\d\d?)(\.\d*)?")


def read_times(table: Table, indices: Sequence[int], keys: TimeKeys) -> Times:
    times = _read(TimeSource(table, list(indices), keys))
    return times._replace(words=f"{' and '.join(map(table.label, indices))}, {times.words}")


def _read(source: TimeSource) -> Times:
    table, index, form = source.table, source.indices[0], source.keys.form or ""
    # Beside a column of dates, a pattern with no year is only that of the time of day.
    if "%" in form and (len(source.indices) != 2 or re.search(r"%[YyGcx]", form)):
        return from_pattern(source, form)
    if form and "%" not in form and form.lower() not in COUNTS and not spelt_unit(form, "s"):
        counts = ", ".join(f'"{name}"' for name in COUNTS)
        raise source.refusal(
            f'the `time_format` {form!r:.40} is not known; give {counts}, a unit such as "s", '
            "or a strptime pattern"
        )
    if len(source.indices) > 1:
        return from_parts(source)
    first = table.first_text(index)
    if _SIX_FIELDS.fullmatch(first):
        return from_dates(source, [_as_iso(text) for text in table.texts(index)])
    if holds_time_of_day(table, index) or re.match(r"T?[-+]?\d{1,3}:\d\d:\d\d", first):
        return from_times_of_day(source)
    packed = timestamps.is_packed_stamp(first) and (len(first) > 12 or source.is_date_heading)
    if timestamps.is_stamp(first) or (packed and not form):
        return from_dates(source, table.texts(index))
    return from_seconds_of_week(source) if holds_seconds_of_week(source) else from_numbers(source)


def _as_iso(text: str) -> str:
    found = _SIX_FIELDS.fullmatch(text)
    return "{}-{}-{}T{}:{:0>2}:{:0>2}{}".format(*found.groups("")) if found else text
