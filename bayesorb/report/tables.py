"""The report's tables of a trajectory and of the tracks, as text."""

from typing import NamedTuple

import numpy as np

from bayesorb.posterior.checks.residuals import Check
from bayesorb.posterior.record import Record
from bayesorb.posterior.residuals import outliers
from bayesorb.posterior.trajectory import ORBIT_COLUMNS, STATE_COLUMNS, round_step
from bayesorb.report.ascent import is_ascent, over_ground
from bayesorb.report.estimates import plus_minus
from bayesorb.report.numbers import short, with_error
from bayesorb.report.units import scale_for

_ROWS = 16

Columns = dict[str, list[str]]  # cells by heading


class TrajectoryTable(NamedTuple):
    leading: Columns  # of an ascent or a landing; else empty
    states: Columns


def trajectory_table(record: Record, vehicle: str) -> TrajectoryTable:
    """The first and last rows of the trajectory, and those at round times between."""
    whole = record.table(vehicle)
    steps = whole["t_s"] / round_step(max(np.ptp(whole["t_s"]), 1e-3) / _ROWS)
    rows = sorted({0, len(steps) - 1, *np.flatnonzero(np.abs(steps - np.round(steps)) < 1e-6)})
    table = {name: column[rows] for name, column in whole.items()}
    time = {"time": [record.problem.when(t_s).removesuffix(" UTC") for t_s in table["t_s"]]}
    error = scale_for("m", table["r95_m"])
    radii = {f"r50 ({error.unit})": "r50_m", f"r95 ({error.unit})": "r95_m"}
    if record.model_error.if_exact:
        radii["if exact"] = "r95_exact_model_m"
    known = {heading: list(map(short, error(table[name]))) for heading, name in radii.items()}
    sds = error([table[name] for name in ORBIT_COLUMNS]).T
    states = _states(table) | {
        f"sd R, T, N ({error.unit})": [" · ".join(short(sd, 2) for sd in row) for row in sds]
    }
    if is_ascent(record, vehicle):
        return TrajectoryTable(time | _over_ground(record, vehicle, table) | known, time | states)
    return TrajectoryTable({}, time | known | states)


def _states(table: dict[str, np.ndarray]) -> Columns:
    columns = {}
    for unit, names in (("m", STATE_COLUMNS[:3]), ("m/s", STATE_COLUMNS[3:])):
        scale = scale_for(unit, [table[name] for name in names])
        for name in names:
            cells = map(with_error, scale(table[name]), scale(table[f"sd_{name}"]))
            columns[f"{name.split('_')[0]} ({scale.unit})"] = list(cells)
    return columns


def _over_ground(record: Record, vehicle: str, table: dict[str, np.ndarray]) -> Columns:
    """A run that cannot be propagated has only its means, so these have no error bars."""
    if record.can_propagate:
        states = record.states(vehicle, table["t_s"])
    else:
        states = np.column_stack([table[name] for name in STATE_COLUMNS])[None]
    found, columns = over_ground(record.problem, table["t_s"], states), {}
    for heading, unit, draws in (
        ("height", "m", found.height_m),
        ("speed", "m/s", found.speed_m_s),
        ("distance to go" if found.landing else "downrange", "m", found.distance_m),
    ):
        means, sds = draws.mean(axis=0), draws.std(axis=0)
        scale = scale_for(unit, means, among=("km", "m", "m/s"))
        columns[f"{heading} ({scale.unit})"] = [
            plus_minus(mean, sd, scale) if sd > 0 else short(mean / scale.size, 5)
            for mean, sd in zip(means, sds, strict=True)
        ]
    return columns


def track_rows(record: Record) -> list[dict[str, str]]:
    flags, rows = outliers(record.residuals), []
    for track in record.problem.tracks:
        own, kind = record.residuals[track.label], track.description
        check, scale = Check.of(track, own), scale_for(kind.unit, own.rms)
        rms = zip(kind.components, map(short, scale(own.rms)), strict=True)
        rows.append(
            {
                "track": track.label,
                "rows": f"{len(track.times):,}",
                "residual RMS": ", ".join(f"{name} {value}" for name, value in rms),
                "noise level": ", ".join(dict.fromkeys(map(short, scale(own.scale.mean(axis=0))))),
                "unit": scale.unit,
                "noise": "Student-t" if track.noise == "student_t" else "normal",
                "scatter / noise": f"{check.scatter:.2f}",
                "lag-1 correlation": f"{check.autocorrelation(1):.2f}",
                "outliers": f"{flags[track.label].sum():,}",
            }
        )
    return rows
