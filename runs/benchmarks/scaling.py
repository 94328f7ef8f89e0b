"""How cost grows with the data, what `calibrate` does a second, and how quickly commands start.

python runs/benchmarks/scaling.py
"""

import json
import tempfile
import tomllib
from pathlib import Path

import numpy as np
from timing import HERE, fit, timed

import bayesorb as bo

FLAGSHIP = HERE.parents[1] / "models" / "two_observer_ascent"


def simulated(folder, rows, vehicles):
    """The flagship, with more rows in each track or with more vehicles like its own."""
    problem, tables = bo.load(FLAGSHIP), tomllib.loads((FLAGSHIP / "truth.toml").read_text())
    first, tracks = tables.pop("vehicle00"), []
    for number in range(vehicles):
        tables[f"v{number}"] = first | {
            "x": first["x"] + 1e5 * number,
            "z": first["z"] - 5e4 * number,
        }
        keys = {"vehicle": f"v{number}", "name": None, "values": None}
        tracks += [t.replace(times=np.linspace(50.1, 169.9, rows), **keys) for t in problem.tracks]
    fleet = {f"v{number}": problem.vehicles["vehicle00"] for number in range(vehicles)}
    truth = {f"{owner}.{key}": value for owner, own in tables.items() for key, value in own.items()}
    bo.simulate(problem.replace(vehicles=fleet, tracks=tracks), truth).save(folder / "model")
    return folder / "model"


def growth(folder):
    base = None
    for rows, vehicles in ((600, 1), (6000, 1), (600, 10), (500_000, 1)):
        own = folder / f"{rows}x{vehicles}"
        seconds, peak_gb = fit(own, simulated(own, rows, vehicles))
        base = base or (seconds, peak_gb)
        ratios = f"{seconds / base[0]:.1f} and {peak_gb / base[1]:.1f} times the first"
        case = f"{2 * rows * vehicles:,} rows, {vehicles} vehicles"
        print(f"{case}: {seconds:.1f} s, {peak_gb:.2f} GB; {ratios}", flush=True)


def calibration(folder):
    """From when each replicate was saved, so that starting the cluster does not count."""
    rates, count = [], 100
    for workers in (0, 1, 2):  # the first only fills the cache
        out = folder / f"workers{workers}"
        options = ("--workers", workers, "--replicates", count, "--out", out)
        timed(folder, "-m", "bayesorb", "calibrate", FLAGSHIP, *options, allowed=(0, 3))
        saved = sorted(path.stat().st_mtime for path in out.glob("replicates/*"))[workers:]
        rates.append((len(saved) - 1) / (saved[-1] - saved[0]))
    converged = json.loads((out / "calibration.json").read_text())["methods"]["nuts"]["converged"]
    print(f"calibrate: {rates[1]:.2f} a second on one worker, {rates[2]:.2f} on two")
    print(f"{converged} of {count} converged", flush=True)


def start_up(folder):
    (folder / "bad.toml").write_text("titel = 1")
    commands = {"import numpy": ("-c", "import numpy"), "--help": ("-m", "bayesorb", "--help")}
    commands["a refusal"] = ("-m", "bayesorb", "fit", folder / "bad.toml")
    least = {
        k: min(timed(folder, *c, allowed=(0, 2))[0] for _ in range(5)) for k, c in commands.items()
    }
    print(
        ", ".join(
            f"{k}: {s:.2f} s ({s / least['import numpy']:.1f} times)" for k, s in least.items()
        )
    )


if __name__ == "__main__":
    for measure in (start_up, calibration, growth):
        with tempfile.TemporaryDirectory() as name:
            measure(Path(name))
