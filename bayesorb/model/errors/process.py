"""Stationary Gaussian processes that are Markov, and their exact transitions.

With time in units of its time scale, a process's state z follows dz = A z dt + g dW, and its value
is c·z (Särkkä and Solin 2019, chapters 6 and 12). Each kernel is scaled so that z has the
stationary covariance I.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float

from bayesorb.problem.priors import Prior
from bayesorb.problem.schema import Number

# "markov" is first-order Gauss-Markov, and "matern" is Matérn-3/2. "offset" adds a constant to
# that. "rate" is the velocity of a damped oscillator: its integral stays bounded, as a conservative
# force does no net work. An "independent" process has a value for each cell, and no time.
Kernel = Literal["markov", "matern", "offset", "rate", "independent"]

_OFFSET_SHARE = 0.9  # of the variance: the constant is three times the size of what varies about it
# The oscillator's damping ratio. What an orbit's forces lack nearly repeats, and real orbits have
# the greatest evidence at about this value. At 1, the oscillator would be a Matérn process.
_DAMPING = 0.3
_HALVINGS = 12  # beyond those that bring a step to one time scale; the error is then about 1e-7


class System(NamedTuple):
    drift: np.ndarray  # A
    noise: np.ndarray  # g
    output: np.ndarray  # c
    reversal: np.ndarray  # the sign that each state takes when time runs backwards


def _oscillator(damping: float) -> tuple[np.ndarray, np.ndarray]:
    """A and g, for a displacement and a velocity. Its angular frequency is √3, as Matérn's is."""
    frequency = math.sqrt(3)
    drift = frequency * np.array([[0.0, 1.0], [-1.0, -2 * damping]])
    return drift, np.array([0.0, math.sqrt(4 * damping * frequency)])


_MATERN_DRIFT, _MATERN_NOISE = _oscillator(damping=1.0)
SYSTEMS: dict[Kernel, System] = {
    "markov": System(-np.eye(1), np.sqrt([2.0]), np.ones(1), np.ones(1)),
    "matern": System(_MATERN_DRIFT, _MATERN_NOISE, np.array([1.0, 0.0]), np.array([1.0, -1.0])),
    "rate": System(*_oscillator(_DAMPING), np.array([0.0, 1.0]), np.array([-1.0, 1.0])),
    "offset": System(
        np.pad(_MATERN_DRIFT, (0, 1)),
        np.pad(_MATERN_NOISE, (0, 1)),
        np.sqrt([1 - _OFFSET_SHARE, 0.0, _OFFSET_SHARE]),
        np.array([1.0, -1.0, 1.0]),
    ),
}


class Size(NamedTuple):
    """A process's standard deviation and time scale, at each of some points or draws."""

    sd: np.ndarray
    time_scale_s: np.ndarray


Sizes: TypeAlias = dict[str, Size]  # by process


@dataclass(frozen=True)
class Process:
    """Independent `series` that share a standard deviation, its `size`, and a time scale."""

    name: str
    unit: str
    series: int
    kernel: Kernel
    size: Number
    time_scale: Number

    @property
    def order(self) -> int:
        """The number of states in each series."""
        return len(SYSTEMS[self.kernel].output)

    def draw_size(self, rng: np.random.Generator | None) -> Size:
        """One standard deviation and time scale from the priors; with no `rng`, their medians."""
        sd, time_scale = (
            x.at(rng.normal() if rng else 0.0) if isinstance(x, Prior) else x
            for x in (self.size, self.time_scale)
        )
        return Size(np.array([sd]), np.array([time_scale]))


def time_scale_name(process: Process) -> str:
    return f"{process.name}.time_scale"


class Transition(NamedTuple):
    """Over one step: (begin, end, z') = matrix z + root w, for standard normals w.

    `begin` and `end` are the ends of the straight line that has the process's own integral and
    first moment over the step. So an acceleration along that line changes a free body's velocity
    and position exactly as the process does, however short its time scale.
    """

    matrix: Float[np.ndarray, "... order+2 order"]
    root: Float[np.ndarray, "... order+2 order+2"]


def transition(kernel: Kernel, steps: np.ndarray) -> Transition:
    """For a process of unit variance, over `steps` in units of its time scale."""
    distinct, which = np.unique(steps, return_inverse=True)
    system = SYSTEMS[kernel]
    order = len(system.output)

    # The state is (∫ value, ∫∫ value, z), with time in units of the step.
    drift = np.zeros((len(distinct), order + 2, order + 2))
    drift[:, 0, 2:], drift[:, 1, 0] = system.output, 1.0
    drift[:, 2:, 2:] = distinct[:, None, None] * system.drift
    noise = np.sqrt(distinct)[:, None, None] * np.pad(system.noise, (2, 0))[:, None]

    # Scaling and squaring, which keeps the covariance positive for any step.
    halvings = _HALVINGS + np.ceil(np.log2(np.maximum(distinct, 1.0))).astype(int)
    small = 2.0 ** -halvings[:, None, None]
    first = drift * small
    matrix = np.eye(order + 2) + first + first @ first / 2
    midway = noise + first @ noise / 2
    covariance = small * midway @ midway.mT
    for count in range(halvings.max(initial=0)):
        rows = halvings > count
        own = matrix[rows]
        covariance[rows] += own @ covariance[rows] @ own.mT
        matrix[rows] = own @ own

    to_ends = np.eye(order + 2)
    to_ends[:2, :2] = [[-2.0, 6.0], [4.0, -6.0]]
    root = covariance_root(to_ends @ covariance @ to_ends.T)
    which = which.reshape(np.shape(steps))
    return Transition((to_ends @ matrix[..., 2:])[which], root[which])


def covariance_root(covariance: np.ndarray) -> np.ndarray:
    """G with G Gᵀ = `covariance`, which may be singular and have entries of any size.

    It is the correlations' symmetric root, which is continuous, scaled by the sds.
    """
    sds = np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 0))[..., None]
    scales = np.where(sds > 0, sds, 1.0)
    variances, axes = np.linalg.eigh(covariance / scales / scales.mT)
    return np.asarray(sds * (axes * np.sqrt(np.maximum(variances, 0))[..., None, :]) @ axes.mT)
