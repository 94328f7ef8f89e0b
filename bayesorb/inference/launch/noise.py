"""The priors of a launch's process noise, of its jumps, and of its tracks' correlated noise."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesorb.inference.launch.path import Path, Scales
from bayesorb.inference.launch.smoother import JUMPING
from bayesorb.initial.precision import roughness
from bayesorb.motion import launch
from bayesorb.problem.parts.model_error import Correlated
from bayesorb.problem.priors import LogNormal, Prior, median
from bayesorb.problem.schema import Number
from bayesorb.problem.track import Track

# The levels of a step's jumps. The thrust's are shares of the typical thrust.
THRUST_LEVELS = np.array([0, 0.002, 0.006, 0.018, 0.05, 0.14, 0.4, 1.0])
STEERING_LEVELS_RAD_S = np.array([0, 0.003, 0.01, 0.03, 0.1])
_DRAG_LEVELS = 2.5 * THRUST_LEVELS  # take their place in a coast, as for air brakes: of ln B
_AFTER_BURN_STEPS = 4  # with no such jump, or it and a late fall of the thrust could cancel
_KICK_STEPS = 30  # a jump of the thrust also changes its rate, by as much over so many steps

_THROTTLE, _LOG_THROTTLE = 0.5, 1.2  # the thrust's drift over a whole burn, as a share of itself
_LEAST_THROTTLE = 0.05  # of the typical thrust, which a smaller one wanders as if it were
ROUGHNESS = 1e-3  # of the thrust, from one step to the next: Saturn V's engines show so much
_STEERING = LogNormal(math.log(3e-3), 1.2)  # Saturn V's pitch rate changes by 0.01 rad/s in 30 s
_DRAG = LogNormal(math.log(0.2), 0.7)  # the change of ln B over one Mach number
_MACH_M_S = 330.0
_LIFT_S = 0.07  # times the drag: 5% of it, for about a second at a time
_SWAY_S = 0.008  # times the thrust, likewise: it swings by 0.5° as the vehicle is steered
_OTHER_FORCES = 1e-3  # m/s per root second, for gravity beyond J2
_ATTACK_IN_AIR, _ATTACK_IN_VACUUM, _THIN_AIR_PA = 0.03, 0.4, 1e3  # of `Path.flows_pa`
_FLYING_M_S, _STRETCH = 40.0, 0.05  # a speed that no wind outdoes; and a share of the burn
_TIME_SCALES = 15  # of correlated noise, in a flight
_STEADY, _LOADED, _LOG_CORRELATED = 0.3, 3.0, 2.0  # over the normal points' white noise
_LAG, _DRIFT = 20.0, (3.0, 0.7)  # likewise, a receiver's; a wider drift would pass for the lag
STEADY, UNDER_LOAD = "correlated", "under_load"
# A sensor's white noise says little of these. An accelerometer is good to about 1% of a rocket's
# thrust, and a barometer's vents to some parts in a thousand of the dynamic pressure.
_OF_KIND: dict[str, dict[str, Number]] = {
    "acceleration": {
        UNDER_LOAD: LogNormal(math.log(0.2), 0.7),
        STEADY: LogNormal(math.log(0.05), 1),
    },
    "pressure": {UNDER_LOAD: LogNormal(math.log(100), 1.5)},
}
_FIXES = ("position", "ground_position")


@dataclass(frozen=True)
class Size:
    """An sd that is inferred, or stated. Its square times `pattern` is a variance of the noise."""

    owner: str
    key: str
    unit: str
    prior: Number
    pattern: np.ndarray  # (steps, noises)
    time_scale_s: float = 0.0

    def at(self, score: float) -> float:
        return self.prior.at(score) if isinstance(self.prior, Prior) else self.prior


class CorrelatedNoise(NamedTuple):
    """A Gauss-Markov state for each of a track's components, in units of `scale`.

    `parts` has the priors of the sizes that drive it, by their keys.
    """

    track: Track
    scale: float
    time_scale_s: float
    parts: dict[str, Number]

    @classmethod
    def all_of(cls, track: Track, scale: float, span_s: float) -> list["CorrelatedNoise"]:
        """A sensor that is carried has a part that grows with the flight's load on it."""

        def prior(ratio: float, log_sd: float = _LOG_CORRELATED) -> Prior:
            return LogNormal(math.log(ratio * scale), log_sd)

        usual_s, stated = span_s / _TIME_SCALES, track.correlated
        if isinstance(stated, Correlated):
            time_scale_s = usual_s if stated.time_scale is None else median(stated.time_scale)
            size = prior(_STEADY) if stated.size is None else stated.size
            return [cls(track, scale, time_scale_s, {STEADY: size})]
        if stated == "none":
            return []
        if track.description.needs_observer:
            return [cls(track, scale, usual_s, {STEADY: prior(_STEADY)})]
        if track.kind_name in _FIXES:  # a receiver's lag soon passes, but its other errors drift
            lag = cls(track, scale, usual_s, {UNDER_LOAD: prior(_LAG)})
            return [lag, cls(track, scale, span_s, {STEADY: prior(*_DRIFT)})]
        parts: dict[str, Number] = {UNDER_LOAD: prior(_LOADED), STEADY: prior(_STEADY)}
        return [cls(track, scale, usual_s, parts | _OF_KIND.get(track.kind_name, {}))]

    def design(self, path: Path) -> np.ndarray:
        """From its states to the track's errors. A receiver's is twice as large in height."""
        shape, up = np.eye(len(self.track.description.components)), path.frame.axes[2]
        is_fix = self.track.kind == "position" and self.track.frame == "ITRF"
        return self.scale * (shape + np.outer(up, up) if is_fix else shape)

    def memory(self, path: Path) -> np.ndarray:
        """How much of the state is left after each step. The first starts it afresh."""
        return np.append(0.0, np.exp(-path.dt_s[1:] / self.time_scale_s))


