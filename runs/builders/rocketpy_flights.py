"""SIMULATED flights of small rockets by RocketPy, with six degrees of freedom, and their logs.

The motor, the airframe, the rail, the weather and the sensors vary with the seed.
"""

from pathlib import Path
from typing import NamedTuple

import erfa
import numpy as np
from rocketpy import Environment, Flight, Function, GenericMotor, Rocket
from scipy.integrate import cumulative_trapezoid
from scipy.signal import lfilter

import bayesorb as bo

LATITUDE_DEG, LONGITUDE_DEG, G, GAS = 35.0, -110.0, 9.80665, 287.053
GPS_HEADINGS = "latitude (deg),longitude (deg),ellipsoidal height (m)"
SENSORS = (
    ("acceleration", "pressure", "position"),
    ("acceleration", "pressure"),
    ("pressure", "position"),
    ("acceleration", "pressure", "ground_position"),
)
# Shares of the burn, and the thrust there: level, falling, rising, and with a long tail.
CURVES = (
    ([0, 0.02, 0.5, 0.88, 0.97, 1], [0, 1, 1.05, 0.95, 0.1, 0]),
    ([0, 0.03, 0.1, 0.85, 1], [0, 1.3, 1.2, 0.6, 0]),
    ([0, 0.04, 0.7, 0.9, 0.96, 1], [0, 0.7, 1.15, 1.0, 0.2, 0]),
    ([0, 0.02, 0.3, 0.6, 0.8, 1], [0, 1.1, 1.2, 0.9, 0.25, 0]),
)


class Scene(NamedTuple):
    problem: bo.Problem
    truth: dict


def weather(rng, pad_m):
    heights_m = np.arange(0, 20e3, 100.0)
    lapse = 6.5e-3 + 1e-3 * rng.normal()
    kelvins = 288.15 + 9 * rng.normal() - lapse * np.minimum(heights_m, 11e3)
    pascals = (101325 + 800 * rng.normal()) * np.exp(
        -G / GAS * cumulative_trapezoid(1 / kelvins, heights_m, initial=0)
    )
    wind = rng.normal(0, 3.5, 2) * (1 + np.maximum(heights_m - pad_m, 0)[:, None] / 3e3)
    air = Environment(latitude=LATITUDE_DEG, longitude=LONGITUDE_DEG, elevation=pad_m)
    columns = {
        "temperature": kelvins,
        "pressure": pascals,
        "wind_u": wind[:, 0],
        "wind_v": wind[:, 1],
    }
    tables = {name: np.column_stack([heights_m, own]) for name, own in columns.items()}
    air.set_atmospheric_model("custom_atmosphere", **tables)
    return air


def rocket(rng, burning_drag):
    """And the time at which its thrust falls below 5% of the peak."""
    radius_m = rng.uniform(0.03, 0.08)
    mass_kg, length_m = rng.uniform(2000, 4000) * radius_m**2, 32 * radius_m
    burn_s, speed_m_s = rng.uniform(1.5, 5), rng.uniform(200, 480)
    shares, shape = map(np.array, CURVES[rng.integers(len(CURVES))])
    newtons = shape * mass_kg * speed_m_s / np.trapezoid(shape, burn_s * shares)
    motor = GenericMotor(
        thrust_source=np.column_stack([burn_s * shares, newtons]),
        burn_time=burn_s,
        chamber_radius=0.6 * radius_m,
        chamber_height=0.25 * length_m,
        chamber_position=0.13 * length_m,
        propellant_initial_mass=mass_kg * speed_m_s / 2000,
        nozzle_radius=0.3 * radius_m,
        dry_mass=1e-9,  # or the spent motor's centre of mass is 0/0
    )
    machs = [0, 0.7, 0.9, 1.05, 1.3, 3]
    drag = np.column_stack([machs, rng.uniform(0.35, 0.65) * np.array([1, 1, 1.1, 1.45, 1.3, 0.9])])
    inertia = mass_kg * np.array([length_m**2 / 12, length_m**2 / 12, radius_m**2 / 2])
    built = Rocket(
        radius_m,
        mass_kg,
        tuple(inertia),
        Function(drag, interpolation="linear"),
        Function(drag * [1, burning_drag], interpolation="linear"),
        0.5 * length_m,
    )
    built.add_motor(motor, 0)
    built.add_nose(7 * radius_m, "von karman", length_m)
    built.add_trapezoidal_fins(4, 3 * radius_m, 1.2 * radius_m, 2 * radius_m, 3 * radius_m)
    t_s = np.linspace(0, burn_s, 10001)
    return built, t_s[np.interp(t_s, burn_s * shares, newtons) > 0.05 * newtons.max()][-1]


