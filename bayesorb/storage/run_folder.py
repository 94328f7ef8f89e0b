"""The run folder: a posterior on disk, which opens anywhere without the original inputs."""

import csv
import math
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.reading_log import recording
from bayesorb.formats.text.file_names import file_stems
from bayesorb.formats.text.table import write_table
from bayesorb.inference.settings import Settings
from bayesorb.loading.model_file import EXACT_RUN_FORMAT, MODEL_FILE, SUMMARY_FILE, read_model
from bayesorb.model.brightness import brightness
from bayesorb.posterior.arviz_data import read_netcdf, stored_name, write_netcdf
from bayesorb.posterior.budget import Budget
from bayesorb.posterior.diagnostics import Diagnostics
from bayesorb.posterior.element_set import element_set
from bayesorb.posterior.estimate import Estimate, ModeSummary
from bayesorb.posterior.minor_planet import minor_planets, orbit_summary, typical_values
from bayesorb.posterior.model_error import ModelError
from bayesorb.posterior.planets import with_fitted_planets
from bayesorb.posterior.record import Record, Table
from bayesorb.posterior.residuals import Residuals, outliers, residual_table
from bayesorb.posterior.sensitivity.assumptions import Assumption
from bayesorb.posterior.sensitivity.lookup import known_assumptions
from bayesorb.problem.problem import Problem
from bayesorb.problem.provenance import FileReading
from bayesorb.storage.element_sets import write_element_set
from bayesorb.storage.model_error_file import read_model_error, write_model_error
from bayesorb.storage.model_folder import write_model
from bayesorb.storage.orbit_line import write_orbit_line
from bayesorb.storage.orbit_messages import write_oem, write_opm
from bayesorb.storage.output_folder import write_json
from bayesorb.storage.run_summary import FORMAT, cut_short, file_sizes, read_summary

_END_SLACK = 0.51  # of a step: half of one, and its rounding
_LEAST_STEP_S = 1e-3  # for a table of one row


def write_run(record: Record, folder: Path) -> None:
    """Fill an empty folder with everything but the report."""
    problem = record.problem
    write_model(problem, folder)
    write_netcdf(folder / "posterior.nc", record.arviz_groups())
    write_model_error(folder, record.model_error)
    for vehicle, path in _trajectory_files(problem, folder).items():
        write_table(path, record.table(vehicle))
    element_sets = {}
    for vehicle, stem in file_stems(problem.vehicles).items():
        if (
            problem.origin is not None
            and record.can_propagate
            and not problem.ephemeris_of(vehicle)
        ):
            write_oem(folder / f"trajectory_{stem}.oem", record, vehicle)
            write_opm(folder / f"state_{stem}.opm", record, vehicle)
            with suppress(InputError):  # only a satellite has one
                fitted = element_set(record, vehicle)
                write_element_set(folder / f"elements_{stem}.omm", record, vehicle, fitted)
                tle = folder / f"elements_{stem}.tle"
                element_sets[vehicle] = write_element_set(tle, record, vehicle, fitted)
    orbits = {}
    for name in minor_planets(record) if record.can_propagate else ():
        seen = brightness(record.layout, typical_values(record, name), name)
        orbits[name] = orbit_summary(record, name, seen)
        stem = file_stems(problem.vehicles)[name]
        write_orbit_line(
            folder / f"orbit_{stem}.mpc", record, name, seen.absolute if seen else None
        )
    write_table(folder / "residuals.csv", residual_table(problem, record.residuals))
    more = {"element_sets": element_sets, "orbits": orbits, "file_bytes": file_sizes(folder)}
    write_json(folder / SUMMARY_FILE, _summary(record) | more)


def _summary(record: Record) -> dict[str, object]:
    problem, flags = record.problem, outliers(record.residuals)
    tracks = {}
    for track in problem.tracks:
        own, kind = record.residuals[track.label], track.description
        tracks[track.label] = {
            "count": len(track.times),
            "rms": dict(zip(kind.components, own.rms.tolist(), strict=True)),
            "unit": kind.unit,
            "sigma": dict(zip(kind.components, own.sigma.tolist(), strict=True)),
            "dof": own.dof,
            "outliers_t_s": track.times[flags[track.label].any(axis=1)].tolist(),
        }
    return {
        "format": FORMAT,
        "title": problem.title,
        "simulated": problem.simulated,
        **asdict(record.settings),
        "diagnostics": _without_nan(asdict(record.diagnostics)),
        "parameters": {name: _without_nan(asdict(e)) for name, e in record.estimates.items()},
        "modes": [asdict(mode) for mode in record.modes],
        "error_budget": {name: asdict(record.budget(name)) for name in problem.vehicles},
        "model_error": {
            name: _without_nan(asdict(one)) for name, one in record.model_error.sizes.items()
        },
        "sensitivity": {
            vehicle: [_without_nan(asdict(one)) for one in own]
            for vehicle, own in known_assumptions(record).items()
        },
        "identity": record.identity,
        "events": [event.as_dict() for event in record.events],
        "tracks": tracks,
        "notes": record.notes,
        "versions": record.versions,
        "input_hashes": problem.sources,
        "provenance": [one.model_dump() for one in problem.provenance],
    }


