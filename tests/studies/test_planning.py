import json
from itertools import combinations

import erfa
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesorb as bo
from bayesorb.errors import InputWarning
from bayesorb.loading.source import load_truth
from bayesorb.report.plan_report import headline
from bayesorb.sensors.visibility import visible
from bayesorb.studies.covariance.sizes import ExpectedSize, mixed, radii_95
from bayesorb.studies.setup_search import Search
from bayesorb.studies.sites import as_region
from runs.builders import planned
from tests.independent import SAT06, STATE, VEHICLE00, Case, ascend, integrate


def test_visibility_by_hand():
    # From twice the radius, the horizon is 60 degrees round the globe and 30 from the nadir.
    angles = np.radians([0, 20, 59, 61, 180])
    ground = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    observer = np.tile([2.0, 0, 0], (5, 1))
    assert visible(observer, ground, 1, np.pi / 2).tolist() == [True, True, True, False, False]
    assert visible(observer, ground, 1, np.radians(10)).tolist() == [True] + [False] * 4
    assert visible(observer, 1.2 * ground, 1, np.pi / 2).tolist() == [True] * 4 + [False]


@pytest.mark.fit
def test_all_pairs_are_ranked_and_the_best_matches_a_full_fit(command, tmp_path):
    options = "--out", tmp_path / "plan", "--confirm", 1, "--exact-model"
    assert command("plan", "constellation", *options)[0] == 0
    plan = json.loads((tmp_path / "plan" / "plan.json").read_text())
    setups, truth = plan["setups"], load_truth("constellation")
    assert len({frozenset(setup["observers"]) for setup in setups}) == 378
    radii = [setup["r95_m"] or np.inf for setup in setups]
    assert radii == sorted(radii)
    best = setups[0]
    assert not best["doubt"]
    assert best["confirmed_r95_m"] == pytest.approx(best["r95_m"], rel=0.1)
    assert all(setup["doubt"] for setup in setups if setup["seeing"] == 0)

    # The same pair, simulated independently and fitted as a user would.
    problem = bo.load("constellation")
    vehicle = [truth[f"vehicle00.{key}"] for key in (*STATE, "a", "b")]
    states = [problem.observers[name].orbit.state for name in best["observers"]]
    case = Case(dict(zip((6, 9), states, strict=True)), vehicles={0: vehicle})
    full = bo.fit(bo.vary(bo.load(case.write(tmp_path / "pair")), cadence=1, exact_model=True))
    assert best["r95_m"] == pytest.approx(full.trajectory().r95_m.max(), rel=0.1)

    site = ascend(vehicle, [110])[0, :3]
    for name, candidate in plan["candidates"].items():
        line = integrate(problem.observers[name].orbit.state, 0, [110])[0, :3] - site
        elevation = np.degrees(np.arcsin(line @ site / np.linalg.norm(line) / np.linalg.norm(site)))
        if not -20 < elevation < 10:
            assert candidate["visible_share"] == (elevation > 0)


@pytest.mark.fit
def test_a_schedule_with_no_data_and_a_narrow_field_of_view():
    flagship, truth = bo.load("two_observer_ascent"), load_truth("two_observer_ascent")
    schedule = flagship.replace(tracks=[flagship.tracks[0].replace(values=None)], exact_model=True)
    nominal = {name: value for name, value in truth.items() if not name.startswith("sat09")}
    (wide,) = bo.plan(schedule, nominal, confirm=0).setups
    assert wide.r95_m == pytest.approx(1.96 * np.linalg.norm([470, 630, 530]), rel=0.1)
    (narrow,) = bo.plan(schedule, nominal, confirm=0, field_of_view="20 deg").setups
    assert narrow.seeing == 1
    assert narrow.r95_m > 10 * wide.r95_m
    (noisy,) = bo.plan(schedule, nominal, confirm=0, sigma=2e-4, field_of_view="20 deg").setups
    assert "linear" in noisy.doubt
    with pytest.raises(bo.InputError, match="no observer can see"):
        bo.plan(schedule, nominal, field_of_view="0.1 deg")


@pytest.mark.fit
@pytest.mark.slow
def test_the_radius_allows_for_the_models_own_error_as_fits_do():
    problem, truth = (
        bo.vary(bo.load("two_observer_ascent"), cadence=1),
        load_truth("two_observer_ascent"),
    )
    plan = bo.plan(problem, truth, confirm=0)
    fits = [bo.fit(plan.simulate(seed=seed).problem) for seed in range(9)]
    median_m = np.median([fit.trajectory().r95_m.max() for fit in fits])
    assert median_m == pytest.approx(plan.setups[0].r95_m, rel=0.25)


