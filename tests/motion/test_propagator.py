import jax
import jax.numpy as jnp
import numpy as np
import pytest

from bayesorb.errors import InputError
from bayesorb.model.templates import bind_draws
from bayesorb.motion.adaptive import solve
from bayesorb.motion.forces.force import Flight
from bayesorb.motion.forces.gravity import J2, PointMass
from bayesorb.motion.forces.thrust import Burn, Steering
from bayesorb.motion.propagator import Propagator, propagate
from bayesorb.motion.refinement import choose_grid
from tests.independent import GM, SAT09, VEHICLE00, ascend, integrate

TOLERANCE_M = 5e-3


def ascent(p):
    return Flight(50.0, tuple(p[:6]), (PointMass(GM), Burn(p[6], p[7], 50.0)))


def states(flight, times, tolerance_m=TOLERANCE_M):
    stack, times = bind_draws(flight, {}), np.array(times, float)
    return Propagator(stack).states(choose_grid(stack, times, tolerance_m), times)[0]


def distance(ours, theirs):
    return np.linalg.norm(ours[:, :3] - theirs[:, :3], axis=1).max()


def test_observer_09_gives_every_published_digit():
    published = """
        1.77381 8.16138 4.51670
        1.50163 8.12676 4.68468
        1.22770 8.08270 4.84722
        0.952349 8.02925 5.00413
        0.675894 7.96650 5.15524"""
    ours = states(Flight(0.0, SAT09, (PointMass(GM),)), [50, 100, 150, 200, 250])[:, :3]
    assert [f"{x / 1e6:#.6g}" for x in ours.ravel()] == published.split()


@pytest.mark.parametrize("span", [(50, 170), (30, 280)])
def test_ascent_agrees_with_dop853(span):
    times = np.linspace(*span, 601)
    ours, theirs = states(ascent(VEHICLE00), times), ascend(VEHICLE00, times)
    assert distance(ours, theirs) < 0.01
    assert np.abs(ours[:, 3:] - theirs[:, 3:]).max() < 1e-3
    assert distance(solve(ascent(VEHICLE00), times), theirs) < 1e-4


@pytest.mark.parametrize("tolerance_m", [10.0, TOLERANCE_M])
def test_an_eccentric_orbit_meets_the_tolerance_both_ways_in_time(tolerance_m):
    start, times = (6.6e6, 0, 0, 0, 9000, 4800), np.linspace(-9000, 50000, 500)
    ours = states(Flight(0.0, start, (PointMass(GM),)), times, tolerance_m)
    assert distance(ours, integrate(start, 0, times)) < 1.1 * tolerance_m


def test_j2_is_the_gradient_of_its_potential(x64):
    pole, r = np.array([0.6, 0.0, 0.8]), np.array([4.1e6, -3.3e6, 4.6e6])

    def potential(r):
        size = np.sqrt(r @ r)
        return -GM * 1e-3 * 6.4e6**2 / size**3 * (1.5 * (r @ pole / size) ** 2 - 0.5)

    slope = [potential(r + 1e-20j * axis).imag / 1e-20 for axis in np.eye(3)]
    np.testing.assert_allclose(J2(GM, 6.4e6, 1e-3, pole)(0.0, r, r), slope, rtol=1e-12)


def test_two_burns_and_a_coast_follow_the_rocket_equation():
    burns = (Burn(20.0, 0.01, 10.0, (10.0, 60.0)), Burn(5.0, 0.004, 90.0, (90.0, 190.0)))
    speeds = states(Flight(0.0, (7e6, 0, 0, 100.0, 0, 0), burns), [10, 60, 75, 400])[:, 3]
    first, second = 2000 * np.log(1 / 0.5), 1250 * np.log(1 / 0.6)
    np.testing.assert_allclose(speeds - 100, [0, first, first, first + second], atol=1e-5)


def test_pitch_raises_the_thrust_and_yaw_turns_it_to_the_orbit_normal(x64):
    r, v = jnp.array([7e6, 0, 0]), jnp.array([0, 7e3, 0])
    direction = Steering((0.1, 0.01), (0.2,))(jnp.array(30.0), r, v)
    expected = [np.cos(0.2) * np.sin(0.4), np.cos(0.2) * np.cos(0.4), np.sin(0.2)]
    np.testing.assert_allclose(direction, expected, rtol=1e-14)


def test_thrust_at_rest_has_a_finite_gradient(x64):
    slope = jax.jacrev(Burn(30.0, 0.004, 0.0), argnums=2)(0.0, jnp.ones(3), jnp.zeros(3))
    assert np.isfinite(slope).all()


def test_gradients_agree_with_finite_differences_of_dop853(x64):
    def end(p):
        return propagate(ascent(p), np.array([[50.0, 170.0]]), np.array([True]))[-1, -1]

    p, steps = np.array(VEHICLE00), np.array([100, 100, 100, 0.1, 0.1, 0.1, 1e-3, 1e-7])
    expected = np.array(
        [(ascend(p + h, [170]) - ascend(p - h, [170]))[0] / 2 for h in np.diag(steps)]
    )
    for jacobian in (jax.jacfwd, jax.jacrev):
        np.testing.assert_allclose(
            jax.jit(jacobian(end))(p) * steps, expected.T, rtol=1e-5, atol=1e-6
        )


@pytest.mark.fit
def test_five_hundred_periods_end_where_they_began():
    start, gm = (7e6, 0, 0, 0, 7546.05329011, 0), 3.986004418e14
    end = states(Flight(0.0, start, (PointMass(gm),), 8), [500 * 5828.516638], 10.0)
    assert distance(end, np.array([start])) < 100


def test_running_out_of_mass_is_an_error_and_never_a_state():
    with pytest.raises(InputError, match=r"past t = (299\.9|300).*`end`"):
        states(ascent(VEHICLE00), [400])
