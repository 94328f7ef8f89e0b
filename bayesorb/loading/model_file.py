"""model.toml: the problem as a file."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from bayesorb.errors import InputError
from bayesorb.formats.astrometry.debiasing import table_file
from bayesorb.formats.text.decoding import at_line, read_text, sha256
from bayesorb.formats.text.toml_file import read_toml
from bayesorb.loading.model_parts import ModelParts
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import as_part, refuse_unknown_keys

FORMAT = 1
MODEL_FILE = "model.toml"
SUMMARY_FILE = "summary.json"  # beside it, in a run
EXACT_RUN_FORMAT = 1  # runs of this format were all fitted with an exact model
_SEAL = "# The sources hold while this file and its data are unchanged. SHA-256: "


def read_model(
    path: Path, data: Path | None = None, more: Mapping[str, str] | None = None
) -> Problem:
    """A model file, with `more` keys. Its data files are looked for in `data`, or beside it."""
    fields = {**read_toml(path), **(more or {})}
    if (run_format := _format_of_its_run(path)) == EXACT_RUN_FORMAT:
        fields = {"exact_model": True, **fields}
    if run_format is not None:  # a run keeps the forces that it was fitted with
        fields = {"chosen": [], **fields}
    if _has_tai_for_old_utc(fields):
        fields = {**fields, "origin": str(fields["origin"]).replace("UTC", "TAI")}
    with at_line(path):
        sealed = read_text(path) if "sources" in fields else ""
        problem = build_model(fields, data or path.parent, {path.name: sha256(path)}, sealed)
    # Runs hold their space weather since drag has used the 3-hour ap.
    if run_format is not None and problem.has_drag and problem.gravity.space_weather is None:
        return problem.replace(gravity=problem.gravity.replace(daily_ap=True))
    return problem


def with_seal(text: str, data_hashes: Iterable[str]) -> str:
    """A written model, and a last line by which a change to it or to its data can be told."""
    digest = hashlib.sha256(" ".join([text, *sorted(set(data_hashes))]).encode())
    return f"{text}{_SEAL}{digest.hexdigest()}\n"


def _has_tai_for_old_utc(fields: Mapping[str, object]) -> bool:
    """Whether release 0.1.0 stored this with an origin before 1960, where its UTC was TAI.

    Later releases store such an origin as UT1.
    """
    origin, tracks = str(fields.get("origin")), fields.get("tracks")
    if not (origin < "1960" and origin.endswith(" UTC") and isinstance(tracks, list)):
        return False
    # Stored models state their forces, and have every track in data/.
    return (
        "format" in fields
        and "gravity" in fields
        and all(
            isinstance(track, dict) and str(track.get("file", "data/")).startswith("data/")
            for track in tracks
        )
    )


def _format_of_its_run(path: Path) -> object:
    """None for a model file that belongs to no run."""
    if path.name != MODEL_FILE:
        return None
    try:
        summary = json.loads(path.with_name(SUMMARY_FILE).read_bytes())
        return summary["format"] if "bayesorb" in summary["versions"] else None
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None


def build_model(
    fields: Mapping[str, object], folder: Path, hashes: Mapping[str, str], text: str = ""
) -> Problem:
    """The problem of a model file's keys.

    Its sources are the files that are read, unless its `text` is an unchanged copy of others.
    """
    version = fields.get("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        raise InputError(
            f"format {version!r} is not one that this version reads; "
            f"write `format = {FORMAT}`, or upgrade bayesorb"
        )
    known = [*Problem.model_fields, "format", "observer_files", "astrometry", "radar", "debias"]
    known.append("space_weather")
    known.remove("provenance")  # it tells of this reading, so no file can state it
    refuse_unknown_keys(sorted(fields, key=str), known)
    if isinstance(debias := fields.get("debias"), str | Path):
        table = table_file(folder / debias)
        fields = fields if table == folder / debias else {**fields, "debias": table}
    parts = ModelParts({name: value for name, value in fields.items() if name != "format"}, folder)
    keys = parts.read()
    unchanged = text == with_seal(text.rpartition(_SEAL)[0], parts.hashes.values())
    if not unchanged and (read := {**hashes, **parts.hashes}):
        keys["sources"] = read
    return as_part(Problem, keys)
