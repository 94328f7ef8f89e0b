"""The groups of `idata` that are computed when first read, under whichever ArviZ is installed."""

import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.stats import kstest, lognorm, multivariate_normal, norm

import bayesorb as bo
from bayesorb import libraries
from bayesorb.model.forward import Forward
from bayesorb.model.priors.unconstrained import PriorMap
from bayesorb.posterior.inference_data import groups
from bayesorb.posterior.inference_data.log_prior import log_prior
from tests.independent import BIASES, SAT06, STATE, ascend, focal_plane, integrate
from tests.model.priors.test_short_arc import ARC, differences


@pytest.fixture(scope="module")
def az():
    plt.switch_backend("agg")
    yield libraries.arviz()
    plt.close("all")


def test_nothing_is_computed_until_it_is_read(flagship, tmp_path, monkeypatch):
    flagship.save(tmp_path)
    monkeypatch.setattr(groups, "Rebuilt", None)
    idata = pickle.loads(pickle.dumps(bo.open_run(tmp_path).idata))
    assert idata.log_likelihood["readings"].sizes == {"chain": 4, "draw": 1000, "row": 1200}
    assert idata.prior["vehicle00.a"].attrs["units"] == "m/s2"
    assert idata.posterior_predictive["sat06_vehicle00"].shape == (4, 1000, 600, 2)
    assert "log_likelihood" in idata._repr_html_()
    assert (idata.constant_data["sat06_vehicle00_weight"] == 1).all()
    with pytest.raises(TypeError):
        idata.prior["vehicle00.a"].mean()


def test_the_log_likelihood_of_an_exact_model_is_that_of_scipy(exact_flagship):
    draw = {name: values[2, 17] for name, values in exact_flagship.draws.items()}
    track = exact_flagship.problem.tracks[0]
    path = ascend([draw[f"vehicle00.{key}"] for key in (*STATE, "a", "b")], track.times)
    observer = integrate(SAT06, 0.0, track.times)
    seen = focal_plane(path[:, :3], observer[:, :3], [draw[f"sat06.{key}"] for key in BIASES])
    found = exact_flagship.idata.log_likelihood["readings"].sel(chain=2, draw=17)
    expected = norm.logpdf(track.readings, seen, draw["sat06.sigma"]).sum(axis=1)
    np.testing.assert_allclose(found[found.track == track.label], expected, atol=0.01)


def test_arviz_loo_and_compare_agree_with_our_own(az, flagship, exact_flagship):
    fits = {"inexact": flagship, "exact": exact_flagship}
    ours = {score.run: score.elpd for score in bo.compare(fits).loo[0]}
    table = az.compare({name: fit.idata for name, fit in fits.items()})
    theirs = table["elpd_loo" if "elpd_loo" in table else "elpd"]
    assert theirs.to_dict() == pytest.approx(ours, abs=5)  # ArviZ 1 rounds them
    loo = az.loo(flagship.idata, pointwise=True)
    assert float(loo.pareto_k.max()) < 0.7
    pointwise = loo.elpd_i if hasattr(loo, "elpd_i") else loo.loo_i
    assert float(pointwise.sum()) == pytest.approx(ours["inexact"], abs=1)


def test_the_data_lie_evenly_among_their_replicates(flagship):
    idata = flagship.idata
    for name, observed in idata.observed_data.data_vars.items():
        ranks = (idata.posterior_predictive[name] < observed).mean(("chain", "draw"))
        assert kstest(ranks.values.ravel(), "uniform").pvalue > 0.01


def test_loo_pit_is_uniform_and_near_the_normal_approximation(az, flagship):
    track = flagship.problem.tracks[0]
    if az.__version__.startswith("0."):
        pit = az.loo_pit(flagship.idata, y=track.label)
    else:
        pit = az.loo_pit(flagship.idata, var_names=track.label)[track.label]
    assert kstest(np.ravel(pit), "uniform").pvalue > 0.01
    # With 1,200 rows, leaving one out hardly moves the fit.
    replicates = flagship.idata.posterior_predictive[track.label].values
    normal = norm.cdf(track.readings, replicates.mean(axis=(0, 1)), replicates.std(axis=(0, 1)))
    np.testing.assert_allclose(pit, normal, atol=0.06)


