"""CCSDS Tracking Data Messages (503.0-B), in KVN or XML."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.ccsds.keywords import Item
from bayesorb.formats.ccsds.tdm_ancillary import WEATHER, Ancillary
from bayesorb.formats.ccsds.tdm_segment import Record, Segment, read_segments, values_of
from bayesorb.formats.reading_log import caution, left_out, skippable_row, understood
from bayesorb.reference.constants import LIGHT_M_S
from bayesorb.reference.frames import checked_frame

TDM_KEYS: tuple[str, ...] = ("round_trip",)  # of a track, which only a TDM takes
_NO_BEARING = ("CARRIER_POWER", "PC_N0", "PR_N0", "MAG", "RCS")  # strength and brightness
_ANGLES = {"AZEL": "az_el", "RADEC": "ra_dec"}
_SETTINGS = ("MODE", "PATH", "ANGLE_TYPE", "RANGE_UNITS")  # that may rule a measurement out
_WAYS = "use one, two or three ways, as 2,1 or 1,2,1 or 1,2,3"
_HILL_RADIUS_M = 1.5e9  # nothing that orbits the Earth is farther
_UNAMBIGUOUS_M = 1e12  # a range modulus that no range reaches
_TO_THE_MIDDLE = {"START": 0.5, "MIDDLE": 0.0, "END": -0.5}  # of a count, from its time tag

Fields = dict[str, object]  # the keys of a track
Words = dict[str, list[str]]  # each of the ways in which a quantity was taken


def read_tdm(path: Path, text: str, wanted: Mapping[str, object]) -> Iterator[Fields]:
    """The keys of a track for each kind of data in each segment. `wanted` is the model's entry.

    Data that cannot be modelled are left out, or refused if the file has no others.
    """
    if wanted.get("round_trip", "half") not in ("half", "whole"):
        raise InputError(f'{path}: give `round_trip` as "half" or "whole"')
    segments = read_segments(path, text)
    ancillary, words = Ancillary(segments), defaultdict[str, list[str]](list)
    tracks: list[Fields] = []
    scales: list[str] = []
    unusable: list[tuple[Item, str, list[int]]] = []
    for segment in segments:
        for key in _measured(segment, wanted):
            if obstacle := _obstacle(segment, key):
                keys = ("ANGLE_1", "ANGLE_2") if key.startswith("ANGLE") else (key,)
                unusable.append((*obstacle, segment.lines(*keys)))
            elif track := _Link(segment, wanted, ancillary, words).track(key):
                tracks.append(track)
                scales.append(segment.scale)
    if unusable and not tracks:
        item, cure, _ = min(unusable, key=lambda one: one[0].key not in _SETTINGS)
        raise item.refusal(cure)
    for item, _, lines in unusable:
        stated = f"{item.key} = {item.value:.40}" if item.key in _SETTINGS else item.key
        left_out(path, f"{stated} is not supported", lines)
    _report_idle_weather(path, segments, ancillary)
    if not tracks and wanted.get("kind", "frequency") == "frequency":
        _report_idle_uplinks(path, segments)
    if ignored := [key for key in _NO_BEARING if any(key in one.data for one in segments)]:
        words["not needed"] = [", ".join(ignored)]
    frames = [str(track["frame"]) for track in tracks if "frame" in track]
    understood(
        path,
        "CCSDS TDM",
        columns={quantity: "; ".join(dict.fromkeys(ways)) for quantity, ways in words.items()},
        time_scale=", ".join(dict.fromkeys(scales)) or None,
        frame=", ".join(dict.fromkeys(frames)) or None,
    )
    yield from tracks


def _kind(segment: Segment, key: str) -> str | None:
    """The kind of track that a keyword's data make, if any."""
    if key.startswith("ANGLE"):
        return _ANGLES.get(segment.word("ANGLE_TYPE"))
    if key.startswith("RECEIVE_FREQ"):
        return "frequency"
    return "range" if key == "RANGE" else "range_rate" if key.startswith("DOPPLER_I") else None


