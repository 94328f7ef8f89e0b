"""A simulator of the two-observer ascent in plain NumPy and SciPy. It imports nothing of ours."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

GM = 3.986005e14
STATE = ("x", "y", "z", "vx", "vy", "vz")
BIASES = ("d_alpha", "d_beta", "d_theta")
SAT06 = (-1732113.220573, 9092044.771852, 1732113.220573, -4453.807606, -1566.513180, 4453.807606)
SAT09 = (2043922.166765, 8186504.631471, 4343461.714791, -5379.544693, -407.095342, 3516.052656)
VEHICLE00 = (-1.11199e6, 6.20027e6, 1.13305e6, -792.447, 735.387, 941.991, 30.0, 4e-3)
VEHICLE01 = (-0.6e6, 6.15e6, 1.72e6, 620.0, 910.0, 800.0, 24.0, 4.5e-3)


def integrate(state, t0, times, extra=None):
    """States (n, 6) under point-mass gravity and `extra(t, r, v)`, at times in any order."""

    def derivative(t, y):
        gravity = -GM * y[:3] / np.linalg.norm(y[:3]) ** 3
        return np.r_[y[3:], gravity + (0 if extra is None else extra(t, y[:3], y[3:]))]

    times = np.asarray(times, float)
    states = np.tile(np.asarray(state, float), (len(times), 1))
    for rows in (times > t0, times < t0):
        if rows.any():
            end = times[rows][np.argmax(np.abs(times[rows] - t0))]
            options = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-9, "dense_output": True}
            states[rows] = solve_ivp(derivative, (t0, end), state, **options).sol(times[rows]).T
    return states


def ascend(vehicle, times, t0=50.0):
    a, b = vehicle[6:]
    return integrate(
        vehicle[:6], t0, times, lambda t, r, v: v / np.linalg.norm(v) * a / (1 - b * (t - t0))
    )


def focal_plane(vehicle_m, observer_m, biases=(0, 0, 0)):
    up = observer_m / np.linalg.norm(observer_m, axis=1, keepdims=True)
    east = np.cross([0, 0, 1], up)
    east /= np.linalg.norm(east, axis=1, keepdims=True)
    x, y, z = (np.sum((vehicle_m - observer_m) * e, axis=1) for e in (up, east, np.cross(up, east)))
    seen = (y + 1j * z) / x * np.exp(1j * biases[2]) + biases[0] + 1j * biases[1]
    return np.column_stack([seen.real, seen.imag])


@dataclass(frozen=True)
class Case:
    """By default, the flagship's truth."""

    observers: dict = field(default_factory=lambda: {6: SAT06, 9: SAT09})
    biases: dict = field(
        default_factory=lambda: {6: (-0.00425, 0.00139, 0.00293), 9: (0.00309, -0.00365, 0.00033)}
    )
    vehicles: dict = field(default_factory=lambda: {0: VEHICLE00, 1: VEHICLE01})
    tracks: tuple = ((6, 0), (9, 0))
    noise: float = 2e-6
    rows: int = 600
    seed: int = 0

    @property
    def truth(self):
        values = {}
        for observer, vehicle in self.tracks:
            names = [f"vehicle{vehicle:02}.{key}" for key in (*STATE, "a", "b")]
            names += [f"sat{observer:02}.{key}" for key in BIASES]
            values |= zip(names, (*self.vehicles[vehicle], *self.biases[observer]), strict=True)
        return values

    def track(self, observer, vehicle):
        rng = np.random.default_rng([self.seed, observer, vehicle])
        times = 50 + rng.uniform(0.01, 0.19) + 0.2 * np.arange(self.rows)
        seen = focal_plane(
            ascend(self.vehicles[vehicle], times)[:, :3],
            integrate(self.observers[observer], 0.0, times)[:, :3],
            self.biases[observer],
        )
        return np.column_stack([times, seen + self.noise * rng.normal(size=seen.shape)])

    def write(self, folder):
        """As a tracking folder."""
        folder.mkdir(parents=True, exist_ok=True)
        rows = [self.observers.get(row, SAT06) for row in range(max(self.observers) + 1)]
        np.savetxt(folder / "satinfo.txt", rows, "%.6f")
        for observer, vehicle in self.tracks:
            path = folder / f"meadata_{observer:02}_{vehicle:02}.txt"
            np.savetxt(path, self.track(observer, vehicle), "%.15e")
        return folder


def random_case(seed, noise):
    """Another launch site, thrust, pair of orbits and set of biases."""
    rng = np.random.default_rng(seed)
    up, east, north = Rotation.random(rng=rng).as_matrix()

    def level(angle):
        return np.cos(angle) * east + np.sin(angle) * north

    climb = rng.uniform(0.6, 1.2)
    velocity = rng.uniform(700, 1800) * (np.sin(climb) * up + np.cos(climb) * east)
    vehicle = (
        *(rng.uniform(6.39e6, 6.45e6) * up),
        *velocity,
        rng.uniform(18, 40),
        rng.uniform(2e-3, 5e-3),
    )
    observers, side = {}, rng.uniform(0, 2 * np.pi)
    for number, bearing in ((2, side), (11, side + rng.uniform(1.5, 4.5))):
        away, radius = rng.uniform(0.15, 0.45), rng.uniform(8.5e6, 12e6)
        there = np.cos(away) * up + np.sin(away) * level(bearing)
        heading = np.cross(there, rng.normal(size=3))
        heading *= np.sqrt(GM / radius) / np.linalg.norm(heading)
        observers[number] = tuple(np.round([*(radius * there), *heading], 6))
    biases = {number: tuple(rng.normal(0, 0.004, 3)) for number in observers}
    tracks = tuple((number, 0) for number in observers)
    return replace(Case(observers, biases, {0: vehicle}, tracks), noise=noise, seed=seed)
