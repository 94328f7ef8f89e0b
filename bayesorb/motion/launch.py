"""A rocket's motion over the turning Earth, on east, north and up axes below its pad.

    dr/dt = v
    dv/dt = gravity - 2 W x v - W x (W x R) + a u(attitude) - B density |v - wind| (v - wind)
    da/dt = a² / c + throttle rate
    d(ln B)/dt = a / c

R is the position from the Earth's centre, W the Earth's spin, c the exhaust speed, and B is
Cd A / 2m. The last two lines are the rocket equation: with no throttle rate,
a = a0 / (1 - a0 t / c).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from bayesorb.arrays import Array, Scalar, namespace
from bayesorb.motion.air import at_height
from bayesorb.motion.forces.gravity import J2, PointMass
from bayesorb.reference import constants, geodesy
from bayesorb.reference.standard_atmosphere import standard_air

# Places in the state. ATTITUDE is the thrust's tilt from the pad's vertical, to the east and north.
POSITION, VELOCITY, THRUST, THROTTLE_RATE = slice(0, 3), slice(3, 6), 6, 7
ATTITUDE, TURN_RATE, LOG_DRAG = slice(8, 10), slice(10, 12), 12
MEAN_THRUST = 13  # over the step that ends at the node
EXHAUST, WIND, PAD_HEIGHT = 14, slice(15, 17), 17  # constants; the first is a normal score of 1 / c
STATES = 18

# Places in the process noise. Each is the change that it makes over one step. The second is a
# change of thrust that is undone by the step's end: with it, a jump may fall anywhere in the step.
JUMP, JUMP_TIMING, THROTTLE_NOISE, DRAG_NOISE = 0, 1, 2, 3
STEERING_NOISE, VELOCITY_NOISE = slice(4, 6), slice(6, 9)
NOISES = 9
MEAN_OF_JUMP_TIMING = -(12**-0.5)  # what that noise adds to the thrust, over its step

ACCELERATION, SPECIFIC_FORCE, ATTACK = slice(0, 3), slice(3, 6), slice(6, 8)  # among `forces`
ON_PAD, POWERED, COASTING = 0, 1, 2
EXHAUST_M_S = 2800.0  # between solid motors' 1,900 and hydrogen's 4,400
_EXHAUST_SPREAD = 0.3
_FREE_AIR_PER_S2 = 3.086e-6  # the fall of gravity with height
_SOFTENING = 1e-12  # under a root, which has no derivative at zero
_AXIS_RATIO = constants.EARTH_RADIUS_M / constants.EARTH_POLAR_RADIUS_M


class Site(NamedTuple):
    """The Earth on the local axes, whose origin is on the ellipsoid."""

    origin_m: Array  # from the Earth's centre
    pole: Array
    across: Array  # the normal of the plane that the flight is held to; zero if it is free

    @classmethod
    def below(cls, fixed_m: np.ndarray, course: float | None = None) -> "Site":
        """Of an Earth-fixed place. The flight is held to `course`, an azimuth, if one is given."""
        latitude, longitude, _ = geodesy.geodetic(fixed_m)
        origin_m = geodesy.cartesian(float(latitude), float(longitude), 0.0)
        axes = geodesy.local_axes(origin_m)
        across = np.zeros(3) if course is None else np.array([np.cos(course), -np.sin(course), 0])
        return cls(axes @ origin_m, axes[:, 2], across)

    def height_m(self, r_m: Array) -> Array:
        """Above the ellipsoid, along the radius: 1 m too much at 200 km. Vectors are last."""
        xp, centred = namespace(r_m), r_m + self.origin_m
        distance = xp.sqrt(xp.sum(centred**2, axis=-1))
        sine = centred @ self.pole / distance
        return distance - constants.EARTH_RADIUS_M / xp.sqrt(1 + (_AXIS_RATIO**2 - 1) * sine**2)

    def up(self, r_m: Array) -> Array:
        centred = r_m + self.origin_m
        normal = centred + (_AXIS_RATIO**2 - 1) * (centred @ self.pole)[..., None] * self.pole
        return normal / namespace(r_m).sqrt((normal**2).sum(axis=-1, keepdims=True))

    def spin(self) -> Array:
        return constants.EARTH_ROTATION_RAD_S * self.pole


class Moment(NamedTuple):
    """The vehicle at one instant, relative to the ground."""

    r_m: Array
    v_m_s: Array
    a_m_s2: Array
    axial_m_s2: Array  # thrust less drag: what an accelerometer feels
    dynamic_pressure_pa: Array


def _length(vector: Array) -> jax.Array:
    return jnp.sqrt(jnp.sum(vector**2) + _SOFTENING)


def _in_plane(site: Site, vector: Array) -> jax.Array:
    """Of a vector, or of its horizontal part."""
    across = site.across[: len(vector)]
    return jnp.asarray(vector - across * jnp.sum(across * vector))


def _direction(site: Site, state: Array) -> jax.Array:
    attitude = _in_plane(site, state[ATTITUDE])
    tilt = _length(attitude)
    return jnp.append(attitude * jnp.sin(tilt) / tilt, jnp.cos(tilt))


def _air(site: Site, state: Array, r_m: Array, v_m_s: Array) -> tuple[jax.Array, jax.Array]:
    """The drag's acceleration, and the dynamic pressure."""
    air, through = standard_air(), v_m_s - jnp.append(state[WIND], 0.0)
    density = jnp.exp(at_height(air.log_density, site.height_m(r_m)))
    speed = _length(through)
    return -jnp.exp(state[LOG_DRAG]) * density * speed * through, density * speed**2 / 2


