"""The groups of `idata` that are computed when first read, under whichever ArviZ is installed."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.stats import kstest, norm

import bayesorb as bo
from bayesorb import libraries
from bayesorb.posterior.inference_data import groups
from tests.independent import BIASES, SAT06, STATE, ascend, focal_plane, integrate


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
