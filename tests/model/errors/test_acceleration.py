"""Which unmodelled accelerations a vehicle has, and their directions, steps and default priors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesorb as bo
from bayesorb.model.errors.acceleration import _sum_of_lognormals, accelerations, velocity_axes
from bayesorb.model.layout import Layout
from bayesorb.problem.priors import median
from tests.independent import GM, STATE

RADIUS_M = 7e6
SPEED_M_S = np.sqrt(GM / RADIUS_M)
PERIOD_S = 2 * np.pi * RADIUS_M / SPEED_M_S
CIRCLE = (RADIUS_M, 0.0, 0.0, 0.0, SPEED_M_S, 0.0)
IN_ORBIT = {"per_rev", "along", "across", "fast"}
OF_BURN = {"thrust_along", "thrust_across"}
ENGINE = {"a": 20.0, "b": 1e-3}


def laid_out(last_s, exact_model=False, **vehicle):
    track = bo.Track(vehicle="v", kind="position", times=[0.0, last_s])
    return Layout(
        bo.Problem(
            gravity={"gm": GM}, vehicles={"v": vehicle}, tracks=[track], exact_model=exact_model
        )
    )


def processes(last_s=2 * PERIOD_S, at=CIRCLE, **keys):
    """By name, less the vehicle's and "unmodelled"."""
    values = {f"v.{key}": x for key, x in zip(STATE, at, strict=True)}
    found = accelerations(laid_out(last_s, **keys), "v", values)
    return {one.name.removeprefix("v.").replace("unmodelled.", ""): one for one in found}


def test_the_axes_are_up_along_the_velocity_and_along_the_orbits_normal():
    climbing = np.array([[0.0, RADIUS_M, 0.0, 0.0, 3e3, 4e3]])
    assert_allclose(
        velocity_axes(climbing)[0], [[0, 0.8, -0.6], [0, 0.6, 0.8], [1, 0, 0]], atol=1e-12
    )


@pytest.mark.parametrize("climb_m_s", [0.0, 100.0], ids=["at rest", "vertical"])
@pytest.mark.parametrize("up", [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0.6, 0, 0.8)], ids=str)
def test_the_axes_are_orthonormal_where_there_is_no_orbital_plane(up, climb_m_s):
    (axes,) = velocity_axes(np.outer([RADIUS_M, climb_m_s], up).reshape(1, 6))
    assert_allclose(axes @ axes.T, np.eye(3), atol=1e-6)


def test_an_orbit_has_slow_turning_and_fast_parts_that_are_paced_by_its_period():
    found = processes()
    assert {key: (one.axes, one.series, one.pole is not None) for key, one in found.items()} == {
        "along": ((1,), 1, False),
        "across": ((0, 2), 2, False),
        "per_rev": ((0, 1, 2), 6, True),
        "fast": ((0, 1, 2), 3, False),
    }
    revolutions = {key: median(one.time_scale) / PERIOD_S for key, one in found.items()}
    assert revolutions == pytest.approx({"along": 10, "across": 10, "per_rev": 30, "fast": 0.1})


@pytest.mark.parametrize(("speed", "sma"), [(1.5**0.5, 2), (2**0.5, 8), (3, 8)])
def test_the_period_is_keplers_and_an_open_orbit_has_a_finite_one(speed, sma):
    along = processes(at=(RADIUS_M, 0, 0, 0, speed * SPEED_M_S, 0))["along"]
    assert median(along.time_scale) == pytest.approx(10 * PERIOD_S * sma**1.5)


@pytest.mark.parametrize(("epoch_s", "last_s"), [(0, 60.0), (-9000, 9000.0), (0, 3e6)])
def test_steps_are_a_twentieth_of_a_revolution_however_long_the_arc(epoch_s, last_s):
    steps_s = [one.step_s for one in processes(last_s, epoch=epoch_s).values()]
    assert_allclose(steps_s, [PERIOD_S / 20] * 4)


