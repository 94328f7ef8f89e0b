"""A vehicle's unmodelled acceleration: its processes, their directions and their default priors.

This is dynamic model compensation (Tapley, Schutz and Born 2004), with its sizes inferred.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from jaxtyping import Float

from bayesorb.model.errors import omitted_forces as causes
from bayesorb.model.errors.density import KERNELS, DensityError, density_errors, size_and_time_scale
from bayesorb.model.errors.process import Kernel, Process
from bayesorb.model.layout import Layout
from bayesorb.model.parameter import burn_owner
from bayesorb.model.templates import Values, bind
from bayesorb.motion.forces.force import Flight, Window
from bayesorb.motion.forces.thrust import Burn
from bayesorb.problem.parts.model_error import Unmodelled
from bayesorb.problem.priors import LogNormal, median
from bayesorb.problem.schema import Number

AXES = ("up", "along", "cross")  # along the velocity, and along the orbit's normal
ALONG, _ACROSS, _ALL = (1,), (0, 2), (0, 1, 2)

_TIME_SCALE_SD = 1.5  # of its logarithm, as are the sizes' below

# A burn errs by a share of its thrust, which may be that of a misalignment or of steering.
_THRUST_SHARE, _THRUST_SD, _THRUST_TIME_SCALE_S = 7e-5, 3.5, 100.0

# In orbit, a size is a share of the omitted forces' rough sizes, times a lognormal factor.
# These are its median and log sd: most real satellites lack far less, and a few far more.
_ORBIT_FACTOR = 0.25, 2.7
_MODELLED_DRAG_FACTOR = 0.6, 1.0  # the air's density errs by much the same share for them all
_MINOR_PLANET_FACTOR = 1.0, 3.0  # a comet's outgassing dwarfs any asteroid's forces
_SHARES = {
    # Over a revolution only drag does much work.
    "along": {causes.DRAG: 1.2, causes.SUNLIGHT: 0.01, causes.GRAVITY: 0.001, causes.TIDES: 0.01},
    "across": {causes.DRAG: 0.02, causes.SUNLIGHT: 0.1, causes.GRAVITY: 0.01},
    "per_rev": {causes.DRAG: 0.1, causes.SUNLIGHT: 0.3, causes.GRAVITY: 0.03},
    "fast": {causes.DRAG: 0.03, causes.SUNLIGHT: 0.02, causes.GRAVITY: 0.3},
}
# Beside A1, A2 and A3 little is left that is steady, for gravity does no net work.
_KNOWN_PUSH_FACTOR = 1.0, 1.5
_SHARES_OF_A_MINOR_PLANET = {
    "along": {causes.SUNLIGHT: 0.02, causes.THIRD_BODIES: 0.03},
    "across": {causes.SUNLIGHT: 0.1},
    "per_rev": {causes.SUNLIGHT: 0.05},
    "fast": {causes.SUNLIGHT: 0.1, causes.THIRD_BODIES: 0.3},
}
_OTHER_SHARE = 0.1  # of tides and third bodies, in each
# The medians of the time scales in orbit, in revolutions.
_SLOW_REVOLUTIONS, _PER_REV_REVOLUTIONS, _FAST_REVOLUTIONS = 10.0, 30.0, 0.1
# An acceleration is a straight line between nodes, which must follow its turning and its changes.
_STEPS_A_REVOLUTION, _STEPS_A_BURN, _BURN_STEP_S = 20, 24, 5.0
# Where most revolutions go unseen, only the acceleration's sum over many of them shows.
_SPARSE_STEPS_A_REVOLUTION, _SPARSE_SHARE, _FEWEST_SPARSE_REVOLUTIONS = 4, 0.25, 20
_COARSE_TOLERANCE_M = 0.1
_FLAT = 0.95  # the cosine of an inclination so low that the node is no steady direction


@dataclass(frozen=True)
class Acceleration(Process):
    """Along some of `AXES`. That of a `burn` acts only then, and changes as its thrust does.

    With a `pole` each axis has two series: the amplitudes of a cosine and a sine of the argument
    of latitude, counted from the node on that pole's equator. With a `density`, the series is a
    multiple of that error in the vehicle's drag.
    """

    axes: tuple[int, ...]
    step_s: float  # the longest between two nodes
    pole: tuple[float, ...] | None = None
    burn: int | None = None
    stages: int = 1  # that burn's, and those after it that a fit found in it
    density: DensityError | None = None

    def window_s(self, flight: Flight) -> tuple[float, float]:
        if self.burn is None:
            return -math.inf, math.inf
        burns = self._burns(flight)
        return float(burns[0].window_s()[0]), float(burns[-1].window_s()[1])

    def acting(self, flight: Flight, t_s: np.ndarray) -> np.ndarray:
        windows = [burn.window_s() for burn in self._burns(flight)] or [self.window_s(flight)]
        return np.any([(start < t_s) & (t_s < end) for start, end in windows], axis=0)

    def _burns(self, flight: Flight) -> list[Burn]:
        return [] if self.burn is None else burns_of(flight)[self.burn : self.burn + self.stages]

    def components(
        self, flight: Flight, t_s: np.ndarray, states: np.ndarray
    ) -> Float[np.ndarray, "times 3 series"]:
        """What a unit of each series adds on `AXES`, while it acts."""
        parts = np.broadcast_to(np.eye(3)[:, self.axes], (len(t_s), 3, len(self.axes)))
        if self.pole is not None:
            normal = velocity_axes(states)[:, 2]
            node = np.cross(self.pole, normal)
            cos, sin = (np.sum(states[:, :3] * x, axis=1) for x in (node, np.cross(normal, node)))
            angle = np.arctan2(sin, cos)[:, None, None]
            return np.concatenate([parts * np.cos(angle), parts * np.sin(angle)], axis=-1)
        if self.density is not None:
            return parts * self.density.acceleration_m_s2(flight, t_s, states)[:, None, None]
        if self.burn is None:
            return parts
        burns, shares = self._burns(flight), np.zeros(len(t_s))
        for burn in burns:
            start, end = burn.window_s()
            mass = 1 - burn.b_per_s * (t_s.clip(start, end) - burn.t0_s)
            own = np.asarray(burn.a_m_s2 / burns[0].a_m_s2 / mass)
            shares = np.where((t_s >= start) | (burn is burns[0]), own, shares)
        return np.asarray(parts * shares[:, None, None])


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
    if problem.exact_model or vehicle not in layout.uncertain_flights:
        return None
    if (stated := problem.as_vehicle(vehicle).unmodelled) == "none":
        return None
    return stated if isinstance(stated, Unmodelled) else Unmodelled()


def accelerations(layout: Layout, vehicle: str, values: Values) -> list[Acceleration]:
    """The vehicle's processes, for a flight near that of `values`."""
    if (stated := stated_acceleration(layout, vehicle)) is None:
        return []
    flight = bind(layout.flights[vehicle], values)
    times_s = np.unique(np.r_[layout.problem.times_s(vehicle), flight.epoch_s])
    thrust, burns = layout.problem.as_vehicle(vehicle).thrust, burns_of(flight)
    found, windows_s = [], []
    # A stage that a fit found in a burn goes on with that burn's processes.
    firsts = [
        index
        for index, burn in enumerate(thrust)
        if not index or burn.probability is None or thrust[index - 1].end_probability is not None
    ]
    for index, end in pairwise([*firsts, len(thrust)]):
        owner = burn_owner(layout.problem, vehicle, index)
        windows_s.append((burns[index].window_s()[0], burns[end - 1].window_s()[1]))
        own = _of_burn(owner, stated, burns[index], windows_s[-1], times_s)
        found += [replace(process, burn=index, stages=end - index) for process in own]
    if _ever_coasts(windows_s, float(times_s[0])):
        state = np.array(flight.state, float)
        found += _in_orbit(layout, vehicle, stated, state) + _in_forecast_air(
            layout, vehicle, state
        )
    return [process for process in found if process.size != 0]


