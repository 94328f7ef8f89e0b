"""Tracking Data Messages laid out as the standard allows."""

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.errors import InputWarning
from bayesorb.formats.ccsds.tdm_writer import write_tdm
from bayesorb.formats.reading_log import Caution, Omission, Understanding, recording
from bayesorb.loading.track_file import read_tracks

C = 299792458.0
TWO_WAY = {"PARTICIPANT_2": "probe", "PATH": "1,2,1"}
COHERENT = TWO_WAY | {"TURNAROUND_NUMERATOR": 240, "TURNAROUND_DENOMINATOR": 221}
UPLINK = {"PARTICIPANT_2": "probe", "PATH": "1,2"}


def segment(meta, *rows):
    """Each row is a keyword, a time of day and a value."""
    meta = {"TIME_SYSTEM": "UTC", "PARTICIPANT_1": "dish"} | meta
    data = [f"{key} = 2020-05-01T{time} {value}" for key, time, value in map(str.split, rows)]
    lines = [f"{key} = {value}" for key, value in meta.items()]
    return "\n".join(["META_START", *lines, "META_STOP", "DATA_START", *data, "DATA_STOP\n"])


RANGES = segment(TWO_WAY, "RANGE 10:00 3000", "RANGE 10:30 3100")
RECEIVED = segment(COHERENT, "RECEIVE_FREQ_1 10:00 2.28e9", "RECEIVE_FREQ_1 10:05 2.28e9")


@pytest.fixture
def read(tmp_path):
    def read(*segments, skip=False, **keys):
        (tmp_path / "a.tdm").write_text("CCSDS_TDM_VERS = 2.0\n" + "".join(segments))
        with recording(skip_bad_rows=skip) as log:
            tracks = read_tracks([tmp_path / "a.tdm"], keys)
        read.omitted = {x.reason: x.count for x in log.entries if isinstance(x, Omission)}
        read.cautions = [x.text for x in log.entries if isinstance(x, Caution)]
        (read.taken,) = (x for x in log.entries if isinstance(x, Understanding))
        return tracks

    return read


@pytest.mark.parametrize(
    ("unit", "value", "keys", "metres", "words"),
    [
        ("km", 2997.92458, {}, C / 100, "half the round trip (assumed"),
        ("km", 2997.92458, {"round_trip": "whole"}, C / 200, "the whole round trip"),
        ("s", 0.01, {}, C / 200, "the whole round trip (assumed"),
        ("s", 0.01, {"round_trip": "half"}, C / 100, "half the round trip"),
    ],
)
def test_half_or_the_whole_of_a_round_trip(read, unit, value, keys, metres, words):
    rows = f"RANGE 10:00 {value}", "DOPPLER_INSTANTANEOUS 10:00 3"
    distance, rate = read(segment(TWO_WAY | {"RANGE_UNITS": unit}, *rows), **keys)
    assert distance.values[0, 0] == pytest.approx(metres)
    assert rate.values[0, 0] == (1500 if keys.get("round_trip") == "whole" else 3000)
    assert words in read.taken.columns["range"]
    assert ("assumed" in read.taken.columns["range_rate"]) == (not keys)
    assert not read.omitted
    assert not read.cautions


def test_one_way_has_no_round_trip(read):
    down = segment(TWO_WAY | {"PATH": "2,1"}, "RANGE 10:00 3000")
    assert read(down, round_trip="whole")[0].values[0, 0] == 3e6
    with pytest.raises(bo.InputError, match='"half" or "whole"'):
        read(down, round_trip=True)


@pytest.mark.parametrize("keys", [{}, {"frequency": 2.28e9}])
@pytest.mark.parametrize(
    "uplinks",
    [
        [("TRANSMIT_FREQ_1 09:59 2.1e9", "TRANSMIT_FREQ_RATE_1 09:59 10")],
        [("TRANSMIT_FREQ_1 09:59 2.1e9",), ("TRANSMIT_FREQ_RATE_1 10:02 10",)],
        [("TRANSMIT_FREQ_1 09:59 2.1e9",), ("TRANSMIT_FREQ_1 10:02 2.2e9",)],
    ],
)
def test_an_uplink_that_changes_in_another_segment_is_refused(read, uplinks, keys):
    with pytest.raises(bo.InputError, match=r"TRANSMIT_FREQ.*use a constant uplink"):
        read(*(segment(UPLINK, *rows) for rows in uplinks), RECEIVED, **keys)


def test_each_pass_has_the_uplink_then_in_force(read):
    swapped = {"PARTICIPANT_1": "probe", "PARTICIPANT_2": "dish", "PATH": "2,1"}
    first, second = read(
        RECEIVED,
        RECEIVED.replace("T10", "T15"),
        segment(swapped, "TRANSMIT_FREQ_2 09:59 2.1e9", "TRANSMIT_FREQ_RATE_2 09:59 0"),
        segment(UPLINK, "TRANSMIT_FREQ_1 14:00 2.2e9"),
        segment(UPLINK | {"PARTICIPANT_2": "another"}, "TRANSMIT_FREQ_1 15:01 7e9"),
        segment(UPLINK, "TRANSMIT_FREQ_1 20:00 2.3e9", "TRANSMIT_FREQ_RATE_1 20:00 5"),
    )
    assert [first.frequency, second.frequency] == [2.1e9 * 240 / 221, 2.2e9 * 240 / 221]


