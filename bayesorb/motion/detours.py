"""Forces that switch at uncertain times, on a grid that stays fixed.

The grid has an edge at a nominal time t* for each switch. On reaching it, the state is carried to
the real time t under the forces before the switch, and back to t* under those after it. That is
differentiable in t, and exact at all times but those between t* and t.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from bayesorb.arrays import Array, Scalar
from bayesorb.motion.forces.force import ALWAYS, Flight

_APART_S = 2.0**-14  # between nominal times: far above their round-off, far below any timing


def nominal_times(flight: Flight) -> np.ndarray | None:
    """The flight's own switching times, kept apart from each other, fixed ones and the epoch."""
    if not flight.switches:
        return None
    times = np.array(flight.switch_times_s(), float)
    fixed = np.array(flight.windows_s(np.full(len(times), np.inf)), float)
    taken = np.append(fixed, float(flight.epoch_s))
    for switch in np.argsort(times, kind="stable"):
        while np.abs(taken - times[switch]).min() < _APART_S / 2:
            times[switch] += _APART_S
        taken = np.append(taken, times[switch])
    return times


def propagate_with_detours(
    flight: Flight,
    edges_s: Float[Array, "segments 2"],
    restarts: Bool[Array, " segments"],
    nominal_s: Float[Array, " switches"],
) -> Float[jax.Array, "segments nodes 6"]:
    """As `propagator.propagate`, on a grid whose edges are at the `nominal_s` times."""
    nominal_s, real_s = jnp.asarray(nominal_s), jnp.array(flight.switch_times_s())
    starts, ends = jnp.array(flight.windows_s(nominal_s)).T
    kicks, kicked_s = _impulses(flight)
    # A switch on the wrong side of the epoch is undone there: forwards, then backwards in order.
    places = np.arange(len(flight.switches))
    ranks = jnp.sum(nominal_s < nominal_s[:, None], axis=1)
    rising = jnp.sum((ranks == places[:, None]) * places, axis=1)
    turns = jnp.concatenate([rising, rising[::-1]]), np.repeat([True, False], len(places))

    def detour(state: jax.Array, edge_s: Array, switch: Array, forwards: Array) -> jax.Array:
        t_s = nominal_s[switch]
        before, after = (starts < t_s) & (t_s <= ends), (starts <= t_s) & (t_s < ends)
        acting = jnp.stack([before, before | kicks[switch], after])
        stops = jnp.stack([edge_s, real_s[switch], kicked_s[switch], edge_s])
        stops = jnp.where(forwards, stops, stops[::-1])

        def leg(state: jax.Array, own: tuple[Array, Array, Array]) -> tuple[jax.Array, None]:
            return _cross(flight, state, *own)[-1], None

        legs = stops[:-1], stops[1:], jnp.where(forwards, acting, acting[::-1])
        return jax.lax.scan(leg, state, legs)[0]

    def segment(state: jax.Array, own: tuple[Array, Array]) -> tuple[jax.Array, jax.Array]:
        (begin, end), restart = own

        def turn(state: jax.Array, which: tuple[Array, Array]) -> tuple[jax.Array, None]:
            switch, forwards = which
            reached = (begin == nominal_s[switch]) & (forwards == (end > begin))
            passed = nominal_s[switch] <= begin
            astray = (passed != (real_s[switch] < begin)) & (forwards == passed)
            needed = reached | (astray & (begin == flight.epoch_s))
            return jax.lax.cond(needed, detour, lambda x, *_: x, state, begin, *which), None

        state = jax.lax.scan(turn, jnp.where(restart, jnp.stack(flight.state), state), turns)[0]
        middle = (begin + end) / 2
        nodes = _cross(flight, state, begin, end, (starts <= middle) & (middle < ends))
        return nodes[-1], nodes

    return jax.lax.scan(segment, jnp.stack(flight.state), (edges_s, restarts))[1]


def _impulses(flight: Flight) -> tuple[jax.Array, jax.Array]:
    """For each switch: which force acts wholly within it, if any, and when the switch is over."""
    forces = range(len(flight.forces))
    kicks = [[(f, 0) in switch and (f, 1) in switch for f in forces] for switch in flight.switches]
    over = [flight.forces[force].window_s()[side] for *_, (force, side) in flight.switches]
    return jnp.array(kicks), jnp.array(over)


@jax.jit  # so that its uses share one trace of diffrax
def _cross(
    flight: Flight, state: jax.Array, begin_s: Array, end_s: Array, acting: Array
) -> jax.Array:
    """States at the nodes of one stretch, under those of the forces that are `acting`."""
    from bayesorb.motion.solver import across  # with programs from the cache, it is never needed

    switched = {force for switch in flight.switches for force, _ in switch}

    def derivative(t_s: Scalar, state: Array) -> jax.Array:
        r_m, v_m_s, total = state[:3], state[3:], jnp.zeros(3)
        for place, force in enumerate(flight.forces):
            window = force.window_s()
            if window is ALWAYS:
                total += force(jnp.asarray(t_s), r_m, v_m_s)
                continue
            # An idle force is held inside its window, where it cannot spoil a gradient.
            own_s = jnp.where(acting[place], t_s, jnp.clip(t_s, *window))
            acceleration = (force.continued() if place in switched else force)(own_s, r_m, v_m_s)
            total += jnp.where(acting[place], acceleration, 0)
        return jnp.concatenate([v_m_s, total])

    return across(derivative, flight.order, state, begin_s, end_s)
