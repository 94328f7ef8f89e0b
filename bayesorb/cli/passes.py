"""bayesorb passes"""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bayesorb.cli import prediction
from bayesorb.cli.options import AsKnown, BurnError, Burns, Run, Vehicles
from bayesorb.cli.terminal import print_table, remark, say
from bayesorb.errors import InputError
from bayesorb.report.numbers import percent, short

if TYPE_CHECKING:
    from pandas import DataFrame

    from bayesorb.problem.problem import Problem

_CUT_AT = {"rise": ("start", "both"), "set": ("end", "both")}
_LEGEND = (
    "probability is that of the pass rising at all. sd_s is the sd of each time. r95_deg is how "
    "far from that azimuth and elevation the satellite may be at that time, with 95% probability."
)


def passes(
    run: Run,
    observer: Annotated[
        str | None,
        Option(
            metavar="PLACE",
            help="A station, an MPC code, or LAT,LON,HEIGHT in degrees and metres.  "
            "[default: the run's one station]",
        ),
    ] = None,
    span: Annotated[
        str | None,
        Option(metavar="START/STOP", help="Seconds or dates.  [default: the day after the data]"),
    ] = None,
    min_elevation: Annotated[
        float | None,
        Option(metavar="DEG", help="A station's mask holds too.  [default: its mask, or 0]"),
    ] = None,
    visible: Annotated[
        bool, Option("--visible", help="Only passes that may be sunlit under a dark sky.")
    ] = False,
    vehicle: Vehicles = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write CSV.")] = None,
    burn: Burns = None,
    burn_error: BurnError = None,
    as_of: AsKnown = None,
) -> None:
    """When a satellite rises, culminates and sets, and where to point."""
    prediction.check_outputs(run, out)
    burns, ends = prediction.burn_keys(burn, burn_error), None if span is None else _ends(span)

    from bayesorb.posterior.passes import pass_span

    posterior = prediction.opened(run, as_of)
    problem = posterior.problem
    names = [vehicle] if vehicle else list(problem.vehicles)
    span_s = pass_span(problem, ends)
    posterior = prediction.with_planned(posterior, names, burns)
    tables = {name: posterior.passes(name, observer, span_s, min_elevation) for name in names}
    if visible:
        tables = {name: _visible(table) for name, table in tables.items()}
    prediction.remark_on(posterior, names, span_s)
    if out is not None:
        prediction.write_csv(out, tables)
    for name, table in tables.items():
        count = f"{len(table) or 'no'} {'visible ' * visible}pass{'es' * (len(table) > 1)}"
        say(f"{name} has {count} from {problem.when(span_s[0])} to {problem.when(span_s[1])}.")
        if out is None and len(table):
            _print(problem, table, len(posterior.modes().index.unique("mode")) > 1)
    if out is None and any(map(len, tables.values())):
        remark(textwrap.fill(_LEGEND, 100))
    prediction.finish(posterior, out)


def _visible(table: "DataFrame") -> "DataFrame":
    from bayesorb.posterior.passes import EVENTS

    if "dark" not in table:
        raise InputError("--visible needs the Sun's place, and this run has no dates; leave it out")
    sunlit = table[[f"{event}_sunlit" for event in EVENTS]].max(axis=1)
    return table[table["dark"] & (sunlit > 0)]


def _ends(text: str) -> list[object]:
    from bayesorb.problem.schema import as_time

    try:
        start, stop = map(as_time, text.split("/"))
    except (InputError, ValueError):
        raise InputError("--span takes START/STOP, both in seconds or both as dates") from None
    return [start, stop]


def _print(problem: "Problem", table: "DataFrame", with_modes: bool) -> None:
    from bayesorb.posterior.passes import EVENTS

    dated, rows = problem.origin is not None, []
    for number, row in enumerate(table.to_dict("records"), 1):
        label = f"{number} (mode {row['mode']})" if with_modes else str(number)
        for event in EVENTS:
            name = "in view" if row["cut"] in _CUT_AT.get(event, ()) else event
            first = (label, percent(row["probability"])) if event == "rise" else ("", "")
            rows.append((*first, name, *_cells(row, event, dated)))
    when = "UTC" if dated else "t_s"
    headings = "pass", "probability", "event", when, "sd_s", "az_deg", "el_deg", "r95_deg"
    print_table((*headings, "range_km", *["sunlit", "sky"] * dated), rows, text=4)


def _cells(row: dict[Any, Any], event: str, dated: bool) -> list[str]:
    cells = [
        row[f"{event}_time"] if dated else f"{row[f'{event}_t_s']:.1f}",
        short(round(row[f"sd_{event}_s"], 3), 2),
        *(f"{row[f'{event}_{angle}_deg']:z.2f}" for angle in ("azimuth", "elevation")),
        short(row[f"{event}_r95_deg"], 2),
        f"{row[f'{event}_range_m'] / 1e3:,.0f}",
    ]
    if not dated:
        return cells
    lit = row[f"{event}_sunlit"]
    sky = ("dark" if row["dark"] else "bright") if event == "culmination" else ""
    return [*cells, {0: "no", 1: "yes"}.get(lit) or percent(lit), sky]
