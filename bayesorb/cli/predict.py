"""bayesorb predict"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from bayesorb.cli.options import NOT_CONVERGED, Run
from bayesorb.cli.terminal import print_table, remark, say
from bayesorb.errors import InputError
from bayesorb.report.numbers import length, short, with_error

if TYPE_CHECKING:
    import numpy as np
    from pandas import DataFrame

    from bayesorb.posterior.record import Record
    from bayesorb.problem.problem import Problem

_TIMES = "seconds or dates, as A,B,C or START/STOP/STEP"
_IF_EXACT = "r95_exact_model_m"


def predict(
    run: Run,
    times: Annotated[
        str | None,
        Option(metavar="LIST", help=f"In {_TIMES}.  [default: the observed span]"),
    ] = None,
    vehicle: Annotated[str | None, Option(metavar="NAME", help="[default: all]")] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write CSV; or an .oem, .opm, .tle or .omm.")
    ] = None,
    observer: Annotated[
        str | None,
        Option(
            metavar="CODE", help="Give RA and Dec from here.  [default: 500, for a minor planet]"
        ),
    ] = None,
    figure: Annotated[
        Path | None, Option(metavar="PNG", help="Draw the cloud of draws at the last time.")
    ] = None,
    frame: Annotated[
        str | None,
        Option(
            metavar="NAME", help="Of the states; ENU is about a launch's pad.  [default: the run's]"
        ),
    ] = None,
) -> None:
    """States and their uncertainty at other times."""
    from bayesorb.storage.output_folder import replace_file
    from bayesorb.storage.run_summary import RUN_FOLDER, read_summary

    read_summary(run)
    for path in filter(None, (out, figure)):
        if path.exists() and RUN_FOLDER.holds(run, path):
            raise InputError(f"{path}: this file is part of the run; choose another name")
    asked = None if times is None else _parse_times(times)

    from bayesorb.results import open_run

    posterior = open_run(run)

    from bayesorb.posterior.notes import assumptions
    from bayesorb.report.answer import passing
    from bayesorb.results import record_of
    from bayesorb.storage import element_sets
    from bayesorb.storage.orbit_messages import SUFFIXES, write_message

    problem, suffix = posterior.problem, out.suffix.lower() if out else ""
    message = suffix in (*SUFFIXES, *element_sets.SUFFIXES)
    names = [vehicle] if vehicle else list(problem.vehicles)
    if len(names) > 1 and (message or figure):
        raise InputError(f"{figure or out} can hold one vehicle; choose it with --vehicle")
    if frame and message:
        raise InputError(
            f"{out} is written in the run's own frame; leave out --frame, or write CSV"
        )
    tables = {name: posterior.trajectory(name, asked, frame) for name in names}
    t_s = tables[names[0]]["t_s"].to_numpy()
    observer = observer or ("500" if problem.gravity.body == "sun" else None)
    if observer:
        for name, table in tables.items():
            tables[name] = table.join(posterior.sky(name, table["t_s"], observer).iloc[:, 2:])
    if problem.simulated:
        remark("This run was fitted to SIMULATED data.")
    for warning in assumptions(problem, (t_s.min(), t_s.max())):
        remark(f"Warning: {warning}")
    for name, table in tables.items():
        _remark_on_burn(problem, name, table["t_s"].max())
    inexact = bool(record_of(posterior).model_error.if_exact)
    if not record_of(posterior).model_error.sizes:
        remark("These error bars assume an exact model.")
    if out is None:
        (_print_sky if observer else _print)(tables, inexact)
    elif suffix in element_sets.SUFFIXES:
        _write_element_set(out, record_of(posterior), names[0], None if asked is None else t_s)
    elif message:
        write_message(out, record_of(posterior), names[0], None if asked is None else t_s)
    else:
        _write(out, tables)
    if figure is not None:
        from bayesorb.report.figures.cloud import cloud
        from bayesorb.report.figures.sky import sky_cloud
        from bayesorb.report.figures.style import to_pngs

        what = record_of(posterior), names[0], t_s[-1]
        drawn = sky_cloud(*what, observer) if observer else cloud(*what)
        replace_file(figure, to_pngs([drawn])[0])
    if problem.gravity.body == "sun":
        for name in names:
            span = [*problem.times_s(name), *tables[name]["t_s"]]
            for row in posterior.flybys(name, span).to_dict("records"):
                say(passing(name, row))
    for path in filter(None, (out, figure)):
        print(f"Wrote {path}")
    if not posterior.diagnostics.converged:
        remark(posterior.diagnostics.verdict)
        raise typer.Exit(NOT_CONVERGED)


def _parse_times(text: str) -> object:
    from bayesorb.problem.schema import as_time
    from bayesorb.problem.timing import as_dated_times
    from bayesorb.reference.time_scales import looks_like_date

    parts = text.split("/" if "/" in text or looks_like_date(text) else ":")
    try:
        if len(parts) == 3:
            times: object = dict(zip(("start", "stop", "step"), parts, strict=True))
        else:
            times = [as_time(part) for part in text.split(",")]
        as_dated_times(times)
    except InputError as error:
        raise InputError(f"--times takes {_TIMES}; {error}") from None
    return times


def _write(path: Path, tables: dict[str, "DataFrame"]) -> None:
    import numpy as np

    from bayesorb.formats.text.table import as_csv
    from bayesorb.storage.output_folder import replace_file

    owners = np.repeat(list(tables), [len(table) for table in tables.values()])
    names = next(iter(tables.values())).columns
    columns = {c: np.concatenate([table[c] for table in tables.values()]) for c in names}
    replace_file(path, as_csv({"vehicle": owners, **columns}).encode())


def _write_element_set(path: Path, record: "Record", name: str, t_s: "np.ndarray | None") -> None:
    import numpy as np

    from bayesorb.formats.text.decoding import at_line
    from bayesorb.posterior.element_set import element_set
    from bayesorb.storage.element_sets import own_error, write_element_set

    with at_line(path):
        fitted = element_set(record, name, None if t_s is None else np.unique(t_s))
    say(own_error(record, write_element_set(path, record, name, fitted)))


def _remark_on_burn(problem: "Problem", name: str, last_s: float) -> None:
    burns = problem.vehicles[name].thrust if name in problem.vehicles else ()
    seen = problem.times_s(name).max()
    if burns and burns[-1].end is None and last_s > seen + 1:
        remark(
            f"{name} was last seen at {problem.when(seen)}. "
            "Its burn has no `end`, so it is taken to go on."
        )


def _print(tables: dict[str, "DataFrame"], inexact: bool) -> None:
    states = ("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s")
    spreads = ("sd_radial_m", "sd_along_m", "sd_cross_m", "r50_m", "r95_m", *[_IF_EXACT] * inexact)
    dated = "time" in next(iter(tables.values()))
    rows = [
        (name, row["time"] if dated else f"{row['t_s']:g}")
        + tuple(with_error(row[column], row[f"sd_{column}"]) for column in states)
        + tuple(short(row[column]) for column in spreads)
        for name, table in tables.items()
        for row in table.to_dict("records")
    ]
    print_table(("vehicle", "UTC" if dated else "t_s", *states, *spreads), rows)


def _print_sky(tables: dict[str, "DataFrame"], inexact: bool) -> None:
    spreads = ("sd_ra_arcsec", "sd_dec_arcsec", "correlation", "r95_arcsec")
    lengths = {"distance": "distance_m", "r95": "r95_m"} | (
        {"if exact": _IF_EXACT} if inexact else {}
    )
    rows = [
        (name, row["time"], f"{row['ra_deg']:.6f}", f"{row['dec_deg']:+.6f}")
        + (
            *(short(row[column]) for column in spreads),
            *(length(row[column]) for column in lengths.values()),
        )
        for name, table in tables.items()
        for row in table.to_dict("records")
    ]
    print_table(("vehicle", "UTC", "ra_deg", "dec_deg", *spreads, *lengths), rows)