def burns_of(flight: Flight) -> list[Burn]:
    return [force for force in flight.forces if isinstance(force, Burn)]


def _ever_coasts(windows_s: list[Window], from_s: float) -> bool:
    burning_until = from_s
    for start, end in windows_s:
        if start <= burning_until:
            burning_until = max(burning_until, float(end))
    return burning_until < math.inf


def _or_default(stated: Number | None, middle: float, log_sd: float) -> Number:
    return LogNormal(math.log(middle), log_sd) if stated is None else stated


def _of_burn(
    owner: str, stated: Unmodelled, burn: Burn, window_s: Window, times_s: np.ndarray
) -> list[Acceleration]:
    start, end = map(float, window_s)
    seen_s = times_s[(start <= times_s) & (times_s <= end)]
    step_s = _BURN_STEP_S
    if len(seen_s) > 1:  # nodes closer than the observations would add nothing
        step_s = max(min(step_s, np.ptp(seen_s) / _STEPS_A_BURN), np.ptp(seen_s) / len(seen_s))
    elif np.isfinite(end - start):
        step_s = max(step_s, (end - start) / _STEPS_A_BURN)
    return [
        Acceleration(
            name=f"{owner}.unmodelled.{key}",
            unit="m/s2",
            series=len(axes),
            kernel="offset" if axes == _ACROSS else "matern",
            size=_or_default(size, _THRUST_SHARE * float(burn.a_m_s2), _THRUST_SD),
            time_scale=_or_default(stated.thrust_time_scale, _THRUST_TIME_SCALE_S, _TIME_SCALE_SD),
            axes=axes,
            step_s=float(step_s),
        )
        for key, size, axes in (
            ("thrust_along", stated.thrust_along, ALONG),
            ("thrust_across", stated.thrust_across, _ACROSS),
        )
    ]


