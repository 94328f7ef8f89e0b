"""Leaving out the rows that need a navigation satellite's orbit or clock where it is not known."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.reading_log import caution, left_out
from bayesorb.problem.kinds import RECEIVED
from bayesorb.problem.parts.ephemeris import Ephemeris
from bayesorb.problem.track import Track
from bayesorb.reference.time_scales import Date


def of_known_satellites(
    tracks: list[Track], bodies: Collection[str], paths: Mapping[str, tuple[Path, Ephemeris]]
) -> list[Track]:
    """A receiver's own file has every satellite that it heard, and an orbit file may have fewer."""
    heard = [track for track in tracks if track.kind_name in RECEIVED and track.tag == "vehicle"]
    files = [paths[str(track.observer)][0] for track in heard if track.observer in paths]
    lost = [track for track in heard if files and track.observer not in bodies]
    for name in dict.fromkeys(track.observer for track in lost):
        count = sum(len(track.times) for track in lost if track.observer == name)
        left_out(files[0], f"it has no orbit of {name}, which the receiver heard", count=count)
    return [track for track in tracks if not any(track is other for other in lost)]


def with_known_clocks(
    tracks: list[Track], paths: Mapping[str, tuple[Path, Ephemeris]], origin: Date | None
) -> list[Track]:
    """`paths` are those that came from files. `origin` dates the tracks that have none."""
    kept, emptied, clockless = [], [], dict[Path, None]()
    for track in tracks:
        start, observer = track.origin or origin, str(track.observer)
        if track.kind_name not in RECEIVED or observer not in paths or start is None:
            kept.append(track)
            continue
        path, ephemeris = paths[observer]
        if ephemeris.clock is None and ephemeris.clock_breaks is None:
            clockless[path] = None
        known = np.isfinite(ephemeris.clock_where_known_s(start, track.times)[0])
        reason = f"{track.label} needs the clock of {observer} where it is missing or jumps"
        left_out(path, reason, count=int(np.sum(~known)))
        if known.any():
            kept.append(track if known.all() else track.keeping(known))
        else:
            emptied.append((path, track))
    for path, track in emptied:
        if not any((one.vehicle, one.kind) == (track.vehicle, track.kind) for one in kept):
            raise InputError(
                f"{path}: the clock of {track.observer} is missing or jumps at every row of "
                f"{track.label}; give an SP3 file that has it"
            )
    for path in clockless:
        caution(path, "it has no clocks, so the pseudoranges are taken as corrected for them")
    return kept
