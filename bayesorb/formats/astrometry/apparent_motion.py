"""How fast an object crossed the sky at each sighting, from the sightings next to it in time.

On the plane that touches the sky at a sighting, its neighbours lie at

    offset + rate × (their time less its) - (their observer less its) / distance,

which is fitted by least squares. Neighbours from its own site and night have the same clock and
hardly any parallax, so they are tried first.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesorb.formats.astrometry.sighting import Sighting
from bayesorb.reference.constants import ARCSEC, DAY_S, EARTH_ROTATION_RAD_S

FAST_RAD_S = 0.3 * ARCSEC  # at which a clock error of a second is as large as modern noise
SHORTEST_GAP_S = 30.0  # over less, noise would pass for motion
_NIGHT_S, _LONGEST_GAP_S = 8 * 3600.0, 60 * DAY_S
_WIDEST_RAD = math.radians(30)  # from a sighting to a neighbour that still says something of it
_TURNING_S = 30 * DAY_S  # in which a distant object's rate changes by as much as itself
_SLOWEST_M_S = 3e3  # of most objects across the line of sight, which bounds their parallax
_WELL_KNOWN = 0.1  # a rate's sd, as a share of it
_UNBOUNDED_RAD_S = 1.0
_J2000_MJD, _J2000_ROTATION_RAD = 51544.5, 2 * math.pi * 0.7790572732640  # of the Earth


class Motion(NamedTuple):
    """Towards the east and the north, on the sky, for each sighting."""

    rates_rad_s: np.ndarray  # (sightings, 2)
    covariances: np.ndarray  # (sightings, 2, 2), of those
    guessed: np.ndarray  # where nothing tells the rate, so that it is 0 with a typical spread

    @property
    def squares(self) -> np.ndarray:
        """The expected outer product of each rate with itself."""
        rates = self.rates_rad_s
        return np.asarray(rates[:, :, None] * rates[:, None] + self.covariances)

    @property
    def fast(self) -> bool:
        """Whether the object ever surely moves so quickly that an observatory's clock matters."""
        speeds = np.linalg.norm(self.rates_rad_s, axis=1)
        return bool(np.any(speeds - 2 * _sds(self.covariances) > FAST_RAD_S))


def directions(sightings: Sequence[Sighting]) -> np.ndarray:
    ra, dec = np.radians([(one.ra_deg, one.dec_deg) for one in sightings]).T
    return np.column_stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])


