"""The figures of a plan. They are narrow, so that a phone shows them whole."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from bayesorb.report.figures.style import COLOURS, GREY, log_scale, plain
from bayesorb.report.numbers import length, short
from bayesorb.studies.planning import Plan, Setup

_WIDTH_IN = 4.8
_BARS, _GRID_OBSERVERS = 8, 20
_LONGEST_BAR = 5.0  # times the best; one that would be longer is cut short
_COLOUR_RANGE = 5.0  # likewise, of the radii that a colour scale tells apart
_COLOUR_TICKS, _LABEL_CHARACTERS = 4, 48
_LEAST_M = 1e-3  # a known path has no radius, which a scale cannot show
_LONGEST_IN_SECONDS = 7200.0
_NEARBY = 0.5  # of the region's size: how far beyond it the map goes, to show kept stations


def _panel(height_in: float, left: float, right: float, bottom: float) -> tuple[Figure, Axes]:
    """Sizes are in inches."""
    whole_in = height_in + bottom + 0.1
    figure = Figure(figsize=(_WIDTH_IN, whole_in))
    figure.text(0.995, 0.03 / whole_in, "simulated data", ha="right", color=GREY, size=8)
    across = 1 - (left + right) / _WIDTH_IN
    return figure, figure.add_axes(
        (left / _WIDTH_IN, bottom / whole_in, across, height_in / whole_in)
    )


def label(plan: Plan, setup: Setup) -> str:
    """The observers that are kept go without saying."""
    if plan.kept and setup.added:
        return "+ " + " + ".join(setup.added)
    return " + ".join(setup.observers) or "no observer"


def ranking(plan: Plan) -> Figure | None:
    """Bars from zero, each under its name."""
    setups = [setup for setup in plan.setups[:_BARS] if setup.r95_m is not None]
    if not setups:
        return None
    radii_m = np.maximum([setup.r95_m or 0.0 for setup in setups], _LEAST_M)
    longest_m = min(radii_m.max(), _LONGEST_BAR * radii_m.min())
    figure, axes = _panel(0.42 * len(setups) + 0.1, 0.15, 0.15, 0.62)
    for row, (setup, radius_m) in enumerate(zip(setups, radii_m, strict=True)):
        look: Any = {"hatch": "///", "fc": "white", "ec": COLOURS[1]} if setup.doubt else {}
        axes.barh(row, min(radius_m, longest_m), 0.4, **look or {"color": COLOURS[5]})
        axes.text(0, row - 0.25, " " + plain(label(plan, setup), _LABEL_CHARACTERS), va="bottom")
        cut = "… " if radius_m > longest_m else ""
        axes.text(min(radius_m, longest_m), row, f" {cut}{length(radius_m)}", va="center")
    axes.set(xlim=(0, 1.25 * longest_m), ylim=(len(setups) - 0.6, -0.8), yticks=[])
    axes.locator_params("x", nbins=4)
    axes.xaxis.set_major_formatter(lambda value, _: length(value) if value else "0")
    axes.set_xlabel("largest 95% radius: shorter is better")
    return figure


def radii(plan: Plan) -> Figure | None:
    """The leaders' against time."""
    leaders = [setup for setup in plan.setups if any(setup.radii_m)]
    if not leaders:
        return None
    key_in = 0.19 * len(leaders)
    figure, axes = _panel(2.4, 0.7, 0.15, 0.7 + key_in)
    unit, unit_s = ("h", 3600) if np.ptp(plan.span_s) > _LONGEST_IN_SECONDS else ("s", 1)
    lines = [
        axes.plot(np.divide(plan.times_s, unit_s), setup.radii_m, color=COLOURS[rank])[0]
        for rank, setup in enumerate(leaders)
    ]
    shown = [radius_m for setup in leaders for radius_m in setup.radii_m]
    if plan.wanted_r95_m:
        axes.axhline(plan.wanted_r95_m, color=GREY, linestyle=":")
        shown.append(plan.wanted_r95_m)
    if max(shown) > _LONGEST_BAR * min(shown):
        log_scale(axes, "y", shown)
    else:
        axes.set_ylim(0, 1.08 * max(shown))
        axes.yaxis.set_major_formatter(lambda value, _: short(value))
    axes.set(xlabel=f"time ({unit})", ylabel="95% radius (m)")
    names = [" " + plain(label(plan, setup), _LABEL_CHARACTERS) for setup in leaders]
    figure.legend(lines, names, loc="lower left", bbox_to_anchor=(0.0, 0.01), labelspacing=0.3)
    return figure


