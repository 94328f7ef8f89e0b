"""An operator's day: forces that are chosen, updates, element sets, and Doppler alone."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from sgp4 import omm
from sgp4.api import Satrec

import bayesorb as bo
from bayesorb.initial.force_choice import chosen_forces
from bayesorb.initial.guess import first_guess
from bayesorb.model.layout import Layout
from bayesorb.posterior.checks.idle_keys import idle_keys
from runs.validation.doppler_orbits import simulated

ORIGIN, GM = "2020-05-01T00:00:00", 3.986004415e14
POSITION = ["x_m", "y_m", "z_m"]


def circling(radius_m, t_s, sigma_m, vehicle=None, **keys):
    """Simulated fixes of a round orbit about a point mass, and its first state."""
    rate, axes = np.sqrt(GM / radius_m**3), np.array([[1, 0, 0], [0, 0.6, 0.8]])
    r_m = radius_m * np.c_[np.cos(rate * t_s), np.sin(rate * t_s)] @ axes
    noisy = np.random.default_rng(int(t_s[0])).normal(r_m, sigma_m)
    track = bo.Track(vehicle="sat", kind="position", times=t_s, values=noisy, sigma=sigma_m)
    problem = bo.Problem(origin=ORIGIN, vehicles={"sat": vehicle or {}}, tracks=[track], **keys)
    return problem, np.r_[radius_m * axes[0], radius_m * rate * axes[1]]


def choice(radius_m, sigma_m, vehicle=None, **keys):
    problem, state = circling(radius_m, np.arange(0.0, 2e4, 600.0), sigma_m, vehicle, **keys)
    layout = Layout(problem)
    values = layout.medians() | dict(zip(layout.parameters_of("sat"), state, strict=False))
    return problem.replace(**chosen_forces(problem, layout, values).changes)


def test_forces_follow_the_height_and_the_noise():
    low, rough, high = choice(6.85e6, 0.05), choice(6.85e6, 1e3), choice(2.66e7, 0.01)
    assert low.gravity.degree >= 70 > 20 >= max(rough.gravity.degree, high.gravity.degree)
    assert (low.gravity.ocean_tides, rough.gravity.tides) == (True, False)
    assert low.vehicles["sat"].radiation.albedo
    assert low.vehicles["sat"].drag and high.vehicles["sat"].drag is None
    assert high.vehicles["sat"].radiation.ecom and not low.vehicles["sat"].radiation.ecom


def test_what_is_stated_stays(tmp_path):
    kept = choice(6.85e6, 0.05, {"drag": "none"}, gravity={"degree": 50, "tides": False})
    assert (kept.gravity.degree, kept.gravity.tides, kept.gravity.ocean_tides) == (50, False, False)
    assert kept.vehicles["sat"].drag is False
    field = {"gm": GM, "radius": 6378137.0, "c": np.diag([1.0, 0, 0]), "s": np.zeros((3, 3))}
    assert choice(6.85e6, 0.05, gravity={"field": field}).gravity.degree == 2
    for keys in ({"exact_model": True}, {"chosen": []}, {"gravity": {"degree": 0}}):
        assert choice(6.85e6, 0.05, **keys).chosen == ()
    bo.save_model(chosen := choice(2.66e7, 0.01), tmp_path / "model")
    again = bo.load(tmp_path / "model")
    assert (again.chosen, again.gravity.degree) == (chosen.chosen, chosen.gravity.degree)
    assert Layout(again).parameters == Layout(chosen).parameters


def test_empirical_terms_are_estimated_only_when_asked():
    idle, asked = (circling(7e6, np.arange(3.0), 1, {"empirical": x})[0] for x in ({}, "estimated"))
    assert 'empirical = "estimated"' in idle_keys(idle)[0]
    assert not idle_keys(asked)
    assert len(Layout(asked).parameters) == len(Layout(idle).parameters) + 9


def test_a_cadence_thins_a_track_once():
    track = bo.Track(
        vehicle="v", kind="speed", times=[25, 0, 10, 20, 45], values=range(5), cadence=20
    )
    assert (track.times.tolist(), track.values.ravel().tolist()) == ([0, 20, 45], [1, 3, 4])
    assert track.keeping([1, 2]).times.tolist() == [20, 45]


def test_a_first_orbit_from_doppler_alone():
    problem, t_s, states = simulated(0)
    guess, row = first_guess(Layout(problem)).values, np.searchsorted(t_s, problem.epoch_s("sat"))
    date = str(problem.origin + t_s[row])
    truth_m = bo.convert_frame(states[[row]], [date], "ITRF", "GCRF")[0, :3]
    assert np.linalg.norm([guess[f"sat.{axis}"] for axis in "xyz"] - truth_m) < 50e3


def test_an_update_is_the_joint_fit_and_writes_its_elements(command, tmp_path):
    keys = {"gravity": {"degree": 0, "third_bodies": []}, "exact_model": True}
    days = [
        circling(7e6, start + np.arange(0.0, 3000.0, 100.0), 20.0, **keys)[0] for start in (0, 4000)
    ]
    for number, day in enumerate(days):
        bo.save_model(day, tmp_path / f"day{number}")
    first, second, quick = (
        tmp_path / "first",
        tmp_path / "second",
        ("--no-report", "--method", "laplace"),
    )
    assert command("fit", tmp_path / "day0", "--out", first, *quick)[0] == 0
    status, out, _ = command("fit", tmp_path / "day1", "--update", first, "--out", second, *quick)
    assert status == 0 and "SGP4 with these elements" in out

    both = days[0].replace(tracks=[day.tracks[0].replace(name=None) for day in days])
    joint = bo.fit(both, method="laplace").trajectory(times=[9000]).iloc[0]
    updated = bo.open_run(second).trajectory(times=[9000]).iloc[0]
    assert np.linalg.norm(updated[POSITION] - joint[POSITION]) < 0.1 * joint.r95_m
    assert updated.r95_m == pytest.approx(joint.r95_m, rel=0.1)
    for day in ("day0", "day1"):
        status, _, error = command(
            "fit", tmp_path / day, "--update", second, "--out", tmp_path / "x"
        )
        assert status == 2 and "already used" in error

    table = bo.open_run(second).trajectory()
    teme = bo.convert_frame(table.iloc[:, 2:8], list(table.time), "GCRF", "TEME")[:, :3]
    stated = json.loads((second / "summary.json").read_text())["element_sets"]["sat"]["rms_m"]
    lines, from_omm = (second / "elements_sat.omm").read_text().splitlines(), Satrec()
    omm.initialize(from_omm, dict(line.split(" = ") for line in lines if " = " in line))
    from_tle = Satrec.twoline2rv(*(second / "elements_sat.tle").read_text().splitlines()[1:])
    for satellite in (from_tle, from_omm):
        r_km = satellite.sgp4_array(np.full(len(table), 2458970.5), table.t_s.to_numpy() / 86400)[1]
        assert np.sqrt(3 * np.mean((1e3 * r_km - teme) ** 2)) == pytest.approx(stated, rel=0.05)


def test_an_update_carries_the_unmodelled_acceleration_on(tmp_path):
    """A steady push, far above the noise, which the second day's few rows could not tell alone."""
    sizes = {"along": 1e-5, "time_scale": "10 h", "across": 0, "per_rev": 0, "fast": 0}
    whole, state = circling(7e6, np.arange(0.0, 4300.0, 100.0), 1.0, {"unmodelled": sizes})

    def pushed(_, x):
        push = 1e-5 * x[3:] / np.linalg.norm(x[3:])
        return np.r_[x[3:], push - GM * x[:3] / np.linalg.norm(x[:3]) ** 3]

    t_s = whole.tracks[0].times
    r_m = solve_ivp(pushed, t_s[[0, -1]], state, "DOP853", t_s, rtol=1e-12).y[:3].T
    track = whole.tracks[0].replace(values=np.random.default_rng(0).normal(r_m), correlated="none")
    whole = whole.replace(tracks=[track], gravity={"degree": 0, "third_bodies": []})
    first, second = (whole.replace(tracks=[track.keeping(own)]) for own in (t_s < 4e3, t_s >= 4e3))

    bo.fit(first, method="laplace").save(tmp_path / "run")
    problems = whole, bo.update(second, bo.open_run(tmp_path / "run"))
    joint, updated = (bo.fit(one, method="laplace").trajectory(times=[9e3]) for one in problems)
    assert np.linalg.norm(updated[POSITION] - joint[POSITION]) < 0.1 * joint.r95_m[0]
    assert updated.r95_m[0] == pytest.approx(joint.r95_m[0], rel=0.1)
    # Stated sizes are one integration point, whose paths must still be many independent ones.
    seeded = [
        bo.fit(whole, method="laplace", seed=seed).trajectory(times=[9e3]) for seed in (1, 2, 3)
    ]
    assert [one.r95_m[0] for one in seeded] == pytest.approx([joint.r95_m[0]] * 3, rel=0.05)


def test_an_update_warns_of_a_posterior_that_is_no_normal():
    from dataclasses import replace

    from bayesorb.results import record_of

    keys = {"gravity": {"degree": 0, "third_bodies": []}, "exact_model": True}
    days = [
        circling(7e6, start + np.arange(0.0, 3000.0, 100.0), 20.0, **keys)[0] for start in (0, 4000)
    ]
    earlier = bo.fit(days[0], method="laplace")
    assert not bo.update(days[1], earlier).earlier.doubts
    record = record_of(earlier)
    x = record.draws["sat.x"]
    bent = record.draws | {"sat.y": record.draws["sat.y"] + 3 * (x - x.mean()) ** 2 / x.std()}
    assert (
        "curved" in bo.update(days[1], bo.Posterior(replace(record, draws=bent))).earlier.doubts[0]
    )
