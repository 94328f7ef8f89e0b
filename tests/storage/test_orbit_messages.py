"""Planned burns, and the OEMs and OPMs that `predict` writes, on stored runs."""

from dataclasses import replace
from pathlib import Path

import ccsds_ndm
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import KroghInterpolator

import bayesorb as bo
from bayesorb.formats.ccsds.odm import read_opm
from bayesorb.loading.orbit_file import OrbitFile
from bayesorb.posterior.burns import PlannedBurn
from bayesorb.results import record_of
from bayesorb.storage import orbit_messages
from bayesorb.storage.carried_forces import CarriedForces

RELEASED = Path(__file__).parents[1] / "released"
RUN = RELEASED / "format1/radar_pass"
GM, RADIUS_M, J2 = 3.986004415e14, 6378137.0, 0.00108263
BURN = {"start": 8000, "delta_v": [0, 3, 1]}
STATE = ["x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"]


@pytest.fixture(scope="module")
def stored():
    return bo.open_run(RUN)


def flown(state, span_s):
    def rates(_, y):
        r = np.linalg.norm(y[:3])
        oblate = 1.5 * J2 * (RADIUS_M / r) ** 2 * (np.array([1, 1, 3]) - 5 * (y[2] / r) ** 2)
        return np.r_[y[3:], -GM * y[:3] / r**3 * (1 + oblate)]

    return solve_ivp(rates, span_s, state, "DOP853", rtol=1e-11, atol=1e-6).y[:, -1]


def effect_m(before):
    radial, normal = before[:3], np.cross(before[:3], before[3:])
    axes = np.array([x / np.linalg.norm(x) for x in (radial, np.cross(normal, radial), normal)])
    after = before + np.r_[0, 0, 0, BURN["delta_v"] @ axes]
    return (flown(after, (8000, 11000)) - flown(before, (8000, 11000)))[:3]


@pytest.mark.parametrize(
    "run", [RUN, pytest.param(RELEASED / "format3/radar_pass", marks=pytest.mark.slow)]
)
def test_a_planned_burn_moves_each_draw_as_an_independent_integration_does(run):
    posterior, exact = bo.open_run(run), BURN | {"size_error": 0, "direction_error": 0}
    coasting, burning = (
        posterior.states(None, [7999, 8000, 11000], burns=b) for b in (None, exact)
    )
    assert burning[:, 0] == pytest.approx(coasting[:, 0], abs=0.05)
    for draw in (0, -1):
        moved_m = (burning - coasting)[draw, 2, :3]
        # The burn moves it 30 km. The pole here is that of J2000, which is worth a metre or two.
        assert moved_m == pytest.approx(effect_m(coasting[draw, 1]), abs=3)


def test_executions_have_the_stated_errors():
    burn = PlannedBurn(start=0, delta_v=[3, 0, 4], size_error="2%", direction_error="1 deg")
    drawn = burn.executions(20_000, np.random.default_rng(0))
    sizes = np.linalg.norm(drawn, axis=1)
    assert (sizes.mean(), sizes.std()) == pytest.approx((5, 0.1), rel=0.02)
    aside = np.degrees(drawn @ np.transpose([[0, 1, 0], [0.8, 0, -0.6]]) / 5)
    assert np.cov(aside.T) == pytest.approx(np.eye(2), abs=0.04)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"start": 6600}, "must come after the data"),
        ({"delta_v": [0, 0, 0]}, "it is zero"),
        ({"duration": -1}, "negative"),
        ({"size_error": 5}, "as .2%"),
        ({"direction_error": 2}, "in radians"),
    ],
)
def test_a_bad_burn_is_refused(stored, keys, words):
    with pytest.raises(bo.InputError, match=words):
        stored.trajectory(times=[9000], burns=BURN | keys)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--burn 8000,0,1", "--burn takes"),
        ("--burn 8000,0,1,0", "give --times"),
        ("--burn-error 2%,1deg", "give --burn too"),
        ("--burn 8000,0,1,0 --burn-error 2,1", "--burn-error takes"),
        ("--frame ITRF --out {}/a.tle", "always in TEME"),
        ("--times 7000,8000 --out {}/a.opm", "holds one state"),
        ("--times 8000/7000 --out {}/a.oem", "a STOP that is after it"),
    ],
)
def test_bad_options_are_refused(command, tmp_path, options, words):
    status, _, error = command("predict", RUN, *options.format(tmp_path).split())
    assert status == 2 and words in error


def rows_of(segment):
    vectors = segment.data.state_vector
    dates = np.array([str(one.epoch) for one in vectors], "datetime64[ns]")
    states = [[one.x, one.y, one.z, one.x_dot, one.y_dot, one.z_dot] for one in vectors]
    return (dates - np.datetime64("2024-05-01")).astype(float) / 1e9, 1e3 * np.array(states)


