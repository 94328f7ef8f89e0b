"""Draws from the whole prior: each parameter's own, their correlations, and what ties them."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy.sparse.csgraph import connected_components

from bayesorb.initial import propagate
from bayesorb.model.assembly import Assembly
from bayesorb.model.forward import Forward
from bayesorb.model.layout import Layout
from bayesorb.model.priors.constraints import Constraint, Height, Slow
from bayesorb.model.templates import references
from bayesorb.posterior.derived import derived, states_of
from bayesorb.problem.priors import median
from bayesorb.runtime import Program

# Of each draw's own Markov chain. An hour's arc of an asteroid, the hardest case, needs about 300.
_STEPS = 600
_LEAST_STEP = 0.02  # in prior sds, up to 1: a shell of heights is 0.05 thick


def prior_draws(assembly: Assembly, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Independent draws of the parameters and of what is derived from them.

    Those of a spline's path are without its smoothness, and are not to be used.
    """
    layout = assembly.layout
    draws = assembly.named(
        _constrained(assembly, rng.normal(size=(count, len(assembly.names))), rng)
    )
    for name, flight in layout.flights.items():
        if (vehicle := layout.problem.vehicles.get(name)) and vehicle.near:
            # Beside so narrow a prior, the state's default one is flat.
            chosen = rng.integers(len(vehicle.near), size=count)
            means = np.array([near.state for near in vehicle.near])[chosen]
            factors = np.array([near.factor() for near in vehicle.near])[chosen]
            states = means + (factors @ rng.normal(size=(count, 6, 1)))[..., 0]
            draws.update(zip(references(flight.state), states.T, strict=True))
    with np.errstate(all="ignore"):
        draws |= _at_stated_epochs(layout, draws)
        return draws | {one.name: one.draws for one in derived(layout, draws)}


@Program
def constraint_squares(forward: Forward, values: jax.Array) -> jax.Array:
    """Each constraint's sum of squared residuals, (draws, constraints)."""
    return jnp.hstack([jnp.sum(own**2, axis=-1) for own in jax.vmap(forward.violations)(values)])


def _constrained(assembly: Assembly, u: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Standard normals `u`, moved until they also obey the priors on heights and speeds.

    Those can keep one draw in 1e5, too few for rejection. Crank-Nicolson steps leave a standard
    normal as it is, so Metropolis's test has only the constraints to weigh.
    """
    forward = assembly.forward
    wanted = [i for i, own in enumerate(assembly.constraints) if isinstance(own[0], Height | Slow)]
    if not wanted:
        return u
    batches = tuple(forward.constraints[i] for i in wanted)
    squares_at = constraint_squares.holding(Forward(forward.priors, (), (), batches, None))
    modules = [module for i in wanted for module in assembly.constraints[i]]
    moving, of_moving, members = _independent_sets(assembly, modules)

    costs = squares_at(forward.priors(u)) @ members / 2
    for _ in range(_STEPS):
        sizes = _LEAST_STEP ** rng.random((len(u), len(moving)))
        tried, fresh = u.copy(), rng.normal(size=sizes.shape)
        tried[:, moving] = np.sqrt(1 - sizes**2) * u[:, moving] + sizes * fresh
        new = squares_at(forward.priors(tried)) @ members / 2
        accepted = new - costs < rng.exponential(size=costs.shape)
        u[:, moving] = np.where(accepted[:, of_moving], tried[:, moving], u[:, moving])
        costs = np.where(accepted, new, costs)
    return u


def _independent_sets(
    assembly: Assembly, modules: list[Constraint]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coordinates on which constraints depend; the set that each is in; and a table
    (constraints, sets) of the constraints' own. Each set, such as a vehicle, moves by itself."""
    layout, names = assembly.layout, assembly.names
    needs = np.array([np.isin(names, references(module)) for module in modules])
    for arc in assembly.short_arcs.values():  # its velocity depends on all six
        own = np.asarray(arc.picks).any(axis=0)
        needs[needs @ own] |= own
    if layout.correlation_factor is not None:
        needs = needs @ (layout.correlation_factor != 0)
    count, sets = connected_components(needs @ needs.T)
    moving = np.flatnonzero(needs.any(axis=0))
    return moving, sets[needs[:, moving].argmax(axis=0)], np.eye(count)[sets]


def _at_stated_epochs(layout: Layout, draws: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Short arcs' states, carried on conics: so wide a prior has paths that no integrator holds."""
    problem, found = layout.problem, dict[str, np.ndarray]()
    for name, t_s in layout.stated_epochs.items():
        slots, span_s = layout.flights[name].state, t_s - problem.epoch_s(name)
        states = propagate(states_of(slots, draws), span_s, median(problem.gravity.gm))
        found.update(zip(references(slots), states.T, strict=True))
    return found
