"""model.toml: the problem as a file."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from bayesorb.errors import InputError, suggest
from bayesorb.formats.names import file_stems
from bayesorb.formats.output_folder import NEW_FOLDER
from bayesorb.formats.text import sha256
from bayesorb.formats.toml_file import key, read_toml, section
from bayesorb.formats.track_file import TrackFile, write_track
from bayesorb.problem.custom import Custom
from bayesorb.problem.priors import Prior
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import KeyedError, Part
from bayesorb.problem.track import Track

FORMAT = 1
MODEL_FILE = "model.toml"
_SECTIONS = ("gravity", "correlations", "carried", "sources")


def read_model(path: Path, data: Path | None = None) -> Problem:
    """Read a model file. Its data files are looked for in `data`, or else beside it."""
    fields = read_toml(path)
    version = fields.pop("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        raise InputError(
            f"{path}: format {version!r} is not one that this version reads; "
            f"write `format = {FORMAT}`, or upgrade bayesorb"
        )
    folder = data or path.parent
    try:
        entries = fields.get("tracks")
        if isinstance(entries, list):
            fields["tracks"] = [_with_rows(i, entry, folder) for i, entry in enumerate(entries)]
            files = [entry["file"] for entry in entries if "file" in entry]
            hashes = {Path(file).name: sha256(folder / file) for file in files}
            fields.setdefault("sources", {path.name: sha256(path), **hashes})
        return Problem(**fields)
    except KeyedError as error:
        raise InputError(f"{path}: {error}") from None


def _with_rows(index: int, entry: Any, folder: Path) -> Any:
    """A `[[tracks]]` entry with its file's rows in place of the keys that say where they are."""
    keys = ("tracks", index)
    if not isinstance(entry, dict):
        raise KeyedError(keys, "a track is a table; start it with [[tracks]]")
    known = [*Track.model_fields, *TrackFile.model_fields]
    for name in sorted(entry.keys() - known):
        raise KeyedError(keys, f"unknown key {name!r}; {suggest(name, known)}")
    source = {name: entry[name] for name in entry.keys() & TrackFile.model_fields}
    if "kind" not in entry or (not source and "times" in entry):
        return entry
    if entry.keys() & {"times", "values"}:
        raise KeyedError(keys, "give the rows either in a `file` or as `times`, not both")
    try:
        where = TrackFile(**source)
        if not os.path.exists(folder / where.file):
            raise InputError(
                f"there is no file {str(folder / where.file)!r}; correct `file`, "
                "or name the folder that holds it with --data"
            )
        times, values = where.read(folder, entry["kind"])
    except KeyedError as error:
        raise KeyedError(keys + error.keys, error.reason) from None
    except InputError as error:
        raise KeyedError(keys, str(error)) from None
    return {k: v for k, v in entry.items() if k not in source} | {"times": times, "values": values}


def save_model(problem: Problem, folder: str | os.PathLike[str]) -> None:
    """Write a problem as model.toml and data/ in a new folder, for `load` and the commands."""
    with NEW_FOLDER.writing(Path(folder)) as fresh:
        write_model(problem, fresh)


def write_model(problem: Problem, folder: Path) -> None:
    """Write model.toml and data/ into `folder`, so that `read_model` gives the same problem."""
    fields = _plain(problem, skip=("tracks",))
    tables = {name: fields.pop(name, {}) for name in (*_SECTIONS, "observers", "vehicles")}
    sections = [section("", {"format": FORMAT, **fields})]
    if tables["gravity"]:
        sections.append(section("[gravity]", tables["gravity"]))
    for group in ("observers", "vehicles"):
        sections += [section(f"[{group}.{key(k)}]", v) for k, v in tables[group].items()]
    (folder / "data").mkdir(exist_ok=True)
    stems = file_stems(track.label for track in problem.tracks)
    for track in problem.tracks:
        entry = _plain(track, skip=("times", "values"))
        if track.values is None:
            entry["times"] = track.times.tolist()
        else:
            entry["file"] = f"data/{stems[track.label]}.csv"
            write_track(folder / entry["file"], track, problem.simulated)
        sections.append(section("[[tracks]]", entry))
    sections += [section("[[correlations]]", block) for block in tables["correlations"]]
    sections += [
        section(f"[{name}]", tables[name]) for name in ("carried", "sources") if tables[name]
    ]
    (folder / MODEL_FILE).write_text("\n".join(sections), encoding="utf-8")


def _plain(value: Any, skip: tuple[str, ...] = ()) -> Any:
    """A part as tables, lists, strings and numbers, without the keys left at their defaults."""
    if isinstance(value, Part):
        names = [n for n in type(value).model_fields if n in value.model_fields_set - {*skip}]
        return {n: _plain(getattr(value, n)) for n in names if getattr(value, n) is not None}
    if isinstance(value, Prior):
        return {value.family: list(value.arguments)}
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, tuple | list | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, str | int | float):
        return value
    return _plain(Custom.standing_for(value))
