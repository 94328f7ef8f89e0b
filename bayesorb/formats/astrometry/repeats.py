"""One observation that is reported twice: measured again, or written in another format."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from bayesorb.formats.astrometry.apparent_motion import directions, separations
from bayesorb.formats.astrometry.sighting import Sighting
from bayesorb.formats.reading_log import caution, left_out
from bayesorb.reference.constants import ARCSEC

_CONVERSION_S = 0.05  # by which two files' times may differ, if one has them to a tenth of a second
_ONE_IMAGE_ARCSEC = 10.0  # two measurements of it differ by less, but for their rounding
_MOST_REPORTS = 8  # how many rows back a repeat is looked for


def without_repeats(objects: dict[str, list[Sighting]]) -> dict[str, list[Sighting]]:
    """Of each object's sightings from one site at one time, the best. The rest are reported."""
    repeats, conflicts = set[int](), defaultdict[Path, list[int]](list)
    for sightings in objects.values():
        for first, second in _simultaneous(sightings):
            if id(first) in repeats or id(second) in repeats:
                continue
            if _one_image(first, second):
                repeats.add(id(second if _merit(first) >= _merit(second) else first))
            else:
                conflicts[second.path].append(second.line)
    lines = defaultdict(list)
    for one in (one for own in objects.values() for one in own if id(one) in repeats):
        lines[one.path].append(one.line)
    for path, own in lines.items():
        left_out(path, "the same observation is given twice, and counts once", sorted(own))
    for path, own in conflicts.items():
        caution(
            path,
            f"a site has the object in two places at one time, first on line {min(own)}; "
            "both rows are used, so check their times and designations",
        )
    return {name: [one for one in own if id(one) not in repeats] for name, own in objects.items()}


def _simultaneous(sightings: Sequence[Sighting]) -> list[tuple[Sighting, Sighting]]:
    """Pairs from one site whose times could be roundings of one instant."""
    sites, pairs = defaultdict(list), []
    for one in sorted(sightings, key=lambda one: one.t_s):
        sites[one.code, one.roving].append(one)
    for own in sites.values():
        for row, second in enumerate(own):
            for first in own[max(row - _MOST_REPORTS, 0) : row]:
                # Just under the limit, since successive times of one precision are that far apart.
                steps_s = first.rounding.time_s + second.rounding.time_s
                slack_s = _CONVERSION_S * (first.path != second.path)
                if second.t_s - first.t_s <= max(0.499 * steps_s, slack_s):
                    pairs.append((first, second))
    return pairs


def _one_image(first: Sighting, second: Sighting) -> bool:
    rounding = max(math.hypot(*one.rounding[1:]) for one in (first, second))
    return bool(separations(*directions([first, second])) < (_ONE_IMAGE_ARCSEC + rounding) * ARCSEC)


def _merit(one: Sighting) -> tuple[bool, float, float]:
    """A stated uncertainty first, and then more digits."""
    return one.sigmas_arcsec is not None, -one.rounding.dec_arcsec, -one.rounding.time_s
