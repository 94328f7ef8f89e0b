"""Each track's measurement and noise, as modules."""

import importlib

import equinox as eqx

from bayesorb.arrays import Scalar
from bayesorb.model.priors import defaults
from bayesorb.model.templates import Unknowns
from bayesorb.problem.kinds import (
    ESTIMATED,
    ON_BOARD,
    ORBIT_OFFSETS,
    RECEIVED,
    RECEIVED_RANGES,
    STATION_OFFSETS,
    WEATHER,
    WITH_ANTENNA,
    StatedBiases,
    default_bias,
)
from bayesorb.problem.parts.bodies import ANTENNA_M, Clock
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import Number
from bayesorb.problem.track import Track
from bayesorb.sensors.ionosphere import ThinShell
from bayesorb.sensors.measurement import Measurement
from bayesorb.sensors.noise import Noise
from bayesorb.sensors.placement import Placement

_AS_THEY_ARE = ("light_time", "tag", "refraction", "aberration", "interval")
_OF_THE_VEHICLE = {"delay": "m", "centre_of_mass": "m", "frequency": "Hz"}


class Sensor(eqx.Module):
    measurement: Measurement
    noise: Noise


def build_sensor(problem: Problem, unknowns: Unknowns, track: Track) -> Sensor:
    if isinstance(track.kind, str):
        biases = _biases(problem, unknowns, track)
        placement = Placement.taken_from(biases)
        fields = biases | _options(problem, unknowns, track)
        if placement is not None:
            fields["placement"] = placement
        measurement = _measurement_class(track.description.sensor)(**fields)
    else:
        measurement = unknowns.custom(track.label, track.kind, "bias")
    sigmas = _sigmas(problem, unknowns, track)
    if track.noise == "normal":
        return Sensor(measurement, Noise(sigmas))
    return Sensor(
        measurement, Noise(sigmas, unknowns.number(track.label, "dof", "", "noise", track.dof))
    )


def _measurement_class(sensor: str) -> type[Measurement]:
    """The class that a `Kind.sensor` names, as "module.Class" under `bayesorb.sensors`."""
    module, name = sensor.split(".")
    found: type[Measurement] = getattr(importlib.import_module(f"bayesorb.sensors.{module}"), name)
    return found


def stated_biases(problem: Problem, track: Track) -> tuple[str, StatedBiases | None]:
    """With their owner: the track itself, or else its observer."""
    if track.bias is None and track.observer in problem.observers and track.baseline is None:
        return track.observer, problem.observers[track.observer].bias
    return track.label, track.bias


def _biases(problem: Problem, unknowns: Unknowns, track: Track) -> dict[str, Scalar]:
    owner, stated = stated_biases(problem, track)
    named = {} if stated == "none" else _named_biases(problem, track, stated)
    if unknowns.marks_held:
        named = dict.fromkeys(_possible_biases(problem, track), 0.0) | named
    biases = {}
    for key in track.description.biases:
        if (given := named.get(key)) is not None:
            unit, prior = default_bias(key)
            number = None if isinstance(given, str) else given  # "estimated" takes the default
            whose = track.vehicle if key in WEATHER else owner
            biases[key] = unknowns.number(whose, key, unit, "bias", number, prior)
    return biases


def _possible_biases(problem: Problem, track: Track) -> list[str]:
    """Those that suit its observer, and that no other number stands for."""
    unsuited = {"d_datum"}  # it is a bias in height
    if track.kind_name in ON_BOARD:  # its clock is estimated, or else defines the time
        unsuited.add("d_time")
    observer = problem.observers.get(str(track.observer))
    if not (observer and observer.station):
        unsuited.update(STATION_OFFSETS)
    # An orbit's own state says where its observer is, but a launch cannot estimate that.
    if not observer or observer.station or (observer.orbit and not problem.launched):
        unsuited.update(ORBIT_OFFSETS)
    return [key for key in track.description.biases if key not in unsuited]


def _named_biases(
    problem: Problem, track: Track, stated: StatedBiases | None
) -> dict[str, Number | str]:
    kind = track.description
    named: dict[str, Number | str] = {}
    if kind.biased or stated == ESTIMATED:
        named.update(dict.fromkeys(kind.offsets, ESTIMATED))
    if has_only_barometers(problem):  # which would take the vents' error for a longer burn
        named.pop("d_port", None)
    if track.height_above == "sea level":
        named["d_datum"] = ESTIMATED
    if _has_own_clock(problem, track):
        named["d_time"] = ESTIMATED
    if isinstance(stated, dict):
        named.update(stated)
    return named


def has_only_barometers(problem: Problem) -> bool:
    """For the vehicle's height."""
    return all(track.kind_name in ("pressure", "ground_position") for track in problem.tracks)


def _has_own_clock(problem: Problem, track: Track) -> bool:
    """A rocket's loggers count from their own lift-off, and each sensor lags by its own filter.

    Time is that of any observers; or else of the first accelerometer, or barometer.
    """
    tracks = problem.tracks if problem.launched else ()
    carried = [one for kind in ON_BOARD for one in tracks if one.kind_name == kind]
    if not carried or track.description.needs_observer:
        return False
    return any(one.description.needs_observer for one in tracks) or track.label != carried[0].label


