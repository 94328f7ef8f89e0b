import erfa
import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesorb as bo
from bayesorb.errors import InputError
from bayesorb.formats.reading_log import recording

from .orbit import TIMES_S, cautions, omitted, paths, saved, since_noon_s, states_km, track

STATES_M = 1e3 * states_km()
KM_J2000 = "DistanceUnit Kilometers\nCoordinateSystem J2000"


def ephemeris(keywords=KM_J2000, data="EphemerisTimePosVel", rows=None, times=TIMES_S):
    rows = states_km() if rows is None else rows
    lines = [" ".join(map(str, [t, *row])) for t, row in zip(times, rows, strict=True)]
    head = "stk.v.12.0\n# made up\nBEGIN Ephemeris\n\tScenarioEpoch\t1 May 2024 12:00:00.000000"
    return "\n".join([head, keywords, data, "", *lines, "END Ephemeris", ""])


def path(folder, text):
    return paths(folder, text)["export"]


def geodetic_rows():
    def place(t_s):
        longitude, latitude, height_m = erfa.gc2gd(1, 1e3 * states_km(t_s)[:, :3])
        return np.column_stack([np.degrees(latitude), np.degrees(longitude), height_m / 1e3])

    return np.hstack([place(TIMES_S), (place(TIMES_S + 0.05) - place(TIMES_S - 0.05)) / 0.1])


@pytest.mark.parametrize(
    ("keywords", "data", "rows", "frame"),
    [
        (KM_J2000, "EphemerisTimePosVel", states_km(), "EME2000"),
        ("", "EphemerisTimePos", STATES_M[:, :3], "ITRF"),
        (
            "CoordinateSystem TEMEOfDate",
            "EphemerisTimePosVelAcc",
            np.tile(STATES_M, 2)[:, :9],
            "TEME",
        ),
        ("DistanceUnit Feet", "EphemerisEciTimePosVel", STATES_M / 0.3048, "EME2000"),
        (KM_J2000, "EphemerisLLATimePosVel", geodetic_rows(), "ITRF"),
        (KM_J2000, "EphemerisLLATimePos", geodetic_rows()[:, :3], "ITRF"),
        (
            "",
            "EphemerisLLRTimePos",
            np.transpose(erfa.p2s(STATES_M[:, :3]))[:, [1, 0, 2]] * [180 / np.pi, 180 / np.pi, 1],
            "ITRF",
        ),
    ],
    ids=range(7),
)
def test_each_form_of_data_gives_the_states(tmp_path, keywords, data, rows, frame):
    found = path(tmp_path, ephemeris(keywords, data, rows))
    assert (found.frame, found.centre, found.degree) == (frame, "earth", 5)
    assert_allclose(since_noon_s(found), TIMES_S)
    assert_allclose(found.states, STATES_M[:, : min(rows.shape[1], 6)], atol=1e-3)


@pytest.mark.parametrize(
    ("keyword", "times", "late_s"),
    [
        ("TimeFormat EpMin", range(10), 0),
        ("TimeScale TDB", TIMES_S, 0),
        ("TimeFormat UTCG", [f"1 May 2024 12:0{m}:00.000" for m in range(10)], 0),
        ("TimeFormat GPSG", [f"1 May 2024 12:0{m}:00.000" for m in range(10)], -18),
        ("TimeFormat JDate", [f"{2460432 + m / 1440:.16e}" for m in range(10)], 0),
    ],
)
def test_each_form_of_time(tmp_path, keyword, times, late_s):
    fixes = track(tmp_path, ephemeris(f"{KM_J2000}\n{keyword}", times=times))
    assert_allclose(since_noon_s(fixes), TIMES_S + late_s, atol=1e-4)


def test_a_frame_of_an_epoch_is_fixed_at_that_epoch(tmp_path):
    keywords = "CoordinateSystem MeanOfEpoch\nCoordinateSystemEpoch 1 Jan 2010  0: 0: 0.000"
    rows = STATES_M[:, :3] @ erfa.pmat06(*erfa.cal2jd(2010, 1, 1)).T
    found = path(tmp_path, ephemeris(keywords, "EphemerisTimePos", rows))
    assert found.frame == "GCRF"
    assert_allclose(found.states, STATES_M[:, :3], atol=0.01)


