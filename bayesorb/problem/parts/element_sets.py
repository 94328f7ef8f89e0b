"""The mean elements of SGP4, from a TLE or an OMM, and the path that they stand for."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import model_validator

from bayesorb.errors import InputError
from bayesorb.problem.schema import Instant, KeyedError, Part, value_in
from bayesorb.reference.constants import DAY_S
from bayesorb.reference.frames import with_rates
from bayesorb.reference.time_scales import JD_MINUS_MJD, Date, elapsed, julian_dates

if TYPE_CHECKING:
    from sgp4.api import Satrec

_JD_OF_SGP4_DAY_ZERO = 2433281.5  # 31 December 1949
_SGP4_TYPES = ("", "0", "2", "3")  # as distributed, and as SGP4 and SDP4 by name
_OTHER_THEORIES = {"1": "SGP", "4": "SGP4-XP"}
_CHECKS = 256  # times between the epoch and the date, so close in ratio that no decay fits between
_HIGHEST = 1.5  # times the set's own apogee, beyond which its drag terms have run away


def check_ephemeris_type(kind: str) -> None:
    if kind.strip() not in _SGP4_TYPES:
        theory = _OTHER_THEORIES.get(kind, "not SGP4")
        raise InputError(
            f"ephemeris type {kind:.10} is another theory ({theory}); give a set of type 0"
        )


class MeanElements(Part):
    """An OMM's elements, which have more digits than a TLE holds. `bstar` is per Earth radius."""

    epoch: Instant
    mean_motion: Annotated[float, value_in("rad/s", positive=True)]
    ecc: Annotated[float, value_in("")]
    inc: Annotated[float, value_in("rad")]
    raan: Annotated[float, value_in("rad")]
    argp: Annotated[float, value_in("rad")]
    mean_anomaly: Annotated[float, value_in("rad")]
    bstar: Annotated[float, value_in("")]

    @model_validator(mode="after")
    def _an_ellipse(self) -> Self:
        if not 0 <= self.ecc < 1:
            raise KeyedError(("ecc",), "give an eccentricity from 0 to below 1")
        return self


@dataclass(frozen=True)
class Sgp4:
    satellite: "Satrec"
    epoch: Date

    @classmethod
    def of_tle(cls, first: str, second: str) -> "Sgp4":
        from sgp4.api import Satrec

        check_ephemeris_type(first[62:63])
        satellite = Satrec.twoline2rv(first, second)
        stamp = satellite.jdsatepoch - JD_MINUS_MJD, satellite.jdsatepochF * DAY_S
        midnight, seconds = elapsed([stamp], "UTC")
        return cls(satellite, midnight + float(seconds[0]))

    @classmethod
    def of_elements(cls, own: MeanElements, number: int = 0) -> "Sgp4":
        from sgp4.api import WGS72, Satrec

        whole, part = julian_dates(own.epoch, 0.0, "UTC")
        days, satellite = whole - _JD_OF_SGP4_DAY_ZERO + float(part), Satrec()
        drag = own.bstar, 0.0, 0.0  # SGP4 makes no use of the mean motion's derivatives
        orbit = own.ecc, own.argp, own.inc, own.mean_anomaly, 60 * own.mean_motion, own.raan
        satellite.sgp4init(WGS72, "i", number, days, *drag, *orbit)
        return cls(satellite, own.epoch)

    def motion(self, origin: Date, t_s: np.ndarray) -> np.ndarray:
        """Position, velocity and acceleration (3, n, 3) in TEME. Leap seconds count as time."""
        since_s = t_s + (origin - self.epoch)
        # SGP4 judges only the instant that it is asked for, and long after a decay finds no fault.
        for end_s in (since_s.min(initial=0.0), since_s.max(initial=0.0)):
            self._states(end_s * np.geomspace(1e-5, 1, _CHECKS))
        now, rates, _ = with_rates(self._states, since_s)
        return np.array([*now, rates[1]])

    def _states(self, since_s: np.ndarray) -> np.ndarray:
        from sgp4.api import SGP4_ERRORS

        own = self.satellite
        whole = np.full(len(since_s), own.jdsatepoch)
        codes, r_km, v_km_s = own.sgp4_array(whole, own.jdsatepochF + since_s / DAY_S)
        if codes.any() or not np.isfinite(r_km).all():
            why = SGP4_ERRORS.get(codes[np.argmax(codes > 0)], "it is malformed")
        elif np.any(np.linalg.norm(r_km, axis=1) > _HIGHEST * (1 + own.alta) * own.radiusearthkm):
            why = "its drag terms have run away"
        else:
            return 1e3 * np.array([r_km, v_km_s])
        raise InputError(
            f"SGP4 cannot follow the element set of {str(self.epoch)[:10]} ({why}); "
            "give one nearer the date"
        )
