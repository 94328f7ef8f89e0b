import jax
import numpy as np
import pytest

from bayesorb.motion.forces.other_asteroids import OtherAsteroids
from bayesorb.motion.series import Series
from bayesorb.runtime import float64

GM_M3_S2, START_M, V_M_S = 1.7e10, np.array([3.5e11, 0, 0]), np.array([0, 2e4, 0])


@float64
def test_an_asteroid_pulls_what_flies_past_it_but_not_itself():
    path = Series.of(lambda t: (START_M + t[:, None] * V_M_S)[..., None], (0, 1e6), 1e6, 1)
    reflex = Series.of(lambda t: np.zeros((len(t), 3)), (0, 1e6), 1e6, 1)
    pull = jax.jit(OtherAsteroids.__call__)
    force, r_m = OtherAsteroids(np.array([GM_M3_S2]), path, reflex), START_M + [0, 0, 1e7]
    assert not pull(force, 0.0, r_m, V_M_S + 1.0).any()
    assert float(pull(force, 0.0, r_m, V_M_S + 1e3)[2]) == pytest.approx(-GM_M3_S2 / 1e14)
