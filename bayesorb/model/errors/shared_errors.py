"""Errors that many rows of astrometry share: a star catalogue's in a region, a site's, a season's.

They are not Markov in time, so each cell has a static unknown for each of the two components. Their
size is inferred like any process's. An error of timing has one unknown, which moves both.
"""

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayesorb.model.errors.correlated_noise import IN_SIGMAS
from bayesorb.model.errors.process import Process
from bayesorb.problem.priors import LogNormal, Prior
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import CATALOGUE, SIGMA_TIME, Track
from bayesorb.reference.catalogues import bias_arcsec
from bayesorb.reference.constants import ARCSEC, DAY_S

_USUAL_ARCSEC = 0.15  # the bias of a catalogue whose cells count once
_CATALOGUE_SIZE = LogNormal(math.log(_USUAL_ARCSEC * ARCSEC), 0.5)
_SITE_SIZE = LogNormal(math.log(0.4), 0.5)  # in sigmas
_SEASON_SIZE = LogNormal(math.log(0.15), 0.7)  # likewise: of frames, and of the centre of light
_SEASON_S, _LONG_ARC_S = 120 * DAY_S, 1000 * DAY_S
_REGIONS_RAD = np.radians([15, 30, 60, 120, 360])  # the first of these for which there is room
_MOST_REGIONS, _MOST_SITES, _MOST_SEASONS = 120, 80, 80


class SharedError(NamedTuple):
    """By track: each row's cell, and what a unit there adds to it; which is 0 for a row in none.

    Weights (rows,) apply to each component's own unknown, and (rows, 2) to one that both share.
    """

    process: Process
    cells: dict[str, np.ndarray]
    weights: dict[str, np.ndarray]


def shares_errors(problem: Problem, track: Track) -> bool:
    shared = track.pool is not None or SIGMA_TIME in track.extras or bool(_biases(track).any())
    return shared and not problem.exact_model


def shared_errors(problem: Problem, tracks: list[Track]) -> list[SharedError]:
    """Of tracks that are fitted together."""
    tracks, found = [track for track in tracks if shares_errors(problem, track)], []
    if biased := [track for track in tracks if _biases(track).any()]:
        for width_rad in _REGIONS_RAD:
            keys = {track.label: _regions(track, width_rad) for track in biased}
            if len({key for own in keys.values() for key in own}) <= _MOST_REGIONS:
                break
        weights = {track.label: _biases(track) / _USUAL_ARCSEC for track in biased}
        name = f"{biased[0].vehicle}.catalogues"
        found.append(_error(name, "rad", _CATALOGUE_SIZE, keys, weights, _MOST_REGIONS))
    if pooled := [track for track in tracks if track.pool is not None]:
        sites = {t.label: [(t.observer, t.pool)] * len(t.times) for t in pooled}
        weights = {track.label: np.ones(len(track.times)) for track in pooled}
        name = f"{pooled[0].vehicle}.sites"
        found.append(_error(name, IN_SIGMAS, _SITE_SIZE, sites, weights, _MOST_SITES))
        if np.ptp(np.concatenate([track.times for track in pooled])) > _LONG_ARC_S:
            seasons = {track.label: (track.times // _SEASON_S).tolist() for track in pooled}
            name = f"{pooled[0].vehicle}.seasons"
            found.append(_error(name, IN_SIGMAS, _SEASON_SIZE, seasons, weights, _MOST_SEASONS))
    return found


def _biases(track: Track) -> np.ndarray:
    """Of each row's catalogue, in arcsec. Rows of normal noise may be merged, and so have none."""
    codes = track.extras.get(CATALOGUE, ()) if track.noise != "normal" else ()
    return np.array([bias_arcsec(chr(int(code))) for code in codes])


def _regions(track: Track, width_rad: float) -> list[Hashable]:
    """Bands of declination, one of which is centred on the equator, cut into rough squares."""
    ra, dec = track.readings.T
    band = np.round(dec / width_rad)
    across = np.maximum(np.round(2 * np.pi * np.cos(band * width_rad) / width_rad), 1)
    keys = zip(track.extras[CATALOGUE], band, ra * across // (2 * np.pi), strict=True)
    return [key if biased else None for key, biased in zip(keys, _biases(track), strict=True)]


def _error(
    name: str,
    unit: str,
    size: Prior,
    keys: Mapping[str, Sequence[Hashable]],
    weights: Mapping[str, np.ndarray],
    most: int,
) -> SharedError:
    """With a cell for each of the commonest keys."""
    counts = Counter(key for own in keys.values() for key in own if key is not None)
    numbers = {key: number for number, (key, _) in enumerate(counts.most_common(most))}
    cells = {label: np.array([numbers.get(key, -1) for key in own]) for label, own in keys.items()}
    process = Process(name, unit, 2 * len(numbers), "independent", size, 1.0)
    return SharedError(process, cells, {k: weights[k] * (own >= 0) for k, own in cells.items()})
