"""`fit --each`, on simulated fixes of satellites, and a simulated comet's own push."""

import json
import shutil

import numpy as np
import pandas
import pytest

import bayesorb as bo
from runs.validation import comet
from tests.cases.test_operations import circling


def save(folder, name, radius_m):
    keys = {"gravity": {"degree": 0, "third_bodies": []}, "exact_model": True, "simulated": True}
    problem = circling(radius_m, np.arange(0.0, 3000.0, 100.0), 20.0, **keys)[0]
    track = problem.tracks[0].replace(vehicle=name, name=None)
    bo.save_model(problem.replace(vehicles={name: {}}, tracks=[track]), folder / name)


def test_a_bad_object_costs_its_row_and_the_rest_resume(command, tmp_path):
    source, out = tmp_path / "source", tmp_path / "out"
    save(source, "<b>low", 7e6)
    save(source, "high", 7.2e6)
    (source / "broken.toml").write_text("vehicles = 3\n")
    arguments = "fit", source, "--each", "--out", out, "--method", "laplace", "--draws", 200
    status, said, _ = command(*arguments)
    table = pandas.read_csv(out / "objects.csv", index_col="name")
    assert status == 3 and "broken.toml" in said
    assert table.converged.to_dict() == {"<b>low": True, "broken.toml": False, "high": True}
    assert table.sma["high"] == pytest.approx(7.2e6, abs=4 * table.sd_sma["high"])
    page = (out / "report.html").read_text()
    assert "<b>low" not in page and "simulated" in page.lower()

    kept = out / table.folder["<b>low"] / "summary.json"
    written = kept.stat().st_mtime_ns
    (out / "high" / "summary.json").unlink()
    (source / "broken.toml").unlink()
    status, said, _ = command(*arguments, "--workers", 0)
    assert status == 3 and "1 of 2 objects converged" in said  # what is left there is not replaced
    shutil.rmtree(out / "high")
    assert command(*arguments, "--workers", 0)[0] == 0
    assert kept.stat().st_mtime_ns == written
    assert bo.open_run(out / "high").draws["high.sma"].mean() == pytest.approx(table.sma["high"])


@pytest.mark.slow
def test_a_comet_with_an_asteroids_name(command, tmp_path):
    file, run = comet.write_astrometry(tmp_path / "comet.psv"), tmp_path / "run"
    assert command("fit", file, "--out", run, "--method", "laplace", "--draws", 200)[0] == 0
    orbit = json.loads((run / "summary.json").read_text())["orbits"][comet.NAME]
    sds = dict(zip(orbit["elements"], np.sqrt(np.diag(orbit["covariance"])), strict=True))
    for key, truth in comet.TRUTH.items():
        assert abs(orbit["elements"][key] - truth) < 3 * sds[key] < 0.5 * abs(truth)
    assert orbit["nongravitational"]["law"] == "water_ice"
    assert "outgassing" in (run / "report.html").read_text().lower()
    (line,) = run.glob("orbit_*.mpc")
    assert line.read_text().startswith("K21Q09Z")


@pytest.mark.slow
@pytest.mark.long
def test_decades_from_many_sites_with_two_old_plates(command, real_data, tmp_path):
    """The plates have a noise level of their own, which must not collapse."""
    rows = pandas.read_csv(real_data / "asteroids/precise/survey.csv.gz", dtype=str)
    rows[rows.provID == "48550"].to_csv(tmp_path / "one.csv", index=False)
    assert command("fit", tmp_path / "one.csv", "--out", tmp_path / "run")[0] == 0
    assert np.quantile(bo.open_run(tmp_path / "run").draws["sites before 1990.sigma"], 0.01) > 0.05
    assert "offsets shared within a season" in (tmp_path / "run" / "report.html").read_text()