@pytest.fixture(scope="module")
def constellation():
    return bo.load("constellation"), load_truth("constellation")


@pytest.mark.fit
def test_observers_that_stay_and_a_wanted_radius(constellation):
    pairs, again = (bo.plan(*constellation, confirm=0, seed=seed) for seed in (0, 1))
    assert pairs == again
    exact = bo.plan(constellation[0].replace(exact_model=True), constellation[1], confirm=0)
    best = pairs.setups[0]
    assert best.r95_m > 1.3 * exact.setups[0].r95_m
    assert best.r95_m == max(best.radii_m)
    assert all(setup.r95_m > best.r95_m for setup in pairs.without.values())

    thirds = bo.plan(*constellation, keep=best.observers, size=1, confirm=0)
    assert len(thirds.setups) == 26
    third, setup = next(iter(pairs.with_another.items()))
    assert thirds.setups[0].observers == (*best.observers, third)
    assert thirds.setups[0].r95_m == pytest.approx(setup.r95_m)

    reaching = bo.plan(*constellation, radius=0.9 * best.r95_m, confirm=0)
    assert {len(setup.observers) for setup in reaching.setups} == {3}
    assert reaching.setups[-1].r95_m <= 0.9 * best.r95_m
    assert headline(reaching).startswith("The smallest setup that reaches")
    assert headline(bo.plan(*constellation, radius="1 m", size=2, confirm=0)).startswith("No setup")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"keep": ["sat6"]}, "keep: there is no observer 'sat6'"),
        ({"radius": "-3 m"}, "radius: .* not positive"),
        ({"radius": "3 s"}, "radius: "),
        ({"place": "1,2,3"}, 'place: give "SOUTH,NORTH,WEST,EAST"'),
        ({"place": "2,1,3,4"}, "place.latitude: give the south edge first"),
        ({"place": "1,2,3,4,40"}, "place.grid: .* up to 1,024"),
        ({"place": {"latitude": [30, 40], "longitude": [0, 1]}}, 'write "30 deg"'),
        ({"trajectory": None}, "give its nominal path as `trajectory`"),
        ({"trajectory": 3}, "trajectory: give a table"),
        ({"trajectory": "absent.csv"}, "trajectory: absent.csv"),
        ({"trajectory": planned.rocket_table().eval("t_s = t_s + 99")}, "`times` within it"),
        ({"trajectory": planned.rocket_table().eval("z_m = -z_m")}, "it never rises"),
        ({"place": "1,2,3,4,2,north2"}, "place.like: no station 'north2'"),
        ({"place": "1,2,3,4,2"}, "no observer can see 'rocket', because of the horizon"),
    ],
)
def test_bad_arguments_are_named(keys, words):
    with pytest.raises(bo.InputError, match=words):
        bo.plan(planned.rocket(), **{"trajectory": planned.rocket_table()} | keys)


def test_a_region_may_cross_the_date_line():
    places = np.degrees(as_region("-1, 1, 179, -179, 1x3").places())
    np.testing.assert_allclose(np.abs(places), [[0, 179], [0, 180], [0, 179]], atol=1e-9)


def test_swaps_undo_a_greedy_first_choice():
    """The one that is best alone is in no good pair."""
    radii = dict.fromkeys(map(frozenset, combinations("abcd", 2)), 9.0)
    radii |= {
        frozenset(names): r
        for names, r in zip(["ab", "bc", *"abcd"], [5, 1, 20, 30, 30, 30], strict=True)
    }
    search = Search(lambda names: radii[frozenset(names)], "abcd", "abcd", affordable=1)
    assert not search.is_exhaustive(2)
    assert ("b", "c") in search.setups(2)


def test_radii_are_those_of_normal_draws():
    variances = np.array([[1, 0, 0], [1, 1, 0], [1, 1, 1], [1, 0.3, 0.05]])
    squares = variances @ np.random.default_rng(0).normal(size=(3, 400_000)) ** 2
    found = radii_95(variances[:, :, None] * np.eye(3))
    np.testing.assert_allclose(found, np.sqrt(np.quantile(squares, 0.95, axis=1)), rtol=0.01)


def test_a_size_keeps_its_priors_tail_unless_rows_show_it():
    size, rng = ExpectedSize(bo.LogNormal(0.0, 1.0)), np.random.default_rng(0)
    errors = rng.lognormal(size=400_000) * rng.normal(size=400_000)
    levels = (np.arange(200) + 0.5) / 200
    unseen = stats.norm.ppf(0.975) * size.quantiles(np.zeros(3), levels)
    assert mixed(unseen) == pytest.approx(np.quantile(np.abs(errors), 0.95), rel=0.02)
    # From n loud rows, the logarithm of an sd is known to 1 / sqrt(2 n).
    assert np.log(size.quantiles(np.full(8, 1e6), levels)).std() == pytest.approx(0.25, rel=0.1)