class Roughness(NamedTuple):
    """A track's white noise, from high differences of its means over even steps."""

    of_rows: np.ndarray  # (components,)
    of_steps: float
    steps: int

    @classmethod
    def of(cls, track: Track, dt_s: float) -> "Roughness":
        steps = np.unique(np.floor(track.times / dt_s), return_inverse=True)[1]
        counts = np.bincount(steps)
        t_s, *means = (np.bincount(steps, own) / counts for own in (track.times, *track.readings.T))
        sds = np.array([roughness(t_s, own[:, None]) for own in means])
        if not np.all((sds > 0) & (sds < np.inf)):
            return cls(np.full(len(sds), typical := median(track.description.sigma)), typical, 0)
        own = np.median(track.row_noise.independent_sigmas)
        of_rows = sds * np.sqrt(track.share * np.median(counts)) / own
        return cls(of_rows, float(np.median(sds)), len(t_s))


class ProcessNoise(NamedTuple):
    steady: np.ndarray  # (steps, noises): the variances that no size scales
    sizes: list[Size]
    jumps: tuple[np.ndarray, np.ndarray]  # each (steps, levels, jumping): of thrust, and steering

    @classmethod
    def of(
        cls,
        vehicle: str,
        path: Path,
        scales: Scales,
        correlated: list[CorrelatedNoise],
        last_row_s: float,
    ) -> "ProcessNoise":
        widths = [len(one.track.description.components) for one in correlated]
        ends = launch.NOISES + np.cumsum([0, *widths])

        def pattern(place: int | slice, variances: np.ndarray) -> np.ndarray:
            whole = np.zeros((ends[-1], len(path.phases)))
            whole[place] = variances
            return whole.T

        dt_s, states, speeds_m_s = path.dt_s, path.states[1:], path.speeds_m_s
        flow_pa, steered_s = path.flows_pa[1:], dt_s * (not path.frame.blind)
        drag_m_s2 = np.exp(states[:, launch.LOG_DRAG]) * flow_pa
        thrust = np.maximum(
            states[:, launch.MEAN_THRUST] / scales.acceleration_m_s2, _LEAST_THROTTLE
        )
        throttle = math.sqrt(3) * _THROTTLE * scales.acceleration_m_s2 / scales.burn_s**1.5
        machs = np.abs(np.diff(speeds_m_s)) / np.maximum(speeds_m_s[1:], _MACH_M_S)
        sizes = [
            Size(
                vehicle,
                "throttle",
                "m/s3.5",
                LogNormal(math.log(throttle), _LOG_THROTTLE),
                pattern(launch.THROTTLE_NOISE, path.powered * thrust**2 * dt_s),
            ),
            Size(
                vehicle,
                "steering",
                "rad/s1.5",
                _STEERING,
                pattern(launch.STEERING_NOISE, steered_s),
            ),
            Size(vehicle, "drag", "", _DRAG, pattern(launch.DRAG_NOISE, machs)),
        ]
        flying = path.phases != launch.ON_PAD
        force_m_s2 = flying * np.abs(states[:, launch.MEAN_THRUST] - drag_m_s2)
        for one, first, last in zip(correlated, ends, ends[1:], strict=False):
            fresh = (1 - one.memory(path) ** 2) / one.scale**2
            load = flow_pa if one.track.kind == "pressure" else force_m_s2
            for key, prior in one.parts.items():
                shares = load / load.max() if key == UNDER_LOAD else 1.0
                own = pattern(slice(first, last), fresh * shares**2)
                unit = one.track.description.unit
                sizes.append(Size(one.track.label, key, unit, prior, own, one.time_scale_s))
        steady = pattern(launch.VELOCITY_NOISE, _OTHER_FORCES**2 * dt_s)
        rough_m_s2 = ROUGHNESS * path.powered * states[:, launch.MEAN_THRUST]
        steady += pattern(launch.JUMP_TIMING, (rough_m_s2 / launch.MEAN_OF_JUMP_TIMING) ** 2)
        level = slice(launch.VELOCITY_NOISE.start, launch.VELOCITY_NOISE.stop - 1)
        upward_m_s2 = states[:, launch.MEAN_THRUST] * np.cos(
            np.hypot(*states[:, launch.ATTITUDE].T)
        )
        sideways = (_LIFT_S * drag_m_s2) ** 2 + (_SWAY_S * upward_m_s2) ** 2
        steady += pattern(level, sideways * steered_s)
        return cls(steady, sizes, _jumps(path, scales, last_row_s))


