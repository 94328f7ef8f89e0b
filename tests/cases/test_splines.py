"""Vehicles with no force model, on paths that SciPy integrates and on real ascents."""

import numpy as np
import pytest

import bayesorb as bo
from runs.validation import implied_thrust, lunar_descent
from tests.checks import worst_miss
from tests.independent import GM, VEHICLE00, integrate

POSITION, CUT_OFF_S, THRUST = ["x_m", "y_m", "z_m"], 40.0, 25.0
TIMES = np.arange(80.0)


def burn_and_coast():
    burning = integrate(VEHICLE00[:6], 0, TIMES, lambda t, r, v: THRUST * v / np.linalg.norm(v))
    coasting = integrate(burning[int(CUT_OFF_S)], CUT_OFF_S, TIMES)
    return np.where(TIMES[:, None] < CUT_OFF_S, burning, coasting)[:, :3]


def fixes(path, rows=slice(None), **spline):
    seen = path + 5 * np.random.default_rng(0).normal(size=path.shape)
    return bo.Problem(
        gravity={"gm": GM},
        vehicles={"v": bo.Vehicle(spline=bo.Spline(**spline))},
        tracks=[bo.Track(vehicle="v", kind="position", times=TIMES[rows], values=seen[rows])],
    )


def test_a_burn_and_its_cut_off(tmp_path):
    path = burn_and_coast()
    posterior = bo.fit(fixes(path))
    assert posterior.problem.vehicles["v"].spline.breaks == pytest.approx([CUT_OFF_S], abs=0.2)
    table = posterior.trajectory(times=TIMES)
    miss = np.linalg.norm(table[POSITION] - path, axis=1)
    assert posterior.diagnostics.converged
    assert np.sqrt(np.mean(miss**2)) < 5 * np.sqrt(3) / 2  # half the error of one fix
    assert np.mean(miss < table.r95_m) > 0.8
    assert table.thrust_m_s2[5:35].to_numpy() == pytest.approx(THRUST, abs=0.3)
    assert np.all(table.thrust_m_s2[45:75] < np.minimum(4 * table.sd_thrust_m_s2[45:75], 1))

    posterior.save(tmp_path)
    assert bo.open_run(tmp_path).trajectory(times=TIMES).equals(table)
    with pytest.raises(bo.InputError, match="no force model"):
        posterior.trajectory(times=[200])


def test_a_coast_and_a_known_point_carry_it_beyond_the_data():
    path, rows = burn_and_coast(), slice(0, 55)
    keys = {"breaks": [CUT_OFF_S], "coast": {"start": CUT_OFF_S, "end": 79}}
    last = {}
    for name, more in (("coast", {}), ("point", {"points": {"time": 79, "position": path[-1]}})):
        posterior = bo.fit(fixes(path, rows, **keys, **more), method="laplace")
        last[name] = row = posterior.trajectory(times=[79]).iloc[0]
        assert np.linalg.norm(row[POSITION] - path[-1]) < 1.5 * row.r95_m < 60
    assert last["point"].r95_m < last["coast"].r95_m


def test_with_no_knots_it_is_the_least_squares_polynomial():
    problem = fixes(burn_and_coast(), slice(0, 30), knots=0, degree=4)
    track = problem.tracks[0].replace(sigma=5)
    problem = problem.replace(tracks=[track], exact_model=True)
    table = bo.fit(problem, method="laplace").trajectory(times=track.times)
    powers = np.vander(track.times - 15, 5)
    hat = powers @ np.linalg.pinv(powers)
    np.testing.assert_allclose(table[POSITION], hat @ track.values, rtol=0, atol=0.3)
    np.testing.assert_allclose(table.sd_x_m, 5 * np.sqrt(np.diag(hat)), rtol=0.06)


@pytest.mark.slow
@pytest.mark.long
def test_lunar_descent():
    posterior = bo.fit(bo.load("lunar_descent"))
    table, miss = lunar_descent.errors(posterior)
    assert posterior.diagnostics.converged
    assert worst_miss(posterior, lunar_descent.TRUTH) < 4
    assert lunar_descent.held(table, miss) > 0.8
    assert lunar_descent.rms(miss) < 40.2  # the best published figure


@pytest.mark.slow
def test_apollo_11_has_the_thrust_of_the_burn_model(real_data):
    folder = real_data / "ascent" / "apollo11"
    burns = implied_thrust.burn_model(folder)
    spline = implied_thrust.spline_through(
        folder, burns, implied_thrust.STAGES["stage2"], exact_model=False
    )
    assert spline.diagnostics.converged
    assert np.abs(implied_thrust.gaps(spline, burns, "stage2")).max() < 0.01
