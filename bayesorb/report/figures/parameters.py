"""Figures of the parameters' draws."""

import math

import numpy as np
from matplotlib.figure import Figure

from bayesorb.posterior.checks.priors import MOSTLY_PRIOR
from bayesorb.posterior.record import Record
from bayesorb.report.estimates import parameter_scales
from bayesorb.report.figures.style import COLOURS, GREY, line_style, log_scale, panels, plain
from bayesorb.report.numbers import with_error
from bayesorb.report.units import Scale, scale_for

_HISTOGRAMS = 9
_TRACES = 4
_RANK_BINS = 20
_PRIOR_ROWS = 30
_CORNER = 5


def label(name: str, scale: Scale, most: int = 32) -> str:
    return plain(name, most) + (f" ({plain(scale.unit)})" if scale.unit else "")


def biases(record: Record) -> Figure | None:
    """A histogram of each bias; with many observers, their intervals in rows."""
    names = [name for name, estimate in record.shown.items() if estimate.role == "bias"]
    if len(names) > _HISTOGRAMS:
        return _bias_rows(record, names)
    if not names:
        return None
    rows, scales = math.ceil(len(names) / 3), parameter_scales(record.estimates)
    figure, axes = panels(
        rows,
        3,
        1.1,
        record.problem.simulated,
        cells=range(len(names)),
        left=0.4,
        wide=0.5,
        high=0.6,
        top=0.15,
    )
    for one, name in zip(axes, names, strict=True):
        estimate, scale = record.estimates[name], scales[name]
        one.stairs(
            *np.histogram(scale(record.draws[name]), 40), fill=True, color=COLOURS[0], alpha=0.6
        )
        one.plot(scale([estimate.q025, estimate.q975]), [0, 0], color="black", linewidth=4)
        one.set(xlabel=label(name, scale), yticks=[])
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
        ends = [[e.q025 for e in own], [e.q975 for e in own]]
        scale = scale_for(own[0].unit, np.median(np.abs(ends).max(axis=0)))
        one.hlines(rows, *scale(ends), color=COLOURS[0])
        one.plot(scale([e.mean for e in own]), rows, "o", color=COLOURS[0], markersize=3)
        one.set(xlabel=label(key, scale), ylim=(len(owners) - 0.5, -0.5), yticks=[])
    axes[0].set_yticks(range(len(owners)), [plain(owner, 20) for owner in owners], size=8)
    return figure


def chains(record: Record) -> Figure:
    """Traces and rank histograms of the parameters that mixed worst."""
    varying = [name for name, estimate in record.shown.items() if estimate.sd > 0]
    names = sorted(varying, key=lambda name: record.estimates[name].ess_bulk)[:_TRACES]
    names, scales = names or list(record.estimates)[:1], parameter_scales(record.estimates)
    figure, axes = panels(2, len(names), 1.2, record.problem.simulated, wide=0.75, high=0.6)
    for trace, ranks, name in zip(axes, axes[len(names) :], names, strict=False):
        draws = scales[name](record.draws[name])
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
        trace.set_title(label(name, scales[name]), pad=13)
    axes[len(names)].set_ylabel("draws of each chain")
    return figure


def against_priors(record: Record) -> Figure | None:
    """Each posterior on its prior's own scale; of many parameters, those narrowed least."""
    estimates = {name: e for name, e in record.shown.items() if not math.isnan(e.narrowing)}
    if not estimates:  # a NumPyro model replaced every prior
        return None
    least = sorted(estimates, key=lambda name: estimates[name].narrowing)[:_PRIOR_ROWS]
    names = [name for name in estimates if name in least]
    centres = np.array([estimates[name].prior_score for name in names])
    factors = np.minimum([estimates[name].narrowing for name in names], 1e12)
    rows = np.arange(len(names))
    figure, (where, ratio) = panels(
        1,
        2,
        0.17 * len(names) + 0.3,
        record.problem.simulated,
        left=2.1,
        wide=0.35,
        top=0.1,
        right=0.3,
    )
    where.barh(rows, 4, 0.7, -2, color=GREY, alpha=0.25)
    where.hlines(rows, centres - 2 / factors, centres + 2 / factors, color=COLOURS[0], linewidth=3)
    where.plot(centres, rows, "|", color=COLOURS[0], markersize=8, markeredgewidth=1.5)
    where.set(xlabel="prior (grey) and posterior (blue), ± 2 sd, in prior sds")
    where.set_yticks(rows, [plain(name, 28) for name in names], size=8)
    weak = factors < MOSTLY_PRIOR
    ratio.barh(rows, factors, 0.7, color=np.where(weak, COLOURS[1], COLOURS[0]))
    for row in rows[weak]:
        ratio.text(1.6, row, "mostly prior", va="center", size=8, color=COLOURS[1])
    log_scale(ratio, "x", [0.5, max(factors.max(), 10)])
    ratio.set(
        xlabel="times narrower than the prior", xlim=(0.5, 2 * max(factors.max(), 10)), yticks=[]
    )
    for one in (where, ratio):
        one.set_ylim(len(names) - 0.4, -0.6)
    return figure


def corner(record: Record, vehicle: str) -> Figure | None:
    """The least known coordinate, any thrust or orbit size, and the parameters most tied to it."""
    scales = parameter_scales(record.estimates)
    varying = {
        name: scales[name](record.draws[name]).ravel()
        for name, e in record.shown.items()
        if e.sd > 0
    }
    coordinates = [name for key in "xyz" if (name := f"{vehicle}.{key}") in varying]
    if len(varying) < 2:
        return None
    lead = max(coordinates or varying, key=lambda name: record.estimates[name].sd)
    ties = {name: abs(np.corrcoef(varying[lead], x)[0, 1]) for name, x in varying.items()}
    ranked = sorted(varying, key=lambda name: -ties[name])
    tied = [name for name in ranked if record.estimates[name].role in ("bias", "orbit", "force")]
    engine = [name for key in ("a", "isp", "sma") if (name := f"{vehicle}.{key}") in varying]
    names = list(dict.fromkeys([lead, *engine, *tied[:2], *ranked]))[:_CORNER]
    size = len(names)
    lower = [row * size + column for row in range(size) for column in range(row + 1)]
    figure, axes = panels(
        size,
        size,
        1.15,
        record.problem.simulated,
        cells=lower,
        left=1.2,
        wide=0.15,
        high=0.12,
        top=0.1,
        bottom=0.7,
    )
    every = slice(None, None, max(1, len(varying[lead]) // 1200))
    for one, (row, column) in zip(axes, (divmod(cell, size) for cell in lower), strict=True):
        x, y = varying[names[column]], varying[names[row]]
        if row == column:
            one.stairs(*np.histogram(x, 40), fill=True, color=COLOURS[0], alpha=0.6)
            one.spines["left"].set_visible(False)
        else:
            one.plot(x[every], y[every], ".", color=COLOURS[0], markersize=2, mew=0, alpha=0.6)
        one.set(xticks=[], yticks=[], xlim=(x.min(), x.max()))
        for axis, name, outer in (
            (one.xaxis, names[column], row == size - 1),
            (one.yaxis, names[row], column == 0 < row),
        ):
            if outer:
                estimate, scale = record.estimates[name], scales[name]
                low, high, sd = scale([estimate.q025, estimate.q975, estimate.sd])
                axis.set_ticks([low, high], [with_error(low, sd), with_error(high, sd)], size=7.5)
                axis.set_label_text(label(name, scale, 20).replace(" (", "\n("), size=8)
    return figure
