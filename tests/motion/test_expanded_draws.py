import numpy as np
import pytest

import bayesorb as bo
from bayesorb.model import paths
from bayesorb.model.layout import Layout
from bayesorb.motion.propagator import Propagator
from bayesorb.reference.kepler import propagate

STATE, GM = np.array([7e6, 0, 0, 0, 5000, 5650]), 3.986004418e14
T_S = np.linspace(0, 30_000, 50)


@pytest.mark.parametrize("sd_m_s", [0.1, 10.0])
def test_many_draws_follow_keplers_orbits_and_are_propagated_once(sd_m_s, monkeypatch):
    """The wider cloud is too curved for the polynomial at its edges."""
    track = bo.Track(vehicle="v", kind="position", times=T_S)
    problem = bo.Problem(gravity={"gm": GM}, vehicles={"v": {"epoch": 0}}, tracks=[track])
    layout = Layout(problem)
    states = np.random.default_rng(0).normal(STATE, sd_m_s * np.repeat([1e3, 1], 3), (400, 6))
    draws = dict(zip(layout.parameters_of("v"), states.T, strict=True))
    monkeypatch.setattr(paths, "HEAVY", 0)
    paths.body_states(layout, "v", draws, T_S)

    monkeypatch.delattr(Propagator, "nodes")
    t_s = T_S[1:] - 123.0
    found_m = paths.body_states(layout, "v", draws, t_s)[..., :3]
    true_m = propagate(states[:, None], t_s, GM)[..., :3]
    spread_m = np.sqrt(true_m.var(axis=0).sum(axis=1))
    assert np.all(np.linalg.norm(found_m - true_m, axis=-1) < 0.03 * spread_m)
