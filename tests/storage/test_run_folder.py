import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesorb as bo
from tests.independent import VEHICLE00, ascend

FORMAT_1 = Path(__file__).parents[1] / "released" / "format1"


def test_an_opened_run_predicts_as_the_fit_did(flagship, command, tmp_path):
    run, times = tmp_path / "run", [20.0, 100.0, 200.0]  # before, within and after the data
    flagship.save(run)
    opened = bo.open_run(run)
    np.testing.assert_array_equal(opened.states(None, times), flagship.states(None, times))
    pd.testing.assert_frame_equal(opened.trajectory(times=times), flagship.trajectory(times=times))
    pd.testing.assert_frame_equal(opened.model_error(), flagship.model_error())

    summary = json.loads((run / "summary.json").read_text())
    name = "vehicle00.unmodelled.thrust_across"
    assert summary["format"] == 3
    assert summary["model_error"][name]["size"][1] == opened.model_error().loc[name, "size_q50"]

    assert command("predict", run, "--times", "200", "--out", tmp_path / "p.csv")[0] == 0
    (later,) = pd.read_csv(tmp_path / "p.csv").itertuples()
    assert later.r95_m > later.r95_exact_model_m
    miss = [later.x_m, later.y_m, later.z_m] - ascend(VEHICLE00, [200])[0, :3]
    assert np.linalg.norm(miss) < later.r95_m


@pytest.mark.parametrize("kept_bytes", [None, 0, 5000])
def test_a_run_without_its_model_error_is_damaged(flagship, tmp_path, kept_bytes):
    flagship.save(tmp_path)
    content = (file := tmp_path / "model_error.npz").read_bytes()
    file.unlink() if kept_bytes is None else file.write_bytes(content[:kept_bytes])
    with pytest.raises(bo.InputError, match="damaged"):
        bo.open_run(tmp_path)


@pytest.mark.parametrize("name", ["ascent", "radar_pass"])
def test_a_run_of_format_1_stays_exact(name, tmp_path):
    folder = FORMAT_1 / name
    assert bo.load(folder).exact_model
    assert bo.load(folder / "model.toml").exact_model
    bo.open_run(folder).save(tmp_path)
    assert bo.load(tmp_path).exact_model
    stored = pd.read_csv(next(folder.glob("trajectory_*.csv")))
    for run in map(bo.open_run, (folder, tmp_path)):
        assert run.problem.exact_model
        assert run.model_error().empty
        for column in ("r95_m", "r95_exact_model_m"):
            np.testing.assert_allclose(run.trajectory()[column], stored.r95_m, rtol=1e-12)


def test_a_users_own_model_file_gets_the_default(tmp_path):
    own = shutil.copytree(FORMAT_1 / "ascent", tmp_path / "own")
    assert not bo.load(shutil.copy(own / "model.toml", own / "mine.toml")).exact_model
    (own / "summary.json").unlink()
    assert not bo.load(own).exact_model
