"""Is the truth in a reported mode, from SIMULATED Doppler alone, with no element set?

python -m runs.validation.doppler_orbits --out doppler.jsonl

Each case is a random low orbit, heard on a few passes from three sites over two days. The truth is
integrated by SciPy in the turning frame, with brahe's JGM-3, and the frequency is unknown.
"""

import argparse

import brahe
import numpy as np
from scipy.integrate import solve_ivp

import bayesorb as bo
from runs.builders.precise_arcs import SITES_DEG, azimuth_elevation, site_m
from runs.validation import trials

ORIGIN, SPAN_S, STEP_S = "2021-03-04T00:00:00", 2 * 86400.0, 20.0
SPIN_RAD_S, LIGHT_M_S = np.array([0.0, 0.0, 7.292115e-5]), 299792458.0
NOMINAL_HZ, NOISE_HZ, PASSES_A_SITE, FEWEST_ROWS = 437e6, 50.0, 2, 12
SITES = [name for name, (latitude, _) in SITES_DEG.items() if abs(latitude) < 50]
IN_A_MODE = 1.5  # 95% radii: about four sds of a long cloud


def true_path(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Times, and Earth-fixed states."""
    field = brahe.GravityModel.from_model_type(brahe.GravityModelType.JGM3)
    eccentricity = rng.uniform(0, 0.02)
    sma_m = (6378e3 + rng.uniform(400e3, 1000e3)) / (1 - eccentricity)
    elements = [sma_m, eccentricity, rng.uniform(45, 100), *rng.uniform(0, 360, 3)]
    r, v = np.split(brahe.state_koe_to_eci(np.array(elements), brahe.AngleFormat.DEGREES), 2)
    turn = np.cross(np.eye(3), SPIN_RAD_S)

    def derivative(t_s, state):
        pull = brahe.accel_gravity_spherical_harmonics(state[:3].copy(), np.eye(3), field, 8, 8)
        return np.r_[state[3:], pull - turn @ (2 * state[3:] + turn @ state[:3])]

    t_s, start = np.arange(0, SPAN_S, STEP_S), np.r_[r, v - turn @ r]
    return t_s, solve_ivp(derivative, t_s[[0, -1]], start, "DOP853", t_s, rtol=1e-10).y.T


def simulated(seed: int) -> tuple[bo.Problem, np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    t_s, states = true_path(rng)
    sent_hz, tracks = NOMINAL_HZ + rng.normal(0, 3e3), []
    sites = [str(name) for name in rng.choice(SITES, 3, replace=False)]
    for name in sites:
        seen = np.flatnonzero(azimuth_elevation(name, states[:, :3])[:, 1] > np.radians(5))
        passes = np.split(seen, np.flatnonzero(np.diff(seen) > 1) + 1)
        passes = [rows for rows in passes if len(rows) >= FEWEST_ROWS]
        rows = np.concatenate([passes[i] for i in rng.permutation(len(passes))[:PASSES_A_SITE]])
        line = states[rows, :3] - site_m(name)
        rate = np.sum(line * states[rows, 3:], axis=1) / np.linalg.norm(line, axis=1)
        heard_hz = rng.normal(sent_hz * (1 - rate / LIGHT_M_S), NOISE_HZ)
        keys = {"observer": name, "times": t_s[rows], "values": heard_hz, "light_time": False}
        sent = bo.Normal(NOMINAL_HZ, 5e3)
        tracks.append(bo.Track(vehicle="sat", kind="frequency", frequency=sent, **keys))
    observers = {name: bo.Observer(station=bo.Station(position=site_m(name))) for name in sites}
    keys = {"origin": ORIGIN, "observers": observers, "tracks": tracks, "simulated": True}
    return bo.Problem(vehicles={"sat": bo.Vehicle()}, **keys), t_s, states


def trial(case: dict, args: argparse.Namespace) -> dict:
    problem, t_s, states = simulated(case["seed"])
    posterior, told = trials.fit(problem, args)
    row = np.searchsorted(t_s, problem.epoch_s("sat"))
    date = np.datetime64(ORIGIN) + np.timedelta64(int(t_s[row]), "s")
    truth_m = bo.convert_frame(states[[row]], [str(date)], "ITRF", "GCRF")[0, :3]
    draws = np.column_stack([posterior.draws[f"sat.{axis}"].ravel() for axis in "xyz"])
    modes = np.ravel(posterior.idata.sample_stats.get("mode", np.zeros(len(draws))))
    found = []
    for own in (draws[modes == mode] for mode in np.unique(modes)):
        radius_m = np.quantile(np.linalg.norm(own - own.mean(axis=0), axis=1), 0.95)
        found.append((np.linalg.norm(truth_m - own.mean(axis=0)), radius_m))
    error_m, radius_m = min(found, key=lambda one: one[0] / one[1])
    return told | {"modes": len(found), "error_m": [error_m], "r95_m": [radius_m]}


def main() -> None:
    parser = trials.options(__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(100, 120))
    args = parser.parse_args()
    rows = trials.run([{"seed": seed} for seed in args.seeds], lambda c: trial(c, args), args)
    fits = [row for row in rows if "failure" not in row]
    line = {
        "cases": len(rows),
        "in a mode": sum(trials.ratios(row)[0] < IN_A_MODE for row in fits),
        "inside its radius": sum(trials.ratios(row)[0] < 1 for row in fits),
        "converged": sum(row["converged"] for row in fits),
        "several modes": sum(row["modes"] > 1 for row in fits),
        "error, m": trials.median([row["error_m"][0] for row in fits]),
        "radius, m": trials.median([row["r95_m"][0] for row in fits]),
    }
    print(trials.markdown([line]))


if __name__ == "__main__":
    main()
