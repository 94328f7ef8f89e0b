"""The report of one fit."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from bayesorb.posterior.estimate import Estimate
from bayesorb.posterior.record import Record
from bayesorb.report.answer import (
    accuracy,
    cost,
    epochs,
    flight,
    happenings,
    identified,
    least_known,
    limit,
    pushes,
)
from bayesorb.report.assumptions import HEADINGS as ASSUMPTION_HEADINGS
from bayesorb.report.assumptions import assumed, assumption_rows
from bayesorb.report.estimates import estimate_rows, mode_rows
from bayesorb.report.explore.scripts import scripts_of
from bayesorb.report.figures import parameters as parameter_figures
from bayesorb.report.figures import paths as path_figures
from bayesorb.report.figures import residuals as residual_figures
from bayesorb.report.figures.acceleration import unmodelled
from bayesorb.report.figures.cloud import cloud
from bayesorb.report.figures.events import mark_events
from bayesorb.report.figures.geometry import geometry
from bayesorb.report.figures.launch import height_and_speed, thrust_and_drag
from bayesorb.report.figures.style import styled
from bayesorb.report.page import write_page
from bayesorb.report.prior_words import PriorWords
from bayesorb.report.reading import accounts
from bayesorb.report.sizes import HEADINGS, size_rows
from bayesorb.report.tables import track_rows, trajectory_table

_DRAWN_VEHICLES = 3
_MOST_ROWS, _MOST_PARTS = 1000, 100  # rows in a table, and tables of a kind: the page stays small
_MOST_OPEN = 40  # parameters in a table that is not folded

OfVehicle = Callable[[Record, str], Figure | None]


@styled
def run_figures(record: Record) -> dict[str, Figure]:
    def each(kind: str, draw: OfVehicle, vehicles: list[str]) -> dict[str, Figure | None]:
        return {f"{kind}_{name}": _marked(draw(record, name), record, name) for name in vehicles}

    launched = [*filter(None, [record.problem.launched])]
    others = [name for name in _drawn(record) if name not in launched]
    drawn = {
        **each("flight", height_and_speed, launched),
        **each("forces", thrust_and_drag, launched),
        "radii": _marked(path_figures.radii(record), record),
        **each("states", path_figures.states, others),
        **each("rtn", path_figures.orbit_errors, _orbiting(record)),
        **each("thrust", path_figures.thrust, others),
        **each("unmodelled", unmodelled, _drawn(record)),
        "cloud": _cloud(record),
        "geometry": None if launched else geometry(record),
        "ground_track": None if launched else _marked(path_figures.ground_track(record), record),
        "priors": parameter_figures.against_priors(record),
        "corner": parameter_figures.corner(record, least_known(record)),
        "biases": parameter_figures.biases(record),
        "residuals": residual_figures.against_time(record),
        "checks": None if launched else residual_figures.predictive_checks(record),
        "chains": parameter_figures.chains(record) if record.settings.method == "nuts" else None,
    }
    return {name: figure for name, figure in drawn.items() if figure is not None}


def write_run_report(record: Record, folder: Path) -> Path:
    return write_page(
        "run.html",
        folder,
        run_figures(record),
        record=record,
        problem=record.problem,
        flight=flight(record),
        accuracy=identified(record) + accuracy(record),
        cost=cost(record),
        epochs=epochs(record),
        events=happenings(record),
        pushes=pushes(record),
        limit=limit(record),
        assumed=assumed(record, least_known(record)),
        assumptions={name: assumption_rows(record, name) for name in _drawn(record)},
        assumption_headings=list(ASSUMPTION_HEADINGS),
        accounts=accounts(record.problem) if record.problem.provenance else [],
        sizes=size_rows(record),
        size_headings=list(HEADINGS),
        tracks=track_rows(record),
        apart=mode_rows(record, 12),
        drawn=_drawn(record),
        parameters=_parameter_tables(record),
        most_open=_MOST_OPEN,
        most_rows=_MOST_ROWS,
        most_parts=_MOST_PARTS,
        estimates=estimate_rows(record),
        prior_words=PriorWords(record.problem),
        trajectories={name: trajectory_table(record, name) for name in _tabled(record)},
        scripts=scripts_of(record),
    )


def _marked(figure: Figure | None, record: Record, vehicle: str | None = None) -> Figure | None:
    """With the events of one vehicle, or of all."""
    if figure is not None:
        events = [event for event in record.events if vehicle in (None, event.vehicle)]
        mark_events(figure.axes, record.problem, events)
    return figure


def _drawn(record: Record) -> list[str]:
    vehicles = list(record.problem.vehicles)
    return vehicles if len(vehicles) <= _DRAWN_VEHICLES else [least_known(record)]


def _tabled(record: Record) -> list[str]:
    return list(dict.fromkeys([*list(record.problem.vehicles)[:_MOST_PARTS], *_drawn(record)]))


def _parameter_tables(record: Record) -> dict[str, dict[str, Estimate]]:
    """One table; or of many parameters the vehicles' first, so that they stay in view."""
    shown = record.shown
    own = {name: e for name, e in shown.items() if e.owner in record.problem.vehicles}
    if len(shown) <= _MOST_OPEN or len(own) in (0, len(shown)):
        return {"parameters and their priors": shown}
    rest = {name: estimate for name, estimate in shown.items() if name not in own}
    return {"parameters of the vehicles": own, "other parameters": rest}


def _orbiting(record: Record) -> list[str]:
    uncertain = [name for name in _drawn(record) if record.table(name)["r95_m"].any()]
    parts = record.problem.vehicles
    return [n for n in uncertain if not (parts[n].thrust or parts[n].spline or parts[n].launch)]


def _cloud(record: Record) -> Figure | None:
    vehicle = least_known(record)
    if not record.can_propagate or vehicle not in _orbiting(record):
        return None
    return cloud(record, vehicle, record.budget(vehicle).t_s)
