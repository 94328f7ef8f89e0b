import numpy as np
import pytest

import bayesorb as bo
from bayesorb.initial.triangulation import SightLines, intersect
from tests.independent import VEHICLE00, Case, ascend


def test_midpoint_and_miss_of_two_skew_lines():
    t, ones = np.arange(4.0), np.ones((4, 1))
    first = SightLines("a", t, ones * [-5.0, 0, 0], ones * [1.0, 0, 0])
    second = SightLines("b", t + 0.5, ones * [2.0, 9, 6], ones * [0, -1.0, 0])
    result = intersect([first, second])
    assert result.t_s.tolist() == [1, 2, 3]
    np.testing.assert_allclose(result.position_m, ones[:3] * [2, 0, 3], atol=1e-12)
    np.testing.assert_allclose(result.miss_m, 6)


def test_true_biases_give_the_true_path_and_none_do_not(tmp_path):
    case = Case(noise=0.0)
    problem = bo.load(case.write(tmp_path))
    biases = {name: value for name, value in case.truth.items() if name.startswith("sat")}
    exact, biased = (
        bo.triangulate(problem, "vehicle00", biases),
        bo.triangulate(problem, "vehicle00"),
    )
    truth = ascend(VEHICLE00, exact.t_s)[:, :3]
    assert len(exact.t_s) == 599
    assert np.abs(exact.position_m - truth).max() < 0.01
    assert np.linalg.norm(biased.position_m - truth, axis=1).min() > 1e4


def test_one_observer_cannot_triangulate(tmp_path):
    with pytest.raises(bo.InputError, match="two observers"):
        bo.triangulate(bo.load(Case(tracks=((6, 0),)).write(tmp_path)), "vehicle00")
