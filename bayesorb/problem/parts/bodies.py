"""Vehicles and observers."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, field_validator, model_validator

from bayesorb.errors import InputError
from bayesorb.problem.custom import Custom
from bayesorb.problem.kinds import ESTIMATED, Biases
from bayesorb.problem.parts.burns import Thrust
from bayesorb.problem.parts.ephemeris import Ephemeris
from bayesorb.problem.parts.launch import Launch
from bayesorb.problem.parts.model_error import Choice, Unmodelled, choice_or
from bayesorb.problem.parts.nongravitational import Nongravitational
from bayesorb.problem.parts.perturbations import (
    Drag,
    Empirical,
    Manoeuvre,
    Radiation,
    as_vector,
    estimated_empirical,
    part_or_choice,
)
from bayesorb.problem.parts.splines import Spline
from bayesorb.problem.parts.states import KnownState, Near, Orbit, State
from bayesorb.problem.parts.station import Mask, Station, as_mask
from bayesorb.problem.priors import Normal, median
from bayesorb.problem.schema import (
    KeyedError,
    Number,
    Part,
    Time,
    as_value,
    in_order,
    number_in,
    parts_of,
)

ANTENNA_M = Normal(0.0, 1.0)  # on each axis: about half a satellite's size


class Clock(Part):
    """A receiver's clock error at the epoch, as a distance, and its rate."""

    offset: Annotated[Number, number_in("m")] | None = None
    drift: Annotated[Number, number_in("m/s")] | None = None


def _as_clock(given: object) -> object:
    if isinstance(given, dict):
        return Clock(**given)
    if not isinstance(given, Clock) and str(given) != "free":
        raise InputError('give "free", or a table of offset and drift')
    return given


def _as_antenna(given: object) -> tuple[Number, ...]:
    return as_vector(ANTENNA_M if str(given) == ESTIMATED else given, "m")


Antenna = Annotated[tuple[Number, ...], PlainValidator(_as_antenna)]


