"""The scales of the navigation systems and of relativity, and the names that scales go by."""

import pytest
from astropy.time import Time

import bayesorb as bo
from bayesorb.reference.time_scales import parse_date, scale_named


@pytest.mark.parametrize(
    ("scale", "reading"),
    [
        *((name, "2024-03-01T22:00:18") for name in ("GPST", "GST", "gal", "QZSS", "IRN")),
        *((name, "2024-03-01T22:00:00") for name in ("GLO", "UTCG", "GMT", "UT")),
        ("BDT", "2024-03-01T22:00:04"),
        ("GLONASST", "2024-03-02T01:00:00"),
        ("A1", "2024-03-01T22:00:37.0343817"),
        ("TDT", "2024-03-01T22:01:09.184"),
    ],
)
def test_each_clock_at_one_instant(scale, reading):
    assert parse_date(f"{reading} {scale}") - parse_date("2024-03-01T22:00:00") == 0
    assert bo.convert_time("2024-03-01T22:00:00", scale).startswith(reading[:23])


def test_glonass_has_its_leap_second_at_three_in_the_morning():
    before, after = (parse_date(f"2017-01-01T{time} GLONASST") for time in ("02:59:59", "03:00:00"))
    assert after - before == 2
    assert bo.convert_time("2016-12-31T23:59:60", "GLONASST").startswith("2017-01-01T02:59:60")


@pytest.mark.parametrize("scale", ["TCG", "TCB"])
def test_coordinate_times_match_astropy(scale):
    theirs = getattr(Time("2024-03-01T22:00:00", scale="tai", precision=9), scale.lower()).isot
    assert abs(parse_date(theirs, scale) - parse_date("2024-03-01T22:00:00 TAI")) < 2e-8


def test_a_word_that_names_no_scale():
    assert [scale_named(word) for word in (" et ", "range", "EST", "")] == ["TDB", None, None, None]


@pytest.mark.parametrize(
    "text",
    ["2015-06-30T23:59:60.5+00:00", "2015-07-01T05:29:60.5+05:30", "2015-06-30T19:59:60.5-0400"],
)
def test_a_leap_second_is_the_same_instant_in_every_zone(text):
    assert parse_date("2015-07-01T00:00:00Z") - parse_date(text) == 0.5


def test_a_zones_own_midnight_has_no_leap_second():
    with pytest.raises(bo.InputError, match="not a time of day"):
        parse_date("2015-06-30T23:59:60+02:00")
