"""Writing tracks as a CCSDS Tracking Data Message, in KVN."""

from pathlib import Path

import numpy as np

from bayesorb.formats.ccsds.odm_writer import header, keywords
from bayesorb.formats.reading_log import caution
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track
from bayesorb.reference.constants import LIGHT_M_S
from bayesorb.reference.time_scales import Date, format_dates

# kind -> its keywords, the size of their unit, and its metadata
_KINDS: dict[str, tuple[tuple[str, ...], float, dict[str, str]]] = {
    "range": (("RANGE",), 1e3, {"RANGE_UNITS": "km"}),
    "range_rate": (("DOPPLER_INSTANTANEOUS",), 1e3, {}),
    "frequency": (("RECEIVE_FREQ_1",), 1.0, {}),
    "az_el": (("ANGLE_1", "ANGLE_2"), np.pi / 180, {"ANGLE_TYPE": "AZEL"}),
    "ra_dec": (("ANGLE_1", "ANGLE_2"), np.pi / 180, {"ANGLE_TYPE": "RADEC"}),
}


def write_tdm(path: Path, problem: Problem) -> None:
    """Write the dated tracks that a TDM can hold, if there are any."""
    if problem.origin is None:
        return
    tracks = []
    for track in (track for track in problem.tracks if track.kind_name in _KINDS):
        if not _tagged_midway(track):
            tracks.append(track)
        elif track.kind == "range" and not track.transmitter:
            tracks.append(_tagged_at_reception(track))
        else:
            why = "a TDM cannot date a round trip at the vehicle"
            caution(Path(path.name), f"{track.label} is not in this file, since {why}")
    if tracks:
        lines = header("TDM", ["SIMULATED data: no real vehicle was tracked."] * problem.simulated)
        lines += [
            line for track in tracks for line in _segment(track, problem.origin, problem.frame)
        ]
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _both_ways(track: Track) -> bool:
    return track.way == 2 or (track.way is None and track.kind in ("range", "range_rate"))


def _tagged_midway(track: Track) -> bool:
    """A TDM's times are those of one end of the signal's path."""
    return track.tag == "vehicle" and bool(track.transmitter or _both_ways(track))


def _tagged_at_reception(ranges: Track) -> Track:
    delay_m = ranges.delay if isinstance(ranges.delay, float) else 0.0
    light_time_s = (ranges.readings[:, 0] - delay_m) / LIGHT_M_S
    return ranges.model_copy(update={"times": ranges.times + light_time_s, "tag": "receive"})


def _segment(track: Track, origin: Date, frame: str) -> list[str]:
    names, size, own = _KINDS[track.kind]
    both_ways = _both_ways(track) or track.tag == "transmit"
    meta = {"TIME_SYSTEM": "UTC", "PARTICIPANT_1": track.observer, "PARTICIPANT_2": track.vehicle}
    meta |= {"PARTICIPANT_3": track.transmitter, "MODE": "SEQUENTIAL"}
    meta["PATH"] = "3,2,1" if track.transmitter else "1,2,1" if both_ways else "2,1"
    meta["TIMETAG_REF"] = "TRANSMIT" if track.tag in ("transmit", "vehicle") else "RECEIVE"
    if track.interval:
        meta |= {"INTEGRATION_INTERVAL": repr(track.interval), "INTEGRATION_REF": "MIDDLE"}
        names = ("DOPPLER_INTEGRATED",) if track.kind == "range_rate" else names
    meta |= own
    if track.kind == "ra_dec":
        meta["REFERENCE_FRAME"] = (track.frame or frame).replace("GCRF", "ICRF")
    order = np.argsort(track.times, kind="stable")
    dates, rows = format_dates(origin, track.times[order], digits=9), track.readings[order] / size
    data = [
        f"{name} = {date} {value:.15e}"
        for date, row in zip(dates, rows, strict=True)
        for name, value in zip(names, row, strict=True)
    ]
    halved = track.kind in ("range", "range_rate") and meta["PATH"] != "2,1"
    notes = ["COMMENT The values are half those of the round trip."] * halved
    return [
        "",
        "META_START",
        *notes,
        *keywords(meta),
        "META_STOP",
        "DATA_START",
        *data,
        "DATA_STOP",
    ]
