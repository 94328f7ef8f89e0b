"""Which logger wrote a file."""

from collections.abc import Mapping
from pathlib import Path

from bayesorb.formats.loggers.altos import is_altos, read_altos
from bayesorb.formats.loggers.cats import is_cats, read_cats
from bayesorb.formats.loggers.gpx import is_gpx, read_gpx
from bayesorb.formats.loggers.nmea import is_nmea, read_nmea
from bayesorb.formats.loggers.rows import TrackKeys
from bayesorb.problem.schema import as_date, keyed
from bayesorb.reference.time_scales import Date

_HEAD_CHARACTERS = 20_000


def read_log(path: Path, text: str, entry: Mapping[str, object]) -> list[TrackKeys] | None:
    """None if it is no log, or if the model's `entry` names its columns as a table's."""
    head = text[:_HEAD_CHARACTERS]
    origin = keyed("origin", as_date, entry["origin"]) if "origin" in entry else None
    if "columns" in entry:
        return None
    if is_altos(head):
        return read_altos(path, text)
    if is_cats(head):
        return read_cats(path, text)
    if is_gpx(head):
        return [_counted_from(one, origin) for one in read_gpx(path, text)]
    if is_nmea(head):
        return [_counted_from(one, origin) for one in read_nmea(path, text, origin)]
    return None


def _counted_from(keys: TrackKeys, origin: Date | None) -> TrackKeys:
    """So that a stated origin, such as lift-off, joins dated fixes to a logger's seconds."""
    own = keys["origin"]
    if origin is None or not isinstance(own, Date):
        return keys
    others = {key: value for key, value in keys.items() if key != "origin"}
    return others | {"times": keys["times"] + (own - origin)}  # type: ignore[operator]
