"""Posteriors with several modes, and ones that no sampler could handle."""

import json
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pytest
from scipy.stats import norm

import bayesorb as bo
from bayesorb import libraries
from bayesorb.inference import sampling
from bayesorb.inference.samplers import recovery


class Squared(bo.Measurement):
    """Reads the same for k and for -k; `skew` makes the two solutions differ in width."""

    k: float
    skew: float

    def __call__(self, vehicle, observer):
        return self.k**2 * (1 + self.skew * jnp.tanh(self.k)) + 0 * vehicle.t_s


class Staircase(bo.Measurement):
    """Its jumps are invisible to the gradient."""

    k: float

    def __call__(self, vehicle, observer):
        return self.k + 60 * (jnp.floor(3 * self.k + 0.5) % 2) + 0 * vehicle.t_s


def reading(kind, value, sigma, exact_model=True):
    track = bo.Track(name="t", vehicle="v", kind=kind, times=[0], values=[value], sigma=sigma)
    vehicles = {"v": bo.Vehicle(state=[7e6, 0, 0, 0, 7500, 0])}
    return bo.Problem(vehicles=vehicles, tracks=[track], exact_model=exact_model)


@pytest.mark.parametrize(
    ("centre", "skew", "sigma", "exact_model"),
    [
        (0.4, 0.0, 0.1, True),
        (-0.3, 0.6, 0.1, True),
        (0.4, 0.0, 1.8, True),
        (-0.3, 0.6, 0.1, False),  # the weights of modes far apart hardly depend on the noise
    ],
    ids=["apart", "of unequal width", "touching", "with model error"],
)
def test_two_modes_get_their_known_weights(tmp_path, centre, skew, sigma, exact_model):
    posterior = bo.fit(reading(Squared(bo.Normal(centre, 1.5), skew), 4.0, sigma, exact_model))
    k = np.linspace(-8, 8, 160_001)
    density = norm.pdf(k, centre, 1.5) * norm.pdf(4.0, k**2 * (1 + skew * np.tanh(k)), sigma)
    positive = density[k > 0].sum() / density.sum()
    assert 0.15 < positive < 0.9

    assert posterior.diagnostics.converged
    assert libraries.arviz().rhat(posterior.draws["t.k"]) < 1.01
    modes = posterior.modes().xs("t.k", level="parameter").sort_values("mean")
    assert modes["mean"].iloc[0] < 0 < modes["mean"].iloc[1]
    np.testing.assert_allclose(modes.weight, [1 - positive, positive], atol=0.05)
    assert np.mean(posterior.draws["t.k"] > 0) == pytest.approx(positive, abs=0.05)

    posterior.save(tmp_path)
    assert bo.open_run(tmp_path).modes().equals(posterior.modes())
    assert len(json.loads((tmp_path / "summary.json").read_text())["modes"]) == 2
    page = bo.write_report(posterior, tmp_path).read_text()
    assert "2 separate solutions" in page
    assert "The solutions apart" in page


def test_chains_that_disagree_within_their_modes_look_bad_in_arviz_too(monkeypatch):
    def apart(*arguments):
        run = recovery.run_mode(*arguments)
        return replace(run, u=run.u + run.u.std(axis=(0, 1)) * np.arange(4)[:, None, None])

    monkeypatch.setattr(sampling, "run_mode", apart)
    posterior = bo.fit(reading(Squared(bo.Normal(0.4, 1.5), 0.0), 4.0, 0.1))
    assert len(posterior.modes()) == 2
    assert posterior.diagnostics.max_r_hat > 1.3
    summary = libraries.arviz().summary(posterior.idata, var_names=["t.k"])
    assert float(summary.r_hat.iloc[0]) > 1.3


def test_recovery_has_a_budget_and_then_says_what_would_help():
    posterior = bo.fit(reading(Staircase(bo.Normal(0, 1)), 0.0, 1.0))
    assert not posterior.diagnostics.converged
    assert posterior.draws["t.k"].shape == (4, 1000)
    assert sum(step.startswith("NUTS on") for step in posterior.diagnostics.route) > 1
    warnings = " ".join(posterior.diagnostics.warnings)
    assert "t.k" in warnings
    assert "Automatic recovery did not cure this. What would help" in warnings


def test_no_recovery_is_claimed_where_the_first_round_spends_the_budget(monkeypatch):
    monkeypatch.setattr(recovery, "GRADIENTS_A_DRAW", 0)
    posterior = bo.fit(reading(Staircase(bo.Normal(0, 1)), 0.0, 1.0, exact_model=False))
    assert not posterior.diagnostics.converged
    warnings = " ".join(posterior.diagnostics.warnings)
    assert "What would help" in warnings
    assert "recovery" not in warnings
