"""The rows of an ephemeris that others will interpolate: cut at burns, and close enough."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bayesorb.posterior.burns import switch_times_s
from bayesorb.posterior.record import Record
from bayesorb.posterior.trajectory import Spread, fastest_turn_rad_s
from bayesorb.reference.interpolation import Table

DEGREE = 7  # of Hermite's interpolation
ALLOWED_SHARE = 0.1  # of the 95% radius, for the error of interpolating
_AIMED_SHARE = ALLOWED_SHARE / 2  # since the error is measured only midway between the rows
_FIRST_TURN_RAD = 0.35  # of the orbit in a step; more is never enough for a precise low orbit
_LEAST_RADIUS = 0.1  # of the propagator's tolerance, for a path that is known exactly
_RADIUS_PER_RMS = 1.61  # the least 95% radius of a normal distribution, which is a round one's
_NOISE_TOLERANCES = 20  # how much interpolation may magnify the propagator's error
_MOST_HALVINGS = 5  # each doubles the work
_SHORTEST_S = 1e-3  # of a segment. An impulse is briefer, and readers extrapolate that far
_TIME_DIGITS = 9  # as the dates are written


class Rows(NamedTuple):
    t_s: np.ndarray
    means: np.ndarray  # (n, 6)
    covariances: np.ndarray  # (n, 6, 6)
    radii_m: np.ndarray  # 95%


class Miss(NamedTuple):
    """The error of interpolating, where it is the greatest share of the 95% radius."""

    share: float
    error_m: float


class Segments(NamedTuple):
    rows: list[Rows]
    degree: int
    miss: Miss


RowsAt = Callable[[np.ndarray], Rows]


def _rows_at(
    record: Record, body: str, frame: str | None, ends_s: np.ndarray, t_s: np.ndarray
) -> Rows:
    """Every propagation reaches `ends_s`, so that all take the same steps and give one path."""
    if frame is None and (moments := record.moments(body, t_s)):
        variances = np.trace(moments[1][:, :3, :3], axis1=1, axis2=2)
        return Rows(t_s, *moments, _RADIUS_PER_RMS * np.sqrt(variances))

    def states_at(some_s: np.ndarray) -> np.ndarray:
        return record.states(body, np.r_[ends_s, some_s], frame)[:, len(ends_s) :]

    return _rows_of(Spread.of(record.layout, body, record.draws, t_s, states_at))


def _rows_of(spread: Spread) -> Rows:
    return Rows(spread.t_s, spread.means, spread.covariances, spread.radii_m[:, 1])


def segments_at(record: Record, body: str, frame: str | None, t_s: np.ndarray) -> Segments:
    """At these times. If burns cut them, each segment is evenly spaced at their usual step."""
    spans_s = _spans_s(record, body, t_s[0], t_s[-1])
    at = partial(_rows_at, record, body, frame, t_s[[0, -1]])
    times = [t_s]
    if spans_s[1:]:
        times = [_evenly(span_s, float(np.median(np.diff(t_s)))) for span_s in spans_s]
    # Orekit takes one more row than the degree, and refuses a segment that has fewer.
    degree = int(np.clip(len(times[0]) // 2 * 2 - 1, 1, DEGREE))
    if len(t_s) == 1:
        return Segments([at(t_s)], degree, Miss(0.0, 0.0))
    both = [at(np.union1d(own_s, _middles_s(own_s))) for own_s in times]
    kept = [np.isin(one.t_s, own_s) for one, own_s in zip(both, times, strict=True)]
    rows = [_taken(*pair) for pair in zip(both, kept, strict=True)]
    misses = [
        _miss(record, own, _taken(one, ~mask), degree)
        for own, one, mask in zip(rows, both, kept, strict=True)
    ]
    return Segments(rows, degree, max(misses))


def segments_over(
    record: Record, body: str, frame: str | None, span_s: np.ndarray | None = None
) -> Segments:
    """Over a span, or the observations, at the step that interpolation needs.

    Each segment's step is halved until the states midway between its rows are interpolated well.
    """
    table = _rows_of(record.spread(body)) if span_s is None else None
    t_s = table.t_s if table else np.asarray(span_s)
    spans_s = _spans_s(record, body, t_s[0], t_s[-1])
    if not spans_s:
        return segments_at(record, body, frame, t_s[:1])
    at = partial(_rows_at, record, body, frame, t_s[[0, -1]])
    usual_s = float(np.median(np.diff(t_s)))
    states = table.means if table else record.states(body, np.ravel(spans_s))
    step_s = min(usual_s, _FIRST_TURN_RAD / fastest_turn_rad_s(record.problem, states, usual_s))
    if table and frame is None and step_s == usual_s and len(spans_s) == 1 and len(t_s) > DEGREE:
        # The table's rows are at round times, and have been computed already.
        miss = _miss(record, table, at(_middles_s(t_s)), DEGREE)
        if miss.share <= _AIMED_SHARE:
            return Segments([table], DEGREE, miss)
    found = [_refined(record, at, at(_evenly(own_s, step_s))) for own_s in spans_s]
    return Segments([rows for rows, _ in found], DEGREE, max(miss for _, miss in found))


def _spans_s(record: Record, body: str, first_s: float, last_s: float) -> list[tuple[float, float]]:
    edges_s = np.unique(np.r_[first_s, switch_times_s(record, body).clip(first_s, last_s), last_s])
    return [(a, b) for a, b in pairwise(edges_s) if b - a >= _SHORTEST_S]


def _evenly(span_s: tuple[float, float], step_s: float) -> np.ndarray:
    """The ends are not rounded, since that could put one on the other side of an impulse."""
    count = max(int(np.ceil(np.ptp(span_s) / step_s)), DEGREE)
    return np.r_[span_s[0], np.linspace(*span_s, count + 1)[1:-1].round(_TIME_DIGITS), span_s[1]]


def _middles_s(t_s: np.ndarray) -> np.ndarray:
    return np.asarray(((t_s[1:] + t_s[:-1]) / 2).round(_TIME_DIGITS))


def _taken(rows: Rows, which: np.ndarray) -> Rows:
    return Rows(*(column[which] for column in rows))


def _refined(record: Record, at: RowsAt, rows: Rows) -> tuple[Rows, Miss]:
    middles = at(_middles_s(rows.t_s))
    miss = _miss(record, rows, middles, DEGREE)
    for _ in range(_MOST_HALVINGS):
        if not miss.share > _AIMED_SHARE:
            break
        joined = Rows(*map(np.concatenate, zip(rows, middles, strict=True)))
        finer = _taken(joined, np.argsort(joined.t_s))
        middles = at(_middles_s(finer.t_s))
        finer_miss = _miss(record, finer, middles, DEGREE)
        stalled = finer_miss.share > miss.share / 2
        if stalled and finer_miss.error_m < _NOISE_TOLERANCES * record.problem.tolerance_m:
            break  # what is left is the propagator's own error
        rows, miss = finer, finer_miss
    return rows, miss


def _miss(record: Record, rows: Rows, middles: Rows, degree: int) -> Miss:
    """Readers differ: some take a degree of 7 to mean 4 rows with their velocities, and some 8."""
    if not len(middles.t_s):
        return Miss(0.0, 0.0)
    found = [
        Table(rows.t_s, rows.means, True, own).motion(middles.t_s)[0]
        for own in (degree, 2 * degree + 1)
    ]
    errors_m = np.linalg.norm(found - middles.means[:, :3], axis=-1).max(axis=0)
    shares = errors_m / np.maximum(middles.radii_m, _LEAST_RADIUS * record.problem.tolerance_m)
    worst = np.argmax(shares)
    return Miss(float(shares[worst]), float(errors_m[worst]))
