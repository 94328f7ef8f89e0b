"""Observer setups as variations of one problem."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bayesorb.errors import InputError, suggest
from bayesorb.problem.parts.bodies import Observer
from bayesorb.problem.priors import names_a_prior
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import as_list, as_value, is_date
from bayesorb.problem.timing import as_cadence, seconds_from, thinned
from bayesorb.problem.track import CORRELATION, Track
from bayesorb.reference.time_scales import Date
from bayesorb.tabular import is_pandas


def vary(
    problem: Problem,
    *,
    observers: Sequence[str] | None = None,
    vehicles: Sequence[str] | None = None,
    span: tuple[float | str, float | str] | None = None,
    cadence: float | str | None = None,
    sigma: object = None,
    biases: str | Mapping[str, object] | None = None,
    epoch: float | str | Date | None = None,
    title: str | None = None,
    exact_model: bool | None = None,
    as_of: str | Date | None = None,
) -> Problem:
    """`problem` under another setup. Whatever is not given stays as it is.

    `observers` and `vehicles` keep only those named; tracks with no observer stay. An observer
    with no track stays too, unless `observers` leaves it out. `span` keeps the rows between two
    times, and `cadence` one row in each so many seconds. `sigma` states the noise level, as a value
    or a prior, of all tracks, or by observer as {"sat06": 1e-5}. It leaves the readings alone:
    simulate the result to get noisier ones.

    `biases` is "absent", "unknown" (the default priors), or known values and priors by name, as
    {"sat06.d_alpha": -0.004}. `epoch` is the time of every vehicle's state and elements.
    `exact_model` switches off every unmodelled acceleration and all correlated noise. `as_of`
    withholds the space weather and the Earth's orientation that were not known on that date.
    """
    _check_names("observer", () if observers is None else observers, problem.observers)
    _check_names("vehicle", () if vehicles is None else vehicles, problem.vehicles)
    if epoch is not None:
        _check_epochs_can_move(problem)
    observers = None if observers is None else list(observers)  # `in` reads a Series's index
    vehicles = None if vehicles is None else list(vehicles)
    ends = None if span is None else _span_s(problem, span)
    tracks = [
        _with_sigma(cut, sigma, problem)
        for track in problem.tracks
        if (observers is None or track.observer in (None, *observers, *problem.vehicles))
        and (observers is None or track.baseline in (None, *observers))
        and (vehicles is None or track.vehicle in vehicles)
        and (cut := _cut(track, ends, cadence)) is not None
    ]
    if not tracks:
        raise InputError(
            "no observation is left in this setup; keep more observers or a longer span"
        )
    # The epoch stays put, so that parameters mean the same in every setup.
    seen = {
        name: vehicle.replace(epoch=problem.epoch_s(name) if epoch is None else epoch)
        for name, vehicle in problem.vehicles.items()
        if any(name in (track.vehicle, track.observer) for track in tracks)
    }
    kept = _kept_observers(problem, tracks, observers, vehicles)
    gone = {*problem.vehicles, *problem.observers} - {*seen, *_observers_of(tracks)}
    changed = _change_biases(problem, kept, biases)
    names = {name for block in problem.correlations for name in block.parameters}
    names = {n for n in names - changed if not any(n.startswith(f"{owner}.") for owner in gone)}
    return problem.replace(
        vehicles=seen,
        observers=kept,
        tracks=tracks,
        correlations=list(filter(None, (block.of(names) for block in problem.correlations))),
        title=problem.title if title is None else title,
        **({} if exact_model is None else {"exact_model": exact_model}),
        **({} if as_of is None else {"as_of": as_of}),
    )


def _observers_of(tracks: Iterable[Track]) -> set[str]:
    return {name for track in tracks for name in (track.observer, track.partner) if name}


def _kept_observers(
    problem: Problem,
    tracks: Sequence[Track],
    observers: Sequence[str] | None,
    vehicles: Sequence[str] | None,
) -> dict[str, Observer]:
    """Those that are named, even with no track, since `plan` takes them as candidates.

    If none is named, only those go that watched nothing but the vehicles that go.
    """
    if observers is None:
        staying = [t for t in problem.tracks if vehicles is None or t.vehicle in vehicles]
        going = _observers_of(problem.tracks) - _observers_of(staying)
    else:
        going = {*problem.observers} - {*observers} - _observers_of(tracks)
    return {name: one for name, one in problem.observers.items() if name not in going}


def _check_names(what: str, names: Iterable[str], known: Iterable[str]) -> None:
    if isinstance(names, str):
        raise InputError(f"give the {what}s as a list, such as [{names!r}]")
    for name in names:
        if name not in known:
            raise InputError(f"there is no {what} {name!r}; {suggest(name, known)}")


def _check_epochs_can_move(problem: Problem) -> None:
    for name, one in problem.vehicles.items():
        if one.state or one.near or one.guess or any(burn.start is None for burn in one.thrust):
            raise InputError(
                f"what the model says of {name} holds at its own epoch; change it there"
            )


def _span_s(problem: Problem, span: object) -> list[float]:
    return [
        seconds_from(problem.origin, end)[0] if is_date(end) else as_value(end, "s")
        for end in as_list(span, 2, "the first and last times")
    ]


def _cut(track: Track, span: Sequence[float] | None, cadence: float | str | None) -> Track | None:
    rows = np.arange(len(track.times))
    if span is not None:
        rows = rows[(span[0] <= track.times) & (track.times <= span[1])]
    if cadence is not None and len(rows):
        rows = rows[thinned(track.times[rows], as_cadence(cadence))]
    return track.keeping(rows) if len(rows) else None


def _with_sigma(track: Track, sigma: Any, problem: Problem) -> Track:
    if is_pandas(sigma, "Series") and problem.observers.keys() & {*sigma.keys()}:
        sigma = dict(sigma)
    if isinstance(sigma, Mapping) and (
        sigma.keys() & problem.observers or not names_a_prior(sigma)
    ):
        _check_names("observer", sigma, problem.observers)
        sigma = sigma.get(track.observer)
    if sigma is None:
        return track
    words = track.label.split()
    if (track.pool or "coarse" in words) and "stated" not in words:
        # The rows' own sigmas are then only astrometry's defaults, which this level replaces.
        own = {"sigma_ra", "sigma_dec", CORRELATION}
        extras = {key: column for key, column in track.extras.items() if key not in own}
        return track.replace(sigma=sigma, pool=None, extras=extras)
    return track.replace(sigma=sigma)


def _change_biases(
    problem: Problem, observers: dict[str, Observer], biases: str | Mapping[str, object] | None
) -> set[str]:
    """Change the biases of `observers` in place; return the names of those changed."""
    known = {
        f"{track.observer}.{key}": (str(track.observer), key)
        for track in problem.tracks
        if track.observer in problem.observers
        for key in track.description.biases
    }
    if biases is None:
        return set()
    if isinstance(biases, str):
        if biases not in ("absent", "unknown"):
            raise InputError(f'biases is {biases!r}; give "absent", "unknown", or values by name')
        for name, observer in observers.items():
            observers[name] = observer.replace(bias="none" if biases == "absent" else "estimated")
        return set(known)
    biases = dict(biases)  # a Series would iterate over its values
    _check_names("bias", biases, known)
    for name, value in biases.items():
        owner, key = known[name]
        if owner in observers:
            stated = observers[owner].bias
            if isinstance(stated, str):
                offsets = [k for t in problem.tracks_of(owner) for k in t.description.offsets]
                stated = dict.fromkeys(offsets, 0.0 if stated == "none" else stated)
            observers[owner] = observers[owner].replace(bias={**(stated or {}), key: value})
    return set(biases)
