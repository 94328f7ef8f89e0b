import json
import shutil

import numpy as np
import pandas
import pytest

import bayesorb as bo
from tests.independent import STATE, Case, ascend


@pytest.fixture(scope="module")
def run(flagship, tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "run"
    flagship.save(folder)
    return folder


def test_the_run_folder_keeps_its_contract(run):
    summary = json.loads((run / "summary.json").read_text())
    assert summary["format"] == 3
    assert summary["parameters"].keys() >= {*Case().truth, "vehicle00.isp"}
    fields = {"unit", "mean", "sd", "q025", "q975", "ess_bulk", "r_hat"}
    assert summary["parameters"]["vehicle00.vz"].keys() >= fields
    checks = {"converged", "divergences", "min_ess_bulk", "max_r_hat", "gradients", "warnings"}
    assert summary["diagnostics"].keys() >= checks
    track = summary["tracks"]["sat06_vehicle00"]
    assert (track["count"], track["unit"], list(track["rms"])) == (600, "rad", ["alpha", "beta"])
    assert summary["input_hashes"].keys() == {
        "satinfo.txt",
        "meadata_06_00.txt",
        "meadata_09_00.txt",
    }
    table = pandas.read_csv(run / "trajectory_vehicle00.csv")
    states = ["x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"]
    sds = [f"sd_{name}" for name in (*states, "radial_m", "along_m", "cross_m")]
    assert list(table) == ["t_s", *states, *sds, "r50_m", "r95_m", "r95_exact_model_m"]
    assert table.t_s.tolist() == list(range(50, 171))
    assert len(pandas.read_csv(run / "residuals.csv")) == 2400


def test_a_run_opens_whole_somewhere_else(flagship, run, tmp_path):
    opened = bo.open_run(shutil.copytree(run, tmp_path / "moved"))
    assert opened.diagnostics == flagship.diagnostics
    assert opened.summary().equals(flagship.summary())
    assert opened.residuals().equals(flagship.residuals())
    assert opened.trajectory().equals(flagship.trajectory())
    assert opened.trajectory("vehicle00", [200]).equals(flagship.trajectory("vehicle00", [200]))


def test_arviz_reads_the_draws(flagship, run):
    idata = flagship.idata
    import arviz

    stored = arviz.from_netcdf(run / "posterior.nc")
    for data in (idata, stored):
        x = data.posterior["vehicle00.x"]
        assert (x.dims, x.attrs["units"]) == (("chain", "draw"), "m")
        np.testing.assert_array_equal(x, flagship.draws["vehicle00.x"])
        assert data.sample_stats["diverging"].dtype == bool
        assert data.observed_data["sat09_vehicle00"].shape == (600, 2)
        ess = float(arviz.ess(data, var_names=["vehicle00.a"])["vehicle00.a"])
        assert ess == pytest.approx(flagship.summary().ess_bulk["vehicle00.a"], rel=1e-6)


def test_the_states_of_an_exact_model_are_its_draws_independently_propagated(exact_flagship):
    names = [f"vehicle00.{key}" for key in (*STATE, "a", "b")]
    draws = np.column_stack([exact_flagship.draws[name].ravel() for name in names])
    states = exact_flagship.states("vehicle00", [140.0])[:, 0]
    expected = [ascend(draw, [140.0])[0] for draw in draws[::400]]
    np.testing.assert_allclose(states[::400], expected, rtol=0, atol=0.01)


def test_radii_hold_their_share_of_the_states(flagship, exact_flagship):
    for posterior in (flagship, exact_flagship):
        positions = posterior.states("vehicle00", [140.0])[:, 0, :3]
        row = posterior.trajectory("vehicle00", [140.0]).iloc[0]
        distances = np.linalg.norm(positions - positions.mean(axis=0), axis=1)
        assert np.mean(distances <= row.r95_m) == pytest.approx(0.95, abs=0.001)
        assert np.mean(distances <= row.r50_m) == pytest.approx(0.50, abs=0.001)


@pytest.mark.parametrize("name", ["posterior.nc", "residuals.csv", "trajectory_vehicle00.csv"])
def test_a_damaged_run_is_named(run, tmp_path, name):
    copy = shutil.copytree(run, tmp_path / "copy")
    (copy / name).write_bytes((run / name).read_bytes()[:200])
    with pytest.raises(bo.InputError, match="damaged"):
        bo.open_run(copy)


def test_saving_again_keeps_the_users_own_files(flagship, run, tmp_path):
    copy = shutil.copytree(run, tmp_path / "copy")
    (copy / "notes.txt").write_text("mine")
    (copy / "report.html").write_text("of the earlier fit")
    flagship.save(copy)
    assert (copy / "notes.txt").read_text() == "mine"
    assert not (copy / "report.html").exists()
