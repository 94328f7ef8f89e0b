"""Segments' states and partial derivatives, against central differences of SciPy's integration."""

from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesorb as bo
from bayesorb.inference.model_error.shooting import flow_about, node_times
from bayesorb.model.assembly import Assembly
from bayesorb.model.layout import Layout
from bayesorb.model.templates import bind_draws
from bayesorb.motion.grid import DensePath, Grid
from bayesorb.motion.propagator import Propagator
from bayesorb.motion.segments import crossed_segments, linearised_segments
from tests.independent import GM, SAT06, STATE, VEHICLE00, integrate

pytestmark = pytest.mark.fit

WHEN = bo.Uniform(30, 90)
PUSH = {"start": WHEN, "delta_v": bo.Normal(0, 5), "axes": "inertial"}
PUSHED = {"manoeuvre1_x": 0.5, "manoeuvre1_y": 2.0, "manoeuvre1_z": -1.0, "manoeuvre1_start": 52.0}
STAGES = {"burn1.a": 30.0, "burn1.b": 4e-3, "burn2.a": 12.0, "burn2.b": 3e-3, "burn1.end": 52.0}
KINDS = {  # the vehicle's keys, and the values of its forces' parameters
    "staging": ({"thrust": [{"start": 0.0, "end": WHEN}, {"start": WHEN}]}, STAGES),
    "cut-off": ({"thrust": {"start": 0.0, "end": WHEN}}, {"a": 30.0, "b": 4e-3, "end": 52.0}),
    "impulse": ({"manoeuvres": PUSH}, PUSHED),
    "finite": (
        {"manoeuvres": PUSH | {"duration": bo.Uniform(5, 25)}},
        PUSHED | {"manoeuvre1_duration": 13.0},
    ),
}
TIMES_S = np.array([0.0, 40.0, 58.0, 75.0, 120.0])
STEPS = np.repeat([10.0, 0.1], 3)


def laid_out(epoch_s, **keys):
    track = bo.Track(vehicle="v", kind="position", times=TIMES_S, values=np.ones((5, 3)), sigma=1.0)
    vehicles = {"v": {"epoch": epoch_s, **keys}}
    return Layout(bo.Problem(gravity={"gm": GM}, vehicles=vehicles, tracks=[track]))


def burn(a, b, t0, t, r, v):
    return v / np.linalg.norm(v) * a / (1 - b * (t - t0))


def fly(kind, epoch_s, values):
    """The states at `TIMES_S`, integrated afresh from each switch."""
    own, kick = {name.removeprefix("v."): x for name, x in values.items()}, np.zeros(6)
    if kind == "staging":
        switches_s = [own["burn1.end"]]
        forces = [
            partial(burn, own[f"burn{number}.a"], own[f"burn{number}.b"], t0)
            for number, t0 in ((1, 0.0), (2, own["burn1.end"]))
        ]
    elif kind == "cut-off":
        switches_s, forces = [own["end"]], [partial(burn, own["a"], own["b"], 0.0), None]
    else:
        delta_v = np.array([own[f"manoeuvre1_{axis}"] for axis in "xyz"])
        switches_s, forces = [own["manoeuvre1_start"]], [None, None]
        if duration_s := own.get("manoeuvre1_duration"):
            switches_s.append(switches_s[0] + duration_s)
            forces.insert(1, lambda *_: delta_v / duration_s)
        else:
            kick[3:] = delta_v

    states = {epoch_s: np.array([own[key] for key in STATE])}
    stops = np.unique(np.r_[epoch_s, TIMES_S, switches_s])
    for leg in (stops[stops >= epoch_s], stops[stops <= epoch_s][::-1]):
        for begin, end in pairwise(leg):
            force = forces[np.searchsorted(switches_s, (begin + end) / 2)]
            states[end] = integrate(states[begin], begin, [end], force)[0]
            states[end] += np.sign(end - begin) * (end == switches_s[0]) * kick
    return np.array([states[t] for t in TIMES_S])


def assert_near(found, expected, share, label=""):
    """Positions and velocities are on the last axis."""
    for part in (slice(3), slice(3, 6)):
        atol = share * np.abs(expected[..., part]).max()
        assert_allclose(found[..., part], expected[..., part], rtol=0, atol=atol, err_msg=label)


