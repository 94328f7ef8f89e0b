"""The evidence for an event at an unknown time, on the linear model.

This is the generalised likelihood ratio test of Willsky and Jones (1976), with the event's time and
size integrated over. The smooth processes swell to absorb a real event, so a promising one has
their sizes inferred again beside it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy  # whose subpackages load when they are first used
from scipy.linalg import solve_triangular
from scipy.special import logsumexp

from bayesorb.inference.events.signatures import POWERS, Signatures, Stretch, stretches
from bayesorb.inference.model_error.linear_model import Group, LinearModel, is_acceleration
from bayesorb.inference.model_error.marginal import Marginal
from bayesorb.inference.model_error.sizes import Noise, Sizes, infer_sizes, standard_columns
from bayesorb.model.assembly import Assembly
from bayesorb.model.errors.acceleration import ALONG, Acceleration

# An event's size is normal, with a scale that is equally likely to be any of these.
THRUST_SHARES = np.array([0.03, 0.1, 0.3, 1.0])
DELTA_VS_M_S = np.logspace(-3, 3, 7)
_GAP_S = 2.0  # between two stages: the scale of the impulse that is missing, in seconds of thrust
_INSTANT = 1e-9  # in place of that, where one stage follows the other at once

_TIMES_A_RADIAN, _TIMES = 2, (48, 400)  # that are tried
_DURATIONS = (1 / 16, 1 / 4)  # that are tried, in spans
_SHORTEST, _LONGEST = 1e-4, 0.5  # in spans; anything shorter is an impulse
_LASTING_PENALTY = 3.0  # in log evidence: roughly the Occam factor of a duration
_PROMISING = 0.0  # in log evidence, while the processes still absorb the event
_UNSTEADY = 0.005  # of the thrust: a size that is surely above this is promising too
_ROUNDS = 4  # of sizes, then times
_SETTLED = 2.0  # the gain in log evidence that ends them
_OFFSETS = np.outer([-1, 1], 2.0 ** -np.arange(6, 24)).ravel()  # in spans: a peak can be narrow


@dataclass(frozen=True)
class Candidate:
    """An event, with `sizes` as `Signatures` lists them."""

    vehicle: str
    stretch: Stretch
    gap: bool  # whether a coast between two stages was allowed for
    middle_s: float
    sd_s: float
    duration_s: float
    sizes: np.ndarray
    sds: np.ndarray
    change: np.ndarray  # in the parameters' standard coordinates, from the linear model's
    noise: Noise
    log_bayes_factor: float


class _Place(NamedTuple):
    middle_s: float
    duration_s: float


class _Filter:
    """A group's readings, with the parameters and the processes of known sizes integrated out."""

    def __init__(
        self, model: LinearModel, group: Group, noise: Noise, sizes: dict[str, Sizes]
    ) -> None:
        self._scales = noise.scales[group.rows, None]
        self._free = free = model.jacobian.shape[1]
        jacobian = self._scales * model.jacobian[group.rows]
        data = np.hstack([jacobian, *standard_columns(group, noise, sizes)])
        count = data.shape[1] - free
        priors = np.pad(model.priors[:, :-1], ((0, 0), (0, count)))
        system = np.vstack([data, priors, np.eye(count, free + count, free)])
        self._basis, self._triangle = np.linalg.qr(system)
        residuals = self._scales[:, 0] * model.residuals[group.rows]
        self._offset = np.r_[residuals, model.priors[:, -1], np.zeros(count)]
        self._left = self._offset - self._basis @ (self._offset @ self._basis)
        self.log_volume = -float(np.sum(np.log(np.abs(np.diag(self._triangle)))))
        self.log_evidence = self.log_volume - float(self._left @ self._left) / 2

    def triangles(self, columns: np.ndarray, sds: np.ndarray) -> np.ndarray:
        """For the columns' unknowns and then the residuals, under each row of prior `sds`."""
        scaled = self._padded(columns)
        left = scaled - self._basis @ (self._basis.T @ scaled)
        data = np.linalg.qr(np.c_[left, self._left], mode="r")
        priors = np.eye(sds.shape[1], len(data)) / sds[..., None]
        systems = np.concatenate([np.tile(data, (len(sds), 1, 1)), priors], axis=1)
        return np.asarray(np.linalg.qr(systems, mode="r"))

    def log_evidences(self, columns: np.ndarray, sds: np.ndarray) -> np.ndarray:
        diagonals = np.abs(np.diagonal(self.triangles(columns, sds), axis1=1, axis2=2))
        occam = -np.sum(np.log(diagonals[:, :-1] * sds), axis=1)
        return np.asarray(self.log_volume + occam - diagonals[:, -1] ** 2 / 2)

    def change(self, effect: np.ndarray) -> np.ndarray:
        """Of the free parameters, with an event's `effect` on the readings."""
        offset = self._offset + self._padded(effect[:, None])[:, 0]
        return np.asarray(-solve_triangular(self._triangle, offset @ self._basis)[: self._free])

    def _padded(self, columns: np.ndarray) -> np.ndarray:
        return np.pad(self._scales * columns, ((0, len(self._offset) - len(columns)), (0, 0)))


