import numpy as np
import pytest

import bayesorb as bo
from bayesorb.formats.geodesy.blq import read_blq
from bayesorb.formats.geodesy.cpf import read_cpf
from tests.orbit_files import circle

H2 = "H2 9900101 1234 25000 2024 5 1 0 0 0 2024 5 1 1 0 0 60 1 1 {} 0 0 1\nH9\n"
ROWS = "".join(f"10 0 60431 {60 * n}.0 0 7000000.0 {n}.0 -2.5\n" for n in range(12))


@pytest.mark.parametrize(
    "h1", ["H1 CPF 1 XXX 2024 5 1 2 6221 probe", "H1 CPF 2 XXX 2024 5 1 2 122 01 probe x"]
)
@pytest.mark.parametrize(("code", "frame"), [(0, "ITRF"), (2, "EME2000")])
def test_both_versions(tmp_path, h1, code, frame):
    (path := tmp_path / "probe.cpf").write_text(f"{h1}\n{H2.format(code)}{ROWS}99\n")
    track = bo.read_track(path)
    assert (track.vehicle, track.frame, str(track.origin)) == (
        "probe",
        frame,
        "2024-05-01T00:00:00 UTC",
    )
    assert (track.times[3], *track.values[3]) == (180, 7e6, 3, -2.5)


def test_a_row_that_is_cut_short_is_named(tmp_path):
    with pytest.raises(bo.InputError, match="line 16: this is no whole record"):
        read_cpf(tmp_path, f"H1 CPF 1 X 2024 5 1 2 6221 probe\n{H2.format(0)}{ROWS}10 0 60431 720")


def test_lageos2_is_where_orekit_has_it(real_data):
    track = bo.read_track(real_data / "lageos2" / "lageos2_cpf_160213_5441.sgf")
    fixed = np.tile(track.values[track.times == 16 * 3600], 2)
    ours = bo.convert_frame(fixed, ["2016-02-13T16:00:00"], "ITRF", "EME2000")[0, :3]
    assert np.linalg.norm(ours - [7526994.072, -9646309.832, 1464110.239]) < 0.15


def test_stations_take_their_loading_from_a_blq_file(tmp_path):
    rows = [" ".join([f"{value:g}"] * 11) for value in (0.01, 0.002, 0.003, -60, 10, 170)]
    (tmp_path / "sea.blq").write_text("$$ A note\n  PIER\n$$ lon/lat\n" + "\n".join(rows))
    (tmp_path / "sites.csv").write_text("name,latitude_deg,longitude_deg,height_m\npier,50,1,9\n")
    track = {"vehicle": "sat", "observer": "pier", "kind": "range", "times": ["2024-05-01T00:00"]}
    sites = [{"file": "sites.csv", "loading": "sea.blq"}]
    problem = bo.load(
        {"vehicles": {"sat": {}}, "observer_files": sites, "tracks": [track]}, tmp_path
    )
    assert problem.observers["pier"].station.loading[:, 4].tolist() == [
        0.01,
        0.002,
        0.003,
        -60,
        10,
        170,
    ]
    (tmp_path / "sea.blq").write_text("PIER\n" + "\n".join(rows)[:-4])
    with pytest.raises(bo.InputError, match="line 7: give a number for each of M2"):
        read_blq(tmp_path / "sea.blq")


def around_a_leap(steps, flag, runs_on):
    """A prediction, and its true seconds from the leap second that ended June 2015."""
    written_s = 120.0 * np.asarray(steps)
    true_s = written_s + (written_s >= 0) * (not runs_on)
    rows = [
        f"10 0 {57204 + t // 86400:.0f} {t % 86400} {flag * (t >= 0)} {x:.3f} {y:.3f} {z:.3f}\n"
        for t, (x, y, z) in zip(written_s, circle(true_s)[:, :3], strict=True)
    ]
    return f"H1 CPF 2 XXX 2015 6 30 2 181 01 probe\n{H2.format(2)}{''.join(rows)}99\n", true_s


@pytest.mark.filterwarnings("error::bayesorb.errors.InputWarning")
@pytest.mark.parametrize(
    ("steps", "flag", "runs_on"),
    [
        (range(-9, 9), 1, True),
        (range(-9, 9), 1, False),
        (range(-9, 9), 0, False),
        (range(-15, 1), 1, True),
        (range(-1, 15), 0, False),
        (range(-2, 2), 1, True),
        (range(-2, 2), 0, False),
    ],
)
def test_times_are_true_across_a_leap_second(tmp_path, steps, flag, runs_on):
    text, true_s = around_a_leap(steps, flag, runs_on)
    times = read_cpf(tmp_path, text)["probe"].times
    np.testing.assert_allclose(times - times[0], true_s - true_s[0], rtol=0, atol=1e-6)


def test_a_leap_second_that_was_ignored_is_found(tmp_path):
    with pytest.warns(UserWarning, match="leap second with no flag"):
        times = read_cpf(tmp_path, around_a_leap(range(-9, 9), 0, True)[0])["probe"].times
    np.testing.assert_allclose(np.diff(times), 120)


def test_a_later_prediction_is_not_moved_by_the_flag_of_an_earlier_one(tmp_path):
    text = around_a_leap(range(-9, 9), 1, True)[0] + around_a_leap(range(5, 20), 0, False)[0]
    joined = read_cpf(tmp_path, text)["probe"]
    np.testing.assert_allclose(joined.states, circle(joined.times - 86400)[:, :3], 0, 1e-3)


def test_a_prediction_that_begins_after_its_leap_second_is_in_doubt(tmp_path, recwarn):
    read_cpf(tmp_path, around_a_leap(range(12), 0, False)[0])
    assert not recwarn
    with pytest.warns(UserWarning, match="1 s off .* use a prediction without the flag"):
        read_cpf(tmp_path, around_a_leap(range(12), 1, True)[0])
