"""Rows that tell nothing: those read twice, as from a copy of a file, and those with no fix."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bayesorb.formats.reading_log import ReadingLog, left_out
from bayesorb.loading.provenance import link_of, origins
from bayesorb.problem.empty_rows import empty_rows
from bayesorb.problem.track import Track

_TIME_DIGITS = 6
_ROUNDING = 1e-14  # of a reading that was written again in another unit


def without_duplicates(log: ReadingLog, tracks: Sequence[Track]) -> list[Track]:
    """Tracks on one clock, in which rows from files that are alike in all count once."""
    read_from, tracks = origins(log, tracks), list(tracks)
    for place, empty in enumerate(empty_rows(tracks)):
        if read_from[place] and empty.any():
            reason = f"rows of zeros, where track {tracks[place].label!r} had no fix"
            left_out(read_from[place][-1].path, reason, count=int(empty.sum()))
            tracks[place] = tracks[place].keeping(~empty)
    links = defaultdict(list)
    for place, track in enumerate(tracks):
        if read_from[place]:
            links[link_of(track)].append(place)
    kept = dict(enumerate(tracks))
    for places in links.values():
        times = np.concatenate([tracks[i].times for i in places])
        repeats = _repeats(times, np.concatenate([tracks[i].readings for i in places]))
        ends = np.cumsum([len(tracks[i].times) for i in places])
        for place, own in zip(places, np.split(repeats, ends[:-1]), strict=True):
            if not own.any():
                continue
            track = tracks[place]
            reason = f"duplicates of identical rows, which count once in track {track.label!r}"
            left_out(read_from[place][-1].path, reason, count=int(own.sum()))
            if own.all():
                del kept[place]
            else:
                kept[place] = track.keeping(~own)
    return list(kept.values())


def _repeats(times: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """Which rows are the same as an earlier one."""
    times, repeats = times.round(_TIME_DIGITS), np.zeros(len(times), bool)
    if np.all(np.diff(np.sort(times))):
        return repeats
    order = np.lexsort((*readings.T, times))
    rows = np.column_stack([times, readings])[order]
    same = np.isclose(rows[1:], rows[:-1], rtol=_ROUNDING, atol=0).all(axis=1)
    firsts = np.minimum.reduceat(order, np.flatnonzero(np.append(True, ~same)))
    return ~np.isin(np.arange(len(times)), firsts)
