"""Loggers' files, and tables of places and heights. The samples are made up."""

import functools
import operator

import erfa
import numpy as np
import pytest

import bayesorb as bo
from bayesorb.errors import InputWarning

pytestmark = pytest.mark.filterwarnings("ignore::bayesorb.errors.InputWarning")
PLACE_M = erfa.gd2gc(1, np.radians(-110.5), np.radians(35.25), 1400.0)
ALTOS = """\
#version,serial,flight,call,time,state,state_name,acceleration,pressure,altitude,height,nsat,latitude,longitude,altitude,second
6, 1, 2,X,  0.00, 3,   boost,  0.00, 89874.0, 1000.00,  0.0, 2,  0.00,   0.0,    0.0, 1
6, 1, 2,X,  0.50, 3,   boost, 50.00, 89800.0, 1006.00,  6.0, 9, 35.25,-110.5, 1400.0, 2
6, 1, 2,X,  1.00, 4,   coast,   NaN, 89600.0, 1025.00, 25.0, 9, 35.25,-110.5, 1400.0, 2
6, 1, 2,X,  1.50, 4,   coast,-12.00, 89400.0, 1045.00, 45.0, 9, 35.26,-110.5, 1440.0, 3
6, 1, 2,X,  9.00, 6,  drogue, -9.00, 89000.0, 1080.00, 80.0, 9, 35.27,-110.5, 1480.0, 4
"""
GPX = """<?xml version="1.0"?>
<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><wpt lat="1" lon="2"/><trk><trkseg>
<trkpt lat="35.25" lon="-110.5"><ele>1423</ele><time>2025-03-01T12:00:00Z</time>{0}</trkpt>
<trkpt lat="35.26" lon="-110.5"><ele>1450</ele>{0}</trkpt>
<trkpt lat="35.27" lon="-110.5"><ele>1470</ele><time>2025-03-01T14:00:02.5+02:00</time>{0}</trkpt>
</trkseg></trk></gpx>"""


def sentence(body):
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\n"


def gga(time, quality=1):
    return sentence(f"GNGGA,{time},3515.000,N,11030.000,W,{quality},9,1.0,1423.0,M,-23.0,M,,")


@pytest.fixture
def load(tmp_path):
    def read(text, launch=None, **keys):
        (tmp_path / "log.txt").write_text(text)
        track = {"vehicle": "rocket", "file": "log.txt", **keys}
        return bo.load(
            {"vehicles": {"rocket": {"launch": launch or {}}}, "tracks": [track]}, tmp_path
        )

    return read


def test_altos(load):
    problem = load(ALTOS)
    felt, barometer, gps = problem.tracks
    assert felt.values[:, 0] == pytest.approx(np.array([0, 50, -12]) + 9.80665)
    assert barometer.times.tolist() == [0, 0.5, 1, 1.5]
    assert barometer.values[0, 0] == pytest.approx(89874.6, abs=0.5)  # the standard's, at 1 km
    assert gps.times.tolist() == [0.5, 1.5] and gps.height_above == "sea level"
    assert gps.values[0] == pytest.approx(PLACE_M, abs=1e-6)
    assert sorted(rows.lines for rows in problem.provenance[0].left_out) == [(2,), (4,), (4,), (6,)]
    assert [track.label for track in load(ALTOS, name="main").tracks][-1] == "main_position"
    assert [track.kind for track in load(ALTOS, kind="pressure").tracks] == ["pressure"]


def test_a_short_row_is_named_or_skipped(load, tmp_path):
    with pytest.raises(bo.InputError, match="line 3: found 5 values"):
        load(ALTOS.replace("0.50, 3,   boost, 50.00", "0.50\n#"))
    keys = {"vehicle": "rocket", "kind": "pressure", "skip_bad_rows": True}
    assert bo.read_track(tmp_path / "log.txt", **keys).times.tolist() == [0, 1, 1.5]


@pytest.mark.parametrize(
    "header",
    [
        "ts,filtered_altitude_AGL,filtered_acceleration",
        "ts,filteredAltitudeAGL,filteredAcceleration",
    ],
)
def test_cats(load, header):
    felt, barometer = load(f"{header}\n-0.1,0.0,0.0\n9.0,1000.0,-20.0\n").tracks
    assert felt.values[:, 0] == pytest.approx([9.80665, -10.19335])
    assert barometer.values[:, 0] == pytest.approx([101325, 89874.6], abs=0.5)
    assert barometer.height_above == "pad"


def test_cats_fixes_count_once_and_are_stored_as_they_were(load, tmp_path):
    rows = "0,1.25,-0.5,9\n1,1.25,-0.5,9\n2,1.3,-0.5,0\n3,1.26,-0.5,5\n"
    problem = load("ts,latitude,longitude,satellites\n" + rows)
    bo.save_model(problem, tmp_path / "saved")
    for (track,) in (problem.tracks, bo.load(tmp_path / "saved").tracks):
        assert track.kind == "ground_position" and track.times.tolist() == [0, 3]
        assert np.degrees(track.values[1]) == pytest.approx([1.26, -0.5])


def test_gpx(load):
    problem = load(GPX.format("<geoidheight>-23</geoidheight>"))
    (track,) = problem.tracks
    assert track.values[0] == pytest.approx(PLACE_M, abs=1e-6) and track.height_above == "ellipsoid"
    assert list(map(problem.when, track.times[:1])) == ["2025-03-01 12:00:00 UTC"]
    assert np.diff(track.times) == pytest.approx(2.5)
    problem = load(GPX.format(""), origin="2025-03-01T11:59:59")
    assert problem.tracks[0].height_above == "sea level"
    assert problem.tracks[0].times == pytest.approx([1, 3.5])


