"""Figures of where the vehicles were, and how well that is known."""

import numpy as np
from matplotlib.figure import Figure

from bayesorb.model.environment import Environment
from bayesorb.posterior.record import Record
from bayesorb.posterior.trajectory import ORBIT_COLUMNS, STATE_COLUMNS
from bayesorb.report.figures.mode_paths import mode_paths
from bayesorb.report.figures.scales import time_axis
from bayesorb.report.figures.style import (
    COLOURS,
    GREY,
    legend,
    line_style,
    log_scale,
    panels,
    plain,
)
from bayesorb.report.units import Scale, scale_for


def states(record: Record, vehicle: str) -> Figure:
    """Position and velocity against time, and beside them their bands alone, at a visible scale."""
    table, paths = record.table(vehicle), mode_paths(record, vehicle)
    means, sds = np.array([p.means.T for p in paths]), np.array([p.sds.T for p in paths])
    figure, axes = panels(2, 4, 1.6, record.problem.simulated, wide=0.75)
    t = [time_axis(one, record.problem) for one in axes][-1](table["t_s"])
    scales = (
        [scale_for("m", means[:, :3]), scale_for("m", sds[:, :3])],
        [Scale(1e3, "km/s"), scale_for("m/s", sds[:, 3:])],
    )
    for row, (what, (large, small)) in enumerate(
        zip(("position", "velocity"), scales, strict=True)
    ):
        bands, entries = axes[4 * row + 3], {}
        for index, column in enumerate(STATE_COLUMNS[3 * row : 3 * row + 3]):
            name, colour, one = column.split("_")[0], COLOURS[index], axes[4 * row + index]
            one.set_ylabel(f"{name} ({large.unit})")
            for mean, sd in zip(means[:, 3 * row + index], sds[:, 3 * row + index], strict=True):
                low, high, half = large(mean - 2 * sd), large(mean + 2 * sd), small(2 * sd)
                one.fill_between(t, low, high, color=colour, alpha=0.25)
                one.plot(t, large(mean), color=colour)
                bands.fill_between(t, -half, half, color=colour, alpha=0.1, linewidth=0)
                lines = bands.plot(t, half, t, -half, color=colour, dashes=(9, index * 2))
                entries[name] = lines[0]
        bands.set_ylabel(f"{what} ± 2 sd ({small.unit})")
        legend(bands, entries)
    title = plain(vehicle) + (f": each of {len(paths)} modes" if paths[1:] else "")
    axes[0].set_title(title, loc="left", weight="bold")
    return figure


def radii(record: Record) -> Figure:
    tables = {name: record.table(name) for name in record.problem.vehicles}
    figure, (axes,) = panels(1, 1, 2.4, record.problem.simulated, right=2.1)
    every = np.concatenate([table["r95_m"] for table in tables.values()])
    clock, scale, entries = time_axis(axes, record.problem), scale_for("m", every), {}
    for index, (vehicle, table) in enumerate(tables.items()):
        t, style = clock(table["t_s"]), line_style(index)
        (entries[f"{vehicle}, 95%"],) = axes.plot(t, scale(table["r95_m"]), linewidth=2, **style)
        if len(tables) <= 3:
            style["linestyle"] = "--"
            (entries[f"{vehicle}, 50%"],) = axes.plot(t, scale(table["r50_m"]), **style)
        if record.model_error.if_exact and len(tables) <= 3:
            style["linestyle"], exact = ":", table["r95_exact_model_m"]
            label = "95%, were the model exact" if len(tables) == 1 else f"{vehicle}, if exact"
            (entries[label],) = axes.plot(t, scale(exact), linewidth=2, **style)
            every = np.r_[every, exact]
    if every.max() > 30 * every.min() > 0:
        log_scale(axes, "y", every)
    else:
        axes.set_ylim(0, 1.1 * scale(every).max() or 1)
    axes.set_ylabel(f"credible radius ({scale.unit})")
    legend(axes, dict(list(entries.items())[:14]), beside=True)
    return figure


def orbit_errors(record: Record, vehicle: str) -> Figure:
    """The radial, along-track and cross-track standard deviations."""
    table = record.table(vehicle)
    figure, (axes,) = panels(1, 1, 1.8, record.problem.simulated, right=2.1)
    t, sds = time_axis(axes, record.problem)(table["t_s"]), [table[c] for c in ORBIT_COLUMNS]
    scale, entries = scale_for("m", sds), {}
    for index, name in enumerate(("radial", "along-track", "cross-track")):
        (entries[name],) = axes.plot(
            t, scale(sds[index]), color=COLOURS[index], dashes=(9, 2 * index)
        )
    axes.set(ylabel=f"sd ({scale.unit})", ylim=(0, None))
    axes.set_title(plain(vehicle), loc="left", weight="bold")
    legend(axes, entries, beside=True)
    return figure


def thrust(record: Record, vehicle: str) -> Figure | None:
    """What a spline implies, and beside it the width of its band."""
    table = record.table(vehicle)
    if "thrust_m_s2" not in table:
        return None
    figure, (axes, width) = panels(2, 1, 1.9, record.problem.simulated, high=0.55, right=0.3)
    time_axis(axes, record.problem)
    t = time_axis(width, record.problem)(table["t_s"])
    low, high = table["thrust_q025_m_s2"], table["thrust_q975_m_s2"]
    axes.fill_between(t, low, high, color=COLOURS[0], alpha=0.3, linewidth=0)
    axes.plot(t, table["thrust_m_s2"], color=COLOURS[0], linewidth=1)
    axes.set(ylabel="thrust acceleration (m/s²)", ylim=(0, None))
    axes.set_title(plain(vehicle), loc="left", weight="bold")
    width.plot(t, high - low, color=COLOURS[1], linewidth=1)
    width.set(ylabel="width of the band (m/s²)", ylim=(0, None))
    return figure


def ground_track(record: Record) -> Figure | None:
    """Latitude and longitude on the turning body, and height against time, in each mode."""
    problem = record.problem
    if problem.gravity.body == "sun" or (len(record.modes) > 1 and not record.can_propagate):
        return None
    figure, (ground, height) = panels(1, 2, 2.6, problem.simulated, right=1.5)
    clock, entries = time_axis(height, problem), {}
    paths = [(name, path) for name in problem.vehicles for path in mode_paths(record, name)]
    for index, (vehicle, path) in enumerate(paths):
        table, style = record.table(vehicle), line_style(index)
        latitude, longitude, above = Environment.of(problem).places(
            table["t_s"], path.means[:, :3], problem.gravity.radius
        )
        wraps = np.flatnonzero(np.abs(np.diff(longitude)) > 180) + 1
        broken = (np.insert(angle, wraps, np.nan) for angle in (longitude, latitude))
        ground.plot(*broken, marker="o", markevery=[0], markersize=4, **style)
        (entries[path.label],) = height.plot(clock(table["t_s"]), above / 1e3, **style)
    ground.set(xlabel="longitude (deg east)", ylabel="latitude (deg north)")
    if np.ptp(ground.get_xlim()) < 60:
        ground.set_aspect("equal", adjustable="datalim")
    ground.grid(color=GREY, linewidth=0.3)
    height.set_ylabel("height (km)")
    legend(height, dict(list(entries.items())[:14]), beside=True)
    return figure