def _measured(segment: Segment, wanted: Mapping[str, object]) -> Iterator[str]:
    """The keywords of a segment's own measurements, but for those of a kind that is not wanted."""
    for key in segment.data:
        if key in (*_NO_BEARING, *WEATHER) or key.startswith("TRANSMIT_FREQ"):
            continue
        kind = _kind(segment, key)
        kinds = [*_ANGLES.values()] if kind is None and key.startswith("ANGLE") else [kind]
        if key == "ANGLE_2" and "ANGLE_1" in segment.data:
            continue
        if "kind" not in wanted or wanted["kind"] in kinds or kinds == [None]:
            yield key


def _obstacle(segment: Segment, key: str) -> tuple[Item, str] | None:
    """The line that shows a keyword's data to be of a sort that is not modelled, and the cure."""
    meta, angles = segment.meta, key.startswith("ANGLE")
    if not angles and _kind(segment, key) is None:
        first = segment.data[key][0]
        return Item(first.path, first.line, key), "give ranges, Doppler, angles or frequencies"
    if segment.word("MODE") == "SINGLE_DIFF":
        return meta["MODE"], "give the data of each path, as SEQUENTIAL"
    if len(segment.path) > 3:
        return meta["PATH"], _WAYS
    if angles and meta["ANGLE_TYPE"].value.upper() not in _ANGLES:
        return meta["ANGLE_TYPE"], "use AZEL or RADEC"
    if key == "RANGE" and segment.word("RANGE_UNITS") == "RU":
        return meta["RANGE_UNITS"], "convert the ranges to km or s"
    return None


def _report_idle_weather(path: Path, segments: list[Segment], ancillary: Ancillary) -> None:
    """Weather under a name that no link has, such as that of a whole complex of antennas."""
    linked = {
        item.value
        for segment in segments
        if "PATH" in segment.meta
        for key, item in segment.meta.items()
        if key.startswith("PARTICIPANT")
    }
    for station, own in ancillary.weather_at.items():
        if station not in linked:
            lines = [line for segment in own for line in segment.lines(*WEATHER)]
            left_out(path, f"this is the weather of {station}, which tracks nothing here", lines)


def _report_idle_uplinks(path: Path, segments: list[Segment]) -> None:
    lines = [
        line
        for segment in segments
        for line in segment.lines(*(key for key in segment.data if key.startswith("TRANSMIT_FREQ")))
    ]
    left_out(path, "a frequency sent applies only to what its own file receives", lines)


