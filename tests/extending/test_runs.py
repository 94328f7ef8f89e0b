"""NumPyro's own NUTS with `nuts_options`, and its runs through `from_numpyro`."""

import arviz as az
import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro import handlers
from numpyro.infer import MCMC, NUTS

import bayesorb as bo
from tests.independent import SAT06

pytestmark = pytest.mark.fit


def run(model, options, draws=2000):
    mcmc = MCMC(NUTS(model, **options), num_warmup=200, num_samples=draws, progress_bar=False)
    mcmc.run(jax.random.key(0))
    return mcmc


def assert_agree(one, other):
    """Means to 4 standard errors, and likewise sds."""
    a, b = one.summary(), other.summary().loc[one.summary().index]
    error = np.sqrt(1 / a.ess_bulk + 1 / b.ess_bulk)
    assert (np.abs(a["mean"] - b["mean"]) < 4 * error * b.sd).all()
    for name in a.index:  # a mixture over the sizes has heavy tails, on which an sd's error rests
        errors = [az.mcse(own.draws[name], method="sd") for own in (one, other)]
        assert abs(a.sd[name] - b.sd[name]) < 4 * np.hypot(*errors), name


@pytest.mark.slow
@pytest.mark.long
def test_the_named_flagship_converges_and_agrees_with_fit(flagship, tmp_path):
    problem = flagship.problem
    mcmc = run(bo.numpyro_model(problem, sites="named"), bo.nuts_options(problem))
    posterior = bo.from_numpyro(problem, mcmc)
    assert posterior.diagnostics.converged, posterior.diagnostics.verdict
    assert_agree(posterior, flagship)
    radii = [one.trajectory("vehicle00", [50, 170]).r95_m for one in (posterior, flagship)]
    np.testing.assert_allclose(*radii, rtol=0.12)
    posterior.save(tmp_path)
    assert bo.open_run(tmp_path).summary().equals(posterior.summary())


@pytest.mark.slow
def test_the_standard_sites_agree_with_fit(fixes):
    posterior = bo.from_numpyro(fixes, run(bo.numpyro_model(fixes), bo.nuts_options(fixes)))
    assert_agree(posterior, bo.fit(fixes))


@pytest.fixture(scope="module")
def extended(fixes):
    """One site fixed, and one under a site of the user's."""
    named = bo.numpyro_model(fixes, sites="named")

    def model():
        rate = numpyro.sample("rate", dist.Gamma(3, 20))
        handlers.condition(named, {"v.x": SAT06[0]})({"gps.sigma": dist.Exponential(rate)})

    return run(model, bo.nuts_options(fixes, model), draws=4000)


def test_a_hierarchy_has_its_closed_form(fixes, extended, tmp_path):
    posterior = bo.from_numpyro(fixes, extended)
    assert posterior.diagnostics.converged, posterior.diagnostics.verdict
    expected = np.mean(4 / (20 + posterior.draws["gps.sigma"]))  # the gamma is conjugate
    assert posterior.draws["rate"].mean() == pytest.approx(expected, rel=0.06)
    np.testing.assert_allclose(posterior.draws["v.x"], SAT06[0], rtol=1e-12)
    assert any("v.x" in warning for warning in posterior.diagnostics.warnings)
    posterior.save(tmp_path)
    opened = bo.open_run(tmp_path)
    assert opened.summary().equals(posterior.summary())
    assert opened.idata.log_likelihood["readings"].values.shape == (1, 4000, 30)
    assert all(np.isfinite(draws).all() for draws in opened.idata.prior.data_vars.values())
    assert "set in NumPyro" in bo.write_report(opened, tmp_path).read_text()


def test_what_is_not_a_finished_run_of_the_problem_is_refused(fixes, extended):
    (track,) = fixes.tracks
    other = fixes.replace(tracks=[track.replace(values=track.values + 1.0)])
    unrun = MCMC(extended.sampler, num_warmup=1, num_samples=1)
    for problem, mcmc, message in (
        (other, extended, "data or their models differ"),
        (fixes, unrun, "no draws yet"),
        (fixes, extended.get_samples(), "MCMC itself"),
        ("a name", extended, "give a Problem"),
    ):
        with pytest.raises(bo.InputError, match=message):
            bo.from_numpyro(problem, mcmc)
