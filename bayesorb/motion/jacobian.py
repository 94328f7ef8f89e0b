"""Reverse derivatives of a function that has only forward ones, through its whole Jacobian.

A flight has few parameters, so one forward solve for all their sensitivities serves least squares
and NUTS alike.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero
from jax.flatten_util import ravel_pytree

A = TypeVar("A")
B = TypeVar("B")


def with_jacobian(function: Callable[[A, B], jax.Array]) -> Callable[[A, B], jax.Array]:
    """The same function, whose derivative is its Jacobian in the leaves that vary."""
    wrapped = jax.custom_jvp(function)

    @partial(jax.jit, static_argnums=1)
    def differentiated(given: tuple[A, B], places: tuple[int, ...]) -> tuple[jax.Array, jax.Array]:
        leaves, structure = jax.tree.flatten(given)
        numbers, unravel = ravel_pytree({place: leaves[place] for place in places})

        def of_numbers(numbers: jax.Array) -> tuple[jax.Array, jax.Array]:
            own = (dict(enumerate(leaves)) | unravel(numbers)).values()
            result = function(*jax.tree.unflatten(structure, own))
            return result, result

        jacobian, result = jax.jacfwd(of_numbers, has_aux=True)(numbers)
        return result, jacobian

    def derivative(given: tuple[A, B], changes: tuple[A, B]) -> tuple[jax.Array, jax.Array]:
        varying = {
            place: change
            for place, change in enumerate(jax.tree.leaves(changes))
            if not isinstance(change, SymbolicZero)
        }
        result, jacobian = differentiated(given, tuple(varying))
        return result, jnp.sum(jacobian * ravel_pytree(varying)[0], axis=-1)

    wrapped.defjvp(derivative, symbolic_zeros=True)
    return wrapped
