"""Do both radii hold real satellites, inside the arc and from 3 minutes to a day past it?

    python -m runs.validation.horizons --out horizons.jsonl --data DATA [--set NAME]

Each fit sees a published orbit's positions, some with simulated white noise added, and has no
setting. One row inside each arc is withheld. The space weather is that which was recorded, so these
predictions have hindsight. The files' rounding is added to the draws before the radii are taken.

The sets: `tune`, on which defaults may be set; `report`, which was in view when they were;
`held-out`, which was not; `growth`, ever longer arcs to one instant; and `burns`, with two
simulated burns added to real positions.
"""

import argparse
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import make_interp_spline

import bayesorb as bo
from runs.validation import trials

HOUR_S, GM, J2, RADIUS_M = 3600.0, 3.986004415e14, 1.08263e-3, 6378136.3
HORIZONS_S = {
    "inside": None,
    "3 min": 180.0,
    "1 h": HOUR_S,
    "6 h": 6 * HOUR_S,
    "1 day": 24 * HOUR_S,
}
FAR_RADII = 3.0
BURN_M_S, BURNS_BEFORE_END_H = 0.01, (3.5, 2.5)

CODE, WUHAN = "precise_orbits/COD1594?.EPH.gz", "precise_orbits/WUM0MGXFIN_*.SP3.gz"
IN_CODE = "G05", "G07", "G09", "G15", "G19", "G24", "G28", "R02", "R03", "R07", "R18", "R20", "R21"
IN_WUHAN = "G10", "G12", "G25", "G31", "E03", "E11", "E12", "E19", "E24", "E26", "C11", "C12", "C14"
SOURCES = {  # the track's keys, and the step to which positions are rounded, in m
    "Jason-2": ({"file": "precise_orbits/grgja203.*.gz"}, 1e-3),
    "Sentinel-3A": ({"file": "precise_orbits/ssas3a20.*.gz"}, 1e-3),
    "Swarm-A": ({"file": "operations/swarm_a_*.csv.gz", "kind": "position", "frame": "ITRF"}, 1e-4),
    "LAGEOS-2": ({"file": "precise_orbits/ilrsa.orb.lageos2.*.gz"}, 1e-3),
    "Etalon-2": ({"file": "precise_orbits/asi.orb.etalon2.*.gz"}, 1e-3),
    **{name: ({"file": CODE, "object": name}, 1e-3) for name in IN_CODE},
    **{name: ({"file": WUHAN, "object": name}, 1e-3) for name in IN_WUHAN},
}

