"""What no track shows is left out of the linear model, and added to each draw from its prior.

The columns are those of a drawn path, (draws, nodes, columns).
"""

import copy
from dataclasses import replace

import numpy as np

from bayesorb.inference.launch.columns import ACCELERATION, LOG_DRAG, MEAN_THRUST, NET, THRUST
from bayesorb.inference.launch.gibbs import Chain
from bayesorb.inference.launch.noise import ROUGHNESS
from bayesorb.inference.launch.state_space import Linearisation
from bayesorb.motion import launch
from bayesorb.motion.launch import STATES

_MOST_BASE_DRAG = 0.2  # of the whole drag
# The likeliest factor on `USUAL_TILT`. It gives 7°, of the rail and of turning into the wind.
_TILT_FACTOR = 1.5
_SIDEWAYS = np.r_[0, 1, 3, 4, launch.ATTITUDE]  # among the states
_ITERATIONS = 5


def roughen(columns: np.ndarray, rng: np.random.Generator) -> None:
    """The states hold the thrust's roughness only as means over steps, not at the nodes."""
    rough_m_s2 = ROUGHNESS * columns[..., THRUST] * rng.normal(size=columns.shape[:2])
    columns[..., [THRUST, NET]] += rough_m_s2[..., None]


def fill_base(columns: np.ndarray, flows_pa: np.ndarray, rng: np.random.Generator) -> None:
    """Exhaust fills the wake, so the drag is less in a burn. The model takes that for thrust."""
    shares = rng.uniform(0, _MOST_BASE_DRAG, (len(columns), 1))
    drag_m_s2 = np.maximum(np.exp(columns[..., LOG_DRAG]) * flows_pa, 1e-300)
    for place in (MEAN_THRUST, THRUST):
        spared_m_s2 = np.clip(columns[..., place], 0, shares * drag_m_s2)
        columns[..., place] -= spared_m_s2
    columns[..., LOG_DRAG] += np.log1p(-spared_m_s2 / drag_m_s2)


def tilt_factors(count: int, rng: np.random.Generator) -> np.ndarray:
    """A tilt that no track shows is held at a usual one, and each draw has a factor on that.

    Left free, it would take up the small errors of a barometer's model, and so bias the speed.
    """
    return rng.rayleigh(_TILT_FACTOR, count)


def tilt_response(chain: Chain) -> np.ndarray:
    """How the states (nodes, states) move with that factor's square, but for the sideways ones.

    It is found by fitting again at the mean square, with the same jumps and noise.
    """
    model, square, normals = chain.model, 2 * _TILT_FACTOR**2, chain.normals()
    flight, tilted, mean = copy.copy(model.flight), copy.copy(chain), model.flight.prior.mean.copy()
    mean[_SIDEWAYS[2:]] *= np.sqrt(square)
    flight.prior = replace(flight.prior, mean=mean)
    path = usual = model.moved(chain.conditional(chain.scores, normals)[..., 0])
    for _ in range(_ITERATIONS):
        tilted.model = Linearisation(flight, path)
        tilted.model.noise = model.noise
        path = tilted.model.moved(tilted.conditional(chain.scores, normals)[..., 0])
    changes = np.zeros((len(path.states), flight.size))
    changes[:, :STATES] = path.states - usual.states
    changes[:, STATES : flight.first_correlated] = (path.scores - usual.scores)[flight.biases]
    changes[:, _SIDEWAYS] = 0.0
    return changes / (square - 1)


def stretch_sideways(columns: np.ndarray, factors: np.ndarray) -> None:
    factors, start_m = factors[:, None, None], columns[:, :1, :2].copy()
    columns[..., :2] = start_m + factors * (columns[..., :2] - start_m)
    for first in (launch.VELOCITY.start, ACCELERATION.start):
        columns[..., first : first + 2] *= factors
