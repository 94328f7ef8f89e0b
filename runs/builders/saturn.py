"""SIMULATED cameras and radars, which see the path that Apollo 11's tabulated accelerations give.

The table's own positions and velocities are too coarse to judge velocities by. Nothing here is
shared with the package. The frame's z is the Earth's axis, and its x is at Greenwich at t = 0.
"""

import erfa
import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import interp1d
from scipy.spatial.transform import Rotation

import bayesorb as bo

POLE, PAD_LONGITUDE_DEG = np.array([0.478821, -0.835219, 0.270445]), -80.604
SPIN, GM, RADIUS_M, J2 = 7.292115e-5, 3.986004418e14, 6378137.0, 1.08263e-3
FIRST_MOTION_S, CUT_OFFS_S = 0.3, (161.63, 548.22, 699.33)
CAMERAS = {"north": (28.70, -80.66), "south": (28.50, -80.57), "west": (28.59, -80.72)}
RADARS = {"cape": (28.42, -80.66), "bermuda": (32.35, -64.65)}
CAMERA_RAD, RADAR_RAD, RADAR_M = 5e-5, 2e-4, 5.0  # white noise; biases are five times as large
LOWEST_RAD = np.radians(2)


def turned(vectors, t_s):
    """From Earth-fixed axes into inertial ones."""
    return Rotation.from_rotvec(np.outer(SPIN * t_s, [0, 0, 1])).apply(vectors)


def gravity(r_m):
    distance, z = np.linalg.norm(r_m, axis=1, keepdims=True), r_m[:, 2:]
    oblate = 1.5 * J2 * (RADIUS_M / distance) ** 2
    flattened = r_m * (1 + oblate * (1 - 5 * (z / distance) ** 2)) + 2 * oblate * z * [0, 0, 1]
    return -GM * flattened / distance**3


def true_path(folder):
    """A function from times to position, velocity and the size of the acceleration less gravity."""
    table = pd.read_csv(folder / "as506_ascent.csv")
    table = table[table.time >= FIRST_MOTION_S]
    pad_m = 1e3 * table[["xs_km", "ys_km", "zs_km"]].to_numpy()[0]
    east = np.cross(POLE, pad_m) / np.linalg.norm(np.cross(POLE, pad_m))
    longitude = np.radians(PAD_LONGITUDE_DEG) + SPIN * FIRST_MOTION_S
    into = Rotation.from_rotvec([0, 0, longitude]).as_matrix() @ [np.cross(east, POLE), east, POLE]
    t_s = np.arange(round(100 * FIRST_MOTION_S), 70934) / 100
    a = interp1d(table.time, table[["ddxs", "ddys", "ddzs"]].to_numpy() @ into.T, axis=0)(t_s)
    pad_m = into @ pad_m
    v = np.cross([0, 0, SPIN], pad_m) + cumulative_trapezoid(a, t_s, axis=0, initial=0)
    r = pad_m + cumulative_trapezoid(v, t_s, axis=0, initial=0)
    before_s = np.arange(-20, FIRST_MOTION_S - 1e-6, 0.1)
    resting = turned(np.tile(pad_m, (len(before_s), 1)), before_s - FIRST_MOTION_S)
    moving = np.cross([0, 0, SPIN], resting)
    r, v, a = map(np.vstack, ((resting, r), (moving, v), (np.cross([0, 0, SPIN], moving), a)))
    felt = np.linalg.norm(a - gravity(r), axis=1)
    return interp1d(np.append(before_s, t_s), np.column_stack([r, v, felt]), axis=0)


def seen_from(latitude, longitude, fixed_m):
    """Azimuths and elevations (n, 2), and ranges (n, 1), from a place on the ellipsoid."""
    line = fixed_m - erfa.gd2gc(1, longitude, latitude, 0.0)
    outward = line[:, 0] * np.cos(longitude) + line[:, 1] * np.sin(longitude)
    east = line[:, 1] * np.cos(longitude) - line[:, 0] * np.sin(longitude)
    north = line[:, 2] * np.cos(latitude) - outward * np.sin(latitude)
    up = line[:, 2] * np.sin(latitude) + outward * np.cos(latitude)
    angles = np.column_stack([np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))])
    ranges_m = np.linalg.norm(line, axis=1, keepdims=True)
    return angles, ranges_m


def tracked(path, seed, last_s=709):
    """The problem, in which only the sites and the biases to estimate are stated."""
    rng, t_s = np.random.default_rng(seed), np.arange(-5.0, last_s + 0.5)
    fixed_m, observers, tracks = turned(path(t_s)[:, :3], -t_s), {}, []
    for name, place_deg in (CAMERAS | RADARS).items():
        latitude, longitude = np.radians(place_deg)
        station = {"latitude": latitude, "longitude": longitude}
        observers[name] = {"station": station, "bias": "estimated"}
        angles, ranges_m = seen_from(latitude, longitude, fixed_m)
        seen = (angles[:, 1] > LOWEST_RAD) | (ranges_m[:, 0] < 30e3)
        link = {"vehicle": "saturn", "observer": name, "times": t_s[seen], "light_time": False}
        kinds = [
            ("az_el", angles, RADAR_RAD if name in RADARS else CAMERA_RAD, {"refraction": False})
        ]
        kinds += [("range", ranges_m, RADAR_M, {"troposphere": "none"})] * (name in RADARS)
        for kind, exact, sd, keys in kinds if seen.any() else ():
            errors = rng.normal(size=exact.shape) + 5 * rng.normal(size=exact.shape[1])
            tracks.append({"kind": kind, "values": (exact + sd * errors)[seen], **link, **keys})
    vehicles = {"saturn": {"launch": {}}}
    return bo.Problem(vehicles=vehicles, observers=observers, tracks=tracks, simulated=True)
