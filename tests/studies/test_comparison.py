import json

import numpy as np
import pytest
from scipy.stats import norm

import bayesorb as bo
from bayesorb.report.comparison_report import provisos, tolerances
from tests.independent import Case


@pytest.fixture(scope="module")
def exact(exact_flagship):
    return exact_flagship


@pytest.fixture(scope="module")
def ignoring(exact):
    return bo.fit(bo.vary(exact.problem, biases="absent"))


@pytest.mark.slow
@pytest.mark.long
def test_loo_sees_a_tie_on_exact_data_and_a_gain_on_correlated_noise(flagship, exact):
    (scores,) = bo.compare({"default": flagship, "exact": exact}).loo
    assert scores[1].behind < 5  # of some 28,000

    wavy = [
        t.replace(values=t.values + 2e-6 * np.sin(t.times / 4)[:, None])
        for t in exact.problem.tracks
    ]
    runs = {
        name: bo.fit(run.problem.replace(tracks=wavy), draws=300)
        for name, run in (("default", flagship), ("exact", exact))
    }
    ((winner, loser),) = bo.compare(runs).loo
    assert winner.run == "default"
    # The wave adds half to the noise's variance, at a cost of log(1.5) / 2 for each reading.
    assert loser.behind == pytest.approx(2400 * np.log(1.5) / 2, rel=0.25)


def test_ignored_biases_are_a_misfit_that_loo_rejects(exact, ignoring, command, tmp_path):
    assert "does not fit" in ignoring.diagnostics.misfit
    assert not exact.diagnostics.misfit
    exact.save(tmp_path / "with")
    ignoring.save(tmp_path / "without")
    status, out, _ = command(
        "compare", tmp_path / "without", tmp_path / "with", "--out", tmp_path / "c"
    )
    assert status == 0
    assert "prefers “with” to “without”" in " ".join(out.split())
    result = json.loads((tmp_path / "c" / "compare.json").read_text())
    best, other = result["vehicles"]["vehicle00"]
    assert (best["run"], other["doubt"]) == ("with", "model does not fit")
    assert other["r95_m"] < best["r95_m"]  # the smaller radius must not win
    assert {"vehicle00.x", "vehicle00 position"} <= {
        gap["quantity"] for gap in result["disagreements"]
    }

    (winner, loser), residuals = result["loo"][0], exact.residuals()
    assert loser["behind"] > 10 * loser["behind_se"]
    # For a regular model LOO is the fitted log likelihood less the number of parameters.
    sigma = residuals.residual / residuals.sigmas
    assert winner["elpd"] == pytest.approx(
        norm.logpdf(residuals.residual, 0, sigma).sum() - 16, abs=4
    )


def test_a_weaker_setup_is_ranked_below_and_agrees(flagship, tracking_folder, command, tmp_path):
    options = "--observers", "sat09", "--no-report"
    assert command("fit", tracking_folder, "--out", tmp_path, *options)[0] == 0
    one = bo.open_run(tmp_path)
    assert list(one.problem.observers) == ["sat09"]
    comparison = bo.compare({"one": one, "two": flagship})
    best, other = comparison.standings["vehicle00"]
    assert (best.run, other.run) == ("two", "one")
    assert other.times_best == pytest.approx(
        one.trajectory().r95_m.max() / flagship.trajectory().r95_m.max(),
        rel=1e-3,  # the comparison interpolates both tables to common times
    )
    volumes = [np.linalg.det(np.cov(p.states(None, [110])[:, 0, :3].T)) for p in (one, flagship)]
    assert best.information_bits == pytest.approx(np.log2(volumes[0] / volumes[1]) / 2)
    assert (comparison.disagreements, comparison.loo) == ([], [])
    assert {"ranking", "radii", "ellipses_vehicle00", "forest"} == bo.figures(comparison).keys()
    (proviso,) = provisos(comparison)
    assert "“two”" in proviso and "clock is right to" in proviso
    cells = {name: own for name, *own in tolerances(comparison, "vehicle00")}["sat06.d_time"]
    tolerance_ms = 1e3 * flagship.sensitivity().tolerance["sat06.d_time"]
    assert float(cells[0].removesuffix(" ms")) == pytest.approx(tolerance_ms, rel=0.05)
    assert cells[1] == "-"


def test_one_run_is_no_comparison(command, flagship, tmp_path):
    flagship.save(tmp_path / "run")
    assert command("compare", tmp_path / "run", "--out", tmp_path / "c")[0] == 2
    assert command("compare", tmp_path / "run", tmp_path, "--out", tmp_path / "c")[0] == 2


def test_a_noise_level_stated_too_low_is_a_misfit(flagship):
    posterior = bo.fit(bo.vary(flagship.problem, sigma={"sat06": 1e-6}), method="laplace")
    assert "sat06_vehicle00 are larger than the noise level" in posterior.diagnostics.misfit
    assert "sat09_vehicle00" not in posterior.diagnostics.misfit


def test_the_budget_matches_fits_in_which_sources_are_known(exact):
    budget = exact.error_budget()
    assert budget.shares["sat06 biases"] + budget.shares["sat09 biases"] > 0.99
    assert sum(budget.shares.values()) == pytest.approx(1)

    def fitted(problem):
        return bo.fit(problem, method="laplace", draws=5000)

    def variance(posterior, t_s):
        return posterior.states(None, [t_s])[:, 0, :3].var(axis=0).sum()

    biases = {name: value for name, value in Case().truth.items() if ".d_" in name}
    known = bo.vary(exact.problem, biases=biases)
    nearly = fitted(
        bo.vary(known, biases={"sat06.d_alpha": bo.Normal(biases["sat06.d_alpha"], 3e-7)})
    )
    budget = nearly.error_budget()
    engine = known.replace(vehicles={"vehicle00": {"thrust": {"a": 30, "b": 0.004}}})
    whole, unbiased, noise = (
        variance(p, budget.t_s) for p in (nearly, fitted(known), fitted(engine))
    )
    expected = {"sat06 biases": whole - unbiased, "thrust": unbiased - noise, "noise": noise}
    assert budget.shares == pytest.approx({k: v / whole for k, v in expected.items()}, abs=0.03)
