"""What a team wants to know of its flight, for each draw."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bayesorb.inference.launch import columns
from bayesorb.inference.launch.phases import in_orbit
from bayesorb.inference.launch.sampling import LaunchSample
from bayesorb.model.templates import bind
from bayesorb.motion import launch
from bayesorb.posterior.derived import Derived
from bayesorb.posterior.launch.events import Found, thrust_events
from bayesorb.reference.standard_atmosphere import density, pressure_altitude
from bayesorb.runtime import float64
from bayesorb.sensors.measurement import States
from bayesorb.sensors.on_board import OnBoard

_UNRESOLVED = 12**-0.5  # the sd of a time that is anywhere in a step
_DENSITY = 0.05  # the day's departure from the standard air's, which drag alone cannot tell


class Answers:
    """Arrays have the draws first, numbered through the chains."""

    def __init__(self, sample: LaunchSample, seed: int) -> None:
        self.sample, self.path, self.flight = sample, sample.model.path, sample.model.flight
        self.shape = sample.drawn.sizes.shape[:2]
        self.from_pad = bool(self.path.phases[0] == launch.ON_PAD)
        self.in_orbit = in_orbit(self.path.frame.site, self.path.states[-1])
        self.peaks = self.path.phases[-1] == launch.COASTING and not self.in_orbit
        self.last_row_s = self.flight.last_row_s
        last_s = np.inf if self.peaks else self.last_row_s
        self.t_s = self.path.t_s[: np.searchsorted(self.path.t_s, last_s) + 1]
        self.rng = np.random.default_rng([seed, 1])

    def column(self, place: int | slice) -> np.ndarray:
        """At the nodes."""
        own = self.sample.drawn.departures[:, :, : len(self.t_s), place]
        return np.asarray(self.sample.centre[: len(self.t_s), place] + np.concatenate(own))

    @cached_property
    def first_states(self) -> np.ndarray:
        departures = np.concatenate(self.sample.drawn.first_states)[:, : launch.STATES]
        return np.asarray(self.path.states[0] + departures)

    @cached_property
    def biases(self) -> dict[str, np.ndarray]:
        flight = self.flight
        scores = np.tile(self.path.scores, (len(self.first_states), 1))
        scores[:, flight.biases] += np.concatenate(self.sample.drawn.first_states)[
            :, launch.STATES :
        ]
        names, values = list(flight.layout.parameters), flight.priors(scores)
        return {names[place]: values[:, place] for place in flight.biases}

    @cached_property
    def heights_m(self) -> np.ndarray:
        """Above the ellipsoid."""
        return np.asarray(self.path.frame.site.height_m(self.column(launch.POSITION)))

    @cached_property
    def apogee(self) -> tuple[np.ndarray, np.ndarray]:
        """Its time, and its height above the pad."""
        t_s, height_m = _vertices(self.t_s, self.heights_m)
        return t_s, height_m - self.first_states[:, launch.PAD_HEIGHT]

    @cached_property
    def events(self) -> list[Found]:
        samples = np.repeat(self.column(columns.THRUST), 2, axis=1)[:, :-1]
        samples[:, 1::2] = self.column(columns.MEAN_THRUST)[:, 1:]
        t_s = np.interp(np.arange(samples.shape[1]) / 2, np.arange(len(self.t_s)), self.t_s)
        keys = self.flight.layout.problem.vehicles[self.flight.vehicle].launch
        top_m_s, stages = float(self.path.speeds_m_s.max()), keys.stages if keys else None
        found = thrust_events(t_s, samples, top_m_s, self.from_pad, stages)
        return [self._within_step(one) for one in found]

    def _within_step(self, event: Found) -> Found:
        """The draws do not resolve the thrust's shape inside a step, which blurs a time."""
        step = min(np.searchsorted(self.t_s, event.t_s.mean()), len(self.path.dt_s)) - 1
        sd_s = _UNRESOLVED * self.path.dt_s[step] * event.abruptness
        blur_s = sd_s * self.rng.normal(size=len(event.t_s))
        burnout_s = None if event.burnout_s is None else event.burnout_s + blur_s
        return event._replace(t_s=event.t_s + blur_s, burnout_s=burnout_s)

    @cached_property
    def derived(self) -> list[Derived]:
        found = [(self.flight.vehicle, *one) for one in self._of_vehicle()]
        found += [(label, "apogee", "m", own) for label, own in self._barometers_peaks()]
        return [Derived(*one[:3], one[3].reshape(self.shape)) for one in found]

    def _of_vehicle(self) -> Iterator[tuple[str, str, np.ndarray]]:
        if self.peaks:
            yield "apogee", "m", self.apogee[1]
            yield "apogee_time", "s", self.apogee[0]
        v_m_s = self.column(launch.VELOCITY)
        speeds_m_s = np.linalg.norm(v_m_s, axis=-1)
        ended = [one.burnout_s for one in self.events if one.kind == "cut-off"]
        if ended:
            yield "max_speed", "m/s", _highest(self.t_s, speeds_m_s)
        v_m_s[..., :2] -= self.first_states[:, None, launch.WIND]
        pressures_pa = density(self.heights_m) * np.sum(v_m_s**2, axis=-1) / 2
        if 1 < np.argmax(pressures_pa.mean(axis=0)) < len(self.t_s) - 2:
            day = np.exp(_DENSITY * self.rng.normal(size=len(v_m_s)))
            yield "max_q", "Pa", day * _highest(self.t_s, pressures_pa)
        for burnout_s in ended:
            yield "burnout_time", "s", np.asarray(burnout_s)
        yield "pad_height", "m", self.first_states[:, launch.PAD_HEIGHT]

    @float64
    def _barometers_peaks(self) -> list[tuple[str, np.ndarray]]:
        """The apogee as each barometer would give it, in the standard atmosphere."""
        layout, found = self.flight.layout, []
        for track in layout.problem.tracks:
            if track.kind == "pressure" and self.peaks:
                sensor = bind(layout.sensors[track.label].measurement, self.biases)
                pad_m = self.first_states[:, launch.PAD_HEIGHT] * (track.height_above != "pad")
                heights_m, none = np.outer([0, 1], self.apogee[1]), np.zeros(1)
                vehicle = States(none, none, none, known=OnBoard(heights_m, pad_m, none, none))
                low_m, high_m = pressure_altitude(np.asarray(sensor(vehicle, None)))
                found.append((track.label, high_m - low_m))
        return found


def _vertices(t_s: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The time and the value at the top of the parabola through each draw's three highest nodes."""
    near = np.clip(values.argmax(axis=1), 1, len(t_s) - 2)[:, None] + np.arange(-1, 2)
    (t0, t1, t2), (y0, y1, y2) = t_s[near].T, np.take_along_axis(values, near, axis=1).T
    before, after = (y1 - y0) / (t1 - t0), (y2 - y1) / (t2 - t1)
    curvature = np.minimum((after - before) / (t2 - t0), -1e-12)
    slope = before + curvature * (t1 - t0)
    return t1 - slope / (2 * curvature), y1 - slope**2 / (4 * curvature)


def _highest(t_s: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Between the nodes, unless it is at an end."""
    inner = (values.argmax(axis=1) > 0) & (values.argmax(axis=1) < len(t_s) - 1)
    return np.where(inner, _vertices(t_s, values)[1], values.max(axis=1))
