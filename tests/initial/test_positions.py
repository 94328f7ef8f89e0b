import numpy as np
import pytest

import bayesorb as bo
from bayesorb.initial.positions import near_epochs
from bayesorb.model.layout import Layout
from tests.independent import GM

DAY_S, LOW_M = 86400.0, 7e6


def circle(radius_m, t_s, **keys):
    angles = t_s * np.sqrt(GM / radius_m**3)
    values = radius_m * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    track = bo.Track(vehicle="v", kind="position", times=t_s, values=values)
    return Layout(bo.Problem(vehicles={"v": {}}, tracks=[track], **keys))


@pytest.mark.parametrize("days", [3, 30])
def test_the_guess_of_a_long_arc_takes_the_same_fixes_however_long_it_is(days):
    (track,) = near_epochs(circle(LOW_M, np.arange(0, days * DAY_S, 600))).problem.tracks
    assert track.times.max() == 92400  # 16 revolutions


def test_it_takes_them_all_where_an_exact_model_must_fit_or_the_orbit_is_slow():
    t_s = np.arange(0, 3 * DAY_S, 600)
    for layout in (circle(LOW_M, t_s, exact_model=True), circle(4 * LOW_M, t_s)):
        assert near_epochs(layout) is layout


def test_it_keeps_a_dozen_of_sparse_fixes():
    (track,) = near_epochs(circle(LOW_M, DAY_S * np.arange(20))).problem.tracks
    assert len(track.times) == 12
