"""GPX 1.0 and 1.1: the points of its tracks."""

import re
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.loggers.rows import TrackKeys, dated_fixes
from bayesorb.formats.reading_log import left_out, skippable_row
from bayesorb.formats.text.decoding import number
from bayesorb.formats.text.xml_file import is_xml, parse_xml
from bayesorb.reference.time_scales import checked_stamp, day_and_second


def is_gpx(head: str) -> bool:
    return is_xml(head) and bool(re.search(r"<(\w+:)?gpx\b", head))


def read_gpx(path: Path, text: str) -> list[TrackKeys]:
    """`ele` is above sea level; where every point has its `geoidheight`, that is added."""
    lines, stamps, rows, unusable = [], [], [], []
    for point in (one for one in parse_xml(path, text).walk() if one.tag == "trkpt"):
        own = {child.tag: child.text.strip() for child in point.children}
        if "time" not in own or own.get("fix") == "none":
            unusable.append(point.line)
            continue
        with skippable_row(path, point.line):
            place = [number(point.attributes.get(key, "")) for key in ("lat", "lon")]
            place += [number(own[key]) if key in own else np.nan for key in ("ele", "geoidheight")]
            stamps.append(checked_stamp(day_and_second(own["time"]), "UTC"))
            lines.append(point.line)
            rows.append(place)
    left_out(path, "the point has no time, or no fix", unusable)
    if not rows:
        raise InputError(f"{path}: this GPX file has no track point with a time; export the track")
    return [dated_fixes(path, "GPX", lines, stamps, np.array(rows))]