@pytest.mark.parametrize("repeated", [[2], []], ids=["two states", "one state"])
def test_nothing_is_interpolated_across_a_segments_boundary(tmp_path, repeated):
    order = sorted([0, 1, 2, 3, 4, *repeated])
    rows = np.outer([7000, 7060, 7120, 7240, 7360], [1e3, 0, 0])[order]
    keywords = "BEGIN SegmentBoundaryTimes\n0\n120\n240\nEND SegmentBoundaryTimes"
    found = path(tmp_path, ephemeris(keywords, "EphemerisTimePos", rows, TIMES_S[order]))
    assert_allclose(found.motion(found.origin, np.array([110.0, 130]))[0, :, 0], [7110e3, 7140e3])


def test_covariances_are_no_states_and_hermites_degree_is_doubled(tmp_path):
    keywords = f"{KM_J2000}\nInterpolationMethod Hermite\nInterpolationSamplesM1 2"
    more = "CovarianceFormat LowerTriangular\nCovarianceTimePos\n0 1 0 1 0 0 1\nEND"
    found = path(tmp_path, ephemeris(keywords).replace("END", more))
    assert (len(found.times), found.method, found.degree) == (10, "hermite", 5)


def test_the_moons_fixed_frame(tmp_path):
    found = path(tmp_path, ephemeris("CentralBody Moon"))
    assert (found.frame, found.centre) == ("MOON", "moon")


def test_a_file_that_is_cut_short_is_told(tmp_path):
    with recording() as log:
        path(tmp_path, ephemeris(f"{KM_J2000}\nNumberOfEphemerisPoints 12"))
        path(tmp_path, ephemeris().replace("END Ephemeris", ""))
    assert "10 states, but NumberOfEphemerisPoints is 12" in cautions(log)
    assert "no END Ephemeris" in cautions(log)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ephemeris(""), "deep inside the Earth; check the file's unit"),
        (ephemeris("CentralBody Mars"), "about 'Mars'"),
        (ephemeris("CentralBody Moon\nCoordinateSystem Inertial"), "not supported about the Moon"),
        (ephemeris("CoordinateSystem TrueOfEpoch"), "add CoordinateSystemEpoch"),
        (ephemeris("DistanceUnit Leagues"), "'Leagues' is not known"),
        (ephemeris("TimeFormat LCLG"), "'LCLG' is not supported"),
        (ephemeris("TimeScale UT1"), "neither TAI nor TDB"),
        (ephemeris(data="EphemerisMSLLLATimePos"), "'EphemerisMSLLLATimePos' is not supported"),
        (ephemeris(data="EphemerisTimePos"), "line 9: give a time and 3 numbers"),
        (ephemeris(data="EphemerisLLATimePosVel"), "beyond 90 degrees"),
        (ephemeris() * 2, "a second ephemeris"),
        (ephemeris(rows=[], times=[]), "no row of data"),
        (ephemeris(rows=states_km()[:1], times=[0]), "two times or more"),
        (ephemeris(times=[0, *TIMES_S[:-1]]), "lines 9 and 10 give two places for one time"),
    ],
    ids=range(14),
)
def test_an_ephemeris_that_cannot_be_read_rightly_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        track(tmp_path, text)


CARTESIAN = "x (km)|y (km)|z (km)|vx (km/sec)|vy (km/sec)|vz (km/sec)"
GEODETIC = "Lat (deg)|Lon (deg)|Alt (km)|Lat Rate (deg/sec)|Lon Rate (deg/sec)|Alt Rate (km/sec)"


def report(title="J2000 Position & Velocity", gap="    ", headings=CARTESIAN, rows=None):
    lines = [
        f"{'':60}6 Aug 2024 03:30:16",
        f"Satellite-Probe:  {title}",
        "",
        gap.join(["Time (UTCG)", *headings.split("|")]),
        *(["-----------    ------    ------"] if gap.isspace() else []),
    ]
    for minute, row in enumerate(states_km() if rows is None else rows):
        lines.append(gap.join([f"1 May 2024 12:0{minute}:00.000", *map(str, row)]))
    return "\n".join([*lines, "", ""])


