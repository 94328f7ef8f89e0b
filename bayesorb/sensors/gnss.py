"""A receiver on the vehicle, listening to a navigation satellite, which is the track's observer."""

from typing import ClassVar

import equinox as eqx
import jax
import numpy as np

from bayesorb.arrays import Scalar
from bayesorb.reference.constants import LIGHT_M_S
from bayesorb.sensors.antenna import Offset, at_antenna, at_transmitter
from bayesorb.sensors.ionosphere import ThinShell
from bayesorb.sensors.link import other_end
from bayesorb.sensors.measurement import Measurement, States, Values, dot, length
from bayesorb.sensors.placement import Placement, moved


class Receiver(Measurement):
    """The receiver's clock is `clock` + `drift` (t - `t0_s`), as a distance.

    The satellite's clock is its ephemeris's, with the periodic relativistic term.
    """

    of_code: ClassVar[bool] = False  # else of the carrier, which the ionosphere advances

    t0_s: Scalar = 0.0
    clock: Scalar = 0.0
    drift: Scalar = 0.0
    d_time: Scalar = 0.0
    placement: Placement | None = None
    light_time: bool = eqx.field(static=True, default=True)
    antenna_m: Offset | None = None
    transmitter_m: Offset | None = None
    ionosphere: ThinShell | None = None

    def needs(self) -> tuple[str, ...]:
        return ("clock",) if self.transmitter_m is None else ("clock", "sun")

    def needs_acceleration(self) -> bool:
        return True

    def pseudorange_m(self, vehicle: States, satellite: States, shift_s: Scalar = 0.0) -> Values:
        here = at_antenna(vehicle, self.antenna_m).later(self.d_time + shift_s)
        sent = other_end(here, moved(satellite, self.placement), -self.light_time)
        offset, rate = satellite.known["clock"]
        theirs = LIGHT_M_S * (offset + rate * (sent.t_s - satellite.t_s))
        theirs -= 2 * dot(sent.r_m, sent.v_m_s) / LIGHT_M_S
        ours = self.clock + self.drift * (here.t_s - self.t0_s)
        distance = length(here.r_m - at_transmitter(sent, self.transmitter_m).r_m)
        if self.ionosphere is not None:
            distance += (1 if self.of_code else -1) * self.ionosphere.delay_m(here, sent)
        return distance + ours - theirs


class Pseudorange(Receiver):
    components: ClassVar[tuple[str, ...]] = ("pseudorange",)
    unit: ClassVar[str] = "m"
    of_code: ClassVar[bool] = True

    d_range: Scalar = 0.0

    def __call__(self, vehicle: States, observer: States) -> Values:
        return self.pseudorange_m(vehicle, observer) + self.d_range

    def ranges_m(self, values: np.ndarray, observer: States) -> np.ndarray:
        ours = self.clock + self.drift * (observer.t_s - self.t0_s)
        ours = ours + 2 * dot(observer.r_m, observer.v_m_s) / LIGHT_M_S
        return np.asarray(
            values[:, 0] + LIGHT_M_S * observer.known["clock"][0] - ours - self.d_range
        )


class CarrierPhase(Receiver):
    """As a distance. `ambiguity` is the constant of one unbroken pass."""

    components: ClassVar[tuple[str, ...]] = ("phase",)
    unit: ClassVar[str] = "m"

    ambiguity: Scalar = 0.0

    def __call__(self, vehicle: States, observer: States) -> Values:
        return self.pseudorange_m(vehicle, observer) + self.ambiguity


class PseudorangeRate(Receiver):
    components: ClassVar[tuple[str, ...]] = ("pseudorange_rate",)
    unit: ClassVar[str] = "m/s"

    d_range_rate: Scalar = 0.0

    def __call__(self, vehicle: States, observer: States) -> Values:
        rate = jax.jvp(lambda dt: self.pseudorange_m(vehicle, observer, dt), (0.0,), (1.0,))[1]
        return rate + self.d_range_rate

    def range_rates_m_s(self, values: np.ndarray, observer: States) -> np.ndarray:
        ours = self.drift + self.d_range_rate
        return np.asarray(values[:, 0] + LIGHT_M_S * observer.known["clock"][1] - ours)
