"""bayesorb beside other programs: whole processes, the median of three.

python runs/benchmarks/peers.py [--data DIR] [--repeats N] [CASE ...]

CASE is stan, samplers, orekit or kete; by default, all that the options allow.
"""

import argparse
import json
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scenes import FLAGSHIP, flagship_truth, save_simulated
from stan_peer import NAMES, stan_data
from timing import HERE, fit, median_seconds, row, timed

import bayesorb as bo

AU_M, ARCSEC = 149597870700.0, np.pi / 648000
STATE = ("x", "y", "z", "vx", "vy", "vz")
MODELS = {"exact": ("--exact-model",), "default": ()}
OBJECTS = ("2023DW", "2024MK", "609631", "3I_ATLAS")
PATIENCE = 1.5  # kete is stopped at so many times our own seconds


def draws(run, names):
    found = bo.open_run(run).draws
    return np.array([found[name] for name in names])


def cold_and_warm(sources, models=tuple(MODELS)):
    """Runs for `median_seconds`. Each leaves its result in a folder named as it is."""

    def run(model, state, source, folder):
        measured = fit(folder / model, source, *MODELS[model])
        (folder / model / "run").rename(folder / f"{model}, {state}")
        return measured

    return {
        f"{model}, {state}": partial(run, model, state, source)
        for model in models
        for state, source in zip(("cold", "warm"), sources, strict=True)
    }


def stan(folder, options):
    """The flagship cold, and then warm on new data of the same shape."""
    new = save_simulated(bo.load(FLAGSHIP), flagship_truth(), folder / "new", seed=1)
    given = {"cold": stan_data(FLAGSHIP), "warm": stan_data(new)}

    def theirs(state, task, folder):
        (folder / "data.json").write_text(json.dumps(given[state]))
        measured = timed(folder, HERE / "stan_peer.py", folder, task)
        if task == "sample":
            (folder / "stan.npy").rename(folder / f"stan {state}.npy")
        return measured

    runs = cold_and_warm([FLAGSHIP, new]) | {s: partial(theirs, s, "sample") for s in given}
    seconds, last = median_seconds(folder, runs, options.repeats), folder / "last"
    for state in given:
        for name in (f"default, {state}", f"exact, {state}"):
            rate = row("flagship", name, seconds[name], ours := draws(last / name, NAMES))
        sample = np.load(last / f"stan {state}.npy")
        print(f"{rate / row('flagship', f'Stan, {state}', seconds[state], sample, ours):.0f} times")
    theirs("warm", "check", last)
    print(f"Stan's solver errs by {(last / 'error.txt').read_text():.6} m")


def samplers(folder, options):
    """Once each, since they run for a set time or length."""
    fit(folder, FLAGSHIP, *MODELS["exact"])
    (folder / "data.json").write_text(json.dumps(stan_data(FLAGSHIP)))
    for peer in ("emcee", "numpyro"):
        seconds, _ = timed(folder, HERE / "python_peers.py", folder, peer)
        row(
            "flagship", peer, seconds, np.load(folder / f"{peer}.npy"), draws(folder / "run", NAMES)
        )


def orekit(folder, options):
    """W3B with every row at full weight, as Orekit has them."""
    problem, model = bo.load("w3b", options.data / "w3b"), folder / "w3b"
    bo.save_model(problem.replace(tracks=[t.replace(weight=1) for t in problem.tracks]), model)
    runs = cold_and_warm([model, model])
    runs["Orekit"] = lambda own: timed(own, HERE / "orekit_peer.py", own, options.data / "w3b")
    seconds, position = (
        median_seconds(folder, runs, options.repeats),
        [f"w3b.{key}" for key in "xyz"],
    )
    for name in list(runs)[:-1]:
        row("W3B", name, seconds[name], draws(folder / "last" / name, position))
    ours = draws(folder / "last" / "exact, cold", position)
    mean, *covariance = np.load(folder / "last" / "orekit.npy")
    gap = np.abs(mean - ours.mean(axis=(1, 2))) / ours.std(axis=(1, 2))
    spread = np.abs(np.sqrt(np.diag(covariance)) / ours.std(axis=(1, 2)) - 1)
    print(f"| W3B | Orekit | {seconds['Orekit']:.1f} | | | {gap.max():.2f} | {spread.max():.0%} |")


def kete(folder, options):
    """Each object with no setting; and one first night, for which both take the same noise."""
    files = {name: next(options.data.glob(f"asteroids/{name}/observations.*")) for name in OBJECTS}
    whole = bo.load(files["2023DW"])
    first = min(track.times.min() for track in whole.tracks)
    night = bo.vary(whole, span=(first, first + 43200), sigma=0.3 * ARCSEC, biases="absent")
    tracks = [track.replace(noise="normal", per_night=None) for track in night.tracks]
    bo.save_model(night.replace(tracks=tracks, exact_model=True), folder / "night")
    for name, source in ({"first night": folder / "night"} | files).items():
        own = folder / f"of {name}"
        seconds = median_seconds(own, {"ours": partial(fit, source=source)}, options.repeats)[
            "ours"
        ]
        run = bo.open_run(own / "last" / "run")
        (vehicle,) = run.problem.vehicles
        row(
            name,
            "bayesorb",
            seconds,
            ours := draws(own / "last/run", [f"{vehicle}.{k}" for k in STATE]),
        )
        beside_kete(
            own, name, run, ours, None if source.is_dir() else PATIENCE * seconds, options.repeats
        )


def beside_kete(folder, name, run, ours, limit_s, repeats):
    units, noon = np.repeat([AU_M, AU_M / 86400], 3), np.datetime64("2000-01-01T12:00:00")

    def julian(date):
        since = np.datetime64(bo.convert_time(date, "TDB")) - noon
        return 2451545 + since / np.timedelta64(1, "D")

    rows = []
    for track in run.problem.tracks:
        dates = map(julian, run.trajectory(track.observer, track.times).time)
        states = run.states(track.observer, track.times)[0] / units
        rows += zip(dates, states.tolist(), np.degrees(track.values).tolist(), strict=True)
    epoch = julian(str(run.problem.origin + run.problem.epoch_s(*run.problem.vehicles)))
    given = {"rows": sorted(rows), "sigma_arcsec": 0.3, "epoch_jd": epoch, "limit_s": limit_s}
    (folder / "arc.json").write_text(json.dumps(given))

    def theirs(own):
        shutil.rmtree(folder / "kete", ignore_errors=True)
        return timed(own, HERE / "kete_peer.py", folder, allowed=range(256))

    seconds, _ = theirs(folder)
    if not (folder / "kete.npy").exists():
        return row(name, "kete: no answer after", seconds)
    seconds = np.median([seconds, *(theirs(folder)[0] for _ in range(repeats - 1))])
    return row(name, "kete", seconds, np.load(folder / "kete.npy") * units[:, None, None], ours)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--data", type=lambda text: Path(text).absolute())
    options = parser.parse_args()
    cases = [stan, samplers, *([orekit, kete] if options.data else [])]
    cases = {case.__name__: case for case in cases}
    if not set(options.cases) <= set(cases):
        parser.error(f"these options allow only {', '.join(cases)}")
    print("| case | program | seconds | ESS | ESS a second | means, sd | sds |")
    for chosen in options.cases or cases:
        with tempfile.TemporaryDirectory() as name:
            cases[chosen](Path(name), options)