@pytest.mark.fit
def test_an_acceleration_that_no_row_shows_adds_its_own_spread():
    state = [bo.Normal(x, 1e-6) for x in (4.2e7, 0, 0, 0, 3080, 0)]
    steady = {"along": 1e-3, "time_scale": 1e9, "across": 0, "per_rev": 0, "fast": 0}
    track = {
        "vehicle": "v",
        "observer": "o",
        "kind": "focal_plane",
        "times": [0, 50, 100],
        "sigma": 1,
    }
    problem = bo.Problem(
        vehicles={"v": {"state": state, "unmodelled": steady}},
        observers={"o": {"orbit": {"state": [5e7, 1e6, 0, 0, 2800, 0]}}},
        tracks=[track],
    )
    (setup,) = bo.plan(problem, size=1, confirm=0).setups
    assert setup.r95_m == pytest.approx(1.96 * 1e-3 * 100**2 / 2, rel=0.005)


@pytest.mark.fit
def test_a_table_and_a_run_stand_for_the_truth(exact_flagship, tmp_path):
    problem = bo.vary(exact_flagship.problem, observers=["sat06", "sat09"])
    schedule = problem.replace(tracks=[t.replace(values=None, sigma=2e-6) for t in problem.tracks])
    t_s = np.arange(50.0, 171, 2)
    path_km = ascend(VEHICLE00, t_s)[:, :3] / 1e3
    table = pd.DataFrame({"t_s": t_s} | dict(zip(("x_km", "y_km", "z_km"), path_km.T, strict=True)))
    exact_flagship.save(tmp_path / "run")
    for trajectory in (table, tmp_path / "run"):
        (setup,) = bo.plan(schedule, trajectory=trajectory, confirm=0).setups
        assert setup.r95_m == pytest.approx(exact_flagship.trajectory().r95_m.max(), rel=0.1)
    simulation = bo.simulate(schedule, trajectory=table)
    np.testing.assert_allclose(simulation.states(None, [61]), ascend(VEHICLE00, [61]), atol=0.01)
    with pytest.raises(bo.InputError, match="give times within it"):
        simulation.states(None, [200])


def local_m(station, table):
    """The table's positions east, north and up from a station, by ERFA."""

    def axes_and_place(latitude, longitude, height):
        axes = erfa.rx(np.pi / 2 - latitude, erfa.rz(np.pi / 2 + longitude, np.eye(3)))
        return axes, erfa.gd2gc(1, longitude, latitude, height)

    pad_axes, pad_m = axes_and_place(*np.radians([32.99, -106.97]), 1400)
    axes, here_m = axes_and_place(station.latitude, station.longitude, station.height)
    return (pad_m + table[["x_m", "y_m", "z_m"]].to_numpy() @ pad_axes - here_m) @ axes.T


def test_a_launchs_sensors_read_its_nominal_path():
    problem, t_s = planned.rocket(), np.arange(0, 10, 0.05)
    table = pd.DataFrame({"t_s": t_s, "x_m": 0.0, "y_m": 0.0, "z_m": 10 * t_s**2})
    quiet = {"vehicle": "rocket", "times": t_s, "sigma": 1e-9, "correlated": "none", "bias": "none"}
    camera = {"kind": "az_el", "observer": "east", "refraction": False, "light_time": False}
    tracks = [quiet | keys for keys in (camera, {"kind": "pressure"}, {"kind": "acceleration"})]
    masked = {"east": problem.observers["east"].replace(mask="5 deg")}
    problem = problem.replace(tracks=tracks, observers=masked)
    angles, pressure, felt = bo.simulate(problem, trajectory=table).problem.tracks

    east, north, up = local_m(masked["east"].station, table).T
    expected = np.c_[np.arctan2(east, north) % (2 * np.pi), np.arctan2(up, np.hypot(east, north))]
    np.testing.assert_allclose(angles.values, expected[expected[:, 1] > np.radians(5)], atol=1e-8)
    standard_pa = 101325 * (1 - 2.25577e-5 * (1400 + table.z_m)) ** 5.25588
    np.testing.assert_allclose(pressure.values[:, 0], standard_pa, rtol=3e-4)  # geopotential height
    np.testing.assert_allclose(felt.values, 20 + 9.79, atol=0.005)