# Each arc: the satellite, its end in hours from the file's first row, its hours, and noise in m.
SETS = {
    "tune": [
        ("Jason-2", 40, 12, 0), ("Sentinel-3A", 100, 6, 0), ("Swarm-A", 62, 12, 0),
        ("Swarm-A", 140, 6, 3), ("LAGEOS-2", 60, 24, 0), ("G07", 36, 12, 0), ("E03", 16, 16, 0),
    ],
    "report": [
        ("Jason-2", 10, 6, 0), ("Jason-2", 22, 12, 3), ("Jason-2", 33, 6, 0), ("Jason-2", 47, 6, 3),
        ("Jason-2", 55, 12, 0), ("Jason-2", 64, 3, 0),
        ("Sentinel-3A", 14, 12, 0), ("Sentinel-3A", 41, 6, 3), ("Sentinel-3A", 65, 6, 0),
        ("Sentinel-3A", 86, 72, 3), ("Sentinel-3A", 113, 3, 0), ("Sentinel-3A", 137, 12, 1),
        ("Sentinel-3A", 160, 6, 0),
        ("Swarm-A", 14, 6, 0), ("Swarm-A", 38, 12, 3), ("Swarm-A", 82, 72, 3),
        ("Swarm-A", 105, 6, 0),
        ("Swarm-A", 129, 3, 0), ("Swarm-A", 155, 12, 1), ("Swarm-A", 177, 6, 0),
        ("LAGEOS-2", 30, 24, 0), ("LAGEOS-2", 85, 72, 0), ("LAGEOS-2", 110, 12, 0),
        ("LAGEOS-2", 135, 96, 1), ("LAGEOS-2", 142, 12, 3),
        ("Etalon-2", 35, 24, 0), ("Etalon-2", 80, 72, 0), ("Etalon-2", 110, 24, 1),
        ("Etalon-2", 135, 96, 0),
        ("G19", 14, 14, 0), ("G19", 40, 14, 3), ("R03", 15, 15, 0), ("R03", 39, 24, 1),
        ("R18", 38, 13, 0), ("G10", 13, 13, 0), ("G10", 17, 17, 3), ("E12", 14, 14, 0),
        ("E12", 17, 17, 1), ("C12", 15, 15, 0), ("C12", 16, 16, 3),
        ("Jason-2", 7, 6, 3), ("Jason-2", 17, 12, 0), ("Jason-2", 27, 3, 0), ("Jason-2", 37, 6, 0),
        ("Jason-2", 51, 12, 1), ("Jason-2", 60, 6, 0),
        ("Sentinel-3A", 8, 6, 0), ("Sentinel-3A", 28, 12, 0), ("Sentinel-3A", 53, 3, 0),
        ("Sentinel-3A", 76, 6, 3), ("Sentinel-3A", 124, 12, 0), ("Sentinel-3A", 149, 6, 1),
        ("Sentinel-3A", 176, 72, 3),
        ("Swarm-A", 8, 6, 0), ("Swarm-A", 26, 12, 0), ("Swarm-A", 50, 6, 3), ("Swarm-A", 72, 3, 0),
        ("Swarm-A", 96, 12, 1), ("Swarm-A", 118, 72, 3), ("Swarm-A", 166, 6, 0),
        ("LAGEOS-2", 18, 12, 0), ("LAGEOS-2", 45, 24, 3), ("LAGEOS-2", 74, 72, 1),
        ("LAGEOS-2", 98, 24, 0), ("LAGEOS-2", 122, 72, 0),
        ("Etalon-2", 25, 24, 3), ("Etalon-2", 58, 24, 0), ("Etalon-2", 95, 72, 0),
        ("Etalon-2", 122, 96, 1),
        ("G05", 15, 15, 0), ("G05", 38, 14, 3), ("G24", 39, 15, 0), ("R07", 14, 14, 0),
        ("R20", 40, 24, 1), ("G12", 14, 14, 0), ("G12", 17, 17, 1), ("E11", 15, 15, 0),
        ("E24", 17, 17, 3), ("C11", 14, 14, 0), ("C11", 16, 16, 3),
    ],
    "held-out": [
        ("Jason-2", 13, 6, 0), ("Jason-2", 20, 3, 0), ("Jason-2", 30, 12, 3), ("Jason-2", 43, 6, 1),
        ("Jason-2", 49, 12, 0), ("Jason-2", 58, 6, 0),
        ("Sentinel-3A", 21, 6, 0), ("Sentinel-3A", 35, 12, 1), ("Sentinel-3A", 59, 6, 3),
        ("Sentinel-3A", 94, 12, 0), ("Sentinel-3A", 131, 72, 3), ("Sentinel-3A", 168, 3, 0),
        ("Sentinel-3A", 185, 6, 0),
        ("Swarm-A", 20, 6, 0), ("Swarm-A", 32, 6, 3), ("Swarm-A", 56, 12, 0), ("Swarm-A", 88, 3, 0),
        ("Swarm-A", 112, 12, 1), ("Swarm-A", 146, 72, 3), ("Swarm-A", 185, 6, 0),
        ("LAGEOS-2", 38, 12, 0), ("LAGEOS-2", 54, 24, 1), ("LAGEOS-2", 92, 72, 3),
        ("LAGEOS-2", 116, 24, 0), ("LAGEOS-2", 130, 72, 0),
        ("Etalon-2", 45, 24, 1), ("Etalon-2", 70, 24, 0), ("Etalon-2", 103, 72, 0),
        ("Etalon-2", 128, 96, 3),
        ("G09", 15, 15, 0), ("G15", 38, 14, 3), ("G28", 39, 15, 0), ("R02", 14, 14, 0),
        ("R21", 40, 24, 1), ("G25", 14, 14, 0), ("G31", 17, 17, 1), ("E19", 15, 15, 0),
        ("E26", 17, 17, 3), ("C14", 14, 14, 0), ("C14", 16, 16, 3),
    ],
    "growth": [
        (name, end_h, hours, 0)
        for name, end_h, longest_h in (
            ("Jason-2", 65, 48), ("Sentinel-3A", 192, 192), ("Swarm-A", 191, 191)
        )
        for hours in (6, 24, 48, 96, 191)
        if hours <= longest_h
    ],
    "burns": [("Sentinel-3A", 50, 6, 0), ("Jason-2", 30, 6, 0), ("Swarm-A", 90, 6, 0)],
}  # fmt: skip


