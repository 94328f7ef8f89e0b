"""Taking a run's posterior as the prior for later data, as a sequential filter does."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.stats import chi2

from bayesorb.errors import InputError, suggest
from bayesorb.model.errors.correlated_noise import IN_SIGMAS, stated_noise
from bayesorb.model.layout import Layout
from bayesorb.model.parameter import Parameter
from bayesorb.posterior.carried_sizes import (
    LEAST_LOG_SD,
    SDS_IN_95,
    TIME_SCALE_KEYS,
    process_states,
)
from bayesorb.posterior.model_error import SizeEstimate
from bayesorb.posterior.record import Record
from bayesorb.problem.correlation import Correlation
from bayesorb.problem.parts.bodies import Vehicle
from bayesorb.problem.parts.earlier import Earlier, ProcessStates
from bayesorb.problem.parts.model_error import Correlated, Unmodelled
from bayesorb.problem.parts.states import STATE_UNITS
from bayesorb.problem.priors import LogNormal, Normal, Prior
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track
from bayesorb.results import Posterior, record_of

_FORCES = ("mass", "drag", "radiation", "empirical", "antenna", "nongravitational")
_OF_ONE_ARC = ("ambiguity", "clock_offset", "manoeuvre")  # keys that mean nothing in the next
_TIME_SCALES = TIME_SCALE_KEYS | {"thrust_along": "thrust_time_scale"}
_LEAST_VARIANCE = 1e-13  # of a direction among the correlations: round-off is below it
_FAR, _MOST_FAR = 0.999, 0.01  # a normal's ellipsoid, and the share of draws allowed beyond it


def update(problem: Problem, earlier: Posterior) -> Problem:
    """`problem` with an earlier run's posterior as its prior, for vehicles of the same names.

    Each starts from its state when the run last saw anything, with the run's forces. States,
    forces and biases are carried as one multivariate normal; noise levels and the sizes of the
    model's error each as a lognormal. The unmodelled accelerations go on from their last values.
    Rows from before that time are refused.
    """
    for one in (problem, earlier.problem):
        one.refuse_launch("an update")
    record = record_of(earlier)
    old = record.problem
    names = [name for name in problem.vehicles if name in record.layout.flights]
    _check(problem, record, names)
    last_s = max(float(track.times.max()) for track in old.tracks)
    shift_s = old.origin - problem.origin if old.origin and problem.origin else 0.0

    draws = {name: own.ravel() for name, own in record.draws.items()}
    vehicles = dict(problem.vehicles)
    for name in names:
        states = record.states(name, np.array([last_s]))[:, 0]
        draws |= {f"{name}.{key}": own for key, own in zip(STATE_UNITS, states.T, strict=True)}
        vehicles[name] = _continued(problem, record, name, states, last_s + shift_s, shift_s)
    stated = {key: getattr(problem.gravity, key) for key in problem.gravity.model_fields_set}
    # The run's space weather is older than these data.
    stated["space_weather"] = problem.gravity.space_weather
    later = problem.replace(
        vehicles=vehicles,
        gravity=old.gravity.replace(**stated),
        tracks=[_with_learnt_noise(problem, track, record) for track in problem.tracks],
        chosen=old.chosen or (),
        earlier=Earlier(until=last_s + shift_s),
        simulated=problem.simulated or old.simulated,
    )

    parameters = Layout(later).parameters
    carried = {n: p for n, p in parameters.items() if n in draws and _goes_on(p, problem, old)}
    priors = {name: _prior(own, draws[name]) for name, own in carried.items()}
    joint = [name for name, own in carried.items() if own.role != "noise"]
    scores = np.array([np.log(draws[n]) if priors[n].logarithmic else draws[n] for n in joint])
    blocks = [block.of(parameters.keys() - joint) for block in problem.correlations]
    matrix = _definite(np.atleast_2d(np.corrcoef(scores)))
    doubts = tuple(_doubts(record, scores, matrix))
    together = Correlation(parameters=tuple(joint), matrix=matrix.tolist())
    ends = {
        name: _process_states(record, name, last_s, {n: draws[n] for n in joint}) for name in names
    }
    processes = {name: own for name, own in ends.items() if own}
    return later.replace(
        earlier=Earlier(
            until=last_s + shift_s, priors={**priors}, doubts=doubts, processes=processes
        ),
        correlations=[*filter(None, blocks), together],
    )


def _check(problem: Problem, record: Record, names: list[str]) -> None:
    old = record.problem
    if not record.diagnostics.converged:
        raise InputError("the run to update did not converge; fit it again before updating it")
    if problem.is_update or problem.carried:
        raise InputError("this problem already rests on a run; update one run, the latest")
    if not any(record.layout.parameters_of(name) for name in names):
        raise InputError(
            "the run estimated the flight of no vehicle that this problem has; give the same "
            f"vehicle the same name: {suggest('', record.layout.flights)}"
        )
    settings = [(p.origin is None, p.frame, p.gravity.body) for p in (problem, old)]
    if settings[0] != settings[1]:
        raise InputError(
            "the run has another frame, central body or kind of times; give this problem the same"
        )
    for name in names:
        if problem.vehicles[name].spline or problem.vehicles[name].ephemeris:
            raise InputError(f"vehicles.{name}: an update needs forces; remove its given path")
        if any(burn.probability or burn.end_probability for burn in old.vehicles[name].thrust):
            raise InputError(
                f"the run found a change in the thrust of {name}, which an update cannot carry; "
                "fit all the data together"
            )


def _continued(
    problem: Problem, record: Record, name: str, states: np.ndarray, epoch_s: float, shift_s: float
) -> Vehicle:
    """With the run's state, and with its forces where this problem states none."""
    own, old = problem.vehicles[name], record.problem.vehicles[name]
    keys = {key: getattr(old, key) for key in _FORCES if getattr(own, key) is None}
    if own.thrust and own.thrust[0].start is None:  # its `a` and `b` count from the old epoch
        lit = (
            own.thrust[0].replace(start=record.problem.ignition_s(name, 0) + shift_s)
            if old.thrust
            else own.thrust[0]
        )
        keys["thrust"] = (lit, *own.thrust[1:])
    if own.unmodelled != "none":
        keys["unmodelled"] = _learnt_acceleration(name, own, record.model_error.sizes)
    mean = states.mean(axis=0)
    spread = [Normal(m, sd) if sd else m for m, sd in zip(mean, states.std(axis=0), strict=True)]
    return own.replace(epoch=epoch_s, state=spread, guess=mean, near=(), **keys)


