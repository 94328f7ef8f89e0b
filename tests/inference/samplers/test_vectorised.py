"""The path that a GPU would take, on the CPU: with the same random numbers, the same chains."""

import copy

import jax
import numpy as np
import pytest

import bayesorb as bo
from bayesorb.inference import sampling
from bayesorb.inference.samplers import nuts, recovery


class Compared(Exception):
    pass


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "exact", "polynomial"),
    [
        ("two_observer_ascent", False, True),  # a ridge, and the model's error
        ("two_observer_ascent", True, False),  # the whole propagation, and every sensor
        ("leo_from_orbit", False, True),  # an orbit
        pytest.param("lunar_descent", False, False, marks=pytest.mark.long),  # a spline
    ],
)
def test_vectorised_chains_are_the_threaded_ones(monkeypatch, model, exact, polynomial):
    def both(forward, transform, starts, rng, device):
        runs = []
        for device in (None, jax.devices("cpu")[0]):
            chains = nuts.Chains(forward, transform, starts, copy.deepcopy(rng), device)
            chains.warm_up(1, 0.8, lambda amount: None)
            runs.append(chains.draw(3, lambda amount: None))
        assert np.ptp(runs[0]["z"], axis=1).any()
        np.testing.assert_array_equal(runs[0]["n_steps"], runs[1]["n_steps"])
        np.testing.assert_allclose(runs[0]["z"], runs[1]["z"], atol=1e-3)
        raise Compared

    monkeypatch.setattr(recovery, "Chains", both)
    if not polynomial:
        monkeypatch.setattr(sampling, "quadratic", lambda *given: None)
    with pytest.raises(Compared):
        bo.fit(bo.vary(bo.load(model), exact_model=exact))