class Vehicle(Part):
    """What is tracked. With no `state`, the state at `epoch` is found from the data.

    `epoch` defaults to the first observation, rounded down to a whole second. `near` is a prior
    on the state, or several of which one holds. `guess` is only a place to start the search.
    `thrust` is one burn or several in order. `forces` holds your own `Force`s. With an
    `ephemeris` the path is known, and only the sensors are estimated. A `spline` takes the place
    of all forces. `unmodelled` is the acceleration that the forces leave out: "estimated", "none",
    or a table of its sizes and time scales. `drag`, `radiation` and `empirical` are tables,
    "estimated" or "none"; a fit chooses the first two where they are not stated. `antenna` is
    where its signals end, from the centre of mass: radial, along the track and across it.
    `nongravitational` is a minor planet's A1, A2 and A3, which a fit estimates unless it is "none".
    A `launch` is a flight from a pad, which has its own forces and takes no other key.
    """

    epoch: Time | None = None
    state: State | None = None
    near: Annotated[tuple[Near, ...], parts_of(Near)] = ()
    guess: KnownState | None = None
    ephemeris: Ephemeris | None = None
    spline: Spline | None = None
    thrust: Annotated[tuple[Thrust, ...], parts_of(Thrust)] = ()
    mass: Annotated[Number, number_in("kg", positive=True)] | None = None
    drag: Annotated[Drag | Literal[False] | None, part_or_choice(Drag)] = None
    radiation: Annotated[Radiation | Literal[False] | None, part_or_choice(Radiation)] = None
    empirical: Annotated[
        Empirical | Literal[False] | None, part_or_choice(Empirical, estimated_empirical)
    ] = None
    manoeuvres: Annotated[tuple[Manoeuvre, ...], parts_of(Manoeuvre)] = ()
    forces: tuple[Any, ...] = ()  # users' `Force`s, or the `Custom`s that stand for them
    clock: Annotated[Clock | Literal["free"], PlainValidator(_as_clock)] | None = None
    unmodelled: Annotated[Unmodelled | Choice, choice_or(Unmodelled)] = "estimated"
    antenna: Antenna | None = None
    nongravitational: Annotated[
        Nongravitational | Literal[False] | None, part_or_choice(Nongravitational)
    ] = None
    launch: Launch | None = None

    @field_validator("forces")
    @classmethod
    def _forces(cls, given: tuple[object, ...]) -> tuple[object, ...]:
        forces = tuple(Custom(**force) if isinstance(force, dict) else force for force in given)
        for force in forces:
            if isinstance(force, type) or not (
                isinstance(force, Custom) or hasattr(force, "window_s")
            ):
                raise InputError(f"{force!r:.40} is no force; give an instance of bayesorb.Force")
        return forces

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for first, second in pairwise(self.thrust):
            if (
                first.end is None
                or second.start is None
                or (first.end != second.start and not in_order(first.end, second.start))
            ):
                reason = "burns come in order; give each an `end` by the next's `start`"
                raise KeyedError(("thrust",), reason)
        if self.mass is None and any(one and one.area for one in (self.drag, self.radiation)):
            raise InputError("drag and radiation act on a mass; give the vehicle's `mass`")
        if self.state is not None and self.near:
            raise InputError("`state` and `near` are both priors on the state; keep one")
        if any(median(manoeuvre.duration) < 0 for manoeuvre in self.manoeuvres):
            raise KeyedError(("manoeuvres",), "a `duration` is negative; give 0 or more")
        stated = {key for key in self.model_fields_set if getattr(self, key)}
        if isinstance(self.unmodelled, str):
            stated.discard("unmodelled")
        for key in ("ephemeris", "spline", "launch"):
            others = stated - {key, "epoch", "clock", "antenna"}
            if key in stated and others:
                raise InputError(f"the `{key}` gives the whole path; remove it or `{min(others)}`")
        return self


def as_half_angle(given: object) -> float:
    angle = as_value(given, "rad")
    if not 0 < angle <= math.pi / 2:
        raise InputError(
            f'{given!r} is no half-angle of view; give up to a right angle, as "30 deg"'
        )
    return angle


class Observer(Part):
    """A sensor's platform: in `orbit`, at a ground `station`, or on an `ephemeris`.

    `bias` gives values or priors by name. "estimated", for one bias or in place of the table,
    uses the default priors, and "none" makes all 0. Unnamed biases are 0, but for a focal
    plane's. `field_of_view` is the half-angle from the nadir within which it sees, for `plan`.
    `antenna` is a navigation satellite's, from its centre of mass, on the IGS's x, y and z.
    A station's `mask` is the least elevation at which it sees, or rows of azimuth and elevation.
    `light` is what a camera needs: "daylight" at its site, or a "dark" site and a sunlit vehicle.
    `plan` and `simulate` leave out the rows that these two rule out.
    """

    orbit: Orbit | None = None
    station: Station | None = None
    ephemeris: Ephemeris | None = None
    bias: Biases = {}
    field_of_view: Annotated[float, PlainValidator(as_half_angle)] | None = None
    antenna: Antenna | None = None
    mask: Annotated[Mask, PlainValidator(as_mask)] | None = None
    light: Literal["daylight", "dark"] | None = None

    @model_validator(mode="after")
    def _in_one_place(self) -> Self:
        if [self.orbit, self.station, self.ephemeris].count(None) < 2:
            raise InputError("give only one of `orbit`, `station` and `ephemeris`")
        if (self.orbit or self.ephemeris) and (self.mask is not None or self.light == "daylight"):
            key = "light" if self.mask is None else "mask"
            raise KeyedError((key,), "this needs a horizon, which only a `station` has; remove it")
        return self

    @property
    def located(self) -> bool:
        return bool(self.orbit or self.station or self.ephemeris)
