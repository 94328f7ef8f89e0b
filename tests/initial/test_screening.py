"""On simulated fixes of a circular orbit, every 30 s with 10 m of noise."""

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.errors import InputWarning
from bayesorb.inference.route import recording_route, route_so_far
from bayesorb.initial.joins import breaks_in
from bayesorb.initial.screening import clock_steps, screened, spikes
from bayesorb.posterior.checks.faults import with_fixes_screened
from bayesorb.problem.priors import median
from bayesorb.reference.time_scales import format_dates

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


def test_spikes_are_told_from_steps_kinks_and_curves():
    t_s = np.delete(T_S, np.s_[60:66])
    slow = 4000 * np.sin(t_s / 900) + 400 * (t_s > 4500) + 2 * np.abs(t_s - 5400)
    series = np.random.default_rng(0).normal(slow, 10)[:, None]
    assert not spikes(t_s, series).any()
    series[[20, 24, 60, 100], 0] += [400, -600, 900, 300]
    assert np.flatnonzero(spikes(t_s, series)).tolist() == [20, 24, 60, 100]


def test_a_small_step_in_the_clock_is_told_from_a_burn():
    def found(t_s):
        r_m = np.random.default_rng(0).normal(circle(t_s), 3)
        track = bo.Track(vehicle="v", kind="position", times=T_S, values=r_m)
        return clock_steps(track, r_m - circle(T_S))

    burnt_s = T_S + 3e-4 * np.maximum(T_S - 4015, 0)
    assert not found(burnt_s)
    assert found(burnt_s + 0.02 * (T_S >= 1500)) == [(1500, pytest.approx(0.02, rel=0.1))]


def published(burn_s=5010.0):
    """A slow arc with no noise: one burn of 2 m/s, and two joins."""
    t_s = np.arange(200) * 60.0
    r_m = 20 * circle(t_s / 90) + np.outer(np.maximum(t_s - burn_s, 0), [0, 2, 0])
    r_m += np.outer(t_s > 2000, [3000, 0, 0]) + np.outer(t_s > 9000, [0, 0, -4000])
    track = {"vehicle": "v", "kind": "position", "name": "oem", "times": t_s, "values": r_m}
    return bo.Problem(vehicles={"v": {}}, tracks=[track], simulated=True)


def test_joins_are_listed_and_burns_are_declared():
    with recording_route():
        problem = with_fixes_screened(published())
        (warning,) = route_so_far().warnings
    assert "3.00 km at 2040 s, 4.00 km at 9060 s" in warning
    (burn,), (track,) = problem.vehicles["v"].manoeuvres, problem.tracks
    assert median(burn.start) == pytest.approx(5010, abs=0.5)
    assert list(map(median, burn.delta_v)) == pytest.approx([0, 2, 0], abs=1e-3)
    assert (track.sigma, track.weight) == pytest.approx((5000 / np.sqrt(6), 3 / 200), rel=1e-3)
    assert len(with_fixes_screened(problem).vehicles["v"].manoeuvres) == 1


def test_a_receivers_zeros_are_left_out_of_both_its_tracks():
    r_m, v_m_s = circle(T_S), np.ones((len(T_S), 3))
    r_m[[0, 70]], v_m_s[[0, 70, 90]] = 0, 0
    tracks = [
        {"vehicle": "v", "kind": kind, "times": T_S, "values": values, "noise": "student_t"}
        for kind, values in (("position", r_m), ("velocity", v_m_s))
    ]
    for track in with_fixes_screened(bo.Problem(vehicles={"v": {}}, tracks=tracks)).tracks:
        assert np.setdiff1d(T_S, track.times).tolist() == [0, 2100]


def test_artemis_2_has_its_published_burns_and_joins(real_data):
    keys = {"vehicle": "orion", "span": ["2026-04-03T00:10:00", "2026-04-10T22:53:00"]}
    track = bo.read_track(real_data / "operations" / "artemis2_horizons.txt.gz", **keys)
    burns, jumps = breaks_in(track.times, track.readings)
    sizes = {
        format_dates(track.origin, [burn.t_s])[0][5:16]: np.linalg.norm(burn.delta_v_m_s)
        for burn in burns
    }
    # From the file's own header, but for its times on 10 April, which are an hour early.
    for when, size in {"04-06T03:03": 3.0, "04-08T00:03": 0.49, "04-10T18:53": 1.28}.items():
        assert sizes[when] == pytest.approx(size, rel=0.03)
    assert "04-10T02:53" in sizes
    assert min(abs(burn.t_s - jump.t_s) for burn in burns for jump in jumps) > 3600
    assert max(jump.size_m for jump in jumps) == pytest.approx(90e3, rel=0.1)


def test_a_files_rows_of_zeros_do_not_count_towards_its_span(tmp_path):
    (path := tmp_path / "fixes.csv").write_text(
        "t_s,x,y,z\n0,0,0,0\n9000,7e6,0,0\n9010,7e6,7e4,0\n"
    )
    with pytest.warns(InputWarning, match="1 row left out: rows of zeros"):
        assert bo.read_track(path, kind="position", vehicle="v").times.tolist() == [9000, 9010]
