"""Which rows of a launch are used, and which models are refused."""

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.errors import InputWarning
from bayesorb.inference.launch.rows import _least_scales
from bayesorb.inference.launch.screening import ascent_rows
from bayesorb.inference.route import recording_route, route_so_far
from bayesorb.posterior.checks.slips import warn_of_pads

T_S = np.arange(-300, 60, 0.1)
HEIGHTS_M = np.maximum(200 * T_S - 5 * T_S**2, 0) + np.random.default_rng(0).normal(
    0, 0.3, len(T_S)
)


def problem(*tracks, launch=None, **keys):
    tracks = [{"vehicle": "rocket", "times": T_S, **track} for track in tracks]
    return bo.Problem(vehicles={"rocket": {"launch": launch or {}}}, tracks=tracks, **keys)


def test_the_wait_the_descent_repeats_and_saturation_are_left_out_and_listed():
    held = HEIGHTS_M[np.arange(len(T_S)) // 10 * 10]
    felt = np.where((T_S > 0) & (T_S < 1), 160.0, np.sin(T_S))
    logs = {"kind": "altitude", "values": held + 900}, {"kind": "acceleration", "values": felt}
    with recording_route():
        fixes, accelerometer = ascent_rows(problem(*logs), "rocket").tracks
        warnings = " ".join(route_so_far().warnings)
    assert np.diff(fixes.times) == pytest.approx(1)
    assert -6 < accelerometer.times.min() < -1 and 18.5 < accelerometer.times.max() < 20
    assert accelerometer.values.max() <= 1 and fixes.height_above == "sea level"
    for words in ("repeat the row", "saturated", "waiting on the pad", "parachute", "sea level"):
        assert words in warnings


def test_a_peak_that_a_median_filter_holds_is_not_saturation():
    felt = np.where((T_S > 0) & (T_S < 3), 90 + np.floor(2 * T_S), np.sin(T_S))
    logs = {"kind": "altitude", "values": HEIGHTS_M}, {"kind": "acceleration", "values": felt}
    assert np.sum(felt == 95) >= 5
    assert ascent_rows(problem(*logs), "rocket").tracks[1].values.max() == 95


@pytest.mark.parametrize(
    ("track", "words"),
    [
        ({"kind": "altitude", "values": -T_S}, "never rises"),
        ({"kind": "speed", "values": T_S**2}, "no track shows how high"),
    ],
)
def test_data_with_no_ascent_are_refused(track, words):
    with pytest.raises(bo.InputError, match=words):
        bo.fit(problem(track))


@pytest.mark.parametrize(
    ("launch", "words"),
    [
        ({"pad": {"latitude": 0.5}}, "both `latitude` and `longitude`"),
        ({"area": 0.01}, "give the `mass`"),
        ({"stages": 0}, "1 or more"),
        ({"mass": 1, "motor": {"times": [0, 1], "thrust": [9, 0], "propellant": 2}}, "alone is 2"),
        (
            {"mass": 5, "motor": {"times": [1, 1], "thrust": [9, 0], "propellant": 2}},
            "rising times",
        ),
    ],
)
def test_keys_that_cannot_hold_are_refused(launch, words):
    with pytest.raises(bo.InputError, match=words):
        problem({"kind": "altitude", "values": HEIGHTS_M}, launch=launch)


@pytest.mark.parametrize(
    "keys", [{"kind": "pressure"}, {"kind": "altitude", "height_above": "pad"}]
)
def test_what_only_a_launch_has_is_refused_elsewhere(keys):
    with pytest.raises(bo.InputError, match=r"give 'sat' launch = \{\}"):
        bo.Problem(vehicles={"sat": {}}, tracks=[{"vehicle": "sat", "times": [0], **keys}])


def test_what_cannot_take_a_launch_says_so(tmp_path):
    launched = problem({"kind": "altitude", "values": HEIGHTS_M})
    for work in (bo.numpyro_model, lambda one: bo.calibrate(one, tmp_path)):
        with pytest.raises(bo.InputError, match="cannot take a `launch`"):
            work(launched)
    with pytest.raises(bo.InputError, match="leave out --exact-model"):
        bo.fit(launched, method="laplace")


def test_a_normal_point_is_as_unsure_as_its_own_rows_scatter():
    """Steps of ten rows that swing by 1, but by 1.5 and 20 in two; and one of too few to tell."""
    steps = np.repeat(np.arange(7), [10] * 6 + [3])
    rows = np.array([1, 1, 1.5, 20, 1, 1, 20])[steps] * (-1.0) ** np.arange(len(steps)) + 50 * steps
    scales = _least_scales(np.c_[rows, 0 * rows], steps, 8)
    assert scales[:, 0] == pytest.approx([1, 1, 1, 10, 1, 1, 1, 1])
    assert scales[:, 1] == pytest.approx(1)


def test_a_burn_from_the_ground_is_told_of_launches():
    def burning(height_m):
        fixes = np.outer(6378137 + height_m + np.arange(9.0) ** 2, [1, 0, 0])
        track = {"vehicle": "rocket", "kind": "position", "times": np.arange(9), "values": fixes}
        return bo.Problem(vehicles={"rocket": {"thrust": {}}}, tracks=[track])

    with pytest.warns(InputWarning, match=r"launch = \{\}") as caught:
        warn_of_pads(burning(100))
        warn_of_pads(burning(60e3))
    assert len(caught) == 1
