"""The model folder: a problem as model.toml and data/, which `loading` reads back."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from bayesorb.formats.celestrak import as_csv
from bayesorb.formats.text.file_names import file_stems
from bayesorb.formats.text.table import write_table
from bayesorb.formats.text.toml_file import key, section
from bayesorb.loading.model_file import FORMAT, MODEL_FILE, with_seal
from bayesorb.problem.custom import Custom
from bayesorb.problem.priors import Prior
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import Part
from bayesorb.problem.track import Track
from bayesorb.reference.space_weather import SpaceWeather, installed
from bayesorb.reference.time_scales import Date, modified_julian
from bayesorb.storage.output_folder import NEW_FOLDER

SIMULATED = "SIMULATED data: no real vehicle was tracked"
_SECTIONS = ("gravity", "observers", "vehicles", "tracks", "correlations", "carried", "sources")
_WEATHER_FILE = "data/space+weather.csv"  # no track's file has a + in its name
_WEATHER_BEFORE_DAYS = 365  # no orbit that feels drag can be followed further back


def save_model(problem: Problem, folder: str | os.PathLike[str]) -> None:
    """Write a problem as model.toml and data/ in a new folder, for `load` and the commands."""
    with NEW_FOLDER.writing(Path(folder)) as fresh:
        write_model(problem, fresh, installed_weather=False)


def write_model(problem: Problem, folder: Path, installed_weather: bool = True) -> None:
    """Write model.toml and data/ into `folder`, so that `read_model` gives the same problem.

    With `installed_weather`, a problem with drag gets a copy of the installed record, so that it
    stays the same where another is installed.
    """
    (folder / "data").mkdir(exist_ok=True)
    sections = [section("", {"format": FORMAT, **_table(problem, skip=(*_SECTIONS, "provenance"))})]
    gravity, weather = _table(problem.gravity, ("space_weather",)), problem.gravity.space_weather
    if weather or (installed_weather and problem.has_drag):
        gravity["space_weather"] = _write_weather(folder, problem, weather or installed())
    if "gravity" in problem.model_fields_set and gravity:
        sections.append(section("[gravity]", gravity))
    for name, observer in problem.observers.items():
        sections.append(section(f"[observers.{key(name)}]", _table(observer)))
    for name, vehicle in problem.vehicles.items():
        sections.append(section(f"[vehicles.{key(name)}]", _table(vehicle)))
    stems = file_stems(track.label for track in problem.tracks)
    for track in problem.tracks:
        entry = _table(track, skip=("times", "values", "origin", "extras"))
        if track.values is None:
            entry["times"] = _plain(track.times)
            if track.extras:
                entry["extras"] = _plain(track.extras)
        else:
            file = f"data/{stems[track.label]}.csv"
            entry["file"] = file
            entry |= _write_track(folder / file, track, problem.simulated)
        sections.append(section("[[tracks]]", entry))
    sections += [section("[[correlations]]", _table(block)) for block in problem.correlations]
    if problem.carried:
        sections.append(section("[carried]", problem.carried))
    text = "\n".join(sections)
    if problem.sources:
        copies = (path.read_bytes() for path in (folder / "data").glob("*.csv"))
        hashes = [hashlib.sha256(content).hexdigest() for content in copies]
        text = with_seal(f"{text}\n{section('[sources]', problem.sources)}", hashes)
    (folder / MODEL_FILE).write_text(text, encoding="utf-8")


def _write_weather(folder: Path, problem: Problem, weather: SpaceWeather) -> str:
    if problem.origin is not None:
        first_mjd = min(*modified_julian(problem.origin, problem.span_s()), problem.as_of_mjd)
        weather = weather.since(first_mjd - _WEATHER_BEFORE_DAYS)
    (folder / _WEATHER_FILE).write_text(as_csv(weather), encoding="utf-8")
    return _WEATHER_FILE


def _write_track(path: Path, track: Track, simulated: bool) -> Mapping[str, object]:
    """Write a track's rows in SI units, and return the keys that read them back."""
    columns = dict(zip(track.description.components, track.readings.T, strict=True))
    write_table(
        path, {"t_s": track.times, **columns, **track.extras}, SIMULATED if simulated else ""
    )
    # A latitude with no unit is not taken to be in radians.
    keys: dict[str, object] = {"unit": "rad"} if track.kind == "ground_position" else {}
    if not track.extras:
        return keys
    return keys | {"columns": ["t_s", *columns], "extras": {name: name for name in track.extras}}


def _table(part: Part, skip: tuple[str, ...] = ()) -> dict[str, object]:
    """A part as a TOML table, without the keys left at their defaults."""
    stated = part.model_fields_set - {*skip}
    return {
        name: _plain(getattr(part, name))
        for name in type(part).model_fields
        if name in stated and getattr(part, name) is not None
    }


def _plain(value: object) -> object:
    """Any value of a problem as tables, lists, strings and numbers."""
    if isinstance(value, Part):
        return _table(value)
    if isinstance(value, Date):
        return str(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Prior):
        return value.written()
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, str | int | float):
        return value
    return _plain(Custom.standing_for(value))
