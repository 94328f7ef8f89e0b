"""The rows of a log that belong to the ascent, each counted once. The rest are listed."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bayesorb.errors import InputError
from bayesorb.inference.launch.rough import Sightings, sightings
from bayesorb.inference.route import took
from bayesorb.model.layout import Layout
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track
from bayesorb.reference.constants import EARTH_RADIUS_M

_HELD = ("position", "ground_position", "altitude")  # kinds that loggers repeat between fixes
_CLEAR_OF_PAD = 0.01  # of the whole climb
# As shares of the time from there to the peak. Saturn V takes 0.06 to clear the pad.
_KEPT_ON_PAD = 0.15
_BEFORE_PEAK = 0.02  # a charge that fires near apogee upsets every sensor
ORBITAL_M_S = 3e3  # a peak that is passed faster is only the loft of a climb to orbit
_SATURATED_ROWS = 5  # in a row, at exactly the highest reading
_ZERO_M = 10.0  # heights that begin this near to 0 count from the pad
_FEWEST_ROWS = 10
_PASSES = 2  # the second has finer bins, if the first left out much


def ascent_rows(problem: Problem, vehicle: str) -> Problem:
    problem = problem.replace(tracks=[_with_datum(track) for track in problem.tracks])
    problem = _keeping(problem, _new_fixes, "they repeat the row before")
    problem = _keeping(problem, _unsaturated, "the accelerometer is saturated")
    inner, (first_s, last_s) = problem, (-np.inf, np.inf)
    for _ in range(_PASSES):
        begin_s, end_s, peaked = _ascent_s(sightings(Layout(inner), vehicle), vehicle)
        first_s, last_s = max(first_s, begin_s), end_s if peaked else last_s
        margin_s = 5 * _BEFORE_PEAK * (last_s - first_s)
        inner = _keeping(problem, partial(_between, first_s, last_s + margin_s))
    waiting = "the vehicle was waiting on the pad"
    problem = _keeping(problem, partial(_between, first_s, np.inf), waiting)
    descent = "a launch ends at its apogee, where a parachute may open"
    problem = _keeping(problem, partial(_between, -np.inf, last_s), descent)
    if sum(len(track.times) for track in problem.tracks) < _FEWEST_ROWS:
        raise InputError(f"the ascent of {vehicle} has under {_FEWEST_ROWS} rows; give more")
    return problem


def _with_datum(track: Track) -> Track:
    if track.kind != "altitude" or track.height_above is not None:
        return track
    first_m = track.readings[np.argmin(track.times), 0]
    above = "pad" if abs(first_m) < _ZERO_M else "sea level"
    took(
        f"{track.label} does not say what its heights are above. They begin at {first_m:,.0f} m, "
        f"so they are taken to be above the {above}; if not, give the track `height_above`.",
        warn=True,
    )
    return track.replace(height_above=above)


def _ascent_s(seen: Sightings, vehicle: str) -> tuple[float, float, bool]:
    """A time well before lift-off, one just before the peak, and whether rows go on past that."""
    t_s, heights_m = seen.heights.t_s, seen.heights.values[:, 0]
    peak = int(np.argmax(heights_m))
    low_m = np.quantile(heights_m[: peak + 1], _CLEAR_OF_PAD)
    if not heights_m[peak] > low_m:
        raise InputError(
            f"{vehicle} never rises in these data; check the sign and the unit of its heights, "
            "and that `span` holds the ascent"
        )
    on_pad = heights_m[:peak] <= low_m + _CLEAR_OF_PAD * (heights_m[peak] - low_m)
    clear_s = t_s[np.flatnonzero(on_pad)[-1]]
    climb_s = t_s[peak] - clear_s
    peaked = t_s[-1] - t_s[peak] > _BEFORE_PEAK * climb_s
    peaked = peaked and _speed_m_s(seen, t_s[peak]) < ORBITAL_M_S
    return clear_s - _KEPT_ON_PAD * climb_s, t_s[peak] - _BEFORE_PEAK * climb_s, bool(peaked)


def _speed_m_s(seen: Sightings, t_s: float) -> float:
    if seen.speeds is not None:
        return float(seen.speeds.at(np.array([t_s]))[0, 0])
    if seen.places is None:
        return 0.0
    (latitude, longitude), (then_latitude, then_longitude) = seen.places.at(t_s + np.r_[0, 1])
    east = (then_longitude - longitude) * np.cos(latitude)
    return float(EARTH_RADIUS_M * np.hypot(then_latitude - latitude, east))


def _between(first_s: float, last_s: float, track: Track) -> np.ndarray:
    return np.asarray((first_s <= track.times) & (track.times <= last_s))


def _new_fixes(track: Track) -> np.ndarray:
    """The first of each run of equal rows; but the middle, where rounding makes even stairs."""
    if track.kind_name not in _HELD:
        return np.ones(len(track.times), bool)
    order = np.argsort(track.times, kind="stable")
    changes = np.abs(np.diff(track.readings[order], axis=0)).max(axis=1, initial=0)
    firsts = np.append(0, np.flatnonzero(changes) + 1)
    stairs = np.r_[np.nan, changes[firsts[1:] - 1], np.nan]
    middles = (firsts + np.append(firsts[1:], len(order)) - 1) // 2
    rounded = np.isclose(stairs[:-1], stairs[1:]) & (track.kind == "altitude")
    return np.isin(np.arange(len(order)), order[np.where(rounded, middles, firsts)])


def _unsaturated(track: Track) -> np.ndarray:
    sizes = np.abs(track.readings[:, 0])
    if track.kind != "acceleration":
        return np.ones(len(sizes), bool)
    if track.saturation is not None:
        return np.asarray(sizes < track.saturation)
    readings = track.readings[np.argsort(track.times), 0]
    firsts = np.flatnonzero(np.diff(readings, prepend=np.nan))
    held, lengths = readings[firsts], np.diff(firsts, append=len(readings))
    # A median filter repeats its values too, so the run must outlast those of the others in a burn.
    others = lengths[(held > held.max() / 2) & (held < held.max())].max(initial=0)
    saturated = lengths[held == held.max()].max() >= max(_SATURATED_ROWS, 2 * others)
    return np.asarray(~(saturated & (track.readings[:, 0] == held.max())))


def _keeping(problem: Problem, kept: Callable[[Track], np.ndarray], reason: str = "") -> Problem:
    """With a `reason`, the rows that go are listed."""
    tracks, gone = [], []
    for track in problem.tracks:
        if (rows := kept(track)).any():
            tracks.append(track if rows.all() else track.keeping(rows))
        if not rows.all():
            ends = (problem.when(end(track.times[~rows])) for end in (np.min, np.max))
            gone.append(f"{np.sum(~rows):,} of {track.label} ({' to '.join(ends)})")
    if gone and reason:
        took(f"Rows were left out, as {reason}: {', '.join(gone)}.", warn=True)
    return problem.replace(tracks=tracks) if gone else problem
