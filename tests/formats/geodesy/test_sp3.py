import numpy as np
import pytest

import bayesorb as bo
from tests.orbit_files import GPS_M, circle, load, positions, sp3

pytestmark = pytest.mark.filterwarnings("error::bayesorb.errors.InputWarning")
EPOCHS = 900.0 * np.arange(30)
NO_CLOCK = 999999.999999


def fixes(folder, text, **keys):
    (folder / "a.sp3").write_text(text)
    return bo.read_track(folder / "a.sp3", **keys)


def pseudoranges(folder, files, times):
    track = {"kind": "pseudorange", "observer": "G01"}
    return load(folder, files, times, {}, track, observer_files=[{"file": "*.sp3"}])


def test_absent_epochs_are_not_covered(tmp_path):
    with pytest.raises(bo.InputError, match=r"G01.*not cover 2024-05-01T03:45.* in a gap"):
        load(tmp_path, {"a.sp3": sp3(np.delete(EPOCHS, 15))}, [13500])


def test_a_thinned_file_with_its_old_header_has_no_gaps(tmp_path):
    text = sp3(EPOCHS).replace("   900.0", "   300.0")
    found = positions(load(tmp_path, {"a.sp3": text}, [13000]))
    np.testing.assert_allclose(found, circle([13000], GPS_M)[:, :3], atol=2e-3, rtol=0)


def test_nothing_is_interpolated_across_a_manoeuvre(tmp_path):
    def path(t_s):
        return circle(t_s, GPS_M)[:, :3] + np.outer(np.maximum(t_s - 13100, 0), [0, 1, 0])

    files, beside = {"a.sp3": sp3(EPOCHS, path(EPOCHS), flags={15: "M"})}, np.r_[12150, 13950]
    found = positions(load(tmp_path, files, beside))
    np.testing.assert_allclose(found, path(beside), atol=0.01, rtol=0)
    with pytest.raises(bo.InputError, match="does not cover"):
        load(tmp_path, files, [13100])


def test_bad_epochs_are_reported_and_short_runs_are_fixes_but_no_path(tmp_path):
    rows = circle(EPOCHS, GPS_M)[:, :3]
    rows[[9, 13]] = [[0.0] * 3, [999999999.999] * 3]
    with pytest.warns(UserWarning, match="2 rows left out.*G01 is marked as bad"):
        assert len(fixes(tmp_path, sp3(EPOCHS, rows)).times) == 28
    nine_rows = positions(load(tmp_path, {}, [4000]))
    np.testing.assert_allclose(nine_rows, circle([4000], GPS_M)[:, :3], atol=0.01, rtol=0)
    with pytest.raises(bo.InputError, match="does not cover"):
        load(tmp_path, {}, [9500])
    with pytest.raises(bo.InputError, match="does not cover any time"):
        load(tmp_path, {"a.sp3": sp3(EPOCHS, 0 * rows)}, [9500])


@pytest.mark.parametrize(
    ("word", "frame"),
    [("GCRF", "GCRF"), ("EME2K", "EME2000"), ("IGb14", "ITRF"), ("SLR08", "ITRF"), ("", "ITRF")],
)
def test_the_frame_is_the_header_s(tmp_path, word, frame):
    assert fixes(tmp_path, sp3(EPOCHS, frame=word)).frame == frame


def test_an_unknown_frame_is_earth_fixed_as_the_standard_says(tmp_path):
    with pytest.warns(UserWarning, match="'ABC12' is not known"):
        assert fixes(tmp_path, sp3(EPOCHS, frame="ABC12")).frame == "ITRF"


@pytest.mark.parametrize(
    ("scale", "ahead_s"),
    {"GPS": 18, "ccc": 18, "GAL": 18, "QZS": 18, "IRN": 18, "BDT": 4, "GLO": 0, "TAI": 37}.items(),
)
def test_every_time_system(tmp_path, scale, ahead_s):
    utc = fixes(tmp_path, sp3(EPOCHS)).origin
    assert utc - fixes(tmp_path, sp3(EPOCHS, scale=scale)).origin == ahead_s


@pytest.mark.parametrize("midnight", ["5  1 24  0  0.0", "5  1 23 59 60.0"])
def test_midnight_as_the_end_of_the_day_before(tmp_path, midnight):
    text = sp3(np.r_[85500, 86400], scale="GPS").replace("5  2  0  0  0.0", midnight)
    assert midnight in text
    assert fixes(tmp_path, text).times.tolist() == [85500, 86400]