class _Link:
    """A segment whose signal goes one, two or three ways."""

    def __init__(
        self, segment: Segment, wanted: Mapping[str, object], ancillary: Ancillary, words: Words
    ) -> None:
        self._segment, self._meta, self._path = segment, segment.meta, segment.path
        self._wanted, self._ancillary, self._words = wanted, ancillary, words
        segment.choice("MODE", ("SEQUENTIAL",))
        path = self._path
        if len(path) < 2 or path[0] == path[1] or path[-1] == path[-2]:
            raise self._meta["PATH"].refusal(_WAYS)
        self._names = [segment.participant(index) for index in path]
        self._legs = len(path) - 1
        self._tagged_as_sent = segment.choice("TIMETAG_REF", ("RECEIVE", "TRANSMIT")) == "TRANSMIT"

    def track(self, key: str) -> Fields | None:
        """None if every row is skipped."""
        kind = str(_kind(self._segment, key))
        readers = {"range": self._range, "range_rate": self._doppler, "frequency": self._frequency}
        records, fields = readers.get(kind, self._angles)(key)
        if not records:
            return None
        origin, t_s = self._segment.times(records)
        fields |= {"kind": kind, "origin": origin} | self._ends(kind)
        if kind in readers:
            fields["extras"] = extras = self._ancillary.weather(self._segment, origin, t_s)
            for keyword, (name, _, _) in WEATHER.items():
                if name in extras:
                    self._words[name].append(keyword)
        if kind == "frequency" and (
            sent := self._ancillary.sent_frequency(self._segment, origin, t_s)
        ):
            fields |= self._at_rest(*sent)
        if kind == "frequency" or key == "DOPPLER_INTEGRATED":
            t_s = t_s + self._to_the_middle_s(key, fields)
        if self._segment.word("DATA_QUALITY") == "DEGRADED":
            self._caution(f"some {kind} data have DATA_QUALITY = DEGRADED, and are used")
        return fields | {"times": t_s + self._to_the_antenna_s()}

    def _caution(self, text: str) -> None:
        caution(self._meta.first.path, f"{self._names[-1]}: {text}")

    def _ends(self, kind: str) -> Fields:
        """The receiver is the observer, and the participant before it the vehicle."""
        names, wanted, sent = self._names, self._wanted, self._tagged_as_sent
        ends: Fields = {"vehicle": names[-2], "observer": names[-1]}
        if self._legs == 2:
            if sent:
                ends["tag"] = "transmit"
            if kind not in _ANGLES.values():
                ends |= {"way": 2} if names[0] == names[2] else {"transmitter": names[0]}
            if sent and names[0] != names[2]:
                raise self._meta["TIMETAG_REF"].refusal("tag a three-way link at reception")
            return ends
        vehicle = wanted.get("object", wanted.get("vehicle"))
        if names[1] == vehicle or names[0] == wanted.get("observer"):
            raise self._meta["PATH"].refusal("a one-way link must end at the observer")
        if kind not in _ANGLES.values():
            ends["way"] = 1
        if sent:
            ends["tag"] = "vehicle"
        return ends

    def _to_the_middle_s(self, key: str, fields: Fields) -> float:
        """From the time tag of a count, whose length is added to `fields`."""
        interval = self._segment.number("INTEGRATION_INTERVAL", "s")
        if interval < 0:
            raise self._meta["INTEGRATION_INTERVAL"].refusal("give a time above 0")
        if not interval:
            if key == "DOPPLER_INTEGRATED" and "interval" not in self._wanted:
                self._caution(f"with no INTEGRATION_INTERVAL, {key} is taken as instantaneous")
            return 0.0
        place = self._meta["INTEGRATION_REF"].choice(_TO_THE_MIDDLE)
        fields["interval"] = interval
        self._words["count"].append(f"{interval:g} s, tagged at its {place.lower()}")
        return interval * _TO_THE_MIDDLE[place]

    def _to_the_antenna_s(self) -> float:
        if self._tagged_as_sent:
            return self._segment.number(f"TRANSMIT_DELAY_{self._path[0]}", "s")
        return -self._segment.number(f"RECEIVE_DELAY_{self._path[-1]}", "s")

    def _share(self, kind: str, stated: str, usual: str) -> float:
        """What turns a value into the mean of the legs. The standard leaves it to agreement."""
        if self._legs == 1:
            self._words[kind].append(f"{stated}, one way")
            return 1.0
        whole = self._wanted.get("round_trip", usual) == "whole"
        source = "" if "round_trip" in self._wanted else " (assumed; `round_trip` sets it)"
        self._words[kind].append(
            f"{stated}, {'the whole' if whole else 'half the'} round trip{source}"
        )
        return 0.5 if whole else 1.0

    def _with_signal(self, records: list[Record]) -> list[Record]:
        """Stations write 0 where they heard nothing, even if the values are from an offset."""
        silent = [record.item.line for record in records if not record.value]
        left_out(self._meta.first.path, "a value of 0 is taken to mean no signal", silent)
        return [record for record in records if record.value]

    def _range(self, key: str) -> tuple[list[Record], Fields]:
        segment = self._segment
        unit = segment.choice("RANGE_UNITS", ("KM", "S")).lower()
        size, usual = (1e3, "half") if unit == "km" else (LIGHT_M_S, "whole")
        size *= self._share("range", f"{key}, {unit}", usual)
        segment.choice("RANGE_MODE", ("CONSTANT", "COHERENT", "ONE_WAY"))
        records = self._with_signal(segment.records(key, unit))
        ranges_m = (values_of(records) + segment.correction("RANGE", unit)) * size
        if modulus_m := segment.number("RANGE_MODULUS", unit) * size:
            near_the_earth = ranges_m.max(initial=0) < _HILL_RADIUS_M < modulus_m
            if not near_the_earth and 0 < modulus_m < _UNAMBIGUOUS_M:
                raise self._meta["RANGE_MODULUS"].refusal("resolve the ambiguity, and set it to 0")
            self._words["range"].append("less than RANGE_MODULUS (assumed)")
        delay_s = sum(segment.number(f"TRANSMIT_DELAY_{index}", "s") for index in self._path[:-1])
        delay_s += sum(segment.number(f"RECEIVE_DELAY_{index}", "s") for index in self._path[1:])
        fields: Fields = {"values": ranges_m}
        return records, fields | ({"delay": delay_s * LIGHT_M_S / self._legs} if delay_s else {})

    def _doppler(self, key: str) -> tuple[list[Record], Fields]:
        size = 1e3 * self._share("range_rate", f"{key}, km/s", "half")
        records = self._segment.records(key, "km/s")
        correction = self._segment.correction("DOPPLER", "km/s")
        return records, {"values": (values_of(records) + correction) * size}

    def _angles(self, key: str) -> tuple[list[Record], Fields]:
        segment, kind = self._segment, str(_kind(self._segment, key))
        for name in ("ABERRATION_YEARLY", "ABERRATION_DIURNAL"):
            if segment.correction(name, "deg"):
                raise self._meta[f"CORRECTION_{name}"].refusal(
                    "apply it, or remove it and set `aberration`"
                )
        firsts, seconds = _paired(
            segment.records("ANGLE_1", "deg"), segment.records("ANGLE_2", "deg")
        )
        corrections = [segment.correction(f"ANGLE_{n}", "deg") for n in (1, 2)]
        degrees = np.column_stack([values_of(firsts), values_of(seconds)]) + corrections
        fields: Fields = {"values": np.radians(degrees)}
        self._words[kind].append("ANGLE_1 and ANGLE_2, deg")
        if kind == "ra_dec":
            stated = self._meta["REFERENCE_FRAME"]
            with stated.blamed():
                fields["frame"] = checked_frame(stated.value)
        return firsts, fields

    def _frequency(self, key: str) -> tuple[list[Record], Fields]:
        segment = self._segment
        if key not in ("RECEIVE_FREQ", f"RECEIVE_FREQ_{self._path[-1]}"):
            raise segment.data[key][0].refusal("give the frequency at the end of PATH")
        records = self._with_signal(segment.records(key, "hz"))
        offset = segment.number("FREQ_OFFSET", "hz")
        self._words["frequency"].append(f"{key}{' plus FREQ_OFFSET' * bool(offset)}, Hz")
        return records, {
            "values": values_of(records) + offset + segment.correction("RECEIVE", "hz")
        }

    def _at_rest(self, source: Segment, sent_hz: float) -> Fields:
        """The frequency that would be received at rest, unless the model gives it."""
        if "frequency" in self._wanted:
            return {}
        if self._legs == 1:
            return {"frequency": sent_hz}
        keys = "TURNAROUND_NUMERATOR", "TURNAROUND_DENOMINATOR"
        meta = self._meta if keys[0] in self._meta or keys[0] not in source.meta else source.meta
        if keys[0] not in meta:
            raise InputError(
                f"{meta.first.path}, line {meta.first.line}: {keys[0]} is missing here; "
                "add it, or give the `frequency` that would be received at rest"
            )
        above, below = (meta[key].number() for key in keys)
        if min(above, below) <= 0:
            raise meta[keys[1]].refusal("give a ratio of numbers above 0")
        return {"frequency": sent_hz * above / below}


def _paired(firsts: list[Record], seconds: list[Record]) -> tuple[list[Record], list[Record]]:
    """The two angles of each time, in order of time."""
    by_time: dict[tuple[int, float], tuple[list[Record], list[Record]]] = {}
    for side, records in enumerate((firsts, seconds)):
        for record in records:
            by_time.setdefault(record.stamp, ([], []))[side].append(record)
    pairs: list[tuple[Record, Record]] = []
    for stamp in sorted(by_time):
        ones, twos = by_time[stamp]
        pairs += zip(ones, twos, strict=False)
        for lone in ones[len(twos) :] + twos[len(ones) :]:
            with skippable_row(lone.item.path, lone.item.line):
                raise InputError(
                    f"{lone.item.key} has no partner of the same time; give both angles"
                )
    return [one for one, _ in pairs], [two for _, two in pairs]