def attack_sds(path: Path, scales: Scales) -> np.ndarray:
    """Of rows that put each step's angles of attack at zero: infinite where there is none.

    Thrust points near the velocity through the air, and more so in thick air. The steps of one
    stretch of the burn count together as one row.
    """
    angles = _ATTACK_IN_AIR + _ATTACK_IN_VACUUM / (1 + path.flows_pa[1:] / _THIN_AIR_PA)
    flying = path.powered & (path.speeds_m_s[1:] > _FLYING_M_S) & (not path.frame.blind)
    return np.where(flying, angles * np.sqrt(_STRETCH * scales.burn_s / path.dt_s), np.inf)


def _jumps(path: Path, scales: Scales, last_row_s: float) -> tuple[np.ndarray, np.ndarray]:
    """A coast is taken to go on smoothly after the last row."""
    coasting = (path.phases == launch.COASTING) & (path.t_s[1:] <= last_row_s)
    coasting &= np.convolve(path.powered, np.ones(1 + _AFTER_BURN_STEPS))[: len(coasting)] == 0
    thrust = np.zeros((len(path.phases), len(THRUST_LEVELS), JUMPING))
    jumps_m_s2 = np.outer(path.powered, scales.acceleration_m_s2 * THRUST_LEVELS)
    thrust[..., launch.JUMP] = thrust[..., launch.JUMP_TIMING] = jumps_m_s2
    thrust[..., launch.THROTTLE_NOISE] = jumps_m_s2 / (_KICK_STEPS * path.dt_s[:, None])
    thrust[..., launch.DRAG_NOISE] = np.outer(coasting, _DRAG_LEVELS)
    steered = path.powered & (not path.frame.blind)
    steering = np.zeros((len(path.phases), len(STEERING_LEVELS_RAD_S), JUMPING))
    steering[..., launch.STEERING_NOISE] = np.outer(steered, STEERING_LEVELS_RAD_S)[..., None]
    return thrust**2, steering**2
