"""Carrying biases from one fit into the next."""

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.model.layout import Layout
from tests.independent import GM, SAT06, SAT09, Case, integrate


def problem(times, *more):
    gap = integrate(SAT09, 0, times) - integrate(SAT06, 0, times)
    seen = {"vehicle": "v", "observer": "o", "times": times, "light_time": False, "sigma": 2.0}
    ranges = {"kind": "range", "values": np.linalg.norm(gap[:, :3], axis=1) + 40}
    return bo.Problem(
        gravity={"gm": GM},
        vehicles={"v": {"epoch": 0, "state": SAT09}},
        observers={"o": {"orbit": {"state": SAT06}, "bias": "estimated"}},
        tracks=[seen | track for track in (ranges, *more)],
        exact_model=True,
    )


@pytest.mark.fit
def test_biases_given_as_estimated_are_carried_and_the_rest_stay_estimated():
    times = np.arange(0.0, 160, 10)
    first = bo.fit(problem(times), method="laplace")
    later = problem(times + 200, {"kind": "range_rate", "name": "rates"})
    parameters = Layout(bo.carry(later, first)).parameters
    assert parameters["o.d_range"].prior.arguments == pytest.approx((40, 2 / np.sqrt(16)), abs=0.05)
    assert parameters["o.d_range_rate"] == Layout(later).parameters["o.d_range_rate"]


@pytest.mark.fit
@pytest.mark.slow
def test_biases_carried_from_a_saved_run_give_the_joint_fit_with_model_error(tmp_path):
    def load(name, *tracks):
        # Stated, because sizes that are inferred are not the same in the two fits.
        sizes = {"thrust_along": 0.01, "thrust_across": 0.01, "thrust_time_scale": 100}
        loaded = bo.load(Case(tracks=tracks).write(tmp_path / name))
        vehicles = {k: v.replace(unmodelled=sizes) for k, v in loaded.vehicles.items()}
        return loaded.replace(vehicles=vehicles)

    def fit(problem):
        return bo.fit(problem, method="laplace")

    fit(load("first", (6, 0), (9, 0))).save(tmp_path / "run")
    carried = fit(bo.carry(load("second", (9, 1)), bo.open_run(tmp_path / "run")))
    joint = fit(load("all", (6, 0), (9, 0), (9, 1)))
    ours, theirs = (p.summary().filter(regex="^vehicle01", axis=0) for p in (carried, joint))
    assert "vehicle01.unmodelled.thrust_along" in carried.model_error().index
    assert (abs(ours["mean"] - theirs["mean"]) / theirs["sd"]).max() < 0.3
    assert list(ours["sd"]) == pytest.approx(list(theirs["sd"]), rel=0.2)
