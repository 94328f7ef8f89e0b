"""Predictions without hindsight: the errors of forecast density and Earth orientation."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.model.errors.acceleration import accelerations
from bayesorb.model.errors.density import density_errors
from bayesorb.model.layout import Layout
from bayesorb.model.templates import bind
from bayesorb.posterior.notes import assumptions
from bayesorb.posterior.orientation import with_orientation_error
from bayesorb.reference import frames, iers
from bayesorb.reference.constants import DAY_S, EARTH_ROTATION_RAD_S
from bayesorb.results import record_of
from bayesorb.storage.model_folder import write_model
from bayesorb.studies.as_of import as_of

START, END = "2024-03-01T00:00:00", "2024-03-01T01:00:00"
STATE = [6.778e6, 0.0, 0.0, 0.0, 0.0, 7669.0]


def problem(frame="ITRF", drag=None, **keys):
    track = {"vehicle": "sat", "kind": "position", "frame": frame, "sigma": 1.0}
    return bo.Problem(
        origin=START,
        gravity={"degree": 2, "third_bodies": []},
        vehicles={"sat": {"drag": drag or {}, "state": [bo.Normal(x, 1.0) for x in STATE]}},
        tracks=[bo.Track(**track, times=np.arange(0, 3601, 120.0))],
        **keys,
    )


def test_the_density_is_least_sure_where_there_are_no_indices():
    assert density_errors(problem()) == {}
    t_s = DAY_S * np.array([-0.1, 2, 10, 100, 1000])
    errors = density_errors(problem(as_of=END)).values()
    low, high = (np.hypot(*(one.share(t_s, 0 * t_s + h) for one in errors)) for h in (250e3, 550e3))
    assert low[0] == high[0] == 0
    assert np.all(np.diff(high) > 0)
    assert np.all(low[1:] < high[1:])


def test_the_error_is_a_share_of_the_vehicles_own_drag(x64):
    layout = Layout(problem(drag={"area_to_mass": 0.02, "cd": 2.2}, as_of=END), (0.0, 2 * DAY_S))
    flight, t_s = bind(layout.flights["sat"], layout.medians()), np.array([-600.0, 2 * DAY_S])
    process = accelerations(layout, "sat", layout.medians())[-1]
    found = process.components(flight, t_s, np.array([STATE, STATE]))[..., 0]
    density = float(flight.forces[-1].density(t_s[1], np.array(STATE[:3])))
    drag = 0.5 * 2.2 * 0.02 * density * 7669.0**2
    share = process.density.share(t_s, np.full(2, 407e3))[1]
    np.testing.assert_allclose(found, [[0, 0, 0], [0, share * drag, 0]], rtol=0.02)


def test_withheld_orientation_errs_as_it_says():
    scores = []
    for day in np.arange(59000.0, 60500.0, 37.0):
        mjd = day + np.array([-5.0, 0.0, 3.0, 20.0])
        error, sds = iers.without_hindsight(mjd, day), iers.forecast_sds(mjd, day)
        np.testing.assert_allclose(error[:, 0], 0, atol=1e-13)
        scores.append(error[:, 1:] / sds[:, 1:])
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx(np.ones((3, 3)), rel=0.35)


def test_the_orientations_error_turns_the_frame_that_the_data_are_not_in():
    t_s, states = np.array([3600.0, 5 * DAY_S]), np.tile(STATE, (2000, 2, 1))
    early = problem(as_of="2024-02-10")
    sd_s = iers.forecast_sds(early.origin.day + t_s / DAY_S, early.as_of_mjd)[2]
    east_m = STATE[0] * EARTH_ROTATION_RAD_S * sd_s

    def spread(own, frame):
        return with_orientation_error(own, "sat", t_s, states, frame)[..., 1].std(axis=0)

    assert spread(early, None) == pytest.approx([east_m[0]] * 2, rel=0.05)
    assert spread(early, "ITRF") == pytest.approx(east_m - east_m[0], rel=0.05, abs=1e-6)
    assert spread(problem("GCRF", as_of="2024-02-10"), "ITRF") == pytest.approx(east_m, rel=0.05)
    assert not spread(problem("GCRF", as_of="2024-02-10"), None).any()
    assert not spread(problem(), None).any()
    known, true = (
        frames.from_gcrf("ITRF", early.origin, t_s, x) for x in (early.as_of_mjd, np.inf)
    )
    assert 0.01 < np.linalg.norm((known - true)[0] @ STATE[:3]) < 4 * east_m[0]


def test_data_later_than_the_date_are_warned_of():
    warnings = assumptions(problem(as_of="2024-03-01T00:55:00"), (0.0, DAY_S))
    assert ["persistence" in warning for warning in warnings] == [True, True, False]
    assert warnings[-1].startswith("3 rows are later than the `as_of` date")


@pytest.mark.parametrize("holds_weather", [False, True])
def test_a_run_without_its_space_weather_was_fitted_with_the_daily_ap(tmp_path, holds_weather):
    write_model(problem(), tmp_path, installed_weather=holds_weather)
    (tmp_path / "summary.json").write_text('{"format": 3, "versions": {"bayesorb": "0"}}')
    assert bo.load(tmp_path).gravity.daily_ap != holds_weather


def test_a_run_that_used_no_hindsight_is_not_fitted_again():
    run = bo.open_run(Path(__file__).parents[1] / "released/format3/radar_pass")
    later = as_of(run, run.problem.origin + 30 * DAY_S)
    assert later.draws is run.draws
    assert as_of(later, later.problem.as_of) is later
    with pytest.raises(bo.InputError, match=r"as_of: .* is not a date"):
        as_of(run, "yesterday")
    record = record_of(run)
    earlier = record.problem.replace(earlier={"until": -1e6})
    with pytest.raises(bo.InputError, match="rests on an earlier run"):
        as_of(bo.Posterior(replace(record, problem=earlier)), run.problem.origin)


@pytest.mark.slow
@pytest.mark.long
def test_a_run_as_of_a_date_is_that_fitted_then_and_is_stored_whole(tmp_path):
    seen = bo.simulate(problem(drag={"area_to_mass": 0.01, "cd": 2.2}, chosen=[])).problem
    hindsight = bo.fit(seen, method="laplace", draws=100)
    then = as_of(hindsight, END)
    direct = bo.fit(bo.vary(seen, as_of=END), method="laplace", draws=100)
    then.save(tmp_path / "run")
    runs = then, direct, bo.open_run(tmp_path / "run"), hindsight
    tables = [run.trajectory(times=[DAY_S])[["x_m", "z_m", "r95_m"]].to_numpy() for run in runs]
    np.testing.assert_allclose(tables[1], tables[0], rtol=0, atol=1.0)
    np.testing.assert_allclose(tables[2], tables[0], rtol=0, atol=1e-3)
    assert np.abs(tables[3] - tables[0]).max() > 10
