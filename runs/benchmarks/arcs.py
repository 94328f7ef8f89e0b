"""Cold default fits of long arcs and of stagings, and plans, as multiples of F.

    python -m runs.benchmarks.arcs --data DIR --release PYTHON [--repeats N] [CASE ...]

F is the time of a cold fit of `two_observer_ascent` by release 92af52b, which PYTHON has.
The cases `prediction` and `Orekit` need `day` too, and `flagship-warm` needs `flagship`.
"""

import argparse
import compileall
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

import bayesorb as bo
from runs.benchmarks.timing import HERE, fit, timed
from runs.builders import planned, saturn
from runs.builders.ascents import scene
from runs.validation.apollo11 import whole_ascent
from runs.validation.horizons import published
from runs.validation.launches import real_problem
from runs.validation.operators import artemis2_problem, eshail2_problem

DAY_S = 86400.0
LAUNCHES = ("prometheus", "camoes", "genesis", "apollo11")
OPERATORS = ("noss", "lucky7", "artemis2", "eshail2")


def low_orbit(data, days, folder):
    """Sentinel-3A's precise positions, one a minute."""
    whole = published("Sentinel-3A", data)
    (track,) = whole.tracks
    kept = track.keeping(track.times <= track.times.min() + days * DAY_S)
    bo.save_model(whole.replace(tracks=[kept]), folder)
    return kept.times.max()


def runs_of(folder, data, release):
    """By name, functions from a new folder to seconds and peak GB."""
    end_s = low_orbit(data, 1, folder / "day")
    low_orbit(data, 7, folder / "week")
    bo.save_model(whole_ascent(data / "ascent" / "apollo11"), folder / "Apollo")
    scene("staging", 0).write(folder / "staging")
    scene("staging", 5, observers=1).write(folder / "one-observer-staging")
    for name in LAUNCHES:
        bo.save_model(real_problem(data, name), folder / name)
    path = saturn.true_path(data / "ascent" / "apollo11")
    bo.save_model(saturn.tracked(path, 0), folder / "saturn")

    noss = bo.vary(bo.load("noss", data / "operations"), span=("2019-05-01", "2019-05-11"))
    lucky7 = bo.load("lucky7", data / "operations")
    operators = noss, lucky7, artemis2_problem(data), eshail2_problem(data)
    for name, problem in zip(OPERATORS, operators, strict=True):
        bo.save_model(problem, folder / name)

    bo.save_model(planned.rocket(), folder / "cameras")
    planned.rocket_table().to_csv(folder / "nominal.csv", index=False)
    sites = "--trajectory", folder / "nominal.csv", "--place", "32.93,33.05,-107.04,-106.90,20"

    def plan(own, *options):
        return timed(own, "-m", "bayesorb", "plan", *options, "--out", "plan")

    def prediction(own):
        times = f"{end_s}/{end_s + DAY_S}/600"
        run = own.parent / "day" / "run"
        return timed(own, "-m", "bayesorb", "predict", run, "--times", times, "--out", "ahead.csv")

    def least_squares(own):
        ours = bo.open_run(own.parent / "day" / "run")
        (track,), first_s = ours.problem.tracks, ours.problem.epoch_s("sat")
        start = bo.convert_time(str(ours.problem.origin + first_s), "UTC")
        guess = ours.states("sat", [first_s])[0, 0]
        own.mkdir()
        fixes = {"t_s": track.times - first_s, "r_m": track.values}
        np.savez(own / "fixes.npz", start=start, guess=guess, **fixes)
        measured = timed(own, HERE / "orekit_day.py", own)
        print("Orekit:", (own / "result.txt").read_text())
        return measured

    return {
        "F": lambda own: fit(own, "two_observer_ascent", python=release),
        "F-warm": lambda own: fit(own.parent / "F", "two_observer_ascent", python=release),
        "flagship": lambda own: fit(own, "two_observer_ascent"),
        "flagship-warm": lambda own: fit(own.parent / "flagship", "two_observer_ascent"),
        **{n: lambda own, n=n: fit(own, folder / n) for n in ("staging", "Apollo", "week", "day")},
        **{n: lambda own, n=n: fit(own, folder / n) for n in (*LAUNCHES, "saturn", *OPERATORS)},
        "one-observer-staging": lambda own: fit(own, folder / "one-observer-staging"),
        "plan-3-of-28": lambda own: plan(own, "constellation", "--size", 3),
        "plan-400-sites": lambda own: plan(own, folder / "cameras", *sites),
        "prediction": prediction,
        "Orekit": least_squares,
    }


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--repeats", type=int, default=3)
    for option in ("--data", "--release"):
        parser.add_argument(option, type=lambda text: Path(text).absolute())
    options, measured = parser.parse_args(), defaultdict(list)
    # An installed package has its bytecode, and an editable one may not.
    compileall.compile_dir(Path(bo.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as name:
        runs = runs_of(Path(name), options.data, options.release)
        chosen = [case for case in runs if case in ["F", *(options.cases or runs)]]
        for turn in range(options.repeats):
            for case in chosen:
                measured[case].append(runs[case](Path(name) / str(turn) / case))
    medians = {case: np.median(own, axis=0) for case, own in measured.items()}
    print("| case | seconds | F | peak GB |")
    for case, (seconds, peak) in medians.items():
        print(f"| {case} | {seconds:.1f} | {seconds / medians['F'][0]:.2f} | {peak:.2f} |")


if __name__ == "__main__":
    main()
