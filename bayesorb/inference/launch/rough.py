"""What a launch's tracks show of its height and place, with no dynamics."""

from typing import NamedTuple

import numpy as np
import scipy  # whose subpackages load when they are first used
from scipy.ndimage import median_filter

from bayesorb.errors import InputError
from bayesorb.initial.positions import measured_positions
from bayesorb.initial.triangulation import sight_lines
from bayesorb.model.environment import Environment
from bayesorb.model.layout import Layout
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track
from bayesorb.reference import geodesy
from bayesorb.reference.constants import STANDARD_GRAVITY_M_S2
from bayesorb.reference.standard_atmosphere import pressure_altitude

_BINS = 300  # of time, in each of which the median of the rows stands for them
_NEAR_ENOUGH = 0.8  # of the longest span of heights: a source that covers so much may be preferred
_AT_REST_M_S2 = 3.0  # how near 0 an accelerometer reads on the pad, if 1 g was taken off
_FIRST_ROWS, _SHARP = 5, 15.0  # that show it; and a thrust, over that, whose start is plain to see


class Series(NamedTuple):
    t_s: np.ndarray
    values: np.ndarray  # (n, components)

    @classmethod
    def of(cls, t_s: np.ndarray, values: np.ndarray) -> "Series":
        """Medians over equal bins, in order of time, and then over each three of those."""
        order = np.argsort(t_s, kind="stable")
        t_s, values = t_s[order], values.reshape(len(t_s), -1)[order]
        edges = np.unique(np.searchsorted(t_s, np.linspace(t_s[0], t_s[-1], _BINS + 1)[1:-1]))
        bins = np.split(np.column_stack([t_s, values]), edges[edges > 0])
        rows = np.array([np.median(own, axis=0) for own in bins])
        rows[1:-1, 1:] = np.median([rows[:-2, 1:], rows[1:-1, 1:], rows[2:, 1:]], axis=0)
        return cls(rows[:, 0], rows[:, 1:])

    def at(self, t_s: np.ndarray) -> np.ndarray:
        """It goes on past its ends as it went over its first and last twentieths."""
        values = np.column_stack([np.interp(t_s, self.t_s, own) for own in self.values.T])
        reach = min(len(self.t_s) // 20 + 1, len(self.t_s) - 1)
        for end, inner, side in ((0, reach, np.minimum), (-1, -1 - reach, np.maximum)):
            if reach:
                slope = (self.values[end] - self.values[inner]) / (self.t_s[end] - self.t_s[inner])
                values += np.outer(side(t_s - self.t_s[end], 0), slope)
        return values


class Sightings(NamedTuple):
    heights: Series
    above_pad: bool  # whether those count from the pad, and not from the ellipsoid
    places: Series | None  # latitude and longitude
    speeds: Series | None


def sightings(layout: Layout, vehicle: str) -> Sightings:
    problem, values = layout.problem, layout.medians()
    heights: list[tuple[Series, bool]] = []
    places, speeds = [], []
    if found := measured_positions(layout, vehicle, sight_lines(layout, vehicle, values), values):
        fixed_m = np.einsum("nij,nj->ni", Environment.of(problem).to_fixed(found.t_s), found.r_m)
        latitude, longitude, height_m = geodesy.geodetic(fixed_m)
        from_pad = any(t.kind == "position" and t.height_above == "pad" for t in problem.tracks)
        heights.append((Series.of(found.t_s, height_m), from_pad))
        places.append(_places(found.t_s, np.column_stack([latitude, longitude])))
    for track in problem.tracks:
        if track.kind == "ground_position":
            places.append(_places(track.times, track.readings))
        elif track.kind == "speed":
            speeds.append(Series.of(track.times, track.readings))
        elif track.kind in ("altitude", "pressure"):
            own = track.readings if track.kind == "altitude" else pressure_altitude(track.readings)
            heights.append((Series.of(track.times, own), track.height_above == "pad"))
    heights = heights or [(_climb(t), True) for t in problem.tracks if t.kind == "acceleration"]
    if not heights:
        raise InputError(
            f"no track shows how high {vehicle} was; a launch needs positions, an altitude, a "
            "barometer, an accelerometer, a radar's range and angles, or two cameras at once"
        )
    longest_s = max(np.ptp(one.t_s) for one, _ in heights)
    long_enough = [one for one in heights if np.ptp(one[0].t_s) >= _NEAR_ENOUGH * longest_s]
    place, speed = (
        max(own, key=lambda one: len(one.t_s), default=None) for own in (places, speeds)
    )
    return Sightings(*max(long_enough, key=lambda one: len(one[0].t_s)), place, speed)


def offset_m_s2(track: Track) -> float:
    """-1 g for an accelerometer that begins by reading nothing."""
    first = np.median(track.readings[np.argsort(track.times)[:_FIRST_ROWS]])
    return -STANDARD_GRAVITY_M_S2 if abs(first) < _AT_REST_M_S2 else 0.0


def felt_lift_off_s(problem: Problem) -> float | None:
    """Just before the accelerometer that sets the clock leaves 1 g; None unless it begins there."""
    felt = [track for track in problem.tracks if track.kind == "acceleration"]
    if not felt or any(track.description.needs_observer for track in problem.tracks):
        return None
    t_s, rows = np.unique(felt[0].times, return_index=True)
    net_m_s2 = felt[0].readings[rows, 0] - offset_m_s2(felt[0]) - STANDARD_GRAVITY_M_S2
    at_rest = np.flatnonzero(np.abs(net_m_s2[: np.argmax(net_m_s2)]) < _AT_REST_M_S2)
    gentle = net_m_s2.max() < _SHARP * _AT_REST_M_S2 or not len(at_rest)
    if gentle or abs(np.median(net_m_s2[:_FIRST_ROWS])) > _AT_REST_M_S2:
        return None
    return float(t_s[at_rest[t_s[at_rest] < lit_s(felt[0])].max(initial=0)])


def lit_s(track: Track) -> float:
    """When an accelerometer first reads a third of the way from its first reading to its peak."""
    order = np.argsort(track.times, kind="stable")
    felt = median_filter(track.readings[order, 0], _FIRST_ROWS, mode="nearest")
    return float(track.times[order][np.argmax(felt - felt[0] > (felt.max() - felt[0]) / 3)])


def _places(t_s: np.ndarray, angles: np.ndarray) -> Series:
    """With no jump at the date line."""
    return Series.of(t_s, angles - 2 * np.pi * np.round((angles - angles[0]) / (2 * np.pi)))


def _climb(track: Track) -> Series:
    """Were it to go straight up from rest."""
    t_s, rows = np.unique(track.times, return_index=True)
    net_m_s2 = track.readings[rows, 0] - offset_m_s2(track) - STANDARD_GRAVITY_M_S2
    speeds_m_s = scipy.integrate.cumulative_trapezoid(net_m_s2, t_s, initial=0)
    return Series.of(t_s, scipy.integrate.cumulative_trapezoid(speeds_m_s, t_s, initial=0))