def _specific_force(site: Site, state: Array) -> jax.Array:
    drag = _air(site, state, state[POSITION], state[VELOCITY])[0]
    return state[THRUST] * _direction(site, state) + drag


def _acceleration(site: Site, state: Array) -> jax.Array:
    centred, v_m_s, spin = state[POSITION] + site.origin_m, state[VELOCITY], site.spin()
    gm, now = constants.EARTH_GM_M3_S2, jnp.zeros(())
    oblateness = J2(gm, constants.EARTH_RADIUS_M, constants.EARTH_J2, site.pole)
    gravity = PointMass(gm)(now, centred, v_m_s) + oblateness(now, centred, v_m_s)
    turning = jnp.cross(spin, 2 * v_m_s + jnp.cross(spin, centred))
    return gravity - turning + _specific_force(site, state)


def step(site: Site, state: Array, noise: Array, dt_s: Array, phase: Array) -> jax.Array:
    """The state at the next node. On the pad nothing changes, and a coast has no thrust."""
    import diffrax  # with programs from the cache, it is never needed

    moving, burning = phase != ON_PAD, phase != COASTING

    def rates(share: Scalar, now: Array, _: None) -> jax.Array:
        mass_flow = now[THRUST] * (1 + _EXHAUST_SPREAD * now[EXHAUST]) / EXHAUST_M_S
        jerk = noise[JUMP] + noise[JUMP_TIMING] * np.sqrt(3) * (2 * share - 1)
        changes = [
            dt_s * now[VELOCITY],
            _in_plane(site, dt_s * _acceleration(site, now) + noise[VELOCITY_NOISE]),
            dt_s * (now[THRUST] * mass_flow + now[THROTTLE_RATE]) + jerk,
            noise[THROTTLE_NOISE],
            dt_s * now[TURN_RATE],
            noise[STEERING_NOISE],
            dt_s * mass_flow + noise[DRAG_NOISE],
        ]
        return jnp.hstack([moving * jnp.hstack(changes), now[THRUST], jnp.zeros(STATES - EXHAUST)])

    kept = jnp.ones(STATES).at[THRUST : THROTTLE_RATE + 1].set(burning).at[MEAN_THRUST].set(0)
    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(jax.jit(rates)),
        diffrax.Tsit5(),
        t0=0.0,
        t1=1.0,
        dt0=1.0,
        y0=kept * state,
        adjoint=diffrax.ForwardMode(),
        max_steps=1,
        throw=False,
    )
    return jnp.asarray(solution.ys)[0]


def forces(site: Site, state: Array, phase: Array) -> jax.Array:
    """At a node: the acceleration, the specific force, and the angles of attack."""
    acceleration = (phase != ON_PAD) * _in_plane(site, _acceleration(site, state))
    level_m_s = state[VELOCITY][:2] - state[WIND]
    heading = level_m_s * jnp.arctan2(_length(level_m_s), state[VELOCITY][2]) / _length(level_m_s)
    attack = _in_plane(site, state[ATTITUDE] - heading)
    return jnp.hstack([acceleration, _specific_force(site, state), attack])


def before_node(site: Site, state: Array, lag_s: Array, dt_s: Array, phase: Array) -> Moment:
    """Within the step that ends at `state`, where the thrust is linear in time about its mean."""
    moving, along = phase != ON_PAD, _direction(site, state)
    slope = 2 * (state[THRUST] - state[MEAN_THRUST]) / dt_s
    a_m_s2, jerk = moving * _in_plane(site, _acceleration(site, state)), moving * slope * along
    v_m_s = state[VELOCITY] - lag_s * (a_m_s2 - lag_s / 2 * jerk)
    r_m = state[POSITION] - lag_s * (state[VELOCITY] - lag_s / 2 * (a_m_s2 - lag_s / 3 * jerk))
    drag, pressure_pa = _air(site, state, r_m, v_m_s)
    axial_m_s2 = state[THRUST] - lag_s * slope - moving * _length(drag)
    return Moment(r_m, v_m_s, a_m_s2 - lag_s * jerk, axial_m_s2, pressure_pa)


def weight_m_s2(site: Site, r_m: np.ndarray) -> float:
    """What holds a vehicle up at rest there: WGS 84's normal gravity, to 1e-5 of itself."""
    sine = float(site.up(r_m) @ site.pole)
    return 9.780327 * (1 + 5.3024e-3 * sine**2 - 2.3e-5 * sine**2 * (1 - sine**2)) - (
        _FREE_AIR_PER_S2 * float(site.height_m(r_m))
    )
