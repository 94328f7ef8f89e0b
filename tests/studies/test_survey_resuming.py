"""What `fit --each` keeps and what it fits again. A stored run stands in for each fit."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import bayesorb as bo
from bayesorb.storage.run_summary import file_sizes
from bayesorb.studies import survey

RUN = Path(__file__).parents[1] / "released" / "format3" / "ascent"
TRAJECTORY = "trajectory_vehicle00.csv"
ORIGINAL = {"angles.csv": "0" * 64}


def with_sizes(folder):
    """The stored run, with the sizes that a fit records."""
    shutil.copytree(RUN, folder)
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").unlink()
    (folder / "summary.json").write_text(json.dumps(summary | {"file_bytes": file_sizes(folder)}))
    return folder


def drop_rows(path, count=1):
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-count]))


@pytest.fixture
def each(command, tmp_path, monkeypatch):
    """Run the command on tmp_path/model, and return how many fits that took."""
    bo.save_model(bo.load(RUN).replace(sources=ORIGINAL), tmp_path / "model")
    run = with_sizes(tmp_path / "stored")
    files = {p.relative_to(run).as_posix(): p.read_bytes() for p in run.rglob("*") if p.is_file()}
    fitted = []

    def fit_entry(asked, index):
        if asked.settings.seed == 1:
            raise KeyboardInterrupt
        fitted.append(index)
        return survey.Outcome({"name": asked.entries[index].name, "converged": True}, files)

    def run_command(*more):
        fitted.clear()
        options = "--each", "--workers", 0, "--no-report", "--out", tmp_path / "out"
        command("fit", tmp_path / "model", *options, *more)
        return len(fitted)

    monkeypatch.setattr(survey, "fit_entry", fit_entry)
    assert run_command() == 1
    return run_command


def test_changed_data_of_a_copied_model_are_fitted_again_under_their_own_hashes(each, tmp_path):
    assert bo.load(tmp_path / "model").sources == ORIGINAL
    assert each() == 0
    drop_rows(file := next((tmp_path / "model" / "data").iterdir()))
    assert each() == 1
    sources = bo.load(tmp_path / "model").sources
    assert file.name in sources and not {*sources.values()} & {*ORIGINAL.values()}


def test_an_interrupted_survey_with_other_settings_loses_nothing(each, tmp_path):
    assert each("--seed", 1) == 0
    assert list(pd.read_csv(tmp_path / "out" / "objects.csv").name) == ["vehicle00"]
    assert each() == 0
    assert each("--seed", 2) == 1


def test_no_page_outlives_its_table(each, tmp_path):
    (tmp_path / "out" / "figures").mkdir()
    stale = [tmp_path / "out" / name for name in ("report.html", "figures/elements.png")]
    for path in stale:
        path.write_text("old")
    each("--seed", 2)
    assert not any(path.exists() for path in stale)


@pytest.mark.parametrize("name", ["posterior.nc", TRAJECTORY])
def test_a_run_that_is_cut_short_is_fitted_again(each, tmp_path, name):
    drop_rows(tmp_path / "out" / "vehicle00" / name)
    assert [each(), each()] == [1, 0]


@pytest.mark.parametrize("copy", [with_sizes, lambda folder: shutil.copytree(RUN, folder)])
def test_a_trajectory_that_is_cut_short_does_not_open(tmp_path, copy):
    path = copy(tmp_path / "run") / TRAJECTORY
    whole = path.read_bytes()
    for kept in (whole[:-4], whole[: whole.rindex(b"\n", 0, -1) + 1]):
        path.write_bytes(kept)
        with pytest.raises(bo.InputError, match=r"damaged .*cut short"):
            bo.open_run(tmp_path / "run")