def _in_orbit(
    layout: Layout, vehicle: str, stated: Unmodelled, state: np.ndarray
) -> list[Acceleration]:
    gravity = layout.problem.gravity
    period_s = _period_s(state, median(gravity.gm))
    omitted = causes.omitted_forces(layout.problem, vehicle, state)
    may_outgas = gravity.body == "sun" and not layout.problem.as_vehicle(vehicle).nongravitational
    factor, shares = _MINOR_PLANET_FACTOR if may_outgas else _ORBIT_FACTOR, _SHARES
    if gravity.body == "sun" and not may_outgas:
        factor, shares = _KNOWN_PUSH_FACTOR, _SHARES_OF_A_MINOR_PLANET
    if is_sparse(layout, vehicle, state):  # over many revolutions tides, like gravity, do no work
        shares = {key: own | {causes.TIDES: own[causes.GRAVITY]} for key, own in shares.items()}
    factors = dict.fromkeys(omitted, factor)
    if layout.problem.as_vehicle(vehicle).drag:
        factors[causes.DRAG] = _MODELLED_DRAG_FACTOR
    log_sds = [factors[why][1] for why in omitted]

    def process(
        key: str,
        axes: tuple[int, ...],
        kernel: Kernel,
        time_key: str,
        revolutions: float,
        pole: tuple[float, ...] | None = None,
    ) -> Acceleration:
        medians = [
            factors[why][0] * size * shares[key].get(why, _OTHER_SHARE)
            for why, size in omitted.items()
        ]
        time_scale = _or_default(getattr(stated, time_key), revolutions * period_s, _TIME_SCALE_SD)
        return Acceleration(
            name=f"{vehicle}.unmodelled.{key}",
            unit="m/s2",
            series=len(axes) * (2 if pole else 1),
            kernel=kernel,
            size=_or_default(getattr(stated, key), *_sum_of_lognormals(medians, log_sds)),
            time_scale=time_scale,
            axes=axes,
            step_s=_step_s(layout, vehicle, state),
            pole=pole,
        )

    flat = abs(velocity_axes(state[None])[0, 2, 2]) > _FLAT
    pole = (1.0, 0.0, 0.0) if flat else (0.0, 0.0, 1.0)
    return [
        process("per_rev", _ALL, "markov", "per_rev_time_scale", _PER_REV_REVOLUTIONS, pole),
        process("along", ALONG, "markov", "time_scale", _SLOW_REVOLUTIONS),
        process("across", _ACROSS, "markov", "time_scale", _SLOW_REVOLUTIONS),
        process("fast", _ALL, "rate", "fast_time_scale", _FAST_REVOLUTIONS),
    ]


def _sum_of_lognormals(medians: list[float], log_sds: list[float]) -> tuple[float, float]:
    """Its median and log sd, if they all rise and fall together."""
    low, high = np.exp(np.outer([-1, 1], log_sds)) @ medians
    return sum(medians), math.log(high / low) / 2


def _in_forecast_air(layout: Layout, vehicle: str, state: np.ndarray) -> list[Acceleration]:
    """While the indices are measured, `along` is all of the density's error."""
    problem = layout.problem
    if not problem.as_vehicle(vehicle).drag:
        return []
    step_s = _step_s(layout, vehicle, state)
    return [
        Acceleration(
            f"{vehicle}.unmodelled.{cause}",
            "",
            1,
            KERNELS[cause],
            *size_and_time_scale(cause),
            axes=ALONG,
            step_s=step_s,
            density=error,
        )
        for cause, error in density_errors(problem).items()
    ]


def revolutions_seen(times_s: np.ndarray, period_s: float) -> int | None:
    """How many have observations, if the arc is sparse: a few passes, many revolutions apart."""
    revolutions, seen = np.ptp(times_s) / period_s, len(np.unique(times_s // period_s))
    is_long = revolutions > _FEWEST_SPARSE_REVOLUTIONS
    return seen if is_long and seen < _SPARSE_SHARE * revolutions else None


def is_sparse(layout: Layout, vehicle: str, state: np.ndarray) -> bool:
    """Whether a satellite has few passes, and those far less precise than laser ranges."""
    problem = layout.problem
    coarse = problem.gravity.body == "earth" and problem.tolerance_m >= _COARSE_TOLERANCE_M
    period_s = _period_s(state, median(problem.gravity.gm))
    return coarse and bool(revolutions_seen(problem.times_s(vehicle), period_s))


def _step_s(layout: Layout, vehicle: str, state: np.ndarray) -> float:
    steps = _SPARSE_STEPS_A_REVOLUTION if is_sparse(layout, vehicle, state) else _STEPS_A_REVOLUTION
    return _period_s(state, median(layout.problem.gravity.gm)) / steps


def _period_s(state: np.ndarray, gm: float) -> float:
    """Of the orbit through `state`; of a long or open one, that of a circle 8 times as far out."""
    distance = float(np.linalg.norm(state[:3]))
    inverse_sma = max(2 / distance - state[3:] @ state[3:] / gm, 1 / (8 * distance))
    return float(2 * np.pi / np.sqrt(gm * inverse_sma**3))
