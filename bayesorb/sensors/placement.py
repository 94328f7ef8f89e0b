"""How far an observer is from its stated place."""

from collections.abc import Mapping

import equinox as eqx

from bayesorb.arrays import Scalar
from bayesorb.sensors.antenna import Offset, at_antenna
from bayesorb.sensors.measurement import States

_ON_THE_GROUND = ("d_east", "d_north", "d_up")
_IN_ORBIT = ("d_radial", "d_along", "d_cross")


class Placement(eqx.Module):
    """A steady offset on a station's axes, or on those that turn with an orbit."""

    on_the_ground: Offset | None = None
    in_orbit: Offset | None = None

    @classmethod
    def taken_from(cls, biases: dict[str, Scalar]) -> "Placement | None":
        """Its keys are removed from `biases`. None if there is none of them."""
        offsets = _offset(biases, _ON_THE_GROUND), _offset(biases, _IN_ORBIT)
        for key in (*_ON_THE_GROUND, *_IN_ORBIT):
            biases.pop(key, None)
        return cls(*offsets) if any(offsets) else None


def _offset(biases: Mapping[str, Scalar], keys: tuple[str, ...]) -> Offset | None:
    return tuple(biases.get(key, 0.0) for key in keys) if biases.keys() & keys else None


def needed_by(placement: Placement | None) -> tuple[str, ...]:
    """See `Measurement.needs`."""
    return ("axes",) if placement and placement.on_the_ground else ()


def moved(observer: States, placement: Placement | None) -> States:
    if placement is None:
        return observer
    for axis, offset_m in enumerate(placement.on_the_ground or ()):
        observer = observer._replace(r_m=observer.r_m + offset_m * observer.known["axes"][axis])
    return at_antenna(observer, placement.in_orbit)
