"""Burns in a prediction: those that are planned, and the times at which any changes the path."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import PlainValidator, model_validator
from scipy.linalg import null_space

from bayesorb.errors import InputError
from bayesorb.model.errors.path_draws import PathDraws
from bayesorb.model.templates import bind, references
from bayesorb.motion.forces import empirical, thrust
from bayesorb.posterior.model_error import ModelError, ModePerturbation
from bayesorb.posterior.record import Record
from bayesorb.problem.parts.perturbations import Axes, Manoeuvre
from bayesorb.problem.parts.station import triple_in
from bayesorb.problem.priors import Normal
from bayesorb.problem.schema import KeyedError, Part, Seconds, Time, as_parts, as_value, keyed
from bayesorb.reference.time_scales import Date

# Standard deviations, meant for a thruster that has not been calibrated in flight.
SIZE_ERROR, DIRECTION_ERROR_DEG = 0.05, 2.0
_LARGEST_SIZE_ERROR = 1 / 3  # beyond it, a normal error would often reverse the burn
_LARGEST_DIRECTION_ERROR_DEG = 30.0  # beyond it, a bare number was probably meant as degrees
_STREAM = int.from_bytes(b"burn")  # of the run's seed, apart from those that the fit drew from


def _as_size_error(given: object) -> float:
    text = str(given).strip()
    share = as_value(text[:-1], "") / 100 if text.endswith("%") else as_value(given, "")
    if not 0 <= share <= _LARGEST_SIZE_ERROR:
        raise InputError(f'give a share of the burn from 0 to {_LARGEST_SIZE_ERROR:.0%}, as "2%"')
    return share


def _as_direction_error(given: object) -> float:
    angle = as_value(given, "rad")
    if not 0 <= np.degrees(angle) <= _LARGEST_DIRECTION_ERROR_DEG:
        raise InputError(
            f'give an angle from 0 to {_LARGEST_DIRECTION_ERROR_DEG:g} degrees, as "1 deg"; '
            "a bare number is in radians"
        )
    return angle


class PlannedBurn(Part):
    """A `Manoeuvre` that is yet to be flown, with the standard deviations of its execution.

    `size_error` is a share of its size. `direction_error` is about each of two axes across it.
    """

    start: Time
    delta_v: Annotated[tuple[float, ...], triple_in("m/s")]
    duration: Seconds = 0.0
    axes: Axes = "rtn"
    size_error: Annotated[float, PlainValidator(_as_size_error)] = SIZE_ERROR
    direction_error: Annotated[float, PlainValidator(_as_direction_error)] = float(
        np.radians(DIRECTION_ERROR_DEG)
    )

    @model_validator(mode="after")
    def _burns(self) -> Self:
        if not any(self.delta_v):
            raise KeyedError(("delta_v",), "it is zero; give a change of velocity")
        if self.duration < 0:
            raise KeyedError(("duration",), "it is negative; give 0 or more")
        return self

    def executions(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draws (count, 3) of the change of velocity."""
        planned, normal = np.array(self.delta_v), rng.normal(size=(count, 3))
        normal -= normal.mean(axis=0)  # so that chance does not move the mean off the plan
        aside = self.direction_error * normal[:, 1:] @ null_space(planned[None]).T
        angle = np.linalg.norm(aside, axis=1, keepdims=True)
        turned = planned * np.cos(angle) + np.linalg.norm(planned) * np.sinc(angle / np.pi) * aside
        return np.asarray((1 + self.size_error * normal[:, :1]) * turned)


def planned_burns(given: object) -> tuple[PlannedBurn, ...]:
    """From one table of keys, or a list of them."""
    if given is None:
        return ()
    burns = [given] if isinstance(given, Mapping | PlannedBurn) else given
    return tuple(keyed("burns", as_parts, PlannedBurn, burns))


def with_burns(record: Record, vehicle: str, burns: Sequence[PlannedBurn]) -> Record:
    """A record for prediction alone, in which each draw flies its own execution of the burns."""
    if not burns:
        return record
    problem = record.problem
    if vehicle not in problem.vehicles or vehicle not in record.layout.flights:
        raise InputError(f"the path of {vehicle} does not come from forces; leave out the burn")
    own, draws = problem.vehicles[vehicle], dict(record.draws)
    manoeuvres, shape = list(own.manoeuvres), next(iter(draws.values())).shape
    rng = np.random.default_rng([record.settings.seed, _STREAM])
    for burn in burns:
        # The prior only makes each component a parameter. Its values are the draws below.
        free = Normal(0.0, float(np.linalg.norm(burn.delta_v)))
        start_s = _start_s(record, vehicle, burn)
        manoeuvres.append(
            Manoeuvre(start=start_s, delta_v=(free,) * 3, duration=burn.duration, axes=burn.axes)
        )
        flown = burn.executions(int(np.prod(shape)), rng)
        for axis, values in zip("rtn" if burn.axes == "rtn" else "xyz", flown.T, strict=True):
            draws[f"{vehicle}.manoeuvre{len(manoeuvres)}_{axis}"] = values.reshape(shape)
    vehicles = problem.vehicles | {vehicle: own.replace(manoeuvres=manoeuvres)}
    return replace(
        record,
        problem=problem.model_copy(update={"vehicles": vehicles}),
        draws=draws,
        model_error=_without_linearisation(record.model_error, vehicle),
        tables=dict(record.tables),
        _spreads={},
    )


def _start_s(record: Record, vehicle: str, burn: PlannedBurn) -> float:
    problem, start = record.problem, burn.start
    if isinstance(start, Date):
        if problem.origin is None:
            raise InputError("this run has no calendar; give the burn's start in seconds")
        start = start - problem.origin
    known_s = max(problem.times_s(vehicle).max(), problem.epoch_s(vehicle))
    if start < known_s:
        raise InputError(
            f"a planned burn must come after the data and the epoch, at {problem.when(known_s)}, "
            f"and this is at {problem.when(start)}; put it in the vehicle's `manoeuvres` and fit"
        )
    return float(start)


def _without_linearisation(error: ModelError, vehicle: str) -> ModelError:
    """Less what was linearised, or propagated and kept, along the path without the burns."""
    modes = []
    for one in error.perturbations.get(vehicle, []):
        if not isinstance(paths := one.perturbation, PathDraws):
            raise InputError("a run of format 2 cannot take a planned burn; fit it again")
        modes.append(ModePerturbation(one.rows, replace(paths, sensitivities=None)))
    return replace(
        error,
        perturbations=error.perturbations | ({vehicle: modes} if modes else {}),
        if_exact={name: points for name, points in error.if_exact.items() if name != vehicle},
    )


def switch_times_s(record: Record, body: str) -> np.ndarray:
    """When burns start and end, in order. An uncertain time gives its earliest and latest draws."""
    ends = [end(times) for times in _switches(record, body) for end in (np.min, np.max)]
    return np.unique([t_s for t_s in ends if np.isfinite(t_s)])


def _switches(record: Record, body: str) -> Iterator[np.ndarray]:
    if record.model_error.launch and body == record.problem.launched:
        yield from (np.array(event.t_s) for event in record.events)
    flight = record.layout.flights.get(body)
    for force in flight.forces if flight else ():
        if isinstance(force, empirical.Manoeuvre | thrust.Burn):
            drawn = bind(force, {name: record.draws[name] for name in references(force)})
            yield from map(np.asarray, drawn.window_s())
