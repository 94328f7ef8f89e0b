"""CelesTrak's files of space weather: SW-All and SW-Last5Years, as .txt or as .csv."""

import csv
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.text.decoding import at_line, read_text
from bayesorb.reference.space_weather import (
    INTERVALS,
    Row,
    SpaceWeather,
    day_text,
    from_rows,
    text_rows,
)

_INDICES = ("F10.7_OBS", "F10.7_OBS_CENTER81", "AP_AVG", *(f"AP{n + 1}" for n in range(INTERVALS)))
_HEADINGS = ("DATE", "F10.7_DATA_TYPE", *_INDICES)
# By a row's type: observed, interpolated over a gap, and predicted by the day or by the month.
_OBSERVED = {"OBS": True, "INT": True, "PRD": False, "PRM": False}
_CURE = "give SW-All or SW-Last5Years from celestrak.org/SpaceData, as .csv or .txt"


def read_space_weather(path: Path) -> SpaceWeather:
    lines = read_text(path).splitlines()
    with at_line(path):
        if not any(line.startswith("BEGIN OBSERVED") for line in lines):
            return from_rows(_csv_rows(lines))
        if not any(line.startswith("END OBSERVED") for line in lines):
            raise InputError("it has no END OBSERVED, so it was cut short; fetch it again")
        return from_rows(text_rows(lines))


def _csv_rows(lines: list[str]) -> list[Row]:
    try:
        table = [(n, cells) for n, cells in enumerate(csv.reader(lines), 1) if any(cells)]
    except csv.Error:
        table = []
    headings = [cell.strip().upper() for cell in table[0][1]] if table else []
    if missing := [name for name in _HEADINGS if name not in headings]:
        raise InputError(f"it has neither BEGIN OBSERVED nor a column {missing[0]}; {_CURE}")
    places, rows = [headings.index(name) for name in _HEADINGS], []
    for number, cells in table[1:]:
        if len(cells) != len(headings):
            raise InputError(
                f"line {number}: it has {len(cells)} cells under {len(headings)} headings; correct "
                "it, or fetch the file again"
            )
        date, kind, *indices = (cells[place].strip() for place in places)
        if kind not in _OBSERVED:
            raise InputError(
                f"line {number}: F10.7_DATA_TYPE is {kind!r:.20}; use one of {', '.join(_OBSERVED)}"
            )
        rows.append(Row(number, date.split("-"), indices, _OBSERVED[kind]))
    return rows


def as_csv(weather: SpaceWeather) -> str:
    """The columns of CelesTrak's layout that `read_space_weather` needs."""
    table = np.column_stack([weather.flux, weather.mean_flux, weather.daily_ap, weather.ap])
    lines = [",".join(_HEADINGS)]
    for day, indices in zip(weather.days, table.tolist(), strict=True):
        kind = "OBS" if day < weather.flux_until else "PRD" if day < weather.daily_until else "PRM"
        cells = (repr(x).removesuffix(".0").replace("nan", "") for x in indices)
        lines.append(",".join([day_text(day), kind, *cells]))
    return "\n".join(lines) + "\n"