def pairs(plan: Plan) -> Figure | None:
    """Every pair of the observers that see the vehicle."""
    names = [n for n, one in plan.candidates.items() if one.visible_share and n not in plan.kept]
    if len(plan.setups[0].added) != 2 or not 3 <= len(names) <= _GRID_OBSERVERS or plan.sites:
        return None
    grid = np.full((len(names), len(names)), np.nan)
    for setup in plan.setups:
        if setup.r95_m and set(setup.added) <= set(names):
            first, second = map(names.index, setup.added)
            grid[first, second] = grid[second, first] = setup.r95_m
    if np.isnan(grid).all():
        return None
    figure, axes = _panel(2.8, 1.05, 1.1, 1.1)
    axes.imshow(grid, cmap=colormaps["viridis_r"], norm=LogNorm(), aspect="auto")
    labels = [plain(name, 14) for name in names]
    axes.set_xticks(range(len(names)), labels, rotation=90, size=8)
    axes.set_yticks(range(len(names)), labels, size=8)
    _colour_bar(axes, grid[np.isfinite(grid)])
    return figure


def sites(plan: Plan) -> Figure | None:
    """Each site in the colour of the best setup that was tried with it."""
    best_m: dict[str, float] = {}
    for setup in reversed(plan.setups):
        best_m |= dict.fromkeys(setup.added, setup.r95_m) if setup.r95_m else {}
    places = {name: own.place_deg for name, own in plan.candidates.items() if own.place_deg}
    if not (seeing := [n for n in plan.sites if n in best_m and plan.candidates[n].visible_share]):
        return None
    north, east = np.transpose([places[name] for name in plan.sites])
    shape = -1, int(np.isclose(north, north[0], rtol=0).sum())  # a row for each latitude
    east = np.unwrap(east.reshape(shape), period=360).ravel()

    def on_map(points: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        latitude, longitude = np.reshape(points, (-1, 2)).T
        return (longitude - east.mean() + 180) % 360 - 180 + east.mean(), latitude

    figure, axes = _panel(3.1, 0.75, 1.1, 0.65)
    values = np.array([best_m[name] if name in seeing else np.nan for name in plan.sites])
    least_m = float(np.nanmin(values))
    scale = [least_m, float(np.clip(np.nanmax(values), 1.05 * least_m, _COLOUR_RANGE * least_m))]
    look: Any = {
        "cmap": colormaps["viridis_r"].with_extremes(bad="#eeeeee"),
        "norm": LogNorm(min(scale), max(scale)),
    }
    if min(values.reshape(shape).shape) > 1:
        axes.pcolormesh(east.reshape(shape), north.reshape(shape), values.reshape(shape), **look)
    else:
        axes.scatter(east, north, 80, values, marker="s", **look)
    _colour_bar(axes, scale, cut=np.nanmax(values) > scale[1])
    marked = [name for name in plan.setups[0].observers if name in places]
    reach = _NEARBY * max(np.ptp(east), np.ptp(north))
    for name in marked:
        (x,), (y,) = on_map(places[name])
        if (
            east.min() - reach <= x <= east.max() + reach
            and abs(y - y.clip(*north[[0, -1]])) <= reach
        ):
            marker, size = ("^", 8) if name in plan.kept else ("*", 14)
            axes.plot(x, y, marker, color="white", mec="black", ms=size)
            box = {"fc": "white", "ec": "none", "alpha": 0.8, "pad": 1}
            axes.annotate(
                plain(name, 14), (x, y), (0, 9), textcoords="offset points", ha="center", bbox=box
            )
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    track_x, track_y = on_map(plan.ground_track_deg)
    track_x[1:][np.abs(np.diff(track_x)) > 180] = np.nan
    axes.plot(
        track_x, track_y, color=COLOURS[1], marker="o", markevery=[0] * bool(len(track_x)), ms=4
    )
    axes.set(xlabel="longitude (deg)", ylabel="latitude (deg)", **limits)
    axes.locator_params(nbins=4)
    return figure


def _colour_bar(axes: Axes, values: ArrayLike, cut: bool = False) -> None:
    bar = axes.figure.colorbar(
        [*axes.images, *axes.collections][0],
        cax=axes.inset_axes((1.04, 0, 0.05, 1)),
        label="95% radius",
        extend="max" if cut else "neither",
    )
    ticks_m = np.geomspace(np.min(values), np.max(values), _COLOUR_TICKS)
    bar.set_ticks(ticks_m.tolist(), labels=[length(one) for one in ticks_m])
    bar.minorticks_off()