def test_a_plan_says_which_observers_it_takes_as_calibrated():
    problem, table = planned.rocket(), planned.rocket_table()
    for bias, count in (("none", 2), ("estimated", 0)):
        tracks = [t.replace(bias=bias) if t.observer else t for t in problem.tracks]
        assert len(bo.plan(problem.replace(tracks=tracks), trajectory=table).calibrated) == count


def test_a_path_that_suits_neither_the_pad_nor_the_stations_is_warned_of():
    problem, t_s = planned.rocket(), np.arange(20.0)
    table = {"t_s": t_s, "latitude_deg": 33.0 + 0 * t_s, "longitude_deg": -106.97 + 0 * t_s}
    table["height_m"] = 1400 + 10 * t_s**2
    with pytest.warns(InputWarning, match="begins 1,109 m from the `pad`"):
        bo.simulate(problem, trajectory=table)
    low = {n: o.replace(station=o.station.replace(height=0)) for n, o in problem.observers.items()}
    with pytest.warns(InputWarning, match="stand at 0 m"):
        bo.simulate(problem.replace(observers=low), trajectory=planned.rocket_table())


@pytest.mark.fit
def test_cameras_are_placed_for_a_launch(command, tmp_path):
    problem, table = planned.rocket(), planned.rocket_table()
    bo.save_model(problem, tmp_path / "model")
    table.to_csv(tmp_path / "path.csv", index=False)
    given = tmp_path / "model", "--trajectory", tmp_path / "path.csv", "--out"
    options = "--keep", "south,south_west", "--size", 1, "--place", "32.96,33.02,-107.0,-106.94,4"
    assert command("plan", *given, tmp_path / "plan", *options)[0] == 0
    plan = json.loads((tmp_path / "plan" / "plan.json").read_text())
    assert len(plan["setups"]) == len(plan["sites"]) == 16
    assert (tmp_path / "plan" / "figures" / "sites.png").is_file()
    assert "Each of the 18 observers sees rocket" in (tmp_path / "plan" / "report.html").read_text()

    # Triangulation at one instant bounds the radius: from above with the noise of one row and the
    # biases, and from below with biases alone if they were ten times better known.
    information = np.zeros((3, 3))
    for name in plan["setups"][0]["observers"]:
        station = bo.Station(**planned.station(*plan["candidates"][name]["place_deg"], 1390))
        apogee = table.iloc[[table.z_m.idxmax()]]
        sight_m = local_m(station, apogee)[0]
        across = np.eye(3) - np.outer(sight_m, sight_m) / (sight_m @ sight_m)
        information += across / (sight_m @ sight_m)
    per_rad_m = radii_95(np.linalg.inv(information))
    assert 2e-5 * per_rad_m < plan["setups"][0]["radii_m"][-1] < np.hypot(2e-4, 3e-4) * per_rad_m

    assert command("simulate", *given, tmp_path / "data")[0] == 0
    assert bo.load(tmp_path / "data").launched == "rocket"
    assert len(pd.read_csv(tmp_path / "data" / "truth_rocket.csv", comment="#")) > 50


@pytest.mark.fit
@pytest.mark.slow
def test_a_launchs_radius_is_that_of_a_fit():
    keys = {"trajectory": planned.rocket_table(), "keep": ["south", "south_west"], "size": 1}
    best = bo.plan(planned.rocket(), **keys, confirm=1).setups[0]
    assert best.confirmed_r95_m == pytest.approx(best.r95_m, rel=0.25)


def test_a_telescope_needs_a_dark_site_and_a_sunlit_vehicle():
    """A geostationary satellite over Greenwich at an equinox, when it is eclipsed at midnight."""
    t_s = np.arange(0, 86400, 120.0)
    path = bo.Track(
        vehicle="v", kind="position", frame="ITRF", times=t_s, values=[[4.2164e7, 0, 0]] * 720
    )
    needs = {"any": None, "day": "daylight", "night": "dark"}
    problem = bo.Problem(
        origin="2024-03-20T00:00:00",
        vehicles={"v": {}},
        observers={n: {"station": planned.station(0, 0), "light": x} for n, x in needs.items()},
        tracks=[
            {"vehicle": "v", "observer": n, "kind": "ra_dec", "times": t_s, "sigma": 1e-5}
            for n in needs
        ],
    )
    hours = [len(t.times) / 30 for t in bo.simulate(problem, trajectory=path).problem.tracks]
    twilight, eclipse = 2 * 6 / 15, 2 * np.degrees(np.arcsin(6378 / 42164)) / 15
    assert hours == pytest.approx([24, 12, 12 - twilight - eclipse], abs=0.07)
    with pytest.raises(bo.InputError, match="only a `station` has"):
        bo.Observer(orbit={"state": SAT06}, mask="5 deg")
