"""Does the 95% radius hold the truth, on simulated ascents that break the model?

python -m runs.validation.inexact_ascents --out ascents.jsonl --data DATA

The fit sees a tracking folder and nothing else. A crash counts as outside and not converged.
The table has the logged scenes that match the options. Its medians are at the middle time.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import bayesorb as bo
from runs.builders.ascents import APOLLO_FILE, KINDS, scene
from runs.validation import trials

MIDDLE = 1  # of the first, middle and last times
TIMED_WITHIN_S = 1.0


def trial(case: dict, args: argparse.Namespace) -> dict:
    truth = scene(**case, data=args.data)
    with tempfile.TemporaryDirectory() as folder:
        posterior, told = trials.fit(bo.load(truth.write(Path(folder))), args)
    seen_s = np.concatenate([track[:, 0] for track in truth.tracks])
    times_s = np.linspace(seen_s.min(), seen_s.max(), 3)
    found = trials.against(posterior, times_s, truth.positions_m(times_s))
    return found | told | {"staging_s": truth.staging_s, "coast_s": truth.coast_s}


def timed(row: dict) -> bool:
    return any(abs(event["t_s"] - row["staging_s"]) <= TIMED_WITHIN_S for event in row["events"])


def line(kind: str, rows: list[dict]) -> dict:
    fits = [row for row in rows if "failure" not in row]
    ratios = [trials.ratios(row) for row in fits]
    both = [row for row in fits if "r95_exact_model_m" in row]
    staged = [row for row in fits if row["staging_s"] is not None]
    return {
        "kind": kind,
        "scenes": len(rows),
        "inside": sum(ratio[MIDDLE] <= 1 for ratio in ratios),
        "at all three times": sum(ratio.max() <= 1 for ratio in ratios),
        "error, km": trials.median([row["error_m"][MIDDLE] / 1e3 for row in fits]),
        "radius, km": trials.median([row["r95_m"][MIDDLE] / 1e3 for row in fits]),
        "error / radius": trials.median([ratio[MIDDLE] for ratio in ratios]),
        "radius / exact model's": trials.median(
            [row["r95_m"][MIDDLE] / row["r95_exact_model_m"][MIDDLE] for row in both]
        ),
        "converged": sum(row["converged"] for row in fits),
        "by NUTS": sum(row["converged"] and row.get("by_nuts", False) for row in fits),
        "crashed": len(rows) - len(fits),
        "with events": sum(bool(row["events"]) for row in fits),
        f"timed within {TIMED_WITHIN_S:g} s": sum(map(timed, staged)) if staged else "",
        "seconds": trials.median([row["seconds"] for row in fits]),
    }


def seed_range(text: str) -> range:
    first, _, stop = text.partition(":")
    return range(int(first), int(stop or int(first) + 1))


def main() -> None:
    parser = trials.options(__doc__)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--seeds", type=seed_range, default="0:20", metavar="FIRST:STOP")
    parser.add_argument("--observers", type=int, choices=(1, 2), default=2)
    args = parser.parse_args()
    has_apollo = args.data and (args.data / APOLLO_FILE).exists()
    if "apollo" in args.kinds and not (has_apollo or args.summary):
        parser.error(f"the kind apollo needs --data, a folder that holds {APOLLO_FILE}")
    cases = [
        {"kind": kind, "seed": seed, "observers": args.observers}
        for seed in args.seeds
        for kind in args.kinds
    ]
    rows = trials.run(cases, lambda case: trial(case, args), args)
    groups = {kind: [row for row in rows if row["kind"] == kind] for kind in args.kinds}
    groups["all"] = rows
    print(trials.markdown([line(kind, group) for kind, group in groups.items() if group]))


if __name__ == "__main__":
    main()
