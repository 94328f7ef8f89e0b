"""What the single kernel and the cache of programs gain over JAX's public ways, on whole fits.

python -m runs.benchmarks.compilation [--repeats N] [SOURCE ...]
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from runs.benchmarks.timing import fit, median_seconds

WAYS = {
    "ours": {},
    "plain XLA": {"BAYESORB_PLAIN_XLA": "1"},
    "JAX's cache": {
        "BAYESORB_CACHE": "off",
        "JAX_COMPILATION_CACHE_DIR": "jax",
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    },
}


def one_fit(source, way, folder):
    return fit(folder / way, source, variables=WAYS[way])


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("sources", nargs="*", default=["two_observer_ascent"])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print("| source | way | cold, s | warm, s |")
    for source in options.sources:
        whole = Path(source).absolute() if Path(source).exists() else source
        # The second run of each way finds the first's cache.
        runs = {(w, n): partial(one_fit, whole, w) for w in WAYS for n in ("cold", "warm")}
        with tempfile.TemporaryDirectory() as folder:
            seconds = median_seconds(Path(folder), runs, options.repeats)
        for way in WAYS:
            print(f"| {source} | {way} | {seconds[way, 'cold']:.1f} | {seconds[way, 'warm']:.1f} |")


if __name__ == "__main__":
    main()
