"""The events that a fit found, read from the parts that it added to the problem."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Literal

import numpy as np

from bayesorb.model.parameter import burn_owner
from bayesorb.problem.priors import Prior
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import Number
from bayesorb.reference.time_scales import format_dates

Kind = Literal["staging", "cut-off", "ignition", "burn", "throttle down", "throttle up"]
Draws = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Event:
    """A staging is timed at the first stage's cut-off, and a burn at its middle."""

    vehicle: str
    kind: Kind
    t_s: float
    sd_t_s: float
    probability: float
    delta_v_m_s: float | None = None  # a burn's
    time: str | None = None  # in UTC, if the problem has a calendar
    sd_delta_v_m_s: float | None = None

    def as_dict(self) -> dict[str, str | float]:
        return {key: value for key, value in asdict(self).items() if value is not None}


def events_of(problem: Problem, draws: Draws) -> list[Event]:
    """In order of time."""
    events = [
        event
        for vehicle in problem.vehicles
        for of_parts in (_of_thrust, _of_manoeuvres)
        for event in of_parts(problem, vehicle, draws)
    ]
    return sorted(events, key=lambda event: event.t_s)


def _of_thrust(problem: Problem, vehicle: str, draws: Draws) -> Iterator[Event]:
    burns, ended_s = problem.vehicles[vehicle].thrust, np.zeros(1)
    for index, burn in enumerate(burns):
        owner = burn_owner(problem, vehicle, index)
        if (probability := burn.probability) is not None:
            if index and burns[index - 1].end_probability is None:
                yield event_at(problem, vehicle, "staging", ended_s, probability)
            elif burn.start is not None:
                shared = index > 0 and burn.start == burns[index - 1].end
                lit_s = ended_s if shared else _drawn(burn.start, f"{owner}.start", draws)
                yield event_at(problem, vehicle, "ignition", lit_s, probability)
        if burn.end is not None:
            ended_s = _drawn(burn.end, f"{owner}.end", draws)
            if (probability := burn.end_probability) is not None:
                yield event_at(problem, vehicle, "cut-off", ended_s, probability)


def _of_manoeuvres(problem: Problem, vehicle: str, draws: Draws) -> Iterator[Event]:
    """One found with a fixed time is a further part of the nearest whose time was estimated."""
    burns: list[tuple[np.ndarray, float, list[np.ndarray]]] = []
    for number, one in enumerate(problem.vehicles[vehicle].manoeuvres, 1):
        if one.probability is None:
            continue
        keys = ("start", "duration", *("rtn" if one.axes == "rtn" else "xyz"))
        start_s, duration_s, *parts = (
            _drawn(stated, f"{vehicle}.manoeuvre{number}_{key}", draws)
            for key, stated in zip(keys, (one.start, one.duration, *one.delta_v), strict=True)
        )
        t_s, delta_v = start_s + duration_s / 2, np.column_stack(np.broadcast_arrays(*parts))
        if isinstance(one.start, Prior) or not burns:
            burns.append((t_s, one.probability, [delta_v]))
        else:
            burns[np.argmin([abs(burn[0].mean() - t_s.mean()) for burn in burns])][2].append(
                delta_v
            )
    for t_s, probability, changes in burns:
        sizes = np.linalg.norm(sum(changes), axis=1)
        event = event_at(problem, vehicle, "burn", t_s, probability)
        yield replace(event, delta_v_m_s=float(sizes.mean()), sd_delta_v_m_s=float(sizes.std()))


def _drawn(stated: Number, name: str, draws: Draws) -> np.ndarray:
    return np.ravel(draws[name] if isinstance(stated, Prior) else stated)


def event_at(
    problem: Problem, vehicle: str, kind: Kind, t_s: np.ndarray, probability: float
) -> Event:
    mean_s = float(t_s.mean())
    time = format_dates(problem.origin, [mean_s])[0] if problem.origin else None
    return Event(vehicle, kind, mean_s, float(t_s.std()), probability, time=time)
