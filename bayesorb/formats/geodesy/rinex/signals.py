"""From a RINEX file's signals to each satellite's tracks of code and of phase."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.geodesy.rinex.compact import compact_records
from bayesorb.formats.geodesy.rinex.header import CutShortError, Header, Record
from bayesorb.formats.geodesy.rinex.plain import plain_records
from bayesorb.formats.reading_log import caution, left_out, skippable_row, understood
from bayesorb.formats.text.decoding import at_line
from bayesorb.problem.priors import Normal
from bayesorb.problem.track import PASS
from bayesorb.reference.constants import DAY_S, LIGHT_M_S
from bayesorb.reference.time_scales import elapsed

# In MHz, by system and band. The first two are those of the precise clocks.
_BANDS = {
    "G": {"1": 1575.42, "2": 1227.60, "5": 1176.45},
    "R": {"1": 1602.0, "2": 1246.0},
    "E": {"1": 1575.42, "5": 1176.45, "7": 1207.14, "8": 1191.795, "6": 1278.75},
    "C": {"2": 1561.098, "6": 1268.52, "1": 1575.42, "7": 1207.14, "5": 1176.45, "8": 1191.795},
    "J": {"1": 1575.42, "2": 1227.60, "5": 1176.45},
    "I": {"5": 1176.45, "9": 2492.028},
    "S": {"1": 1575.42, "5": 1176.45},
}
_CHANNEL_STEP = 0.5625 / 1602  # of GLONASS, as a share of the band's frequency
_MOST_ROWS = 0.8  # a preferred signal is taken if it has this share of the fullest one's rows
_GAP_STEPS = 3.5  # typical ones; after a longer gap the count of cycles is not trusted
# A code holds the offset of its satellite's antenna and its own delay; another system's, more.
_GPS_BIAS_M, _OTHER_SYSTEM_BIAS_M = Normal(0.0, 1.0), Normal(0.0, 100.0)
# Precise clocks are for L1 with L2. Other signals also hold the satellite's group delay, whose
# broadcast values have an sd of 3 m.
_GPS_CLOCK_BANDS, _GROUP_DELAY_BIAS_M = {"1", "2"}, Normal(0.0, 3.0)
_FIRST_WITH_B1C = 3.04  # the version of RINEX

Signal = tuple[str, float]  # a type of observation, and its frequency in Hz


def read_rinex(path: Path, text: str, wanted: object = None) -> Iterator[dict[str, object]]:
    """The keys of tracks, free of the ionosphere if there are two frequencies. Their times are by
    the receiver's clock. `wanted` is the only kind that is needed, if there is one."""
    header, satellites = _records(path, text)
    if header.scale is None:
        caution(path, "its TIME OF FIRST OBS names no time system, so GPS time is assumed")

    found: list[dict[str, object]] = []
    used: dict[str, str] = {}
    for kind, letters in (("pseudorange", "CP"), ("carrier_phase", "L")):
        if wanted not in (None, kind):
            continue
        chosen = {name: _signals(header, own, letters) for name, own in satellites.items()}
        needed = _frequencies_by_system(path, kind, satellites, chosen)
        for name in sorted(satellites):
            records, signals = satellites[name], chosen[name][: needed[name[0]]]
            whole = [
                len(signals) == needed[name[0]] and all(k in one.values for k, _ in signals)
                for one in records
            ]
            lacking = [one.line for one, ok in zip(records, whole, strict=True) if not ok]
            if any(chosen.values()):
                left_out(path, f"a signal that their {kind} needs is missing or unknown", lacking)
            if any(whole):
                with at_line(path):
                    found.append(_track(header, kind, records, signals, np.array(whole)))
                used[f"{kind} of {name[0]}"] = " with ".join(kind for kind, _ in signals)
    if not satellites:
        raise InputError(f"{path}: there is no observation in it; check that it is the right file")
    form = f"{'compact ' * header.compact}RINEX {header.version:g}"
    understood(path, form, columns=used, time_scale=header.scale or "GPS (assumed)")
    vehicle = header.marker if header.marker.isprintable() and header.marker else "receiver"
    return ({"vehicle": vehicle} | keys for keys in found)


def _records(path: Path, text: str) -> tuple[Header, dict[str, list[Record]]]:
    """The header, and each satellite's records."""
    contents = text.split("\n")
    header = Header.of(path, lines := enumerate(contents, 1))
    if header.compact and contents[-1].strip():  # its numbers have no columns to show a cut
        left_out(path, "the last line has no end, so it may be cut short", [len(contents)])
        contents[-1] = ""
    satellites = defaultdict(list)
    try:
        for record in (compact_records if header.compact else plain_records)(path, header, lines):
            satellites[record.satellite].append(record)
    except CutShortError:
        with skippable_row(path, text.rstrip().count("\n") + 1):
            raise
    return header, satellites


