"""Figures of where the vehicles were, and how well that is known."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bayesorb.posterior.posterior import Record
from bayesorb.posterior.trajectory import STATE_COLUMNS
from bayesorb.problem.paths import body_states
from bayesorb.reference.constants import EARTH_ROTATION_RAD_S
from bayesorb.reference.elements import equator_axes
from bayesorb.report.style import COLOURS, GREY, canvas, legend, line_style, panels, plain

_NAMED_OBSERVERS = 6


def states(record: Record, vehicle: str) -> Figure:
    """Position and velocity against time, and beside them their bands alone, at a visible scale."""
    table = record.table(vehicle)
    t = table["t_s"]
    figure, axes = panels(2, 4, 1.6, record.problem.simulated, wide=0.75)
    for row, (what, unit) in enumerate((("position", "m"), ("velocity", "m/s"))):
        bands, entries = axes[4 * row + 3], {}
        for index, column in enumerate(STATE_COLUMNS[3 * row : 3 * row + 3]):
            name, colour, one = column.split("_")[0], COLOURS[index], axes[4 * row + index]
            mean, half = table[column], 2 * table[f"sd_{column}"]
            one.fill_between(t, (mean - half) / 1e3, (mean + half) / 1e3, color=colour, alpha=0.25)
            one.plot(t, mean / 1e3, color=colour)
            one.set(xlabel="time (s)", ylabel=f"{name} (k{unit})")
            bands.fill_between(t, -half, half, color=colour, alpha=0.1, linewidth=0)
            entries[name] = bands.plot(t, half, t, -half, color=colour, dashes=(9, index * 2))[0]
        bands.set(xlabel="time (s)", ylabel=f"{what} ± 2 sd ({unit})")
        legend(bands, entries)
    axes[0].set_title(plain(vehicle), loc="left", weight="bold")
    return figure


def radii(record: Record) -> Figure:
    vehicles = list(record.problem.vehicles)
    figure, (axes,) = panels(1, 1, 2.4, record.problem.simulated, right=2.1)
    entries = {}
    for index, vehicle in enumerate(vehicles):
        table, style = record.table(vehicle), line_style(index)
        (entries[f"{vehicle}, 95%"],) = axes.plot(
            table["t_s"], table["r95_m"], linewidth=2, **style
        )
        if len(vehicles) <= 3:
            style["linestyle"] = "--"
            (entries[f"{vehicle}, 50%"],) = axes.plot(table["t_s"], table["r50_m"], **style)
    top = max(record.table(vehicle)["r95_m"].max() for vehicle in vehicles)
    axes.set(xlabel="time (s)", ylabel="credible radius (m)", ylim=(0, 1.1 * top or 1))
    legend(axes, dict(list(entries.items())[:14]), beside=True)
    return figure


def geometry(record: Record) -> Figure:
    """The tracks in three dimensions: with the Earth and the observers, and close up."""
    figure = canvas(4.4, record.problem.simulated)
    both: list[Any] = [figure.add_axes((x, 0.07, 0.46, 0.9), projection="3d") for x in (0.03, 0.51)]
    wide, close = both
    paths = {
        name: np.column_stack([record.table(name)[c] for c in STATE_COLUMNS[:3]]) / 1e3
        for name in record.problem.vehicles
    }
    centre = np.mean(next(iter(paths.values())), axis=0)
    view = {
        "azim": np.degrees(np.arctan2(centre[1], centre[0])) + 50,
        "elev": np.clip(np.degrees(np.arcsin(centre[2] / np.linalg.norm(centre))) + 10, 15, 40),
    }
    _globe(wide, record.problem.gravity.radius / 1e3)
    for index, path in enumerate(paths.values()):
        wide.plot(*path.T, color=COLOURS[1], linewidth=2.5, marker="o", markevery=[0], markersize=4)
        if index == 0:
            close.plot(*path.T, color=COLOURS[1], linewidth=2, marker="o", markevery=[0])
    first = next(iter(paths))
    for t, point in zip(record.table(first)["t_s"][[0, -1]], paths[first][[0, -1]], strict=True):
        close.text(*point, f"  {t:g} s")
    observed = _observers(wide, record, paths)
    wide.set_title(f"Vehicles (orange){' and observers (blue)' * observed}", y=0.97)
    close.set_title(f"{plain(first)}, close up", y=0.97)
    for axes in (wide, close):
        axes.set(xlabel="x (km)", ylabel="y (km)", zlabel="z (km)")
        limits = np.array([axes.get_xlim(), axes.get_ylim(), axes.get_zlim()])
        x, y, z = (
            limits.mean(axis=1, keepdims=True) + np.ptp(limits, axis=1).max() * np.r_[-0.5, 0.5]
        )
        axes.set(xlim=x, ylim=y, zlim=z)
        axes.set_box_aspect((1, 1, 1), zoom=0.92)
        axes.view_init(**view)
        axes.locator_params(nbins=4)
        axes.tick_params(labelsize=7.5)
    return figure


def _globe(axes: Any, radius: float) -> None:
    longitude, latitude = np.meshgrid(
        np.linspace(0, 2 * np.pi, 49), np.linspace(-1, 1, 25) * np.pi / 2
    )
    x, y = (radius * np.cos(latitude) * f(longitude) for f in (np.cos, np.sin))
    axes.plot_wireframe(x, y, radius * np.sin(latitude), rstride=3, cstride=4, color=GREY, lw=0.3)


def _observers(axes: Any, record: Record, paths: dict[str, np.ndarray]) -> bool:
    """Draw each observer's arc and a sight line for each of its tracks; say whether any exists."""
    problem = record.problem
    names = [name for name, o in problem.observers.items() if o.orbit and problem.tracks_of(name)]
    if not record.can_propagate:
        return False
    means = {name: estimate.mean for name, estimate in record.estimates.items()}
    for name in names:
        times = np.linspace(problem.times_s(name).min(), problem.times_s(name).max(), 60)
        arc = body_states(record.layout, name, means, times)[0, :, :3] / 1e3
        axes.plot(*arc.T, color=COLOURS[0], linewidth=2, marker="o", markevery=[0], markersize=4)
        for track in problem.tracks_of(name):
            line = np.array([arc[0], paths[track.vehicle][0]])
            axes.plot(*line.T, color=COLOURS[0], linewidth=0.5, alpha=0.5)
        if len(names) <= _NAMED_OBSERVERS:
            axes.text(*arc[0], f"  {plain(name)}", color=COLOURS[0])
    return bool(names)


