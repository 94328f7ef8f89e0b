"""Putting in place of each file that a model names what the file holds."""

import glob
import math
from collections import Counter
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bayesorb.errors import InputError, suggest
from bayesorb.formats.celestrak import read_space_weather
from bayesorb.formats.loggers.rasp import read_rasp
from bayesorb.formats.reading_log import caution
from bayesorb.formats.tables.data_frame import read_data_frame
from bayesorb.formats.text.decoding import at_line, read_text, sha256
from bayesorb.loading import track_file
from bayesorb.loading.astrometry import problem_keys, read_observations
from bayesorb.loading.central_body import CentralBody, loading_about
from bayesorb.loading.ephemeris_file import EphemerisFile, Piece
from bayesorb.loading.known_path import Times, check_table, known_path
from bayesorb.loading.observer_clocks import of_known_satellites, with_known_clocks
from bayesorb.loading.observer_file import Listing, ObserverFile, agreed, with_loading
from bayesorb.loading.orbit_file import OrbitFile
from bayesorb.problem.parts.ephemeris import Ephemeris
from bayesorb.problem.parts.gravity import Field, Gravity
from bayesorb.problem.schema import (
    as_date,
    as_parts,
    as_time,
    is_date,
    keyed,
    refuse_unknown_keys,
    under_keys,
)
from bayesorb.problem.track import Track
from bayesorb.reference.frames import checked_frame
from bayesorb.reference.geopotential import MAX_DEGREE, parse_icgem
from bayesorb.reference.time_scales import Date
from bayesorb.tabular import is_pandas


def _names_a_file(value: object) -> bool:
    return isinstance(value, dict) and "file" in value


def _merged(found: object, stated: object) -> object:
    """Tables are merged and lists joined; of anything else, what is stated holds."""
    if isinstance(found, dict) and isinstance(stated, dict):
        return found | {key: _merged(found.get(key), value) for key, value in stated.items()}
    if isinstance(found, list) and isinstance(stated, list):
        return found + stated
    return stated


