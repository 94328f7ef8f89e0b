"""A problem with found events among its parts, and a first guess for it."""

from itertools import pairwise

import numpy as np

from bayesorb.inference.events.scan import DELTA_VS_M_S, Candidate
from bayesorb.inference.events.selection import Found, Selection
from bayesorb.inference.mode.mid_arc_epoch import as_stated
from bayesorb.inference.model_error.inexact_mode import InexactMode
from bayesorb.inference.model_error.linear_model import Paths
from bayesorb.initial.ascent_guess import guess_ascent
from bayesorb.initial.guess import within_priors
from bayesorb.model.errors.acceleration import burns_of
from bayesorb.model.layout import Layout
from bayesorb.model.templates import references
from bayesorb.problem.parts.burns import Polynomial, Thrust
from bayesorb.problem.parts.perturbations import Manoeuvre
from bayesorb.problem.priors import LogNormal, Normal, median
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import Number

# Priors about what was found are so wide that the data, which found it, hardly count twice.
_WIDTH_SDS, _WIDTH_SPANS = 4.0, 0.01  # a time's sd: the greater of these
_LEAST_SPANS = 1e-4  # in place of the latter, where the readings step
_WIDTH_SIZES = 3.0  # a change of velocity's sd, about zero
_DURATION_SD = 1.0  # of its logarithm
_OFF = 0.1  # of the thrust on the other side: less than this is no thrust
_THRUST_TIMES = 9  # in a stage, at which its thrust is read
_TIMES_BETWEEN = 2  # two positions fix an orbit, and so tell one push from the next


def declared(mode: InexactMode, found: list[Found]) -> tuple[Problem, float]:
    """And the log ratio, at the events, of the priors of any event to those that are declared."""
    problem = as_stated(mode.model.assembly.layout)
    log_prior_ratio = 0.0
    for event, _ in found:
        stretch = event.signatures.stretch
        share = np.sqrt(2 * np.pi) * _width_s(event) / (stretch.latest_s - stretch.earliest_s)
        log_prior_ratio += min(0.0, np.log(share))
        if stretch.burn is None:
            log_prior_ratio -= np.log(len(DELTA_VS_M_S))

    for name, vehicle in problem.vehicles.items():
        burns = [
            part
            for index, burn in enumerate(vehicle.thrust)
            for part in _divided(problem, burn, _within(found, name, index), mode)
        ]
        vehicle = vehicle.replace(thrust=tuple(burns))
        for event, probability in (
            (one.event, one.probability) for one in _within(found, name, None)
        ):
            manoeuvre = _manoeuvre(problem.times_s(name), vehicle.manoeuvres, event, probability)
            vehicle = vehicle.replace(manoeuvres=(*vehicle.manoeuvres, manoeuvre))
        problem = problem.replace(vehicles=problem.vehicles | {name: vehicle})
    return problem, float(log_prior_ratio)


def first_values(
    layout: Layout, mode: InexactMode, found: list[Found], selection: Selection
) -> tuple[dict[str, float], Paths]:
    """For the declared problem's parameters; and the paths, which are those of `mode`.

    Each stage's thrust is that which the smoothed path shows.
    """
    before, old = _linear_values(selection), mode.model.assembly.layout
    values = {name: before.get(name, middle) for name, middle in layout.medians().items()}
    for name, vehicle in layout.problem.vehicles.items():
        count = len(old.problem.vehicles[name].manoeuvres)
        for number, (event, _) in enumerate(_within(found, name, None), count + 1):
            stem = f"{name}.manoeuvre{number}"
            values |= {f"{stem}_{axis}": x for axis, x in zip("rtn", event.sizes, strict=True)}
        if vehicle.thrust != old.problem.vehicles[name].thrust:
            flight, t_s = layout.flights[name], np.unique(layout.problem.times_s(name))
            values |= {key: layout.medians()[key] for key in references(burns_of(flight))}
            values |= guess_ascent(layout, name, t_s, mode.paths[name](t_s)[:, :3], values)
            fitted = mode.model.assembly.named(mode.u)
            values |= {key: fitted[key] for key in references(flight.state)}
    return within_priors(layout, values), mode.paths


def _within(found: list[Found], vehicle: str, burn: int | None) -> list[Found]:
    """Those in one burn of a vehicle's, or in its coasts."""
    where = [(one.event.signatures.stretch, one) for one in found]
    return [one for stretch, one in where if (stretch.vehicle, stretch.burn) == (vehicle, burn)]


def _width_s(event: Candidate) -> float:
    """A step in the readings dates a burn, but no derivative shows that; so the prior must."""
    stretch = event.signatures.stretch
    stepped = stretch.by_velocity and stretch.burn is None
    return max(
        _WIDTH_SDS * event.sd_s, (_LEAST_SPANS if stepped else _WIDTH_SPANS) * stretch.span_s
    )


def _linear_values(selection: Selection) -> dict[str, float]:
    """The parameters beside the events, linear in their change as the scan is."""
    given = selection.given(selection.events)
    model, priors = given.model, given.model.assembly.forward.priors
    slopes = priors.chain(np.eye(len(given.u)), given.u)[:, model.free]
    values = priors(given.u) + slopes @ given.mean[: slopes.shape[1]]
    return dict(zip(model.assembly.names, values.tolist(), strict=True))