def test_a_beacon_in_its_own_segment_and_band(read):
    down = TWO_WAY | {"PATH": "2,1", "TRANSMIT_BAND": "S"}
    beacons = [
        segment(down | {"TRANSMIT_BAND": band}, f"TRANSMIT_FREQ_2 09:00 {hz}")
        for band, hz in (("X", 8.4e9), ("S", 2.2e9))
    ]
    assert read(*beacons, segment(down, "RECEIVE_FREQ 10:00 2.2001e9"))[0].frequency == 2.2e9


def test_a_missing_turnaround_ratio_may_come_from_the_model(read):
    both = (
        segment(UPLINK, "TRANSMIT_FREQ_1 09:59 2.1e9"),
        segment(TWO_WAY, "RECEIVE_FREQ 10:00 2e9"),
    )
    with pytest.raises(bo.InputError, match=r"TURNAROUND_NUMERATOR is missing.*`frequency`"):
        read(*both)
    assert read(*both, frequency=2.28e9)[0].frequency == 2.28e9


def test_weather_in_a_segment_of_its_own(read):
    rows = "PRESSURE 11:00 804", "PRESSURE 10:00 800", "TEMPERATURE 10:00 280", "RHUMIDITY 10:00 20"
    elsewhere = segment({"PARTICIPANT_1": "complex"}, "PRESSURE 10:00 900")
    (track,) = read(segment({}, *rows), elsewhere, RANGES)
    assert {name: own.tolist() for name, own in track.extras.items()} == {
        "pressure": [80_000, 80_200],
        "temperature": [280, 280],
        "humidity": [0.2, 0.2],
    }
    assert read.omitted == {"this is the weather of complex, which tracks nothing here": 1}
    assert not read.cautions
    read(segment({}, "PRESSURE 23:00 800"), RANGES)
    assert read.cautions == ["some rows of dish lie over 12 h from any PRESSURE record"]


@pytest.mark.parametrize(
    ("meta", "rows", "cause"),
    [
        ({}, ["TROPO_DRY 10:00 2.1"], "TROPO_DRY"),
        ({"PARTICIPANT_2": "UTC-NIST"}, ["CLOCK_BIAS 10:00 1e-6"], "CLOCK_BIAS"),
        ({"MODE": "SINGLE_DIFF", "PATH_1": "2,1"}, ["RANGE 10:00 5"], "MODE = SINGLE_DIFF"),
        (TWO_WAY | {"RANGE_UNITS": "RU"}, ["RANGE 10:00 5"], "RANGE_UNITS = RU"),
        ({"PATH": "1,2,3,2,1"}, ["RANGE 10:00 5"], "PATH = 1,2,3,2,1"),
        (
            TWO_WAY | {"ANGLE_TYPE": "XEYN"},
            ["ANGLE_1 10:00 5", "ANGLE_2 10:00 6"],
            "ANGLE_TYPE = XEYN",
        ),
    ],
)
def test_what_is_not_modelled_is_left_out_or_if_alone_refused(read, meta, rows, cause):
    (track,) = read(segment(meta, *rows), RANGES)
    assert track.values.ravel().tolist() == [3e6, 3.1e6]
    assert read.omitted == {f"{cause} is not supported": len(rows)}
    with pytest.raises(bo.InputError, match=f"{cause} is not supported"):
        read(segment(meta, *rows))


def test_an_uplink_in_another_file_is_reported(tmp_path):
    paths = [tmp_path / "up.tdm", tmp_path / "down.tdm"]
    for path, text in zip(
        paths, [segment(UPLINK, "TRANSMIT_FREQ_RATE_1 09:59 10"), RECEIVED], strict=True
    ):
        path.write_text("CCSDS_TDM_VERS = 2.0\n" + text)
    with pytest.warns(UserWarning, match="only to what its own file receives"):
        read_tracks(paths, {"frequency": 2.28e9})


def test_a_modulus_is_harmless_only_beyond_every_orbit_of_the_earth(read):
    wide = TWO_WAY | {"RANGE_MODULUS": "1.0E7"}
    assert read(segment(wide, "RANGE 10:00 3198"))[0].values[0, 0] == 3198e3
    for meta, km in ((wide, 8e6), (TWO_WAY | {"RANGE_MODULUS": 5000}, 3198)):
        with pytest.raises(bo.InputError, match="resolve the ambiguity"):
            read(segment(meta, f"RANGE 10:00 {km}"))


