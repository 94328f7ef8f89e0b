"""The report of one fit."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bayesorb.posterior.posterior import Posterior, Record, record_of
from bayesorb.posterior.residuals import outliers
from bayesorb.report import parameter_figures, path_figures, residual_figures
from bayesorb.report.answer import accuracy, least_known, telling_apart
from bayesorb.report.page import write_page
from bayesorb.report.style import styled

_DRAWN_VEHICLES = 3
_TABLE_ROWS = 16


@styled
def figures(posterior: Posterior) -> dict[str, Figure]:
    """The report's figures by name, as Matplotlib objects to change or save."""
    record = record_of(posterior)
    drawn = {
        "radii": path_figures.radii(record),
        **{f"states_{name}": path_figures.states(record, name) for name in _drawn(record)},
        "geometry": path_figures.geometry(record),
        "biases": parameter_figures.biases(record),
        "residuals": residual_figures.against_time(record),
        "chains": parameter_figures.chains(record) if record.settings.method == "nuts" else None,
    }
    return {name: figure for name, figure in drawn.items() if figure is not None}


def write_report(posterior: Posterior, folder: str | PathLike[str]) -> Path:
    """Write report.html and figures/ into `folder`, and return the page's path."""
    record = record_of(posterior)
    return write_page(
        "run.html",
        Path(folder),
        figures(posterior),
        record=record,
        problem=record.problem,
        accuracy=accuracy(record),
        apart=telling_apart(record)[:12],
        drawn=_drawn(record),
        rows={name: _table_rows(record, name) for name in record.problem.vehicles},
        outliers={name: int(flags.sum()) for name, flags in outliers(record.residuals).items()},
    )


def _drawn(record: Record) -> list[str]:
    vehicles = list(record.problem.vehicles)
    return vehicles if len(vehicles) <= _DRAWN_VEHICLES else [least_known(record)]


def _table_rows(record: Record, vehicle: str) -> list[dict[str, Any]]:
    """The first and last rows of the trajectory, and those at round times between."""
    table = record.table(vehicle)
    t = table["t_s"]
    least = max(np.ptp(t), 1e-3) / _TABLE_ROWS
    decade = 10.0 ** np.floor(np.log10(least))
    steps = t / next(n * decade for n in (1, 2, 5, 10) if n * decade >= least)
    rows = {0, len(t) - 1, *np.flatnonzero(np.abs(steps - np.round(steps)) < 1e-6)}
    return [{name: column[row] for name, column in table.items()} for row in sorted(rows)]
