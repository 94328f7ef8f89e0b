"""pandas objects mean what they say, wherever a file or an array is taken."""

import datetime
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bayesorb as bo
from bayesorb import initial
from bayesorb.errors import InputWarning
from bayesorb.inference.settings import Settings

pytestmark = pytest.mark.filterwarnings("error::bayesorb.errors.InputWarning")

T_S = [0.0, 0.5, 60.0]
XYZ = np.array([[7e6, 1e3, 2e3], [7e6, 4e3, 3e3], [6.9e6, 4.5e5, 4e3]])
STATES = np.c_[XYZ, [[-10.0, 7500, 20]] * 3]
KM = pd.DataFrame(XYZ[:, [2, 0, 1]] / 1e3, columns=["z (km)", "x_km", "Y [km]"])
KM_STATES = KM.assign(vz_km_s=0.02, vy_km_s=7.5, vx_km_s=-0.01)
ELAPSED = pd.to_timedelta([0, 500, 60_000], unit="ms")
NOON = "2024-05-01T12:00:00 UTC"
UTC = pd.Timestamp("2024-05-01 12:00") + ELAPSED
PARIS = pd.Timestamp("2024-05-01 14:00", tz="Europe/Paris") + ELAPSED


def track(kind="position", **keys):
    return bo.Track(vehicle="v", kind=kind, observer=None if kind == "position" else "o", **keys)


def read(frame, **keys):
    return bo.read_track(frame, vehicle="v", kind="position", **keys)


def from_noon(one):
    return one.times + (one.origin - track(times=[NOON]).origin)


@pytest.mark.parametrize(
    "times",
    [
        *(ELAPSED.as_unit(unit) for unit in ("ms", "us", "ns")),
        pd.Series(ELAPSED, name="t_ms"),
        ELAPSED.to_numpy("timedelta64[ms]"),
        list(ELAPSED),
        list(ELAPSED.to_pytimedelta()),
        [0, np.timedelta64(500, "ms"), np.timedelta64(1, "m")],
        pd.Series([0, 500, 60_000], name="t (ms)"),
        pd.Series(T_S, name="unix"),  # less its first value
        pd.Series(T_S, name="t_gps"),
        pd.Series(T_S, name="anything"),
        {"start": 0, "stop": pd.Timedelta("500ms"), "step": np.timedelta64(500_000_000, "ns")},
    ],
)
def test_durations_are_seconds(times):
    found = track(times=times)
    assert found.origin is None
    assert found.times.tolist() == T_S[: 2 if isinstance(times, dict) else 3]


@pytest.mark.parametrize(
    "times",
    [
        *(index.as_unit(unit) for index in (UTC, PARIS) for unit in ("ms", "ns")),
        pd.Series(PARIS),
        list(PARIS),
        PARIS.to_pydatetime(),
        UTC.to_numpy(),
        [np.datetime64("2024-05-01T12"), *UTC.to_numpy()[1:]],
        (UTC + pd.Timedelta(seconds=37)).rename("time (TAI)"),
        pd.Series(1714564800 + np.array(T_S), name="unix"),
    ],
)
def test_dates_are_instants(times):
    found = track(times=times)
    assert (str(found.origin), found.times.tolist()) == (NOON, T_S)


def test_elapsed_time_counts_a_leap_second_and_no_change_of_clocks():
    leap = pd.to_datetime(["2016-12-31 23:59:59", "2017-01-01 00:00:00"])
    spring = pd.to_datetime(["2024-03-31 01:30", "2024-03-31 03:30"]).tz_localize("Europe/Paris")
    assert [track(times=index).times[1] for index in (leap, spring)] == [2, 3600]


