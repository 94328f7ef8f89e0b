"""The segments of a Tracking Data Message: their metadata, and their records as numbers."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.ccsds.keywords import Block, Item, items
from bayesorb.formats.reading_log import caution, skippable_row
from bayesorb.formats.text.decoding import number
from bayesorb.reference.time_scales import (
    Date,
    checked_scale,
    checked_stamp,
    day_and_second,
    elapsed,
)

_METADATA = re.compile(
    r"TRACK_ID|DATA_TYPES|TIME_SYSTEM|(START|STOP)_TIME|MODE|PATH(_[12])?|TIMETAG_REF|DATA_QUALITY"
    r"|(PARTICIPANT|EPHEMERIS_NAME|TRANSMIT_DELAY|RECEIVE_DELAY)_[1-5]|(TRANSMIT|RECEIVE)_BAND"
    r"|TURNAROUND_(NUMERATOR|DENOMINATOR)|INTEGRATION_(INTERVAL|REF)|FREQ_OFFSET|ANGLE_TYPE"
    r"|RANGE_(MODE|MODULUS|UNITS)|REFERENCE_FRAME|INTERPOLATION(_DEGREE)?|CORRECTIONS_APPLIED"
    r"|DOPPLER_COUNT_(BIAS|SCALE|ROLLOVER)|CORRECTION_(ANGLE_[12]|DOPPLER|MAG|RANGE|RCS|RECEIVE"
    r"|TRANSMIT|ABERRATION_(YEARLY|DIURNAL))"
)
_DATA = re.compile(
    r"RANGE|DOPPLER_(INSTANTANEOUS|INTEGRATED|COUNT)|ANGLE_[12]|RECEIVE_FREQ(_[1-5])?"
    r"|(TRANSMIT_FREQ(_RATE)?|(TRANSMIT|RECEIVE)_PHASE_CT)_[1-5]|CARRIER_POWER|P[CR]_N0|MAG|RCS"
    r"|PRESSURE|TEMPERATURE|RHUMIDITY|DOR|VLBI_DELAY|CLOCK_(BIAS|DRIFT)|STEC|TROPO_(DRY|WET)"
)
# A slip in one of these is not cured by removing the line.
_NEEDED = ("TIME_SYSTEM", "PATH", "FREQ_OFFSET", "RANGE_UNITS", "ANGLE_TYPE", "REFERENCE_FRAME")
_ALIKE = 0.7  # the share of letters that TIME_SYS or FREQUENCY_OFFSET keeps
_COMES_AFTER = {
    "META_START": "DATA_STOP",
    "META_STOP": "META_START",
    "DATA_START": "META_STOP",
    "DATA_STOP": "DATA_START",
}
_COLON_FOR_POINT = re.compile(r"(?<=T\d\d:\d\d:\d\d):(?=\d{3})")


class Record(NamedTuple):
    stamp: tuple[int, float]  # a modified Julian day, and the second of it
    value: float
    item: Item


class Segment:
    def __init__(self, first: Item) -> None:
        self.meta = Block(first)
        self.data: dict[str, list[Item]] = defaultdict(list)
        self._records: dict[str, list[Record]] = {}

    @property
    def scale(self) -> str:
        stated = self.meta["TIME_SYSTEM"]
        with stated.blamed():
            return checked_scale(stated.value)

    @property
    def path(self) -> list[str]:
        """The numbers of the participants that the signal passes, in order."""
        return [part.strip() for part in self.meta["PATH"].value.split(",")]

    def participant(self, index: str) -> str:
        return self.meta[f"PARTICIPANT_{index:.9}"].value

    def word(self, key: str, default: str = "") -> str:
        return self.meta[key].value.upper() if key in self.meta else default

    def choice(self, key: str, choices: tuple[str, ...]) -> str:
        """The first choice is the standard's default."""
        return self.meta[key].choice(choices) if key in self.meta else choices[0]

    def number(self, key: str, unit: str) -> float:
        """0 if it is not stated."""
        return self.meta[key].number(unit) if key in self.meta else 0.0

    def correction(self, name: str, unit: str) -> float:
        """What has still to be added to the data."""
        value = self.number(f"CORRECTION_{name}", unit)
        if value != 0 and self.meta["CORRECTIONS_APPLIED"].choice(("YES", "NO")) == "YES":
            return 0.0
        return value

    def lines(self, *keys: str) -> list[int]:
        return sorted(item.line for key in keys for item in self.data.get(key, ()))

    def records(self, key: str, unit: str) -> list[Record]:
        """Those of a keyword that can be read, in the file's order. The standard sets the unit."""
        if key not in self._records:
            self._records[key], scale = [], self.scale
            for item in self.data.get(key, ()):
                with skippable_row(item.path, item.line), item.blamed():
                    self._records[key].append(_record(item, scale, unit))
        return self._records[key]

    def times(self, records: Iterable[Record]) -> tuple[Date, np.ndarray]:
        return elapsed((record.stamp for record in records), self.scale)


