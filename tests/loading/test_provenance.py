"""What was read is said, and no row is lost or counted twice in silence."""

import json

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.errors import InputWarning
from bayesorb.formats.reading_log import caution, left_out
from bayesorb.problem.provenance import FileReading, LeftOut, reading_warnings
from runs.builders import planned

HEADER = "Time (GPST),range [km]\n"
ROWS = [f"2024-05-01T01:{48 + n}:30,{1555.881 - 100 * n:.3f}\n" for n in range(4)]
MODEL = """
[observers.dish]
station = { latitude = "50 deg", longitude = "8 deg", height = 100 }
[vehicles.sat]
"""
TRACK = '[[tracks]]\nvehicle = "sat"\nobserver = "dish"\nkind = "range"\nfile = "{}"\n'


def model(folder, files, *named):
    for name, rows in files.items():
        (folder / name).write_text(HEADER + "".join(rows))
    (folder / "model.toml").write_text(MODEL + "".join(map(TRACK.format, named or files)))
    return folder


def test_check_says_how_a_track_was_read(command, tmp_path):
    status, out, err = command("check", model(tmp_path, {"pass.csv": ROWS[::-1]}))
    said = " ".join(out.split())
    assert (status, err) == (0, "")
    assert "range of sat from dish file pass.csv" in said
    assert "range [km]" in said and "time scale GPS" in said
    assert "rows 4 span 2024-05-01T01:48:12 UTC to 2024-05-01T01:51:12 UTC" in said
    assert "first row 2024-05-01T01:48:12 UTC: range 1555.881 km left out none" in said


def test_check_tells_of_schedules_frames_and_files_that_give_no_track(command, tmp_path):
    (tmp_path / "sites.csv").write_text("name,lat_deg,lon_deg,height_m\ndish,50,8,100\n")
    (tmp_path / "fixes.csv").write_text("time,x_km,y_km,z_km\n2024-05-01T00:00:00,7000,0,1\n")
    (tmp_path / "model.toml").write_text(
        '[vehicles.sat]\n[[observer_files]]\nfile = "sites.csv"\n'
        '[[tracks]]\nvehicle = "sat"\nobserver = "dish"\nkind = "range"\ntimes = [0, 60]\n'
        '[[tracks]]\nvehicle = "sat"\nkind = "position"\nfile = "fixes.csv"\n'
    )
    said = " ".join(command("check", tmp_path)[1].split())
    assert "a schedule to simulate" in said
    assert "frame GCRF (assumed" in said and "x 7000 km, y 0 km, z 1 km" in said
    assert "sites.csv format" in said


def test_a_bad_row_is_refused_with_the_flag_that_skips_it(command, tmp_path):
    folder = model(tmp_path, {"pass.csv": [*ROWS[:2], "2024-05-01T01:50:00,15x5\n", *ROWS[2:]]})
    status, _, err = command("check", folder)
    assert status == 2 and "line 4" in err and "--skip-bad-rows" in err
    status, out, _ = command("check", folder, "--skip-bad-rows")
    assert status == 0 and "1 row left out (line 4)" in " ".join(out.split())
    with pytest.warns(InputWarning, match=r"pass.csv: 1 row left out \(line 4\)"):
        problem = bo.load(folder, skip_bad_rows=True)
    assert problem.provenance[0].left_out[0].lines == (4,)
    with pytest.warns(InputWarning, match="line 4"):
        keys = {"vehicle": "sat", "observer": "dish", "kind": "range", "skip_bad_rows": True}
        track = bo.read_track(folder / "pass.csv", **keys)
    np.testing.assert_array_equal(track.values, problem.tracks[0].values)
    assert len(track.times) == 4