def test_a_duration_is_taken_wherever_seconds_are():
    minute, nanoseconds = datetime.timedelta(minutes=1), np.timedelta64(60 * 10**9, "ns")
    for duration in (minute, pd.Timedelta(minute), nanoseconds):
        assert bo.Vehicle(epoch=duration).epoch == 60
        assert bo.Normal(0, duration).arguments == (0, 60)
        assert track(times=T_S, cadence=duration).times.tolist() == [0, 60]
        assert Settings(time_limit=duration).time_limit == 60
    motor = {"times": ELAPSED, "thrust": [0, 9, 0], "propellant": 1}
    launch = bo.Vehicle(launch={"mass": 5, "motor": motor}).launch
    assert launch.motor.times.tolist() == T_S


def test_values_are_taken_by_heading_with_their_units():
    assert_array_equal(track(times=T_S, values=KM).values, XYZ)
    bare = pd.DataFrame(XYZ[:, [2, 0, 1]], columns=["z", "x", "y"])
    assert_array_equal(track(times=T_S, values=bare.assign(t=[7, 8, 9], snr=3)).values, XYZ)
    angles = pd.DataFrame({"elevation (deg)": [30, 45, 60], "azimuth (deg)": [90, 180, 270]})
    expected = np.pi / np.array([[2, 6], [1, 4], [2 / 3, 3]])
    assert_allclose(track("az_el", times=T_S, values=angles).values, expected)
    ranges = pd.Series([1.0, 2, 3], name="range_km")
    assert track("range", times=T_S, values=ranges).values.tolist() == [[1e3], [2e3], [3e3]]
    levels = KM.set_axis(pd.MultiIndex.from_product([["z", "x", "y"], ["km"]]), axis=1)
    assert_array_equal(track(times=T_S, values=levels).values, XYZ)


def test_headings_give_the_frame_and_may_be_geodetic():
    fixed = pd.DataFrame(XYZ, columns=["x_ecef", "y_ecef", "z_ecef"])
    assert track(times=UTC, values=fixed).frame == "ITRF"
    places = pd.DataFrame({"lon (deg)": [90], "lat (deg)": [0], "ellipsoidal height (km)": [1]})
    assert_allclose(track(times=[0], values=places).values, [[0, 6379137, 0]], atol=1e-6)


@pytest.mark.parametrize(
    "labels", [[0, 1, 2], ["a", "b", "d"], ["foo", "bar", "baz"], ["obs_a", "obs_b", "obs_c"]]
)
def test_headings_that_say_nothing_are_taken_by_position(labels):
    frame = pd.DataFrame(XYZ, columns=labels)
    assert_array_equal(track(times=T_S, values=frame).values, XYZ)
    assert_array_equal(track(times=T_S, values=frame / 1e3, unit="km").values, XYZ)
    assert_allclose(initial.gibbs(frame), initial.gibbs(XYZ))


def test_headings_that_are_not_understood_are_passed_over_with_a_warning():
    with pytest.warns(InputWarning, match="taken in order as range"):
        found = track("range", times=T_S, values=pd.Series([1.0, 2, 3], name="y"))
    assert found.values.tolist() == [[1], [2], [3]]


def test_headings_that_outlived_a_conversion_draw_a_warning():
    angles = pd.DataFrame({"az_deg": [10, 200, 300], "el_deg": [30, 45, 60]})
    for kind, values in (("az_el", np.radians(angles)), ("position", KM * 1e3)):
        with pytest.warns(InputWarning, match="in SI units already"):
            track(kind, times=T_S, values=values)


def test_unit_converts_the_values_once():
    sigmas = {f"sigma_{axis}": [0.001, 0.002, 0.003] for axis in "xyz"}
    found = track(times=T_S, values=XYZ / 1e3, unit="km", sigma=5, extras=sigmas)
    for one in (found, found.replace(name="copy")):
        assert_array_equal(one.values, XYZ)
        assert (one.sigma, one.extras["sigma_x"].tolist()) == (5, [1, 2, 3])


