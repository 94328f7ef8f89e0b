from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.stats

from bayesorb import libraries
from bayesorb.inference.reparam.whitening import Whitening
from bayesorb.inference.samplers.mode_draws import Run
from bayesorb.inference.samplers.mode_weights import belongs, log_evidence, mixed

EVERY = np.ones((4, 500), bool)


def run_of(u, log_density, centre, width):
    """Exact draws `u`, as if NUTS had made them in variables of this centre and width."""
    whitening = Whitening(np.full(2, centre), width * np.eye(2), 2 * np.log(width))
    statistics = {"lp": log_density(u) + 2 * np.log(width)}
    return Run(whitening, u, statistics, x=(u - centre) / width)


def model_of(log_density):
    return lambda u: SimpleNamespace(cost=-log_density(u))


def log_normal(u, centre, sd):
    return -np.sum(((u - centre) / sd) ** 2 / 2 + np.log(sd * np.sqrt(2 * np.pi)), axis=-1)


def test_bridge_sampling_integrates_a_skewed_density():
    def log_density(u):  # of two Gumbel variables, times e⁷
        return 7 - np.sum(u + np.exp(-u), axis=-1)

    rng = np.random.default_rng(0)
    run = run_of(rng.gumbel(size=(4, 500, 2)), log_density, centre=-1.0, width=3.0)
    found = log_evidence(model_of(log_density), [run], np.zeros(1), 0, EVERY, rng)
    assert found == pytest.approx(7, abs=0.04)  # its sd is about 0.012


def test_overlapping_modes_share_the_integral_and_count_nothing_twice():
    def log_density(u):
        return np.logaddexp(
            np.log(0.7) + log_normal(u, -1.0, 1.0), np.log(0.3) + log_normal(u, 1.0, 1.0)
        )

    rng, rough, runs = np.random.default_rng(0), np.log([0.5, 0.5]), []
    for centre in (-1.0, 1.0):  # the chains of both runs cross freely
        centres = rng.choice([-1.0, 1.0], (4, 500, 1), p=[0.7, 0.3])
        runs.append(run_of(centres + rng.normal(size=(4, 500, 2)), log_density, centre, 1.0))
    near = scipy.stats.norm.cdf(np.sqrt(2))  # each mode's share on its own side of the bisector
    first = 0.7 * near + 0.3 * (1 - near)
    for index, expected in enumerate([first, 1 - first]):
        inside = belongs(runs, rough, index, runs[index].u[EVERY]).reshape(EVERY.shape)
        found = log_evidence(model_of(log_density), runs, rough, index, inside, rng)
        assert np.exp(found) == pytest.approx(expected, rel=0.05)


def two_runs():
    rng = np.random.default_rng(0)
    return [
        run_of(rng.normal(centre, sd, (4, 500, 2)), lambda u: u[..., 0], centre, sd)
        for centre, sd in ((0.0, 1.0), (20.0, 4.0))
    ]


def test_a_point_belongs_to_the_mode_that_is_denser_there():
    runs, rough = two_runs(), np.log([0.2, 0.8])
    runs[1] = run_of(runs[1].u, lambda u: u[..., 0], 2.0, 4.0)
    u = np.random.default_rng(0).uniform(-3, 3, (1200, 2))
    first = rough[0] + log_normal(u, 0.0, 1.0) > rough[1] + log_normal(u, 2.0, 4.0)
    np.testing.assert_array_equal(belongs(runs, rough, 0, u), first)
    np.testing.assert_array_equal(belongs(runs, rough, 1, u), ~first)


def test_a_far_tail_is_not_lost_to_a_mode_that_does_not_reach_it():
    assert belongs(two_runs(), np.zeros(2), 0, np.array([[-30.0, -30.0]])).all()


def test_weighted_proposals_give_their_mean_weight_within_the_cell():
    runs, rng = two_runs(), np.random.default_rng(0)
    u = np.array([[0.0, 0.0], [1.0, 0.0], [20.0, 20.0]])
    runs[0] = replace(runs[0], x=None, proposals=(u, np.log([2.0, 4.0, 100.0])))
    assert log_evidence(None, runs, np.zeros(2), 0, EVERY, rng) == pytest.approx(np.log(2))
    assert log_evidence(None, runs, np.zeros(2), 0, ~EVERY, rng) == -np.inf


def test_each_chain_keeps_its_own_draws_in_their_order():
    numbered = np.arange(2000.0).reshape(4, 500, 1).repeat(2, axis=-1)
    runs = [replace(run, u=numbered) for run in two_runs()]
    u, statistics = mixed(runs, np.array([0.3, 0.7]), [EVERY] * 2, np.random.default_rng(0))
    for chain, (own, modes) in enumerate(zip(u[..., 0], statistics["mode"], strict=True)):
        assert np.all(own // 500 == chain)
        assert all(np.all(np.diff(own[modes == mode]) > 0) for mode in (0, 1))


@pytest.mark.parametrize("weight", [0.1, 0.5, 0.9])
def test_arviz_sees_chains_that_disagree_within_a_mode(weight):
    az, rng, (good, other) = libraries.arviz(), np.random.default_rng(0), two_runs()
    bad = replace(other, u=other.u + 8.0 * np.arange(4)[:, None, None])
    assert az.rhat(bad.u[..., 0]) > 2
    weights = np.array([1 - weight, weight])
    assert az.rhat(mixed([good, bad], weights, [EVERY] * 2, rng, False)[0][..., 0]) > 1.02
    assert az.rhat(mixed([good, other], weights, [EVERY] * 2, rng)[0][..., 0]) < 1.01


def test_mixing_gives_each_mode_its_share_of_its_own_draws():
    runs = two_runs()
    insides = [runs[0].u[..., 0] < 0, runs[1].u[..., 0] > 20]
    u, statistics = mixed(runs, np.array([0.3, 0.7]), insides, np.random.default_rng(0))
    second = statistics["mode"] == 1
    assert u.shape == (4, 500, 2)
    assert second.sum() == 1400
    np.testing.assert_allclose(second.mean(axis=1), 0.7, atol=0.07)  # in every chain
    assert u[~second, 0].max() < 0 < 20 < u[second, 0].min()
    np.testing.assert_allclose(statistics["lp"], u[..., 0] + 2 * np.log(4) * second)
