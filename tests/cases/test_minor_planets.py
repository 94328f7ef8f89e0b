"""Real astrometry with no model file and no first guess, against JPL's orbits."""

import json

import numpy as np
import pandas
import pytest

import bayesorb as bo
from runs.validation.minor_planets import measure
from runs.validation.short_arc import cut, held


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "level"),
    [
        ("2023DW", 0.31),
        pytest.param("2024MK", 1.28, marks=pytest.mark.long),
        pytest.param("609631", 0.36, marks=pytest.mark.long),
        ("3I_ATLAS", 0.52),
    ],
)
def test_published_orbits(real_data, name, level):
    posterior, gaps, rms = measure(real_data / "asteroids" / name)
    assert posterior.diagnostics.converged
    assert rms.max() < 1.1 * level
    assert max(map(abs, gaps.values())) < 4
    if name == "2024MK":
        assert posterior.flybys().distance_m.min() == pytest.approx(295419.9e3, abs=50e3)
    if name == "3I_ATLAS":
        assert posterior.draws["A11pl3Z.ecc"].min() > 1


@pytest.mark.slow
@pytest.mark.long
def test_a_flyby_from_the_command_line(real_data, command, tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESORB_EPHEMERIS", "erfa")
    file, run = real_data / "asteroids" / "2024MK" / "observations.obs80", tmp_path / "run"
    options = ("--method", "laplace", "--draws", 100, "--epoch", 2460600.5)
    status, out, _ = command("fit", file, "--out", run, *options)
    assert status == 0
    assert "DE440" in out  # the analytic Earth is not good enough for this arc
    sma = json.loads((run / "summary.json").read_text())["parameters"]["2024 MK.sma"]
    assert (sma["unit"], sma["mean"]) == ("au", pytest.approx(2.20148042, abs=1e-6))
    where = ("--observer", "F51", "--figure", tmp_path / "sky.png", "--out", tmp_path / "sky.csv")
    out = command("predict", run, "--times", "2014-07-27T15:05:40.07", *where)[1]
    assert "passes 295419." in out
    row = pandas.read_csv(tmp_path / "sky.csv").iloc[0]
    assert [row.ra_deg, row.dec_deg] == pytest.approx([10.016875, 49.565383], abs=3e-4)


@pytest.mark.parametrize(
    "days", [pytest.param(0.02, marks=[pytest.mark.slow, pytest.mark.long]), 0.5]
)
def test_the_first_night_predicts_the_later_ones(real_data, days):
    problem = bo.load(real_data / "asteroids" / "2023DW" / "observations.obs80")
    short, end_s = cut(problem, days)
    posterior = bo.fit(short)
    assert posterior.diagnostics.converged
    assert np.mean(held(posterior, problem, end_s)) >= 0.95
    # Picometres a second squared move it by under a metre in a night.
    last = posterior.trajectory().iloc[-1]
    assert last.r95_exact_model_m > 0.6 * last.r95_m


def test_a_stated_noise_level_replaces_the_defaults_of_many_observatories(real_data):
    problem = bo.load(real_data / "asteroids/2023DW/observations.obs80")
    assert any(track.pool for track in problem.tracks)
    for track in bo.vary(problem, sigma="0.3 arcsec").tracks:
        assert track.row_sigmas is None
        assert track.sigma == pytest.approx(0.3 * np.pi / 648000)