def ground_track(record: Record) -> Figure:
    """Geocentric latitude and longitude on the turning Earth, and height against time."""
    gravity = record.problem.gravity
    figure, (ground, height) = panels(1, 2, 2.6, record.problem.simulated, right=1.5)
    frame, entries = equator_axes(np.array(gravity.pole)), {}
    for index, vehicle in enumerate(record.problem.vehicles):
        table, style = record.table(vehicle), line_style(index)
        t = table["t_s"]
        x, y, z = frame @ np.array([table[column] for column in STATE_COLUMNS[:3]])
        longitude = np.degrees(np.arctan2(y, x) + gravity.longitude - EARTH_ROTATION_RAD_S * t)
        longitude, latitude = (
            (longitude + 180) % 360 - 180,
            np.degrees(np.arctan2(z, np.hypot(x, y))),
        )
        wraps = np.flatnonzero(np.abs(np.diff(longitude)) > 180) + 1
        broken = (np.insert(angle, wraps, np.nan) for angle in (longitude, latitude))
        ground.plot(*broken, marker="o", markevery=[0], markersize=4, **style)
        above = np.sqrt(x * x + y * y + z * z) - gravity.radius
        (entries[vehicle],) = height.plot(t, above / 1e3, **style)
    ground.set(xlabel="longitude (deg east)", ylabel="latitude (deg north)")
    if np.ptp(ground.get_xlim()) < 60:
        ground.set_aspect("equal", adjustable="datalim")
    ground.grid(color=GREY, linewidth=0.3)
    height.set(xlabel="time (s)", ylabel="height above the equatorial radius (km)")
    legend(height, dict(list(entries.items())[:14]), beside=True)
    return figure