@pytest.mark.parametrize("inclination", [0.0, 0.2, 0.9, np.pi / 2, np.pi])
def test_the_turning_part_follows_the_angle_from_a_node_at_any_inclination(inclination):
    node, ahead = np.array([[0.0, 1.0, 0.0], [-np.cos(inclination), 0.0, np.sin(inclination)]])
    angles = np.linspace(0, 6, 7)[:, None]
    outwards = np.cos(angles) * node + np.sin(angles) * ahead
    forwards = np.cos(angles) * ahead - np.sin(angles) * node
    states = np.hstack([RADIUS_M * outwards, SPEED_M_S * forwards])
    parts = processes(at=states[0])["per_rev"].components(None, angles[:, 0], states)
    turning = parts[..., :3] + 1j * parts[..., 3:]
    assert_allclose(np.abs(turning[0]), np.eye(3), atol=1e-12)
    assert_allclose(turning, np.exp(1j * angles)[..., None] * turning[0], atol=1e-9)


def test_a_sum_of_forces_has_the_spread_of_the_greatest():
    assert _sum_of_lognormals([3.0, 1e-9], [1.0, 2.7]) == pytest.approx((3.0, 1.0))
    assert _sum_of_lognormals([3.0, 2.0], [2.7, 2.7]) == pytest.approx((5.0, 2.7))


def test_default_sizes_are_far_smaller_in_a_high_orbit():
    low, high = processes(), processes(at=(6 * RADIUS_M, 0, 0, 0, SPEED_M_S / 6**0.5, 0))
    for key in IN_ORBIT:
        assert 0 < median(high[key].size) < median(low[key].size) / 5


@pytest.mark.parametrize(
    "keys",
    [
        {"unmodelled": "none"},
        {"exact_model": True, "unmodelled": {"along": 1e-6}},
        {"state": CIRCLE},
    ],
    ids=["none", "exact model", "known path"],
)
def test_there_is_none_if_it_is_switched_off_or_the_path_is_known(keys):
    assert processes(**keys) == {}


def test_stated_values_and_priors_are_kept_and_a_size_of_zero_drops_its_part():
    prior = bo.LogUniform(1e-9, 1e-6)
    stated = {"along": 2e-7, "across": 0, "fast": prior}
    stated |= {"time_scale": "2 h", "per_rev_time_scale": 9e4, "fast_time_scale": 300.0}
    found = processes(unmodelled=stated)
    assert {key: (one.size, one.time_scale) for key, one in found.items()} == {
        "along": (2e-7, 7200.0),
        "fast": (prior, 300.0),
        "per_rev": (processes()["per_rev"].size, 9e4),
    }


@pytest.mark.parametrize(
    ("thrust", "expected"),
    [
        (ENGINE, OF_BURN),
        (ENGINE | {"end": 100.0}, OF_BURN | IN_ORBIT),
        (ENGINE | {"start": 100.0}, OF_BURN | IN_ORBIT),
    ],
    ids=["always burning", "cut-off", "late ignition"],
)
def test_only_a_vehicle_that_coasts_has_the_errors_of_an_orbit(thrust, expected):
    assert processes(200.0, thrust=thrust).keys() == expected


def test_each_stage_errs_by_a_share_of_its_own_thrust_over_its_own_time():
    stages = [ENGINE | {"end": 80.0}, ENGINE | {"a": 5.0, "start": 80.0}]
    found = processes(200.0, thrust=stages)
    assert found.keys() == {f"burn{number}.{key}" for number in (1, 2) for key in OF_BURN}
    flight = laid_out(200.0, thrust=stages).flights["v"]
    for index, (a_m_s2, span_s) in enumerate([(20.0, (0, 80)), (5.0, (80, 200))]):
        for key in OF_BURN:
            one = found[f"burn{index + 1}.{key}"]
            assert (one.burn, median(one.size)) == (index, pytest.approx(7e-5 * a_m_s2))
            assert_allclose(np.clip(one.window_s(flight), 0, 200), span_s)


def test_a_burn_takes_its_own_stated_values():
    stated = {"thrust_along": 0.01, "thrust_across": 0, "thrust_time_scale": 40.0, "along": 1e-6}
    found = processes(200.0, thrust=ENGINE, unmodelled=stated)
    assert {key: (one.size, one.time_scale, one.axes) for key, one in found.items()} == {
        "thrust_along": (0.01, 40.0, (1,))
    }