def test_the_unit_that_an_error_advises_is_taken_and_saved(tmp_path):
    keys = {"vehicle": "v", "kind": "position", "times": T_S, "values": XYZ / 1e3}
    with pytest.raises(bo.InputError, match='add unit = "km"'):
        bo.Problem(vehicles={"v": {}}, tracks=[keys])
    bo.save_model(bo.Problem(vehicles={"v": {}}, tracks=[keys | {"unit": "km"}]), tmp_path / "m")
    assert_allclose(bo.load(tmp_path / "m").tracks[0].values, XYZ)


def test_sigmas_are_taken_by_heading():
    assert track(times=T_S, sigma=pd.Series({"z": 3, "x": 1, "y": 2})).sigma == (1, 2, 3)
    extras = {"sigma_range": pd.Series([1, 2, 3], name="sd (cm)")}
    for values in ([[5], [6], [7]], None):
        found = track("range", times=T_S, values=values, extras=extras)
        assert_allclose(found.extras["sigma_range"], [0.01, 0.02, 0.03])
        assert_array_equal(found.values, values)


@pytest.mark.parametrize(
    "frame",
    [
        KM.set_index(PARIS),
        KM.set_index(UTC.as_unit("ns")),
        KM.assign(when=PARIS),
        KM.set_index(UTC).reset_index(),
        KM.set_index(PARIS.astype(str)),
        KM.assign(time=PARIS).set_index("time", drop=False),
        KM.assign(GPST=UTC + pd.Timedelta(seconds=18)),
        KM.assign(date=UTC.normalize(), time=UTC - UTC.normalize()),
        KM.assign(time=PARIS.astype(str)).convert_dtypes(),
    ],
)
def test_a_data_frame_holds_its_own_dates(frame):
    for found in (read(frame), track(values=frame)):
        assert from_noon(found).tolist() == T_S
        assert_array_equal(found.values, XYZ)


@pytest.mark.parametrize(
    "frame",
    [
        KM.set_index(ELAPSED),
        KM.set_axis(T_S),
        KM.assign(t_ms=[0, 500, 60_000]).set_axis([7, 3, 5]),
        pd.DataFrame(np.c_[T_S, XYZ]),
    ],
)
def test_a_data_frame_holds_its_own_seconds(frame):
    found = read(frame)
    assert (found.origin, found.times.tolist()) == (None, T_S)
    assert_array_equal(found.values, XYZ)


def test_a_data_frame_takes_the_keys_of_a_file():
    frame = pd.DataFrame({"a": XYZ[:, 1], "b": XYZ[:, 0], "c": XYZ[:, 2], "ok": [1, 0, 1]})
    frame.index = PARIS.tz_localize(None)
    keys = {"columns": ["time", "b", "a", "c"], "where": {"column": "ok", "equals": 1}}
    found = read(frame, time_scale="Europe/Paris", unit="mm", **keys)
    assert from_noon(found).tolist() == [0, 60]
    assert_allclose(found.values, XYZ[[0, 2]] / 1e3)
    assert len(read(KM.set_index(UTC), span=PARIS[:2]).times) == 2


def test_rows_with_a_missing_value_or_time_are_left_out_with_a_warning():
    gap, no_time = KM.assign(x_km=[7000, np.nan, 6900]), UTC.where([True, False, True])
    for make in (
        lambda: read(gap.set_index(UTC)),
        lambda: read(KM.set_index(no_time)),
        lambda: track(times=UTC, values=gap),
        lambda: track(times=no_time, values=KM),
    ):
        with pytest.warns(InputWarning, match="1 rows? left out"):
            found = make()
        assert from_noon(found).tolist() == [0, 60]
        assert_array_equal(found.values, XYZ[[0, 2]])


