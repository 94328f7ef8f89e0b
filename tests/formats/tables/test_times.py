"""The instant of these tests is 2023-03-14T15:09:26 UTC: MJD 60017, when TAI - UTC was 37 s."""

import pytest

from bayesorb.errors import InputError

INSTANT = "2023-03-14T15:09:26.000"
SAME_INSTANT = [
    ("Time (GPST)", "2023-03-14T15:09:44"),
    ("gpsTime", "2023-03-14 15:09:44"),
    ("epoch_tai", "2023-03-14T15:10:03"),
    ("Time [TDT]", "2023-03-14T15:10:35.184"),
    ("Terrestrial Time", "2023-03-14T15:10:35.184"),
    ("time (GST)", "2023-03-14T15:09:44"),
    ("BDT", "2023-03-14T15:09:30"),
    ("Time (UTCG)", "14 Mar 2023 15:09:26.000"),
    ("Sat.TAIGregorian", "14 Mar 2023 15:10:03.000"),
    ("Time (UTC+2)", "2023-03-14T17:09:26"),
    ("time_utc_minus_5", "2023-03-14T10:09:26"),
    ("Local time (GMT+09:30)", "2023-03-15T00:39:26"),
    ("time (America/New_York)", "2023-03-14T11:09:26"),
    ("local time", "2023-03-14T16:09:26+01:00"),
    ("time (UTC+1)", "2023-03-14T16:09:26+01:00"),
    ("Zeit", "14.03.2023 15:09:26"),
    ("Cebreros time", "2023/03/14 15:09:26"),
    ("time", "2023-03-14T15:09:26 UTC"),
    ("time", "2023-03-14 15:09:44 GPS"),
    ("time", "2023-03-14 17:09:26 UTC+2"),
    ("time", "2023-03-15 00:09:26 JST"),
    ("time", "2023-03-14 15:09:26+00"),
    ("time", "3/14/2023 3:09:26 PM"),
    ("time", "14/03/2023 15:09:26"),
    ("time", '"Tue, March 14, 2023, 3:09:26 pm"'),
    ("time", "2023-MAR-14 15:09:26"),
    ("time", "2023:073:15:09:26"),
    ("time", "20230314T150926Z"),
    ("time", "20230314150926"),
    ("time,time_scale", "2023-03-14T15:10:03,TAI"),
    ("time,tz", "2023-03-14T18:09:26,+03:00"),
    ("date,UT", "2023-03-14,15:09:26"),
    ("Time (TAI),Date", "15:10:03,14 Mar 2023"),
    ("date,time", "2023-03-14 00:00:00,3:09:26 PM"),
    ("date,time (hhmmss)", "20230314,150926"),
    ("date,seconds of day", "2023-03-14,54566"),
    ("date,UT (hours)", "2023-03-14,15.15722222222"),
    ("date,hour,min,sec", "2023-03-14,15,9,26"),
    ("MJD,SOD", "60017,54566"),
    ("MJD,time", "60017,15:09:26"),
    ("year,month,day,hour,minute,second", "2023,3,14,15,9,26"),
    ("YYYY,MM,DD,hh,mm,ss", "2023,03,14,15,09,26.0"),
    ("day,month,year,time", "14,Mar,2023,15:09:26"),
    ("year,doy,sod", "2023,73,54566"),
    ("Year,Day of year", "2023,73.63155092593"),
    ("GPS week,TOW (s)", "2253,227384"),
    ("week,sow_bdt", "897,227370"),
    ("MJD", "60017.63155092593"),
    ("MJD_TT", "60017.63235166667"),
    ("JDTAI", "2460018.13197916667"),
    ("Julian Date (UTC)", "2460018.13155092593"),
    ("Sat.UTCModJulian", "30018.13155092593"),
    ("Sat.A1ModJulian", "30018.13197956460"),
    ("unix_time", "1678806566"),
    ("time", "1678806566"),
    ("timestamp", "1678806566000"),
    ("posix (ns)", "1678806566000000000"),
    ("gps_seconds", "1362841784"),
    ("seconds since 1970-01-01", "1678806566"),
    ("hours since 2023-03-14 15:00:00", "0.15722222222"),
    ("TT seconds past J2000", "732078635.184"),
]


@pytest.mark.parametrize(("heading", "cell"), SAME_INSTANT)
def test_the_heading_and_the_cells_are_enough(read, heading, cell):
    found = read(f"{heading},range_m\n{cell},5\n")
    assert (found.utc, found.first, found.cautions) == ([INSTANT], [5], [])


