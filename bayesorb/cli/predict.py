"""bayesorb predict"""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from bayesorb.cli.options import NOT_CONVERGED, Run
from bayesorb.cli.terminal import print_table, remark
from bayesorb.errors import InputError
from bayesorb.report.numbers import short, with_error


def predict(
    run: Run,
    times: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="Seconds, as 60,90,120 or START:STOP:STEP.  [default: the observed span]",
        ),
    ] = None,
    vehicle: Annotated[str | None, Option(metavar="NAME", help="[default: all]")] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write every column as CSV.")] = None,
) -> None:
    """States and their uncertainty at other times."""
    import numpy as np

    import bayesorb as bo
    from bayesorb.formats.output_folder import replace_file
    from bayesorb.formats.run_summary import RUN_FOLDER, read_summary
    from bayesorb.formats.table import as_csv

    read_summary(run)
    if out is not None and out.exists() and RUN_FOLDER.holds(run, out):
        raise InputError(f"{out}: this file is part of the run; choose another --out")
    seconds = None if times is None else _parse_times(times)
    posterior = bo.open_run(run)
    names = [vehicle] if vehicle else list(posterior.problem.vehicles)
    tables = {name: posterior.trajectory(name, seconds) for name in names}
    if posterior.problem.simulated:
        remark("This run was fitted to SIMULATED data.")
    for name, table in tables.items():
        _remark_on_burn(posterior.problem, name, table["t_s"].max())
    if out is None:
        _print(tables)
    else:
        owners = np.repeat(names, [len(table) for table in tables.values()])
        columns = {c: np.concatenate([t[c] for t in tables.values()]) for c in tables[names[0]]}
        replace_file(out, as_csv({"vehicle": owners, **columns}).encode())
        print(f"Wrote {out}")
    if not posterior.diagnostics.converged:
        remark(posterior.diagnostics.verdict)
        raise typer.Exit(NOT_CONVERGED)


def _parse_times(text: str) -> Any:
    from bayesorb.problem.schema import as_value
    from bayesorb.problem.track import as_times

    try:
        if text.count(":") == 2:
            return as_times(dict(zip(("start", "stop", "step"), text.split(":"), strict=True)))
        return as_times([as_value(part, "s") for part in text.split(",")])
    except InputError as error:
        raise InputError(f"--times takes 60,90,120 or START:STOP:STEP; {error}") from None


def _remark_on_burn(problem: Any, name: str, last_s: float) -> None:
    burns = problem.vehicles[name].thrust if name in problem.vehicles else ()
    seen = problem.times_s(name).max()
    if burns and burns[-1].end is None and last_s > seen + 1:
        remark(
            f"{name} was last seen at {seen:g} s. Its burn has no `end`, so it is taken to go on."
        )


def _print(tables: dict[str, Any]) -> None:
    columns = ("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s")
    rows = [
        (name, f"{row['t_s']:g}", *(with_error(row[c], row[f"sd_{c}"]) for c in columns))
        + (short(row["r50_m"]), short(row["r95_m"]))
        for name, table in tables.items()
        for row in table.to_dict("records")
    ]
    print_table(("vehicle", "t_s", *columns, "r50_m", "r95_m"), rows)