def _record(item: Item, scale: str, unit: str) -> Record:
    epoch, _, value = " ".join(item.value.split()).rpartition(" ")
    if not epoch:
        raise InputError("the time or the value is missing; give both")
    if item.unit.lower() not in ("", unit):
        raise InputError(f"the unit here is [{unit}], not [{item.unit:.20}]; convert the value")
    return Record(checked_stamp(day_and_second(epoch), scale), number(value), item)


def values_of(records: Iterable[Record]) -> np.ndarray:
    return np.array([record.value for record in records])


def _keyword(written: str) -> str:
    """The standard's, if this is it with spaces or hyphens, or with its two words swapped."""
    words = re.split(r"[\s_-]+", written)
    for key in ("_".join(words), "_".join(words[1:] + words[:1])):
        if key in _COMES_AFTER or _METADATA.fullmatch(key) or _DATA.fullmatch(key):
            return key
    return written


def _in_standard_form(path: Path, found: Iterable[Item]) -> Iterator[Item]:
    """Stations' departures from the standard whose meaning is plain, with one warning for each."""
    keys: dict[str, str] = {}
    colons = False
    for item in found:
        if item.key not in keys:
            keys[item.key] = _keyword(item.key)
            if keys[item.key] != item.key:
                caution(path, f"{item.key:.60} is read as {keys[item.key]}, the standard's keyword")
        key, value = keys[item.key], _COLON_FOR_POINT.sub(".", item.value)
        if value != item.value and not colons:
            caution(path, "a colon after the seconds of a time is read as a decimal point")
            colons = True
        yield (
            item if (key, value) == (item.key, item.value) else replace(item, key=key, value=value)
        )


def read_segments(path: Path, text: str) -> list[Segment]:
    segments: list[Segment] = []
    state = "DATA_STOP"
    for item in _in_standard_form(path, items(path, text)):
        if _COMES_AFTER.get(item.key) == state:
            state = item.key
            if state == "META_START":
                segments.append(Segment(item))
        elif state == "META_START" and _METADATA.fullmatch(item.key):
            segments[-1].meta.add(item)
        elif state == "DATA_START" and _DATA.fullmatch(item.key):
            segments[-1].data[item.key].append(item)
        elif state == "DATA_START" and not (
            item.key in _COMES_AFTER or _METADATA.fullmatch(item.key)
        ):
            with skippable_row(path, item.line):
                raise item.refusal("correct or remove the row")
        elif state == "META_START" and (meant := get_close_matches(item.key, _NEEDED, 1, _ALIKE)):
            raise item.refusal(f"write {meant[0]} if that is meant, or else remove it")
        else:
            raise item.refusal("remove it, or put it in its own section")
    if state != "DATA_STOP" or not segments:
        raise InputError(f"{path}: the message ends before DATA_STOP; get the whole file")
    return segments
