"""Range, its rate, and the Doppler shift of a carrier."""

from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from bayesorb.arrays import Scalar
from bayesorb.reference.constants import EARTH_ROTATION_RAD_S, GM_M3_S2, LIGHT_M_S
from bayesorb.sensors.antenna import Offset, at_antenna
from bayesorb.sensors.atmosphere import slant_delay_m
from bayesorb.sensors.counts import coasted
from bayesorb.sensors.ionosphere import ThinShell
from bayesorb.sensors.link import Link, other_end, sine_of_elevation
from bayesorb.sensors.measurement import States, Values, Vectors, dot, length


class Path(Link):
    """The signal's path for each `way`: down only, up and down, or up from another station.

    A rate is the mean over a count of `interval` seconds, if that is not 0. A `relayed` signal
    goes through a satellite on each leg.
    """

    of_code: ClassVar[bool] = False  # else of the carrier, which the ionosphere advances

    way: int = eqx.field(static=True, default=2)
    troposphere: str | None = eqx.field(static=True, default=None)
    relativity: bool = eqx.field(static=True, default=False)
    interval: float = eqx.field(static=True, default=0.0)
    about_sun: bool = eqx.field(static=True, default=False)
    turning: bool = eqx.field(static=True, default=False)  # whether a round trip can take minutes
    relayed: bool = eqx.field(static=True, default=False)
    antenna_m: Offset | None = None
    ionosphere: ThinShell | None = None

    def needs(self) -> tuple[str, ...]:
        names = super().needs()
        if self.troposphere is not None:
            names += ("axes", "troposphere")
        if self.way == 3:
            names += ("partner", "earth")
        if self.turning and self.way > 1:
            names += ("turning",)
        if self.relayed:
            names += ("relay",)
        if self.interval:
            names += ("count_ends", "gravity")
        return names

    def distance_m(self, vehicle: States, observer: States, shift_s: Scalar = 0.0) -> Values:
        """The mean length of the legs."""
        received_s = observer.t_s
        observer, vehicle = self.placed(observer, shift_s), at_antenna(vehicle, self.antenna_m)
        if self.relayed:
            return self._through_relay_m(vehicle, observer)
        there, receiver = self.ends(vehicle, observer)
        down = self.leg_m(there, receiver)
        if self.way == 1:
            return down
        sender = observer.known["partner"] if self.way == 3 else observer
        sender = other_end(there, sender, -self.light_time)
        if self.turning:
            sender = _on_its_circle(sender, sender.t_s - received_s, *observer.known["turning"])
        up = self.leg_m(there, sender, uplink=True)
        return (down + up - (self.simultaneity_m(sender, receiver) if self.way == 3 else 0)) / 2

    def _through_relay_m(self, vehicle: States, station: States) -> Values:
        """Followed back from its reception. The air acts only between station and relay."""
        relay, back = station.known["relay"], -self.light_time
        returning = other_end(station, relay, back)
        there = other_end(returning, vehicle, back)
        down = self.leg_m(returning, station) + length(there.r_m - returning.r_m)
        if self.way == 1:
            return down
        going = other_end(there, relay, back)
        up = self.leg_m(going, other_end(going, station, back), True) + length(
            there.r_m - going.r_m
        )
        return (down + up) / 2

    def _to_relay(self, station: States) -> tuple[Scalar, Scalar]:
        """For the first guess: the distance and its rate, which the readings hold too."""
        if not self.relayed:
            return 0.0, 0.0
        relay = station.known["relay"]
        line = relay.r_m - station.r_m
        return length(line), dot(line, relay.v_m_s - station.v_m_s) / length(line)

    def simultaneity_m(self, first: States, second: States) -> Values:
        """Two stations' clocks agree in the Earth's frame, and so not quite in another centre's."""
        velocity = (first if "earth" in first.known else second).known["earth"]
        return self.light_time * dot(velocity, second.r_m - first.r_m) / LIGHT_M_S

    def leg_m(self, vehicle: States, station: States, uplink: bool = False) -> Values:
        line = vehicle.r_m - station.r_m
        distance = total = length(line)
        if self.troposphere is not None:
            sine = sine_of_elevation(line, station.known["axes"][2])
            total += slant_delay_m(station.known["troposphere"], sine)
        if self.ionosphere is not None:
            total += (1 if self.of_code else -1) * self.ionosphere.delay_m(station, vehicle, uplink)
        if self.relativity:
            both = length(vehicle.r_m) + length(station.r_m)
            shapiro_m = 2 * GM_M3_S2["sun" if self.about_sun else "earth"] / LIGHT_M_S**2
            total += shapiro_m * jnp.log((both + distance) / (both - distance + 1.0))
        return total

    def rate_m_s(self, vehicle: States, observer: States) -> Values:
        """At an instant, or from the distances at the two ends of the count about it."""
        if not self.interval:
            return jax.jvp(lambda dt: self.distance_m(vehicle, observer, dt), (0.0,), (1.0,))[1]
        gravity, distances = observer.known["gravity"], []
        for side, end in zip((-1, 1), observer.known["count_ends"], strict=True):
            dt_s = side * self.interval / 2
            if end.r_m is None:  # the observer is propagated too
                end = coasted(observer._replace(known=end.known), dt_s, gravity)
            distances.append(self.distance_m(coasted(vehicle, dt_s, gravity), end))
        return (distances[1] - distances[0]) / self.interval


