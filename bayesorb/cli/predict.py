"""bayesorb predict"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from bayesorb.cli import prediction
from bayesorb.cli.options import AsKnown, BurnError, Burns, Run, Vehicles
from bayesorb.cli.terminal import print_table, remark, say
from bayesorb.errors import InputError
from bayesorb.report.numbers import length, short, with_error

if TYPE_CHECKING:
    import numpy as np
    from pandas import DataFrame

    from bayesorb.posterior.record import Record

_TIMES = "seconds or dates, as A,B,C or START/STOP/STEP (for an OEM, START/STOP)"
_IF_EXACT = "r95_exact_model_m"


def predict(
    run: Run,
    times: Annotated[
        str | None,
        Option(metavar="LIST", help=f"In {_TIMES}.  [default: the observed span]"),
    ] = None,
    vehicle: Vehicles = None,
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
    burn: Burns = None,
    burn_error: BurnError = None,
    as_of: AsKnown = None,
) -> None:
    """States and their uncertainty at other times."""
    prediction.check_outputs(run, out, figure)
    suffix, burns = out.suffix.lower() if out else "", prediction.burn_keys(burn, burn_error)
    stepless = suffix == ".oem" and times is not None and times.count("/") == 1
    asked = None if times is None else _parse_times(times.replace("/", ",") if stepless else times)
    if burns and asked is None and suffix != ".opm":
        raise InputError("a planned burn comes after the data; give --times that reach beyond it")
    posterior = prediction.opened(run, as_of)

    from bayesorb.posterior.frames import ABOUT_PAD, frame_named
    from bayesorb.problem.timing import seconds_from
    from bayesorb.report.answer import passing
    from bayesorb.results import body_named, record_of
    from bayesorb.storage import element_sets, orbit_messages
    from bayesorb.storage.output_folder import replace_file

    problem, frame = posterior.problem, frame_named(frame)
    message = suffix in (*orbit_messages.SUFFIXES, *element_sets.SUFFIXES)
    names = [body_named(posterior, vehicle)] if vehicle else list(problem.vehicles)
    if len(names) > 1 and (message or figure):
        raise InputError(f"{figure or out} can hold one vehicle; choose it with --vehicle")
    if frame not in (None, "TEME") and suffix in element_sets.SUFFIXES:
        raise InputError(f"{out}: SGP4's elements are always in TEME; leave out --frame")
    posterior = prediction.with_planned(posterior, names, burns)
    record = record_of(posterior)
    if message and asked is not None:  # it computes its own rows
        t_s, tables = seconds_from(problem.origin, asked), {}
    else:
        tables = {name: posterior.trajectory(name, asked, frame) for name in names}
        t_s = tables[names[0]]["t_s"].to_numpy()
    observer = observer or ("500" if problem.gravity.body == "sun" else None)
    for name, table in tables.items():
        if observer:
            table = table.join(posterior.sky(name, table["t_s"], observer).iloc[:, 2:])
        tables[name] = table.drop(columns=_IF_EXACT) if burns else table
    prediction.remark_on(posterior, names, (t_s.min(), t_s.max()))
    if frame == ABOUT_PAD and not message:
        remark("Here x is east, y is north and z is up, from the pad.")
    if out is None:
        (_print_sky if observer else _print)(
            tables, bool(record.model_error.if_exact) and not burns
        )
    elif suffix in element_sets.SUFFIXES:
        _write_element_set(out, record, names[0], None if asked is None else t_s)
    elif message:
        _write_message(out, record, names[0], None if asked is None else t_s, frame, stepless)
    else:
        prediction.write_csv(out, tables)
    if figure is not None:
        from bayesorb.report.figures.cloud import cloud
        from bayesorb.report.figures.sky import sky_cloud
        from bayesorb.report.figures.style import to_pngs

        what = record, names[0], t_s[-1]
        drawn = sky_cloud(*what, observer) if observer else cloud(*what)
        replace_file(figure, to_pngs([drawn])[0])
    if problem.gravity.body == "sun":
        for name in names:
            span = [*problem.times_s(name), *(tables[name]["t_s"] if tables else t_s)]
            for row in posterior.flybys(name, span).to_dict("records"):
                say(passing(name, row))
    prediction.finish(posterior, out, figure)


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


def _write_message(
    path: Path,
    record: "Record",
    name: str,
    t_s: "np.ndarray | None",
    frame: str | None,
    stepless: bool,
) -> None:
    """If `stepless`, the times are only the ends of a span."""
    from bayesorb.storage.orbit_messages import write_oem, write_opm

    if path.suffix.lower() == ".opm":
        if t_s is not None and t_s.min() < t_s.max():
            raise InputError(
                f"{path}: an OPM holds one state; give one time, or write an .oem file"
            )
        write_opm(path, record, name, None if t_s is None else float(t_s[0]), frame)
        return
    if stepless and t_s is not None and (len(t_s) != 2 or t_s[0] >= t_s[1]):
        raise InputError("--times: give a START, and a STOP that is after it")
    times_s, span_s = (None, t_s) if stepless else (t_s, None)
    for text in write_oem(path, record, name, times_s, frame, span_s):
        remark(text)


def _write_element_set(path: Path, record: "Record", name: str, t_s: "np.ndarray | None") -> None:
    import numpy as np

    from bayesorb.formats.text.decoding import at_line
    from bayesorb.posterior.element_set import element_set
    from bayesorb.storage.element_sets import own_error, write_element_set

    with at_line(path):
        fitted = element_set(record, name, None if t_s is None else np.unique(t_s))
    say(own_error(record, write_element_set(path, record, name, fitted)))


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
