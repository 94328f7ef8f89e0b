"""A satellite's passes over a site: found for each draw, and then matched between the draws."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy  # whose subpackages load when they are first used

from bayesorb.errors import InputError
from bayesorb.model.environment import Environment, Span
from bayesorb.posterior.frames import in_frame
from bayesorb.posterior.record import Record, Table
from bayesorb.posterior.sites import Site
from bayesorb.posterior.sky_paths import FixedPaths
from bayesorb.problem.problem import Problem
from bayesorb.problem.timing import seconds_from
from bayesorb.reference.constants import DAY_S
from bayesorb.reference.time_scales import format_dates
from bayesorb.sensors.visibility import in_darkness, sunlit

EVENTS = ("rise", "culmination", "set")
_MOST_DRAWS = 1000  # of each mode, which give an sd to 2% and a probability to 0.016 or better
_HALVINGS = 22  # of a step between nodes: to 30 microseconds in a low orbit
_MASK_SAMPLES = 32  # in such a step, where a mask depends on the azimuth: 4 s in a low orbit
_CUTS = np.array([["", "end"], ["start", "both"]], object)


class _Passes(NamedTuple):
    """Of all the draws, in order of draw and then of time."""

    draws: np.ndarray  # (n,)
    t_s: np.ndarray  # (n, 3), of `EVENTS`


def pass_span(problem: Problem, given: object) -> Span:
    """From two times; by default, the day after the last observation."""
    if given is None:
        last_s = max(float(track.times.max()) for track in problem.tracks)
        return last_s, last_s + DAY_S
    ends_s = seconds_from(problem.origin, given)
    if len(ends_s) != 2 or ends_s[0] >= ends_s[1]:
        raise InputError("give the span as two times, the earlier first")
    return float(ends_s[0]), float(ends_s[1])


def pass_table(record: Record, body: str, site: Site, span_s: Span) -> Table:
    """A row for each pass of each mode, in order of rising."""
    problem = record.problem
    if problem.gravity.body != "earth" or problem.launched:
        raise InputError("passes are for a satellite of the Earth; use `predict` for this run")
    count = next(iter(record.draws.values())).size
    modes = record.statistics.get("mode", np.zeros(count, int)).ravel()
    numbers, sizes = np.unique(modes, return_counts=True)
    chosen = [_thinned(np.flatnonzero(modes == number)) for number in numbers]
    paths = FixedPaths.of(record, body, span_s, np.concatenate(chosen))
    sun, rows = _sun(problem, paths.nodes_s), []
    parts = np.split(paths.states, np.cumsum([len(kept) for kept in chosen])[:-1])
    for number, size, states in zip(numbers, sizes, parts, strict=True):
        in_mode = FixedPaths(paths.nodes_s, states)
        found = _each_draws(in_mode, site)
        for same in _matched(in_mode, site, found):
            one = _Passes(found.draws[same], found.t_s[same])
            probability = size / count * len(same) / len(states)
            row = _summary(problem, in_mode, sun, site, one)
            rows.append({"mode": int(number), "probability": probability, **row})
    rows.sort(key=lambda row: row["rise_t_s"])
    kinds = _columns(dated=sun is not None)
    return {name: np.array([row[name] for row in rows], kind) for name, kind in kinds.items()}


def _columns(dated: bool) -> dict[str, type]:
    kinds: dict[str, type] = {"mode": int, "probability": float, "cut": object}
    for event in EVENTS:
        kinds |= {f"{event}_t_s": float} | ({f"{event}_time": object} if dated else {})
        names = [f"sd_{event}_s", f"{event}_azimuth_deg", f"{event}_elevation_deg"]
        names += [f"{event}_r95_deg", f"{event}_range_m", *[f"{event}_sunlit"] * dated]
        kinds |= dict.fromkeys(names, float)
    return kinds | ({"dark": bool} if dated else {})


def _thinned(rows: np.ndarray) -> np.ndarray:
    return rows[:: -(-len(rows) // _MOST_DRAWS)]


def _sun(problem: Problem, nodes_s: np.ndarray) -> FixedPaths | None:
    if problem.origin is None:
        return None
    states = np.hstack(list(Environment.of(problem).body("sun", nodes_s)[:2]))
    return FixedPaths(nodes_s, in_frame(problem, nodes_s, states[None], "ITRF"))


def _change_s(
    test: Callable[[np.ndarray], np.ndarray], before_s: np.ndarray, after_s: np.ndarray
) -> np.ndarray:
    """By bisection, when `test` changes between each pair of times."""
    at_first = test(before_s)
    for _ in range(_HALVINGS):
        middle_s = (before_s + after_s) / 2
        same = test(middle_s) == at_first
        before_s, after_s = np.where(same, middle_s, before_s), np.where(same, after_s, middle_s)
    return np.asarray((before_s + after_s) / 2)


def _each_draws(paths: FixedPaths, site: Site) -> _Passes:
    """Every turning point of the elevation is tried, so no pass is too short to be found."""
    nodes_s, shape = paths.nodes_s, paths.states.shape[:2]
    r_m, v_m_s = np.split(paths.states.reshape(-1, 6), 2, axis=1)
    climbing = site.climbing(r_m, v_m_s).reshape(shape)
    high = (site.angles(r_m)[1] > site.lowest_rad).reshape(shape)
    near = high[:, :-1] | high[:, 1:]
    turning, step = np.nonzero((climbing[:, :-1] != climbing[:, 1:]) & (climbing[:, :-1] | near))
    turns_s = _change_s(
        lambda t_s: site.climbing(*paths.at(turning, t_s)), nodes_s[step], nodes_s[step + 1]
    )
    near[turning, step] |= site.angles(paths.at(turning, turns_s)[0])[1] > site.lowest_rad
    near[:, [0, -1]] = True  # so that each draw is tried at both ends of the span

    draws, step = np.nonzero(near)
    x = np.linspace(0, 1, 1 + (_MASK_SAMPLES if np.ndim(site.mask) else 1))
    t_s = np.r_[np.ravel(np.outer(nodes_s[step], 1 - x) + np.outer(nodes_s[step + 1], x)), turns_s]
    draws = np.r_[np.repeat(draws, len(x)), turning]
    order = np.lexsort((t_s, draws))
    draws, t_s = draws[order], t_s[order]
    r_m = paths.at(draws, t_s)[0]
    seen, same_draw = site.sees(r_m), draws[1:] == draws[:-1]
    goes_on = seen[1:] & seen[:-1] & same_draw
    first = np.flatnonzero(seen & ~np.r_[False, goes_on])
    last = np.flatnonzero(seen & ~np.r_[goes_on, False])

    def edge_s(inside: np.ndarray, outside: np.ndarray) -> np.ndarray:
        """Where the span cuts a pass there is no sample outside it, and its own time stays."""
        outside = outside.clip(0, len(draws) - 1)
        outside = np.where(draws[outside] == draws[inside], outside, inside)
        return _change_s(
            lambda t: site.sees(paths.at(draws[inside], t)[0]), t_s[inside], t_s[outside]
        )

    rise_s, set_s = edge_s(first, first - 1), edge_s(last, last + 1)
    elevation = site.angles(r_m)[1]
    top = [a + np.argmax(elevation[a : b + 1]) for a, b in zip(first, last, strict=True)]
    events_s = np.column_stack([rise_s, t_s[np.array(top, int)], set_s])
    # A mask may hide the top of a pass, which is then highest as it appears or as it vanishes.
    heights = site.angles(paths.at(np.repeat(draws[first], 3), events_s.ravel())[0])[1]
    events_s[:, 1] = events_s[np.arange(len(first)), heights.reshape(-1, 3).argmax(axis=1)]
    return _Passes(draws[first], events_s)


def _matched(paths: FixedPaths, site: Site, found: _Passes) -> Iterator[np.ndarray]:
    """The rows of `found` that are one pass, with at most one for each draw.

    Time is divided where the most central draw is lowest and out of sight: about once an orbit.
    """
    last_m = paths.states[:, -1, :3]
    central = paths.states[np.argmin(np.linalg.norm(last_m - last_m.mean(axis=0), axis=1))]
    climbing, seen = site.climbing(central[:, :3], central[:, 3:]), site.sees(central[:, :3])
    lows_s = paths.nodes_s[1:][~climbing[:-1] & climbing[1:] & ~seen[1:]]
    middles_s = found.t_s[:, [0, 2]].mean(axis=1)
    approaches = np.searchsorted(lows_s, middles_s)
    for approach in np.unique(approaches):
        rows = np.flatnonzero(approaches == approach)
        by_draw = np.split(rows, np.flatnonzero(np.diff(found.draws[rows])) + 1)
        if (most := max(map(len, by_draw))) == 1:
            yield rows
            continue
        # A mask cuts this approach into pieces, of which some draws may have fewer.
        usual_s = middles_s[[pieces for pieces in by_draw if len(pieces) == most]].mean(axis=0)
        places = [
            scipy.optimize.linear_sum_assignment((middles_s[pieces, None] - usual_s) ** 2)[1]
            for pieces in by_draw
        ]
        yield from (rows[np.concatenate(places) == place] for place in range(most))


def _summary(
    problem: Problem, paths: FixedPaths, sun: FixedPaths | None, site: Site, one: _Passes
) -> dict[str, object]:
    """Over the draws that have this pass."""
    at_start, at_end = (
        int(np.mean(one.t_s[:, end] == paths.nodes_s[end]) >= 0.5) for end in (0, -1)
    )
    row: dict[str, object] = {"cut": _CUTS[at_start, at_end]}
    for event, t_s in zip(EVENTS, one.t_s.T, strict=True):
        r_m, mean_s = paths.at(one.draws, t_s)[0], t_s.mean()
        azimuths, elevations = site.angles(r_m)
        azimuth, elevation = np.angle(np.exp(1j * azimuths).sum()), elevations.mean()
        then = site.angles(paths.at(one.draws, np.full_like(t_s, mean_s))[0])
        row |= {
            f"{event}_t_s": mean_s,
            f"sd_{event}_s": t_s.std(),
            f"{event}_azimuth_deg": np.degrees(azimuth) % 360,
            f"{event}_elevation_deg": np.degrees(elevation),
            f"{event}_r95_deg": np.degrees(np.quantile(_apart(azimuth, elevation, *then), 0.95)),
            f"{event}_range_m": np.linalg.norm(r_m - site.place_m, axis=1).mean(),
        }
        if sun is not None and problem.origin is not None:
            sun_m = sun.at(np.zeros_like(one.draws), t_s)[0]
            row[f"{event}_time"] = format_dates(problem.origin, mean_s)[0]
            row[f"{event}_sunlit"] = sunlit(r_m, sun_m, problem.gravity.radius).mean()
            if event == "culmination":
                row["dark"] = in_darkness(site.place_m, sun_m).mean() >= 0.5
    return row


def _apart(
    azimuth: float, elevation: float, azimuths: np.ndarray, elevations: np.ndarray
) -> np.ndarray:
    import erfa

    return np.asarray(erfa.seps(azimuth, elevation, azimuths, elevations))