def scene(seed, burning_drag=None):
    """`burning_drag` is the drag in the burn, as a share of that in the coast."""
    rng = np.random.default_rng(seed)
    burning_drag = burning_drag or np.random.default_rng([seed, 1]).uniform(0.8, 1.0)
    air, (built, burnout_s) = weather(rng, pad_m := rng.uniform(0, 1500)), rocket(rng, burning_drag)
    rail = {"inclination": rng.uniform(80, 90), "heading": rng.uniform(0, 360)}
    flight = Flight(built, air, 5.0, **rail, terminate_on_apogee=True, max_time_step=0.05)

    def read(name, t_s):
        return np.array(getattr(flight, name)(np.clip(t_s, 0, flight.apogee_time).tolist()))

    def times(rate_hz):
        return np.arange(-1, flight.apogee_time - 0.3, 1 / rate_hz)

    def wandering(t_s, sd, time_scale_s):
        kept = np.exp(-(t_s[1] - t_s[0]) / time_scale_s)
        normals = rng.normal(size=len(t_s)) * np.where(t_s > t_s[0], np.sqrt(1 - kept**2), 1)
        return sd * lfilter([1], [1, -kept], normals)

    def acceleration():
        t_s = times(rng.choice([50, 100]))
        moving = (t_s > 0)[:, None] * np.column_stack([read(f"a{k}", t_s) for k in "xyz"])
        axis = np.column_stack([read(f"attitude_vector_{k}", t_s) for k in "xyz"])
        felt = np.sum(
            (moving + np.outer(air.gravity(read("z", t_s).tolist()), [0, 0, 1])) * axis, 1
        )
        felt = felt * rng.normal(1, 0.015) + rng.normal(0, 0.3) + rng.normal(0, 0.3, len(t_s))
        return t_s, np.minimum(felt, 16 * G), {}

    def pressure():
        t_s = times(rng.choice([20, 50, 100]))
        true_s = t_s - rng.uniform(0, 0.05)
        vents = rng.normal(0, 0.02) * read("dynamic_pressure", true_s) * (true_s > 0)
        noise = (
            rng.normal(0, rng.uniform(3, 15), len(t_s)) + wandering(t_s, 3, 3) + rng.normal(0, 150)
        )
        return t_s, np.array(air.pressure(read("z", true_s).tolist())) + vents + noise, {}

    def fixes():
        t_s = times(rng.choice([1, 5, 10]))
        true_s, sds_m = t_s - rng.uniform(0, 0.3), (1.5, 1.5, 3)
        east, north, up = (
            read(k, true_s) + wandering(t_s, sd, 30) + rng.normal(0, sd / 3, len(t_s))
            for k, sd in zip("xyz", sds_m, strict=True)
        )
        latitude = np.radians(LATITUDE_DEG) + north / 6.3564e6
        longitude = np.radians(LONGITUDE_DEG) + east / 6.3852e6 / np.cos(latitude)
        return t_s, latitude, longitude, up

    def position():
        t_s, latitude, longitude, up = fixes()
        return t_s, erfa.gd2gc(1, longitude, latitude, up), {"frame": "ITRF"}

    def ground_position():
        t_s, latitude, longitude, _ = fixes()
        return t_s, np.column_stack([latitude, longitude]), {}

    makers = {one.__name__: one for one in (acceleration, pressure, position, ground_position)}
    tracks = [
        {"vehicle": "rocket", "kind": kind, "times": t_s, "values": values, **keys}
        for kind in SENSORS[seed % len(SENSORS)]
        for t_s, values, keys in [makers[kind]()]
    ]
    truth = {
        "apogee": flight.apogee - pad_m,
        "max_speed": flight.max_speed,
        "burnout_time": burnout_s,
    }
    problem = bo.Problem(vehicles={"rocket": {"launch": {}}}, tracks=tracks, simulated=True)
    return Scene(problem, {name: float(value) for name, value in truth.items()})


def write_example(folder=Path("models/student_rocket/data"), seed=200):
    """The shipped model's logs, in the units that loggers use."""
    problem, truth = scene(seed, burning_drag=0.9)
    felt, barometer, gps = problem.tracks
    longitude, latitude, height_m = erfa.gc2gd(1, gps.values)
    places = np.column_stack([np.degrees(latitude), np.degrees(longitude), height_m])
    for name, track, values, headings, digits in (
        ("accelerometer", felt, felt.values / G, "acceleration (g)", ["%.3f"]),
        ("barometer", barometer, barometer.values / 100, "pressure (hPa)", ["%.2f"]),
        ("gps", gps, places, GPS_HEADINGS, ["%.7f", "%.7f", "%.1f"]),
    ):
        header = f"# SIMULATED data: no real vehicle was tracked\ntime (s),{headings}"
        rows = np.column_stack([track.times, values])
        np.savetxt(folder / f"{name}.csv", rows, ["%.2f", *digits], ",", header=header, comments="")
    print(truth)


if __name__ == "__main__":
    write_example()
