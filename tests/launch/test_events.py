"""Events from draws of a thrust whose history is known."""

import numpy as np
import pytest

from bayesorb.posterior.launch.events import thrust_events

T_S = np.arange(0, 300, 0.5)
CORNERS = {0: 9.8, 5: 9.8, 5.5: 13, 50: 17, 51: 13, 80: 16, 81: 21, 140: 35, 141: 0}
CORNERS |= {150: 0, 151: 8, 280: 20, 281: 0, 300: 0}


def found(corners, stages=None, from_pad=True):
    thrust = np.interp(T_S, list(corners), list(corners.values()))
    draws = thrust + 0.02 * np.random.default_rng(0).normal(size=(50, len(T_S)))
    return [(one.kind, one.t_s.mean()) for one in thrust_events(T_S, draws, 4e3, from_pad, stages)]


def test_two_stages_with_a_dip():
    kinds, times_s = zip(*found(CORNERS), strict=True)
    assert kinds == ("ignition", "throttle down", "throttle up", "staging", "ignition", "cut-off")
    assert times_s == pytest.approx([5.2, 50.5, 80.5, 140.95, 150.3, 280.95], abs=0.5)


def test_a_stated_number_of_stages_and_a_burn_that_is_still_going():
    assert "staging" not in dict(found(CORNERS, stages=1))
    assert found({0: 10, 300: 20}, from_pad=False) == []


def test_a_flutter_is_no_staging():
    assert [
        kind for kind, _ in found({0: 50, 9: 50, 9.5: 0, 10: 50, 15: 50, 16: 0}, None, False)
    ] == ["cut-off"]
