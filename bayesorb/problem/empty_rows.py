"""Rows in which a receiver that had no fix wrote zeros."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bayesorb.problem.track import Track

_FAR_M = 1e6  # positions that come nearer may count from a pad, where zeros are real


def empty_rows(tracks: Sequence[Track]) -> list[np.ndarray]:
    """For each track, a mask: of positions, and of velocities at the same times."""
    empty_s: dict[str, list[float]] = defaultdict(list)
    zeros = [
        ~track.values.any(axis=1)
        if track.kind in ("position", "velocity") and track.values is not None
        else np.zeros(len(track.times), bool)
        for track in tracks
    ]
    for track, own in zip(tracks, zeros, strict=True):
        positions = track.kind == "position" and own.any()
        if positions and np.all(np.linalg.norm(track.readings[~own], axis=1) > _FAR_M):
            empty_s[track.vehicle] += track.times[own].tolist()
    return [
        own & np.isin(track.times, empty_s[track.vehicle]) & ~own.all()
        for track, own in zip(tracks, zeros, strict=True)
    ]
