"""Keys that were given, and that have no effect."""

from collections.abc import Iterator

from bayesorb.model.tracks.sensing import stated_biases
from bayesorb.problem.kinds import RECEIVED, WITH_ANTENNA
from bayesorb.problem.parts.bodies import Observer, Vehicle
from bayesorb.problem.parts.model_error import Unmodelled
from bayesorb.problem.problem import Problem


def idle_keys(problem: Problem) -> list[str]:
    """An observer with no track is only a candidate for `plan`, so it is passed over."""
    found = []
    for name, observer in problem.observers.items():
        if problem.tracks_of(name):
            found += [(name, *one) for one in _of_observer(problem, name, observer)]
    for name, vehicle in problem.vehicles.items():
        found += [(name, *one) for one in _of_vehicle(problem, name, vehicle)]
    return [f"`{key}` of {name} has no effect: {reason}." for name, key, reason in found]


def _of_observer(problem: Problem, name: str, observer: Observer) -> Iterator[tuple[str, str]]:
    tracks = problem.tracks_of(name)
    sharing = [track for track in tracks if stated_biases(problem, track)[0] == name]
    possible = dict.fromkeys(key for track in sharing for key in track.description.biases)
    if not sharing and observer.bias not in ({}, None, "none"):
        yield "bias", "each of its tracks has biases of its own. State it on those"
    elif isinstance(observer.bias, dict):
        for key in (key for key in observer.bias if key not in possible):
            yield key, f"its tracks have no such bias, only {', '.join(possible) or 'their own'}"
    if observer.antenna and not any(track.kind_name in RECEIVED for track in tracks):
        yield "antenna", "it is for a navigation satellite. Give the biases d_radial and so on"
    if observer.orbit:
        yield from _of_thrust(observer.orbit.unmodelled, burns=False)


def _of_vehicle(problem: Problem, name: str, vehicle: Vehicle) -> Iterator[tuple[str, str]]:
    kinds = {track.kind_name for track in problem.tracks if track.vehicle == name}
    if vehicle.clock and kinds.isdisjoint(RECEIVED):
        yield "clock", "it is for a receiver's signals. Give a track the bias d_time"
    if vehicle.antenna and kinds.isdisjoint(WITH_ANTENNA):
        yield "antenna", f"it is for tracks of the kinds {', '.join(WITH_ANTENNA)}"
    if vehicle.mass and not any(one and one.area for one in (vehicle.drag, vehicle.radiation)):
        yield "mass", "no `area` is given for `drag` or `radiation`"
    if (terms := vehicle.empirical) and not terms.model_fields_set - {"axes"}:
        cure = 'To estimate steady and once-a-revolution terms, write empirical = "estimated"'
        yield "empirical", f"it has no term. {cure}"
    yield from _of_thrust(vehicle.unmodelled, bool(vehicle.thrust))


def _of_thrust(unmodelled: object, burns: bool) -> Iterator[tuple[str, str]]:
    if isinstance(unmodelled, Unmodelled) and not burns:
        for key in (key for key, stated in unmodelled if stated and key.startswith("thrust")):
            yield f"unmodelled.{key}", "it has no `thrust`"
