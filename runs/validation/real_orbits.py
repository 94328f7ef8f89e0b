"""Does the 95% radius hold real satellites, predicted at least as far ahead as they were fitted?

python -m runs.validation.real_orbits --out orbits.jsonl --data DATA

The fit sees precise positions, or simulated radar or angles made from them, with no setting but
what the data are. A crash counts as outside. The tables have the logged arcs that match the
options. `--arcs g25_burn` spans a real burn that the fit is not told of.
"""

import argparse
import math

import numpy as np

import bayesorb as bo
from runs.builders.precise_arcs import (
    ARCS,
    BURN,
    BURN_WINDOW_S,
    HOUR_S,
    SETS,
    Arc,
    ground_tracks,
    site_m,
)
from runs.validation import trials

EVERY_ARC = ARCS | BURN
MOST_ROWS = 400  # of positions
CHECKED_TIMES = 48  # along a prediction
FAR_RADII = 3.0


def problem_of(arc: Arc, seen: str, t_s: np.ndarray, fixed_m: np.ndarray) -> bo.Problem:
    if seen == "positions":
        rows = slice(None, None, math.ceil(len(t_s) / MOST_ROWS))
        keys = [{"kind": "position", "frame": "ITRF", "times": t_s[rows], "values": fixed_m[rows]}]
    else:
        keys = ground_tracks(arc, seen, t_s, fixed_m)
    sites = dict.fromkeys(track["observer"] for track in keys if "observer" in track)
    return bo.Problem(
        origin=arc.date(0.0),
        vehicles={"satellite": bo.Vehicle()},
        observers={
            name: bo.Observer(station=bo.Station(position=site_m(name), tides=False))
            for name in sites
        },
        tracks=[bo.Track(vehicle="satellite", **track) for track in keys],
    )


def trial(case: dict, args: argparse.Namespace) -> dict:
    arc = EVERY_ARC[case["arc"]]
    t_s, fixed_m = arc.orbit(args.data)
    fitted = t_s <= HOUR_S * arc.fitted_h
    problem = problem_of(arc, case["seen"], t_s[fitted], fixed_m[fitted])
    posterior, told = trials.fit(problem, args)
    ahead = np.unique(np.linspace(fitted.sum(), len(t_s) - 1, CHECKED_TIMES).round().astype(int))
    # Astropy's frames lack the Earth's turning within a day, which is 0.1 m at a GPS satellite.
    dates = [arc.date(t) for t in t_s[ahead]]
    truth_m = bo.convert_frame(np.tile(fixed_m[ahead], 2), dates, "ITRF", "GCRF")[:, :3]
    found = trials.against(posterior, t_s[ahead], truth_m)
    return {"rows": sum(len(track.times) for track in problem.tracks)} | told | found


def arc_line(row: dict) -> dict:
    arc = EVERY_ARC[row["arc"]]
    line = {"arc": row["arc"], "fitted + predicted, h": f"{arc.fitted_h} + {arc.predicted_h}"}
    columns = ("error, m", "radius, m", "error / radius", "worst", "converged", "events", "seconds")
    if "failure" in row:
        return line | dict.fromkeys(columns, "") | {"converged": "crashed"}
    ratios = trials.ratios(row)
    sizes = (row["error_m"][-1], row["r95_m"][-1], ratios[-1], ratios.max())
    told = ("yes" if row["converged"] else "no", len(row["events"]), row["seconds"])
    return line | dict(zip(columns, (*(trials.median([x]) for x in sizes), *told), strict=True))


def group_line(name: str, rows: list[dict]) -> dict:
    fits = [row for row in rows if "failure" not in row]
    ratios = [trials.ratios(row) for row in fits]
    return {
        "satellites": name,
        "arcs": len(rows),
        "inside at the end": sum(ratio[-1] <= 1 for ratio in ratios),
        "all along": sum(ratio.max() <= 1 for ratio in ratios),
        f"ever beyond {FAR_RADII:g} radii": sum(ratio.max() > FAR_RADII for ratio in ratios),
        "error, m": trials.median([row["error_m"][-1] for row in fits]),
        "radius, m": trials.median([row["r95_m"][-1] for row in fits]),
        "error / radius": trials.median([ratio[-1] for ratio in ratios]),
        "converged": sum(row["converged"] for row in fits),
        "crashed": len(rows) - len(fits),
        "with events": sum(bool(row["events"]) for row in fits),
    }


def print_burn(row: dict) -> None:
    arc, (first_s, last_s) = BURN[row["arc"]], BURN_WINDOW_S
    print(f"\nThe burn is flagged between {arc.date(first_s)} and {arc.date(last_s)}. Found:")
    for event in row.get("events", []):
        where = "inside" if first_s <= event["t_s"] <= last_s else "outside"
        print(f"- {arc.date(event['t_s'])}, {where}: {event}")
    if not row.get("events"):
        print("- nothing")


def main() -> None:
    parser = trials.options(__doc__)
    parser.add_argument("--seen", choices=("positions", "radar", "angles"), default="positions")
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--set", choices=list(SETS), help="by default, all")
    which.add_argument("--arcs", nargs="+", choices=list(EVERY_ARC), metavar="ARC")
    args = parser.parse_args()
    if not (args.summary or (args.data and (args.data / "precise_orbits").is_dir())):
        parser.error("give --data, a folder that holds precise_orbits and grace")
    cases = [{"arc": name, "seen": args.seen} for name in args.arcs or SETS.get(args.set, ARCS)]
    rows = trials.run(cases, lambda case: trial(case, args), args)
    print(trials.markdown([arc_line(row) for row in rows]))
    if quiet := [row for row in rows if row["arc"] in ARCS]:
        families: dict[str, list[dict]] = {}
        for row in quiet:
            families.setdefault(ARCS[row["arc"]].family, []).append(row)
        lines = [group_line(*group) for group in (families | {"all": quiet}).items()]
        print(f"\nMedians are at the end of the prediction.\n\n{trials.markdown(lines)}")
    for row in rows:
        if row["arc"] in BURN:
            print_burn(row)


if __name__ == "__main__":
    main()