@cache
def published(satellite: str, data: Path) -> bo.Problem:
    track = {"vehicle": "sat", **SOURCES[satellite][0]}
    return bo.load({"vehicles": {"sat": {}}, "tracks": [track]}, data)


def turned(whole: bo.Problem, t_s: np.ndarray, r_m: np.ndarray, old: str, new: str) -> np.ndarray:
    dates = [str(whole.origin + t) for t in t_s]
    return bo.convert_frame(np.tile(r_m, 2), dates, old, new)[:, :3]


def gravity(r_m: np.ndarray) -> np.ndarray:
    """Of a point mass and J2."""
    distance_m = np.linalg.norm(r_m)
    shares = np.array([1, 1, 3]) - 5 * (r_m[2] / distance_m) ** 2
    return -GM * r_m / distance_m**3 * (1 + 1.5 * J2 * (RADIUS_M / distance_m) ** 2 * shares)


def with_burns(whole: bo.Problem, end_s: float) -> bo.Track:
    """The track plus the response to impulses along the velocity, by Encke's method in SciPy."""
    (track,) = whole.tracks
    track = track.keeping(np.abs(track.times - end_s) < 25 * HOUR_S)
    t_s, moved_m = track.times, np.zeros_like(track.values)
    path = make_interp_spline(t_s, turned(whole, t_s, track.values, "ITRF", "GCRF"), k=9)

    def rates(t: float, change: np.ndarray) -> np.ndarray:
        return np.r_[change[3:], gravity(path(t) + change[:3]) - gravity(path(t))]

    change = np.zeros(6)
    starts_s = end_s - HOUR_S * np.array(BURNS_BEFORE_END_H) + 17
    for span_s in pairwise([*starts_s, t_s[-1]]):
        ahead, own = path(span_s[0], 1), (span_s[0] < t_s) & (t_s <= span_s[1])
        change[3:] += BURN_M_S * ahead / np.linalg.norm(ahead)
        solved = solve_ivp(rates, span_s, change, "DOP853", dense_output=True, rtol=1e-9, atol=1e-9)
        moved_m[own], change = solved.sol(t_s[own])[:3].T, solved.y[:, -1]
    return track.replace(values=track.values + turned(whole, t_s, moved_m, "GCRF", "ITRF"))


