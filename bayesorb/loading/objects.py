"""The objects of a file or a folder, each as a problem that is built only when it is wanted."""

import hashlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from bayesorb.errors import InputError, InputWarning
from bayesorb.formats.astrometry.debiasing import table_file
from bayesorb.formats.reading_log import ReadingLog, Understanding, recording
from bayesorb.formats.tables.workbook import is_workbook
from bayesorb.formats.text.decoding import sha256
from bayesorb.loading.astrometry import Observations, is_astrometry, problem_keys, read_observations
from bayesorb.loading.model_file import MODEL_FILE
from bayesorb.loading.provenance import provenance
from bayesorb.loading.source import load, locate
from bayesorb.loading.tracking_folder import is_tracking_folder
from bayesorb.problem.problem import Problem
from bayesorb.problem.provenance import reading_warnings
from bayesorb.problem.schema import as_part
from bayesorb.problem.variations import vary

_NO_SOURCES = (".md", ".rst", ".html", ".png", ".pdf")


@dataclass(frozen=True)
class Entry:
    """`digest` changes when what the problem is built from does."""

    name: str
    build: Callable[[], Problem]
    digest: str


@dataclass(frozen=True)
class Options:
    """As `load` takes them."""

    data: Path | None = None
    skip_bad_rows: bool = False
    radar: Path | None = None
    debias: Path | None = None


def objects_of(source: str, options: Options, ignored: Path) -> tuple[list[Entry], list[str]]:
    """With the warnings of reading. In a plain folder, each file or folder is a source of its own,
    and one that cannot be read is an entry that says so."""
    folder = Path(source)
    if options.debias is not None:
        options = replace(options, debias=table_file(options.debias))
    if not folder.is_dir() or (folder / MODEL_FILE).exists() or is_tracking_folder(folder):
        return _of_source(locate(source), options)
    entries: dict[str, Entry] = {}
    remarks = []
    for path in sorted(folder.iterdir()):
        if path.name[0] == "." or path.suffix in _NO_SOURCES or path.resolve() == ignored.resolve():
            continue
        try:
            own, more = _of_source(locate(path), options)
        except InputError as error:
            own, more = [Entry(path.name, partial(_refuse, str(error)), str(error))], []
        remarks += more
        for one in own:
            name = f"{one.name} in {path.name}" if one.name in entries else one.name
            entries[name] = replace(one, name=name)
    if not entries:
        raise InputError(f"{folder}: there is nothing to fit in this folder; name another")
    return list(entries.values()), remarks


def _of_source(path: Path, options: Options) -> tuple[list[Entry], list[str]]:
    if path.is_file() and path.suffix != ".toml" and not is_workbook(path) and is_astrometry(path):
        return _of_astrometry(path, options)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        whole = load(path, options.data, options.skip_bad_rows, options.radar, options.debias)
    # Different models may be stored copies of the same sources.
    digest = _digest([sorted(whole.sources.items()), sha256(path) if path.is_file() else None])
    entries = [Entry(name, partial(_alone, whole, name), digest) for name in whole.vehicles]
    return entries, reading_warnings(whole.provenance)


def _of_astrometry(path: Path, options: Options) -> tuple[list[Entry], list[str]]:
    """A row that cannot be read names no object for sure, so it is passed over, and reported."""
    with recording(skip_bad_rows=True) as log:
        found = read_observations([path], [options.radar] if options.radar else [], options.debias)
    hashes = {own.name: sha256(own) for own in (path, options.radar, options.debias) if own}
    entries = []
    for name, sightings in found.sightings.items():
        own = Observations({name: sightings}, {name: found.echoes.get(name, [])})
        rows: list[object] = [replace(one, path=Path(), line=0) for one in sightings]
        rows += [replace(one, path=Path(), line=0) for one in own.echoes[name]]
        build = partial(_minor_planet, own, log, options.skip_bad_rows, path.parent, hashes)
        entries.append(Entry(name, build, _digest(rows)))
    return entries, reading_warnings(provenance(log, [], path.parent))


def _minor_planet(
    own: Observations, read: ReadingLog, skip_bad_rows: bool, folder: Path, hashes: dict[str, str]
) -> Problem:
    with recording(skip_bad_rows) as log:
        log.entries += [replace(e, tracks=[]) for e in read.entries if isinstance(e, Understanding)]
        problem = as_part(Problem, problem_keys(own, pooled=True) | {"sources": hashes})
    return problem.model_copy(update={"provenance": provenance(log, problem.tracks, folder)})


def _alone(whole: Problem, name: str) -> Problem:
    return vary(whole, vehicles=[name], title=f"{whole.title}: {name}".removeprefix(": "))


def _refuse(reason: str) -> Problem:
    raise InputError(reason)


def _digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()
