"""Which way a fit goes, and that it ends. All data are simulated, by SciPy."""

import itertools
import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import bayesorb as bo
from bayesorb import stopping
from bayesorb.cli.main import main
from bayesorb.inference.model_error import inexact_mode, size_points
from bayesorb.inference.model_error.size_points import SizePoints
from bayesorb.posterior.checks import slips
from runs.validation import hopeless, surrogates

pytestmark = pytest.mark.fit


@pytest.fixture(scope="module")
def clean():
    return bo.fit(hopeless.satellite())


def said(posterior):
    return " ".join(posterior.diagnostics.warnings)


def test_the_route_names_each_step_and_is_stored(clean, tmp_path):
    route = clean.diagnostics.route
    beginnings = "First guess", "Iterated smoother", "Surrogate", "NUTS", "The sizes", "The ODE"
    assert len(route) == len(beginnings)
    assert all(map(str.startswith, route, beginnings))
    assert float(route[2].split("error ")[1].split()[0]) < 0.1
    clean.save(tmp_path / "run")
    assert bo.open_run(tmp_path / "run").diagnostics.route == route
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert summary["diagnostics"]["route"] == list(route)


def test_a_fix_of_zeros_is_left_out_and_listed(clean):
    posterior = bo.fit(hopeless.CASES["zeros"]())
    assert posterior.diagnostics.converged
    assert "gps: the rows at 3000 s were left out" in said(posterior)
    for name in ("v.x", "v.vy", "v.vz"):
        ours, usual = posterior.draws[name], clean.draws[name]
        assert ours.mean() == pytest.approx(usual.mean(), abs=0.3 * usual.std())
        assert ours.std() == pytest.approx(usual.std(), rel=0.2)


@pytest.mark.parametrize(("case", "where"), [("clock", "3.8 km at 5400 s"), ("object", "6000 s")])
def test_fixes_that_jump_are_given_up(case, where):
    posterior = bo.fit(hopeless.CASES[case]())
    assert not posterior.diagnostics.converged
    assert "given up: gps jumps by" in said(posterior)
    assert where in said(posterior)
    assert posterior.diagnostics.gradients == 0


def test_a_sigma_far_too_small_is_named():
    misfit = bo.fit(hopeless.CASES["sigma"]()).diagnostics.misfit
    assert "gps are larger than the noise level allows (leave out `sigma`)" in misfit


@pytest.mark.slow
def test_a_flipped_sign_is_given_up_and_its_track_named():
    posterior = bo.fit(hopeless.CASES["ascent-sign"]())
    assert not posterior.diagnostics.converged
    assert "given up: in the best fit, sat09_vehicle00 is missed by" in said(posterior)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (lambda t_s: 0 * t_s, ""),
        (lambda t_s: 20 * np.sin(t_s / 30), ""),  # correlated noise
        (lambda t_s: 1e5 * (t_s == 50), ""),  # an outlier
        (lambda t_s: 60.0 * (t_s >= 50), "at 50 s"),
        (lambda t_s: 1000 + 0 * t_s, "is missed by"),
    ],
)
def test_what_counts_as_a_gross_error(error, words):
    t_s, problem = np.arange(200.0), hopeless.satellite()
    track = bo.Track(vehicle="v", kind="altitude", times=t_s)
    residuals = np.random.default_rng(0).normal(error(t_s))[:, None]
    found = slips._gross_error(problem, track, residuals)
    assert words in found
    assert bool(found) == bool(words)


@pytest.mark.parametrize(("gap_s", "is_gross"), [(2.5, True), (500.0, False)])
def test_a_step_is_seen_across_a_clocks_gap_but_not_across_a_pause(gap_s, is_gross):
    later = np.arange(200) >= 50
    track = bo.Track(vehicle="v", kind="altitude", times=np.arange(200.0) + gap_s * later)
    residuals = np.random.default_rng(0).normal(150.0 * later)[:, None]
    found = slips._gross_error(hopeless.satellite(), track, residuals - 75)
    assert ("steps by" in found) == is_gross


@pytest.mark.parametrize("ticks", [0, 4, 40])
def test_a_time_limit_gives_the_best_answer_so_far(clean, ticks, monkeypatch):
    """The clock ticks whenever it is read, so the fit stops in its search or in its chains."""
    monkeypatch.setattr(stopping, "monotonic", itertools.count().__next__)
    posterior = bo.fit(hopeless.satellite(), time_limit=ticks + 0.5, draws=4000)
    assert posterior.diagnostics.verdict.startswith("NOT CONVERGED")
    assert posterior.diagnostics.warnings[0].startswith(f"The time limit of {ticks + 0.5} s")
    assert posterior.draws["v.x"].shape == (4, 4000)
    assert posterior.draws["v.x"].mean() == pytest.approx(hopeless.STATE[0], abs=5)
    assert posterior.draws["v.x"].std() == pytest.approx(clean.draws["v.x"].std(), rel=0.3)


