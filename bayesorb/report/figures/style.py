"""The look that all figures share."""

import io
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from numpy.typing import ArrayLike

from bayesorb.report.numbers import short

P = ParamSpec("P")
T = TypeVar("T")

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#8a8f98"
SDS_95 = float(np.sqrt(-2 * np.log(0.05)))  # the reach of 95% in a plane
_DASHES = ("-", "--", ":", "-.")
_WIDTH_IN, _DPI = 10.0, 110
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # a fixed place; finding one measures every label
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "axes.edgecolor": "#555555",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "text.usetex": False,
}
# Matplotlib's settings belong to the whole process, so only one thread at a time changes them.
_DRAWING = threading.RLock()


def styled(function: Callable[P, T]) -> Callable[P, T]:
    """Draw in the report's style, and leave the user's own Matplotlib settings as they were."""

    @wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> T:
        with _DRAWING:
            # `rc_context` would restore every key, and so undo what another thread has set since.
            before: Any = {key: matplotlib.rcParams[key] for key in _STYLE}
            matplotlib.rcParams.update(_STYLE)
            try:
                return function(*args, **kwargs)
            finally:
                matplotlib.rcParams.update(before)

    return wrapped


def plain(text: str, most: int = 32) -> str:
    """A user's text as a label: never mathematics, and never so long as to cover a figure."""
    text = text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"
    return text.replace("$", r"\$")


def line_style(index: int) -> dict[str, str]:
    """A distinct colour and dash for each of up to 28 series."""
    lap, place = divmod(index, len(COLOURS))
    return {"color": COLOURS[place], "linestyle": _DASHES[lap % len(_DASHES)]}


def canvas(height_in: float, simulated: bool) -> Figure:
    figure = Figure(figsize=(_WIDTH_IN, height_in))
    if simulated:
        figure.text(0.995, 0.03 / height_in, "simulated data", ha="right", color=GREY, size=8)
    return figure


def panels(
    rows: int,
    columns: int,
    row_in: float,
    simulated: bool,
    *,
    cells: Iterable[int] | None = None,
    **inches: float,
) -> tuple[Figure, list[Any]]:
    """A figure with axes in `cells` of a grid. Margins are in inches; a layout engine is slow."""
    margin = {"left": 0.8, "right": 0.15, "top": 0.35, "bottom": 0.6, "wide": 0.8, "high": 0.75}
    margin |= inches
    height = rows * row_in + (rows - 1) * margin["high"] + margin["top"] + margin["bottom"]
    across = _WIDTH_IN - margin["left"] - margin["right"] - (columns - 1) * margin["wide"]
    figure = canvas(height, simulated)
    grid = figure.add_gridspec(
        rows,
        columns,
        left=margin["left"] / _WIDTH_IN,
        right=1 - margin["right"] / _WIDTH_IN,
        top=1 - margin["top"] / height,
        bottom=margin["bottom"] / height,
        wspace=margin["wide"] * columns / across,
        hspace=margin["high"] / row_in,
    )
    axes = [figure.add_subplot(grid[index]) for index in cells or range(rows * columns)]
    for one in axes:
        one.locator_params(nbins=4)
    return figure, axes


def legend(axes: Axes, entries: Mapping[str, Artist], *, beside: bool = False) -> None:
    """A legend above the axes, or to their right, from labels to artists."""
    # The space keeps a name that starts with an underscore, which Matplotlib would hide.
    labels = [f" {plain(label, 26 if beside else 40)}" for label in entries]
    draw = partial(
        axes.legend, list(entries.values()), labels, columnspacing=1.0, handletextpad=0.2
    )
    if beside:
        draw(loc="upper left", bbox_to_anchor=(1.0, 1.0), fontsize=8)
    else:
        draw(loc="lower right", bbox_to_anchor=(1.0, 0.98), ncols=len(entries))


def ellipse_95(centre: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Points (2, n) of the ellipse that holds 95% of a normal in a plane."""
    variances, directions = np.linalg.eigh(covariance)
    turn = np.linspace(0, 2 * np.pi, 361)
    circle = SDS_95 * np.array([np.cos(turn), np.sin(turn)])
    return np.asarray(np.c_[centre] + directions * np.sqrt(np.maximum(variances, 0)) @ circle)


def log_scale(axes: Axes, which: str, values: ArrayLike) -> None:
    """A logarithmic axis labelled with plain numbers."""
    positive = np.ravel(values)[np.ravel(values) > 0]
    if not len(positive):
        return
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    decades = np.log10(positive.max() / positive.min())
    steps = (1,) if decades > 2.5 else (1, 2, 5) if decades > 0.8 else (1, 1.5, 2, 3, 4, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps, numticks=5 if decades > 4.5 else None))
    axis.set_major_formatter(FuncFormatter(lambda value, _: short(value)))
    axis.set_minor_locator(NullLocator())


@styled
def to_pngs(figures: Iterable[Figure]) -> list[bytes]:
    """Matplotlib draws under Python's lock, so each is compressed while the next is drawn."""
    with warnings.catch_warnings(), ThreadPoolExecutor(1) as thread:
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        return list(thread.map(_compressed, map(_pixels, figures)))


def _pixels(figure: Figure) -> np.ndarray:
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())


def _compressed(pixels: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    unsigned: Any = {"Software": None}
    imsave(buffer, pixels, format="png", origin="upper", dpi=_DPI, metadata=unsigned)
    return buffer.getvalue()
