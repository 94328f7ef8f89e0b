"""One optical observation of a minor planet, whatever format it came in."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bayesorb.errors import InputError
from bayesorb.formats.reading_log import left_out
from bayesorb.reference.catalogues import UNKNOWN
from bayesorb.reference.constants import DAY_S

Triple = tuple[float, float, float]

# Why a row that is no fault is not used.
OFFSET = "offsets from another body are not read"
WITHDRAWN = "marked as deleted or replaced"


class Rounding(NamedTuple):
    """The steps of the last digits, or 0 where they are not known."""

    time_s: float = 0.0
    ra_arcsec: float = 0.0  # of the angle itself, not on the sky
    dec_arcsec: float = 0.0


@dataclass(frozen=True)
class Sighting:
    path: Path
    line: int
    names: tuple[str, ...]  # its number first, if it has one
    code: str  # of the observatory
    stamp: tuple[int, float]  # UTC: a modified Julian day, and the second of it
    ra_deg: float
    dec_deg: float
    rounding: Rounding
    sigmas_arcsec: tuple[float, float] | None = None  # on the sky
    correlation: float = 0.0  # between those two
    time_sigma_s: float = 0.0  # the random error of the time
    clock_sigma_s: float | None = None  # and the systematic one
    geocentric_m: Triple | None = None  # of an observer in space, on ICRF axes
    roving: Triple | None = None  # east longitude and latitude in degrees, and height in metres
    tracklet: str | None = None  # the observer's own name for the object
    submission: str = ""  # within the file
    technique: str = ""  # the MPC's letter
    catalogue: str = UNKNOWN  # likewise
    magnitude: float | None = None  # visual

    def __post_init__(self) -> None:
        if not (0 <= self.ra_deg <= 360 and abs(self.dec_deg) <= 90):
            raise InputError("this right ascension or declination is not on the sky; correct it")
        if not (self.names or self.tracklet):
            raise InputError("this row names no object; add its designation")
        if self.sigmas_arcsec is not None and min(self.sigmas_arcsec) <= 0:
            raise InputError("an uncertainty is not above 0; correct it, or leave it empty")
        if min(self.time_sigma_s, self.clock_sigma_s or 0, *self.rounding) < 0:
            raise InputError("an uncertainty or a precision is negative; correct it")
        if abs(self.correlation) >= 1:
            raise InputError("the correlation is not between -1 and 1; correct it")

    @property
    def t_s(self) -> float:
        """Seconds since MJD 0, without leap seconds: for comparing sightings, not for fitting."""
        return self.stamp[0] * DAY_S + self.stamp[1]


@contextmanager
def unused_lines(path: Path) -> Iterator[defaultdict[str, list[int]]]:
    """Collects line numbers by the reason why they are not used, and reports each reason once."""
    lines = defaultdict[str, list[int]](list)
    yield lines
    for reason, own in lines.items():
        left_out(path, reason, own)
