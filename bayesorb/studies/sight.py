"""Which rows of a schedule an observer could take, and what rules out the others."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesorb.errors import InputError
from bayesorb.model.environment import Environment
from bayesorb.model.layout import Layout
from bayesorb.model.paths import body_states
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track
from bayesorb.sensors import visibility


class View(NamedTuple):
    hidden_by: np.ndarray  # for each row the first cause, in words; empty if it is seen
    ranges_m: np.ndarray


class Sight:
    """Of the one vehicle that `positions` gives, in the problem's frame."""

    def __init__(
        self,
        problem: Problem,
        values: Mapping[str, float],
        positions: Callable[[np.ndarray], np.ndarray],
        half_angle_rad: float | None = None,
    ) -> None:
        self._problem, self._values, self._half_angle_rad = problem, values, half_angle_rad
        self._where = Environment.of(problem)
        self._t_s = np.unique(np.concatenate([track.times for track in problem.tracks]))
        self._vehicle_m = positions(self._t_s)

    def of(self, track: Track) -> View:
        name, rows = str(track.observer), np.searchsorted(self._t_s, track.times)
        observer, gravity = self._problem.observers[name], self._problem.gravity
        if observer.light and self._problem.origin is None:
            raise InputError(
                f"observers.{name}.light: the Sun's place depends on the date; give times as "
                "dates, or an `origin`"
            )
        view = self._from_ground if observer.station else self._from_space
        passes, ranges_m = view(track, rows, self._half_angle_rad or observer.field_of_view)
        if observer.light == "dark" and gravity.body != "sun":
            lit = visibility.sunlit(self._vehicle_m[rows], self._sun_m[rows], gravity.radius)
            passes[f"the {gravity.body.title()}'s shadow"] = lit
        return View(np.select([~own for own in passes.values()], list(passes), ""), ranges_m)

    def _from_ground(
        self, track: Track, rows: np.ndarray, half_angle_rad: float | None
    ) -> tuple[dict[str, np.ndarray], np.ndarray]:
        observer = self._problem.observers[str(track.observer)]
        assert observer.station is not None
        here_m, there_m = observer.station.place_m(), self._fixed_vehicle_m[rows]
        passes = {}
        if here_m.any():  # the geocentre has no horizon
            least = "the horizon" if observer.mask is None else "the mask"
            passes[least] = visibility.above_mask(here_m, there_m, observer.mask or 0.0)
        if half_angle_rad:
            in_field = visibility.above_mask(here_m, there_m, np.pi / 2 - half_angle_rad)
            passes["the field of view"] = in_field
        if observer.light == "daylight":
            passes["the night"] = visibility.in_daylight(here_m, self._fixed_sun_m[rows])
        if observer.light == "dark":
            passes["the daylight"] = visibility.in_darkness(here_m, self._fixed_sun_m[rows])
        return passes or {"": np.ones(len(rows), bool)}, np.linalg.norm(there_m - here_m, axis=1)

    def _from_space(
        self, track: Track, rows: np.ndarray, half_angle_rad: float | None
    ) -> tuple[dict[str, np.ndarray], np.ndarray]:
        values, gravity = self._layout.medians() | dict(self._values), self._problem.gravity
        here_m = body_states(self._layout, str(track.observer), values, track.times)[0, :, :3]
        widest_rad = np.pi / 2 if track.kind == "focal_plane" else np.pi
        passes = {
            cause: visibility.visible(here_m, self._vehicle_m[rows], gravity.radius, angle_rad)
            for cause, angle_rad in (
                (f"the {gravity.body.title()}", np.pi),
                ("the field of view", half_angle_rad or widest_rad),
            )
        }
        return passes, np.linalg.norm(self._vehicle_m[rows] - here_m, axis=1)

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self._problem)

    @cached_property
    def _sun_m(self) -> np.ndarray:
        return np.asarray(self._where.body("sun", self._t_s)[0])

    @cached_property
    def _fixed_vehicle_m(self) -> np.ndarray:
        return self._earth_fixed(self._vehicle_m)

    @cached_property
    def _fixed_sun_m(self) -> np.ndarray:
        return self._earth_fixed(self._sun_m)

    def _earth_fixed(self, r_m: np.ndarray) -> np.ndarray:
        geocentric_m = r_m - self._where.body("earth", self._t_s)[0]
        return np.asarray(
            np.einsum("nij,nj->ni", self._where.rotation("ITRF", self._t_s), geocentric_m)
        )