def _process_states(
    record: Record, name: str, last_s: float, draws: Mapping[str, np.ndarray]
) -> ProcessStates | None:
    keys = [key for key in draws if key.startswith((f"{name}.", "gravity."))]
    keys = [key for key in keys if record.estimates[key].role in ("state", "thrust", "force")]
    return process_states(record, name, last_s, {key: draws[key] for key in keys})


def _learnt_acceleration(name: str, own: Vehicle, sizes: Mapping[str, SizeEstimate]) -> Unmodelled:
    """What the problem fixes stays fixed."""
    stated, keys = own.unmodelled if isinstance(own.unmodelled, Unmodelled) else Unmodelled(), {}
    for key in Unmodelled.model_fields:
        if (learnt := sizes.get(f"{name}.unmodelled.{key}")) is not None:
            keys[key] = _lognormal(learnt.size)
            if key in _TIME_SCALES:
                keys[_TIME_SCALES[key]] = _lognormal(learnt.time_scale_s)
    return stated.replace(
        **{k: v for k, v in keys.items() if not isinstance(getattr(stated, k), float)}
    )


def _with_learnt_noise(problem: Problem, track: Track, record: Record) -> Track:
    learnt = record.model_error.sizes.get(f"{track.label}.correlated")
    if learnt is None or track.correlated != "estimated" or not stated_noise(problem, track):
        return track
    unit = 1.0
    if learnt.unit == IN_SIGMAS:
        white = record.residuals[track.label]
        unit = float(np.median(white.sigma * white.row_noise.independent_sigmas))
    size = _lognormal([unit * quantile for quantile in learnt.size])
    return track.replace(
        correlated=Correlated(size=size, time_scale=_lognormal(learnt.time_scale_s))
    )


def _lognormal(quantiles: Sequence[float]) -> LogNormal:
    """Through the ends of a central 95% interval."""
    low, _, high = map(math.log, quantiles)
    return LogNormal((low + high) / 2, max((high - low) / SDS_IN_95, LEAST_LOG_SD))


def _goes_on(parameter: Parameter, problem: Problem, old: Problem) -> bool:
    """Whether the run's parameter of that name is the same quantity."""
    if parameter.role == "orbit":  # an observer's state, at its own epoch
        orbits = (p.observers[parameter.owner].orbit for p in (problem, old))
        now, then = (orbit.epoch if orbit else math.nan for orbit in orbits)
        return now + (problem.origin - old.origin if problem.origin and old.origin else 0) == then
    if parameter.key.startswith("empirical_constant"):  # a rate counts from the epoch
        terms = old.vehicles[parameter.owner].empirical
        return bool(terms and not any(terms.rate))
    timed = parameter.role == "thrust" and parameter.unit == "s"  # counted from the run's origin
    return not (parameter.key.startswith(_OF_ONE_ARC) or (timed and problem.origin != old.origin))


def _prior(parameter: Parameter, draws: np.ndarray) -> Prior:
    if parameter.prior.lowest < 0 or draws.min() <= 0:
        return Normal(draws.mean(), draws.std())
    least = LEAST_LOG_SD if parameter.role == "noise" else 0.0
    return LogNormal(np.log(draws).mean(), max(np.log(draws).std(), least))


def _definite(correlations: np.ndarray) -> np.ndarray:
    identity = np.eye(len(correlations))
    return np.asarray(
        (correlations + correlations.T) / 2 * (1 - _LEAST_VARIANCE) + _LEAST_VARIANCE * identity
    )


def _doubts(record: Record, scores: np.ndarray, correlations: np.ndarray) -> list[str]:
    """A normal keeps the draws' means and covariance, and nothing else of their shape."""
    cure = "These error bars may be wrong; fit all the data together, without --update."
    if len(record.modes) > 1:
        return [f"The earlier run's {len(record.modes)} modes were carried as one normal. {cure}"]
    standard = (scores.T - scores.mean(axis=1)) / scores.std(axis=1)
    squares = np.sum(standard.T * np.linalg.solve(correlations, standard.T), axis=0)
    if (far := np.mean(squares > chi2.ppf(_FAR, len(scores)))) > _MOST_FAR:
        return [
            f"The earlier run's posterior is curved or has long tails: {far:.0%} of its draws lie "
            f"where the normal that was carried for it puts 0.1%. {cure}"
        ]
    return []
