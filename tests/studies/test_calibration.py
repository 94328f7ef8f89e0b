import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy.stats import norm

import bayesorb as bo
from bayesorb.loading.source import load_truth
from bayesorb.studies import replicate
from bayesorb.studies.coverage import BROKEN, EXACT, coverage

TRUTH = {k: v for k, v in load_truth("two_observer_ascent").items() if "sigma" not in k}


def ascent(sigma, exact_model=True):
    return bo.vary(bo.load("two_observer_ascent"), cadence=1, sigma=sigma, exact_model=exact_model)


def small(folder, **options):
    return bo.calibrate(ascent(2e-6), folder, TRUTH, draws=500, workers=0, **options)


@pytest.mark.slow
@pytest.mark.long
def test_the_right_model_passes_and_one_with_its_noise_halved_fails(tmp_path):
    right = small(tmp_path / "right", replicates=24)
    assert right.passed, right.verdict
    wrong = small(tmp_path / "wrong", replicates=24, fit_with=ascent(1e-6))
    assert wrong.methods["nuts"].converged == 24
    assert "95% intervals hold the truth" in wrong.verdict
    assert not json.loads((tmp_path / "wrong" / "calibration.json").read_text())["passed"]
    with pytest.raises(bo.InputError, match="another model"):
        small(tmp_path / "wrong", replicates=24)


def test_failed_fits_are_counted(tmp_path, monkeypatch):
    def broken(problem, progress):
        raise FloatingPointError("no guess")

    monkeypatch.setattr(replicate, "find_modes", broken)
    result = small(tmp_path, replicates=3)
    nuts = result.methods["nuts"]
    assert (nuts.failed, nuts.converged, nuts.shares["radius_95"]) == (3, 0, 0)
    assert result.errors[2] == "FloatingPointError: no guess"
    assert not result.passed


@pytest.mark.parametrize(("power", "flat"), [(1.0, True), (1.8, False)])
def test_skewed_ranks_leave_their_band(power, flat):
    ranks = np.random.default_rng(0).uniform(size=200) ** power
    fit = {"converged": True, "radius_50": 0.5, "radius_95": 0.95}
    assert (not coverage([fit | {"ranks": {"x": r}} for r in ranks], ["x"]).outside_band) == flat


@pytest.mark.parametrize(
    ("width", "demand", "passes", "words"),
    [
        (0.5, EXACT, False, "they are too narrow"),
        (0.5, BROKEN, False, "they are too narrow"),
        (2.0, EXACT, False, "crowd the middle"),
        (
            2.0,
            EXACT,
            False,
            "95% intervals hold the truth 100.0% of the time: they are too wide",
        ),
        (2.0, EXACT, False, "% of the time: they are too wide. 95% intervals"),  # the 50% too
        (2.0, BROKEN, True, "wider than they need be"),
    ],
)
def test_the_verdict_tells_too_wide_from_too_narrow(width, demand, passes, words):
    ranks = norm.cdf(np.random.default_rng(0).normal(size=200) / width)
    fit = {"converged": True, "radius_50": 0.5, "radius_95": 0.95}
    found = coverage([fit | {"ranks": {"x": r}} for r in ranks], ["x"], demand)
    said = " ".join(found.problems + found.remarks)
    assert (not found.problems) == passes
    assert words in said
    assert ("narrow" in said) == (width < 1)


@pytest.mark.slow
@pytest.mark.long
def test_broken_truths_defeat_the_exact_model_and_not_the_default(command, tmp_path):
    bo.simulate(ascent(2e-6, exact_model=False), TRUTH).save(tmp_path / "model")
    options = "calibrate", tmp_path / "model", "--replicates", 4, "--workers", 0, "--draws", 500
    options += "--break", "steering"
    status, out, _ = command(*options, "--out", tmp_path / "exact", "--exact-model")
    assert (status, "too narrow" in " ".join(out.split())) == (3, True)
    assert command(*options, "--out", tmp_path / "default")[0] == 0


@pytest.mark.parametrize(("kind", "words"), [("push", "that coasts"), ("stagin", "'staging'")])
def test_a_break_that_cannot_be_is_refused(tmp_path, kind, words):
    with pytest.raises(bo.InputError, match=words):
        small(tmp_path, break_model=kind)


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


@pytest.mark.slow
def test_a_real_cluster_outlives_a_killed_worker_and_a_killed_client_resumes(command, tmp_path):
    processes, out, count = [], tmp_path / "out", 12

    def start(module, *arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(
            subprocess.Popen([sys.executable, "-m", module, *map(str, arguments)], **quiet)
        )
        return processes[-1]

    def saved():
        return {path.name: path.read_bytes() for path in out.glob("replicates/*.json")}

    bo.simulate(ascent(2e-6), TRUTH).save(tmp_path / "model")
    card, loopback = tmp_path / "scheduler.json", ("--host", "127.0.0.1", "--no-dashboard")
    private = *loopback, "--dashboard-address", "127.0.0.1:0"
    try:
        start("distributed.cli.dask_scheduler", *private, "--port", 0, "--scheduler-file", card)
        wait_for(lambda: card.exists() and card.read_text().strip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        worker = "distributed.cli.dask_worker", address, *private, "--nthreads", 1, "--no-nanny"
        victim, _ = start(*worker), start(*worker)
        arguments = "calibrate", tmp_path / "model", "--out", out, "--replicates", count
        arguments += "--draws", 500, "--scheduler", address
        client = start("bayesorb", *arguments)
        wait_for(lambda: len(saved()) >= 2)
        os.kill(victim.pid, signal.SIGKILL)
        done = len(saved())
        wait_for(lambda: len(saved()) >= done + 2)
        client.kill()
        client.wait()
        before = saved()
        assert len(before) < count
        _, text, err = command(*arguments)
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert f"Fitting {count - len(before)} simulations" in err
    assert saved().items() >= before.items()
    assert "95% radii hold the truth" in text
    result = json.loads((out / "calibration.json").read_text())
    assert (result["methods"]["nuts"]["converged"], result["errors"]) == (count, {})
    # Each of the two workers compiles for at most two grids, however many replicates it fits.
    assert sum(json.loads(text)["compilations"] for text in saved().values()) <= 4
    assert "SIMULATED" in (out / "report.html").read_text()
