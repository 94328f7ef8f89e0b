"""What many replicates say of the error bars, and whether chance can explain it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NotRequired, TypedDict

import numpy as np
from scipy.stats import binom

from bayesorb.posterior.diagnostics import listed

FALSE_ALARM = 0.01  # for the rank histograms as a whole, and again for the coverages
MIN_CONVERGED = 0.98
LEVELS = {"interval_50": 0.5, "interval_95": 0.95, "radius_50": 0.5, "radius_95": 0.95}


@dataclass(frozen=True)
class Demand:
    """What error bars must do to pass, beyond never being too narrow."""

    may_be_wide: tuple[float, ...]  # the levels at which holding the truth too often is no failure
    judges_ranks: bool


EXACT = Demand((), True)
BROKEN = Demand((0.5, 0.95), False)  # the truths are not drawn from the fitted model


class Score(TypedDict):
    """Where the truth fell in one fit by one method. It is saved as JSON."""

    converged: bool
    ranks: dict[str, float]  # the share of draws below each true value
    radius_50: float | None  # the share of times at which the radius holds the truth
    radius_95: float | None
    error: NotRequired[str]


@dataclass(frozen=True)
class Coverage:
    """Of one method. A fit that failed counts as a miss; one that did not converge, as it is."""

    converged: int
    failed: int
    shares: dict[str, float | None]  # by the keys of LEVELS
    histograms: dict[str, list[int]]  # of the truth's rank among the draws, by parameter
    band: tuple[int, int]  # in which all the bars lie together, but for FALSE_ALARM
    outside_band: list[str]
    problems: list[str]  # in words; empty if the error bars pass
    remarks: list[str] = field(default_factory=list)  # on width that is no failure


def allowed(count: int, level: float, tests: int = len(LEVELS)) -> tuple[int, int]:
    """The range of hits in `count` trials that chance allows, as one of several `tests`."""
    low, high = binom.interval(1 - FALSE_ALARM / tests, count, level)
    return int(low), int(high)


def coverage(outcomes: Sequence[Score], names: Sequence[str], demand: Demand = EXACT) -> Coverage:
    count = len(outcomes)
    finished = [outcome for outcome in outcomes if "error" not in outcome]
    # A fit that finds a staging has other thrust parameters than the truth.
    ranks = np.array([[o["ranks"].get(name, np.nan) for name in names] for o in finished])
    ranks = ranks.reshape(-1, len(names))
    ranked = np.maximum(np.isfinite(ranks).sum(axis=1), 1)
    shares: dict[str, float | None] = {}
    problems: list[str] = []
    remarks: list[str] = []
    radii = {
        "radius_50": [outcome["radius_50"] for outcome in finished],
        "radius_95": [outcome["radius_95"] for outcome in finished],
    }
    for key, level in LEVELS.items():
        if key.startswith("interval"):
            hits = np.sum(np.sum(np.abs(ranks - 0.5) <= level / 2, axis=1) / ranked)
        elif None in radii[key]:  # no position is uncertain
            shares[key] = None
            continue
        else:
            hits = sum(share or 0.0 for share in radii[key])
        shares[key] = float(hits / count)
        low, high = allowed(count, level)
        what = "intervals" if key.startswith("interval") else "radii"
        held = f"{level:.0%} {what} hold the truth {hits / count:.1%} of the time"
        if hits < low:
            problems.append(f"{held}: they are too narrow.")
        elif hits > high and level in demand.may_be_wide:
            remarks.append(f"{held}: they are wider than they need be.")
        elif hits > high:
            problems.append(f"{held}: they are too wide.")
    bins = 10 if count >= 50 else 5
    histograms = {
        name: np.histogram(own[np.isfinite(own)], bins, (0, 1))[0].tolist()
        for name, own in zip(names, ranks.T, strict=True)
    }
    band = allowed(len(finished), 1 / bins, bins * len(names)) if finished else (0, 0)
    outside = [
        name for name, bars in histograms.items() if min(bars) < band[0] or max(bars) > band[1]
    ]
    humped = [name for name in outside if _is_hump(histograms[name], band, len(names))]
    if demand.judges_ranks and (others := [name for name in outside if name not in humped]):
        problems.append(f"The ranks of {listed(others)} leave their band: too narrow, or biased.")
    if demand.judges_ranks and humped:
        words = f"The ranks of {listed(humped)} crowd the middle: too wide."
        (remarks if demand.may_be_wide else problems).append(words)
    converged = sum(outcome["converged"] for outcome in outcomes)
    if converged < MIN_CONVERGED * count:
        problems.append(f"Only {converged} of {count} fits converged.")
    failed = count - len(finished)
    return Coverage(converged, failed, shares, histograms, band, outside, problems, remarks)


def _is_hump(bars: list[int], band: tuple[int, int], tests: int) -> bool:
    """Whether the ranks lean to neither side, and have fewer than their share at the two ends."""
    half, ends = len(bars) // 2, (bars[0], bars[-1])
    below, above = sum(bars[:half]), sum(bars[-half:])
    low, high = allowed(below + above, 0.5, tests)
    return low <= below <= high and max(ends) <= band[1] and sum(ends) < 2 * sum(bars) / len(bars)