def _on_its_circle(station: States, elapsed_s: Values, v_m_s: Vectors, a_m_s2: Vectors) -> States:
    """A station that was moved at constant acceleration, put where the Earth's spin took it."""
    angle = EARTH_ROTATION_RAD_S * elapsed_s
    along_s = (jnp.sin(angle) - angle) / EARTH_ROTATION_RAD_S
    inward_s2 = (2 * jnp.sin(angle / 2) ** 2 - angle**2 / 2) / EARTH_ROTATION_RAD_S**2
    return station._replace(r_m=station.r_m + v_m_s * along_s + a_m_s2 * inward_s2)


class Range(Path):
    """The distance, which for a round trip is half its length.

    `delay` is a transponder's, as a distance. `centre_of_mass` is how far the reflector lies in
    front of the centre of mass.
    """

    components: ClassVar[tuple[str, ...]] = ("range",)
    unit: ClassVar[str] = "m"
    of_code: ClassVar[bool] = True

    d_range: Scalar = 0.0
    delay: Scalar = 0.0
    centre_of_mass: Scalar = 0.0

    def __call__(self, vehicle: States, observer: States) -> Values:
        offset_m = self.delay - self.centre_of_mass + self.d_range
        return self.distance_m(vehicle, observer) + offset_m

    def ranges_m(self, values: np.ndarray, observer: States) -> np.ndarray | None:
        offset_m = self.delay + self.d_range + self._to_relay(observer)[0]
        return np.asarray(values[:, 0] - offset_m)


class RangeRate(Path):
    components: ClassVar[tuple[str, ...]] = ("range_rate",)
    unit: ClassVar[str] = "m/s"

    d_range_rate: Scalar = 0.0

    def __call__(self, vehicle: States, observer: States) -> Values:
        return self.rate_m_s(vehicle, observer) + self.d_range_rate

    def range_rates_m_s(self, values: np.ndarray, observer: States) -> np.ndarray | None:
        offset_m_s = self.d_range_rate + self._to_relay(observer)[1]
        return np.asarray(values[:, 0] - offset_m_s)


class Frequency(Path):
    """`frequency` is what would be received at rest: that sent, times any turnaround ratio."""

    components: ClassVar[tuple[str, ...]] = ("frequency",)
    unit: ClassVar[str] = "Hz"

    frequency: Any = None
    d_frequency: Scalar = 0.0

    def __call__(self, vehicle: States, observer: States) -> Values:
        shift = min(self.way, 2) * self.rate_m_s(vehicle, observer) / LIGHT_M_S
        return self.frequency * (1 - shift) + self.d_frequency

    def range_rates_m_s(self, values: np.ndarray, observer: States) -> np.ndarray | None:
        shift = 1 - (values[:, 0] - self.d_frequency) / self.frequency
        return np.asarray(shift * LIGHT_M_S / min(self.way, 2) - self._to_relay(observer)[1])
