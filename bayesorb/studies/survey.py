"""Fitting every object of a file or a folder alone, on all cores or on a cluster."""

import hashlib
import json
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesorb.errors import InputError, InputWarning
from bayesorb.fitting import fit
from bayesorb.formats.text.file_names import file_stems
from bayesorb.inference.settings import Settings
from bayesorb.loading.model_file import SUMMARY_FILE
from bayesorb.loading.objects import Entry
from bayesorb.posterior.record import Record
from bayesorb.problem.variations import vary
from bayesorb.progress import Progress
from bayesorb.reference.time_scales import Date, julian_dates
from bayesorb.results import record_of
from bayesorb.storage.run_folder import write_run
from bayesorb.storage.run_summary import RUN_FOLDER, cut_short, read_summary
from bayesorb.storage.survey_folder import OWN_NAMES, Row, read_rows, write_rows
from bayesorb.studies.cluster import run_tasks
from bayesorb.version import __version__


@dataclass(frozen=True)
class Survey:
    entries: Sequence[Entry]
    settings: Settings
    epoch: float | Date | None = None
    exact_model: bool = False

    def digest(self, entry: Entry) -> str:
        return f"{entry.digest} {__version__} {self.settings} {self.epoch} {self.exact_model}"


class Outcome(NamedTuple):
    """A worker may share no disk with us, so it returns the run's files."""

    row: Row
    files: dict[str, bytes]


def run_survey(
    survey: Survey, folder: Path, scheduler: str | None, workers: int | None, progress: Progress
) -> list[Row]:
    """Each object's row. One that is done, from the same data and settings, is not fitted again."""
    entries, saved = survey.entries, read_rows(folder)
    stems = file_stems([*OWN_NAMES, *(entry.name for entry in entries)])
    stems = {e.name: stems[e.name] + "_" * (e.name in OWN_NAMES) for e in entries}
    # A row stays until its object is fitted again, so that an interruption loses nothing.
    rows = {name: row for name, row in saved.items() if _has_its_run(folder, row)}
    missing = [
        index
        for index, entry in enumerate(entries)
        if rows.get(entry.name, {}).get("digest") != survey.digest(entry)
        or rows[entry.name]["folder"] != stems[entry.name]
    ]
    if rows != saved or not saved:
        write_rows(folder, list(rows.values()), last=False)
    with progress.stage(
        f"Fitting {len(missing)} of {len(entries)} objects", len(missing)
    ) as advance:
        for index, outcome in run_tasks(fit_entry, survey, missing, scheduler, workers, True):
            entry = entries[index]
            if not isinstance(outcome, Outcome):  # lost with its worker
                outcome = _failure(entry, outcome)
            rows[entry.name] = outcome.row
            if outcome.files:
                rows[entry.name] |= {"folder": stems[entry.name], "digest": survey.digest(entry)}
                rows[entry.name]["run"] = hashlib.sha256(outcome.files[SUMMARY_FILE]).hexdigest()
                try:
                    _store(folder / stems[entry.name], outcome.files)
                except InputError as error:
                    rows[entry.name] = _failure(entry, error).row
            write_rows(folder, list(rows.values()), last=False)
            advance(1)
    write_rows(folder, ordered := [rows[entry.name] for entry in entries])
    return ordered


def _has_its_run(folder: Path, row: Row) -> bool:
    """Whether the run that a row was made from is still there, and whole."""
    try:
        run = folder / str(row["folder"])
        same = hashlib.sha256((run / SUMMARY_FILE).read_bytes()).hexdigest() == row["run"]
        return same and not cut_short(run, read_summary(run))
    except (KeyError, OSError):
        return False


def fit_entry(survey: Survey, index: int) -> Outcome:
    """Whatever goes wrong costs only this object."""
    entry = survey.entries[index]
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            problem = entry.build()
        if survey.epoch is not None or survey.exact_model:
            problem = vary(problem, epoch=survey.epoch, exact_model=survey.exact_model or None)
        record = record_of(fit(problem, **asdict(survey.settings), progress=False))
        with tempfile.TemporaryDirectory() as scratch:
            write_run(record, Path(scratch))
            paths = [path for path in Path(scratch).rglob("*") if path.is_file()]
            files = {path.relative_to(scratch).as_posix(): path.read_bytes() for path in paths}
        return Outcome(_row(entry, record, json.loads(files[SUMMARY_FILE])["orbits"]), files)
    except Exception as error:
        return _failure(entry, error)


def _failure(entry: Entry, error: BaseException) -> Outcome:
    reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return Outcome({"name": entry.name, "converged": False, "error": " ".join(reason.split())}, {})


def _row(entry: Entry, record: Record, orbits: Mapping[str, Mapping[str, Row]]) -> Row:
    problem, vehicle = record.problem, next(iter(record.problem.vehicles))
    row: Row = {"name": entry.name, "converged": record.diagnostics.converged}
    row["count"] = sum(len(track.times) for track in problem.tracks)
    if problem.origin is None:
        row["epoch_s"] = problem.epoch_s(vehicle)
    else:
        row["epoch_jd_tdb"] = float(
            np.add(*julian_dates(problem.origin, problem.epoch_s(vehicle), "TDB"))
        )
    own = {n.removeprefix(f"{vehicle}."): e for n, e in record.shown.items() if e.owner == vehicle}
    for key in sorted(own, key=lambda key: own[key].role != "derived"):
        row |= {key: own[key].mean, f"sd_{key}": own[key].sd}
    row["r95_m"] = float(record.table(vehicle)["r95_m"].max())
    orbit = orbits.get(vehicle, {})
    if "magnitude" in orbit:
        row["H"] = orbit["magnitude"]["H"]
    if push := orbit.get("nongravitational"):
        row["detected"] = push["cause"] if push["detected"] else ""
    more = {"modes": len(record.modes), "warnings": len(record.diagnostics.warnings)}
    return row | more | {"misfit": bool(record.diagnostics.misfit), "simulated": problem.simulated}


def _store(target: Path, files: Mapping[str, bytes]) -> None:
    with RUN_FOLDER.writing(target) as fresh:
        for name, content in files.items():
            (fresh / name).parent.mkdir(exist_ok=True)
            (fresh / name).write_bytes(content)