class _Scan:
    """Of one stretch. With `gap` False, one stage follows another at once."""

    def __init__(self, signatures: Signatures, readings: _Filter, gap: bool = True) -> None:
        self._signatures, self._readings, self._gap = signatures, readings, gap
        self._stretch = stretch = signatures.stretch
        count = int(np.clip(_TIMES_A_RADIAN * stretch.radians, *_TIMES))
        self._times_s = np.linspace(stretch.earliest_s, stretch.latest_s, count)

    def coarse(self) -> tuple[_Place, float]:
        """The best of evenly spaced places, and its log evidence."""
        stretch, places = self._stretch, [_Place(t_s, 0.0) for t_s in self._times_s]
        for duration_s in stretch.span_s * np.array(_DURATIONS) if self._gap else ():
            starts_s = np.arange(stretch.earliest_s, stretch.latest_s - duration_s, duration_s / 2)
            places += [_Place(t_s + duration_s / 2, duration_s) for t_s in starts_s]
        evidences = [self._log_evidence(place) for place in places]
        return places[np.argmax(evidences)], max(evidences)

    def best(self, earlier: _Place) -> _Place:
        """An impulse or a lasting one, near an `earlier` place or the best of the coarse ones."""
        start = max(earlier, self.coarse()[0], key=self._log_evidence)
        lasting = self._climbed(start, True) if self._gap else start
        return max(self._climbed(lasting, False), lasting, key=self._log_evidence)

    def over_time(self, place: _Place) -> tuple[float, float]:
        """The log evidence with the time integrated out, and the time's rms from the `place`."""
        stretch = self._stretch
        near_s = place.middle_s + stretch.span_s * np.r_[0, _OFFSETS]
        t_s = np.unique(np.r_[self._times_s, near_s].clip(stretch.earliest_s, stretch.latest_s))
        logs = np.array([self._log_evidence(_Place(t, place.duration_s)) for t in t_s])
        logs += np.log(np.gradient(t_s) / (stretch.latest_s - stretch.earliest_s))
        total = float(logsumexp(logs))
        return total, float(np.sqrt(np.exp(logs - total) @ (t_s - place.middle_s) ** 2))

    def fitted(self, place: _Place) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The event's sizes and their sds; and the prior sds that suit them best."""
        columns, sds = self._signatures(*place), self._prior_sds(place)
        prior = sds[np.argmax(self._readings.log_evidences(columns, sds))]
        triangle = self._readings.triangles(columns, prior[None])[0]
        inverse = np.linalg.inv(triangle[:-1, :-1])
        return -inverse @ triangle[:-1, -1], np.linalg.norm(inverse, axis=1), prior

    def _prior_sds(self, place: _Place) -> np.ndarray:
        if self._stretch.burn is None:
            return np.outer(DELTA_VS_M_S, np.ones(3))
        sds = np.outer(THRUST_SHARES, np.ones(1 + POWERS))
        sds[:, 0] = max(_GAP_S, place.duration_s) if self._gap else _INSTANT
        return sds * self._signatures.thrust_m_s2

    def _log_evidence(self, place: _Place) -> float:
        stretch, (middle_s, duration_s) = self._stretch, place
        if not stretch.earliest_s + duration_s / 2 <= middle_s <= stretch.latest_s - duration_s / 2:
            return -np.inf
        if duration_s and not _SHORTEST < duration_s / stretch.span_s < _LONGEST:
            return -np.inf
        each = self._readings.log_evidences(self._signatures(*place), self._prior_sds(place))
        return float(
            np.logaddexp.reduce(each) - np.log(len(each)) - _LASTING_PENALTY * (duration_s > 0)
        )

    def _climbed(self, start: _Place, lasting: bool) -> _Place:
        step_s = (self._times_s[1] - self._times_s[0]) / 2

        def place(x: np.ndarray) -> _Place:
            duration_s = abs(start.duration_s + step_s * x[1]) if lasting else 0.0
            return _Place(float(start.middle_s + step_s * x[0]), float(duration_s))

        simplex = np.eye(2 + lasting, 1 + lasting, -1)
        options = {"initial_simplex": simplex, "xatol": 1e-2, "fatol": 0.05, "maxfev": 150}
        found = scipy.optimize.minimize(
            lambda x: -self._log_evidence(place(x)),
            simplex[0],
            method="Nelder-Mead",
            options=options,
        )
        return place(found.x)


