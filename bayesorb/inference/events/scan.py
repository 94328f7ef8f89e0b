"""The evidence for one more event at an unknown time, for given sizes of the processes.

This is the generalised likelihood ratio test of Willsky and Jones (1976), with the event's time and
size integrated over. In a coast the smoother's adjoints give that test at every node in one pass
(de Jong and Penzer 1998). The best places are then refined between the nodes.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp

from bayesorb.inference.events.signatures import FEWEST_TIMES, POWERS, Signatures
from bayesorb.inference.model_error.conditional import Conditional
from bayesorb.inference.model_error.kalman import information

# An event's size is normal, with a scale that is equally likely to be any of these.
THRUST_SHARES = np.array([0.03, 0.1, 0.3, 1.0])
DELTA_VS_M_S = np.logspace(-3, 3, 7)
_GAP_S = 2.0  # between two stages: the scale of the impulse that is missing, in seconds of thrust
_INSTANT = 1e-9  # in place of that, where one stage follows the other at once
_REAL_GAP_SDS = 3.0
_BEST_NODES = 3  # of a coast, that are looked at more closely
_DURATIONS = (1 / 16, 1 / 4)  # that are tried first, in spans
_NEARBY = np.array([-2.0, -1.0, 0.0, 1.0, 2.0])  # then these shifts and durations, in half segments
_SHORTEST, _LONGEST = 1e-5, 0.5  # in spans; anything shorter is an impulse
_LASTING_PENALTY = 3.0  # in log evidence: roughly the Occam factor of a duration
_MOST_MOVES, _FLAT = 60, 0.5  # of a climb, which ends where no neighbour is lower by more
_OFFSETS = np.outer([-1, 1], 2.0 ** -np.arange(2, 22)).ravel()  # in spans: a peak can be narrow
_NUMBERS_AT_ONCE = 4_000_000  # of the signatures


class Place(NamedTuple):
    middle_s: float
    duration_s: float


@dataclass(frozen=True)
class Candidate:
    """An event, with `sizes` as `Signatures` lists them."""

    signatures: Signatures
    gap: bool  # under thrust, whether there is a coast between two stages
    place: Place
    sd_s: float
    sizes: np.ndarray
    sds: np.ndarray
    prior_sds: np.ndarray  # those that suit its sizes best
    log_bayes_factor: float  # at the processes' present sizes
    log_occam_factor: float  # the part of that which its unknown place and scale cost

    @cached_property
    def columns(self) -> np.ndarray:
        """For its sizes as standard normals."""
        return np.asarray(self.signatures(*self.place) * self.prior_sds)


class Scan:
    """Of one stretch, beside the unknowns of `given`."""

    def __init__(self, signatures: Signatures, given: Conditional, others: list[Candidate]) -> None:
        """`others` are the events among those unknowns."""
        self._taken = [one.place for one in others if one.signatures is signatures]
        self._signatures, self._given, self._stretch = signatures, given, signatures.stretch
        self._basis = given.basis
        self._left = given.rows[:, -1] - self._basis @ (given.rows[:, -1] @ self._basis)
        self._step_s = float(np.median(np.diff(signatures.edges_s))) / 2
        self._triangles: dict[Place, np.ndarray] = {}

    def best(self, earlier: Place | None = None) -> Candidate | None:
        """Near an `earlier` place, or else near the best of the coarse ones."""
        places = [earlier] if earlier else self._coarse()
        if not any(map(self._possible, places)):
            return None
        found = self._candidate(self._peak(places, gap=True), gap=True)
        if self._stretch.burn is None:
            return found
        at_once = [Place(middle_s, 0.0) for middle_s, _ in (found.place, *places)]
        other = self._candidate(self._peak(at_once, gap=False), gap=False)
        real = -found.sizes[0] > _REAL_GAP_SDS * found.sds[0]
        return found if real and found.log_bayes_factor > other.log_bayes_factor else other

    def _coarse(self) -> list[Place]:
        stretch, t_s = self._stretch, self._signatures.edges_s
        places = [Place(t, 0.0) for t in (self._best_nodes() if stretch.burn is None else t_s)]
        for duration_s in stretch.span_s * np.array(_DURATIONS):
            starts_s = np.arange(stretch.earliest_s, stretch.latest_s - duration_s, duration_s / 2)
            places += [Place(t + duration_s / 2, duration_s) for t in starts_s]
        return places

    def _best_nodes(self) -> np.ndarray:
        """The times of those at which an impulse is likeliest."""
        given, vehicle = self._given, self._stretch.vehicle
        (one,) = [one for one in given.filters if vehicle in one.space.vehicles]
        space, unknowns = one.space, given.system.jacobian @ np.linalg.inv(given.factor)
        velocity = slice(space.paths[vehicle].start + 3, space.paths[vehicle].start + 6)
        adjoints = one.smoothed(np.c_[given.fitted_residuals, unknowns], None).adjoints
        adjoints = np.concatenate([adjoints, one.taken_by_cells().adjoints], axis=-1)
        scores, taken = np.split(adjoints[0, space.steps.starts, velocity], [1], axis=-1)
        known = information(one.stretches).of_state[0, space.steps.starts, velocity, velocity]
        precisions, axes = np.linalg.eigh(known - taken @ taken.mT)
        spread = 1 + DELTA_VS_M_S[:, None, None] ** 2 * np.maximum(precisions, 0)
        squares = (DELTA_VS_M_S[:, None, None] * (axes.mT @ scores)[..., 0]) ** 2
        gains = np.max(np.sum(squares / spread - np.log(spread), axis=-1), axis=0)
        t_s = space.grid.edges_s[:, 0]
        inside = (self._stretch.first_s <= t_s) & (t_s <= self._stretch.last_s)
        best_s = t_s[np.argsort(np.where(inside, -gains, np.inf))[:_BEST_NODES]]
        return np.asarray(best_s.clip(self._stretch.earliest_s, self._stretch.latest_s))

    def _peak(self, places: list[Place], gap: bool) -> Place:
        """An impulse, or with a `gap` perhaps a lasting one."""
        start, found = places[np.argmax(self._log_evidences(places, gap))], []
        if gap:
            nearby = product(self._step_s * _NEARBY, self._step_s * _NEARBY[_NEARBY >= 0])
            places = [start, *(Place(start.middle_s + x, duration_s) for x, duration_s in nearby)]
            lasting = [place for place in places if place.duration_s]
            start = lasting[np.argmax(self._log_evidences(lasting, gap))]
            found.append(self._climbed(start, gap, lasting=True))
        impulses = [Place(middle_s, 0.0) for middle_s, _ in (*places, *found)]
        start = impulses[np.argmax(self._log_evidences(impulses, gap))]
        found.append(self._climbed(start, gap, lasting=False))
        return found[np.argmax(self._log_evidences(found, gap))]

    def _climbed(self, place: Place, gap: bool, lasting: bool) -> Place:
        """By a pattern search in its middle, and if `lasting` in its duration."""
        step_s = self._step_s
        moves = list(product((0, -1, 1), (0, -2, 2) if lasting else (0,)))
        for _ in range(_MOST_MOVES):
            around = [
                Place(place.middle_s + x * step_s, place.duration_s + y * step_s) for x, y in moves
            ]
            evidences = self._log_evidences(around, gap)
            place, finite = around[np.argmax(evidences)], evidences[np.isfinite(evidences)]
            if not len(finite) or (len(finite) > 1 and np.ptp(finite) < _FLAT):
                break
            step_s *= 1.2 if np.argmax(evidences) else 0.4
        return place

    def _candidate(self, place: Place, gap: bool) -> Candidate:
        stretch = self._stretch
        t_s = place.middle_s + stretch.span_s * np.r_[0, _OFFSETS]
        t_s = np.unique(t_s.clip(stretch.earliest_s, stretch.latest_s))
        logs = self._log_evidences([Place(t, place.duration_s) for t in t_s], gap)
        logs += np.log(np.gradient(t_s) / (stretch.latest_s - stretch.earliest_s))
        total = float(logsumexp(logs))
        sd_s = float(np.sqrt(np.exp(logs - total) @ (t_s - place.middle_s) ** 2))

        each, triangles = self._by_scale(place, gap)
        best = np.argmax(each)
        inverse = np.linalg.inv(triangles[best, :-1, :-1])
        sizes, sds = -inverse @ triangles[best, :-1, -1], np.linalg.norm(inverse, axis=1)
        prior_sds = self._prior_sds(place, gap)[best]
        return Candidate(
            self._signatures, gap, place, sd_s, sizes, sds, prior_sds, total, total - each[best]
        )

    def _prior_sds(self, place: Place, gap: bool) -> np.ndarray:
        if self._stretch.burn is None:
            return np.outer(DELTA_VS_M_S, np.ones(3))
        sds = np.outer(THRUST_SHARES, np.ones(1 + POWERS))
        sds[:, 0] = max(_GAP_S, place.duration_s) if gap else _INSTANT
        return sds * self._signatures.thrust_m_s2

    def _possible(self, place: Place) -> bool:
        """Each stage needs observations of its own, or it could follow a single wild one."""
        stretch, (middle_s, duration_s) = self._stretch, place
        reach_s = (stretch.latest_s - stretch.earliest_s - duration_s) / 2
        if abs(middle_s - (stretch.earliest_s + stretch.latest_s) / 2) > reach_s * (1 + 1e-12):
            return False
        if duration_s and not _SHORTEST < duration_s / stretch.span_s < _LONGEST:
            return False
        for other in self._taken if stretch.burn is not None else ():
            first, second = sorted((place, other))
            between_s = (
                first.middle_s + first.duration_s / 2,
                second.middle_s - second.duration_s / 2,
            )
            if np.diff(np.searchsorted(self._signatures.times_s, between_s)) < FEWEST_TIMES:
                return False
        return True

    def _log_evidences(self, places: list[Place], gap: bool) -> np.ndarray:
        """For an event at each, against none."""
        self._whiten(
            [p for p in dict.fromkeys(places) if self._possible(p) and p not in self._triangles]
        )
        found = np.full(len(places), -np.inf)
        for index, place in enumerate(places):
            if place in self._triangles:
                each = self._by_scale(place, gap)[0]
                found[index] = np.logaddexp.reduce(each) - np.log(len(each))
                found[index] -= _LASTING_PENALTY * (place.duration_s > 0)
        return found

    def _by_scale(self, place: Place, gap: bool) -> tuple[np.ndarray, np.ndarray]:
        """Under each scale of the prior: the log evidence, and the R factor with the residuals."""
        data, sds = self._triangles[place], self._prior_sds(place, gap)
        priors = np.eye(sds.shape[1], len(data)) / sds[..., None]
        systems = np.concatenate([np.tile(data, (len(sds), 1, 1)), priors], axis=1)
        triangles = np.asarray(np.linalg.qr(systems, mode="r"))
        diagonals = np.abs(triangles.diagonal(0, 1, 2))
        occam = -np.sum(np.log(diagonals[:, :-1] * sds), axis=1)
        evidences = occam + (self._left @ self._left - diagonals[:, -1] ** 2) / 2
        if gap and self._stretch.burn is not None:  # a gap can only lose impulse
            row = np.linalg.inv(triangles[:, :-1, :-1])[:, 0]
            lost = np.sum(row * triangles[:, :-1, -1], axis=1) / np.linalg.norm(row, axis=1)
            evidences += np.log(2) + log_ndtr(lost)
        return evidences, triangles

    def _whiten(self, places: list[Place]) -> None:
        """Keep each one's R factor, with all else integrated out. They share the passes."""
        at_once = _NUMBERS_AT_ONCE // (len(self._left) * (1 + POWERS)) + 1
        for some in (places[first : first + at_once] for first in range(0, len(places), at_once)):
            white = self._given.whitened(np.hstack([self._signatures(*place) for place in some]))[0]
            white = np.pad(white, ((0, len(self._left) - len(white)), (0, 0)))
            white -= self._basis @ (self._basis.T @ white)
            for place, own in zip(some, np.hsplit(white, len(some)), strict=True):
                self._triangles[place] = np.asarray(np.linalg.qr(np.c_[own, self._left], mode="r"))