@pytest.mark.parametrize("gap", ["    ", ","])
@pytest.mark.parametrize(
    ("keys", "frame"),
    [
        ({}, "EME2000"),
        ({"title": "Fixed Position & Velocity"}, "ITRF"),
        ({"title": "LLA Position", "headings": GEODETIC, "rows": geodetic_rows()}, "ITRF"),
    ],
)
def test_a_reports_title_gives_its_frame(tmp_path, keys, frame, gap):
    text = report(gap=gap, **keys)
    with recording() as log:
        fixes, speeds = track(tmp_path, text), track(tmp_path, text, kind="velocity")
    assert (fixes.frame, cautions(log), omitted(log)) == (frame, "", [])
    assert_allclose(since_noon_s(fixes), TIMES_S)
    assert_allclose(np.hstack([fixes.readings, speeds.readings]), STATES_M, atol=1e-3)


def test_a_report_of_several_vehicles_with_statistics(tmp_path):
    other = report("ICRF Position & Velocity").replace("Probe", "Other")
    found = paths(tmp_path, f"{report()}{other}Global Statistics\n---\nMin x  1 May 2024  3.0\n")
    assert {name: one.frame for name, one in found.items()} == {"Probe": "EME2000", "Other": "GCRF"}
    assert_allclose(found["Other"].states, STATES_M)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (report("Sun Vector Position"), "the frame 'Sun Vector' in the title"),
        (report().replace("y (km)", "y (deg)"), "the unit 'deg' of y"),
        (report().replace("    y (km)", "    q (km)"), "lacks one of x, y, z"),
        (report().replace("12:01:00.000", "12:01:00.000 1"), "line 7: there are not 7 cells"),
    ],
    ids=range(4),
)
def test_a_report_that_cannot_be_read_rightly_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        track(tmp_path, text)


def test_a_csv_without_a_title_is_a_table_whose_frame_is_asked_for(tmp_path):
    text = report(gap=",").split("\n", 3)[3]
    with recording() as log:
        track(tmp_path, text, kind="position", frame="ITRF")
        assert not cautions(log)
        assert_allclose(track(tmp_path, text, kind="position").readings, STATES_M[:, :3])
    assert "names no frame" in cautions(log)


def test_an_ephemeris_serves_as_an_observers_path_and_as_a_first_orbit(tmp_path):
    file = {"file": str(saved(tmp_path, ephemeris(), "probe.e"))}
    model = {
        "vehicles": {"v": {"near": file | {"sd": [100.0] * 3 + [0.1] * 3}}},
        "observers": {"relay": {"ephemeris": file}},
        "tracks": [file | {"vehicle": "v"}],
        "frame": "EME2000",
    }
    problem = bo.load(model)
    assert_allclose(problem.observers["relay"].ephemeris.states, STATES_M)
    assert_allclose(problem.vehicles["v"].near[0].state, STATES_M[0], atol=1e-3)


def test_a_reports_columns_may_be_in_any_order_and_case(tmp_path):
    title, blank, *rows = report("Fixed Position", ",").splitlines()[1:]
    rows = [",".join(row.upper().split(",")[::-1]) for row in rows]
    fixes = track(tmp_path, "\n".join([title, blank, *rows]))
    assert fixes.frame == "ITRF"
    assert_allclose(fixes.readings, STATES_M[:, :3])


def test_values_in_quotation_marks(tmp_path):
    text = ephemeris('DistanceUnit "Kilometers"\nCoordinateSystem "J2000"')
    fixes = track(tmp_path, text.replace("1 May", '"1 May').replace(":00.000000", ':00.000000"'))
    assert since_noon_s(fixes).tolist() == TIMES_S.tolist()
    assert fixes.readings == pytest.approx(STATES_M[:, :3])


def test_an_ephemeris_that_is_given_as_a_model_is_told_where_it_goes(tmp_path):
    with pytest.raises(InputError, match=r"an STK ephemeris.*`file` of a model's track"):
        bo.load(saved(tmp_path, ephemeris()))
