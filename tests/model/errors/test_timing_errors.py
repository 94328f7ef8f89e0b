"""A unit error of timing is what the sensor itself reads a second later."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesorb as bo
from bayesorb.model.errors.timing_errors import timing_errors
from bayesorb.model.layout import Layout
from bayesorb.model.tracks.readings import exact_readings, exact_residuals
from tests.orbit_files import tle

TIMES_S, STEP_S = np.array([0.0, 10.0, 6000.0, 6010.0]), 0.01


def layout_of(kind, times_s, **keys):
    station = bo.Station(latitude=0.9, longitude=0.1, height=10)
    keys |= {"refraction": False} if kind == "az_el" else {}
    problem = bo.Problem(
        origin="2024-05-01T12:00:00",
        vehicles={"sat": bo.Vehicle(ephemeris={"tle": tle().splitlines()[-2:]})},
        observers={"site": bo.Observer(station=station)},
        tracks=[bo.Track(vehicle="sat", observer="site", kind=kind, times=times_s, **keys)],
    )
    return Layout(problem)


@pytest.mark.parametrize("kind", ["ra_dec", "az_el"])
def test_it_lies_along_the_apparent_path_and_a_pass_shares_it(kind):
    later = layout_of(kind, TIMES_S + STEP_S)
    readings = exact_readings(later, later.medians())["site_sat"]
    layout = layout_of(kind, TIMES_S, values=readings, extras={"sigma_time": [0.1, 0.1, 0.1, 0.3]})
    rates = exact_residuals(layout, layout.medians())["site_sat"] / STEP_S

    of_pass, of_row = timing_errors(layout, layout.problem.tracks[0], layout.medians(), None)
    assert of_pass.cells["site_sat"].tolist() == [0, 0, 1, 1]
    assert of_row.cells["site_sat"].tolist() == [0, 1, 2, 3]
    expected = rates * np.c_[[1, 1, 1, 3]]
    assert_allclose(of_pass.weights["site_sat"], expected, atol=1e-3 * np.abs(rates).max())
