"""A whole problem from nothing but a minor planet's astrometry."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.astrometry.ades import is_ades, read_ades
from bayesorb.formats.astrometry.debiasing import debiased
from bayesorb.formats.astrometry.mpc import is_mpc, read_mpc
from bayesorb.formats.astrometry.objects import by_object
from bayesorb.formats.astrometry.radar import Echo, read_radar
from bayesorb.formats.astrometry.repeats import without_repeats
from bayesorb.formats.astrometry.sighting import Sighting, Triple
from bayesorb.formats.astrometry.uncertainties import Ellipse, ellipses, without_impossible_sigmas
from bayesorb.formats.astrometry.usual_noise import CCD_ERA, usual_rad
from bayesorb.formats.exports.detection import refuse_foreign_format
from bayesorb.formats.reading_log import gave, skippable_row
from bayesorb.formats.text.decoding import at_line, read_text
from bayesorb.loading.radar import echoes_by_object, radar_parts
from bayesorb.problem.parts.station import Station
from bayesorb.problem.priors import LogNormal, Normal
from bayesorb.problem.schema import as_part
from bayesorb.problem.track import (
    CATALOGUE,
    CORRELATION,
    MAGNITUDE,
    NO_MAGNITUDE,
    OBSERVER_POSITION,
    Track,
)
from bayesorb.reference.catalogues import UNBIASED, UNKNOWN
from bayesorb.reference.constants import ARCSEC
from bayesorb.reference.observatories import observatory_m
from bayesorb.reference.time_scales import Date, calendar_day, elapsed, parse_date

_PER_NIGHT = 4.0  # independent rows, at most, from one observatory (Vereš et al. 2017)
_CLOCK_SD_S = 1.0  # of an observatory that states none
_SHARED = Normal(0.0, 0.2 * ARCSEC)  # by all of an observatory's rows
_LOG_SD = 0.6  # of a site's noise, about the usual level
_POOLED = LogNormal(0.0, 0.5)  # a factor on the usual levels, shared by an era's pooled sites
_MOST_SITES, _MOST_TIMED_SITES = 12, 120  # that get parameters of their own; and clocks, if need be
_APPARITION_DAYS, _BRIEF_DAYS = 365, 5
# For so brief an arc, which is sampled on the full model and cannot show the finer forces.
_PLAIN_GRAVITY = {"relativity": True, "oblateness": False, "asteroids": False}
_TOLERANCE_M = 300.0  # of the propagation of a slow object that only telescopes see
_GAIA_ERA = calendar_day(2019, 1, 1)  # since then, a catalogue that is not named is likely Gaia's
# A factor on the ellipses of coarse rows. It is seldom below 1, as nothing undoes their rounding.
_COARSE = LogNormal(math.log(1.3), 0.25)


class _TrackKey(NamedTuple):
    """What the rows of one track have in common."""

    vehicle: str
    observer: str
    old: bool
    in_space: bool
    occultation: bool
    stated: bool
    coarse: bool
    pooled: bool


class Observations(NamedTuple):
    """By object."""

    sightings: dict[str, list[Sighting]]
    echoes: dict[str, list[Echo]]


def is_astrometry(path: Path) -> bool:
    text = read_text(path)
    return is_ades(text) or is_mpc(text)


def read_rows(path: Path) -> list[Sighting | Echo]:
    text = read_text(path)
    if is_ades(text):
        found = read_ades(path, text)
    elif is_mpc(text):
        found = read_mpc(path, text)
    else:
        refuse_foreign_format(path, text)
        raise InputError(f"{path}: there is no observation in it; give MPC 80-column or ADES")
    names = (name for one in found for name in (*one.names, getattr(one, "tracklet", None) or ""))
    if any("\ufffd" in name for name in names):
        raise InputError(f"{path}: a designation is in a legacy code page; save it as UTF-8")
    return found


def read_observations(
    paths: Sequence[Path], radar: Sequence[Path] = (), debias: Path | None = None
) -> Observations:
    """`radar` files are JPL's, or like the others. `debias` is a table of catalogues' biases."""
    rows = [one for path in paths for one in read_rows(path)]
    rows += [one for p in radar for one in (read_rows if is_astrometry(p) else read_radar)(p)]
    sightings = without_impossible_sigmas([one for one in rows if isinstance(one, Sighting)])
    if not sightings:
        raise _nothing_optical(paths[0])
    objects = without_repeats(by_object(debiased(sightings, debias) if debias else sightings))
    return Observations(
        objects, echoes_by_object([x for x in rows if isinstance(x, Echo)], objects)
    )


def _nothing_optical(path: Path) -> InputError:
    return InputError(f"{path}: there is no optical observation in it that can be used; give some")


def problem_keys(found: Observations, pooled: bool = False) -> dict[str, object]:
    """The keys of a `Problem`: a vehicle for each object, and a track for each observatory.

    Many observatories, or any if `pooled`, have no parameters of their own, but for their clocks
    where an object moves fast. All keep theirs over one such apparition, which has little else.
    """
    observatories = _Observatories()
    objects = {
        k: kept for k, own in found.sightings.items() if (kept := observatories.located(own))
    }
    if not objects:
        raise _nothing_optical(next(iter(found.sightings.values()))[0].path)
    used = [one for own in objects.values() for one in own]
    rows, fast = [], False
    for vehicle, own in objects.items():
        errors, motion = ellipses(own, np.array([observatories.place_m(one) for one in own]))
        rows += [(vehicle, *row) for row in zip(own, errors, strict=True)]
        fast |= motion.fast
    sites = len({observatories.name(one) for one in used})
    timed = fast and sites <= _MOST_TIMED_SITES
    days = np.quantile([one.stamp[0] for one in used], [0.1, 0.9])  # without a few precoveries
    one_apparition = np.ptp(days) < _APPARITION_DAYS
    pooled = (pooled or sites > _MOST_SITES) and not (timed and one_apparition)

    groups = defaultdict(list)
    for vehicle, one, ellipse in rows:
        stated, old = bool(one.sigmas_arcsec), one.stamp[0] < CCD_ERA
        kind = (False, False) if pooled else (stated, ellipse.coarse and not stated)
        about = vehicle, observatories.name(one), old, bool(one.geocentric_m), one.technique == "E"
        groups[_TrackKey(*about, *kind, pooled)].append((one, ellipse))
    tracks = [_track(key, own, len(objects) > 1) for key, own in groups.items()]
    for track, own_rows in zip(tracks, groups.values(), strict=True):
        for path in {one.path for one, _ in own_rows}:
            gave(path, [track])
    echoes = {name: own for name, own in found.echoes.items() if name in objects}
    radar, dishes = radar_parts(echoes, len(objects) > 1)
    brief = not radar and np.ptp([one.stamp[0] for one in used]) < _BRIEF_DAYS
    counts = f"{len(used)} optical" + f" and {sum(len(t.times) for t in radar)} radar" * bool(radar)
    return {
        "title": f"{', '.join(list(objects)[:3])}: {counts} observations",
        "gravity": {"body": "sun"} | (_PLAIN_GRAVITY if brief else {}),
        **({"tolerance": _TOLERANCE_M} if pooled and not (fast or radar) else {}),
        "vehicles": {name: {"epoch": _epoch(own)} for name, own in objects.items()},
        "observers": {code: {"station": one} for code, one in dishes.items()}
        | observatories.observers(used, timed, pooled),
        "tracks": tracks + radar,
    }


class _Observatories:
    """The observers of some sightings. Each place of a roving one counts as another."""

    def __init__(self) -> None:
        self._rovers: dict[tuple[str, Triple], str] = {}
        self._stations: dict[str, Station] = {}
        self._places_m: dict[str, np.ndarray] = {}

    def name(self, one: Sighting) -> str:
        if one.roving is None:
            return one.code
        fresh = f"{one.code}-{len(self._rovers) + 1}"
        return self._rovers.setdefault((one.code, one.roving), fresh)

    def located(self, sightings: list[Sighting]) -> list[Sighting]:
        """Those whose observer has a known place. Any other is a bad row."""
        for one in sightings:
            if not self._knows(one):
                with skippable_row(one.path, one.line, "occultation" * (one.technique == "E")):
                    station = self._stations[self.name(one)] = _station(one)
                    self._places_m[self.name(one)] = station.place_m()
        return list(filter(self._knows, sightings))

    def _knows(self, one: Sighting) -> bool:
        return bool(one.geocentric_m) or self.name(one) in self._stations

    def place_m(self, one: Sighting) -> np.ndarray:
        """Earth-fixed, and zero for an observer in space."""
        return np.zeros(3) if one.geocentric_m else self._places_m[self.name(one)]

    def observers(
        self, sightings: list[Sighting], fast: bool, pooled: bool
    ) -> dict[str, dict[str, object]]:
        """Each clock's prior is the widest that its rows state, or that `fast` motion calls for."""
        clocks_s = defaultdict[str, float](float)
        for one in sightings:
            sd_s = fast * _CLOCK_SD_S if one.clock_sigma_s is None else one.clock_sigma_s
            clocks_s[self.name(one)] = max(clocks_s[self.name(one)], sd_s)
        found: dict[str, dict[str, object]] = {}
        for name, sd_s in clocks_s.items():
            clock = {"d_time": Normal(0.0, sd_s)} if sd_s else {}
            found[name] = {"station": self._stations[name]} if name in self._stations else {}
            if not pooled:
                found[name]["bias"] = {"d_ra": _SHARED, "d_dec": _SHARED} | clock
            elif fast and clock:
                found[name]["bias"] = clock
        return found


