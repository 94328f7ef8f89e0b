"""Displacements against the difference of two SciPy integrations, with and without a push."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bayesorb as bo
from bayesorb.model.errors.acceleration import Acceleration
from bayesorb.model.errors.response import Response
from bayesorb.model.layout import Layout
from bayesorb.model.linear_flight import LinearFlight
from tests.independent import GM, STATE, VEHICLE00, integrate

ORBIT = np.array([7e6, 1e6, 5e5, -300.0, 6800.0, 4000.0])  # eccentric, so along is not transverse
EPOCH_S = 2000.0
TIMES_S = np.array([7000.0, 0.0, EPOCH_S, 3100.0, 900.0, 3100.0])
KNOTS_S = np.linspace(-100, 7100, 5)
A_M_S2, B_PER_S, START_S, END_S = 30.0, 4e-3, 20.0, 120.0


def laid_out(state, times_s, **keys):
    track = bo.Track(vehicle="v", kind="position", times=np.unique(times_s))
    layout = Layout(bo.Problem(gravity={"gm": GM}, vehicles={"v": keys}, tracks=[track]))
    return layout, {f"v.{key}": x for key, x in zip(STATE, state, strict=True)}


@dataclass
class Lines:
    """One draw of a forcing, with `values` (series, knots) at even knots."""

    knots_s: np.ndarray
    values: np.ndarray
    axes: tuple
    pole: tuple | None = None
    burn: int | None = None

    def __post_init__(self):
        self.steps_s = self.knots_s[0], self.knots_s[1] - self.knots_s[0]
        general = "p", "m/s2", len(self.values), "matern", 1.0, 1.0
        process = Acceleration(*general, self.axes, self.steps_s[1], self.pole, self.burn)
        self.window_s, self.components = process.window_s, process.components

    def ends(self, step):
        return self.values.T[[step, step + 1], None]


def response_of(layout, values, anchor_s, forcings, times_s):
    reach_s = np.r_[anchor_s, times_s]
    linear = LinearFlight.of(layout.covering(reach_s), "v", values, reach_s)
    return Response(linear, anchor_s, forcings, times_s)


def directions(r, v):
    """Up, along and cross, as rows."""
    along, up = v / np.linalg.norm(v), r - v * (r @ v) / (v @ v)
    up /= np.linalg.norm(up)
    return np.array([up, along, np.cross(up, along)])


def series_at(t, knots_s, values):
    return np.array([np.interp(t, knots_s, own) for own in values])


def fly(state, t0, times_s, breaks_s, force_about):
    """Integrated afresh from each break, under the force that holds about each leg's middle."""
    states = {t0: state}
    stops = np.unique(np.r_[t0, times_s, np.clip(breaks_s, times_s.min(), times_s.max())])
    for leg in (stops[stops >= t0], stops[stops <= t0][::-1]):
        for begin, end in pairwise(leg):
            states[end] = integrate(states[begin], begin, [end], force_about((begin + end) / 2))[0]
    return np.array([states[t] for t in times_s])


def orbit_displacement(push, times_s=TIMES_S, breaks_s=KNOTS_S):
    pushed = fly(ORBIT, EPOCH_S, times_s, breaks_s, lambda _: push)
    return pushed - fly(ORBIT, EPOCH_S, times_s, breaks_s, lambda _: None)


def assert_displaced(found, expected):
    for part in (slice(3), slice(3, 6)):
        assert_allclose(
            found[:, part], expected[:, part], rtol=0, atol=1e-4 * np.abs(expected[:, part]).max()
        )


@pytest.mark.parametrize("axes", [(1,), (0, 2)], ids=["along", "across"])
def test_an_orbit_is_displaced_on_both_sides_of_its_epoch(axes):
    layout, values = laid_out(ORBIT, TIMES_S, epoch=EPOCH_S)
    knots = np.random.default_rng(0).normal(0, 1e-6, (len(axes), 5))
    response = response_of(layout, values, EPOCH_S, [Lines(KNOTS_S, knots, axes)], TIMES_S)
    expected = orbit_displacement(
        lambda t, r, v: series_at(t, KNOTS_S, knots) @ directions(r, v)[list(axes)]
    )
    assert_displaced(response.displacements(1)[0], expected)


