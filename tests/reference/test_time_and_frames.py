"""Against astropy, and against the test cases of the IERS Conventions' software."""

import astropy.units as u
import numpy as np
import pytest
from astropy import coordinates
from astropy.time import Time
from astropy.utils import iers
from hypothesis import given
from hypothesis import strategies as st

import bayesorb as bo
from bayesorb.reference import kepler, troposphere
from bayesorb.reference.frames import FRAMES, from_gcrf
from bayesorb.reference.time_scales import SCALES, day_and_second, elapsed, format_dates, parse_date
from bayesorb.sensors.atmosphere import slant_delay_m

iers.conf.auto_download = False
STATE = np.array([4.1e6, -3.3e6, 4.6e6, 3e3, 6.5e3, 1e3])
GM = 3.986004418e14


def test_a_rotation_among_many_close_times_is_that_of_its_time_alone():
    """Close times share an interpolated nutation, and a lone one has ERFA's whole series."""
    origin, t_s = parse_date("2016-02-13T16:00:00"), np.linspace(-1e5, 1e5, 500)
    together = from_gcrf("ITRF", origin, t_s)
    for row in range(0, 500, 71):
        assert together[row] == pytest.approx(from_gcrf("ITRF", origin, t_s[[row]])[0], abs=1e-14)


@pytest.mark.parametrize("date", ["1999-01-01T03:00:00", "2016-02-13T16:00:00", "2024-06-29T13:49"])
def test_frames_and_scales_agree_with_astropy(date, monkeypatch):
    """Astropy has no changes within a day; ours are held to Orekit's instead."""
    monkeypatch.setattr(
        "bayesorb.reference.tides.rotation.within_a_day", lambda _, t_s: np.zeros((3, len(t_s)))
    )
    time = Time(date)
    motion = coordinates.CartesianDifferential(STATE[3:] * u.m / u.s)
    start = coordinates.CartesianRepresentation(STATE[:3] * u.m, differentials=motion)
    for name, frame in (("ITRF", coordinates.ITRS), ("TEME", coordinates.TEME)):
        theirs = coordinates.GCRS(start, obstime=time).transform_to(frame(obstime=time))
        ours = bo.convert_frame(STATE, date, "GCRF", name)
        assert np.linalg.norm(ours[:3] - theirs.cartesian.xyz.to_value(u.m)) < 0.01
        assert np.linalg.norm(ours[3:] - theirs.velocity.d_xyz.to_value(u.m / u.s)) < 1e-3
    for scale in ("tai", "tt", "tdb", "ut1"):
        ours = Time(bo.convert_time(date, scale), scale="tai")
        theirs = getattr(time, scale)
        assert abs((ours - Time(theirs.jd1, theirs.jd2, format="jd", scale="tai")).sec) < 2e-6


def test_the_frame_bias_is_the_published_one():
    turn = bo.convert_frame(np.eye(6)[:3], "2020-01-01", "GCRF", "EME2000")[:, :3].T
    angles_mas = np.degrees([turn[0, 1], turn[2, 0], turn[2, 1]]) * 3.6e6
    np.testing.assert_allclose(angles_mas, [-14.6, -16.617, -6.819], atol=2e-3)


def test_a_leap_second_is_a_second():
    texts = ["2015-06-30T23:59:59.250", "2015-06-30T23:59:60.250", "2015-07-01T00:00:00.250"]
    origin, t_s = elapsed(map(day_and_second, texts), "UTC")
    assert np.diff(t_s).tolist() == [1, 1]
    assert format_dates(origin, t_s) == texts
    assert format_dates(origin, t_s, "TAI")[1] == "2015-07-01T00:00:35.250"
    assert bo.convert_time("2020-09-17T00:00:00", "GPS").endswith("00:00:18.000000")
    with pytest.raises(bo.InputError, match="no leap second"):
        parse_date("2015-05-31T23:59:60")


def test_a_date_outside_the_tables_says_what_was_assumed(recwarn):
    bo.convert_frame(STATE, "2020-05-01", "GCRF", "ITRF")
    assert not recwarn
    with pytest.warns(UserWarning, match="UT1 is taken as UTC"):
        bo.convert_frame(STATE, "2045-05-01", "GCRF", "ITRF")


@given(st.floats(0, 1.5e9), st.sampled_from(SCALES))
def test_dates_make_the_round_trip(seconds, scale):
    origin = parse_date("1975-01-01")
    text = format_dates(origin, seconds, scale, digits=6)[0]
    assert parse_date(text, scale) - origin == pytest.approx(seconds, abs=2e-6)


@given(st.sampled_from(FRAMES), st.sampled_from(FRAMES))
def test_frames_make_the_round_trip(source, target):
    there = bo.convert_frame(STATE, "2019-12-07T15:00", source, target)
    assert bo.convert_frame(there, "2019-12-07T15:00", target, source) == pytest.approx(
        STATE, abs=1e-4
    )


@given(st.lists(st.floats(-1, 1), min_size=6, max_size=6))
def test_elements_make_the_round_trip(offsets):
    state = STATE + np.multiply(offsets, [1e6] * 3 + [3.7e3] * 3)
    elements = bo.to_elements(state)
    sets = [("sma", "ecc", "inc", "raan", "argp", "mean_anomaly")]
    sets += [("sma", "h", "k", "p", "q", "mean_longitude")] * int(elements["ecc"] < 1)
    for keys in sets:
        assert bo.from_elements({k: elements[k] for k in keys}) == pytest.approx(state, abs=0.1)


def test_undefined_angles_convert_back():
    state = np.array([0, 8e6, 0, -7058.68650848, 0, 0])
    elements = bo.to_elements(state)
    assert elements["mean_longitude"] == pytest.approx(90)
    assert bo.from_elements(elements) == pytest.approx(state, abs=1e-3)
    assert kepler.propagate(state, 1780.270394, GM)[:3] == pytest.approx([-8e6, 0, 0], abs=1)


@pytest.mark.parametrize(
    ("speed", "end_km"),
    [(12e3, (-8025.732, 28877.538))]
    + [(10671.73090526 * (1 + k * 1e-9), (-9516.351, 21504.833)) for k in (-1, 0, 1)],
)
def test_open_orbits(speed, end_km):
    end = kepler.propagate([7e6, 0, 0, 0, speed, 0], 3600, GM)
    assert end[:2] / 1e3 == pytest.approx(end_km, abs=1e-3)


def test_the_optical_troposphere_of_the_iers():
    latitude = np.radians(30.67166667)
    zenith = troposphere.mendes_pavlis(latitude, 2010.344, 79841.88, 300.15, 1432.2, 532e-9)
    assert zenith[:, 0].sum() == pytest.approx(1.935225925, abs=1e-5)
    zenith = troposphere.mendes_pavlis(latitude, 2075, 79841.88, 300.15, 1432.2, 532e-9)
    mapping = slant_delay_m(zenith, np.sin(np.radians(15))) / zenith[:, 0].sum()
    assert mapping == pytest.approx(3.800243667, abs=1e-8)
