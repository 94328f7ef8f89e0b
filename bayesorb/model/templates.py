"""Modules that hold a reference in place of each estimated number, and filling them in."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias, TypeVar, cast

import jax
import numpy as np

from bayesorb.arrays import Scalar
from bayesorb.errors import InputError
from bayesorb.model.parameter import Parameter, Role
from bayesorb.motion.forces.force import Flight
from bayesorb.motion.propagator import Flights
from bayesorb.problem.custom import Custom
from bayesorb.problem.limits import MAX_PARAMETERS
from bayesorb.problem.numpyro_priors import is_distribution, prior_from_distribution
from bayesorb.problem.priors import Prior
from bayesorb.problem.schema import Number, keyed

T = TypeVar("T")
# By parameter: one number each, or an array of draws each.
Values: TypeAlias = Mapping[str, Scalar]


@dataclass(frozen=True)
class Ref:
    """Stands in a module for the value of a parameter."""

    name: str


def bind(template: T, values: Values) -> T:
    """`template` with each reference replaced by its parameter's value."""
    bound: T = jax.tree.map(lambda x: values[x.name] if isinstance(x, Ref) else x, template)
    return bound


def references(template: object) -> list[str]:
    """The parameters that `template` refers to, in the order of its leaves."""
    return [leaf.name for leaf in jax.tree.leaves(template) if isinstance(leaf, Ref)]


def assign(slots: Iterable[object], numbers: Iterable[float]) -> dict[str, float]:
    """The values of those `slots` that are references."""
    return {s.name: float(x) for s, x in zip(slots, numbers, strict=False) if isinstance(s, Ref)}


def bind_draws(template: Flight, values: Values) -> Flights:
    """A flight for each of the draws in `values`; just one if it refers to none of them."""
    own = {name: np.ravel(values[name]).astype(float) for name in references(template)}
    leaves = jax.tree.leaves(template.forces)
    free = tuple(place for place, leaf in enumerate(leaves) if isinstance(leaf, Ref))
    columns = bind([*template.state, *(leaves[place] for place in free)], own)
    table = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, columns)))
    first = bind(template, {name: draws[0] for name, draws in own.items()})
    return Flights(first, table[:, :6], free, table[:, 6:])


class Unknowns:
    """Collects the parameters of a problem as its modules are built."""

    marks_held = False  # see `model.held`

    def __init__(self, learnt: Mapping[str, Number] | None = None) -> None:
        """What is `learnt`, by name, takes the place of a parameter's own prior."""
        self.parameters: dict[str, Parameter] = {}
        self._learnt = learnt or {}

    def number(
        self,
        owner: str,
        key: str,
        unit: str,
        role: Role,
        stated: Number | None,
        default: Number | None = None,
    ) -> Scalar:
        """A value as it is, or a reference to the parameter that a prior makes."""
        number = default if stated is None else stated
        assert number is not None, "the problem has checked that it is stated"
        if isinstance(number, Prior) and f"{owner}.{key}" in self._learnt:
            number = stated = self._learnt[f"{owner}.{key}"]
        if not isinstance(number, Prior):
            return number
        parameter = Parameter(owner, key, unit, role, number, default=stated is None)
        if self.parameters.setdefault(parameter.name, parameter) != parameter:
            raise InputError(
                f"{parameter.name!r} would be two parameters; give it one prior, or rename an owner"
            )
        if len(self.parameters) > MAX_PARAMETERS:
            raise InputError(
                f"there are more than {MAX_PARAMETERS:,} parameters; split the problem"
            )
        # The module holds it in a number's place until `bind` puts the number there.
        return cast(Scalar, Ref(parameter.name))

    def custom(self, owner: str, part: T, role: Role) -> T:
        """A user's own module, with each prior in it made a parameter named after its field."""
        if isinstance(part, Custom):
            raise InputError(
                f"{owner!r} uses the Python class {part.custom}, which files do not store; "
                "build this problem in Python"
            )

        def leaf(path: jax.tree_util.KeyPath, value: object) -> Scalar:
            key = jax.tree_util.keystr(path, simple=True, separator="_")
            if is_distribution(value):
                value = keyed(f"{type(part).__name__}.{key}", prior_from_distribution, value)
            if isinstance(value, Prior):
                return self.number(owner, key, min(value.units, default=""), role, value)
            if np.asarray(value).dtype.kind not in "fiub":
                raise InputError(
                    f"{type(part).__name__}.{key} is not a number, an array or a prior; "
                    "declare it with equinox.field(static=True)"
                )
            return np.asarray(value)

        template: T = jax.tree.map_with_path(leaf, part, is_leaf=is_distribution)
        return template
