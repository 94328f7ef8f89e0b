"""The floor of the default prior on a thrusting vehicle's height."""

from dataclasses import replace

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.model.layout import Layout
from bayesorb.model.templates import bind
from tests.checks import assert_recovers
from tests.independent import VEHICLE00, Case


def floor_residual(body, distance_m):
    track = bo.Track(
        vehicle="v", kind="position", times=["2020-01-01T00:00:00", "2020-01-01T00:01:00"]
    )
    problem = bo.Problem(gravity={"body": body}, vehicles={"v": {"thrust": {}}}, tracks=[track])
    (condition,) = Layout(problem).constraints
    return float(bind(condition.modules[0], {"v.x": 0.0, "v.y": 0.0, "v.z": distance_m})()[1])


@pytest.mark.parametrize(
    ("body", "ground_m"),
    [("earth", 6378137.0), ("earth", 6371000.0), ("earth", 6356752.3), ("moon", 1737400.0 - 9100)],
    ids=["equator", "mean sphere", "pole", "deepest lunar crater"],
)
def test_the_floor_is_nothing_on_the_ground_and_firm_beneath(x64, body, ground_m):
    assert floor_residual(body, ground_m) == floor_residual(body, ground_m + 1e5) == 0
    assert floor_residual(body, ground_m - 50e3) > 5


@pytest.mark.fit
@pytest.mark.slow
@pytest.mark.long
def test_one_observer_of_a_low_vehicle_puts_no_draw_deep_underground(tmp_path):
    place = 6379e3 * np.array(VEHICLE00[:3]) / np.linalg.norm(VEHICLE00[:3])
    case = replace(Case(tracks=((9, 0),), rows=150), vehicles={0: (*place, *VEHICLE00[3:])})
    posterior = bo.fit(bo.load(case.write(tmp_path)).replace(exact_model=True))
    assert_recovers(posterior, case.truth)
    distance_m = np.linalg.norm([posterior.draws[f"vehicle00.{k}"] for k in "xyz"], axis=0)
    assert distance_m.min() > 6356752 - 25e3  # five of the floor's sds below the poles
