"""The flagship's posterior (simulated data) by bayesorb and by hand-tuned Stan, in one run.

    make benchmark

The measure is the lowest bulk ESS, capped at the number of draws, per wall second. Both sides
run as fresh processes with empty caches, so imports and compilation count. Stan is handed the
mode and the whitening free of charge; bayesorb starts from the files.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

CHAINS, DRAWS, WARM_UP = 4, 1000, 150
GM, RADIUS, T0 = 3.986005e14, 6378137.0, 50.0
NAMES = [f"vehicle00.{key}" for key in ("x", "y", "z", "vx", "vy", "vz", "a", "b")] + [
    f"{sat}.{key}"
    for sat in ("sat06", "sat09")
    for key in ("d_alpha", "d_beta", "d_theta", "sigma")
]
PROGRAM = Path(__file__).with_name("ascent.stan")


def stan_data():
    """The same readings and priors, with the mode and the whitening from a Laplace fit."""
    from scipy.special import ndtri

    import bayesorb as bo

    problem = bo.load("two_observer_ascent")
    laplace = bo.fit(problem, method="laplace", draws=20_000)
    times = np.concatenate([track.times for track in problem.tracks])
    duration = times.max() - T0
    offset = np.array([0] * 6 + [np.log(20), 0] + [0, 0, 0, np.log(1e-5)] * 2)
    scale = np.array(
        [RADIUS] * 3 + [np.sqrt(GM / RADIUS)] * 3 + [1.5, 1] + [0.01, 0.01, 0.01, 3] * 2
    )
    p = np.column_stack([laplace.draws[name].ravel() for name in NAMES])
    p[:, [6, 11, 15]] = np.log(p[:, [6, 11, 15]])
    p[:, 7] = ndtri(p[:, 7] * duration)
    u = (p - offset) / scale
    _, widths, axes = np.linalg.svd((u - u.mean(axis=0)) / np.sqrt(len(u)), full_matrices=False)
    observer = np.array([laplace.states(t.observer, t.times)[0, :, :3] for t in problem.tracks])
    up = observer / np.linalg.norm(observer, axis=-1, keepdims=True)
    east = np.cross([0, 0, 1], up)
    east /= np.linalg.norm(east, axis=-1, keepdims=True)
    data = {
        "n": len(times) // 2,
        "times": np.sort(times),
        "place": np.argsort(np.argsort(times)).reshape(2, -1) + 1,
        "observer": observer,
        "up": up,
        "east": east,
        "north": np.cross(up, east),
        "alpha": [track.values[:, 0] for track in problem.tracks],
        "beta": [track.values[:, 1] for track in problem.tracks],
        "t0": T0,
        "gm": GM,
        "duration": duration,
        "distance": RADIUS + 100e3,
        "distance_sd": 500e3,
        "rtol": 2e-8,  # errs by about bayesorb's tolerance of 5 mm; the run measures it
        "atol": 1e-6,
        "offset_": offset,
        "scale_": scale,
        "mode_": u.mean(axis=0),
        "whitening": axes.T * widths,
        "check": 0,
    }
    return {key: np.asarray(value).tolist() for key, value in data.items()}


def run_stan(folder, task):
    """The child process: sample, or measure the solver's error at the mode."""
    import stan

    data = json.loads((folder / "data.json").read_text()) | {"check": int(task == "check")}
    model = stan.build(PROGRAM.read_text(), data=data, random_seed=1)
    if task == "check":
        (folder / "error.txt").write_text(str(model.constrain_pars([0.0] * 16)[-1]))
        return
    start = [{"z": [0.0] * 16}] * CHAINS
    fit = model.sample(num_chains=CHAINS, num_warmup=WARM_UP, num_samples=DRAWS, init=start)
    np.save(folder / "stan.npy", fit["p"].reshape(16, DRAWS, CHAINS).swapaxes(1, 2))


def timed(folder, *arguments):
    """Wall seconds and peak memory in GB of a fresh Python process."""
    environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache")}
    with (folder / "log.txt").open("w") as log:
        start = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, *arguments], env=environment, stdout=log, stderr=log
        )
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit((folder / "log.txt").read_text()[-3000:])
    return time.perf_counter() - start, usage.ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    ) / 1e9


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # First, while this process is small: a child's peak memory starts from its parent's.
        command = ["-m", "bayesorb", "fit", "two_observer_ascent", "--no-report"]
        ours_s, peak_gb = timed(folder, *command, "--out", folder / "run")
        (folder / "data.json").write_text(json.dumps(stan_data()))
        stan_s, _ = timed(folder, __file__, folder, "sample")
        timed(folder, __file__, folder, "check")
        error_m = float((folder / "error.txt").read_text())

        import arviz

        import bayesorb as bo

        draws = bo.open_run(folder / "run").draws
        ours, theirs = np.array([draws[name] for name in NAMES]), np.load(folder / "stan.npy")
    rates = []
    print(f"{'':10}{'seconds':>9}{'least ESS':>11}{'ESS/s':>8}{'R-hat':>8}")
    for label, sample, seconds in (("bayesorb", ours, ours_s), ("Stan", theirs, stan_s)):
        ess = min(CHAINS * DRAWS, *(arviz.ess(x) for x in sample))
        r_hat = max(arviz.rhat(x) for x in sample)
        rates.append(ess / seconds)
        print(f"{label:10}{seconds:9.1f}{ess:11.0f}{rates[-1]:8.1f}{r_hat:8.3f}")
    sd = ours.std(axis=(1, 2))
    gap = np.abs(ours.mean(axis=(1, 2)) - theirs.mean(axis=(1, 2))) / sd
    spread = np.abs(theirs.std(axis=(1, 2)) / sd - 1)
    print(f"bayesorb is {rates[0] / rates[1]:.1f} times Stan, and peaks at {peak_gb:.2f} GB.")
    print(f"Means agree within {gap.max():.2f} sd, and sds within {spread.max():.0%}.")
    print(f"Stan's solver errs by {1e3 * error_m:.1f} mm.")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        run_stan(Path(sys.argv[1]), sys.argv[2])
    else:
        main()