class ModelParts:
    """Reads the files of a model's keys, which are looked for in `folder`."""

    def __init__(self, fields: dict[str, Any], folder: Path) -> None:
        self._fields, self._folder = dict(fields), folder
        self._tracks: list[Track] = []
        self._known: dict[str, tuple[Path, Ephemeris]] = {}  # the paths that came from files
        self._hashes: dict[Path, str] = {}

    @property
    def hashes(self) -> dict[str, str]:
        """Of each file that was read, by its name; with its folder where two share a name."""
        names, found = Counter(path.name for path in self._hashes), {}
        for path, digest in self._hashes.items():
            inside = path.relative_to(self._folder) if path.is_relative_to(self._folder) else path
            found[path.name if names[path.name] == 1 else inside.as_posix()] = digest
        return found

    def read(self) -> dict[str, object]:
        """The keys of a `Problem`. Whatever is malformed is left for that to refuse."""
        fields = self._fields
        if "astrometry" in fields:
            self._add_astrometry()
        elif beside := fields.keys() & {"radar", "debias"}:
            raise InputError(f"`{min(beside)}` goes with a minor planet's astrometry; leave it out")
        body = self._central_body
        if isinstance(fields.get("tracks"), list | tuple):
            for index, entry in enumerate(fields["tracks"]):
                with under_keys("tracks", index), loading_about(body):
                    self._tracks += self._read_tracks(index, entry)
            fields["tracks"] = self._tracks
        for group in ("vehicles", "observers"):
            if isinstance(fields.get(group), dict):
                with under_keys(group):
                    fields[group] = {
                        name: keyed(name, self._body, name, entry)
                        for name, entry in fields[group].items()
                    }
        if isinstance(fields.get("observers", {}), dict):
            with under_keys("observer_files"):
                self._add_observers(as_parts(ObserverFile, fields.pop("observer_files", [])))
        if self._known and self._tracks:
            groups = (fields.get(group) for group in ("observers", "vehicles"))
            bodies = {name for group in groups if isinstance(group, dict) for name in group}
            tracks = of_known_satellites(self._tracks, bodies, self._known)
            fields["tracks"] = with_known_clocks(tracks, self._known, self._origin)
        gravity = fields.get("gravity")
        if isinstance(gravity, dict) and isinstance(gravity.get("field"), str):
            with under_keys("gravity", "field"):
                fields["gravity"] = gravity | {"field": self._field(gravity)}
        self._add_space_weather()
        return fields

    def _add_space_weather(self) -> None:
        """The key may stand at the top of a model, or under [gravity], where it ends up."""
        fields, key = self._fields, "space_weather"
        gravity = fields.get("gravity", {})
        under_gravity = isinstance(gravity, dict) and key in gravity
        if under_gravity and key in fields:
            raise InputError(f"`{key}` is both at the top and under [gravity]; remove one")
        file = gravity[key] if under_gravity else fields.pop(key, None)
        if file is None or not isinstance(gravity, dict | Gravity):
            return
        with under_keys(*["gravity"] * under_gravity, key):
            keys = {key: read_space_weather(self._path(file))}
        fields["gravity"] = gravity | keys if isinstance(gravity, dict) else gravity.replace(**keys)

    @property
    def _central_body(self) -> CentralBody:
        return keyed("gravity", CentralBody.of, self._fields.get("gravity"))

    @property
    def _frame(self) -> str:
        return checked_frame(self._fields.get("frame", "GCRF"))

    def _add_astrometry(self) -> None:
        """What the model itself says of a vehicle, an observer or gravity takes precedence."""
        optical, radar, debias = (
            keyed(key, self._paths, self._fields.pop(key)) if key in self._fields else []
            for key in ("astrometry", "radar", "debias")
        )
        found = problem_keys(read_observations(optical, radar, next(iter(debias), None)))
        self._fields |= found | {
            key: _merged(found.get(key), stated) for key, stated in self._fields.items()
        }

    def _paths(self, file: object) -> list[Path]:
        if not isinstance(file, str | Path) or "\0" in str(file):
            raise InputError("give the `file` as a name in quotes")
        exact = self._folder / file
        paths = (
            [exact]
            if exact.exists()
            else sorted(self._folder / x for x in glob.glob(str(file), root_dir=self._folder))
        )
        if not paths:
            raise InputError(
                f"there is no file {str(exact)!r}; correct `file`, "
                "or name the folder that holds it with --data"
            )
        self._hashes |= {path: sha256(path) for path in paths if path not in self._hashes}
        return paths

    def _path(self, file: object) -> Path:
        first, *others = self._paths(file)
        if others:
            raise InputError(f"{file!r} matches {1 + len(others)} files; name one")
        return first

    def _read_tracks(self, index: int, entry: object) -> list[Track]:
        if isinstance(entry, Track):
            return [entry]
        if not isinstance(entry, dict):
            raise InputError("a track is a table; start it with [[tracks]]")
        refuse_unknown_keys(sorted(entry, key=str), track_file.KEYS)
        if not entry.keys() & {"file", "times"} and not is_pandas(entry.get("values")):
            raise InputError("there are no rows; give a `file`, or `times` to simulate")
        if "file" not in entry:
            return [Track(**entry)]
        file, keys = entry["file"], {k: v for k, v in entry.items() if k != "file"}
        if is_pandas(file, "DataFrame", "Series"):
            name = Path(f"DataFrame of tracks[{index}]")
            return track_file.read_tracks([name], keys, read_data_frame(file))
        return track_file.read_tracks(self._paths(file), keys)

    @property
    def _origin(self) -> Date | None:
        """The problem's, where it can be told already: as stated, or the first vehicle's epoch."""
        if "origin" in self._fields:
            return keyed("origin", as_date, self._fields["origin"])
        vehicles = self._fields.get("vehicles")
        first = next(iter(vehicles.values()), None) if isinstance(vehicles, dict) else None
        epoch = first.get("epoch") if isinstance(first, dict) else getattr(first, "epoch", None)
        return keyed("epoch", as_date, epoch) if is_date(epoch) else None

    def _times(self, body: str | None) -> Times | None:
        """Those of the dated rows that need a body, or of all; None if there are none."""
        origin = self._origin
        own = [t for t in self._tracks if body in (None, t.vehicle, t.observer, t.partner)]
        dated = [(start, t.times) for t in own if (start := t.origin or origin)]
        if not dated:
            return None
        first = min(start + math.floor(t_s.min()) for start, t_s in dated)
        return Times(first, np.concatenate([t_s + (start - first) for start, t_s in dated]))

    def _date(self, body: str | None = None, stated: object = None) -> Date:
        """A stated time as a date, or else the whole second in which a body is first used."""
        time = None if stated is None else keyed("epoch", as_time, stated)
        if isinstance(time, Date):
            return time
        if time is not None and (origin := self._origin):
            return origin + time
        if time is not None or (times := self._times(body)) is None:
            raise InputError("this file depends on the date; give times as dates, or an `origin`")
        return times.origin

    def _body(self, name: str, entry: object) -> object:
        if not isinstance(entry, dict):
            return entry
        entry = dict(entry)
        site = entry.get("station")
        if isinstance(site, dict) and site.keys().isdisjoint({"height", "position"}):
            caution(Path(f"observers.{name}.station"), "it has no `height`, so 0 m is taken")
        if _names_a_file(entry.get("ephemeris")):
            with under_keys("ephemeris"):
                source = as_parts(EphemerisFile, entry["ephemeris"])[0]
                entry["ephemeris"] = self._ephemeris(name, *source.read(self._paths(source.file)))
        if isinstance(keys := entry.get("launch"), dict) and isinstance(keys.get("motor"), str):
            with under_keys("launch", "motor"):
                path = self._path(keys["motor"])
                entry["launch"] = keys | {"motor": read_rasp(path, read_text(path))}
        for key in ("near", "guess"):
            if _names_a_file(entry.get(key)):
                entry = keyed(key, self._with_orbit, name, entry, key)
        return entry

    def _ephemeris(self, body: str, name_in_file: str, pieces: list[Piece]) -> Ephemeris:
        needed = self._times(body)
        if needed is None and len(pieces) > 1 and pieces[0].is_element_set:
            needed = self._times(None)  # no track names the body, but one set must be chosen
        self._known[body] = known_path(name_in_file, pieces, needed)
        if pieces[0].is_undated:
            for track in self._tracks:
                if body in (track.vehicle, track.observer) and track.origin is None:
                    check_table(name_in_file, *self._known[body], None, track.times)
        return self._central_body.path(self._known[body][1], self._frame)

    def _with_orbit(self, name: str, entry: dict[str, Any], key: str) -> dict[str, object]:
        source = OrbitFile(**entry[key])
        paths, epoch = self._paths(source.file), partial(self._date, name, entry.get("epoch"))
        near, keys = source.read(paths, self._central_body, self._frame, epoch)
        path = self._folder / source.file
        if "epoch" in entry and self._date(name, entry["epoch"]) != keys["epoch"]:
            raise InputError(f"{path}: its epoch is {keys['epoch']}; remove the vehicle's `epoch`")
        if key == "guess" and len(near) > 1:
            raise InputError(
                f"{path}: it has {len(near)} objects; pick one by `objects`, or use `near`"
            )
        if key == "guess":
            return keys | entry | {key: near[0]["state"]}
        return source.with_run(name, keys | entry | {key: near}, paths, self._frame, self._fields)

    def _listings(self, source: ObserverFile, used: Collection[str]) -> list[tuple[str, Listing]]:
        extra = None if source.eccentricities is None else self._path(source.eccentricities)
        if isinstance(source.file, str):
            file = source.file
            found = [one for path in self._paths(file) for one in source.read(path, extra)]
        else:
            file = "DataFrame of observer_files"
            found = list(source.stations(Path(file), source.file))
        if not any(name in used for name, _ in found):
            names = dict(found)
            raise InputError(f"no track names an observer of {file}; {suggest('', names)}")
        return found if source.loading is None else with_loading(found, self._path(source.loading))

    def _add_observers(self, sources: tuple[ObserverFile, ...]) -> None:
        """Those that tracks name. What the model itself says of one takes precedence."""
        used: dict[str, list[Listing]] = {
            name: [] for track in self._tracks for name in (track.observer, track.partner) if name
        }
        order: dict[str, None] = {}  # by their files, and then by their tracks
        for index, source in enumerate(sources):
            for name, listing in keyed(index, self._listings, source, used):
                used.get(name, []).append(listing)
            order |= dict.fromkeys(name for name in used if used[name])
        for name in order:
            observers = self._fields.setdefault("observers", {})
            stated = observers.get(name, {})
            if isinstance(stated, dict) and not stated.keys() & {"orbit", "station", "ephemeris"}:
                observers[name] = self._observer(name, used[name]) | stated

    def _observer(self, name: str, listings: list[Listing]) -> dict[str, object]:
        place, bias = agreed(name, listings, partial(self._date, name))
        keys: dict[str, object] = {} if bias is None else {"bias": bias}
        if isinstance(place, list):
            return keys | {"ephemeris": self._ephemeris(name, name, place)}
        return keys | {"station": place}

    def _field(self, gravity: dict[str, object]) -> Field:
        path, degree = self._path(gravity["field"]), gravity.get("degree", 20)
        top = min(max(degree, 2), MAX_DEGREE) if isinstance(degree, int) else 2
        lines, day = read_text(path).split("\n"), self._date().day
        with at_line(path):
            found = parse_icgem(lines, top, day)
        return Field(
            name=found.name, gm=found.gm_m3_s2, radius=found.radius_m, c=found.c, s=found.s
        )
