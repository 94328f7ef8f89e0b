"""Tolerances are judged by making each error, and fitting again."""

import json
from pathlib import Path

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.posterior.checks.idle_keys import idle_keys
from tests.independent import Case

STATES = [f"{sat}.{key}" for sat in ("sat06", "sat09") for key in ("x", "y", "z", "vx", "vy", "vz")]


def with_error(problem, name, error):
    owner, key = name.split(".")
    if key == "gm":
        return problem.replace(gravity={"gm": problem.gravity.gm + error})
    if key == "d_time":
        late = [t.replace(times=t.times + error * (t.observer == owner)) for t in problem.tracks]
        return problem.replace(tracks=late)
    state = problem.observers[owner].orbit.state + error * np.equal(STATES, name)[:6]
    return problem.replace(observers=problem.observers | {owner: {"orbit": {"state": state}}})


def best_fit_m(problem, t_s):
    return bo.fit(problem, method="laplace", draws=250).states(None, t_s)[..., :3].mean(axis=0)


@pytest.mark.parametrize("name", ["sat09.d_time", "sat06.vy", "gravity.gm"])
def test_an_error_of_the_tolerance_moves_the_position_by_a_radius(exact_flagship, name):
    problem, row = exact_flagship.problem, exact_flagship.sensitivity().loc[name]
    table, share = exact_flagship.trajectory().iloc[1:-1], 0.2  # a share, so that it stays linear
    wrong = with_error(problem, name, share * row.tolerance)
    moves_m = best_fit_m(wrong, table.t_s) - best_fit_m(problem, table.t_s)
    in_radii = np.linalg.norm(moves_m, axis=1) / table.r95_m
    assert in_radii.max() == pytest.approx(share, rel=0.1)


def test_every_held_number_has_a_row_that_is_stored(flagship, tmp_path):
    table = flagship.sensitivity()
    assert {*table.index} == {"sat06.d_time", "sat09.d_time", "gravity.gm", *STATES}
    assert {*table.index[:2]} == {"sat06.d_time", "sat09.d_time"}
    assert not table.detectable["sat09.d_time"]
    flagship.save(tmp_path)
    assert bo.open_run(tmp_path).sensitivity("vehicle00").equals(table)
    assert (
        len(json.loads((tmp_path / "summary.json").read_text())["sensitivity"]["vehicle00"]) == 15
    )
    with pytest.raises(bo.InputError, match="is an observer"):
        flagship.sensitivity("sat06")


def test_a_late_clock_is_estimated_as_surely_as_its_significance_says(exact_flagship):
    late = with_error(exact_flagship.problem, "sat09.d_time", 0.4)
    doubted = late.observers["sat09"].replace(bias={"d_time": bo.Normal(0, 10)})
    posterior = bo.fit(
        late.replace(observers=late.observers | {"sat09": doubted}), method="laplace"
    )
    found, row = posterior.summary(), exact_flagship.sensitivity().loc["sat09.d_time"]
    for name, truth in (Case().truth | {"sat09.d_time": -0.4}).items():
        assert abs(found["mean"][name] - truth) < 3.5 * found.sd[name], name
    assert found.sd["sat09.d_time"] == pytest.approx(row.tolerance / row.significance, rel=0.15)


def test_a_run_of_an_earlier_release_has_its_sensitivities():
    table = bo.open_run(Path(__file__).parents[1] / "released/format2/ascent").sensitivity()
    assert table.index[0].endswith(".d_time") and 0.01 < table.tolerance.iloc[0] < 10


@pytest.mark.parametrize(
    ("part", "keys", "idle"),
    [
        ("sat06", {"bias": {"d_range": 3.0, "d_time": "estimated"}}, "d_range"),
        ("sat06", {"antenna": [0, 0, 1]}, "antenna"),
        ("vehicle00", {"clock": "free"}, "clock"),
        ("vehicle00", {"antenna": "estimated"}, "antenna"),
        ("vehicle00", {"mass": 100}, "mass"),
        ("vehicle00", {"empirical": {}}, "empirical"),
        ("vehicle00", {"thrust": [], "unmodelled": {"thrust_along": 1}}, "unmodelled.thrust_along"),
    ],
)
def test_a_key_with_no_effect_gets_a_warning(tracking_folder, part, keys, idle):
    problem = bo.load(tracking_folder).replace(origin="2024-01-01")
    group = "observers" if part in problem.observers else "vehicles"
    parts = getattr(problem, group)
    (warning,) = idle_keys(problem.replace(**{group: parts | {part: parts[part].replace(**keys)}}))
    assert warning.startswith(f"`{idle}` of {part} has no effect")
    assert not idle_keys(problem)


@pytest.mark.fit
@pytest.mark.slow
def test_an_observers_unmodelled_acceleration_spreads_its_path(tracking_folder):
    problem, size = bo.vary(bo.load(tracking_folder), cadence=2), 1e-4  # too small to be seen
    steady = {"along": size, "across": size, "time_scale": 1e7, "per_rev": 0, "fast": 0}
    orbit = problem.observers["sat06"].orbit.replace(unmodelled=steady)
    straying = problem.replace(observers=problem.observers | {"sat06": {"orbit": orbit}})
    states = bo.fit(straying, method="laplace").states("sat06", [160])
    assert states[:, 0, :3].std(axis=0) == pytest.approx(size * 160**2 / 2, rel=0.1)