def test_nmea_over_midnight_with_a_bad_checksum_and_no_fix(load):
    dated = sentence("GNRMC,000000.00,A,3515.000,N,11030.000,W,0.0,0.0,020325,,,A")
    text = gga("235959.00") + dated + gga("000000.00") + gga("000001.00", 0)
    problem = load(text + gga("000002.00").replace("1423", "1428"))
    (track,) = problem.tracks
    assert list(map(problem.when, track.times)) == [
        "2025-03-01 23:59:59 UTC",
        "2025-03-02 00:00:00 UTC",
    ]
    assert track.values[0] == pytest.approx(PLACE_M, abs=1e-6)
    assert sorted(rows.lines for rows in problem.provenance[0].left_out) == [(4,), (5,)]
    with pytest.raises(bo.InputError, match="give the track an `origin`"):
        load(gga("120001.00"))
    assert load(gga("120001.00"), origin="2025-03-01T12:00:00").tracks[0].times == pytest.approx(
        [1]
    )


def test_a_rasp_motor_survives_saving(load, tmp_path):
    (tmp_path / "m.eng").write_text("; a note\nK1 54 400 P 1.0 2.0 X\n 0.1 1000\n 1.9 1000\n 2 0\n")
    bo.save_model(load(ALTOS, {"mass": 10, "motor": "m.eng"}), tmp_path / "saved")
    motor = bo.load(tmp_path / "saved").vehicles["rocket"].launch.motor
    assert motor.acceleration_m_s2(np.array([1.0, 3.0]), 10) == pytest.approx([1000 / 9.5, 0])


@pytest.mark.parametrize(
    ("table", "keys", "above"),
    [
        (
            "time (s),lat (deg),lon (deg),ellipsoidal height (m)\n0,35.25,-110.5,1400",
            {},
            "ellipsoid",
        ),
        ("t,Longitude,Altitude MSL (km),Latitude\n0,-110.5,1.4,35.25", {}, "sea level"),
        ("t,lat,lon,alt\n0,35.25 N,110.5 W,1.4", {"unit": "km", "height_above": "pad"}, "pad"),
        (
            "t,lat,lon,alt,q\n0,35.25,-110.5,1400,1",
            {"columns": ["t", "lat", "lon", "alt"]},
            "sea level",
        ),
    ],
)
def test_latitude_longitude_and_height(load, table, keys, above):
    (track,) = load(table, kind="position", **keys).tracks
    assert track.values[0] == pytest.approx(PLACE_M, abs=1e-6)
    assert (track.frame, track.height_above) == ("ITRF", above)


def test_a_height_with_no_datum_is_remarked_on(load):
    with pytest.warns(InputWarning, match="does not say what it is above"):
        load("t,lat,lon,alt\n0,35.25,-110.5,1400", kind="position")


@pytest.mark.parametrize(
    ("table", "kind", "value", "above"),
    [
        ("Time (s),Altitude (Ft-AGL)\n0,1000", "altitude", 304.8, "pad"),
        ("time,altitude (m),pressure (hPa)\n0,5,900", "pressure", 9e4, None),
        ("time,Pressure Altitude (m)\n0,1000", "pressure", 89874.6, None),
        ("time,baro altitude AGL (km)\n0,1", "pressure", 89874.6, "pad"),
        ("time,acceleration (g)\n0,2", "acceleration", 19.6133, None),
    ],
)
def test_the_usual_headings(load, table, kind, value, above):
    (track,) = load(table, kind=kind).tracks
    assert (track.values[0, 0], track.height_above) == (pytest.approx(value, rel=1e-5), above)


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        ("t,lat,lon\n0,1.2,0.5", {"kind": "ground_position"}, "degrees or in radians"),
        ("t,lat,lon\n0,-110.5,35.25", {"kind": "ground_position"}, "beyond a pole"),
        ("t,alt AGL (m)\n0,1", {"kind": "altitude", "height_above": "sea level"}, "above the pad"),
    ],
)
def test_doubtful_tables_are_refused(load, table, keys, words):
    with pytest.raises(bo.InputError, match=words):
        load(table, **keys)


@pytest.mark.parametrize(
    ("delimiter", "point", "quote", "case"),
    [(";", ",", "", str), ("\t", ".", "", str.upper), (",", ",", '"', str.title)],
)
def test_altos_saved_again_by_a_spreadsheet(load, delimiter, point, quote, case):
    lines = [
        delimiter.join(quote + cell.strip().replace(".", point) + quote for cell in line.split(","))
        for line in case(ALTOS).splitlines()
    ]
    for ours, theirs in zip(load("\n".join(lines)).tracks, load(ALTOS).tracks, strict=True):
        assert ours.times.tolist() == theirs.times.tolist()
        assert ours.values.tolist() == theirs.values.tolist()


def test_altos_with_each_line_as_one_cell(load):
    assert len(load("".join(f'"{line}"\n' for line in ALTOS.splitlines())).tracks) == 3


def test_altos_with_thousands_marked_is_refused(load):
    with pytest.raises(bo.InputError, match=r"both commas and points.*that AltOS exported"):
        load(ALTOS.replace(",", "\t").replace("1006.00", "1,006"))


@pytest.mark.parametrize("keys", [{}, {"columns": ["time", "altitude"]}])
def test_a_commented_header_of_mostly_unknown_names(load, keys):
    names = ";".join(f"pyro{letter}" for letter in "abcdefgh")
    rows = "".join(f"{'0;' * 8}{t};{100 + t}\n" for t in range(3))
    (track,) = load(f"# {names};time (s);altitude (m)\n{rows}", kind="altitude", **keys).tracks
    assert track.values[:, 0].tolist() == [100, 101, 102]
