"""Figures of a launch: how high and how fast, where over the ground, and under what forces."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesorb.inference.launch.path import LocalFrame
from bayesorb.posterior.frames import ABOUT_PAD
from bayesorb.posterior.record import Record, Table
from bayesorb.report.figures.scales import time_axis
from bayesorb.report.figures.style import COLOURS, GREY, panels, plain
from bayesorb.report.units import scale_for

_DRAWN_PATHS, _MAP_TIMES = 60, 80
_NEAR = 1.5  # times the flight's reach: a station farther off would shrink the map to a dot


def height_and_speed(record: Record, vehicle: str) -> Figure:
    """And a map about the pad."""
    figure, (height, speed, ground) = panels(1, 3, 2.5, record.problem.simulated)
    table = record.table(vehicle)
    _band(height, record, table, "height_above_pad", "m", COLOURS[0])
    _band(speed, record, table, "speed", "m/s", COLOURS[1])
    height.set_title(plain(vehicle), loc="left", weight="bold")
    _map(ground, record, vehicle, table["t_s"])
    return figure


def thrust_and_drag(record: Record, vehicle: str) -> Figure:
    figure, (thrust, drag) = panels(1, 2, 2.3, record.problem.simulated)
    for axes, name, colour in ((thrust, "thrust", COLOURS[0]), (drag, "drag", COLOURS[2])):
        _band(axes, record, record.table(vehicle), name, "m/s2", colour)
    return figure


def _band(axes: Axes, record: Record, table: Table, name: str, unit: str, colour: str) -> None:
    suffix = unit.replace("/", "_")
    mean, low, high = (table[f"{name}_{end}{suffix}"] for end in ("", "q025_", "q975_"))
    t, scale = time_axis(axes, record.problem)(table["t_s"]), scale_for(unit, high)
    axes.fill_between(t, scale(low), scale(high), color=colour, alpha=0.3, linewidth=0)
    axes.plot(t, scale(mean), color=colour, linewidth=1.1)
    axes.set_ylabel(f"{name.replace('_', ' ')} ({scale.unit})")


def _map(axes: Axes, record: Record, vehicle: str, t_s: np.ndarray) -> None:
    paths, problem = record.model_error.launch, record.problem
    assert paths is not None
    states = record.states(vehicle, np.linspace(t_s[0], t_s[-1], _MAP_TIMES), ABOUT_PAD)
    shown_m = states[:: max(1, len(states) // _DRAWN_PATHS), :, :2]
    reach_m = np.abs(shown_m).max()
    scale = scale_for("m", reach_m)
    axes.plot(*scale(shown_m.T), color=COLOURS[0], linewidth=0.5, alpha=0.3)
    axes.plot(*scale(shown_m[:, -1].T), ".", color=COLOURS[0], markersize=3)
    axes.plot(0, 0, "^", color="black", markersize=5)
    named_m = [np.zeros(2)]
    axes.annotate("pad", (0, 0), (4, -9), textcoords="offset points", size=8)
    for name in filter(problem.station_of, problem.observers):
        station = problem.station_of(name)
        assert station is not None
        local_m = LocalFrame(paths.origin_m, None).local(station.place_m())
        place_m = (local_m - paths.pads_m.mean(axis=0))[:2]
        if np.abs(place_m).max() < _NEAR * reach_m:
            axes.plot(*scale(place_m), "s", color=COLOURS[1], markersize=3)
            if np.linalg.norm(named_m - place_m, axis=1).min() > reach_m / 10:
                east, north = scale(place_m)
                axes.text(east, north, f" {plain(name, 14)}", size=8, color=COLOURS[1])
                named_m.append(place_m)
    axes.set(xlabel=f"east ({scale.unit})", ylabel=f"north ({scale.unit})")
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(color=GREY, linewidth=0.3)
