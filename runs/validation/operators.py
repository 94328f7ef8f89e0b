"""Real files of satellites' operators, fitted with no setting.

python -m runs.validation.operators --out operators.jsonl --data DATA

DATA/operations holds them; docs/validation.md gives their sources.
"""

import argparse
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import bayesorb as bo
from runs.validation import trials

WITHHELD_S = 90 * 60
GM = 3.986004415e14
# Daniel Estévez's fit with GMAT: on true-of-date axes, in km, with their sds.
GMAT_DATE = "2022-08-07T00:00:00"
GMAT = np.array([40022.373, -13328.702, 70.613, 42164.877])
GMAT_SDS = np.array([1.4, 3.7, 4.7, 0.021])
STATIONS = {"90001": (51.4269187, 7.1928155, 100), "90002": (40.5958671, -3.6990782, 800)}


def noss(args: argparse.Namespace, near: bool) -> dict:
    """Fitted to the passes up to 10 May, with or without an old TLE, and judged on the rest."""
    folder = args.data / "operations"

    def loaded(*span: str) -> bo.Problem:
        track = {"vehicle": "noss", "file": "noss_37386.iod", "span": span}
        vehicle = {"near": {"file": "noss_37386.tle"}} if near else {}
        keys = {"tracks": [track], "observer_files": [{"file": "noss_sites.txt"}]}
        return bo.load(keys | {"vehicles": {"noss": vehicle}, "origin": "2019-05-01"}, folder)

    later, errors, radii = loaded("2019-05-11", "2019-06-01"), [], []
    fitted = loaded("2019-05-01", "2019-05-11")
    posterior, told = trials.fit(fitted.replace(observers=later.observers | fitted.observers), args)
    for track in later.tracks:
        sky = posterior.sky("noss", track.times, track.observer)
        ra, dec = (np.degrees(track.readings) - sky[["ra_deg", "dec_deg"]].to_numpy()).T
        errors += list(3600 * np.hypot(ra * np.cos(track.readings[:, 1]), dec))
        radii += list(sky["r95_arcsec"])
    return told | {
        "errors, arcsec": np.round(errors).tolist(),
        "radii, arcsec": np.round(radii).tolist(),
        "median error / radius": np.median(np.divide(errors, radii)),
    }


def lucky7(args: argparse.Namespace) -> dict:
    """The radius of a fix is that of the position, with the receiver's own noise added."""
    problem = bo.load("lucky7", args.data / "operations")
    (track,) = problem.tracks
    last_s = track.times.max() - WITHHELD_S
    posterior, told = trials.fit(bo.vary(problem, span=(track.times.min(), last_s)), args)
    later, rng = track.times > last_s, np.random.default_rng(0)
    states = posterior.states(None, track.times[later], "ITRF")[..., :3]
    sigmas = np.array([posterior.draws[f"{track.label}.sigma_{axis}"].mean() for axis in "xyz"])
    correlated = posterior.model_error().size_q50[f"{track.label}.correlated"]
    fixes = states + sigmas * np.hypot(1, correlated) * rng.normal(size=states.shape)
    radii_m = np.quantile(np.linalg.norm(fixes - states.mean(axis=0), axis=2), 0.95, axis=0)
    errors_m = np.linalg.norm(track.values[later] - states.mean(axis=0), axis=1)
    return told | {
        "withheld": len(errors_m),
        "inside": int(np.sum(errors_m <= radii_m)),
        "median error, m": np.median(errors_m),
        "median radius, m": np.median(radii_m),
        "median error / radius": np.median(errors_m / radii_m),
    }


def eshail2_problem(data: Path) -> bo.Problem:
    observers = {
        name: {"station": {"latitude": f"{north} deg", "longitude": f"{east} deg", "height": up}}
        for name, (north, east, up) in STATIONS.items()
    }
    tracks = [{"vehicle": "43700", "file": "qo100_2022-08.gmd.gz"}]
    keys = {"vehicles": {"43700": {}}, "observers": observers, "tracks": tracks}
    return bo.load(keys, data / "operations")


def eshail2(args: argparse.Namespace) -> dict:
    posterior, told = trials.fit(eshail2_problem(args.data), args)
    states = posterior.states(None, [GMAT_DATE], "TOD")[:, 0]
    ours = np.c_[states[:, :3], bo.to_elements(states, GM)["sma"]] / 1e3
    return told | {
        "from GMAT, in combined sds": (
            (ours.mean(0) - GMAT) / np.hypot(ours.std(0), GMAT_SDS)
        ).tolist(),
        "sds over GMAT's": (ours.std(axis=0) / GMAT_SDS).tolist(),
    }


def artemis2_problem(data: Path) -> bo.Problem:
    span = ["2026-04-03T00:10:00", "2026-04-10T22:53:00"]
    tracks = [{"vehicle": "orion", "file": "artemis2_horizons.txt.gz", "span": span}]
    return bo.load({"vehicles": {"orion": {}}, "tracks": tracks}, data / "operations")


def artemis2(args: argparse.Namespace) -> dict:
    posterior, told = trials.fit(artemis2_problem(args.data), args)
    rows = posterior.residuals().residual.to_numpy().reshape(-1, 3)
    return told | {
        "median residual, m": np.median(np.linalg.norm(rows, axis=1)),
        "median radius, m": posterior.trajectory().r95_m.median(),
    }


CASES = {"noss": partial(noss, near=False), "noss-tle": partial(noss, near=True)}
CASES |= {"lucky7": lucky7, "artemis2": artemis2, "eshail2": eshail2}


def trial(name: str, args: argparse.Namespace) -> dict:
    started = time.process_time()
    return CASES[name](args) | {"CPU seconds": round(time.process_time() - started)}


def main() -> None:
    parser = trials.options(__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # each fit lists them again
    cases = [{"case": name} for name in args.cases]
    for row in trials.run(cases, lambda case: trial(case["case"], args), args):
        print(*(f"{key}: {value}" for key, value in row.items()), sep="\n", end="\n\n")


if __name__ == "__main__":
    main()