def _frequencies_by_system(
    path: Path, kind: str, satellites: dict[str, list[Record]], chosen: dict[str, list[Signal]]
) -> dict[str, int]:
    """Two if the satellites that have two hold most of a system's rows, and otherwise one.

    A system's satellites all use as many, because the receiver's own delay differs between bands.
    """
    rows: dict[str, Counter[int]] = defaultdict(Counter)  # by the number of frequencies
    for name, signals in chosen.items():
        rows[name[0]][len(signals)] += len(satellites[name])
    needed = {}
    for system, counts in rows.items():
        single, dual = counts[1], counts[2]
        needed[system] = 2 if dual >= _MOST_ROWS * (single + dual) else 1
        if dual and needed[system] == 1:
            caution(
                path,
                f"the satellites of system {system} that have two frequencies give only "
                f"{dual / (single + dual):.0%} of its {kind} rows, so one frequency is used for "
                "all, and the ionosphere is estimated",
            )
    return needed


def _band(header: Header, system: str, kind: str) -> str:
    """BeiDou's B1I is band 2. RINEX 3.02 called it band 1, which is now B1C, and writers have
    mixed the two names. RINEX 2 does not say which of the signals its band 1 is."""
    band, channel = kind[1:2], kind[2:]
    if (system, band) != ("C", "1"):
        return band
    if not channel:
        return ""
    is_b1i = channel in ("I", "Q") or (channel == "X" and header.version < _FIRST_WITH_B1C)
    return "2" if is_b1i else band


def _code_bias(name: str, signals: list[Signal]) -> Normal:
    if name[0] != "G":
        return _OTHER_SYSTEM_BIAS_M
    as_the_clocks = {kind[1] for kind, _ in signals} == _GPS_CLOCK_BANDS
    return _GPS_BIAS_M if as_the_clocks else _GROUP_DELAY_BIAS_M


def _signals(header: Header, records: list[Record], letters: str) -> list[Signal]:
    """On a satellite's first band and one other, or on the one that it has."""
    name, counts = records[0].satellite, defaultdict[str, int](int)
    for kind in (kind for record in records for kind in record.values if kind[0] in letters):
        counts[kind] += 1
    shift = _CHANNEL_STEP * header.channels.get(name, 0)
    if name[0] == "R" and letters == "L" and name not in header.channels:
        return []
    signals = []
    for band, megahertz in _BANDS.get(name[0], {}).items():
        on_band = [k for k in counts if _band(header, name[0], k) == band]
        full = [k for k in on_band if counts[k] >= _MOST_ROWS * max(counts.values())]
        if own := full or on_band:
            precise = max(own, key=lambda k: (k[0] == "P" or k[2:] in ("W", "P", "Y"), counts[k]))
            signals.append((not full, precise, 1e6 * megahertz * (1 + shift)))
    best = [(kind, hertz) for _, kind, hertz in sorted(signals, key=lambda one: one[0])]
    # Two bands that lie close together would magnify the noise.
    return best[:1] + [one for one in best[1:] if abs(one[1] / best[0][1] - 1) > 0.15][:1]


def _track(
    header: Header, kind: str, records: list[Record], signals: list[Signal], whole: np.ndarray
) -> dict[str, object]:
    origin, t_s = elapsed([record.stamp for record in records], header.scale or "GPS")
    missing = 0.0, False, False
    table = np.array([[one.values.get(k, missing) for k, _ in signals] for one in records])
    hertz, name = np.array([frequency for _, frequency in signals]), records[0].satellite
    values = table[whole, :, 0] * (LIGHT_M_S / hertz if kind == "carrier_phase" else 1.0)
    keys: dict[str, object] = {"kind": kind, "observer": name, "tag": "vehicle", "origin": origin}
    if len(signals) == 1:
        keys |= {"values": values, "ionosphere": {"frequency": hertz[0]}}
    else:
        keys["values"] = values @ (hertz**2 * [1, -1]) / (hertz[0] ** 2 - hertz[1] ** 2)
    times = t_s[whole]
    if kind == "pseudorange":
        return keys | {"times": times, "bias": {"d_range": _code_bias(name, signals)}}
    steps_s, losses = np.diff(times), np.cumsum(table[:, :, 1].any(axis=1))[whole]
    gaps = steps_s > _GAP_STEPS * np.median(steps_s) if len(steps_s) else False
    half_cycles = np.diff(table[whole, :, 2], axis=0).any(axis=1)  # the flag is set or cleared
    starts = np.r_[True, (np.diff(losses) > 0) | gaps | half_cycles]
    # A pass is numbered by when it began, so that those of several files stay apart.
    began = (origin.day * DAY_S + origin.second + times[starts]).round(3)
    return keys | {"times": times, "extras": {PASS: began[np.cumsum(starts) - 1]}}