def _divided(problem: Problem, burn: Thrust, found: list[Found], mode: InexactMode) -> list[Thrust]:
    """The burns that one becomes, with the events that were found in it."""
    parts, burning, found = [burn], True, sorted(found, key=lambda one: one.event.place)
    thrusts = _thrusts_m_s2(mode, [one.event for one in found]) if found else []
    for one, (before, after) in zip(found, pairwise(thrusts), strict=True):
        event, stretch = one.event, one.event.signatures.stretch
        middle_s, width_s = event.place.middle_s, _width_s(event)
        time, last = Normal(middle_s, width_s), parts[-1]
        if last.start is None and problem.epoch_s(stretch.vehicle) >= middle_s:
            last = last.replace(start=np.floor(stretch.first_s))  # its t0 cannot follow its end
        if not burning:
            if burning := after > _OFF * max(thrusts):
                parts.append(_next_stage(burn, time, one.probability))
        elif after < _OFF * before:
            parts[-1], burning = last.replace(end=time, end_probability=one.probability), False
        elif before < _OFF * after and stretch.burn == 0 and len(parts) == 1:
            parts[-1] = last.replace(start=time, probability=one.probability)
        else:
            end, start = (Normal(t_s, width_s) for t_s in _gap_s(event, before, after))
            first = last.replace(end=end, end_probability=None)
            parts[-1:] = [first, _next_stage(burn, start, one.probability)]
    return parts


def _gap_s(event: Candidate, before: float, after: float) -> tuple[float, float]:
    """When one stage stops and the next starts, for the same change of velocity and position."""
    middle_s, duration_s = event.place
    if duration_s or not event.gap:
        return middle_s - duration_s / 2, middle_s + duration_s / 2
    old, new = np.sqrt(np.abs(before + after + event.sizes[1] * np.array([-1, 1])) / 2)
    gap_s = -event.sizes[0] / (old * new)
    return middle_s - gap_s * new / (old + new), middle_s + gap_s * old / (old + new)


def _manoeuvre(
    times_s: np.ndarray, others: tuple[Manoeuvre, ...], found: Candidate, probability: float
) -> Manoeuvre:
    """It has a duration only if it was observed while it lasted.

    One that the readings cannot tell apart from an earlier find is a further part of that burn,
    which makes up for its simple shape. That part's time is fixed, since the two share one.
    """
    times_s, (middle_s, lasting_s), width_s = np.unique(times_s), found.place, _width_s(found)
    fewest = 1 if found.signatures.stretch.by_velocity else _TIMES_BETWEEN

    def observed(first_s: float, last_s: float) -> bool:
        return bool(np.sum((first_s < times_s) & (times_s < last_s)) >= fewest)

    size = Normal(0.0, _WIDTH_SIZES * float(np.linalg.norm([found.sizes, found.sds])))
    start_s, end_s = middle_s + lasting_s * np.array([-0.5, 0.5])
    duration_s = lasting_s if observed(start_s, end_s) else 0.0
    for other in others:
        began_s = median(other.start)
        ended_s = began_s + median(other.duration)
        if other.probability and not observed(min(end_s, ended_s), max(start_s, began_s)):
            start = middle_s - duration_s / 2
            return Manoeuvre(
                start=start, duration=duration_s, delta_v=(size,) * 3, probability=probability
            )
    return Manoeuvre(
        start=Normal(middle_s - duration_s / 2, max(width_s, duration_s / 2)),
        duration=LogNormal(np.log(duration_s), _DURATION_SD) if duration_s else 0.0,
        delta_v=(size,) * 3,
        probability=probability,
    )


def _next_stage(burn: Thrust, start: Number, probability: float) -> Thrust:
    """It is steered in the same way, and has all its numbers under the default priors."""
    pitch, yaw = (
        Polynomial(degree=len(angle) - 1) if angle and isinstance(angle, tuple) else angle
        for angle in (burn.pitch, burn.yaw)
    )
    return burn.replace(a=None, b=None, start=start, pitch=pitch, yaw=yaw, probability=probability)


def _thrusts_m_s2(mode: InexactMode, events: list[Candidate]) -> list[float]:
    """The typical one before, between and after the events of a burn, on the smoothed path."""
    stretch, problem = events[0].signatures.stretch, mode.model.assembly.layout.problem
    ends_s = [
        one.place.middle_s + side * one.place.duration_s / 2 for one in events for side in (-1, 1)
    ]
    found, path, gm = [], mode.paths[stretch.vehicle], median(problem.gravity.gm)
    for first_s, last_s in np.reshape([stretch.first_s, *ends_s, stretch.last_s], (-1, 2)):
        t_s = np.linspace(first_s, last_s, _THRUST_TIMES)
        r_m, v_m_s = np.hsplit(path(t_s), 2)
        gravity = -gm * r_m / np.linalg.norm(r_m, axis=1, keepdims=True) ** 3
        found.append(
            float(np.median(np.linalg.norm(np.gradient(v_m_s, t_s, axis=0) - gravity, axis=1)))
        )
    return found
