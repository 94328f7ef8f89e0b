"""Two days of three-way Doppler, from an orbit that SciPy flies under a simulated tide."""

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.initial.geosynchronous import are_geosynchronous
from bayesorb.initial.guess import first_guess
from bayesorb.model.layout import Layout
from tests.independent import GM, integrate

SPIN, RADIUS_M = 7.292115e-5, 42164e3
TOWARDS_MOON = np.array([0.8, 0.5, 0.33])


def tide(t, r, v):
    return 8.6e-14 * (3 * (r @ TOWARDS_MOON) * TOWARDS_MOON - r)


class Tide(bo.Force):
    def __call__(self, t_s, r_m, v_m_s):
        return tide(t_s, r_m, v_m_s)


def test_the_longitude_is_found_from_doppler_alone():
    t_s, (cos, sin) = np.arange(0, 2 * 86400, 900.0), (np.cos(0.6), np.sin(0.6))
    speed = np.sqrt(GM / RADIUS_M)
    state = [RADIUS_M * cos, RADIUS_M * sin, 4e4, -speed * sin + 0.3, speed * cos, 2.0]
    path, rates = integrate(state, 0.0, t_s, tide), np.zeros(len(t_s))
    places_m = {"north": (3.9e6, 0.5e6, 5.0e6), "south": (4.8e6, -0.3e6, 4.15e6)}
    for x, y, z in places_m.values():
        turned = (x + 1j * y) * np.exp(1j * SPIN * t_s)
        line = path[:, :3] - np.c_[turned.real, turned.imag, z + 0 * t_s]
        motion = path[:, 3:] - SPIN * np.c_[-turned.imag, turned.real, 0 * t_s]
        rates += np.sum(line * motion, axis=1) / np.linalg.norm(line, axis=1) / 2
    link = {"vehicle": "v", "observer": "south", "transmitter": "north", "light_time": False}
    values = np.random.default_rng(0).normal(rates, 1e-4)
    problem = bo.Problem(
        gravity={"gm": GM},
        vehicles={"v": {"forces": [Tide()]}},
        observers={name: {"station": {"position": own}} for name, own in places_m.items()},
        tracks=[{"kind": "range_rate", "times": t_s, "values": values, **link}],
    )
    guess = first_guess(layout := Layout(problem))
    assert [guess.values[f"v.{axis}"] for axis in "xyz"] == pytest.approx(state[:3], abs=2e5)
    assert are_geosynchronous(layout, guess.values)
