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
    assert times_s == pytest.approx([5.2, 50.5, 80.5, 140.5, 150.3, 280.5], abs=0.3)


@pytest.mark.parametrize("foot", [0, -5])
def test_a_motor_burns_out_at_a_twentieth_of_its_peak_above_the_foot(foot):
    """A foot below zero is what an underrated drag leaves."""
    t_s = np.arange(0, 6, 0.05)
    thrust = np.interp(t_s, [0, 1, 2, 4], [1, 1, foot / 100, foot / 100])
    (event,) = thrust_events(t_s, np.tile(thrust, (2, 1)), 1.5, False, None)
    assert event.t_s == pytest.approx(1.95, abs=0.005) == event.burnout_s


def test_a_flicker_does_not_make_a_burnout_early():
    t_s = np.arange(0, 6, 0.05)
    thrust = np.tile(np.interp(t_s, [0, 1, 2], [1, 1, 0]), (20, 1))
    thrust[0, 30] = 0.0  # at 1.5 s
    assert thrust_events(t_s, thrust, 1.5, False, None)[0].t_s[0] == pytest.approx(1.95, abs=0.02)


def test_a_stated_number_of_stages_and_a_burn_that_is_still_going():
    assert "staging" not in dict(found(CORNERS, stages=1))
    assert found({0: 10, 300: 20}, from_pad=False) == []


def test_a_dip_before_lift_off_is_no_staging():
    kinds = [kind for kind, _ in found({0: 9.8, 20: 9.8, 21: 0, 26: 0, 27: 90, 40: 90, 41: 0})]
    assert kinds == ["ignition", "cut-off"]


def test_a_flutter_is_no_staging():
    assert [
        kind for kind, _ in found({0: 50, 9: 50, 9.5: 0, 10: 50, 15: 50, 16: 0}, None, False)
    ] == ["cut-off"]