def test_a_time_limit_that_is_not_reached_changes_nothing(clean):
    posterior = bo.fit(hopeless.satellite(), time_limit=1e6)
    assert posterior.diagnostics == clean.diagnostics


def test_the_command_writes_a_run_at_its_time_limit(tmp_path):
    bo.save_model(hopeless.satellite(), tmp_path / "model")
    with pytest.raises(SystemExit, match="3"):
        main(["fit", str(tmp_path / "model"), "--time-limit", "1e-6", "--out", str(tmp_path / "r")])
    page = (tmp_path / "r" / "report.html").read_text()
    assert "NOT CONVERGED" in page
    assert "<li>Draws from the Laplace approximation at the mode.</li>" in page


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"time_limit": 0}, "seconds above 0"),
        ({"time_limit": np.nan}, "seconds above 0"),
        ({"time_limit": "1 min"}, "seconds above 0"),
        ({"surrogate": "no"}, "True or False"),
        ({"chains": 100_000, "draws": 10}, "more draws instead"),
    ],
)
def test_settings_that_cannot_be_met_are_refused(keys, words):
    with pytest.raises(bo.InputError, match=words):
        bo.fit(hopeless.satellite(), **keys)


def test_a_smoother_that_does_not_settle_has_not_converged(monkeypatch):
    integrated = inexact_mode.integrated
    monkeypatch.setattr(
        "bayesorb.fitting.integrated", lambda *given: replace(integrated(*given), converged=False)
    )
    posterior = bo.fit(hopeless.satellite())
    assert not posterior.diagnostics.converged
    assert "did not settle" in said(posterior)


def test_too_few_effective_sizes_have_not_converged(monkeypatch):
    of = SizePoints.of
    monkeypatch.setattr(SizePoints, "of", lambda *given: replace(of(*given), effective_count=0.01))
    posterior = bo.fit(hopeless.satellite())
    assert not posterior.diagnostics.converged
    assert "effective points" in said(posterior)


@pytest.mark.slow
def test_normal_points_give_the_answer_of_all_the_rows(monkeypatch):
    """At the same number of the sizes' points, whose own error is as great as the tolerance."""
    monkeypatch.setattr(size_points, "_POINTS_BY_STEPS", {np.inf: 128})
    t_s = np.arange(3000) * 0.2
    r_m = hopeless.orbit(hopeless.STATE, t_s) + np.random.default_rng(1).normal(0, 10, (3000, 3))
    sparse = hopeless.satellite()
    dense = sparse.replace(tracks=[sparse.tracks[0].replace(times=t_s, values=r_m)])
    short, whole = (bo.fit(dense, method="laplace", surrogate=own) for own in (True, False))
    assert "normal points" in " ".join(short.diagnostics.route)
    assert "normal points" not in " ".join(whole.diagnostics.route)
    for name, expected in whole.draws.items():
        assert short.draws[name].mean() == pytest.approx(expected.mean(), abs=0.1 * expected.std())
        assert short.draws[name].std() == pytest.approx(expected.std(), rel=0.1)
    np.testing.assert_allclose(*(x.residuals()["residual"] for x in (short, whole)), atol=0.1)


@pytest.mark.slow
def test_the_full_model_gives_what_its_surrogate_does():
    problem = surrogates.short_orbit()
    usual, full = bo.fit(problem), bo.fit(problem, surrogate=False)
    assert "NUTS on the full model" in " ".join(full.diagnostics.route)
    assert "Surrogate" not in " ".join(full.diagnostics.route)
    medians, widths = surrogates.differences(usual, full)
    assert medians < 0.15
    assert widths < 0.1


PATCHED = """
import arviz, diffrax, equinox, numpy as np, numpyro.infer
import bayesorb as bo
from runs.validation.hopeless import satellite

solve, sample = diffrax.diffeqsolve, numpyro.infer.NUTS.sample

def pushed(terms, *given, **keys):  # with velocities a ten-thousandth too large
    rates = lambda *at: terms.vector_field(*at) * np.repeat([1.0001, 1], 3)
    return solve(diffrax.ODETerm(rates), *given, **keys)

def marked(*given):
    return sample(*given)._replace(energy=123.0)

diffrax.diffeqsolve, numpyro.infer.NUTS.sample, arviz.rhat = pushed, marked, lambda *a, **k: 1.5
posterior = bo.fit(satellite(), draws=50)
energy = posterior.idata.sample_stats["energy"].values
print(posterior.draws["v.vy"].mean(), energy.max(), posterior.diagnostics.max_r_hat)
"""


@pytest.mark.slow
def test_the_libraries_do_the_work():
    """In a process of its own, since programs that are compiled already would not see a patch."""
    unkept = os.environ | {"BAYESORB_CACHE": "off"}
    done = subprocess.run([sys.executable, "-c", PATCHED], env=unkept, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    speed, energy, r_hat = map(float, done.stdout.split())
    assert abs(speed - hopeless.STATE[4]) > 0.1  # its sd is 0.003 m/s
    assert (energy, r_hat) == (123.0, 1.5)
