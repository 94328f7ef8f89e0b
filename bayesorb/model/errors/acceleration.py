"""A vehicle's unmodelled acceleration: its processes, their directions and their default priors.

This is dynamic model compensation (Tapley, Schutz and Born 2004), with its sizes inferred.
"""

import math
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from bayesorb.model.errors import omitted_forces as causes
from bayesorb.model.errors.process import Process
from bayesorb.model.layout import Layout
from bayesorb.model.parameter import burn_owner
from bayesorb.model.templates import Values, bind, references
from bayesorb.motion.forces.force import Flight
from bayesorb.motion.forces.thrust import Burn
from bayesorb.problem.parts.model_error import Unmodelled
from bayesorb.problem.priors import LogNormal, median
from bayesorb.problem.schema import Number

AXES = ("up", "along", "cross")  # along the velocity, and along the orbit's normal
ALONG, _ACROSS, _ALL = (1,), (0, 2), (0, 1, 2)

_TIME_SCALE_SD = 1.5  # of its logarithm, as are the sizes' below

# A burn errs by a share of its thrust, which may be that of a misalignment or of steering.
_THRUST_SHARE, _THRUST_SD, _THRUST_TIME_SCALE_S = 7e-5, 3.5, 100.0
_BURN_INTERVALS = 24

# In orbit, a size's median is a share of the omitted forces' rough sizes.
_ORBIT_SD, _MINOR_PLANET_SD = 2.0, 3.0  # a comet's outgassing is far beyond any asteroid's forces
_SHARES = {
    "along": {causes.DRAG: 0.3, causes.SUNLIGHT: 0.02, causes.GRAVITY: 0.001},
    "across": {causes.DRAG: 0.02, causes.SUNLIGHT: 0.1, causes.GRAVITY: 0.01},
    "per_rev": {causes.DRAG: 0.1, causes.SUNLIGHT: 0.3, causes.GRAVITY: 0.03},
    "fast": {causes.DRAG: 0.03, causes.SUNLIGHT: 0.02, causes.GRAVITY: 0.3},
}
# Beside A1, A2 and A3 little is left that is steady, for gravity does no net work.
_KNOWN_PUSH_SD = 1.5
_SHARES_OF_A_MINOR_PLANET = {
    "along": {causes.SUNLIGHT: 0.02, causes.THIRD_BODIES: 0.03},
    "across": {causes.SUNLIGHT: 0.1},
    "per_rev": {causes.SUNLIGHT: 0.05},
    "fast": {causes.SUNLIGHT: 0.1, causes.THIRD_BODIES: 0.3},
}
_OTHER_SHARE = 0.1  # of tides and third bodies, in each
_MARGIN = 0.01  # of their span, by which knots reach past it


@dataclass(frozen=True)
class _Pace:
    """In revolutions: the time scale's median, and the knots' spacing if there is room for it."""

    time_scale: float
    spacing: float
    most_intervals: int


_SLOW, _PER_REV, _FAST = _Pace(3.0, 1 / 3, 32), _Pace(10.0, 1.0, 20), _Pace(0.1, 1 / 20, 72)


@dataclass(frozen=True)
class Acceleration(Process):
    """Along some of `AXES`. With `per_rev` each has two series, the amplitudes of a cosine and a
    sine of the angle travelled. That of a `burn` acts only then, and grows as the mass falls."""

    axes: tuple[int, ...]
    per_rev: bool = False
    burn: int | None = None

    def window_s(self, flight: Flight) -> tuple[float, float]:
        if self.burn is None:
            return -math.inf, math.inf
        start, end = _burns(flight)[self.burn].window_s()
        return float(start), float(end)

    def components(
        self, flight: Flight, t_s: np.ndarray, states: np.ndarray, anchor: np.ndarray
    ) -> Float[np.ndarray, "times 3 series"]:
        """What a unit of each series adds on `AXES`. Angles count from the state `anchor`."""
        parts = np.broadcast_to(np.eye(3)[:, self.axes], (len(t_s), 3, len(self.axes)))
        if self.per_rev:
            up, along, _ = velocity_axes(anchor[None])[0]
            angle = np.arctan2(states[:, :3] @ along, states[:, :3] @ up)[:, None, None]
            return np.concatenate([parts * np.cos(angle), parts * np.sin(angle)], axis=-1)
        if self.burn is None:
            return parts
        burn, (start, end) = _burns(flight)[self.burn], self.window_s(flight)
        mass = 1 - burn.b_per_s * (t_s.clip(start, end) - burn.t0_s)
        return np.asarray(parts * (((start <= t_s) & (t_s <= end)) / mass)[:, None, None])


def velocity_axes(states: np.ndarray) -> Float[np.ndarray, "times axes 3"]:
    """`AXES` as inertial unit vectors."""
    along = states[:, 3:] + [0.0, 0.0, 1e-12]  # any direction serves at rest
    normal = np.cross(states[:, :3], along) + [1e-12, 0.0, 0.0]  # likewise, in vertical flight
    up = np.cross(along, normal)
    axes = np.stack([up, along, np.cross(up, along)], axis=1)
    return np.asarray(axes / np.linalg.norm(axes, axis=-1, keepdims=True))


