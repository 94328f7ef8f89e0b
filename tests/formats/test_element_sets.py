"""TLEs and OMMs."""

import json

import numpy as np
import pytest
from sgp4 import omm
from sgp4.api import Satrec

import bayesorb as bo
from bayesorb.formats.tle import element_set_sd
from bayesorb.problem.parts.element_sets import Sgp4
from bayesorb.problem.parts.states import Near
from bayesorb.reference.time_scales import parse_date
from tests.orbit_files import load, oem, positions, tle

pytestmark = pytest.mark.filterwarnings("error::bayesorb.errors.InputWarning")
MAY_1_JD, DAY = 2460431.5, 86400
# With more digits than a TLE holds, and a catalogue number beyond Alpha-5.
SET = {
    "OBJECT_NAME": "SAT, A",
    "OBJECT_ID": "2024-999A",
    "EPOCH": "2024-05-01T01:02:03.456789",
    "MEAN_MOTION": "15.1234567891",
    "ECCENTRICITY": ".00123456789",
    "INCLINATION": "97.512345",
    "RA_OF_ASC_NODE": "120.123456",
    "ARG_OF_PERICENTER": "80.654321",
    "MEAN_ANOMALY": "30.987654",
    "EPHEMERIS_TYPE": "0",
    "CLASSIFICATION_TYPE": "U",
    "NORAD_CAT_ID": "799000001",
    "ELEMENT_SET_NO": "999",
    "REV_AT_EPOCH": "100",
    "BSTAR": ".12345678E-3",
    "MEAN_MOTION_DOT": "0",
    "MEAN_MOTION_DDOT": "0",
}
META = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC"}
META |= {"MEAN_ELEMENT_THEORY": "SGP4"}
SPACE_TRACK = {"CCSDS_OMM_VERS": "2.0", **META, "DECAY_DATE": None, "TLE_LINE1": tle()[:69]}


def as_kvn(sets):
    rows = [{"CCSDS_OMM_VERS": "2.0"} | META | one for one in sets]
    return "".join(f"{key} = {value}\n" for one in rows for key, value in one.items())


def as_xml(sets):
    def tags(keys):
        return "".join(f"<{key}>{value}</{key}>\n" for key, value in keys.items())

    parts = (f"<metadata>{tags(META)}</metadata><data>{tags(one)}</data>" for one in sets)
    return "<ndm>" + "".join(f"<omm><segment>{x}</segment></omm>" for x in parts) + "</ndm>"


def as_csv(sets):
    rows = [",".join(f'"{value or ""}"' for value in one.values()) for one in sets]
    return "\n".join([",".join(sets[0]), *rows])


ENCODINGS = {
    "KVN": as_kvn,
    "XML": as_xml,
    "CelesTrak's CSV": as_csv,
    "CelesTrak's JSON": lambda sets: json.dumps([one | {"BSTAR": 1.2345678e-4} for one in sets]),
    "Space-Track's CSV": lambda sets: as_csv([SPACE_TRACK | one for one in sets]),
    "Space-Track's JSON": lambda sets: json.dumps({"data": [SPACE_TRACK | x for x in sets]}),
    "JSON lines": lambda sets: "\n".join(map(json.dumps, sets)),
}