def test_psens_finds_the_bias_that_only_its_prior_holds(az, flagship):
    """Power-scaling the prior of a parameter that the data fix changes next to nothing."""
    idata, names = flagship.idata, ["sat06.d_alpha", "sat06.sigma"]
    terms = idata.log_prior["sat06.d_alpha"].values
    np.testing.assert_allclose(terms, norm.logpdf(flagship.draws["sat06.d_alpha"], 0, 0.01))
    found = (az.psens if az.__version__.startswith("0.") else az.psense)(idata, var_names=names)
    assert float(found["sat06.sigma"]) < 0.02
    assert float(found["sat06.d_alpha"]) > float(found["sat06.sigma"])


def log_prior_of(priors, u):
    names = [str(number) for number in range(u.shape[1])]
    return sum(log_prior(Forward(priors, (), (), (), None), names, u).values())


def test_the_log_prior_sums_to_the_stated_density():
    sds, centre, correlation = np.array([10.0, 20.0]), [7e6, 0], np.eye(3)
    correlation[0, 1] = correlation[1, 0] = 0.6
    stated = [*map(bo.Normal, centre, sds), bo.LogNormal(1, 2)]
    priors = PriorMap.of(stated, np.linalg.cholesky(correlation))
    u = np.random.default_rng(0).normal(size=(5, 3))
    values, covariance = priors(u), np.outer(sds, sds) * correlation[:2, :2]
    expected = multivariate_normal(centre, covariance).logpdf(values[:, :2])
    expected += lognorm(2, scale=np.e).logpdf(values[:, 2])
    np.testing.assert_allclose(log_prior_of(priors, u), expected, atol=1e-8)


def test_the_log_prior_of_a_short_arc_is_that_of_its_change_of_variables():
    priors = replace(PriorMap.of([bo.Normal(0, 3)] * 7), short_arcs=(ARC,))
    u = 0.3 * np.random.default_rng(0).normal(size=(5, 7))
    volumes = [np.linalg.slogdet(differences(priors, point))[1] for point in u]
    expected = norm.logpdf(u).sum(axis=1) - volumes
    np.testing.assert_allclose(log_prior_of(priors, u), expected, atol=1e-5)


def test_the_prior_is_as_stated_and_keeps_its_constraints(flagship):
    prior = flagship.idata.prior
    assert kstest(prior["sat06.d_alpha"].values.ravel(), norm(0, 0.01).cdf).pvalue > 0.01
    radii_m = np.linalg.norm([prior[f"vehicle00.{axis}"] for axis in "xyz"], axis=0)
    heights_m = np.linspace(0, 3e6, 3000)  # normal by default, above the ground, in a shell
    weights = norm.pdf(heights_m, 1e5, 5e5) * (6.36e6 + heights_m) ** 2
    assert radii_m.std() == pytest.approx(np.cov(heights_m, aweights=weights) ** 0.5, rel=0.05)


def test_the_predictive_and_prior_plots_are_drawn(az, flagship):
    plt.close("all")
    if az.__version__.startswith("0."):
        az.plot_ppc(flagship.idata, num_pp_samples=5)
        az.plot_dist_comparison(flagship.idata, var_names=["vehicle00.a"])
    else:
        az.plot_ppc_dist(flagship.idata, num_samples=5)
        az.plot_prior_posterior(flagship.idata, var_names=["vehicle00.a"])
    figures = [plt.figure(number) for number in plt.get_fignums()]
    assert [len(figure.axes[-1].lines) >= 2 for figure in figures] == [True, True]
