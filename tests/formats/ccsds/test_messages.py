import re

import ccsds_ndm
import numpy as np
import pytest

import bayesorb as bo
from bayesorb.errors import InputWarning
from bayesorb.formats.ccsds.keywords import COVARIANCE, STATE
from bayesorb.formats.ccsds.odm import read_oem, read_opm
from bayesorb.formats.text.decoding import read_text
from bayesorb.formats.tle import catalogue_number
from bayesorb.loading.track_file import read_tracks

TDM = """CCSDS_TDM_VERS = 2.0
META_START
TIME_SYSTEM = UTC
PARTICIPANT_1 = dish
PARTICIPANT_2 = probe
PATH = 1,2,1
RANGE_UNITS = s
CORRECTION_RANGE = 0.000001
CORRECTIONS_APPLIED = NO
META_STOP
DATA_START
RANGE = 2020-122T00:00:00Z 0.02
DATA_STOP
"""
SEGMENT = """META_START
OBJECT_NAME = probe
CENTER_NAME = EARTH
REF_FRAME = GCRF
TIME_SYSTEM = UTC
INTERPOLATION = LAGRANGE
INTERPOLATION_DEGREE = 2
META_STOP
"""


def tdm(folder, text):
    (folder / "a.tdm").write_text(text)
    return bo.read_track(folder / "a.tdm")


@pytest.mark.parametrize(("applied", "path_km"), [("NO", 5996.148952), ("YES", 5995.849160)])
def test_a_range_in_seconds_and_its_correction(tmp_path, applied, path_km):
    track = tdm(tmp_path, TDM.replace("= NO", f"= {applied}"))
    assert 2 * track.values[0, 0] / 1e3 == pytest.approx(path_km, abs=1e-6)
    assert (track.observer, track.vehicle, track.way) == ("dish", "probe", 2)


@pytest.mark.parametrize("line", ["MODE = SINGLE_DIFF", "RANGE_MODULUS = 0.01", "NEW_IDEA = 3"])
def test_a_keyword_that_changes_the_meaning_is_refused_by_name(tmp_path, line):
    with pytest.raises(bo.InputError, match=f"line 10: {line} is not supported"):
        tdm(tmp_path, TDM.replace("META_STOP", f"{line}\nMETA_STOP"))


def test_interpolation_stays_inside_a_segment(tmp_path):
    text = "CCSDS_OEM_VERS = 2.0\n"
    for minutes, first, speed in (((0, 1, 2), 7000, 1), ((2, 3, 4), 6880, 2)):
        rows = [
            f"2020-01-01T00:0{m}:00 {first + 60 * m * speed} 0 0 {speed} 0 0\n" for m in minutes
        ]
        text += SEGMENT + "".join(rows)
    ephemeris = read_oem(tmp_path, text)["probe"]
    assert len(ephemeris.times) == 6
    x_m = ephemeris.motion(ephemeris.origin, np.array([110.0, 130.0]))[0, :, 0]
    assert x_m == pytest.approx([7110e3, 7140e3])


def test_alpha_5():
    numbers = map(catalogue_number, ["A0007", "J0042", "P1234", "Z9999"])
    assert list(numbers) == [100007, 180042, 231234, 339999]
    with pytest.raises(bo.InputError):
        catalogue_number("I0001")


def test_every_public_sample_is_read_or_refused_by_keyword(real_data):
    readers = {
        "tdm": lambda path: read_tracks([path], {}),
        "oem": lambda path: read_oem(path, read_text(path)),
        "opm": lambda path: read_opm(path, read_text(path), "GCRF"),
    }
    read = {}
    for path in sorted(real_data.glob("ccsds/*/*")):
        try:
            read[path.name] = readers[path.parent.name](path)
        except bo.InputError as error:
            keyword = re.search(r"line \d+: ([A-Z_\d]{4,})", str(error))
            assert keyword, str(error)
            assert keyword[1] in path.read_text()
    assert len(read) >= 11
    for name in (name for name in read if name.endswith(".xml") and name.startswith("TDM")):
        for ours, twin in zip(read[name], read[name.replace("xml", "txt")], strict=True):
            np.testing.assert_array_equal(ours.values, twin.values)
    inertial, fixed = (next(iter(read[f"OEMExample5{x}.txt"].values())) for x in ("", "ITRF"))
    turned = bo.convert_frame(
        inertial.states[0], str(inertial.origin + inertial.times[0]), "GCRF", "ITRF"
    )
    assert np.linalg.norm((turned - fixed.states[0])[:3]) < 200  # 0.46 s of UT1 would be 160 m


