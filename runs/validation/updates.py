"""Sentinel-3A's real orbit, fitted every 12 hours with the last posterior as the prior.

python -m runs.validation.updates --out updates.jsonl --data DATA

Each run is kept beside the log. The first two are then held against one fit of both their data.
"""

import argparse

import numpy as np

import bayesorb as bo
from runs.validation import trials

FILE, STEP_S = "precise_orbits/ssas3a20.b18358.e19003.DG_.sp3.gz", 12 * 3600.0
SIZES = {"along": 2e-9, "across": 5e-9, "per_rev": 5e-9, "fast": 1e-7}
TIME_SCALES = {"time_scale": "5 h", "per_rev_time_scale": "17 h", "fast_time_scale": "10 min"}
STATED = {"unmodelled": SIZES | TIME_SCALES}, {"sigma": 0.005, "correlated": "none"}
POSITION = ["x_m", "y_m", "z_m"]


def problem_of(whole: bo.Problem, first: int, last: int) -> bo.Problem:
    """Those half-days, counted from the file's first row."""
    (track,) = whole.tracks
    since_s = track.times - track.times.min()
    rows = (first * STEP_S <= since_s) & (since_s < (last + 1) * STEP_S)
    return whole.replace(tracks=[track.keeping(rows)])


def trial(case: dict, whole: bo.Problem, args: argparse.Namespace) -> dict:
    """Its error is that at the next row which it has not seen."""
    step, runs = case["step"], args.out.with_suffix("")
    problem = problem_of(whole, 0, 1) if step == "joint" else problem_of(whole, step, step)
    if step not in (0, "joint"):
        problem = bo.update(problem, bo.open_run(runs / str(step - 1)))
    posterior, told = trials.fit(problem, args)
    posterior.save(runs / str(step))
    (track,) = whole.tracks
    row = [
        min(np.searchsorted(track.times, problem.tracks[0].times.max() + 1), len(track.times) - 1)
    ]
    dates = [str(whole.origin + t_s) for t_s in track.times[row]]
    truth_m = bo.convert_frame(np.tile(track.values[row], 2), dates, "ITRF", "GCRF")[:, :3]
    return told | trials.against(posterior, track.times[row], truth_m)


def print_agreement(updated: bo.Posterior, joint: bo.Posterior) -> None:
    last_s = joint.problem.tracks[0].times.max()
    times_s = last_s + np.array([0.0, 0.5, 1.0]) * STEP_S
    ours, theirs = (one.trajectory(times=times_s) for one in (updated, joint))
    apart_m = np.linalg.norm(ours[POSITION] - theirs[POSITION], axis=1)
    for t_s, gap, own, other in zip(times_s, apart_m, ours.r95_m, theirs.r95_m, strict=True):
        print(
            f"{(t_s - last_s) / 3600:g} h on: {gap:.3g} m apart, "
            f"radii {own:.3g} and joint {other:.3g} m"
        )
    for name in (name for name in joint.draws if name.endswith("area_to_mass")):
        print(
            name,
            *(f"{p.draws[name].mean():.5f} ± {p.draws[name].std():.5f}" for p in (updated, joint)),
        )


def main() -> None:
    parser = trials.options(__doc__)
    parser.add_argument("--steps", type=int, default=18)
    parser.add_argument("--stated", action="store_true", help="state the sizes and the noise")
    args = parser.parse_args()
    vehicle, track = STATED if args.stated else ({}, {})
    tracks = [{"vehicle": "sat", "file": FILE, **track}]
    whole = bo.load({"vehicles": {"sat": vehicle}, "tracks": tracks}, args.data)
    cases = [{"step": step} for step in (*range(args.steps), "joint")]
    for row in trials.run(cases, lambda case: trial(case, whole, args), args):
        print(*(row.get(key) for key in ("step", "seconds", "converged", "events", "failure")))
    print_agreement(*(bo.open_run(args.out.with_suffix("") / name) for name in ("1", "joint")))


if __name__ == "__main__":
    main()