def _station(one: Sighting) -> Station:
    if one.roving is None:
        return Station(position=observatory_m(one.code), tides=False)
    longitude, latitude = map(math.radians, one.roving[:2])
    return Station(longitude=longitude, latitude=latitude, height=one.roving[2], tides=False)


def _epoch(sightings: list[Sighting]) -> Date:
    """The midnight of TDB nearest the median observation."""
    day, second = sorted(one.stamp for one in sightings)[len(sightings) // 2]
    with at_line(sightings[0].path):
        return parse_date(f"MJD {day + round(second / 86400)}", "TDB")


def _catalogue(one: Sighting) -> str:
    recent = one.stamp[0] >= _GAIA_ERA or one.technique == "E"
    return UNBIASED if one.catalogue == UNKNOWN and recent else one.catalogue


def _track(key: _TrackKey, rows: list[tuple[Sighting, Ellipse]], several: bool) -> Track:
    own, errors = zip(*rows, strict=True)
    extras, keys = dict[str, np.ndarray](), dict[str, object]()
    if key.in_space:
        places_m = np.array([one.geocentric_m for one in own])
        extras |= dict(zip(OBSERVER_POSITION, places_m.T, strict=True))
    if key.stated or key.coarse or key.pooled:
        sigma_ra, sigma_dec, correlation, _ = np.array(errors).T
        extras |= {"sigma_ra": sigma_ra, "sigma_dec": sigma_dec}
        if correlation.any():
            extras[CORRELATION] = correlation
    if key.occultation:  # it owes nothing to a telescope, or to the other rows' noise
        keys["bias"] = "none"
    if key.pooled and not key.occultation:
        keys |= {"sigma": _POOLED, "pool": "sites before 1990" if key.old else "sites"}
    elif not (key.stated or key.pooled):
        usual = LogNormal(float(np.mean(np.log([usual_rad(one) for one in own]))), _LOG_SD)
        keys["sigma"] = _COARSE if key.coarse else usual
    if any(one.magnitude is not None for one in own):
        seen = [NO_MAGNITUDE if one.magnitude is None else one.magnitude for one in own]
        extras[MAGNITUDE] = np.array(seen)
    if key.pooled or any(one.catalogue != UNKNOWN for one in own):
        extras[CATALOGUE] = np.array([float(ord(_catalogue(one))) for one in own])
    words = {key.vehicle: several, "before 1990": key.old}
    words |= {"occultations": key.occultation, "stated": key.stated, "coarse": key.coarse}
    with at_line(own[0].path):
        origin, t_s = elapsed([one.stamp for one in own], "UTC")
        keys |= {
            "name": " ".join([key.observer, *filter(words.get, words)]),
            "vehicle": key.vehicle,
            "observer": key.observer,
            "kind": "ra_dec",
            "origin": origin,
            "times": t_s,
            "values": np.radians([(one.ra_deg, one.dec_deg) for one in own]),
            "extras": extras,
            "noise": "student_t",
            "per_night": _PER_NIGHT,
        }
        return as_part(Track, keys)
