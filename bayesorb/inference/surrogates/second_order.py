"""A heavy model made light: its trajectories expanded about a mode, and its sensors left exact.

The states at the integrator's nodes become second-order polynomials in the parameters, as with
state transition tensors (Park and Scheeres 2006). `motion.taylor` finds the coefficients.
"""

from collections.abc import Callable
from dataclasses import replace

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from bayesorb.arrays import COMPLEX_STEP, take
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.surrogates.accuracy import evenly_spaced, log_weight_sd
from bayesorb.model.assembly import Assembly
from bayesorb.model.forward import Chunks, Forward, Lookup, PropagatedBodies
from bayesorb.model.paths import of_parameters
from bayesorb.motion.propagator import Propagator
from bayesorb.motion.taylor import Taylor, expand

EXPANSION = "the trajectory to second order"  # as the route names it
# The sd of the log weights that would correct the draws. No mean can be off by more posterior sds.
MAX_EXPANSION_ERROR = 0.1
_CHECKED_DRAWS = 40  # enough to know an sd to 11%

# From a body's parameters (points, parameters) to its nodes (points, seen segments, 6, nodes).
_NodesAt = Callable[[np.ndarray], np.ndarray]


class ExpandedBodies(eqx.Module):
    """Only the segments that hold observations."""

    places: np.ndarray  # (bodies, parameters)
    axes: Taylor  # stacked over the bodies, without coefficients
    body: np.ndarray  # (segments,)
    coefficients: np.ndarray  # (segments, 6, nodes, terms)

    def nodes(self, values: Array) -> Array:
        terms = jax.vmap(Taylor.terms)(self.axes, take(values, self.places))
        return jnp.sum(self.coefficients * take(terms, self.body)[:, None, None], axis=-1)

    def path(self, seeds: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By NumPy: the nodes, and their slopes along the seeds, by complex steps."""
        points = np.vstack([values, values + 1j * COMPLEX_STEP * seeds])
        found = np.empty((*self.coefficients.shape[:-1], len(points)))
        for body, places in enumerate(self.places):
            axes = replace(
                self.axes, centre=self.axes.centre[body], to_axes=self.axes.to_axes[body]
            )
            terms, own = np.asarray(axes.terms(points[:, places])), self.body == body
            rows = np.vstack([terms[:1].real, terms[1:].imag / COMPLEX_STEP])
            found[own] = np.tensordot(self.coefficients[own], rows, (-1, -1))
        return found[..., 0], np.moveaxis(found[..., 1:], -1, 0)


def _lookups(forward: Forward) -> list[Lookup]:
    groups = [group for group in forward.chunks if isinstance(group, Chunks)]
    both = [end for group in groups for end in (group.vehicle, group.observer)]
    return [end for end in both if isinstance(end, Lookup)]


def seen_segments(assembly: Assembly, fleet: int) -> np.ndarray:
    """The segments of a fleet that hold observations, in order."""
    return np.unique(
        np.concatenate([x.segment for x in _lookups(assembly.forward) if x.fleet == fleet])
    )


def _nodes(assembly: Assembly, fleet: int, body: int) -> tuple[list[str], _NodesAt]:
    """A body's parameters, and the function that propagates it from their values."""
    bodies = assembly.forward.fleets[fleet]
    assert isinstance(bodies, PropagatedBodies)
    name, count = assembly.fleets[fleet][body], bodies.edges_s.shape[1]
    names, at = of_parameters(assembly.layout, name)
    owner, segment = np.divmod(seen_segments(assembly, fleet), count)

    def keep(nodes: np.ndarray) -> np.ndarray:
        return nodes[:, segment[owner == body]].swapaxes(2, 3)

    return names, lambda x: Propagator(at(x)).nodes(assembly.grids[name], keep)


def expanded(linearise: Lineariser, u: np.ndarray) -> Lineariser:
    """The model with its trajectories expanded over the cloud `u` (points, parameters)."""
    assembly = linearise.assembly
    values = assembly.forward.priors(u)
    fleets = [_expanded_fleet(assembly, fleet, values) for fleet in range(len(assembly.fleets))]
    forward = replace(linearise.forward, fleets=tuple(fleets))
    # Only the seen segments are kept, so the chunks must find theirs by new numbers.
    moved = [
        np.searchsorted(seen_segments(assembly, x.fleet), x.segment).astype(x.segment.dtype)
        for x in _lookups(forward)
    ]
    if forward.displacement is not None:
        kept = [seen_segments(assembly, fleet) for fleet in range(len(fleets))]
        forward = replace(forward, displacement=forward.displacement.of_segments(kept))
    return linearise.of(eqx.tree_at(lambda f: [x.segment for x in _lookups(f)], forward, moved))


def _expanded_fleet(assembly: Assembly, fleet: int, values: np.ndarray) -> ExpandedBodies:
    places, parts = [], []
    for body in range(len(assembly.fleets[fleet])):
        names, nodes = _nodes(assembly, fleet, body)
        places.append([assembly.places[name] for name in names])
        parts.append(expand(nodes, values[:, places[-1]]))

    # Stack the bodies, with zeros for the terms that some of them lack.
    centres, to_axes = np.array([p.centre for p in parts]), np.array([p.to_axes for p in parts])
    curved = max(part.curved for part in parts)
    axes = Taylor(centres, to_axes, None, curved)  # type: ignore[arg-type]  # only for `terms`
    owners = np.repeat(np.arange(len(parts)), [p.coefficients.shape[1] for p in parts])
    terms = max(len(part.coefficients) for part in parts)
    padded = [
        np.tensordot(p.coefficients, np.eye(len(p.coefficients), terms), (0, 0)) for p in parts
    ]
    return ExpandedBodies(np.array(places), axes, owners, np.concatenate(padded))


def expansion_error(light: Lineariser, u: np.ndarray) -> float:
    """The sd, over some of the draws `u`, of the full model's log density less the expansion's."""
    assembly = light.assembly
    u = evenly_spaced(u, _CHECKED_DRAWS)
    values, exact = assembly.named(u), []
    for fleet, bodies in enumerate(assembly.fleets):
        own = [_nodes(assembly, fleet, body) for body in range(len(bodies))]
        parts = [nodes(np.column_stack([values[name] for name in names])) for names, nodes in own]
        exact.append(np.concatenate(parts, axis=1))
    gaps = []
    for row, point in enumerate(u):
        # The full model's nodes go in as a constant term, so that nothing new is compiled.
        fleets = [
            replace(one, coefficients=nodes[row][..., None] * np.eye(one.coefficients.shape[-1])[0])
            for one, nodes in zip(light.forward.fleets, exact, strict=True)
            if isinstance(one, ExpandedBodies)
        ]
        full = light.of(replace(light.forward, fleets=tuple(fleets)))
        gaps.append(full(point).cost - light(point).cost)
    return log_weight_sd(gaps)