@pytest.mark.parametrize(
    ("name", "frame"), [("TOD_EARTH", "TOD"), ("ICRF2", "GCRF"), ("ITRF1993", "ITRF")]
)
def test_the_registrys_frames(read, name, frame):
    meta = TWO_WAY | {"ANGLE_TYPE": "RADEC", "REFERENCE_FRAME": name}
    (track,) = read(segment(meta, "ANGLE_2 10:00 -30", "ANGLE_1 10:00 90", "MAG 10:00 12"))
    assert (track.frame, read.taken.frame) == (frame, frame)
    assert np.degrees(track.values[0]) == pytest.approx([90, -30])


def test_a_count_of_a_minute_is_dated_at_its_middle(read):
    counted = TWO_WAY | {"INTEGRATION_INTERVAL": 60, "INTEGRATION_REF": "END"}
    (track,) = read(segment(counted, "DOPPLER_INTEGRATED 00:10 3"))
    assert (track.times[0], track.interval) == (570, 60)


def test_doubtful_data_are_used_with_a_caution(read):
    read(segment(TWO_WAY | {"DATA_QUALITY": "DEGRADED"}, "DOPPLER_INTEGRATED 00:10 3"))
    assert ["instantaneous" in read.cautions[0], "DEGRADED" in read.cautions[1]] == [True, True]


@pytest.mark.parametrize(
    "row",
    [
        "RANGE = 2020-05-01T10:10 NaN",
        "RANGE = 2020-05-01T10:10",
        "RANGE = 2020-05-01T10:10 3000000 [m]",
        "RANGE = 2020-05-01T23:59:60 3000",
        "RANGE = 0020-05-01T10:10 3000",
        "RNAGE = 2020-05-01T10:10 3000",
        "ANGLE_2 = 2020-05-01T10:10 30",
    ],
)
def test_a_bad_row_is_refused_or_skipped(read, row):
    text = RANGES.replace(
        "META_STOP\nDATA_START", f"ANGLE_TYPE = AZEL\nMETA_STOP\nDATA_START\n{row}"
    )
    with pytest.raises(bo.InputError, match=r"a.tdm, line 10: .*--skip-bad-rows"):
        read(text)
    (track,) = read(text, skip=True)
    assert track.values.ravel().tolist() == [3e6, 3.1e6]
    assert list(read.omitted.values()) == [1]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("TIME_SYSTEM", "System Time", "SYSTEM TIME is read as TIME_SYSTEM"),
        ("PARTICIPANT_2", "PARTICIPANT-2", "is read as PARTICIPANT_2"),
        ("DATA_STOP", "DATA STOP", "is read as DATA_STOP"),
        (":07.250", ":07:250000", "read as a decimal point"),
    ],
)
def test_a_stations_dialect_is_read_with_one_warning(read, old, new, words):
    text = segment(TWO_WAY, "RANGE 10:00:07.250 3000", "RANGE 10:01:07.250 3100")
    (track,) = read(text.replace(old, new))
    assert (track.times.tolist(), track.vehicle) == ([36007.25, 36067.25], "probe")
    assert [words in text for text in read.cautions] == [True]


def test_a_slip_in_a_needed_keyword_is_told_its_spelling(read):
    text = RANGES.replace("TIME_SYSTEM", "TIME_SYS")
    with pytest.raises(bo.InputError, match="write TIME_SYSTEM if that is meant"):
        read(text)
    assert len(read(text.replace("TIME_SYS", "TIME_SYSTEM"))[0].times) == 2


def test_rows_of_no_signal_are_left_out(read):
    rows = [f"RECEIVE_FREQ_1 10:0{i} {hz}" for i, hz in enumerate((-900, "-0.0", -880, 0))]
    meta = TWO_WAY | {"PATH": "2,1", "FREQ_OFFSET": 437e6}
    rows += ["TRANSMIT_FREQ_2 10:00 437e6", "RANGE 10:00 0", "RANGE 10:01 900"]
    heard, ranged = read(segment(meta, *rows))
    assert (heard.values[:, 0] - 437e6).tolist() == [-900, -880]
    assert ranged.values.tolist() == [[9e5]]
    assert list(read.omitted) == ["a value of 0 is taken to mean no signal"]


def test_a_round_trip_that_is_dated_at_the_vehicle_is_written_as_received(tmp_path):
    link = {"vehicle": "probe", "observer": "dish", "tag": "vehicle", "times": [10.0, 70.0]}
    problem = bo.load(
        {
            "origin": "2020-05-01T00:00:00",
            "vehicles": {"probe": {}},
            "observers": {"dish": {"station": {"latitude": 0.1, "longitude": 0.2, "height": 0}}},
            "tracks": [
                link | {"kind": "range", "values": [C / 10, C / 8]},
                link | {"kind": "range_rate", "values": [1.0, 2.0]},
            ],
        }
    )
    with pytest.warns(InputWarning, match="range_rate is not in this file"):
        write_tdm(tmp_path / "a.tdm", problem)
    track = bo.read_track(tmp_path / "a.tdm")
    assert (track.tag, track.way) == (None, 2)
    assert track.times == pytest.approx([10.1, 70.125], abs=1e-9)
