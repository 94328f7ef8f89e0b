"""The error ellipse of each sighting: what it states, its rounding, and the error of its time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesorb.formats.astrometry.apparent_motion import Motion, apparent_motion
from bayesorb.formats.astrometry.sighting import Sighting
from bayesorb.formats.astrometry.usual_noise import usual_rad
from bayesorb.formats.reading_log import caution
from bayesorb.reference.constants import ARCSEC

_SD_OF_ROUNDING = 1 / math.sqrt(12)  # in steps of the last digit
_MOST_CORRELATION = 1 - 1e-9  # so that no ellipse is a line, to the arithmetic
_FINEST_ARCSEC = 1e-3  # through the air, no telescope measures a moving body better


class Ellipse(NamedTuple):
    """On the sky. A sighting that states no uncertainty starts from the usual level."""

    sigma_ra: float
    sigma_dec: float
    correlation: float
    coarse: bool  # whether rounding and timing alone exceed that level


def without_impossible_sigmas(sightings: Sequence[Sighting]) -> list[Sighting]:
    """Such rows are not mere outliers: a fit would bend the orbit to pass exactly through a few."""

    def impossible(one: Sighting) -> bool:
        through_air = not one.geocentric_m and one.technique != "E"
        return through_air and min(one.sigmas_arcsec or [math.inf]) < _FINEST_ARCSEC

    for path, lines in _lines_of(filter(impossible, sightings)):
        caution(
            path,
            f"the uncertainty of {lines} is under {_FINEST_ARCSEC} arcsec, which no telescope on "
            "the ground reaches, so it is taken as not stated; if it is in degrees, give arcsec",
        )
    return [
        replace(one, sigmas_arcsec=None, correlation=0.0) if impossible(one) else one
        for one in sightings
    ]


def ellipses(sightings: Sequence[Sighting], sites_m: np.ndarray) -> tuple[list[Ellipse], Motion]:
    """For one object's sightings, from the Earth-fixed `sites_m`; and its motion in each."""
    usual = np.array([usual_rad(one) for one in sightings])
    stated = ARCSEC * np.array([one.sigmas_arcsec or (0, 0) for one in sightings])
    rounding = _SD_OF_ROUNDING * np.array([one.rounding for one in sightings])
    floors = ARCSEC * rounding[:, 1:]
    floors[:, 0] *= np.cos(np.radians([one.dec_deg for one in sightings]))
    timing_s = np.maximum(rounding[:, 0], [one.time_sigma_s for one in sightings])

    measured = np.where(stated > 0, stated, usual[:, None])
    # A stated uncertainty should include the rounding already. The usual level does not.
    sigmas = np.where(stated > 0, np.maximum(stated, floors), np.hypot(measured, floors))
    shared = np.prod(measured, axis=1) * [one.correlation for one in sightings]

    motion = apparent_motion(sightings, sites_m, sigmas.max(axis=1))
    trails = timing_s[:, None, None] ** 2 * motion.squares
    along_axes = np.diagonal(trails, axis1=1, axis2=2)
    _report_guesses(sightings, motion.guessed & np.any(along_axes > (sigmas / 2) ** 2, axis=1))
    sigmas = np.sqrt(sigmas**2 + along_axes)
    correlations = (shared + trails[:, 0, 1]) / np.prod(sigmas, axis=1)
    correlations = correlations.clip(-_MOST_CORRELATION, _MOST_CORRELATION)
    coarse = np.maximum(floors.max(axis=1) ** 2, along_axes.sum(axis=1)) > usual**2
    columns = *sigmas.T.tolist(), correlations.tolist(), coarse.tolist()
    return list(map(Ellipse, *columns)), motion


def _report_guesses(sightings: Sequence[Sighting], doubtful: np.ndarray) -> None:
    for path, lines in _lines_of(sightings[row] for row in np.flatnonzero(doubtful).tolist()):
        caution(
            path,
            f"the time of {lines} is uncertain, and no row nearby shows how the object moved; a "
            "typical rate in any direction is assumed",
        )


def _lines_of(sightings: Iterable[Sighting]) -> Iterator[tuple[Path, str]]:
    """For each file, as in "line 5 and 2 more"."""
    lines = defaultdict(list)
    for one in sightings:
        lines[one.path].append(one.line)
    for path, own in lines.items():
        yield path, f"line {min(own)}{f' and {len(own) - 1} more' * (len(own) > 1)}"