@pytest.mark.parametrize(
    "text",
    [
        "# times are TAI\n2023-03-14T15:10:03 5",
        "Time system: GPS\ntime,range\n2023-03-14T15:09:44,5",
        "Time system,GPS\ntime,range\n2023-03-14T15:09:44,5",
        "Ranges (m), times (TAI)\ntime,range\n2023-03-14T15:10:03,5",
        "% time zone: UTC+2\n2023-03-14T17:09:26 5",
        "# GPS receiver, created 2023-04-01 09:00 CEST\n2023-03-14T15:09:26 5",
        "# Pass of GPS 28\n2023-03-14T15:09:26 5",
        "# times in MJD (TAI)\n60017.63197916667 5",
        "time,range\nTAI,m\n2023-03-14T15:10:03,5",
        "date time range\n- GPS m\n2023-03-14 15:09:44 5",
        "date time(GPS) range\n2023-03-14 15:09:44 5",
        "time range\n14 Mar 2023 3:10:03 PM TAI 5",
        "2023/03/14 15:09:26 5",
        "2023-03-14,15:09:26,5",
        "2023 03 14 15 09 26.0 5",
    ],
)
def test_titles_and_white_space(read, text):
    found = read(text)
    assert (found.utc, found.first, found.cautions) == ([INSTANT], [5], [])


@pytest.mark.parametrize(
    ("heading", "cell", "keys"),
    [
        ("local time", "2023-03-14T16:09:26", {"time_scale": "Europe/Paris"}),
        ("Time (CET)", "2023-03-14T16:09:26", {"time_scale": "UTC+1"}),
        ("Tokyo time", "2023-03-15T00:09:26", {"time_scale": "UTC+9"}),
        ("time_xyz", "2023-03-14T15:10:03", {"time_scale": "TAI"}),
        ("time", "2023-03-14T11:09:26 EST", {"time_scale": "UTC-4"}),
        ("time (TAI)", "2023-03-14T15:09:26 UTC", {"time_scale": "UTC"}),
        ("# times are local\ntime", "2023-03-14T16:09:26", {"time_scale": "+01:00"}),
        ("# epoch 2023-03-14 00:00:00 TAI\ntime", "2023-03-14T15:10:03", {"time_scale": "TAI"}),
        ("time", "14/03/23 15:09:26", {"time_format": "%d/%m/%y %H:%M:%S"}),
        ("date", "44999.63155092593", {"time_format": "spreadsheet"}),
        ("epoch", "60017.63155092593", {"time_format": "mjd"}),
        ("time", "2460018.13155092593", {"time_format": "jd"}),
        ("date,time", "2023-03-14,0.63155092593", {"time_format": "d"}),
        ("time (GPS)", "15:09:44", {"origin": "2023-03-14"}),
        ("seconds past J2000", "732078635.184", {"origin": "2000-01-01T12:00:00 TT"}),
        ("transmit time", "2023-03-14T15:09:26", {"tag": "transmit"}),
    ],
)
def test_what_is_in_doubt_is_refused_with_the_key_that_settles_it(read, heading, cell, keys):
    text = f"{heading},range_m\n{cell},5\n"
    with pytest.raises(InputError, match=next(iter(keys))):
        read(text)
    assert read(text, **keys).utc == [INSTANT]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Sat.UTCModJulian,range\n30018.13155092593,5", {"time_format": "mjd"}),
        ("JDTAI,range\n2460018.13197916667,5", {"time_format": "jd"}),
        ("t,range\n1678806566,5", {"origin": "1970-01-01"}),
        ("unix,range\n1678806566,5", {"origin": "1970-01-01"}),
        ("t,range\n1362841784,5", {"origin": "1980-01-06T00:00:00 GPS"}),
        ("gps_seconds_of_day,range\n54584,5", {"origin": "2023-03-14"}),
        ("3/14/2023 3:09:26 PM,5", {"time_format": "%m/%d/%Y %I:%M:%S %p"}),
        ("14.3.2023 17:09:26 +0200,5.0", {"time_format": "%d.%m.%Y %H:%M:%S %z"}),
        ("2253 227384 5", {"time_format": "gps", "columns": [[1, 2], 3]}),
        ("2023,3,14,15,9,26,5", {"columns": [[1, 2, 3, 4, 5, 6], 7]}),
        ("14 Mar 2023 15:09:26 5", {"columns": [[1, 2, 3, 4], 5]}),
        ("date,UT,range\n2023-03-14,15:09:26,5", {"columns": ["date", "range"]}),
        ("date,UT,range\n2023-03-14,15:09:26,5", {"columns": ["UT", "range"]}),
    ],
)
def test_keys_and_headings_together(read, text, keys):
    assert read(text, **keys).utc == [INSTANT]