def test_a_problem_as_a_dictionary_takes_data_frames_for_files():
    ranges = pd.DataFrame({"station": ["A", "B", "A"], "range (km)": [900, 800, 700]}, PARIS)
    stations = pd.DataFrame({"lon (deg)": [90, 0], "lat (deg)": [0, 30], "height": [5, 6]})
    problem = bo.load(
        {
            "vehicles": {"v": {}},
            "observer_files": [{"file": stations.set_index(pd.Index(["A", "B"], name="name"))}],
            "tracks": [
                {"vehicle": "v", "kind": "range", "file": ranges, "observer_column": "station"},
                {"vehicle": "v", "kind": "position", "values": KM.set_index(UTC)},
            ],
        }
    )
    assert [from_noon(one).tolist() for one in problem.tracks] == [[0, 60], [0.5], T_S]
    assert problem.tracks[0].values.tolist() == [[9e5], [7e5]]
    assert problem.observers["B"].station.latitude == pytest.approx(np.pi / 6)
    assert problem.provenance[0].file == "DataFrame of tracks[0]"


def test_an_ephemeris_takes_a_data_frame():
    for keys in ({"states": KM_STATES.set_index(PARIS)}, {"states": KM_STATES, "times": UTC}):
        found = bo.Observer(ephemeris=keys).ephemeris
        assert from_noon(found).tolist() == T_S
        assert_allclose(found.states, STATES)
    fixed = pd.DataFrame(XYZ, ELAPSED, ["x_ecef", "y_ecef", "z_ecef"])
    found = bo.Observer(ephemeris={"states": fixed, "origin": PARIS[0]}).ephemeris
    assert (from_noon(found).tolist(), found.frame) == (T_S, "ITRF")


def test_a_series_is_a_state_by_its_labels():
    assert_allclose(bo.Orbit(state=KM_STATES.iloc[0]).state, STATES[0])
    place = pd.Series({"z_km": 6357.0, "x_km": 1, "y_km": 2})
    assert bo.Station(position=place).position == (1e3, 2e3, 6357e3)
    variances = pd.DataFrame(np.diag([3.0, 1, 2, 6, 5, 4]), KM_STATES.columns, KM_STATES.columns)
    near = bo.Vehicle(near={"state": STATES[0], "covariance": variances}).near[0]
    assert_allclose(near.covariance, 1e6 * np.diag([1, 2, 3, 4, 5, 6]))


def test_conversions_take_pandas_objects():
    dates = ["2024-05-01T12:00:00", "2024-05-01T12:00:00.5", "2024-05-01T12:01:00"]
    expected = bo.convert_frame(STATES, dates, "GCRF", "ITRF")
    for given in (UTC, PARIS, pd.Series(PARIS), UTC.to_numpy()):
        assert_allclose(bo.convert_frame(KM_STATES, given, "GCRF", "ITRF"), expected, atol=1e-6)
    one = bo.convert_frame(KM_STATES.iloc[0], PARIS[0], "GCRF", "ITRF")
    assert_allclose(one, expected[0], atol=1e-6)
    assert bo.convert_time(PARIS[0], "TAI") == "2024-05-01T12:00:37.000000"
    elements = pd.DataFrame(bo.to_elements(KM_STATES))
    assert_allclose(bo.from_elements(elements.iloc[2]), STATES[2], atol=1e-4)


def test_initial_orbits_take_pandas_objects():
    radius, speed = 7e6, np.sqrt(4e14 / 7e6)
    turn = speed / radius * np.array([0, 60, 120])
    circle = pd.DataFrame({"z_km": 0.0, "y_km": 7e3 * np.sin(turn), "x_km": 7e3 * np.cos(turn)})
    start, minutes = [radius, 0, 0, 0, speed, 0], pd.to_timedelta([0, 1, 2], unit="min")
    found = initial.lambert(circle.iloc[0], circle.iloc[2], minutes[2], gm=4e14)
    assert_allclose(found, start, atol=1e-4)
    path = initial.propagate(start, minutes, gm=4e14)
    assert_allclose(path[:, 1], radius * np.sin(turn), atol=1e-4)
    for times in (minutes, PARIS[0] + minutes):
        assert_allclose(initial.herrick_gibbs(times, circle, gm=4e14), path[1], atol=0.01)
    site = pd.DataFrame({"y_km": [0.0, 30, 60], "z_km": 2000.0, "x_km": 6000.0})
    lines = (circle - site).rename(columns=lambda name: name[0])
    lines = lines.div(np.linalg.norm(lines, axis=1), axis=0)
    assert_allclose(initial.laplace_zhang(minutes, site, lines, gm=4e14), start, atol=1)