def test_an_orbit_is_displaced_by_a_push_that_turns_once_a_revolution():
    layout, values = laid_out(ORBIT, TIMES_S, epoch=EPOCH_S)
    knots = np.random.default_rng(0).normal(0, 1e-6, (6, 5))

    def push(t, r, v):
        normal = directions(r, v)[2]
        node = np.array([-normal[1], normal[0], 0]) / np.hypot(*normal[:2])
        cos, sin = np.array([node, np.cross(normal, node)]) @ r / np.linalg.norm(r)
        return [cos, sin] @ series_at(t, KNOTS_S, knots).reshape(2, 3) @ directions(r, v)

    forcing = Lines(KNOTS_S, knots, (0, 1, 2), pole=(0.0, 0.0, 1.0))
    response = response_of(layout, values, EPOCH_S, [forcing], TIMES_S)
    assert_displaced(response.displacements(1)[0], orbit_displacement(push))


def test_the_displacement_is_zero_at_an_anchor_that_is_not_the_epoch():
    layout, values = laid_out(ORBIT, TIMES_S, epoch=EPOCH_S)
    forcing, anchor_s = Lines(KNOTS_S, np.full((1, 5), 1e-6), (1,)), 5000.0
    response = response_of(layout, values, anchor_s, [forcing], TIMES_S)
    anchor = integrate(ORBIT, EPOCH_S, [anchor_s])[0]
    pushed = integrate(anchor, anchor_s, TIMES_S, lambda t, r, v: 1e-6 * directions(r, v)[1])
    assert_displaced(response.displacements(1)[0], pushed - integrate(anchor, anchor_s, TIMES_S))


def test_forcings_with_steps_of_their_own_add_up():
    layout, values = laid_out(ORBIT, TIMES_S, epoch=EPOCH_S)
    rng, times_s = np.random.default_rng(0), np.array([-3e3, 4e3, 11e3])
    along = Lines(np.linspace(-3700, 12500, 10), rng.normal(0, 1e-6, (1, 10)), (1,))
    across = Lines(np.linspace(-3100, 11200, 4), rng.normal(0, 1e-6, (2, 4)), (0, 2))

    def on_axes(t):
        both = [series_at(t, one.knots_s, one.values) for one in (along, across)]
        return np.concatenate(both)[[1, 0, 2]]

    expected = orbit_displacement(
        lambda t, r, v: on_axes(t) @ directions(r, v), times_s, np.r_[along.knots_s, across.knots_s]
    )
    response = response_of(layout, values, EPOCH_S, [along, across], times_s)
    assert_displaced(response.displacements(1)[0], expected)
    assert_allclose(response.accelerations(1)[0], on_axes(times_s).T, rtol=1e-9)


@pytest.mark.parametrize("axes", [(1,), (0, 2)], ids=["along", "across"])
def test_a_burn_errs_only_while_it_lasts_and_more_as_its_mass_falls(axes):
    state, times_s = np.array(VEHICLE00[:6]), np.array([0.0, 10.0, 47.0, 110.0, 160.0])
    thrust = {"a": A_M_S2, "b": B_PER_S, "start": START_S, "end": END_S}
    layout, values = laid_out(state, times_s, epoch=0.0, thrust=thrust)
    knots_s = np.linspace(START_S - 1, END_S + 1, 5)
    knots = np.random.default_rng(0).normal(0, 1e-4, (len(axes), 5))

    def path(knots):
        def burn(t, r, v):
            own = directions(r, v)
            push = A_M_S2 * own[1] + series_at(t, knots_s, knots) @ own[list(axes)]
            return push / (1 - B_PER_S * (t - START_S))

        breaks_s = np.r_[START_S, END_S, knots_s]
        return fly(state, 0.0, times_s, breaks_s, lambda t: burn if START_S < t < END_S else None)

    forcing = Lines(knots_s, knots, axes, burn=0)
    (found,) = response_of(layout, values, 0.0, [forcing], times_s).displacements(1)
    assert_displaced(found, path(knots) - path(0 * knots))
    assert_array_equal(found[:2], 0)
