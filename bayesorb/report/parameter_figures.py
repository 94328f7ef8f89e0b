"""Figures of the parameters' draws."""

import math

import numpy as np
from matplotlib.figure import Figure

from bayesorb.posterior.posterior import Record
from bayesorb.report.style import COLOURS, GREY, line_style, panels, plain

_HISTOGRAMS = 9
_TRACES = 4
_RANK_BINS = 20


def label(record: Record, name: str) -> str:
    unit = record.estimates[name].unit
    return plain(name) + (f" ({plain(unit)})" if unit else "")


def biases(record: Record) -> Figure | None:
    """A histogram of each bias; with many observers, their intervals in rows."""
    names = [name for name, estimate in record.estimates.items() if estimate.role == "bias"]
    if len(names) > _HISTOGRAMS:
        return _bias_rows(record, names)
    if not names:
        return None
    rows = math.ceil(len(names) / 3)
    figure, axes = panels(
        rows,
        3,
        1.1,
        record.problem.simulated,
        count=len(names),
        left=0.4,
        wide=0.5,
        high=0.6,
        top=0.15,
    )
    for one, name in zip(axes, names, strict=True):
        estimate = record.estimates[name]
        one.stairs(*np.histogram(record.draws[name], 40), fill=True, color=COLOURS[0], alpha=0.6)
        one.plot([estimate.q025, estimate.q975], [0, 0], color="black", linewidth=4)
        one.set(xlabel=label(record, name), yticks=[])
        one.spines["left"].set_visible(False)
    return figure


def _bias_rows(record: Record, names: list[str]) -> Figure:
    estimates = record.estimates
    keys = {name: name.removeprefix(f"{estimates[name].owner}.") for name in names}
    owners = list(dict.fromkeys(estimates[name].owner for name in names))
    columns = list(dict.fromkeys(keys.values()))
    figure, axes = panels(
        1,
        len(columns),
        0.16 * len(owners) + 0.3,
        record.problem.simulated,
        left=1.6,
        wide=0.3,
        top=0.1,
    )
    for one, key in zip(axes, columns, strict=True):
        own = [estimates[name] for name in names if keys[name] == key]
        rows = [owners.index(estimate.owner) for estimate in own]
        one.axvline(0, color=GREY, linewidth=0.6)
        one.hlines(rows, [e.q025 for e in own], [e.q975 for e in own], color=COLOURS[0])
        one.plot([e.mean for e in own], rows, "o", color=COLOURS[0], markersize=3)
        one.set(xlabel=plain(f"{key} ({own[0].unit})"), ylim=(len(owners) - 0.5, -0.5), yticks=[])
    axes[0].set_yticks(range(len(owners)), [plain(owner, 20) for owner in owners], size=8)
    return figure


def chains(record: Record) -> Figure:
    """Traces and rank histograms of the parameters that mixed worst."""
    varying = [name for name, estimate in record.estimates.items() if estimate.sd > 0]
    names = sorted(varying, key=lambda name: record.estimates[name].ess_bulk)[:_TRACES]
    names = names or list(record.estimates)[:1]
    figure, axes = panels(2, len(names), 1.2, record.problem.simulated, wide=0.75, high=0.6)
    for trace, ranks, name in zip(axes, axes[len(names) :], names, strict=False):
        draws = record.draws[name]
        order = np.argsort(np.argsort(draws, axis=None)).reshape(draws.shape) / draws.size
        index = np.arange(draws.shape[1])[:: max(1, draws.shape[1] // 500)]
        for chain in range(min(len(draws), len(COLOURS))):
            trace.plot(index, draws[chain, index], linewidth=0.4, alpha=0.7, **line_style(chain))
            counts, edges = np.histogram(order[chain], _RANK_BINS, (0, 1))
            ranks.stairs(counts, edges, baseline=None, **line_style(chain))
        expected = draws.shape[1] / _RANK_BINS
        ranks.axhline(expected, color=GREY, linestyle="--", linewidth=0.8)
        ranks.set(xlabel="rank among all draws", ylim=(0, max(2 * expected, ranks.get_ylim()[1])))
        trace.set(xlabel="draw")
        trace.set_title(label(record, name), pad=13)
    axes[len(names)].set_ylabel("draws of each chain")
    return figure