def test_a_posterior_and_its_setups_take_pandas_times():
    posterior = bo.open_run(Path(__file__).parents[1] / "released/format3/radar_pass")
    elapsed = pd.to_timedelta([109, 110], unit="min")
    dated = pd.Timestamp("2024-05-01 09:00", tz="Asia/Tokyo") + elapsed
    expected = posterior.states(None, [6540, 6600])
    for times in (elapsed, dated):
        assert_array_equal(posterior.states(None, times), expected)
        cut = bo.vary(posterior.problem, span=times, observers=pd.Series(["radar"]))
        assert 6540 <= cut.tracks[0].times.min() < cut.tracks[0].times.max() <= 6600
    again = track(values=posterior.trajectory(times=dated))
    assert_allclose(again.values, expected[..., :3].mean(axis=0))
    noisier = bo.vary(posterior.problem, sigma=pd.Series({"radar": 2.0}))
    assert noisier.tracks[0].sigma == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: track(times=UTC.where([True, False, True])), "times: row 1 has no time"),
        (lambda: track(times=[ELAPSED[0], pd.NaT]), "times: row 1 has no time"),
        (lambda: track(times=np.array([1], "timedelta64[M]")), "no length in seconds"),
        (lambda: track(times=T_S, sigma=ELAPSED[1]), "sigma: the unit 's' does not fit"),
        (lambda: track("range", times=T_S, sigma=pd.Series(T_S)), "goes in `extras`"),
        (lambda: track("range", times=T_S, values=ELAPSED), "dates or durations"),
        (lambda: track(times=T_S, unit="km"), "unit: it is the unit of `values`"),
        (lambda: track(times=T_S, values=XYZ, unit="deg"), "'deg' does not fit"),
        (lambda: track(times=T_S, values=KM, unit="m"), "is not in m; correct `unit`"),
        (lambda: track(times=T_S, values=XYZ[:, :2], unit="km"), "values: the shape is"),
        (lambda: track(times=[0, 1], values=KM), "3 rows and 2 times"),
        (lambda: track(times=T_S, values=KM_STATES.iloc[:, 3:]), "holds vz, not x"),
        (lambda: track("range", times=[0], values=pd.Series([1], name="range_nm")), "give `unit`"),
        (lambda: track(values=KM), "no heading plainly names t.*to `read_track`"),
        (lambda: read(KM.iloc[:0]), "has 0 rows"),
        (lambda: read(XYZ), "give a path or a DataFrame"),
        (lambda: bo.load(KM), "goes to `read_track`"),
        (lambda: bo.Vehicle(epoch=pd.NaT), "epoch: NaT is not a date"),
        (lambda: bo.convert_frame(STATES, ELAPSED, "GCRF", "ITRF"), "holds no dates"),
        (lambda: bo.convert_frame(KM_STATES.add_prefix("ECEF "), UTC, "GCRF", "TEME"), "not GCRF"),
        (lambda: bo.to_elements(KM_STATES.assign(x_km=np.nan)), "line 1: a value is missing"),
        (lambda: initial.propagate(STATES[0], UTC), "not dates"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(bo.InputError, match=message):
        call()


def test_a_data_frame_is_read_without_jax_and_arrays_without_pandas():
    script = (
        "import sys, bayesorb as bo; keys = dict(vehicle='v', kind='altitude', times=[0]);"
        "bo.Track(values=[1], **keys); assert 'pandas' not in sys.modules; import pandas;"
        "print(bo.Track(values=pandas.Series([1], name='alt_km'), **keys).values.item());"
        "assert 'jax' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip()) == (0, "1000.0"), done.stderr