def trial(case: dict, args: argparse.Namespace) -> dict:
    whole, rng = published(case["satellite"], args.data), np.random.default_rng(case["end_h"])
    (track,) = whole.tracks
    end_s = track.times.min() + HOUR_S * case["end_h"]
    if args.set == "burns":
        track = with_burns(whole, end_s)
    fitted = np.flatnonzero(
        np.abs(track.times - end_s + case["hours"] * HOUR_S / 2) <= case["hours"] * HOUR_S / 2 + 1
    )
    withheld = fitted[2 * len(fitted) // 3]
    seen = track.keeping(fitted[fitted != withheld])
    seen = seen.replace(values=rng.normal(seen.values, case["noise_m"]))
    posterior, told = trials.fit(whole.replace(tracks=[seen]), args)

    # A file with longer steps gives its next row.
    ahead_s = end_s + np.array([t for t in HORIZONS_S.values() if t]) - 1
    rows = np.r_[withheld, np.searchsorted(track.times, ahead_s)]
    t_s = track.times[rows]
    draws_m = posterior.states("sat", t_s)[..., :3]
    draws_m += SOURCES[case["satellite"]][1] * rng.uniform(-0.5, 0.5, draws_m.shape)
    mean_m = draws_m.mean(axis=0)
    r50_m, r95_m = np.quantile(np.linalg.norm(draws_m - mean_m, axis=-1), [0.5, 0.95], axis=0)
    error_m = np.linalg.norm(
        mean_m - turned(whole, t_s, track.values[rows], "ITRF", "GCRF"), axis=1
    )
    return told | {"error_m": error_m.tolist(), "r50_m": r50_m.tolist(), "r95_m": r95_m.tolist()}


def arc_line(row: dict) -> dict:
    line = {key: row[key] for key in ("satellite", "hours", "noise_m")}
    if "failure" in row:
        return (
            line | dict.fromkeys([*HORIZONS_S, "events", "seconds"], "") | {"converged": "crashed"}
        )
    for name, *sizes in zip(HORIZONS_S, row["error_m"], row["r95_m"], strict=True):
        line[name] = " / ".join(trials.median([size]) for size in sizes)
    sizes = [f"{event.get('delta_v_m_s', 0):.2g}" for event in row["events"]]
    return line | {
        "events": " ".join(sizes),
        "seconds": row["seconds"],
        "converged": row["converged"],
    }


def pooled_lines(rows: list[dict]) -> list[dict]:
    """A crash counts as outside."""
    blank = {"error_m": [np.inf] * len(HORIZONS_S), "r50_m": [1] * len(HORIZONS_S)}
    rows = [blank | {"r95_m": blank["r50_m"]} | row for row in rows]
    error, r50, r95 = (
        np.array([row[key] for row in rows]) for key in ("error_m", "r50_m", "r95_m")
    )
    columns = {name: [n] for n, name in enumerate(HORIZONS_S)} | {"all": slice(None)}
    return [
        {
            "when": name,
            "inside 95%": f"{np.mean(error[:, own] <= r95[:, own]):.1%}",
            "inside 50%": f"{np.mean(error[:, own] <= r50[:, own]):.1%}",
            f"beyond {FAR_RADII:g} radii": int(np.sum(error[:, own] > FAR_RADII * r95[:, own])),
            "error, m": trials.median(error[:, own].ravel().tolist()),
            "radius, m": trials.median(r95[:, own].ravel().tolist()),
        }
        for name, own in columns.items()
    ]


def main() -> None:
    parser = trials.options(__doc__)
    parser.add_argument("--set", choices=list(SETS), default="report")
    parser.add_argument("--share", default="0/1", metavar="K/N", help="every Nth arc, from the Kth")
    args = parser.parse_args()
    first, step = map(int, args.share.split("/"))
    keys = ("satellite", "end_h", "hours", "noise_m")
    cases = [dict(zip(keys, arc, strict=True)) | {"set": args.set} for arc in SETS[args.set]]
    rows = trials.run(cases[first::step], lambda case: trial(case, args), args)
    table = trials.markdown(list(map(arc_line, rows)))
    print(f"Each error is beside its 95% radius, in m.\n\n{table}")
    if rows:
        print(f"\nErrors and radii are medians.\n\n{trials.markdown(pooled_lines(rows))}")


if __name__ == "__main__":
    main()
