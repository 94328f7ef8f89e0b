"""The measurement kinds that a model file can name, with their biases and default priors.

This table imports no JAX, so that a file is checked, and refused, quickly.
"""

import math
from dataclasses import dataclass, replace
from typing import Annotated

from pydantic import PlainValidator

from bayesorb.errors import InputError, suggest
from bayesorb.problem.custom import is_measurement
from bayesorb.problem.priors import LogNormal, Normal, Prior
from bayesorb.problem.schema import Number, as_number, keyed, refuse_unknown_keys

ESTIMATED = "estimated"
RECEIVED_RANGES = ("pseudorange", "carrier_phase")  # which hold the receiver's clock error
RECEIVED = (*RECEIVED_RANGES, "pseudorange_rate")  # on the vehicle, from a navigation satellite
WITH_ANTENNA = (*RECEIVED, "range", "range_rate", "frequency", "altimeter")
ON_BOARD = ("acceleration", "pressure")  # of a launch alone; the first that it has sets its clock
WEATHER = ("d_temperature", "d_lapse")  # biases that all of a vehicle's barometers share
STATION_OFFSETS, ORBIT_OFFSETS = ("d_east", "d_north", "d_up"), ("d_radial", "d_along", "d_cross")
_LOG_SD = 3.0  # of a noise level that is not stated: within a factor of 20 of the typical one
_ANY_SIGMA = LogNormal(0.0, 7.0)  # nothing is typical of a user's own kind: 1e-3 to 1e3 in SI

# "none", "estimated", or by name a value, a prior or "estimated"
StatedBiases = str | dict[str, Number | str]

# name -> its unit, and the sd of its default prior
_BIASES = {
    **dict.fromkeys(("d_alpha", "d_beta", "d_theta", "d_azimuth", "d_elevation"), ("rad", 0.01)),
    **dict.fromkeys(("d_ra", "d_dec"), ("rad", 1e-4)),
    **dict.fromkeys(("d_range", "d_x", "d_y", "d_z", "d_altitude", "d_delay"), ("m", 1000.0)),
    **dict.fromkeys(
        ("d_range_rate", "d_vx", "d_vy", "d_vz", "d_speed", "d_delay_rate"), ("m/s", 10.0)
    ),
    **dict.fromkeys(STATION_OFFSETS, ("m", 10.0)),
    **dict.fromkeys(ORBIT_OFFSETS, ("m", 1000.0)),  # as for a TLE
    **dict.fromkeys(("d_azimuth_rate", "d_elevation_rate"), ("rad/s", 1e-4)),
    **dict.fromkeys(("d_ra_rate", "d_dec_rate"), ("rad/s", 1e-6)),
    "d_height": ("m", 1.0),
    "d_frequency": ("Hz", 1000.0),
    "d_time": ("s", 0.5),
    **dict.fromkeys(("d_latitude", "d_longitude"), ("rad", 2e-6)),
    "d_datum": ("m", 30.0),  # the geoid's RMS height
    "d_pressure_height": ("m", 150.0),  # 18 hPa of weather and of the sensor's own offset
    "d_temperature": ("K", 12.0),
    "d_lapse": ("K", 6.0),
    "d_port": ("", 0.05),
    "d_acceleration": ("m/s2", 10.0),  # so that a logger may have taken 1 g off
    "d_scale": ("", 0.03),
}
BIAS_NAMES = frozenset(_BIASES)
_LINK = ("d_time", *STATION_OFFSETS, *ORBIT_OFFSETS)
_VLBI = ("baseline", "light_time", "troposphere")
_PATH: tuple[str, ...] = ("way", "transmitter", "light_time", "tag", "troposphere", "wavelength")
_PATH += ("ionosphere", "relay")
_RECEIVER = ("light_time", "tag", "ionosphere")


@dataclass(frozen=True)
class Kind:
    components: tuple[str, ...]
    unit: str
    sigma: Prior  # of a noise level that is not stated
    sensor: str = ""  # module and class under `bayesorb.sensors`
    offsets: tuple[str, ...] = ()  # the biases that "estimated" means
    other_biases: tuple[str, ...] = ()
    options: tuple[str, ...] = ()  # the keys of a track that apply
    needs_observer: bool = False
    biased: bool = False  # whether the offsets are estimated unless stated
    one_sigma: bool = False  # for all the components

    @property
    def biases(self) -> tuple[str, ...]:
        return self.offsets + self.other_biases


def _kind(
    sensor: str, components: str, unit: str, sigma: float, options: tuple[str, ...] = ()
) -> Kind:
    """A kind that may have an offset in each component and in time. `sigma` is typical noise."""
    names = tuple(components.split())
    return Kind(
        names,
        unit,
        LogNormal(math.log(sigma), _LOG_SD),
        sensor,
        offsets=tuple(f"d_{name}" for name in names),
        other_biases=("d_time",),
        options=options,
    )


def _link(
    sensor: str, components: str, unit: str, sigma: float, options: tuple[str, ...] = ()
) -> Kind:
    """A kind that is seen from an observer, whose place may be biased too."""
    kind = _kind(sensor, components, unit, sigma, options)
    return replace(kind, other_biases=_LINK, needs_observer=True)