def test_an_oem_ends_a_segment_at_a_burn_and_interpolates_well(stored, command, tmp_path):
    path, burn = tmp_path / "a.oem", ("--burn", "8000,0,3,1")
    told = command("predict", RUN, "--times", "6600/11000", *burn, "--frame", "ITRF", "--out", path)
    assert "5% in size and 2 deg" in told[2] and "Interpolation" not in told[2]
    segments = ccsds_ndm.from_file(str(path)).segments
    assert [one.metadata.ref_frame for one in segments] == ["ITRF2020"] * 2
    (before_s, before), (after_s, after) = map(rows_of, segments)
    assert (before_s[-1], after_s[0]) == pytest.approx((8000, 8000), abs=1e-4)
    assert np.linalg.norm(after[0, 3:] - before[-1, 3:]) == pytest.approx(10**0.5, rel=0.01)
    for t_s, states in ((before_s[-4:], before[-4:]), (after_s[:4], after[:4])):
        between_s = t_s[:-1] + 0.3 * np.diff(t_s)
        hermite = KroghInterpolator(np.repeat(t_s - t_s[0], 2), states.reshape(8, 3))
        table = stored.trajectory(times=between_s, frame="ITRF", burns=BURN)
        errors_m = np.linalg.norm(hermite(between_s - t_s[0]) - table[STATE[:3]], axis=1)
        assert np.all(errors_m < 0.1 * table.r95_m)
    last = stored.trajectory(times=[11000], frame="ITRF", burns=BURN).iloc[0]
    covariance = segments[1].data.covariance_matrix[-1]
    assert 1e3 * covariance.cx_dot_x_dot**0.5 == pytest.approx(last.sd_vx_m_s, rel=1e-3)


def test_a_step_that_is_too_long_is_warned_of(command, tmp_path):
    path = tmp_path / "a.oem"
    error = command("predict", RUN, "--times", "6600/18600/3000", "--out", path)[2]
    assert "Interpolation between these rows is wrong" in error and "START/STOP" in error
    assert "COMMENT Interpolation" in path.read_text() and "DEGREE = 3" in path.read_text()
    cut = command("predict", RUN, "--times", "7000/9000/100", "--burn", "8050,0,3,1", "--out", path)
    assert "into 2 segments" in cut[2] and "Interpolation" not in cut[2]


@pytest.mark.parametrize("frame", ["EME2000", "ITRF", "TEME", "TOD", "MOD", "MOON"])
def test_an_opm_in_any_frame_reads_back_as_the_same_state_and_covariance(stored, tmp_path, frame):
    path, states = tmp_path / "a.opm", stored.states(None, [6800])[:, 0]
    orbit_messages.write_opm(path, record_of(stored), "satellite", 6800, frame)
    opm = read_opm(path, path.read_text(), "GCRF")
    assert opm.state == pytest.approx(states.mean(axis=0), abs=1e-3)
    assert opm.covariance == pytest.approx(np.cov(states.T), rel=1e-4)


@pytest.fixture(scope="module")
def with_forces(stored, tmp_path_factory):
    """An OPM at the epoch, of made-up draws in which drag goes with the state."""
    record, rng = record_of(stored), np.random.default_rng(0)
    x = record.draws["satellite.x"]
    noise = rng.normal(size=(3, *x.shape))
    more = {
        "drag_area_to_mass": 0.01 * np.exp(0.2 * (x - x.mean()) / x.std() + 0.1 * noise[0]),
        "empirical_rate_t": 1e-12 * (1 + noise[1]),
        "manoeuvre2_t": 2 + 0.1 * noise[2],
    }
    free = bo.Normal(0, 1)
    vehicle = bo.Vehicle(
        epoch=record.problem.epoch_s("satellite"),
        mass=50,
        drag={},
        radiation={"area": 2, "cr": 1.5},
        empirical={"rate": [0, free, 0]},
        manoeuvres=[
            {"start": 10, "delta_v": [0, 1, 0]},
            {"start": 8000, "delta_v": [0, free, 0], "duration": 100},
        ],
    )
    draws = record.draws | {f"satellite.{key}": own for key, own in more.items()}
    record = replace(record, problem=record.problem.replace(vehicles={"satellite": vehicle}))
    record = replace(record, draws=draws)
    states = np.column_stack([draws[f"satellite.{k.split('_')[0]}"].ravel() for k in STATE])
    path = tmp_path_factory.mktemp("opm") / "a.opm"
    with pytest.MonkeyPatch.context() as patch:  # at the epoch, the states are these draws
        patch.setattr(type(record), "states", lambda *_: states[:, None])
        orbit_messages.write_opm(path, record, "satellite")
    return path, record, np.column_stack([states, np.log(more["drag_area_to_mass"].ravel())])