def by_sgp4(satellite, t_s):
    if isinstance(satellite, str):
        satellite = Satrec.twoline2rv(*satellite.splitlines())
    return 1e3 * np.array([satellite.sgp4(MAY_1_JD, t / DAY)[1] for t in t_s])


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_an_omm_keeps_its_digits_in_every_encoding_and_when_saved(tmp_path, encoding):
    others = [SET | {"NORAD_CAT_ID": "A0007"}, SET | {"EPOCH": "2024-04-01T00:00:00"}]
    files = {"a.txt": ENCODINGS[encoding]([others[0], SET, others[1]])}
    problem = load(tmp_path, files, [0, DAY], {"ephemeris": {"file": "a.txt", "object": 799000001}})
    bo.save_model(problem, tmp_path / "saved")
    omm.initialize(theirs := Satrec(), SET | {"NORAD_CAT_ID": "1"})
    # The library's epoch, one float of days, is good to 0.3 microseconds: 2 mm.
    np.testing.assert_allclose(positions(problem), by_sgp4(theirs, [0, DAY]), atol=5e-3, rtol=0)
    np.testing.assert_array_equal(positions(bo.load(tmp_path / "saved")), positions(problem))
    near = load(tmp_path, {}, [0], {"near": {"file": "a.txt"}}).vehicles["v"].near
    assert [one.name for one in near] == ["100007", "799000001"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (tle(kind=4), "line 1: .*SGP4-XP"),
        (tle() + tle()[70:], "line 3: line 1 of this set is missing"),
        (tle()[:70] + tle(), "line 1: line 2 of this set is missing"),
        (tle().replace("97.5", "97.6"), "line 2: the checksum"),
        (tle().replace("  ", " "), "line 1: .*69 columns"),
        (as_kvn([SET | {"MEAN_ELEMENT_THEORY": "DSST"}]), "DSST is not supported"),
        (as_kvn([SET | {"REF_FRAME": "GCRF"}]), "GCRF is not supported"),
        (as_kvn([SET | {"BTERM": "0.02"}]), "BTERM"),
        (as_kvn([SET | {"INCLINATION": "1.7 [rad]"}]), r"\[deg\]"),
        (as_csv([SET | {"EPHEMERIS_TYPE": "4"}]), "line 2: .*SGP4-XP"),
        (as_csv([SET | {"BSTAR": ""}]), "BSTAR is missing"),
        (as_csv([SET | {"ECCENTRICITY": "12345"}]), "eccentricity"),
        (as_csv([SET]).replace('"SAT, A"', "SAT, A"), "18 cells under 17"),
        (as_csv([SET]).split("\n")[0], "no element set"),
        (json.dumps([SET])[:-5], "correct the JSON"),
        (json.dumps([SET, {"MEAN_MOTION": 1}]), "has no RA_OF_ASC_NODE"),
        (tle("24092.00000000", bstar=" 45000-1", n=15.92), "cannot follow.*nearer the date"),
        (tle("24152.00000000", bstar=" 45000-1", n=15.92), "cannot follow.*nearer the date"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(tmp_path, text, words):
    with pytest.raises(bo.InputError, match=words):
        load(tmp_path, {"a.txt": text}, [0])


def test_a_tle_from_a_web_page(tmp_path):
    text = "SAT 1\n" + tle().replace(" ", "\u00a0").replace("-", "\u2212")
    found = positions(load(tmp_path, {"a.tle": text}, [600]))
    np.testing.assert_allclose(found, by_sgp4(tle(), [600]), atol=1e-3, rtol=0)


def test_an_old_set_is_used_with_a_warning_of_its_age(tmp_path):
    with pytest.warns(UserWarning, match="dated 2022-05-02, is used 730 days"):
        load(tmp_path, {"a.tle": tle("22122.00000000")}, [0], {"near": {"file": "a.tle"}})


def test_of_a_history_the_set_nearest_the_data_is_used(tmp_path):
    sets = [tle(f"24{day}.00000000", anomaly=day) for day in (126, 120, 123)]
    files, times = {"a.tle": sets[0] + sets[1], "b.tle": sets[2]}, [0, 2 * DAY]
    expected = by_sgp4(sets[2], times)
    np.testing.assert_allclose(positions(load(tmp_path, files, times)), expected, rtol=1e-9)
    seen = {"kind": "range", "observer": "90001"}
    listed = [{"file": "a.tle"}, {"file": "b.tle"}]
    problem = load(tmp_path, {}, times, {"guess": {"file": "*.tle"}}, seen, observer_files=listed)
    np.testing.assert_allclose(positions(problem, "90001"), expected, rtol=1e-9)
    teme = bo.convert_frame(problem.vehicles["v"].guess, "2024-05-01T00:00:00", "GCRF", "TEME")
    np.testing.assert_allclose(teme[:3], expected[0], rtol=1e-9)
    with pytest.raises(bo.InputError, match="depends on the date"):
        load(tmp_path, {}, times, origin=None)


def test_a_table_is_preferred_to_an_element_set(tmp_path):
    files = {"a.tle": tle(), "b.oem": oem(60 * np.arange(9), OBJECT_NAME="90001")}
    with pytest.warns(UserWarning, match="a.tle: its elements of 90001 are not used"):
        assert load(tmp_path, files, [30]).ephemeris_of("v").tle is None


def test_the_path_runs_on_through_a_leap_second(tmp_path):
    files = {"a.tle": tle("16366.70000000")}
    problem = load(tmp_path, files, list(range(8)), origin="2016-12-31T23:59:57")
    r, v, a = problem.ephemeris_of("v").motion(problem.origin, np.arange(8.0))
    speed, radius = (np.linalg.norm(x[0]) for x in (v, r))
    np.testing.assert_allclose(np.linalg.norm(np.diff(r, axis=0), axis=1), speed, rtol=1e-4)
    np.testing.assert_allclose(np.linalg.norm(a, axis=1), 3.986e14 / radius**2, rtol=5e-3)


def test_the_errors_of_an_old_set_cover_a_third_more_drag():
    """Along the track, and off the tangent as the orbit curves."""
    epoch = parse_date("2024-05-01")
    sets = []
    for bstar in (3e-4, 4e-4):
        sets.append(Sgp4(Satrec(), epoch))
        sets[-1].satellite.sgp4init(1, "i", 1, 27150.0, bstar, 0, 0, 1e-3, 1, 1.7, 2, 0.0675, 3)
    assert element_set_sd(sets[0], epoch) == (300, 3000, 500, 0.3, 0.3, 0.5)
    date = epoch + 30 * DAY
    stated, true = (one.motion(date, np.zeros(1))[:2].ravel() for one in sets)
    factor = Near(state=stated, sd=element_set_sd(sets[0], date)).factor()
    assert np.linalg.norm(true[:3] - stated[:3]) > 300e3
    assert 0.3 < np.linalg.norm(np.linalg.solve(factor, true - stated)) < 3