def test_each_of_many_segments_goes_from_its_own_state_with_its_own_transition():
    values = {f"v.{key}": x for key, x in zip(STATE, SAT06, strict=True)}
    flights = bind_draws(laid_out(0.0).flights["v"], values)
    grid = Grid.outwards(0.0, np.linspace(-9000, 12000, 71))  # more than one batch
    starts = SAT06 + np.random.default_rng(0).normal(size=(70, 6)) * 1e3 * STEPS
    found = linearised_segments(flights, grid, starts)
    assert_allclose(crossed_segments(flights, grid, starts), found.states, rtol=1e-14)
    for index in (0, 39, 40, 63, 64, 69):
        flown = partial(integrate, t0=grid.edges_s[index, 0], times=grid.nodes_s[index])
        assert_allclose(found.states[index], flown(starts[index]), rtol=0, atol=1e-3)
        for axis, step in enumerate(np.diag(STEPS)):
            slope = (flown(starts[index] + step) - flown(starts[index] - step)) / (2 * step[axis])
            assert_near(found.transitions[index, ..., axis], slope, 1e-5)


def flow_of(kind, epoch_s, offset=0.0):
    """About the flight's own path, moved by `offset`."""
    keys, numbers = KINDS[kind]
    layout = laid_out(epoch_s, **keys)
    state = dict(zip(STATE, VEHICLE00[:6], strict=True))
    if epoch_s:
        state = dict(
            zip(STATE, fly(kind, 0.0, state | numbers)[epoch_s == TIMES_S][0], strict=True)
        )
    values = {f"v.{key}": x for key, x in (state | numbers).items()}
    assembly = Assembly(layout, values, 1e-3)
    grid = assembly.grids["v"]
    nodes = Propagator(bind_draws(layout.flights["v"], values)).nodes(grid)[0]
    cuts_s = node_times(assembly, "v", values, [], 2)
    flow = flow_about(assembly, "v", values, DensePath(grid, nodes + offset), cuts_s)
    return flow, {assembly.names[place]: values[assembly.names[place]] for place in flow.places}


@pytest.mark.parametrize("epoch_s", [0.0, 120.0], ids=["after the epoch", "before the epoch"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_partials_follow_switches_at_uncertain_times(kind, epoch_s):
    flow, values = flow_of(kind, epoch_s)
    assert len(values) == 6 + len(KINDS[kind][1])
    assert_allclose(flow.dense(flow.free_path)(TIMES_S), fly(kind, epoch_s, values), 0, 2e-3)
    found = flow.dense(flow.sensitivities)(TIMES_S)
    for column, (name, value) in enumerate(values.items()):
        step = 1e-6 if name.endswith(".b") else 10.0 if name in ("v.x", "v.y", "v.z") else 0.01
        ahead, behind = (fly(kind, epoch_s, values | {name: value + x}) for x in (step, -step))
        assert_near(found[..., column], (ahead - behind) / (2 * step), 1e-4, name)


def test_the_free_path_is_found_from_a_nearby_path_that_does_not_obey_the_forces():
    flow, values = flow_of("cut-off", 0.0, offset=np.array([90.0, -50, 70, 0.1, 0.05, -0.1]))
    expected = fly("cut-off", 0.0, values)
    assert np.abs(flow.dense(flow.reference)(TIMES_S) - expected).max() > 50
    assert_allclose(flow.dense(flow.free_path)(TIMES_S), expected, rtol=0, atol=2e-3)


def test_the_controls_are_the_response_to_an_acceleration_along_a_line():
    flow, _ = flow_of("impulse", 120.0)
    ends = np.random.default_rng(0).normal(0, 0.01, (2, 3))
    (begin, end), start = flow.grid.edges_s[0], flow.reference[0, 0]

    def push(t, r, v):
        return ends[0] + (ends[1] - ends[0]) * (t - begin) / (end - begin)

    pushed, free = (integrate(start, begin, flow.grid.nodes_s[0], x) for x in (push, None))
    assert_near(flow.controls[0] @ ends.ravel(), pushed - free, 1e-5)
