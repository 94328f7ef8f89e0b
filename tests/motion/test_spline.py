import numpy as np
import pytest
from scipy.interpolate import BSpline

from bayesorb.motion.spline import Basis

EDGES = np.array([0.0, 1.0, 2.5, 3.0, 7.0, 8.0])


@pytest.mark.parametrize("degree", [2, 3, 5])
def test_values_and_derivatives_are_scipys(degree):
    basis, t_s = Basis(EDGES, degree, (3.0,)), np.linspace(0.01, 7.99, 50)
    coefficients = np.random.default_rng(0).normal(size=(basis.count, 3))
    theirs = BSpline(basis.knots_s, coefficients, degree)
    for order in range(degree + 1):
        ours = basis.derivative(coefficients, t_s, order)
        np.testing.assert_allclose(ours, theirs(t_s, order), atol=1e-10)


def test_only_the_acceleration_jumps_and_only_at_a_break():
    basis = Basis(EDGES, 3, (3.0,))
    coefficients = np.random.default_rng(0).normal(size=(basis.count, 3))

    def jump(t_s, order):
        return np.ptp(basis.derivative(coefficients, t_s + np.array([-1e-9, 1e-9]), order), 0).max()

    assert max(jump(3.0, 0), jump(3.0, 1), jump(2.5, 2)) < 1e-6
    assert jump(3.0, 2) > 0.1
