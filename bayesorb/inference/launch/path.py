"""The path about which a launch is linearised, and the local axes that it is on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int

from bayesorb.motion.launch import POSITION, POWERED, VELOCITY, Site
from bayesorb.reference import geodesy
from bayesorb.reference.constants import STANDARD_GRAVITY_M_S2
from bayesorb.reference.standard_atmosphere import density

_PEAK_OVER_MEAN = 1.5  # of a rocket's acceleration, roughly


@dataclass(frozen=True)
class LocalFrame:
    """East, north and up, from a point of the ellipsoid."""

    origin_m: np.ndarray  # Earth-fixed
    course: float | None  # the azimuth that the flight is held to, where no track shows its way
    blind: bool = False  # whether no track shows its horizontal speed either

    @cached_property
    def axes(self) -> np.ndarray:
        return geodesy.local_axes(self.origin_m)

    @cached_property
    def site(self) -> Site:
        return Site.below(self.origin_m, self.course)

    def local(self, fixed_m: np.ndarray) -> np.ndarray:
        return np.asarray((fixed_m - self.origin_m) @ self.axes.T)


@dataclass(frozen=True)
class Path:
    """The states of `motion.launch` at nodes, and the sensors' biases as normal scores."""

    frame: LocalFrame
    t_s: Float[np.ndarray, " nodes"]
    phases: Int[np.ndarray, " steps"]
    states: Float[np.ndarray, "nodes states"]
    scores: Float[np.ndarray, " parameters"]

    @property
    def dt_s(self) -> np.ndarray:
        return np.diff(self.t_s)

    @property
    def speeds_m_s(self) -> np.ndarray:
        return np.asarray(np.linalg.norm(self.states[:, VELOCITY], axis=1))

    @cached_property
    def flows_pa(self) -> np.ndarray:
        """The air's density times the speed's square, which is twice the dynamic pressure."""
        heights_m = np.asarray(self.frame.site.height_m(self.states[:, POSITION]))
        return np.asarray(density(heights_m) * self.speeds_m_s**2)

    @property
    def powered(self) -> np.ndarray:
        return np.asarray(self.phases == POWERED)


@dataclass(frozen=True)
class Scales:
    """How hard and how long a vehicle burns, which scale the priors of its thrust."""

    acceleration_m_s2: float
    burn_s: float

    @classmethod
    def of(cls, path: Path) -> "Scales":
        speeds = path.speeds_m_s
        top = int(np.argmax(speeds > 0.98 * speeds.max()))
        start = int(np.argmax(speeds > speeds[: top + 1].min() + 0.02 * speeds.max()))
        burn_s = max(path.t_s[top] - path.t_s[min(start, top)], 3 * path.dt_s.min())
        gained_m_s = np.ptp(speeds[: top + 1])
        return cls(_PEAK_OVER_MEAN * gained_m_s / burn_s + STANDARD_GRAVITY_M_S2, float(burn_s))