KINDS = {
    "focal_plane": replace(
        _link("focal_plane.FocalPlane", "alpha beta", "rad", 1e-5),
        offsets=("d_alpha", "d_beta", "d_theta"),
        biased=True,
        one_sigma=True,
    ),
    "position": replace(
        _kind("fixes.PositionFix", "x y z", "m", 10.0, options=("frame", "height_above")),
        other_biases=("d_time", "d_datum"),
    ),
    "velocity": _kind("fixes.VelocityFix", "vx vy vz", "m/s", 0.1, options=("frame",)),
    "altitude": replace(
        _kind("surface.Altitude", "altitude", "m", 10.0, options=("height_above",)),
        other_biases=("d_time", "d_datum"),
    ),
    "ground_position": replace(
        _kind("ground_position.GroundPosition", "latitude longitude", "rad", 5e-7), one_sigma=True
    ),
    "pressure": replace(
        _kind("on_board.Barometer", "pressure", "Pa", 10.0, options=("height_above",)),
        offsets=("d_pressure_height", *WEATHER, "d_port"),
        biased=True,
    ),
    "acceleration": replace(
        _kind("on_board.Accelerometer", "acceleration", "m/s2", 0.3, options=("saturation",)),
        offsets=("d_acceleration", "d_scale"),
        biased=True,
    ),
    "altimeter": _kind("surface.Altimeter", "height", "m", 0.1),
    "speed": _kind("surface.Speed", "speed", "m/s", 0.1),
    "range": _link("ranging.Range", "range", "m", 3.0, options=(*_PATH, "delay", "centre_of_mass")),
    "range_rate": _link(
        "ranging.RangeRate", "range_rate", "m/s", 0.02, options=(*_PATH, "interval")
    ),
    "frequency": _link(
        "ranging.Frequency", "frequency", "Hz", 3.0, options=(*_PATH, "interval", "frequency")
    ),
    "vlbi_delay": _link("vlbi.Delay", "delay", "m", 1.0, options=_VLBI),
    "vlbi_rate": _link("vlbi.DelayRate", "delay_rate", "m/s", 1e-3, options=(*_VLBI, "interval")),
    "az_el": _link(
        "angles.AzimuthElevation",
        "azimuth elevation",
        "rad",
        2e-4,
        options=("light_time", "tag", "refraction"),
    ),
    "ra_dec": _link(
        "angles.RaDec",
        "ra dec",
        "rad",
        5e-6,
        options=("light_time", "tag", "aberration", "frame", "pool"),
    ),
    "az_el_rate": _link(
        "angle_rates.AzimuthElevationRate",
        "azimuth_rate elevation_rate",
        "rad/s",
        2e-5,
        options=("light_time", "tag", "refraction"),
    ),
    "ra_dec_rate": _link(
        "angle_rates.RaDecRate", "ra_rate dec_rate", "rad/s", 1e-6, ("light_time", "tag", "frame")
    ),
    "carrier_phase": replace(
        _link("gnss.CarrierPhase", "phase", "m", 0.02, options=(*_RECEIVER, "ambiguity")),
        offsets=(),
        other_biases=("d_time", *ORBIT_OFFSETS),
    ),
    "pseudorange": replace(
        _link("gnss.Pseudorange", "pseudorange", "m", 2.0, options=_RECEIVER),
        offsets=("d_range",),
        other_biases=("d_time", *ORBIT_OFFSETS),
    ),
    "pseudorange_rate": replace(
        _link("gnss.PseudorangeRate", "pseudorange_rate", "m/s", 0.02, options=_RECEIVER),
        offsets=("d_range_rate",),
        other_biases=("d_time", *ORBIT_OFFSETS),
    ),
}


def describe(kind: object) -> Kind:
    """The description of a named kind, or of a user's own `Measurement`."""
    if isinstance(kind, str):
        if kind not in KINDS:
            raise InputError(f"unknown kind {kind!r}; {suggest(kind, KINDS)}")
        return KINDS[kind]
    if isinstance(kind, type) or not is_measurement(kind):
        raise InputError(f"give the name of a kind or a Measurement; {suggest('', KINDS)}")
    return Kind(tuple(kind.components), kind.unit, _ANY_SIGMA)


def default_bias(name: str) -> tuple[str, Prior]:
    """A bias's unit and default prior."""
    unit, sd = _BIASES[name]
    return unit, Normal(0.0, sd)


def _as_biases(given: object) -> StatedBiases:
    if isinstance(given, str) and given in ("none", ESTIMATED):
        return given
    if not isinstance(given, dict):
        raise InputError('give a table such as { d_alpha = 0.001 }, or "estimated" or "none"')
    refuse_unknown_keys(given, _BIASES)
    return {
        name: value if str(value) == ESTIMATED else keyed(name, as_number, value, _BIASES[name][0])
        for name, value in given.items()
    }


Biases = Annotated[StatedBiases | None, PlainValidator(_as_biases)]
