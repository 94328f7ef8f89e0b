"""Does the 95% radius hold a low satellite, predicted with only what was known at the time?

python -m runs.validation.forecasts --out forecasts.jsonl --data DATA --method laplace

Each fit has up to 12 hours of Earth-fixed positions, up to its `as_of` date, and no other setting.
The simulated orbits' fits also have the degree of their truth's field. Errors are Earth-fixed.
"""

import argparse
import gzip
import time
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

import numpy as np

import bayesorb as bo
from bayesorb.reference.package_data import data_file
from runs.builders import weather_orbits
from runs.builders.precise_arcs import HOUR_S, read_sp3
from runs.validation import trials

FITTED_H, LEADS_H, STEP_S = 12, (24, 72), 300.0
DRAWS = 250  # of each of four chains
FILES = {  # under the data folder; the time scale; and the name in an SP3 file
    "Swarm-A": ("operations/swarm_a_2018-10.csv.gz", "GPS", None),
    "GRACE-FO": ("operations/GFZOP_RSO_L65_*.sp3.gz", "GPS", "L65"),
    "Sentinel-3A": ("precise_orbits/ssas3a20.*.gz", "TAI", "L74"),
}
# Hours into each satellite's files at which a fit ends; a simulated orbit's number.
STARTS = {
    "Swarm-A": range(12, 192, 12),
    "GRACE-FO": (2, 14),
    "Sentinel-3A": range(12, 192, 12),
    "simulated": range(weather_orbits.COUNT),
}


@cache
def precise_orbit(data: Path, satellite: str) -> tuple[datetime, np.ndarray, np.ndarray]:
    """Its first date, seconds from that, and Earth-fixed metres."""
    pattern, _, name = FILES[satellite]
    rows = {}
    for path in sorted(data.glob(pattern)):
        if name:
            rows |= read_sp3(path, name)
        else:
            cells = [
                line.split(",") for line in gzip.decompress(path.read_bytes()).decode().split()
            ]
            rows |= {datetime.fromisoformat(when): list(map(float, km)) for when, *km in cells[1:]}
    first = min(rows)
    t_s = np.array([(when - first).total_seconds() for when in rows])
    return first, t_s, 1e3 * np.array(list(rows.values()))


def trial(case: dict, args: argparse.Namespace) -> dict:
    keys = {}
    if case["satellite"] == "simulated":
        first, scale, end_s = weather_orbits.start(case["start"]), "UTC", HOUR_S * FITTED_H
        t_s = np.r_[np.arange(0, end_s + 1, STEP_S), end_s + HOUR_S * np.array(LEADS_H)]
        record = data_file("astrojax", "data/space_weather/sw19571001.txt")
        true_m, seen_m = weather_orbits.orbit(case["start"], t_s, record)
        keys = {"simulated": True, "gravity": {"degree": weather_orbits.DEGREE}}
    else:
        first, t_s, true_m = precise_orbit(args.data, case["satellite"])
        scale, end_s, seen_m = FILES[case["satellite"]][1], HOUR_S * case["start"], true_m
    fitted = (end_s - HOUR_S * FITTED_H <= t_s) & (t_s <= end_s) & (t_s % STEP_S == 0)
    rows = {"times": t_s[fitted], "values": seen_m[fitted]}
    as_of = f"{(first + timedelta(seconds=end_s)).isoformat()} {scale}"
    problem = bo.Problem(
        origin=f"{first.isoformat()} {scale}",
        vehicles={"satellite": bo.Vehicle()},
        tracks=[bo.Track(vehicle="satellite", kind="position", frame="ITRF", **rows)],
        as_of=as_of,
        exact_model=args.exact_model,
        chosen=[] if args.no_choice else None,
        **keys,
    )
    started = time.perf_counter()
    posterior = bo.fit(problem, method=args.method, draws=DRAWS)
    told = {
        "seconds": round(time.perf_counter() - started, 1),
        "converged": bool(posterior.diagnostics.converged),
        "warnings": list(posterior.diagnostics.warnings),
        "events": posterior.events(),
    }
    ahead = np.isin(t_s, end_s + HOUR_S * np.array(LEADS_H))
    drawn_m = posterior.states(None, t_s[ahead], "ITRF")[..., :3]
    mean_m = drawn_m.mean(axis=0)
    found = {
        "t_s": t_s[ahead] - end_s,
        "error_m": np.linalg.norm(mean_m - true_m[ahead], axis=1),
        "r95_m": np.quantile(np.linalg.norm(drawn_m - mean_m, axis=2), 0.95, axis=0),
    }
    return {"as_of": as_of} | told | {name: own.tolist() for name, own in found.items()}


def line(satellite: str, lead_h: int, rows: list[dict]) -> dict | None:
    own = [row for row in rows if row["satellite"] == satellite]
    pairs = [
        (error_m, radius_m)
        for row in own
        if "failure" not in row
        for t_s, error_m, radius_m in zip(row["t_s"], row["error_m"], row["r95_m"], strict=True)
        if t_s == HOUR_S * lead_h
    ]
    if not pairs:
        return None
    errors_m, radii_m = np.transpose(pairs)
    ratios = errors_m / radii_m
    return {
        "satellite": satellite,
        "days ahead": lead_h // 24,
        "inside": f"{np.sum(ratios <= 1)} of {len(ratios)}",
        "error, m": trials.median(errors_m.tolist()),
        "radius, m": trials.median(radii_m.tolist()),
        "error / radius": f"{np.median(ratios):.2f}",
        "worst": f"{ratios.max():.2f}",
        "crashed": sum("failure" in row for row in own),
    }


def main() -> None:
    parser = trials.options(__doc__)
    parser.add_argument("--satellites", nargs="+", choices=list(STARTS), default=list(STARTS))
    parser.add_argument("--every", type=int, default=1, help="take only each so many starts")
    args = parser.parse_args()
    if not (args.summary or args.data or args.satellites == ["simulated"]):
        parser.error("give --data, a folder that holds operations and precise_orbits")
    cases = [
        {"satellite": name, "start": start}
        for name in args.satellites
        for start in STARTS[name][:: args.every]
    ]
    rows = trials.run(cases, lambda case: trial(case, args), args)
    lines = [line(name, lead_h, rows) for name in args.satellites for lead_h in LEADS_H]
    print(f"Errors and radii are medians.\n\n{trials.markdown([one for one in lines if one])}")


if __name__ == "__main__":
    main()
