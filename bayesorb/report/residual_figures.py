"""Figures of the residuals."""

import math

import numpy as np
from matplotlib.figure import Figure

from bayesorb.posterior.posterior import Record
from bayesorb.posterior.residuals import outliers
from bayesorb.report.style import COLOURS, GREY, legend, panels, plain

MOST_TRACKS = 6
_MOST_POINTS = 3000
_MARKERS = "os^vD"


def against_time(record: Record) -> Figure:
    """Each track's residuals, with outliers ringed; of many tracks, those that fit worst."""
    flags, tracks = outliers(record.residuals), list(record.problem.tracks)
    if len(tracks) > MOST_TRACKS:
        tracks.sort(key=lambda track: -np.mean(record.residuals[track.label].in_sigmas ** 2))
        tracks = tracks[:MOST_TRACKS]
    columns = min(len(tracks), 2)
    rows = math.ceil(len(tracks) / columns)
    figure, axes = panels(
        rows, columns, 1.7, record.problem.simulated, count=len(tracks), high=0.85
    )
    for one, track in zip(axes, tracks, strict=True):
        own, kind, entries = record.residuals[track.label], track.description, {}
        size, unit = (1e-6, "µrad") if kind.unit == "rad" else (1.0, kind.unit)
        values = own.values / size
        every = slice(None, None, math.ceil(len(track.times) / _MOST_POINTS))
        one.axhspan(-2 * own.sigma / size, 2 * own.sigma / size, color=GREY, alpha=0.18, lw=0)
        for index, component in enumerate(kind.components):
            (entries[component],) = one.plot(
                track.times[every],
                values[every, index],
                _MARKERS[index % len(_MARKERS)],
                color=COLOURS[index % len(COLOURS)],
                markersize=2.5,
                markeredgewidth=0,
            )
        row, column = np.nonzero(flags[track.label])
        if len(row):
            (entries["outlier"],) = one.plot(
                track.times[row], values[row, column], "o", mfc="none", color="black", markersize=8
            )
        one.set(xlabel="time (s)", ylabel="residual" + (f" ({plain(unit)})" if unit else ""))
        one.set_title(plain(track.label, 22), loc="left")
        legend(one, entries)
    return figure
