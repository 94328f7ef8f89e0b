"""Which tracks have correlated noise, and draws of it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bayesorb as bo
from bayesorb.model.errors.correlated_noise import IN_SIGMAS, correlated_noises, draw_series
from bayesorb.model.errors.process import Size
from bayesorb.model.tracks.row_weights import needs_weight
from bayesorb.problem.priors import median

PASS_S = np.arange(0.0, 601.0, 10.0)


def passes(count):
    return np.concatenate([PASS_S + 6000 * index for index in range(count)])


def track(name="t", times=PASS_S, **keys):
    return bo.Track(name=name, vehicle="v", kind="position", times=times, **keys)


def noises(*tracks, **keys):
    problem = bo.Problem(vehicles={"v": {}}, tracks=tracks, **keys)
    return correlated_noises(problem)


def test_by_default_each_component_has_a_third_of_its_sigma_over_a_quarter_of_a_pass():
    process = noises(track(times=passes(3)))["t"]
    assert (process.name, process.kernel, process.series) == ("t.correlated", "markov", 3)
    assert (process.unit, median(process.size)) == (IN_SIGMAS, pytest.approx(1 / 3))
    assert median(process.time_scale) == pytest.approx(600 / 4)


@pytest.mark.parametrize(
    "keys",
    [{"correlated": "none"}, {"correlated": {"size": 0}}, {"weight": 0.5}, {"per_night": 4}],
    ids=str,
)
def test_noise_that_is_switched_off_or_already_allowed_for_is_left_out(keys):
    assert list(noises(track(**keys), track("other"))) == ["other"]


@pytest.mark.parametrize("keys", [{}, {"weight": 0.5}, {"per_night": 4}], ids=str)
def test_stated_values_are_kept_in_the_tracks_unit_whatever_its_weight(keys):
    process = noises(track(correlated={"size": "2 km", "time_scale": "3 min"}, **keys))["t"]
    assert (process.size, process.unit, process.time_scale) == (2000.0, "m", 180.0)


@pytest.mark.parametrize(("correlated", "noise"), [("estimated", True), ("none", False)])
def test_an_estimated_weight_gives_way_to_correlated_noise(correlated, noise):
    one = track(weight="estimated", correlated=correlated)
    problem = bo.Problem(vehicles={"v": {}}, tracks=[one])
    assert ("t" in noises(one), needs_weight(problem, one)) == (noise, not noise)


def test_a_stated_time_scale_leaves_the_size_to_be_estimated_in_sigmas():
    process = noises(track(correlated={"time_scale": 50.0}))["t"]
    assert (process.size, process.unit) == (noises(track())["t"].size, IN_SIGMAS)
    assert process.time_scale == 50.0


def test_an_exact_model_overrides_stated_noise():
    assert noises(track(correlated={"size": 2.0}), track("other"), exact_model=True) == {}


def test_passes_are_found_whatever_the_order_of_the_rows():
    times = np.random.default_rng(0).permutation(np.r_[passes(3), PASS_S])
    assert median(noises(track(times=times))["t"].time_scale) == pytest.approx(600 / 4)


def test_a_single_row_has_a_time_scale_and_a_draw():
    process = noises(track(times=[5.0]), track("other"))["t"]
    assert 0 < median(process.time_scale) < np.inf
    size = Size(np.array([2.0]), np.array([60.0]))
    found = draw_series(np.array([5.0]), 4000, size, np.random.default_rng(0))
    assert found.std() == pytest.approx(2, rel=0.04)


def test_a_days_draw_decays_exponentially_over_a_minute_and_its_series_are_independent():
    size, t_s = Size(np.array([2.0]), np.array([60.0])), np.arange(0.0, 86400.0, 10.0)
    found = draw_series(t_s, 40, size, np.random.default_rng(0)) / 2
    for lag in (0, 1, 3, 6, 12, 60):
        product = np.mean(found[lag:] * found[: len(found) - lag])
        assert product == pytest.approx(np.exp(-10 * lag / 60), abs=0.02)
    assert np.mean(found[:, 1:] * found[:, :-1]) == pytest.approx(0, abs=0.02)


def test_draws_have_the_kernels_covariance_at_unsorted_and_repeated_times():
    size, t_s = Size(np.array([2.0]), np.array([60.0])), np.array([90.0, 0, 4000, 20, 90, -35])
    found = draw_series(t_s, 40_000, size, np.random.default_rng(0))
    assert_allclose(np.cov(found), 4 * np.exp(-np.abs(t_s[:, None] - t_s) / 60), atol=0.12)
    assert_array_equal(found[0], found[4])
