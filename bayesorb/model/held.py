"""The numbers that a problem holds fixed, and the same modules with one of them changed."""

import math
from dataclasses import dataclass
from typing import TypeVar, cast

import jax

from bayesorb.arrays import Scalar
from bayesorb.model.layout import Layout
from bayesorb.model.parameter import Role
from bayesorb.model.templates import Unknowns
from bayesorb.problem.kinds import BIAS_NAMES, default_bias
from bayesorb.problem.priors import Prior
from bayesorb.problem.schema import Number

T = TypeVar("T")

# How wrong a stated number often is. These only rank the assumptions; a bias has its prior's sd.
_STATE_ERRORS = {"m": 1000.0, "m/s": 1.0}  # as of a TLE
_RELATIVE_ERRORS = {"gm": 2e-9, "j2": 1e-4, "frequency": 1e-6}
_USUAL_RELATIVE_ERROR = 0.1
# A finite difference takes this share of that error, or more if rounding would show.
_STEP_SHARE, _LEAST_RELATIVE_STEP = 0.05, 1e-6


@dataclass(frozen=True)
class Held:
    """Stands in a module for a number that is held fixed."""

    owner: str
    key: str
    unit: str
    value: float
    typical_error: float

    @property
    def name(self) -> str:
        return f"{self.owner}.{self.key}"

    @property
    def step(self) -> float:
        return max(_STEP_SHARE * self.typical_error, _LEAST_RELATIVE_STEP * abs(self.value))


class _Marking(Unknowns):
    marks_held = True

    def number(
        self,
        owner: str,
        key: str,
        unit: str,
        role: Role,
        stated: Number | None,
        default: Number | None = None,
    ) -> Scalar:
        value = default if stated is None else stated
        if value is None or isinstance(value, Prior) or not _error(key, unit, role, value):
            return super().number(owner, key, unit, role, stated, default)
        return cast(Scalar, Held(owner, key, unit, value, _error(key, unit, role, value)))


def _error(key: str, unit: str, role: Role, value: float) -> float:
    """Zero for what is not considered: noise, the times of burns, and terms that are left out."""
    if role == "bias" and key in BIAS_NAMES:
        return default_bias(key)[1].at(1.0)
    if role in ("state", "orbit"):
        return _STATE_ERRORS[unit]
    if role == "noise" or unit == "s" or not math.isfinite(value):
        return 0.0
    return _RELATIVE_ERRORS.get(key, _USUAL_RELATIVE_ERROR) * abs(value)


def with_held_marked(layout: Layout) -> Layout:
    """Its modules hold a `Held` for each fixed number, and for each bias that is left out."""
    return Layout(layout.problem, layout.span_s, _Marking)


def held_in(template: object) -> dict[str, Held]:
    return {leaf.name: leaf for leaf in jax.tree.leaves(template) if isinstance(leaf, Held)}


def unmarked(template: T, stepped: Held | None = None) -> T:
    """With each `Held` as its value, and the one that is `stepped` a step further."""

    def number(leaf: object) -> object:
        if not isinstance(leaf, Held):
            return leaf
        return leaf.value + (stepped.step if stepped and stepped.name == leaf.name else 0.0)

    found: T = jax.tree.map(number, template)
    return found
