"""Sixty real minor planets at a time; and again without each one's last apparition, to predict it.

python -m runs.validation.survey DATA OUT [whole|held|alone]    # DATA is asteroids/precise
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import bayesorb as bo

CONJUNCTION = pd.Timedelta(days=120)  # a gap that parts two apparitions
UNLISTED_ARCSEC = 0.5  # the noise of a site that neither states it nor is in the table


def timed_fit(source: Path, out: Path, *flags: str) -> float:
    """The whole command's seconds, with nothing compiled before."""
    command = [sys.executable, "-m", "bayesorb", "fit", source, "--out", out, *flags]
    with tempfile.TemporaryDirectory() as cache:
        started = time.perf_counter()
        subprocess.run(command, env=os.environ | {"BAYESORB_CACHE": cache}, check=False)
        return time.perf_counter() - started


def in_last_apparition(rows: pd.DataFrame) -> pd.Series:
    times = pd.to_datetime(rows.obsTime, format="ISO8601").sort_values()
    apparition = times.groupby(rows.provID).diff().gt(CONJUNCTION).groupby(rows.provID).cumsum()
    return (apparition == apparition.groupby(rows.provID).transform("max")).sort_index()


def misses(run: Path, rows: pd.DataFrame, scatter: pd.DataFrame) -> pd.DataFrame:
    """In arcsec: each row's distance from its prediction, and the 95% radius with its noise."""
    posterior, rng, found = bo.open_run(run), np.random.default_rng(0), []
    for site, own in rows.groupby("stn"):
        draws = posterior.directions(None, list(own.obsTime), site)
        gaps = (draws - own[["ra", "dec"]].to_numpy(float) + 180) % 360 - 180
        gaps[..., 0] *= np.cos(np.radians(own.dec.to_numpy(float)))
        usual = scatter.loc[site].to_numpy()[-2:] if site in scatter.index else UNLISTED_ARCSEC
        stated = own[["rmsRA", "rmsDec"]].to_numpy(float)
        spread = 3600 * (gaps - gaps.mean(axis=0))
        noisy = spread + np.where(np.isnan(stated), usual, stated) * rng.normal(size=gaps.shape)
        error = 3600 * np.linalg.norm(gaps.mean(axis=0), axis=1)
        radii = [np.quantile(np.linalg.norm(x, axis=2), 0.95, axis=0) for x in (noisy, spread)]
        found.append(np.column_stack([error, *radii]))
    return pd.DataFrame(np.vstack(found), columns=["error", "radius", "orbit's part"])


def tell(out: Path, seconds: float) -> pd.DataFrame:
    table = pd.read_csv(out / "objects.csv", dtype={"name": str})
    print(f"{table.converged.sum()} of {len(table)} converged, {seconds / len(table):.1f} s each")
    print("detections:", *table.name[table.detected.notna()])
    return table


def main(data: Path, out: Path, parts: list[str]) -> None:
    rows = pd.read_csv(data / "survey.csv.gz", dtype=str)
    out.mkdir(parents=True, exist_ok=True)
    if "alone" in parts:
        sizes = rows.provID.value_counts()
        rows[rows.provID == sizes.index[len(sizes) // 2]].to_csv(out / "one.csv", index=False)
        print(f"the median object alone: {timed_fit(out / 'one.csv', out / 'alone'):.1f} s")
    if "whole" in parts:
        tell(out / "whole", timed_fit(data / "survey.csv.gz", out / "whole", "--each"))
    if "held" in parts:
        last = in_last_apparition(rows)
        rows[~last].to_csv(out / "earlier.csv", index=False)
        table = tell(out / "held", timed_fit(out / "earlier.csv", out / "held", "--each"))
        scatter = pd.read_csv(data / "tables" / "site_scatter.csv", index_col=0, dtype={0: str})
        found = pd.concat(
            misses(out / "held" / str(name), rows[last & (rows.provID == name)], scatter)
            for name in table.name[table.folder.notna()]
        )
        print(f"{np.mean(found.error < found.radius):.1%} of {len(found)} inside; medians, arcsec:")
        print(found.median())


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:] or ["alone", "whole", "held"])
