import numpy as np
import pytest

from bayesorb.inference.convergence import Mixing, mixing


def autoregressive(memory, length=501):
    draws = np.random.default_rng(0).normal(size=(4, length))
    for index in range(1, length):
        draws[:, index] += memory * draws[:, index - 1]
    return draws / draws.std()


UNMIXED = {
    "one chain apart": autoregressive(0) + [[0], [0], [0], [1]],
    "one chain wider": autoregressive(0) * [[1], [1], [1], [3]],  # only folding shows it
    "all drifting": autoregressive(0) + np.linspace(0, 2, 501),  # only splitting shows it
    "a single chain drifting": autoregressive(0)[:1] + np.linspace(0, 2, 501),
}


@pytest.mark.parametrize("name", UNMIXED)
def test_r_hat_shows_each_way_of_not_mixing(name):
    assert 1.05 < mixing(UNMIXED)[name].r_hat < 2


@pytest.mark.parametrize("chains", [1, 4])
def test_independent_draws_pass(chains):
    assert not mixing({"x": autoregressive(0, 1001)[:chains]})["x"].poor


@pytest.mark.parametrize("memory", [-0.3, 0.0, 0.7])
def test_the_ess_of_an_autoregression_is_its_closed_form(memory):
    draws = autoregressive(memory, 10_000)
    expected = draws.size * (1 - memory) / (1 + memory)
    assert mixing({"x": draws})["x"].ess_bulk == pytest.approx(expected, rel=0.1)


def test_a_constant_passes_but_chains_stuck_apart_do_not():
    found = mixing({"constant": np.ones((4, 100)), "stuck": np.arange(4.0)[:, None] * np.ones(100)})
    assert np.isnan(found["constant"].r_hat)
    assert not found["constant"].poor
    assert found["stuck"].poor


def test_any_one_measure_can_make_the_mixing_poor():
    assert not Mixing(1.009, 401, 401).poor
    assert Mixing(1.011, 401, 401).poor
    assert Mixing(1.009, 399, 401).poor
    assert Mixing(1.009, 401, 399).poor