def test_dynamical_time_agrees_with_astropy(read):
    from astropy.time import Time

    tdb = Time(INSTANT, scale="utc").tdb
    for heading, cell in (
        ("JDTDB", tdb.to_value("jd", "str")),
        ("ET", (tdb.mjd - 51544.5) * 86400),
    ):
        assert read(f"{heading},range\n{cell},5").utc == [INSTANT]
    assert "Eastern" in read(f"Time (ET),range\n{tdb.isot},5").cautions[0]


@pytest.mark.parametrize(
    ("heading", "cell", "seconds"),
    [
        ("time (minutes)", "1.5", 90),
        ("# time: minutes since launch\ntime", "1.5", 90),
        ("t/ms", "1500", 1.5),
        ("Time (EpSec)", "12.5", 12.5),
        ("Sat.ElapsedDays", "0.5", 43200),
        ("time", "2 h", 7200),
        ("elapsed", "26:00:01", 93601),
        ("time", "T-00:00:10", -10),
        ("t_s", "45413.001", 45413.001),
        ("t_s", "1678806566", 1678806566),
    ],
)
def test_times_from_the_origin(read, heading, cell, seconds):
    track = read(f"{heading},range\n{cell},5\n").track
    assert (track.origin, track.times[0]) == (None, seconds)


@pytest.mark.parametrize("keys", [{}, {"time_format": "%H:%M:%S"}])
def test_times_of_day_pass_midnight(read, keys):
    text = "time,range\n23:59:50,5\n00:00:10,6\n"
    dated = read(text, origin="2023-03-14", **keys)
    assert dated.utc == ["2023-03-14T23:59:50.000", "2023-03-15T00:00:10.000"]
    undated = read(text, **keys)
    assert list(undated.track.times) == [86390, 86410]
    assert "origin" in undated.cautions[0]


def test_the_heading_or_another_row_shows_whether_day_or_month_is_first(read):
    assert read("date (dd/mm/yyyy),range\n01/05/2024,5").utc[0].startswith("2024-05-01")
    assert read("date,range\n01/05/2024,5\n01/13/2024,6").utc[0].startswith("2024-01-05")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,range\n01/05/2024 01:00:00,5", "line 2: .* day or the month first"),
        ("time,range\n45413.0,5\n45413.041667,6", "look like day numbers"),
        ("time (days),range\n60017.0,5\n60018.0,6", "look like day numbers"),
        ("time (fortnights),range\n1,5", "'fortnights'.*time_format"),
        ("time,range\n23:59:50,5\n00:00:10,6\n23:59:40,7", "out of order"),
        ("time (Europe/Paris),range\n2023-10-29T02:30:00,5", "line 2: the clocks .* changed"),
        ("time,range\n2023-03-14T15:09:26 UTC,5\n2023-03-14T15:09:27 TAI,5", "both UTC and TAI"),
        ("time,range\n2023-03-14T15:09:26,5\n2023-03-14T15:09:27 TAI,5", "only some"),
        ("start time,end time,range\n1,2,5", "say which"),
        ("Decimal year,range\n2023.2,5", "only a part of a date"),
        ("date,t,range\n2023-03-14,9,5\n2023-03-15,1,6", "no unit for the time of day"),
        ("year,doy,hour,minute,Sekunde,range\n2023,73,15,9,26,5", "may be a part"),
        ("week,sow,range\n205,227384,5", "rolled over"),
        ("year,doy,hour,minute,range\n2023,73,24,0,5", "line 2: 'hour' is out of range"),
        ("seconds since 1980-01-06,range\n1362841784,5", "leap seconds"),
        ("time,range\n2023-03-14 15:09:26 PM,5", "no such hour"),
    ],
)
def test_times_that_cannot_be_known_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_large_seconds_of_no_known_count_draw_a_caution(read):
    found = read("time,range\n1362841784,5")
    assert found.track.times[0] == 1362841784
    assert '"unix" or "gps"' in found.cautions[0]


@pytest.mark.parametrize(("heading", "keys"), [("tow", {}), ("t", {"time_format": "gps"})])
def test_seconds_of_a_gps_week_run_on_into_the_next(read, heading, keys):
    text = f"{heading},range\n227384,5\n604790,6\n30,7"
    utc = read(text, origin="2023-03-14", **keys).utc  # a Tuesday; GPS is 18 s ahead
    assert [one[:19] for one in utc] == [
        "2023-03-14T15:09:26",
        "2023-03-18T23:59:32",
        "2023-03-19T00:00:12",
    ]
    with pytest.raises(InputError, match="give the track an `origin`"):
        read(text, **keys)
