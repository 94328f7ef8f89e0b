from dataclasses import replace

import numpy as np
import pytest

from bayesorb.inference.reparam.whitening import Whitening
from bayesorb.inference.surrogates.first_order import tangent
from bayesorb.inference.surrogates.quadratic import MAX_QUADRATIC_ERROR, quadratic
from bayesorb.model.numpyro_model import log_posterior
from bayesorb.runtime import Program

pytestmark = pytest.mark.fit
density = Program(log_posterior)


def gaps(model, point):
    """Of the polynomial's log density from the model's, over the Laplace approximation."""
    laplace, rng = Whitening.at(point, model.is_noise), np.random.default_rng(0)
    light = quadratic(model, point, laplace, rng)
    draws = laplace(rng.normal(size=(20, model.size)))[0]
    return [density(light, u) + model(u).cost for u in draws]


def test_a_linear_model_keeps_its_density_with_either_kind_of_noise(joint):
    full, mode = joint
    linear = full.of(tangent(full, mode.u))
    np.testing.assert_allclose(gaps(linear, linear(mode.u)), 0, atol=1e-5)


def test_squares_that_are_left_over_count_with_either_sign(joint):
    full, mode = joint
    linear = tangent(full, mode.u)
    chunks = [
        replace(group, leftovers=tuple(size * group.weights for size in (3e-13, -1e-13)))
        for group in linear.chunks
    ]
    linear = full.of(replace(linear, chunks=tuple(chunks)))
    np.testing.assert_allclose(gaps(linear, linear(mode.u)), 0, atol=1e-5)


def test_products_mend_what_a_tangent_misses(sparse_orbit):
    full, point = sparse_orbit.linearise, sparse_orbit.mode.point
    linear = full.of(tangent(full, point.u))
    missed = np.std([linear(u).cost - full(u).cost for u in sparse_orbit.cloud(20)])
    assert np.std(gaps(full, point)) < min(missed / 10, MAX_QUADRATIC_ERROR)


def test_a_posterior_too_wide_for_any_polynomial_gets_none(sparse_orbit):
    full, point = sparse_orbit.linearise, sparse_orbit.mode.point
    laplace = Whitening.at(point, full.is_noise)
    wide = replace(laplace, axes=30 * laplace.axes)
    assert quadratic(full, point, wide, np.random.default_rng(0)) is None