def test_files_that_follow_one_another(tmp_path):
    track = fixes(tmp_path, sp3(EPOCHS[15:]) + sp3(EPOCHS[:16]))
    np.testing.assert_array_equal(track.times, EPOCHS)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("GCRF ", "ECI  ", "line 1: the frame 'ECI'"),
        ("EOF", sp3(EPOCHS, scale="GPS"), "time system changes"),
        ("  0 15  0.0", " 25 15  0.0", "line 6: this is not a time"),
        ("PG01  26560.000000 ", "PG01 26560.000000  ", "line 5: .*columns.*--skip-bad-rows"),
        ("PG01  26560.000000", "PG01  26560.0\n", "line 5: .*cut short"),
        ("PG01  26560.000000", "XG01  26560.000000", "line 5: this is no record"),
        ("PG01", "VG01", "no position"),
    ],
)
def test_refusals(tmp_path, old, new, words):
    with pytest.raises(bo.InputError, match=words):
        fixes(tmp_path, sp3(EPOCHS).replace(old, new))


def test_rows_that_need_a_missing_clock_or_a_jump_are_left_out(tmp_path):
    clocks = np.r_[[500.0] * 15, [400.0] * 15]
    clocks[5] = NO_CLOCK
    files = {"a.sp3": sp3(EPOCHS, clocks=clocks, flags={15: "E"})}
    with pytest.warns(UserWarning, match="2 rows left out.*clock of G01"):
        problem = pseudoranges(tmp_path, files, [100, 4000, 12600, 13000, 13500])
    bo.save_model(problem, tmp_path / "saved")
    for one in (problem, bo.load(tmp_path / "saved")):
        ephemeris, times = one.ephemeris_of("G01"), one.tracks[0].times
        assert times.tolist() == [100, 12600, 13500]
        clock = ephemeris.clock_s(one.origin, times)
        np.testing.assert_allclose(clock, [[5e-4, 5e-4, 4e-4], [0, 0, 0]], atol=1e-15)
        with pytest.raises(bo.InputError, match="missing, or jumps"):
            ephemeris.clock_s(one.origin, np.array([13000.0]))


def test_with_no_clock_at_all_pseudoranges_are_refused(tmp_path):
    with pytest.raises(bo.InputError, match="clock of G01 is missing"):
        pseudoranges(tmp_path, {"a.sp3": sp3(EPOCHS, clocks=NO_CLOCK)}, [100])


@pytest.mark.parametrize("first_rows", [15, 16, 20], ids=["abutting", "shared", "overlapping"])
def test_the_clocks_of_two_days_are_joined_unless_one_jumps(tmp_path, first_rows):
    clocks, times = 500 + EPOCHS / 1e3, np.r_[100, 13000, 20000]
    files = {
        "1.sp3": sp3(EPOCHS[:first_rows], clocks=clocks[:first_rows]),
        "2.sp3": sp3(EPOCHS[15:], clocks=clocks[15:]),
    }
    problem = pseudoranges(tmp_path, files, times)
    found = problem.ephemeris_of("G01").clock_s(problem.origin, times)[0]
    np.testing.assert_allclose(found, 1e-6 * (500 + times / 1e3), rtol=1e-12)
    if first_rows == 15:
        with pytest.warns(UserWarning, match="left out"):
            problem = pseudoranges(tmp_path, {"2.sp3": sp3(EPOCHS[15:], flags={0: "E"})}, times)
        assert problem.tracks[0].times.tolist() == [100, 20000]


def test_real_days_join_without_a_break(real_data):
    path = {"ephemeris": {"file": "WUM*.gz", "object": "E14"}}  # the eccentric Galileo
    problem = load(real_data / "precise_orbits", {}, ["2019-04-07T23:52:00"], path, origin=None)
    assert (len(problem.ephemeris_of("v").times), problem.ephemeris_of("v").breaks) == (192, ())


@pytest.mark.parametrize(("column", "what"), [(80, "positions"), (76, "clocks")])
def test_predictions_are_named_and_a_final_product_is_not(tmp_path, column, what):
    lines = sp3(EPOCHS).split("\n")
    for row in [row for row, line in enumerate(lines) if line.startswith("P")][20:]:
        lines[row] = lines[row].ljust(column - 1) + "P"
    with pytest.warns(UserWarning, match=f"10 of its {what}, the first at 2024-05-01T05:00:00"):
        assert len(fixes(tmp_path, "\n".join(lines)).times) == 30
    assert len(fixes(tmp_path, sp3(EPOCHS)).times) == 30