def test_an_opm_gives_others_the_forces_in_the_standards_keywords(with_forces):
    path, record, _ = with_forces
    data = ccsds_ndm.from_file(str(path)).segment.data
    craft, ratio = data.spacecraft_parameters, record.draws["satellite.drag_area_to_mass"].mean()
    assert (craft.mass, craft.solar_rad_area, craft.solar_rad_coeff) == pytest.approx((50, 2, 1.5))
    assert craft.drag_area * craft.drag_coeff / craft.mass == pytest.approx(2.2 * ratio)
    assert [one.man_dv_2 for one in data.maneuver_parameters] == [pytest.approx(2e-3, rel=0.02)]
    assert max(map(len, path.read_text().splitlines())) <= 254


def test_an_opm_read_back_has_the_forces_and_their_correlation_with_the_state(with_forces):
    path, record, table = with_forces
    model = {"origin": "2024-05-01T00:00:00"}
    keys = {"epoch": record.problem.epoch_s("satellite")}
    keys = OrbitFile(file=path.name).with_run("satellite", keys, [path], "GCRF", model)
    tracks = {"tracks": record.problem.tracks, "observers": record.problem.observers}
    problem = bo.Problem(vehicles={"satellite": keys}, **tracks, **model)
    vehicle, (block,) = problem.vehicles["satellite"], problem.correlations
    priors = (*vehicle.state, vehicle.drag.area_to_mass)
    means, sds = np.transpose([prior.arguments for prior in priors])
    assert means == pytest.approx(table.mean(axis=0), rel=1e-9)
    assert np.outer(sds, sds) * np.array(block.matrix)[:7, :7] == pytest.approx(np.cov(table.T))
    assert block.parameters[6] == "satellite.drag_area_to_mass"
    assert "satellite.manoeuvre1_t" in block.parameters
    assert (problem.gravity.j2, vehicle.radiation.cr, vehicle.manoeuvres[0].start) == (
        J2,
        1.5,
        8000,
    )


def test_a_later_epoch_keeps_what_is_left_of_a_burn_and_of_an_empirical_rate(with_forces):
    _, record, table = with_forces
    carried = CarriedForces(record, "satellite", 8075.0)
    (burn,) = carried.spacecraft().burns
    assert (burn.duration_s, burn.delta_v_m_s[1]) == pytest.approx((25, 0.5), rel=0.02)
    constant = carried.run_keys(table[:, :6]).keys["vehicle.empirical.constant.1"]["normal"][0]
    rate = record.draws["satellite.empirical_rate_t"].mean()
    assert constant / rate == pytest.approx(8075 - record.problem.epoch_s("satellite"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("MASS = 50.0", "MASS = 60.0", "were changed after"),
        ('"with_state": [', '"with_state": [1, ', "are damaged"),
        ("gravity.j2", "gravity.field", "are damaged"),
    ],
)
def test_an_opm_that_was_edited_is_not_misread(with_forces, old, new, words):
    path = with_forces[0]
    with pytest.raises(bo.InputError, match=words):
        read_opm(path, path.read_text().replace(old, new), "GCRF")


@pytest.mark.parametrize("frame", ["GCRF", "TEME"])
def test_an_opm_at_the_last_observation_carries_the_unmodelled_accelerations(tmp_path, frame):
    record, path = record_of(bo.open_run(RELEASED / "format3/radar_pass")), tmp_path / "a.opm"
    last_s = record.problem.times_s("satellite").max()
    orbit_messages.write_opm(path, record, "satellite", last_s, frame)
    assert max(map(len, path.read_text().splitlines())) <= 254
    read = read_opm(path, path.read_text(), "GCRF").run.processes

    (mode,) = record.model_error.perturbations["satellite"]
    parts = mode.perturbation.ends[1].parts
    drawn = np.hstack([part.states.reshape(len(part.states), -1) for part in parts])
    states = record.states("satellite", np.array([last_s]))[:, 0]
    keys = [key.split("_")[0] for key in STATE]
    left = drawn - (states - [read.centre[k] for k in keys]) @ [read.regression[k] for k in keys]
    for key in read.centre.keys() - keys:
        own = record.draws[f"satellite.{key}"].ravel() - read.centre[key]
        left -= np.outer(own, read.regression[key])
    assert (left.mean(axis=0) - read.mean) / drawn.std(axis=0) == pytest.approx(0, abs=0.02)
    assert left.std(axis=0) == pytest.approx(np.sqrt(np.diag(read.covariance)), rel=0.02, abs=0)

    orbit_messages.write_opm(path, record, "satellite", last_s - 60, frame)
    assert read_opm(path, path.read_text(), "GCRF").run.processes is None