def candidates(assembly: Assembly, marginal: Marginal) -> Iterator[Candidate]:
    """For each stretch that shows promise: its best event; under thrust, with a gap and without."""
    model = marginal.model
    for group in model.groups:
        vehicles = [*dict.fromkeys(term.owner for term in group.terms if is_acceleration(term))]
        # A minor planet has no engine, and its jets are among its forces.
        vehicles = [v for v in vehicles if not assembly.layout.problem.vehicles[v].nongravitational]
        parts = [(name, part) for name in vehicles for part in stretches(assembly, model.u, name)]
        if not parts:
            continue
        readings = _Filter(model, group, marginal.noise, marginal.sizes)
        for vehicle, stretch in parts:
            signatures = Signatures(assembly, model, group, vehicle, stretch)
            place, log_evidence = _Scan(signatures, readings).coarse()
            promising = log_evidence - readings.log_evidence > _PROMISING
            if promising or _thrust_varies(marginal, group, vehicle, signatures):
                for gap in (True,) if stretch.burn is None else (True, False):
                    yield _weighed(marginal, group, vehicle, signatures, place, gap)


def _thrust_varies(marginal: Marginal, group: Group, vehicle: str, signatures: Signatures) -> bool:
    """Whether a burn's own process is so large that it could hide a jump from the scan."""
    burn = signatures.stretch.burn
    return burn is not None and any(
        marginal.sizes[term.process.name].size[0] > _UNSTEADY * signatures.thrust_m_s2
        for term in group.terms
        if term.owner == vehicle
        and isinstance(term.process, Acceleration)
        and term.process.burn == burn
        and term.process.axes == ALONG
    )


def _weighed(
    marginal: Marginal, group: Group, vehicle: str, signatures: Signatures, place: _Place, gap: bool
) -> Candidate:
    """By turns: the sizes of the processes beside the event, and its place under those."""
    model, noise, sizes = marginal.model, marginal.noise, dict(marginal.sizes)
    readings = _Filter(model, group, noise, sizes)
    without = readings.log_evidence + _rest_of_evidence(model, group, noise, sizes)
    scan, gain = _Scan(signatures, readings, gap), -np.inf
    place = scan.best(place if gap else _Place(place.middle_s, 0.0))
    weights = model.readings.weights
    robust = np.where(weights > 0, (noise.scales * noise.sigmas) ** 2, 1) / np.where(
        weights > 0, weights, 1
    )
    for _ in range(_ROUNDS):
        standard = signatures(*place) * scan.fitted(place)[2]
        noise, robust, _ = infer_sizes(_with_unknowns(model, group, standard), sizes, robust)
        readings = _Filter(model, group, noise, sizes)
        scan = _Scan(signatures, readings, gap)
        place = scan.best(place)
        log_evidence, sd_s = scan.over_time(place)
        before, gain = gain, log_evidence + _rest_of_evidence(model, group, noise, sizes) - without
        if gain < max(before, 0) + _SETTLED:
            break
    found, sds, _ = scan.fitted(place)
    change = np.zeros(len(model.u))
    change[model.free] = readings.change(signatures(*place) @ found)
    return Candidate(
        vehicle,
        signatures.stretch,
        gap,
        place.middle_s,
        sd_s,
        place.duration_s,
        found,
        sds,
        change,
        noise,
        gain,
    )


def _with_unknowns(model: LinearModel, group: Group, standard: np.ndarray) -> LinearModel:
    """With standard normals that act on the group through `standard`, as further parameters."""
    free, count = model.jacobian.shape[1], standard.shape[1]
    jacobian = np.pad(model.jacobian, ((0, 0), (0, count)))
    jacobian[group.rows, free:] = standard
    priors = np.insert(model.priors, [free] * count, 0.0, axis=1)
    priors = np.vstack([priors, np.eye(count, free + count + 1, free)])
    return replace(model, jacobian=jacobian, priors=priors)


def _rest_of_evidence(
    model: LinearModel, group: Group, noise: Noise, sizes: dict[str, Sizes]
) -> float:
    """What a `_Filter` leaves out: the noise levels' part, and the processes' Occam factors."""
    readings = model.readings
    rows = group.rows[readings.weights[group.rows] > 0]
    weights, sigmas = readings.weights[rows], noise.sigmas[rows]
    levels = noise.u[np.setdiff1d(readings.level[rows], [len(noise.u)])]
    return float(
        weights @ np.log(noise.scales[rows] / np.sqrt(weights))
        - np.sum(readings.leftovers[rows] / sigmas**2) / 2
        - levels @ levels / 2
        + sum(sizes[term.process.name].log_occam_factor for term in group.terms)
    )
