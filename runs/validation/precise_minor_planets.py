"""Bennu with radar, and Eros since 1893, against JPL's and ESA's orbits.

python -m runs.validation.precise_minor_planets DATA [bennu|eros]    # DATA is asteroids/precise
"""

import json
import resource
import sys
import time
from pathlib import Path

import numpy as np

import bayesorb as bo
from bayesorb.report.answer import pushes
from bayesorb.results import record_of

ESA_A2_AU_D2 = -4.605e-14
PUBLISHED = {"sma": "a", "ecc": "e", "inc": "i", "raan": "om", "argp": "w", "mean_anomaly": "ma"}
RADAR = {"bennu": "radar.tsv", "eros": None}


def measure(folder: Path) -> tuple[bo.Posterior, dict[str, float]]:
    """The posterior, and each element's gap from JPL's in the sds of both."""
    orbit, radar = json.loads((folder / "jpl_sbdb.json").read_text())["orbit"], RADAR[folder.name]
    problem = bo.load(next(folder.glob("observations.*")), radar=radar and folder / radar)
    posterior = bo.fit(bo.vary(problem, epoch=f"JD {orbit['epoch']} TDB"))
    (name,), theirs = problem.vehicles, {one["name"]: one for one in orbit["elements"]}
    gaps = {}
    for key, word in PUBLISHED.items():
        ours, value, sd = (
            posterior.draws[f"{name}.{key}"],
            *(float(theirs[word][k]) for k in ("value", "sigma")),
        )
        gaps[key] = (value - ours.mean()) / np.hypot(ours.std(), sd)
    return posterior, gaps


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for name in sys.argv[2:] or RADAR:
        started = time.perf_counter()
        posterior, gaps = measure(Path(sys.argv[1]) / name)
        print("JPL's minus ours, in sds:", *(f"{key} {gap:.1f}" for key, gap in gaps.items()))
        print(*pushes(record_of(posterior)), *posterior.diagnostics.warnings, sep="\n")
        print(posterior.summary().iloc[:20, :3], posterior.model_error().iloc[:, [3, 8]], sep="\n")
        posterior.save(f"reports/{name}")
        gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"{name}, {time.perf_counter() - started:.0f} s, {gigabytes:.1f} GB: {posterior}")
