"""On simulated fixes of a circular orbit, every 30 s with 10 m of noise."""

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.initial.screening import screened

T_S = np.arange(200) * 30.0


def circle(t_s, phase=0.0):
    angle = 1.078e-3 * t_s + phase
    return 7e6 * np.column_stack([np.cos(angle), 0.6 * np.sin(angle), 0.8 * np.sin(angle)])


def screen(r_m, t_s=T_S):
    noisy = r_m + np.random.default_rng(0).normal(0, 10, r_m.shape) * r_m.any(axis=1)[:, None]
    wild, jumps = screened(bo.Track(vehicle="v", kind="position", times=t_s, values=noisy))
    return np.flatnonzero(wild).tolist(), jumps


@pytest.mark.parametrize("rows", [[100], [0], [199], [0, 1, 2], [50, 51, 52], [40, 150], [3]])
def test_rows_of_zeros_are_wild(rows):
    r_m = circle(T_S)
    r_m[rows] = 0.0
    assert screen(r_m) == (rows, [])


def test_a_wild_row_is_found_in_whatever_order_the_rows_come():
    r_m = circle(T_S)
    r_m[60, 1] += 5e3
    assert screen(r_m[::-1], T_S[::-1]) == ([139], [])


def test_a_step_in_the_clock_is_a_jump_of_the_distance_flown():
    wild, (jump,) = screen(circle(T_S + 0.5 * (T_S >= 3000)))
    assert (wild, jump.t_s) == ([], 3000)
    assert jump.size_m == pytest.approx(0.5 * 7e6 * 1.078e-3, rel=0.1)


@pytest.mark.parametrize(("count", "wild", "jumps"), [(8, 8, 0), (40, 0, 2)])
def test_rows_of_another_object_are_wild_if_few_and_else_two_jumps(count, wild, jumps):
    r_m = circle(T_S)
    r_m[80 : 80 + count] = circle(T_S, 0.3)[80 : 80 + count]
    assert tuple(map(len, screen(r_m))) == (wild, jumps)


@pytest.mark.parametrize("start_s", [10, 3000, 3007, 3015, 5900, 5950])
@pytest.mark.parametrize("duration_s", [0.01, 20, 100, 400])
@pytest.mark.parametrize("speed_m_s", [20, 200, 3000])
def test_no_burn_is_either(start_s, duration_s, speed_m_s):
    ramps = [np.maximum(T_S - t_s, 0) ** 2 / 2 for t_s in (start_s, start_s + duration_s)]
    pushed = speed_m_s / duration_s * (ramps[0] - ramps[1])
    assert screen(circle(T_S) + np.outer(pushed, [0.6, 0.8, 0])) == ([], [])


def test_a_lone_fix_between_gaps_is_kept():
    t_s = np.r_[T_S[:80], 4000, T_S[:80] + 6000]
    assert screen(circle(t_s), t_s) == ([], [])
