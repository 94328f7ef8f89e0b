"""Events that the fit is not told of, in data simulated with SciPy alone."""

import json

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.posterior.events import events_of
from runs.builders.ascents import scene
from tests.cases.test_uncertain_times import DV, path

POSITION = ["x_m", "y_m", "z_m"]


def positions(kind, t_s, last_s, noise_m, **keys):
    """The times, the true positions, and a problem that says nothing of the event."""
    times = np.linspace(0, last_s, 121)
    truth = path(kind, t_s, times)[:, :3]
    seen = truth + np.random.default_rng(0).normal(0, noise_m, truth.shape)
    track = bo.Track(vehicle="v", kind="position", times=times, values=seen)
    return times, truth, bo.Problem(vehicles={"v": bo.Vehicle(**keys)}, tracks=[track])


def worst_in_radii(posterior, times, truth):
    table = posterior.trajectory(times=times)
    return np.max(np.linalg.norm(table[POSITION].to_numpy() - truth, axis=1) / table["r95_m"])


@pytest.mark.slow
# Without a coast between the stages, and with one.
@pytest.mark.parametrize("seed", [100, pytest.param(101, marks=pytest.mark.long)])
def test_a_staging_is_timed_and_stored(seed, tmp_path):
    truth = scene("staging", seed)
    posterior = bo.fit(bo.load(truth.write(tmp_path / "data")), method="laplace")
    (event,) = posterior.events()
    assert event["kind"] == "staging" and event["probability"] > 0.95
    assert abs(event["t_s"] - truth.staging_s) < min(1.0, 4 * event["sd_t_s"])
    first, second = posterior.problem.vehicles["vehicle00"].thrust
    assert (first.end != second.start) == (truth.coast_s > 0)
    assert "vehicle00.a" in posterior.draws
    times = np.array([51.0, 110.0, 169.0])
    assert worst_in_radii(posterior, times, truth.positions_m(times)) < 1

    posterior.save(tmp_path / "run")
    assert json.loads((tmp_path / "run/summary.json").read_text())["events"] == [event]
    assert bo.open_run(tmp_path / "run").events() == [event]


@pytest.mark.slow
def test_a_cut_off_ends_the_burn():
    times, truth, problem = positions("cut-off", 71.3, 120, 10.0, thrust={})
    posterior = bo.fit(problem, method="laplace")
    (event,) = posterior.events()
    assert event["kind"] == "cut-off" and abs(event["t_s"] - 71.3) < 0.1
    assert worst_in_radii(posterior, times[::30], truth[::30]) < 1.5  # five tries at a 95% radius


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "middle_s", "noise_m"), [("impulse", 3130, 0.002), ("finite", 3330, 1.0)]
)
def test_a_burn_of_kilometres_is_timed_and_sized(kind, middle_s, noise_m):
    times, truth, problem = positions(kind, 3130, 7200, noise_m)
    posterior = bo.fit(problem, method="laplace")
    (event,) = posterior.events()
    assert event["kind"] == "burn" and abs(event["t_s"] - middle_s) < 5
    # The true push is fixed in space, and the fitted one turns with the orbit.
    assert event["delta_v_m_s"] == pytest.approx(np.linalg.norm(DV), rel=0.02)
    assert worst_in_radii(posterior, times[::30], truth[::30]) < 1.5


@pytest.mark.fit
@pytest.mark.parametrize("kind", ["exact", "ripple"])
def test_a_smooth_ascent_has_no_event(kind, tmp_path):
    problem = bo.load(scene(kind, 100).write(tmp_path))
    assert bo.fit(problem, method="laplace").events() == []


@pytest.mark.slow
def test_a_ripple_that_first_passes_for_correlated_noise_is_found(tmp_path):
    posterior = bo.fit(bo.load(scene("ripple", 7).write(tmp_path)), method="laplace")
    assert posterior.diagnostics.converged
    assert any("higher peak" in step for step in posterior.diagnostics.route)
    assert posterior.model_error().log_bayes_factor["vehicle00.unmodelled.thrust_along"] > 5


@pytest.mark.fit
def test_none_is_sought_without_an_unmodelled_acceleration():
    *_, problem = positions("cut-off", 71.3, 120, 10.0, thrust={}, unmodelled="none")
    assert bo.fit(problem, method="laplace").events() == []


def test_events_are_the_found_parts_in_order_of_time():
    lit, staged, relit, out = (bo.Normal(t_s, 1) for t_s in (10, 40, 42, 80))
    vehicle = bo.Vehicle(
        thrust=[
            {"start": lit, "end": staged, "probability": 0.96},
            {"start": relit, "end": out, "probability": 0.97, "end_probability": 0.98},
        ],
        manoeuvres=[
            {"start": 90, "delta_v": [1, 1, 1]},
            {"start": bo.Normal(100, 1), "duration": 4, "delta_v": [3, 0, 0], "probability": 0.99},
            {"start": 105, "delta_v": [0, 4, 0], "probability": 1},
        ],
    )
    problem = positions("cut-off", 71.3, 120, 10.0)[2]
    problem = problem.replace(vehicles={"v": vehicle}, origin="2024-03-01T12:00:00")
    names = ("v.start", "v.end", "v.burn2.start", "v.burn2.end", "v.manoeuvre2_start")
    draws = {
        n: t + np.array([[-0.5, 0.5]]) for n, t in zip(names, (10, 40, 42, 80, 100), strict=True)
    }
    events = events_of(problem, draws)
    assert [(e.kind, e.t_s, e.sd_t_s, e.probability, e.delta_v_m_s) for e in events] == [
        ("ignition", 10, 0.5, 0.96, None),
        ("staging", 40, 0.5, 0.97, None),
        ("cut-off", 80, 0.5, 0.98, None),
        ("burn", 102, 0.5, 0.99, 5.0),
    ]
    assert events[-1].time == "2024-03-01T12:01:42.000"
    assert "delta_v_m_s" not in events[0].as_dict()