def stated_acceleration(layout: Layout, vehicle: str) -> Unmodelled | None:
    """Its keys, or None if it has no unmodelled acceleration. Nor has one whose path is known."""
    problem = layout.problem
    if problem.exact_model or vehicle not in problem.vehicles:
        return None
    stated = problem.vehicles[vehicle].unmodelled
    if stated == "none" or not references(layout.flights.get(vehicle)):
        return None
    return stated if isinstance(stated, Unmodelled) else Unmodelled()


def accelerations(layout: Layout, vehicle: str, values: Values) -> list[Acceleration]:
    """The vehicle's processes, for a flight near that of `values`."""
    if (stated := stated_acceleration(layout, vehicle)) is None:
        return []
    flight = bind(layout.flights[vehicle], values)
    times = np.r_[layout.problem.times_s(vehicle), flight.epoch_s]
    span_s = float(times.min()), float(times.max())
    found = []
    for index in range(len(layout.problem.vehicles[vehicle].thrust)):
        owner = burn_owner(layout.problem, vehicle, index)
        found += _of_burn(owner, stated, _burns(flight)[index], index, span_s)
    if _ever_coasts(flight, span_s[0]):
        found += _in_orbit(layout, vehicle, stated, np.array(flight.state, float), span_s)
    return [process for process in found if process.size != 0]


def _burns(flight: Flight) -> list[Burn]:
    return [force for force in flight.forces if isinstance(force, Burn)]


def _ever_coasts(flight: Flight, from_s: float) -> bool:
    burning_until = from_s
    for start, end in (burn.window_s() for burn in _burns(flight)):
        if start <= burning_until:
            burning_until = max(burning_until, float(end))
    return burning_until < math.inf


def _knots(first_s: float, last_s: float, intervals: int) -> np.ndarray:
    margin = _MARGIN * (last_s - first_s)
    return np.linspace(first_s - margin, last_s + margin, intervals + 1)


def _or_default(stated: Number | None, middle: float, log_sd: float) -> Number:
    return LogNormal(math.log(middle), log_sd) if stated is None else stated


def _of_burn(
    owner: str, stated: Unmodelled, burn: Burn, index: int, span_s: tuple[float, float]
) -> list[Acceleration]:
    start, end = map(float, burn.window_s())
    first, last = max(start, span_s[0]), min(end, span_s[1])
    if last <= first:  # no observation falls in the burn
        first, last = start, min(end, start + _THRUST_TIME_SCALE_S)
    return [
        Acceleration(
            name=f"{owner}.unmodelled.{key}",
            unit="m/s2",
            knots_s=_knots(first, last, _BURN_INTERVALS),
            series=len(axes),
            kernel="offset" if axes == _ACROSS else "matern",
            size=_or_default(size, _THRUST_SHARE * float(burn.a_m_s2), _THRUST_SD),
            time_scale=_or_default(stated.thrust_time_scale, _THRUST_TIME_SCALE_S, _TIME_SCALE_SD),
            axes=axes,
            burn=index,
        )
        for key, size, axes in (
            ("thrust_along", stated.thrust_along, ALONG),
            ("thrust_across", stated.thrust_across, _ACROSS),
        )
    ]


def _in_orbit(
    layout: Layout, vehicle: str, stated: Unmodelled, state: np.ndarray, span_s: tuple[float, float]
) -> list[Acceleration]:
    gravity = layout.problem.gravity
    period_s = _period_s(state, median(gravity.gm))
    omitted = causes.omitted_forces(layout.problem, vehicle, state)
    may_outgas = gravity.body == "sun" and not layout.problem.vehicles[vehicle].nongravitational
    log_sd, shares = _MINOR_PLANET_SD if may_outgas else _ORBIT_SD, _SHARES
    if gravity.body == "sun" and not may_outgas:
        log_sd, shares = _KNOWN_PUSH_SD, _SHARES_OF_A_MINOR_PLANET

    def process(
        key: str, axes: tuple[int, ...], pace: _Pace, time_scale: Number | None
    ) -> Acceleration:
        middle = sum(size * shares[key].get(why, _OTHER_SHARE) for why, size in omitted.items())
        last_s = max(span_s[1], span_s[0] + pace.spacing * period_s)
        intervals = math.ceil((last_s - span_s[0]) / (pace.spacing * period_s))
        return Acceleration(
            name=f"{vehicle}.unmodelled.{key}",
            unit="m/s2",
            knots_s=_knots(span_s[0], last_s, min(intervals, pace.most_intervals)),
            series=len(axes) * (2 if pace is _PER_REV else 1),
            kernel="differences" if pace is _FAST else "matern",
            size=_or_default(getattr(stated, key), middle, log_sd),
            time_scale=_or_default(time_scale, pace.time_scale * period_s, _TIME_SCALE_SD),
            axes=axes,
            per_rev=pace is _PER_REV,
        )

    return [
        process("per_rev", _ALL, _PER_REV, stated.per_rev_time_scale),
        process("along", ALONG, _SLOW, stated.time_scale),
        process("across", _ACROSS, _SLOW, stated.time_scale),
        process("fast", _ALL, _FAST, stated.fast_time_scale),
    ]


def _period_s(state: np.ndarray, gm: float) -> float:
    """Of the orbit through `state`; of a long or open one, that of a circle 8 times as far out."""
    distance = float(np.linalg.norm(state[:3]))
    inverse_sma = max(2 / distance - state[3:] @ state[3:] / gm, 1 / (8 * distance))
    return float(2 * np.pi / np.sqrt(gm * inverse_sma**3))
