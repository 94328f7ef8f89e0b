"""The real satellite models, against their references.

python runs/validation/real_satellites.py DATA [MODEL...]
    DATA has a folder for each; see their READMEs
"""

import sys
import time
from pathlib import Path

import numpy as np

import bayesorb as bo

POSITION, VELOCITY = ["x_m", "y_m", "z_m"], ["vx_m_s", "vy_m_s", "vz_m_s"]
OREKIT_W3B_M = (-40541446.236, -9905357.943, 206777.082)
PREDICTED_LAGEOS2_M = (7526994.072, -9646309.832, 1464110.239)


def at_epoch(posterior, reference_m):
    row = posterior.trajectory(times=[0]).iloc[0]
    miss = np.linalg.norm(row[POSITION].to_numpy(float) - reference_m)
    return {"miss_m": miss, "r95_m": row.r95_m}


def w3b(posterior, folder):
    return at_epoch(posterior, OREKIT_W3B_M) | {"least_cd": posterior.draws["w3b.cd"].min()}


def lageos2(posterior, folder):
    return at_epoch(posterior, PREDICTED_LAGEOS2_M)


def gps_optical(posterior, folder):
    model = Path(__file__).parents[2] / "models" / "gps_optical" / "known_orbit.toml"
    known = bo.fit(bo.load(model, folder))
    figures = {"d_time_s": known.draws["g16.d_time"].mean(), "sd": known.draws["g16.d_time"].std()}
    for name in ("g16", "g28"):
        table, precise = posterior.trajectory(name), {"file": "*.sp3", "object": name.upper()}
        fixes = {"vehicle": name, "kind": "position", **precise}
        keys = {"frame": "EME2000", "vehicles": {name: {"ephemeris": precise}}, "tracks": [fixes]}
        truth = bo.fit(bo.load(keys, folder), method="laplace").states(name, list(table.time))
        miss = np.linalg.norm(table[POSITION] - truth[0, :, :3], axis=1)
        figures |= {f"{name}_miss_m": miss.max(), f"{name}_r95_m": table.r95_m.min()}
    return figures


def grace(posterior, folder):
    figures = {}
    for name in posterior.problem.vehicles:
        file = "grca_truth.csv" if name == "grace_a" else "grcb_truth.csv"
        truth = 1e3 * np.genfromtxt(folder / file, delimiter=",")[::6, 2:5]
        truth = truth[: int(max(track.times.max() for track in posterior.problem.tracks) / 60) + 1]
        table = posterior.trajectory(name, 60.0 * np.arange(len(truth)))
        fixed = bo.convert_frame(table[POSITION + VELOCITY], list(table.time), "GCRF", "ITRF")
        miss = np.linalg.norm(fixed[:, :3] - truth, axis=1)
        figures |= {f"{name}_rms_m": np.sqrt(np.mean(miss**2)), f"{name}_r95_m": table.r95_m.mean()}
        figures[f"{name}_held"] = np.mean(miss < table.r95_m)
    return figures


def doppler(posterior, folder):
    return posterior.identity()


MODELS = {check.__name__: check for check in (w3b, lageos2, gps_optical, grace, doppler)}
MODELS["grace_rinex"] = grace


def measure(name, data, span=None):
    """The posterior and its figures, with each component's residual sd under its own name."""
    folder = data / name.removesuffix("_rinex")
    problem = bo.load(name, folder)
    posterior = bo.fit(bo.vary(problem, span=span) if span else problem)
    residuals = posterior.residuals().groupby("component").residual.std().to_dict()
    return posterior, residuals | MODELS[name](posterior, folder)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for name in sys.argv[2:] or MODELS:
        started = time.perf_counter()
        posterior, figures = measure(name, Path(sys.argv[1]))
        print(f"{name}, {time.perf_counter() - started:.0f} s: {posterior}")
        bo.write_report(posterior, f"reports/{name}")
        print(", ".join(f"{key} {value:.4g}" for key, value in figures.items()), flush=True)
