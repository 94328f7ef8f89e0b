"""What was released keeps working: public names, arguments, options, and stored files."""

import inspect
import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import bayesorb as bo
from bayesorb import initial
from bayesorb.cli.main import app
from bayesorb.storage.run_summary import FORMAT

HERE = Path(__file__).parent
PINNED = tomllib.loads((HERE / "surface.toml").read_text())
RUNS = sorted(path.parent for path in HERE.glob("released/*/*/summary.json"))
each_run = pytest.mark.parametrize("folder", RUNS, ids=lambda p: f"{p.parent.name}/{p.name}")


def arguments(thing):
    if hasattr(thing, "model_fields"):
        return list(thing.model_fields)
    if not callable(thing) or thing in (bo.InputError, bo.Posterior):
        return []
    return [name for name in inspect.signature(thing).parameters if name != "self"]


def surface():
    members = [name for name in vars(bo.Posterior) if not name.startswith("_")]
    commands = typer.main.get_command(app).commands
    return {
        "bayesorb": {name: arguments(getattr(bo, name)) for name in bo.__all__},
        "initial": {name: arguments(getattr(initial, name)) for name in initial.__all__},
        "Posterior": {name: arguments(getattr(bo.Posterior, name)) for name in members},
        "commands": {name: [p.opts[0] for p in own.params] for name, own in commands.items()},
    }


def test_the_public_surface():
    assert {
        part: {k: " ".join(v) for k, v in own.items()} for part, own in surface().items()
    } == PINNED


def test_there_are_stored_runs_of_every_format():
    formats = [json.loads((folder / "summary.json").read_text())["format"] for folder in RUNS]
    assert [folder.parent.name for folder in RUNS] == [f"format{n}" for n in formats]
    assert set(formats) == set(range(1, FORMAT + 1))
    assert len(RUNS) >= 5


@each_run
def test_a_stored_run_opens_whole(folder):
    stored, run = json.loads((folder / "summary.json").read_text()), bo.open_run(folder)
    assert run.diagnostics.verdict == stored["diagnostics"]["verdict"]
    for name, row in stored["parameters"].items():
        assert run.draws[name].shape == (stored["chains"], stored["draws"])
        assert run.draws[name].mean() == pytest.approx(row["mean"], abs=1e-6 * row["sd"])
    assert set(run.summary().index) <= set(stored["parameters"])
    assert run.idata.posterior.sizes["draw"] == stored["draws"]
    rows = pd.read_csv(folder / "residuals.csv")
    np.testing.assert_allclose(run.residuals().residual, rows.residual)

    # Given times, the draws are propagated afresh under the stored model.
    (file,) = folder.glob("trajectory_*.csv")
    table = pd.read_csv(file)[::10]
    again = run.trajectory(times=table.t_s.to_numpy())
    for column in ("x_m", "y_m", "z_m", "vz_m_s", "sd_x_m"):
        np.testing.assert_allclose(again[column], table[column], rtol=0, atol=0.02)


@each_run
def test_a_stored_run_keeps_its_model_error(folder):
    stored, run = json.loads((folder / "summary.json").read_text()), bo.open_run(folder)
    sizes, exact = stored.get("model_error", {}), stored["format"] == 1
    assert run.problem.exact_model == (not sizes) == exact
    assert list(run.model_error().index) == list(sizes)
    assert list(run.model_error().size_q50) == [one["size"][1] for one in sizes.values()]
    (file,) = folder.glob("trajectory_*.csv")
    radii = pd.read_csv(file)["r95_m" if exact else "r95_exact_model_m"]
    np.testing.assert_allclose(run.trajectory().r95_exact_model_m, radii)


@each_run
@pytest.mark.fit
def test_a_stored_model_keeps_its_meaning(folder):
    old, new = bo.open_run(folder).summary(), bo.fit(bo.load(folder), method="laplace").summary()
    assert list(new.index) == list(old.index)
    # A noise level of format 2 is too sure, since it was not mixed over the processes' sizes.
    sds = old.sd.where(~old.index.str.endswith(".sigma"), np.maximum(old.sd, new.sd))
    assert np.all(np.abs(new["mean"] - old["mean"]) < sds)


@pytest.mark.fit
@pytest.mark.parametrize("release", sorted({folder.parent.name for folder in RUNS}))
def test_a_stored_run_gets_a_report(command, tmp_path, release):
    folder = shutil.copytree(HERE / "released" / release / "ascent", tmp_path / "run")
    command("report", folder)
    assert "A thinned ascent" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "t_s", "r95_m"),  # as release 92af52b gave them
    [
        ("format1/ascent", 198.2, 8374.3),
        ("format1/radar_pass", 7680.0, 1497.2),
        ("format2/ascent", 200.8, 10397.6),
        ("format2/radar_pass", 7680.0, 2841.0),
    ],
)
def test_a_stored_run_predicts_as_it_did(name, t_s, r95_m):
    run = bo.open_run(HERE / "released" / name)
    assert run.trajectory(times=[t_s]).r95_m.item() == pytest.approx(r95_m, rel=1e-3)


@pytest.mark.parametrize("release", sorted({folder.parent.name for folder in RUNS}))
def test_a_stored_run_can_be_updated_and_carried(release, tmp_path):
    def opened(name):
        """The samples have too few draws to have converged, which is passed over here."""
        file = shutil.copytree(HERE / "released" / release / name, tmp_path / name) / "summary.json"
        file.write_text(file.read_text().replace('"converged": false', '"converged": true'))
        return bo.open_run(file.parent)

    def later(problem):
        return problem.replace(tracks=[t.replace(times=t.times + 500) for t in problem.tracks])

    run = opened("radar_pass")
    updated = bo.update(later(run.problem), run)
    last = run.states("satellite", [updated.earlier.until])[:, 0].mean(axis=0)
    np.testing.assert_allclose(updated.vehicles["satellite"].guess, last)

    run = opened("ascent")
    prior = bo.carry(later(run.problem), run).observers["sat06"].bias["d_alpha"]
    assert prior.at(0) == pytest.approx(run.draws["sat06.d_alpha"].mean())
