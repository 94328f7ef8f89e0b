import pytest

import bayesorb as bo
from bayesorb.errors import InputError, InputWarning

from .orbit import TIMES_S, paths, saved, since_noon_s, states_km

COVARIANCE = ("1.0e-07 " * 7 + "\n") * 3


def ephemeris(covariance=COVARIANCE):
    rows = [
        f"202412212{minute:02}00.000 {' '.join(map(str, state))}\n{covariance}"
        for minute, state in enumerate(states_km())
    ]
    return "created:2024-05-01 11:00:00 UTC\nstep_size:60\nmade up\nUVW\n" + "".join(rows)


@pytest.mark.parametrize(
    ("prefix", "frame", "covariance"), [("MEME", "EME2000", COVARIANCE), ("TEME", "TEME", "")]
)
def test_the_name_gives_the_frame_and_the_object(tmp_path, prefix, frame, covariance):
    fixes = bo.read_track(saved(tmp_path, ephemeris(covariance), f"{prefix}_09876_PROBE_1.txt"))
    assert (fixes.vehicle, fixes.frame) == ("9876", frame)
    assert since_noon_s(fixes).tolist() == TIMES_S.tolist()
    assert fixes.readings == pytest.approx(1e3 * states_km()[:, :3])


def test_a_file_that_was_renamed_is_a_path_in_an_assumed_frame(tmp_path):
    with pytest.warns(InputWarning, match="begin the file's name with MEME_"):
        (path,) = paths(tmp_path, ephemeris()).values()
    assert path.frame == "EME2000"
    assert path.states == pytest.approx(1e3 * states_km())


def test_a_bad_row_is_named_or_skipped(tmp_path):
    file = saved(tmp_path, ephemeris().replace("2024122120100.000", "20241221201"), "MEME_1_a.txt")
    with pytest.raises(InputError, match="line 9: give a time as"):
        bo.read_track(file)
    with pytest.warns(InputWarning):
        assert len(bo.read_track(file, skip_bad_rows=True).times) == len(TIMES_S) - 1