def read_run(path: Path) -> Record:
    """What `write_run` stored, in this release or an earlier one."""
    summary = read_summary(path)
    with recording():  # the run tells how its inputs were read, not how its copy of them is
        problem = read_model(path / MODEL_FILE)
    try:
        problem = with_fitted_planets(problem, summary["notes"])
        stored = tuple(FileReading(**one) for one in summary.get("provenance", ()))
        sources = summary.get("input_hashes", problem.sources)
        problem = problem.model_copy(update={"provenance": stored, "sources": sources})
        for name in cut_short(path, summary):
            if name.endswith(".csv"):  # the other files that are read show their own damage
                raise ValueError(f"{name} is missing or cut short")
        return _record(path, summary, problem)
    except (OSError, KeyError, IndexError, TypeError, ValueError) as error:
        detail = getattr(error, "filename", None) or f"{type(error).__name__}: {error}"
        raise InputError(
            f"{path}: this run is damaged ({' '.join(str(detail).split()):.120}); restore it, "
            f"or fit it again with `bayesorb fit {path}`"
        ) from None


def _record(path: Path, summary: dict[str, Any], problem: Problem) -> Record:
    stored = read_netcdf(path / "posterior.nc", "posterior")
    diagnostics = _with_nan(summary["diagnostics"])
    diagnostics["warnings"] = tuple(diagnostics["warnings"])
    diagnostics["route"] = tuple(diagnostics.get("route", ()))
    tables = {name: _columns(file) for name, file in _trajectory_files(problem, path).items()}
    if "file_bytes" not in summary:
        _check_ends(problem, tables)
    if exact := summary["format"] == EXACT_RUN_FORMAT:
        tables = {name: own | {"r95_exact_model_m": own["r95_m"]} for name, own in tables.items()}
    return Record(
        problem,
        Settings(**{key: summary.get(key, usual) for key, usual in asdict(Settings()).items()}),
        {name: stored[stored_name(name)] for name in summary["parameters"]},
        read_netcdf(path / "posterior.nc", "sample_stats"),
        {name: Estimate(**_with_nan(row)) for name, row in summary["parameters"].items()},
        [ModeSummary(**mode) for mode in summary["modes"]],
        Diagnostics(**diagnostics),
        _residuals(path, summary, problem),
        tuple(summary["notes"]),
        summary["versions"],
        summary["identity"],
        tables,
        {name: Budget(**budget) for name, budget in summary["error_budget"].items()},
        ModelError() if exact else read_model_error(path),
        assumptions={
            vehicle: list(map(_assumption, rows))
            for vehicle, rows in summary.get("sensitivity", {}).items()
        },
    )


def _check_ends(problem: Problem, tables: dict[str, Table]) -> None:
    """In a run that states no sizes, each table ends within half a step of the last observation."""
    for name, table in tables.items():
        slack_s = _END_SLACK * np.diff(table["t_s"]).max(initial=_LEAST_STEP_S)
        if name != problem.launched and problem.times_s(name).max() - table["t_s"][-1] > slack_s:
            raise ValueError(f"the trajectory of {name} is cut short")


def _assumption(row: dict[str, Any]) -> Assumption:
    """A tolerance without bound is stored as null."""
    return Assumption(**_with_nan(row | {"tolerance": row["tolerance"] or math.inf}))


def _residuals(path: Path, summary: dict[str, Any], problem: Problem) -> dict[str, Residuals]:
    columns = _columns(path / "residuals.csv", only=("residual", "correlated"))
    ends = np.cumsum([track.readings.size for track in problem.tracks])[:-1]
    parts = np.split(columns["residual"], ends)
    slow = np.split(columns.get("correlated", np.zeros_like(columns["residual"])), ends)
    return {
        t.label: Residuals(
            part.reshape(t.readings.shape),
            np.array(list(summary["tracks"][t.label]["sigma"].values())),
            summary["tracks"][t.label]["dof"],
            t.row_noise,
            correlated.reshape(t.readings.shape) if correlated.any() else None,
        )
        for t, part, correlated in zip(problem.tracks, parts, slow, strict=True)
    }


def _columns(path: Path, only: tuple[str, ...] = ()) -> Table:
    if not path.read_bytes().endswith(b"\n"):
        raise ValueError(f"{path.name} is cut short")
    with path.open(newline="", encoding="utf-8") as file:
        rows = csv.reader(file)
        names = next(rows, [])
        places = [place for place, name in enumerate(names) if name in only or not only]
        values = np.array([[row[place] for place in places] for row in rows], object)
    return {
        names[place]: values[:, column].astype(object if names[place] == "time" else float)
        for column, place in enumerate(places)
    }


def _trajectory_files(problem: Problem, folder: Path) -> dict[str, Path]:
    return {
        name: folder / f"trajectory_{stem}.csv"
        for name, stem in file_stems(problem.vehicles).items()
    }


def _without_nan(row: dict[str, object]) -> dict[str, object]:
    return {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}


def _with_nan(row: dict[str, Any]) -> dict[str, Any]:
    return {key: math.nan if value is None else value for key, value in row.items()}
