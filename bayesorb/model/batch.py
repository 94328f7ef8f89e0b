"""Many modules of one structure as arrays, so that compilation does not grow with their number."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Generic, TypeVar

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Int

from bayesorb.arrays import Array
from bayesorb.model.templates import Ref, references

T = TypeVar("T")


def structure(template: object) -> Hashable:
    """Equal for templates that can share a `Batch`."""
    leaves, treedef = jax.tree.flatten(template)
    return treedef, tuple(None if isinstance(x, Ref) else np.shape(x) for x in leaves)


def grouped(items: Iterable[tuple[Hashable, T]]) -> list[list[T]]:
    """The items that share each key, in order of first appearance."""
    groups = defaultdict(list)
    for key, item in items:
        groups[key].append(item)
    return list(groups.values())


class Batch(eqx.Module, Generic[T]):
    """A stack of modules whose leaves are constants, or places in the vector of parameters."""

    constants: list[Array]  # each (modules, ...)
    places: Int[Array, "free_leaves modules"]
    treedef: jax.tree_util.PyTreeDef = eqx.field(static=True)
    free: tuple[bool, ...] = eqx.field(static=True)

    @classmethod
    def of(cls, templates: Sequence[T], places: Mapping[str, int]) -> "Batch[T]":
        first, treedef = jax.tree.flatten(templates[0])
        free = tuple(isinstance(leaf, Ref) for leaf in first)
        columns = zip(*(jax.tree.leaves(template) for template in templates), strict=True)
        constants: list[Array] = [
            np.array(c) for c, is_free in zip(columns, free, strict=True) if not is_free
        ]
        indices = [[places[name] for name in references(template)] for template in templates]
        return cls(constants, np.array(indices, np.int32).T, treedef, free)

    def with_constant(self, kind: type, field: str, value: float) -> "Batch[T]":
        """With that value in a constant field of every module, if they are of this `kind`."""
        numbered = jax.tree.unflatten(self.treedef, range(len(self.free)))
        if not isinstance(numbered, kind):
            return self
        place, constants = self.free[: getattr(numbered, field)].count(False), list(self.constants)
        constants[place] = np.full_like(constants[place], value)
        return replace(self, constants=constants)

    def bind(self, values: jax.Array) -> T:
        """The modules for these parameter values, as one whose leaves have a leading axis."""
        constants = iter(self.constants)
        gathered = iter(
            values.at[self.places].get(mode="promise_in_bounds", wrap_negative_indices=False)
        )
        leaves = [next(gathered if is_free else constants) for is_free in self.free]
        return jax.tree.unflatten(self.treedef, leaves)