def separations(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The angles between unit vectors on the last axis."""
    return np.asarray(2 * np.arcsin(np.minimum(np.linalg.norm(first - second, axis=-1) / 2, 1)))


def apparent_motion(
    sightings: Sequence[Sighting], sites_m: np.ndarray, noise_rad: np.ndarray
) -> Motion:
    """Of one object. `sites_m` are its observers' Earth-fixed places, or zero in space."""
    arc = _Arc(sightings, sites_m, noise_rad)
    sites = np.unique([f"{one.code} {one.roving}" for one in sightings], return_inverse=True)[1]
    own_rates, own_covariances, _ = arc.fitted(sites, _NIGHT_S, parallax=False)
    rates, covariances, crude = arc.fitted(0 * sites, _LONGEST_GAP_S, parallax=True)
    settled = _sds(own_covariances) < _WELL_KNOWN * np.linalg.norm(own_rates, axis=1)
    rates[settled], covariances[settled] = own_rates[settled], 0.0

    speeds, sds = np.linalg.norm(rates, axis=1), _sds(covariances)
    known = speeds[sds < speeds]
    typical = np.maximum(np.sqrt(np.mean(known**2)) if len(known) else FAST_RAD_S, crude)
    guessed = sds > np.maximum(speeds, typical)
    rates[guessed], covariances[guessed] = 0.0, typical[guessed, None, None] ** 2 * np.eye(2)
    return Motion(rates, covariances, guessed)


def _sds(covariances: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(np.trace(covariances, axis1=1, axis2=2)))


class _Arc:
    def __init__(
        self, sightings: Sequence[Sighting], sites_m: np.ndarray, noise_rad: np.ndarray
    ) -> None:
        self._t_s, self._noise_rad = np.array([one.t_s for one in sightings]), noise_rad
        self._lines = directions(sightings)
        ra = np.radians([one.ra_deg for one in sightings])
        east = np.column_stack([-np.sin(ra), np.cos(ra), 0 * ra])
        self._axes = np.stack([east, np.cross(self._lines, east)], axis=1)

        # Without precession, which changes a parallax by a few parts in a hundred at most.
        turn = _J2000_ROTATION_RAD + EARTH_ROTATION_RAD_S * (self._t_s - _J2000_MJD * DAY_S)
        equatorial = (sites_m[:, 0] + 1j * sites_m[:, 1]) * np.exp(1j * turn)
        ground_m = np.column_stack([equatorial.real, equatorial.imag, sites_m[:, 2]])
        self._places_m = ground_m + [one.geocentric_m or (0, 0, 0) for one in sightings]
        self._velocities_m_s = np.cross([0, 0, EARTH_ROTATION_RAD_S], ground_m)

    def fitted(
        self, groups: np.ndarray, longest_s: float, parallax: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From neighbours in the same group: rates, their covariances, and rough speeds."""
        others = self._neighbours(groups)
        gaps_s = self._t_s[others] - self._t_s[:, None]
        apart = separations(self._lines[others], self._lines[:, None])
        used = groups[others] == groups[:, None]
        used &= (np.abs(gaps_s) < longest_s) & (apart < _WIDEST_RAD)
        used[:, 1:] &= np.diff(others) != 0
        spans_s = np.maximum(np.sum(used * np.abs(gaps_s), axis=1), SHORTEST_GAP_S)
        crude = np.sum(used * apart, axis=1) / spans_s

        # A straight line is the worse, the further away a neighbour is in time or on the sky.
        bending = apart * (np.abs(gaps_s) / _TURNING_S + apart / 2)
        weights = used / (self._noise_rad[others] ** 2 + bending**2)
        seen = self._lines[others] @ self._axes.mT / np.cos(used * apart)[..., None]

        # The unknowns are the offset, the rate, and the nearness in units of its prior sd.
        nearness = parallax * crude[:, None] / _SLOWEST_M_S
        baselines_m = (self._places_m[others] - self._places_m[:, None]) @ self._axes.mT
        design = np.zeros((*seen.shape, 5))
        design[..., :2] = np.eye(2)
        design[..., 2:4] = gaps_s[..., None, None] * np.eye(2)
        design[..., 4] = -baselines_m * nearness[..., None]
        roots = np.sqrt(weights)[..., None]
        prior = np.diag([0, 0, 1 / _UNBOUNDED_RAD_S, 1 / _UNBOUNDED_RAD_S, 1])
        rows = (design * roots[..., None]).reshape(len(seen), -1, 5)
        q, r = np.linalg.qr(np.concatenate([rows, np.tile(prior, (len(seen), 1, 1))], axis=1))

        # What the observer sees includes the parallax of its own motion.
        to_rate = np.tile(np.eye(2, 5, 2), (len(seen), 1, 1))
        to_rate[..., 4] = -np.einsum("nij,nj->ni", self._axes, self._velocities_m_s) * nearness
        spread = to_rate @ np.linalg.inv(r)
        scores = q[:, :-5].mT @ (seen * roots).reshape(len(seen), -1, 1)
        return (spread @ scores)[..., 0], spread @ spread.mT, crude

    def _neighbours(self, groups: np.ndarray) -> np.ndarray:
        """For each sighting, in order: itself, on each side the furthest that is within the
        shortest gap, and the next two beyond it. Some may be repeated, or of another group."""
        since_s = self._t_s - self._t_s.min()
        keys = since_s + groups * (since_s.max() + 2 * SHORTEST_GAP_S)
        order = np.argsort(keys, kind="stable")
        first, end = np.searchsorted(keys[order], [keys - SHORTEST_GAP_S, keys + SHORTEST_GAP_S])
        places = [first - 2, first - 1, first, np.argsort(order), end - 1, end, end + 1]
        return np.asarray(order[np.clip(np.column_stack(places), 0, len(keys) - 1)])
