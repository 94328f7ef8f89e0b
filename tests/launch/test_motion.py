"""A launch's forces and sensors, against closed forms and published figures."""

import erfa
import jax
import numpy as np
import pytest

from bayesorb.motion import launch
from bayesorb.reference.standard_atmosphere import density, pressure_altitude, pressure_at
from bayesorb.sensors.measurement import States
from bayesorb.sensors.on_board import Barometer, OnBoard

pytestmark = pytest.mark.usefixtures("x64")
SITE = launch.Site.below(erfa.gd2gc(1, 0.3, np.radians(45), 0.0))
NO_NOISE = np.zeros(launch.NOISES)


def state(**values):
    whole = np.zeros(launch.STATES)
    for name, value in {"LOG_DRAG": -40, **values}.items():
        whole[getattr(launch, name)] = value
    return whole


def test_the_standard_atmosphere_has_its_published_values():
    assert pressure_at(np.array([0, 11e3, 20e3])) == pytest.approx(
        [101325, 22632, 5474.9], rel=1e-4
    )
    assert pressure_altitude(np.array(50000.0)) == pytest.approx(5574.4, abs=0.5)
    assert density(np.array(0.0)) == pytest.approx(1.225, rel=1e-4)


def test_the_rocket_equation_and_gravity_and_coriolis():
    def step(*given):
        return np.asarray(jax.jit(launch.step)(*given))

    end = step(SITE, state(THRUST=50.0), NO_NOISE, 2.0, launch.POWERED)
    burnt = 50 * 2 / launch.EXHAUST_M_S
    gained = -launch.EXHAUST_M_S * np.log(1 - burnt)
    assert end[launch.THRUST] == pytest.approx(50 / (1 - burnt))
    assert end[launch.MEAN_THRUST] == pytest.approx(gained / 2)
    assert end[5] == pytest.approx(gained - 2 * 9.8062, abs=1e-3)  # normal gravity at 45 degrees
    assert end[3] == pytest.approx(-2 * 7.292115e-5 * np.cos(np.pi / 4) * end[2], rel=1e-2)
    resting = state(THRUST=launch.weight_m_s2(SITE, np.zeros(3)))
    assert resting[launch.THRUST] == pytest.approx(9.8062, abs=1e-4)
    assert not step(SITE, resting, NO_NOISE + 1, 5.0, launch.ON_PAD)[:6].any()
    falling = state(THRUST=9.0, VELOCITY=[0, 0, -100], LOG_DRAG=np.log(9.8062 / 1.225 / 100**2))
    assert step(SITE, falling, NO_NOISE, 0.1, launch.COASTING)[5] == pytest.approx(-100, abs=2e-3)


def test_heights_are_those_above_the_ellipsoid():
    fixed_m = erfa.gd2gc(1, 0.31, np.radians(45.5), 4000.0) - erfa.gd2gc(1, 0.3, np.radians(45), 0)
    local_m = launch.geodesy.local_axes(erfa.gd2gc(1, 0.3, np.radians(45), 0.0)) @ fixed_m
    assert SITE.height_m(local_m) == pytest.approx(4000, abs=0.05)


def test_a_barometer_on_a_warm_day_obeys_the_hydrostatic_law():
    height_m, none = np.array([3000.0]), np.zeros(1)
    vehicle = States(none, none, none, known=OnBoard(height_m, none, none, none))
    # With the standard lapse from 20 K warmer; 2998.6 m is that height's geopotential.
    expected_pa = 101325 * (1 - 6.5e-3 * 2998.6 / 308.15) ** 5.25588
    assert Barometer(d_temperature=20.0)(vehicle, None)[0] == pytest.approx(expected_pa, abs=80)
    assert Barometer()(vehicle, None)[0] == pytest.approx(70121, abs=2)
