"""SIMULATED flights that are yet to be made, with schedules and no data, for `plan`."""

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

import bayesorb as bo

PAD = {"latitude": "32.99 deg", "longitude": "-106.97 deg", "height": 1400}
CAMERAS = {
    "south": (32.965, -106.970),
    "south_west": (32.968, -106.985),
    "south_east": (32.966, -106.955),
    "east": (32.992, -106.935),
    "north": (33.020, -106.975),
    "far_west": (32.990, -107.060),
}
STATIONS = {
    "kiruna": (67.86, 20.96),
    "redu": (50.00, 5.15),
    "kourou": (5.25, -52.80),
    "perth": (-31.80, 115.89),
    "malindi": (-2.99, 40.19),
    "santiago": (-33.15, -70.67),
}


def station(latitude, longitude, height=0.0):
    return {"latitude": f"{latitude} deg", "longitude": f"{longitude} deg", "height": height}


def rocket_table():
    """A point mass over a flat Earth, east, north and up from the pad, to just past its apogee."""

    def rates(t_s, state):
        v = state[3:]
        along = (v + [1.0, 0.5, 20.0]) / np.linalg.norm(v + [1.0, 0.5, 20.0])
        thrust = np.interp(t_s, [0, 0.1, 2.7, 3.0], [9.8, 80, 90, 0])
        return np.r_[v, thrust * along - 2.5e-4 * np.linalg.norm(v) * v - [0, 0, 9.8]]

    t_s = np.arange(0, 22, 0.05)
    flown = solve_ivp(rates, (0, 22), np.zeros(6), t_eval=t_s, max_step=0.05)
    return pd.DataFrame({"t_s": t_s} | dict(zip(("x_m", "y_m", "z_m"), flown.y, strict=False)))


def rocket():
    """Six cameras, of which the first has a schedule. Each is aligned to 0.2 mrad."""
    bias = dict.fromkeys(("d_azimuth", "d_elevation"), bo.Normal(0, "0.2 mrad"))
    observers = {
        name: {"station": station(*place, 1390), "bias": bias} for name, place in CAMERAS.items()
    }
    times = {"start": 0, "stop": 20, "step": 0.1}
    track = {"vehicle": "rocket", "observer": "south", "kind": "az_el", "times": times}
    return bo.Problem(
        title="A student rocket and its cameras",
        vehicles={"rocket": {"launch": {"pad": PAD}}},
        observers=observers,
        tracks=[track | {"sigma": "0.3 mrad"}],
    )


def satellite(hours=12):
    """A low orbit, known as from a fresh element set, and six ranging stations."""
    elements = {"sma": "7078 km", "ecc": 0.001, "inc": "98 deg", "raan": "40 deg", "argp": 0}
    times = {"start": 0, "stop": hours * 3600, "step": 30}
    near = {"state": elements | {"mean_anomaly": 0}, "sd": [300, 1000, 300, 1, 0.3, 0.3]}
    track = {"vehicle": "sat", "observer": "kiruna", "kind": "range", "times": times, "sigma": 3}
    return bo.Problem(
        title="A low satellite and its ranging stations",
        origin="2024-03-01T00:00:00",
        vehicles={"sat": {"epoch": 0, "near": near}},
        observers={n: {"station": station(*at), "mask": "5 deg"} for n, at in STATIONS.items()},
        tracks=[track],
    )
