"""Ways of saying where a body is at an epoch, or roughly where."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from bayesorb.errors import InputError, suggest
from bayesorb.problem.parts.model_error import Choice, Unmodelled, choice_or
from bayesorb.problem.priors import Prior
from bayesorb.problem.schema import (
    KeyedError,
    Name,
    Number,
    Part,
    Time,
    as_array,
    as_list,
    as_number,
    as_value,
    keyed,
)
from bayesorb.reference.arguments import STATE, by_heading
from bayesorb.reference.elements import EQUINOCTIAL, KEPLERIAN
from bayesorb.reference.frames import orbit_axes
from bayesorb.tabular import is_pandas

STATE_UNITS = STATE


class Elements(dict[str, float]):
    """Elements in metres and degrees, which the `Problem` turns into a state."""


def _as_elements(given: Mapping[str, object]) -> Elements:
    units, elements = KEPLERIAN | EQUINOCTIAL, Elements()
    for key, value in given.items():
        if key not in units:
            raise InputError(f"unknown element {key!r}; {suggest(key, units)}")
        number = keyed(key, as_value, value, units[key].replace("deg", "rad"))
        if units[key] == "deg" and not isinstance(value, str) and abs(number) > 2 * math.pi:
            raise KeyedError((key,), f'a bare number is in radians; write "{number:g} deg"')
        elements[key] = math.degrees(number) if units[key] == "deg" else number
    return elements


def _as_state(
    given: Any, convert: Callable[[object, str], Number] = as_number
) -> tuple[Number, ...] | Elements:
    if is_pandas(given, "Series"):
        given = given.to_dict() if "sma" in given else by_heading(given, STATE_UNITS)
    if isinstance(given, dict):
        return given if isinstance(given, Elements) else _as_elements(given)
    return tuple(map(convert, as_list(given, 6, ", ".join(STATE_UNITS)), STATE_UNITS.values()))


def _as_covariance(given: Any) -> np.ndarray:
    """A DataFrame whose rows are labelled as its columns are is read by those labels twice."""
    if is_pandas(given, "DataFrame") and {*given.index} == {*given.columns}:
        half = np.asarray(by_heading(given, STATE_UNITS))
        given = by_heading(type(given)(half.T, columns=given.index), STATE_UNITS).T
    return as_array(given)


State = Annotated[tuple[Number, ...], PlainValidator(_as_state)]
KnownState = Annotated[tuple[float, ...], PlainValidator(lambda given: _as_state(given, as_value))]


class Orbit(Part):
    """An observer's inertial state at an epoch, from which it coasts.

    `unmodelled` is as a vehicle's, but is "none" unless it is given.
    """

    epoch: Time = 0.0
    state: State
    unmodelled: Annotated[Unmodelled | Choice, choice_or(Unmodelled)] = "none"

    @property
    def uncertain(self) -> bool:
        return any(isinstance(part, Prior) for part in self.state)


class Near(Part):
    """A normal prior about `state`: an inertial `covariance`, or `sd` on the orbit's turning axes.

    `sd` is radial, along-track and cross-track, then the rates of those three.
    """

    state: KnownState
    name: Name | None = None
    sd: KnownState | None = None
    covariance: Annotated[np.ndarray, PlainValidator(_as_covariance)] | None = None

    @model_validator(mode="after")
    def _has_spread(self) -> Self:
        if (self.sd is None) == (self.covariance is None):
            raise InputError("give either `sd` or `covariance`")
        if self.sd is not None and (isinstance(self.sd, dict) or min(self.sd) <= 0):
            raise KeyedError(("sd",), "give six numbers above 0")
        matrix = self.covariance
        if matrix is not None and not (
            matrix.shape == (6, 6) and np.allclose(matrix, matrix.T, atol=0) and _definite(matrix)
        ):
            raise KeyedError(("covariance",), "give a symmetric, positive definite 6 x 6 matrix")
        return self

    def factor(self) -> np.ndarray:
        """L such that the covariance is L times its transpose."""
        if self.covariance is not None:
            return np.linalg.cholesky(self.covariance)
        state = np.array(self.state)
        axes = orbit_axes(state).T
        spin = np.cross(state[:3], state[3:]) / (state[:3] @ state[:3])
        carried = np.cross(spin, axes.T).T
        return np.asarray(np.block([[axes, np.zeros((3, 3))], [carried, axes]]) * self.sd)


def _definite(matrix: np.ndarray) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True