@pytest.mark.fit
def test_another_parser_reads_what_we_write(command, tmp_path):
    times = {"start": "2020-05-01T00:00:00", "stop": "2020-05-01T00:10:00", "step": 30}
    link = {"observer": "dish", "vehicle": "probe", "times": times}
    schedule = bo.Problem(
        gravity={"degree": 0, "third_bodies": []},
        observers={"dish": {"station": {"latitude": "45 deg", "longitude": "10 deg"}}},
        vehicles={"probe": {}},
        tracks=[{"kind": "range", "sigma": 5, **link}, {"kind": "az_el", "sigma": 1e-4, **link}],
        exact_model=True,
    )
    state = (-1.1e7, -1.2e7, 1.5e7, 2.5e3, -3e3, -500)
    truth = {f"probe.{k}": x for k, x in zip(("x", "y", "z", "vx", "vy", "vz"), state, strict=True)}
    made = bo.simulate(schedule, truth)
    made.save(tmp_path / "made")
    path = tmp_path / "made" / "tracks.tdm"
    theirs = ccsds_ndm.from_file(str(path)).segments[0].data.observations
    assert [1e3 * one.value for one in theirs] == pytest.approx(made.problem.tracks[0].values[:, 0])
    for ours, sent in zip(read_tracks([path], {}), made.problem.tracks, strict=True):
        np.testing.assert_allclose(ours.values, sent.values, rtol=1e-14)

    run = tmp_path / "run"
    assert command("fit", tmp_path / "made", "--method", "laplace", "--out", run)[0] == 0
    table = bo.open_run(run).trajectory()
    segment = ccsds_ndm.from_file(str(run / "trajectory_probe.oem")).segments[0].data
    assert [1e3 * one.x for one in segment.state_vector] == pytest.approx(table.x_m)
    assert 1e3 * segment.covariance_matrix[-1].cy_y ** 0.5 == pytest.approx(table.sd_y_m.iloc[-1])
    later = ("--times", "2020-05-01T06:00:00", "--figure", tmp_path / "cloud.png")
    assert command("predict", run, *later, "--out", tmp_path / "later.opm")[0] == 0
    theirs = ccsds_ndm.from_file(str(tmp_path / "later.opm")).segment.data
    ours = read_opm(path, (tmp_path / "later.opm").read_text(), "GCRF")
    assert 1e3 * theirs.state_vector.z == pytest.approx(ours.state[2])
    assert 1e6 * theirs.covariance_matrix.cz_x == pytest.approx(ours.covariance[2, 0])
    assert "sd_along_m" in command("predict", run, "--times", "2020-05-02/2020-05-03/12 h")[1]


def test_an_opm_on_tnw_axes(tmp_path):
    """From the perigee of an ellipse to the end of its minor axis, where sin(climb) = e."""
    gm, a, e = 398600.4355, 20000.0, 0.6
    wait_s = (np.pi / 2 - e) * np.sqrt(a**3 / gm)
    keys = {"OBJECT_NAME": "probe", "CENTER_NAME": "EARTH", "REF_FRAME": "GCRF"}
    keys |= {"TIME_SYSTEM": "TAI", "EPOCH": "MJD 60000", "COV_REF_FRAME": "TNW"}
    state = (a * (1 - e), 0, 0, 0, 0, np.sqrt(gm / a * (1 + e) / (1 - e)))
    keys |= dict(zip(STATE, state, strict=True)) | dict.fromkeys(COVARIANCE, 0)
    keys |= {"CX_X": 9e-6, "CY_Y": 4e-6, "CZ_Z": 1e-6}
    keys |= {"MAN_EPOCH_IGNITION": f"MJD {60000 + wait_s / 86400:.10f}", "MAN_DURATION": 0}
    keys |= {"MAN_REF_FRAME": "TNW", "MAN_DV_1": 0.01, "MAN_DV_2": 0.005, "MAN_DV_3": 0.002}
    text = "CCSDS_OPM_VERS = 2.0\n" + "".join(f"{key} = {x}\n" for key, x in keys.items())
    with pytest.warns(InputWarning, match="TNW axes are turned to RTN"):
        opm = read_opm(tmp_path, text, "GCRF")
    (burn,) = opm.vehicle["manoeuvres"]
    assert burn["axes"] == "rtn"
    assert burn["delta_v"] == pytest.approx([10 * 0.6 - 5 * 0.8, 10 * 0.8 + 5 * 0.6, 2], abs=1e-5)
    assert np.diag(opm.covariance)[:3] == pytest.approx([4, 1, 9])
