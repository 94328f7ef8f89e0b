"""bayesorb simulate"""

from pathlib import Path
from typing import Annotated

from typer import Option

from bayesorb.cli.options import Data, Out, Seed, SkipBadRows, Source, Truth

Trajectory = Annotated[
    Path | None, Option(metavar="PATH", help="The nominal path: a table, an OEM or a run folder.")
]


def simulate(
    source: Source,
    out: Out,
    truth: Truth = None,
    data: Data = None,
    seed: Seed = 0,
    skip_bad_rows: SkipBadRows = False,
    trajectory: Trajectory = None,
) -> None:
    """Make tracks from a stated or drawn truth, as a folder that `fit` reads."""
    from bayesorb.loading.source import load, load_truth
    from bayesorb.storage.simulation_folder import SIMULATION_FOLDER

    problem, stated = load(source, data, skip_bad_rows), load_truth(source, truth)
    SIMULATION_FOLDER.check(out)

    from bayesorb.studies import simulation

    made = simulation.simulate(problem, stated, seed=seed, trajectory=trajectory)
    made.save(out)
    rows = sum(len(track.times) for track in made.problem.tracks)
    print(
        f"Wrote {rows:,} rows of SIMULATED data to {out}; the truth is in truth.toml there, "
        "and each true path in truth_VEHICLE.csv."
    )
