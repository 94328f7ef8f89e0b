"""Timing whole processes, imports and compilation included."""

import os
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path
from statistics import median

HERE = Path(__file__).resolve().parent
_RSS_BYTES = 1 if sys.platform == "darwin" else 1024
# A child's peak memory starts from its parent's, so a small process stands in between.
_LAUNCHER = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print("peak", usage.ru_maxrss, flush=True)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def timed(folder, *arguments, allowed=(0,), python=sys.executable, variables=None):
    """Wall seconds and peak GB of a fresh Python process, whose caches are in `folder`."""
    environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache"), "BAYESORB_CACHE": ""}
    environment |= variables or {}
    command = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, (python, *arguments))]
    folder.mkdir(parents=True, exist_ok=True)
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if done.returncode not in allowed:
        sys.exit((done.stdout + done.stderr)[-3000:])
    return seconds, int(done.stdout.rpartition("peak")[2]) * _RSS_BYTES / 1e9


def fit(folder, source, *options, **how):
    command = ("-m", "bayesorb", "fit", source, "--no-report", "--out", folder / "run")
    return timed(folder, *command, *options, **how)


def median_seconds(folder, runs, repeats):
    """Of each of `runs`, by name: functions from a folder to the result of `timed`.

    They take turns, so that a change in the machine's load falls on all. Each turn has a new
    folder, and so an empty cache; the last is `folder / "last"`.
    """
    seconds = defaultdict(list)
    for turn in [*map(str, range(repeats - 1)), "last"]:
        for name, run in runs.items():
            seconds[name].append(run(folder / turn)[0])
    return {name: median(own) for name, own in seconds.items()}


def least_ess(sample):
    """Of draws (parameters, chains, draws), and never more than their number."""
    import arviz

    return min(sample[0].size, *(float(arviz.ess(x)) for x in sample))


def row(case, who, seconds, sample=None, ours=None):
    """Print one line of the table. The last cells compare `sample` with our own."""
    cells, rate = [case, who, f"{seconds:.1f}"], 0.0
    if sample is not None:
        rate = least_ess(sample) / seconds
        cells += [f"{rate * seconds:,.0f}", f"{rate:.3g}"]
    if ours is not None:
        sd = ours.std(axis=(1, 2))
        gap = abs(ours.mean(axis=(1, 2)) - sample.mean(axis=(1, 2))) / sd
        cells += [f"{gap.max():.2f}", f"{abs(sample.std(axis=(1, 2)) / sd - 1).max():.0%}"]
    print("|", " | ".join(cells + [""] * (7 - len(cells))), "|", flush=True)
    return rate