@pytest.mark.parametrize(
    ("files", "named", "counts"),
    [
        ({"a.csv": ROWS, "a (copy).csv": ROWS}, ["a*.csv"], [4]),
        ({"a.csv": ROWS, "b.csv": ROWS}, [], [4]),
        ({"a.csv": ROWS[:3], "b.csv": ROWS[1:]}, [], [3, 1]),
        ({"a.csv": ROWS + ROWS[:1]}, [], [4]),
    ],
)
def test_identical_rows_count_once(tmp_path, files, named, counts):
    extra = sum(map(len, files.values())) - len(ROWS)
    with pytest.warns(InputWarning, match=f"{extra} rows? left out: duplicates"):
        problem = bo.load(model(tmp_path, files, *named))
    assert [len(track.times) for track in problem.tracks] == counts
    ranges = np.concatenate([track.values[:, 0] for track in problem.tracks])
    np.testing.assert_allclose(ranges, 1555881 - 1e5 * np.arange(4))


@pytest.mark.filterwarnings("error")
def test_other_readings_at_the_same_times_are_no_duplicates(tmp_path):
    others = [row.replace(".881", ".882") for row in ROWS]
    problem = bo.load(model(tmp_path, {"a.csv": ROWS, "b.csv": others}))
    assert [len(track.times) for track in problem.tracks] == [4, 4]
    assert [(one.file, one.tracks) for one in problem.provenance] == [
        ("a.csv", ("dish_sat",)),
        ("b.csv", ("dish_sat_2",)),
    ]


def test_a_command_gives_a_warning_as_one_plain_line(command, tmp_path):
    folder = model(tmp_path, {"a.csv": ROWS + ROWS})
    _, _, err = command("simulate", folder, "--out", folder)  # which is refused, after reading
    assert err.startswith("warning: a.csv: 4 rows left out: duplicates")


def test_a_reader_on_its_own_warns(tmp_path):
    with pytest.warns(InputWarning, match="2 rows left out: flagged"):
        left_out(tmp_path, "flagged", [3, 4])
    with pytest.warns(InputWarning, match="old"):
        caution(tmp_path, "old")


def test_very_many_remarks_are_counted():
    rows = [LeftOut(reason=f"reason {n}", count=9, lines=range(9)) for n in range(30)]
    said = reading_warnings([FileReading(file="f", left_out=rows)])
    assert said[0] == "f: 9 rows left out (lines 0, 1, 2, 3, 4, 5, 6, 7, ...): reason 0."
    assert len(said) == 12 and "19 more" in said[-1]


@pytest.mark.fit
def test_a_run_lists_the_rows_that_were_skipped(command, tmp_path):
    rows = [f"{t},{7000 - 4.07e-3 * t**2:.6f},{7.546 * t:.6f},0\n" for t in range(6)]
    rows.insert(3, "2.5,<b>lost</b>,1,0\n")
    (tmp_path / "fixes.csv").write_text("t_s,x_km,y_km,z_km\n" + "".join(rows))
    (tmp_path / "model.toml").write_text(
        "exact_model = true\n[vehicles.sat]\n"
        '[[tracks]]\nvehicle = "sat"\nkind = "position"\nfile = "fixes.csv"\nsigma = 1\n'
    )
    run = tmp_path / "run"
    _, out, _ = command("fit", tmp_path, "--out", run, "--method", "laplace", "--skip-bad-rows")
    assert out.startswith("Read position_sat: 6 position rows of fixes.csv")
    assert "Warning: fixes.csv: 1 row left out (line 5)" in out
    stored = json.loads((run / "summary.json").read_text())["provenance"]
    assert stored[0]["left_out"][0]["lines"] == [5]
    assert bo.open_run(run).problem.provenance[0].left_out[0].lines == (5,)
    page = (run / "report.html").read_text()
    assert "What was read" in page and "&lt;b&gt;lost" in page and "<b>lost" not in page
    assert not bo.load(run).provenance[0].left_out


def test_check_lists_the_candidates_of_a_plan(tmp_path, command):
    problem = planned.rocket()
    bo.save_model(problem, tmp_path)
    candidates = command("check", tmp_path)[1].partition("Observers with no track")[2]
    idle = problem.observers.keys() - {track.observer for track in problem.tracks}
    assert idle and all(name in candidates for name in idle)
