"""Arcs of 3 to 12 real observations of minor planets: do they converge, and hold what came next?

python -m runs.validation.few_observations DATA [FIRST [COUNT]]    # DATA is asteroids/precise
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bayesorb as bo
from runs.validation.survey import timed_fit

LONGEST = pd.Timedelta(days=60)
LATER = pd.Timedelta(days=2)  # the least time from an arc to the observation that tests it


def arc(rows: pd.DataFrame, number: int) -> tuple[pd.DataFrame, pd.Series]:
    """Observations in a row, from the start of some night; and the first on a later night."""
    own = rows[rows.provID == rows.provID.unique()[number % rows.provID.nunique()]]
    own = own.assign(t=pd.to_datetime(own.obsTime, format="ISO8601")).sort_values("t")
    count, rng = 3 + number % 10, np.random.default_rng(number)
    for first in rng.permutation(np.flatnonzero(own.t.diff() > pd.Timedelta(hours=12))):
        some = own.iloc[first : first + count]
        later = own[own.t > some.t.max() + LATER]
        if len(later) and later.t.min() - some.t.min() < LONGEST:
            return some.drop(columns="t"), later.iloc[0]
    raise LookupError(f"object {number} has no such arc")


def miss(posterior: bo.Posterior, later: pd.Series) -> tuple[float, float]:
    """In arcsec: the prediction's error, and its 95% radius."""
    (sky,) = posterior.sky(None, [later.obsTime], later.stn).itertuples()
    (ra, seen_ra), (dec, seen_dec) = np.radians(
        [[sky.ra_deg, float(later.ra)], [sky.dec_deg, float(later.dec)]]
    )
    haversine = np.sin((dec - seen_dec) / 2) ** 2
    haversine += np.cos(dec) * np.cos(seen_dec) * np.sin((ra - seen_ra) / 2) ** 2
    return 3600 * np.degrees(2 * np.arcsin(np.sqrt(haversine))), sky.r95_arcsec


def main(data: Path, first: int = 40, count: int = 20) -> None:
    """The defaults were tuned on the first forty. Seconds are those of a whole cold process."""
    rows, found = pd.read_csv(data / "survey.csv.gz", dtype=str), []
    for number in range(first, first + count):
        some, later = arc(rows, number)
        with tempfile.TemporaryDirectory() as folder:
            some.to_csv(file := Path(folder) / "arc.csv", index=False)
            seconds = timed_fit(file, Path(folder) / "run", "--no-report")
            posterior = bo.open_run(Path(folder) / "run")
        error, radius = miss(posterior, later)
        days = np.ptp(pd.to_datetime(some.obsTime, format="ISO8601")) / pd.Timedelta(days=1)
        found.append((posterior.diagnostics.converged, error < radius, error, radius, seconds))
        print(
            f"{number}: {len(some)} rows in {days:.2f} days, {seconds:.0f} s, "
            f"{'converged' if found[-1][0] else 'NOT CONVERGED'}; "
            f"off by {error:.1f} of {radius:.1f} arcsec",
            flush=True,
        )
    (converged, inside, *_), (*_, error, radius, seconds) = np.sum(found, 0), np.median(found, 0)
    print(f"{converged:.0f} of {count} converged, and {inside:.0f} held the later observation.")
    print(f"Medians: off by {error:.1f} of {radius:.1f} arcsec, {seconds:.0f} s")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
