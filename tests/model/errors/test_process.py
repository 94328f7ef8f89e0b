"""The processes' transitions, against their textbook kernels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from scipy.integrate import quad

import bayesorb as bo
from bayesorb.model.errors.process import SYSTEMS, Process, covariance_root, transition
from tests.model.errors.kernels import KERNELS, correlation, line_covariance

STEPS = np.logspace(-4, 3, 15)  # in time scales
each_kernel = pytest.mark.parametrize("kernel", KERNELS)


def covariances(kernel, steps):
    """Of a step's two ends and its last state, from a stationary first state."""
    matrix, root = transition(kernel, steps)
    return matrix @ matrix.mT + root @ root.mT


@pytest.mark.parametrize(("kernel", "nu"), [("markov", 0.5), ("matern", 1.5)])
def test_the_kernels_are_materns_of_their_smoothness(kernel, nu):
    """Rasmussen and Williams 2006, equation 4.14."""
    x = np.sqrt(2 * nu) * STEPS
    expected = 2 ** (1 - nu) / special.gamma(nu) * x**nu * special.kv(nu, x)
    matrix, output = transition(kernel, STEPS).matrix[:, 2:], SYSTEMS[kernel].output
    assert_allclose(matrix @ output @ output, expected, atol=1e-7)


@each_kernel
def test_a_stationary_state_stays_so(kernel):
    found = covariances(kernel, STEPS)[:, 2:, 2:]
    assert_allclose(found - np.eye(found.shape[-1]), 0, atol=1e-6)


@each_kernel
@pytest.mark.parametrize("count", [1, 3])
def test_the_correlation_after_some_steps_is_the_kernels(kernel, count):
    matrix = np.linalg.matrix_power(transition(kernel, STEPS).matrix[:, 2:], count)
    output = SYSTEMS[kernel].output
    assert_allclose(matrix @ output @ output, correlation(kernel, count * STEPS), atol=1e-7)


@each_kernel
@pytest.mark.parametrize("step", STEPS[::2])
def test_the_line_has_the_processs_integral_and_double_integral(kernel, step):
    def over_lags(weight):
        points = [x / step for x in (1, 5, 15, 30, 60) if x < step]
        return quad(lambda x: weight(x) * correlation(kernel, step * x), 0, 1, points=points)[0]

    single = over_lags(lambda x: 2 * (1 - x))
    double = over_lags(lambda x: (1 - x) ** 2 * (2 + x) / 3)
    integrals = np.array([[1 / 2, 1 / 2], [1 / 3, 1 / 6]])  # of a line, from its ends
    found = integrals @ covariances(kernel, np.array([step]))[0, :2, :2] @ integrals.T
    assert_allclose(found, [[single, single / 2], [single / 2, double]], rtol=1e-6)


@each_kernel
@pytest.mark.parametrize("step", [0.01, 0.7, 5.0])
def test_the_lines_of_successive_steps_have_the_kernels_covariance(kernel, step):
    (matrix,), _ = transition(kernel, np.array([step]))
    (first,) = covariances(kernel, np.array([step]))
    expected = line_covariance(kernel, step * np.array([[0.0, 1.0], [1.0, 2.0]]))
    assert_allclose(first[:2, :2], expected[:2, :2], atol=1e-6)
    assert_allclose(matrix[:2] @ first[2:, :2], expected[2:, :2], atol=1e-6)


@each_kernel
def test_a_reversed_state_has_the_same_value_and_runs_backwards(kernel):
    system, matrix = SYSTEMS[kernel], transition(kernel, STEPS).matrix[:, 2:]
    assert_array_equal(system.reversal * system.output, system.output)
    assert_allclose(system.reversal[:, None] * matrix * system.reversal, matrix.mT, atol=1e-7)


def test_the_integral_of_a_rate_does_not_grow_with_time():
    steps = np.array([30.0, 1e3])
    variances = steps**2 * covariances("rate", steps)[:, :2, :2].mean(axis=(1, 2))
    assert_allclose(variances, 2 / 3, rtol=1e-6)


@each_kernel
def test_any_time_scale_has_a_transition(kernel):
    found = covariances(kernel, 10.0 / np.array([1e-3, 1e3, 1e5, 1e8, 1e12]))
    assert np.isfinite(found).all()
    assert_allclose(found.diagonal(0, 1, 2)[:, 2:], 1, rtol=1e-6)


@each_kernel
def test_over_no_time_the_process_keeps_its_value(kernel):
    (matrix,), (root,) = transition(kernel, np.zeros(1))
    output = SYSTEMS[kernel].output
    assert_allclose(matrix, np.vstack([output, output, np.eye(len(output))]), atol=1e-12)
    assert_array_equal(root, 0)


def test_steps_may_have_any_shape_and_repeat():
    steps = np.array([[3.0, 0.1, 3.0], [40.0, 3.0, 0.1]])
    found = transition("offset", steps)
    for place in np.ndindex(steps.shape):
        for together, alone in zip(found, transition("offset", steps[place][None]), strict=True):
            assert_allclose(together[place], alone[0], atol=1e-12)


def test_a_singular_covariance_with_entries_of_any_size_has_a_root():
    sds = np.array([1e-12, 1.0, 0.0, 1e9])
    columns = sds[:, None] * np.random.default_rng(0).normal(size=(4, 2))
    root = covariance_root(columns @ columns.T)
    assert_allclose(root @ root.T, columns @ columns.T, rtol=1e-10)


def test_sizes_are_drawn_from_their_priors_and_values_are_kept():
    one = Process("p", "m", 2, "markov", bo.LogNormal(1.0, 0.5), 30.0)
    rng = np.random.default_rng(0)
    assert_allclose(one.draw_size(None), [[np.e], [30.0]])
    sds, time_scales_s = np.hstack([one.draw_size(rng) for _ in range(400)])
    assert set(time_scales_s) == {30.0}
    assert stats.kstest(sds, stats.lognorm(0.5, scale=np.e).cdf).pvalue > 0.01
