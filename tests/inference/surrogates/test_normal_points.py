import jax
import numpy as np
import pytest

from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.reparam.latent_gaussian import LatentGaussian
from bayesorb.inference.samplers.mode_draws import Run
from bayesorb.inference.surrogates.accuracy import sampled_gaps
from bayesorb.model.numpyro_model import log_posterior
from tests.inference.fakes import Smoother
from tests.inference.models import Orbit


@pytest.fixture(scope="module")
def orbit():
    return Orbit(np.sort(np.random.default_rng(0).uniform(0, 300, 500)), sigma_m=10.0)


def averaged(orbit, residuals=None):
    full = orbit.linearise
    residuals = residuals or orbit.mode.point.residuals
    return full.assembly.averaged(full.forward, lambda n: residuals[n])


@pytest.mark.fit
def test_the_points_residuals_give_back_those_of_every_row(orbit):
    (u,), full, short = orbit.cloud(1, width=3), orbit.linearise, Lineariser(averaged(orbit))
    (found,), (expected,) = (x.assembly.by_track(x(u).residuals).values() for x in (short, full))
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.fit
def test_a_few_rows_give_the_density_of_them_all(orbit, x64):
    full = orbit.linearise
    short, density = averaged(orbit).forward, jax.jit(log_posterior)
    assert short.chunks[0].weights.size <= full.forward.chunks[0].weights.size / 4
    for u in orbit.cloud(5, width=3):
        assert float(density(short, u)) == pytest.approx(-full(u).cost, abs=1e-4)
        assert float(density(short, u)) == pytest.approx(orbit.log_density(u), abs=0.02)


@pytest.mark.fit
def test_predictions_that_are_no_polynomial_are_left_alone(orbit):
    point, rng = orbit.mode.point, np.random.default_rng(0)
    rough = [rng.normal(own, 0.1) for own in point.residuals]  # by a hundredth of the noise
    assert averaged(orbit, rough) is orbit.linearise.assembly


@pytest.mark.fit
def test_a_sparse_track_is_left_alone(sparse_orbit):
    assert averaged(sparse_orbit) is sparse_orbit.linearise.assembly


@pytest.mark.parametrize("error", [0.0, 0.3])
def test_the_reported_error_is_the_sd_of_the_gap_in_log_density(error):
    model = Smoother()
    # A map whose Jacobian varies, since a constant one would drop out of the sd.
    transform = LatentGaussian.at(model, model(np.zeros(model.size)))
    x = np.random.default_rng(0).normal(size=(24, model.size))
    u, log_jacobian = transform(x)
    exact = log_jacobian - [model(point).cost for point in u]
    sampled = exact + 5 + error * (-1) ** np.arange(24)
    run = Run(transform, u[None], {"lp": sampled[None]}, x=x[None])
    assert sampled_gaps(model, run).std() == pytest.approx(error, abs=1e-8)