def _options(problem: Problem, unknowns: Unknowns, track: Track) -> dict[str, object]:
    fields = {key: getattr(track, key) for key in _AS_THEY_ARE}
    for key, unit in _OF_THE_VEHICLE.items():
        if (stated := getattr(track, key)) is not None:
            fields[key] = unknowns.number(track.vehicle, key, unit, "bias", stated)
    if track.frame not in (None, problem.frame):
        fields["frame"] = track.frame
    if "way" in track.description.options:
        usual = 1 if track.kind == "frequency" else 2
        fields["way"] = 3 if track.transmitter else track.way or usual
    if "troposphere" in track.description.options:
        fields["relativity"] = bool(problem.gravity.relativity) and problem.gravity.body != "moon"
        if problem.gravity.body == "sun":
            fields["about_sun"] = True
            fields["turning"] = bool(problem.station_of(track.observer)) and not track.baseline
        if problem.station_of(track.observer) and track.troposphere != "none":
            fields["troposphere"] = track.troposphere or "saastamoinen"
    if track.kind in RECEIVED:
        fields |= _of_receiver(problem, unknowns, track)
    if track.kind in WITH_ANTENNA:
        fields["antenna_m"] = _antenna(problem, unknowns, track)
    if track.relay is not None:
        fields["relayed"] = True
    if (keys := track.ionosphere) is not None:
        owner = track.vehicle if track.kind in RECEIVED else str(track.observer)
        tec = unknowns.number(owner, "tec", "1/m2", "bias", keys.tec, defaults.TEC_PER_M2)
        fields["ionosphere"] = ThinShell(tec, keys.frequency, keys.uplink or keys.frequency)
    return {key: value for key, value in fields.items() if value is not None}


def _of_receiver(problem: Problem, unknowns: Unknowns, track: Track) -> dict[str, object]:
    fields: dict[str, object] = {"tag": None}  # see `initial.receivers`
    if not problem.has_free_clock(track):
        clock = problem.vehicles[track.vehicle].clock
        clock = clock if isinstance(clock, Clock) else Clock()
        fields["t0_s"] = problem.epoch_s(track.vehicle)
        fields["drift"] = unknowns.number(
            track.vehicle, "clock_drift", "m/s", "bias", clock.drift, defaults.CLOCK_DRIFT_M_S
        )
        if track.kind in RECEIVED_RANGES:
            fields["clock"] = unknowns.number(
                track.vehicle, "clock_offset", "m", "bias", clock.offset, defaults.CLOCK_OFFSET_M
            )
    if track.kind == "carrier_phase":
        fields["ambiguity"] = unknowns.number(
            track.label, "ambiguity", "m", "bias", track.ambiguity, defaults.AMBIGUITY_M
        )
    if (observer := problem.observers.get(str(track.observer))) and observer.antenna:
        fields["transmitter_m"] = tuple(
            unknowns.number(str(track.observer), f"antenna_{axis}", "m", "bias", own)
            for axis, own in zip("xyz", observer.antenna, strict=True)
        )
    return fields


def _antenna(problem: Problem, unknowns: Unknowns, track: Track) -> tuple[Scalar, ...] | None:
    """Unless it is stated it is at the centre of mass; but a receiver's only in an exact model."""
    stated = problem.vehicles[track.vehicle].antenna
    if stated is None and (problem.exact_model or track.kind not in RECEIVED_RANGES):
        return None
    return tuple(
        unknowns.number(track.vehicle, f"antenna_{axis}", "m", "bias", own, ANTENNA_M)
        for axis, own in zip("rtn", stated or (None,) * 3, strict=True)
    )


def _sigmas(problem: Problem, unknowns: Unknowns, track: Track) -> tuple[Scalar, ...]:
    """The noise level of each component. Where rows state their own, it multiplies those."""
    kind, stated = track.description, track.sigma
    if track.row_sigmas is not None:
        if isinstance(stated, tuple):
            return tuple(
                unknowns.number(track.label, f"sigma_{name}", "", "noise", factor)
                for name, factor in zip(kind.components, stated, strict=True)
            )
        factor = unknowns.number(track.pool or track.label, "sigma", "", "noise", stated, 1.0)
        return (factor,) * len(kind.components)
    owner = (track.observer or track.label) if stated is None else track.label
    mixed = len({other.kind_name for other in problem.tracks_of(owner)}) > 1
    if problem.has_free_clock(track):  # the clock is an even mean of the satellites' residuals
        owner, mixed = track.vehicle, True
    apart = isinstance(stated, tuple) or (
        stated is None and len(kind.components) > 1 and not kind.one_sigma
    )
    shared = f"sigma_{track.kind_name}" if mixed else "sigma"
    levels = stated if isinstance(stated, tuple) else (stated,) * len(kind.components)
    return tuple(
        unknowns.number(
            owner, f"sigma_{name}" if apart else shared, kind.unit, "noise", level, kind.sigma
        )
        for name, level in zip(kind.components, levels, strict=True)
    )
