"""How cost grows with the data, what `calibrate` does a second, and how quickly commands start.

python runs/benchmarks/scaling.py [start_up] [calibration] [growth] [arc]    # by default, all
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from scenes import FLAGSHIP, flagship_truth, save_simulated
from timing import fit, timed

import bayesorb as bo

SIZES = ((600, 1), (5000, 1), (50_000, 1), (500_000, 1), (600, 10))  # rows a track, and vehicles


def simulated(folder, rows, vehicles):
    """The flagship, with more rows in each track or with more vehicles like its own."""
    problem, stated, tracks = bo.load(FLAGSHIP), flagship_truth(), []
    truth = {name: value for name, value in stated.items() if name.startswith("sat")}
    first = {name.split(".")[1]: value for name, value in stated.items() if name not in truth}
    for number in range(vehicles):
        own = first | {"x": first["x"] + 1e5 * number, "z": first["z"] - 5e4 * number}
        truth |= {f"v{number}.{key}": value for key, value in own.items()}
        keys = {"vehicle": f"v{number}", "name": None, "values": None}
        tracks += [t.replace(times=np.linspace(50.1, 169.9, rows), **keys) for t in problem.tracks]
    fleet = {f"v{number}": problem.vehicles["vehicle00"] for number in range(vehicles)}
    return save_simulated(problem.replace(vehicles=fleet, tracks=tracks), truth, folder / "model")


def growth(folder):
    """Cold fits with the default model error. Ratios are to a tenth of the rows or vehicles."""
    print("| rows | vehicles | seconds | peak GB | ratio of rows | of seconds | of memory |")
    print("|--:" * 7 + "|")
    found = {}
    for rows, vehicles in SIZES:
        own, total = folder / f"{rows}x{vehicles}", 2 * rows * vehicles
        seconds, peak_gb = fit(own, simulated(own, rows, vehicles))
        found[rows, vehicles] = here = np.array([total, seconds, peak_gb])
        smaller = (rows // 10, 1) if vehicles == 1 else (rows, 1)
        ratios = [f"{x:.1f}" for x in here / found[smaller]] if smaller in found else [""] * 3
        cells = [f"{total:,}", str(vehicles), f"{seconds:.1f}", f"{peak_gb:.2f}", *ratios]
        print("|", " | ".join(cells), "|", flush=True)


def arc(folder):
    """A low orbit's positions, one a minute, over a usual arc and one ten times as long."""
    state = (7e6, 0, 0, 0, 5000, 5650)
    for hours in (6, 60):
        track = bo.Track(
            vehicle="v", kind="position", times=np.arange(hours * 60) * 60.0, sigma=1.0
        )
        vehicles = {"v": bo.Vehicle(epoch=0)}
        problem = bo.Problem(gravity={"j2": 1.08263e-3}, vehicles=vehicles, tracks=[track])
        truth = dict(
            zip((f"v.{key}" for key in ("x", "y", "z", "vx", "vy", "vz")), state, strict=True)
        )
        own = folder / str(hours)
        seconds, peak_gb = fit(own, save_simulated(problem, truth, own / "model"))
        print(f"{hours} hours: {seconds:.1f} s, {peak_gb:.2f} GB", flush=True)


def calibration(folder):
    """From when each replicate was saved, so that starting the cluster does not count."""
    rates, count = [], 100
    for workers in (0, 1, 2):  # the first only fills the cache
        out = folder / f"workers{workers}"
        options = ("--workers", workers, "--replicates", count, "--out", out, "--exact-model")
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
    measures = {measure.__name__: measure for measure in (start_up, calibration, growth, arc)}
    if not set(sys.argv[1:]) <= set(measures):
        sys.exit(__doc__)
    for chosen in sys.argv[1:] or measures:
        with tempfile.TemporaryDirectory() as name:
            measures[chosen](Path(name))
