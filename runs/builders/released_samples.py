"""Small runs in the present format, for `tests/released/`. All their data are simulated.

    python runs/builders/released_samples.py tests/released/format3

Make them once, at a release, and never again: they stand for what users have stored.
"""

import sys
from pathlib import Path

import bayesorb as bo
from bayesorb.loading.source import load_truth

DRAWS, CHAINS = 40, 2  # enough to check that a run opens whole, and small in the repository
RADAR_PASS = Path(__file__).parents[2] / "tests/released/format1/radar_pass"


def ascent() -> bo.Problem:
    thinned = bo.vary(bo.load("two_observer_ascent"), cadence=4, title="A thinned ascent")
    return bo.simulate(thinned, load_truth("two_observer_ascent")).problem


def radar_pass() -> bo.Problem:
    """A dated orbit."""
    return bo.vary(bo.load(RADAR_PASS), exact_model=False)


def main(folder: Path) -> None:
    for build in (ascent, radar_pass):
        target = folder / build.__name__
        if target.exists():
            sys.exit(f"{target} exists, and a released sample is never replaced")
        bo.fit(build(), draws=DRAWS, chains=CHAINS).save(target)
        print(f"Wrote {target}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
