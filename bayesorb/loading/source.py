"""Finding out what a SOURCE is, and loading it."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from bayesorb.errors import InputError, suggest
from bayesorb.formats.exports.detection import refuse_foreign_format
from bayesorb.formats.reading_log import recording
from bayesorb.formats.tables.workbook import is_workbook
from bayesorb.formats.text.decoding import read_text
from bayesorb.loading.astrometry import is_astrometry
from bayesorb.loading.duplicates import without_duplicates
from bayesorb.loading.model_file import MODEL_FILE, build_model, read_model
from bayesorb.loading.provenance import provenance, warn_of
from bayesorb.loading.tracking_folder import is_tracking_folder, read_tracking_folder
from bayesorb.loading.truth_file import TRUTH_FILE, read_truth
from bayesorb.problem.problem import Problem

# A model file by another name: every one has tracks or astrometry.
_MODEL_KEYS = re.compile(r"""^[ \t\["']*(tracks|astrometry|vehicles)["' \t]*[\].=]""", re.M)


def shipped_models() -> dict[str, Path]:
    """The folders of the example models: inside the package in a wheel, beside it in a clone."""
    package = Path(__file__).resolve().parents[1]
    root = package / "models" if (package / "models").is_dir() else package.parent / "models"
    return {path.parent.name: path.parent for path in sorted(root.glob(f"*/{MODEL_FILE}"))}


def locate(source: str | PathLike[str]) -> Path:
    """The model file or tracking folder that `source` means; a local one before a shipped one."""
    path, shipped = Path(source), shipped_models()
    if path.is_file():
        return path
    if path.is_dir() and (path / MODEL_FILE).is_file():
        return path / MODEL_FILE
    if path.is_dir() and is_tracking_folder(path):
        return path
    if str(source) in shipped:
        return shipped[str(source)] / MODEL_FILE
    if path.is_dir():
        raise InputError(
            f"{path}: this folder has neither {MODEL_FILE} nor satinfo.txt; add one. "
            "`bayesorb example` lists models to start from"
        )
    raise InputError(
        f"{path}: no such file, folder or shipped model; {suggest(path.name, shipped)}"
    )


def load(
    source: str | PathLike[str] | Mapping[str, object],
    data: str | PathLike[str] | None = None,
    skip_bad_rows: bool = False,
    radar: str | PathLike[str] | None = None,
    debias: str | PathLike[str] | None = None,
) -> Problem:
    """Load a model file or its folder, a tracking folder, astrometry, or a shipped model by name.

    A dictionary is taken as the keys of a model file. `data` is the folder of a model's data
    files, where they are not beside it. `skip_bad_rows` goes on past rows that cannot be read.
    A warning tells of any row that is left out, and the problem's `provenance` lists them.
    Astrometry may come with a file of `radar`, and with a table to `debias` its star catalogues.
    """
    if not isinstance(source, str | PathLike | Mapping):
        raise InputError(
            f"source: give a path or a dictionary, not a {type(source).__name__}; a DataFrame of "
            "measurements goes to `read_track`, or in the dictionary as a track's `file`"
        )
    files = {"radar": radar, "debias": debias}
    more = {key: str(Path(file).absolute()) for key, file in files.items() if file is not None}
    if data is not None and not Path(data).is_dir():
        raise InputError(f"{data}: no such folder; --data names the folder of the data files")
    with recording(skip_bad_rows) as log:
        if isinstance(source, Mapping):
            folder = Path(data or "")
            problem = build_model({**source, **more}, folder, {})
        else:
            path = locate(source)
            folder = Path(data or (path if path.is_dir() else path.parent))
            problem = _read(path, None if data is None else Path(data), more)
        tracks = without_duplicates(log, problem.tracks)
    if [len(track.times) for track in tracks] != [len(track.times) for track in problem.tracks]:
        problem = problem.replace(tracks=tracks)
    problem = problem.model_copy(update={"provenance": provenance(log, problem.tracks, folder)})
    warn_of(problem.provenance)
    return problem


def _read(path: Path, data: Path | None, more: Mapping[str, str]) -> Problem:
    if path.is_dir():
        if more:
            raise InputError(f"{path}: this is no astrometry; leave out --{min(more)}")
        if data is not None:
            raise InputError(f"{path}: a tracking folder holds its own data; leave out --data")
        return read_tracking_folder(path)
    if not path.stat().st_size:
        raise InputError(f"{path}: this file is empty; check that it is the right one")
    if path.suffix.lower() == ".toml":
        return read_model(path, data, more)
    if not is_workbook(path):
        if is_astrometry(path):
            return build_model({"astrometry": path.name, **more}, path.parent, {})
        text = read_text(path)
        if _MODEL_KEYS.search(text):
            return read_model(path, data, more)
        refuse_foreign_format(path, text)
    raise InputError(
        f"{path}: this is not MPC 80-column or ADES astrometry; for other data, write a "
        f"{MODEL_FILE} that names the file. `bayesorb example` lists models to start from"
    )


def load_truth(source: str | PathLike[str], file: Path | None = None) -> dict[str, Any]:
    """The true values in `file`, or else in the truth.toml of `source`; none if it has none."""
    path = locate(source)
    beside = (path.parent if path.is_file() else path) / TRUTH_FILE
    return read_truth(file or beside) if file or beside.is_file() else {}
