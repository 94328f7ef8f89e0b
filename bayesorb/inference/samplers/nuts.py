"""NUTS on the model's density, in changed variables, with one compilation for all chains.

The No-U-Turn sampler, its step size tuned by dual averaging (Hoffman and Gelman 2014, algorithm
6). `no_u_turn` makes each transition.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import repeat
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from bayesorb.arrays import Array, Scalar, take
from bayesorb.inference.samplers.mode_draws import Transform
from bayesorb.inference.samplers.no_u_turn import MAX_TREE_DEPTH, Point, Randoms, trajectory
from bayesorb.model.forward import Forward
from bayesorb.progress import Advance
from bayesorb.runtime import Program, available_cores

_BLOCK = 50  # transitions in one compiled call; between calls come progress and Ctrl-C
_UNEVALUATED = 1e300  # a potential so high that any point replaces it
_STATISTICS = {
    "lp": float,
    "energy": float,
    "acceptance_rate": float,
    "step_size": float,
    "n_steps": int,
    "tree_depth": int,
    "diverging": bool,
}

_Records = dict[str, jax.Array]  # the draws "z" and their _STATISTICS
_Tree = TypeVar("_Tree")


class _DualAveraging(NamedTuple):
    """NumPyro's state, in its order."""

    log_step: Scalar
    mean_log_step: Scalar
    mean_shortfall: Scalar  # of the acceptance from its target
    steps: int | Array
    prior_log_step: Scalar  # towards which `log_step` is shrunk

    @classmethod
    def starting(cls, step_size: float) -> "_DualAveraging":
        """A fresh state, which leans towards twice `step_size`."""
        return cls(0.0, 0.0, 0.0, 0, float(np.log(2 * step_size)))


class _Chain(NamedTuple):
    point: Point
    step_size: Scalar
    tuning: _DualAveraging


class _Phase(NamedTuple):
    transitions: int  # in one compiled call, at most _BLOCK
    tune: bool
    max_depth: int
    target_acceptance: float


def normal_step_size(size: int) -> float:
    """The step that suits a standard normal of `size` dimensions (Beskos et al. 2013)."""
    return float(size**-0.25)


def _advance(
    forward: Forward, transform: Transform, chain: _Chain, randoms: Randoms, phase: _Phase
) -> tuple[_Chain, _Records]:
    """One block of transitions of one chain."""
    # Imported only now: with programs from the cache, it is never needed.
    from numpyro.infer.hmc_util import dual_averaging

    from bayesorb.model.numpyro_model import log_posterior

    def potential(z: Array) -> Scalar:
        u, log_jacobian = transform(z)
        return -log_posterior(forward, jnp.asarray(u)) - log_jacobian

    _, tune = dual_averaging()

    def step(index: Array, state: tuple[_Chain, _Records]) -> tuple[_Chain, _Records]:
        chain, records = state
        own = Randoms(*(take(part, index) for part in randoms))
        path = trajectory(potential, chain.point, chain.step_size, phase.max_depth, own)
        acceptance = path.acceptance_sum / path.steps
        record = {
            "z": path.chosen.z,
            "lp": -path.chosen.potential,
            "energy": path.chosen.energy,
            "acceptance_rate": acceptance,
            "step_size": chain.step_size,
            "n_steps": path.steps,
            "tree_depth": path.depth,
            "diverging": path.diverging,
        }
        tuning = _DualAveraging(*tune(phase.target_acceptance - acceptance, chain.tuning))
        step_size = jnp.where(phase.tune, jnp.exp(tuning.log_step), chain.step_size)
        records = {
            name: jax.lax.dynamic_update_index_in_dim(records[name], record[name], index, 0)
            for name in record
        }
        return _Chain(path.chosen, step_size, tuning), records

    records = {name: jnp.zeros(_BLOCK, dtype) for name, dtype in _STATISTICS.items()}
    records["z"] = jnp.zeros((_BLOCK, *chain.point.z.shape))
    return jax.lax.fori_loop(0, phase.transitions, step, (chain, records))


advance_one = Program(_advance)


@Program
def advance_all(
    forward: Forward, transform: Transform, chains: _Chain, randoms: Randoms, phase: _Phase
) -> tuple[_Chain, _Records]:
    each = jax.vmap(_advance, in_axes=(None, None, 0, 0, None))
    return each(forward, transform, chains, randoms, phase)


class Chains:
    """Chains that run on threads, or all in one vectorised program if given a `device`.

    `transform` maps the sampled variables to standard coordinates. It has already made them
    roughly a standard normal, so only the step size is tuned and never a mass matrix.
    """

    def __init__(
        self,
        forward: Forward,
        transform: Transform,
        starts: np.ndarray,
        rng: np.random.Generator,
        device: jax.Device | None = None,
    ) -> None:
        self._vectorised = device is not None
        program = advance_all if self._vectorised else advance_one
        self._advance = program.holding(forward, transform, device=device)
        self.gradients = 0
        self._rng, self._size = rng, starts.shape[1]
        self._chains = [
            _Chain(Point(z, _UNEVALUATED, 0 * z, 0.0), 0.0, _DualAveraging.starting(1.0))
            for z in starts
        ]
        # A transition of zero length evaluates the density, with no second program to compile.
        self._run(_Phase(1, tune=False, max_depth=1, target_acceptance=0.0), lambda amount: None)

    def warm_up(self, count: int, target_acceptance: float, advance: Advance) -> None:
        """Tune the step size, and give every chain the chains' common result."""
        first = normal_step_size(self._size)
        self._chains = [
            c._replace(step_size=first, tuning=_DualAveraging.starting(first)) for c in self._chains
        ]
        self._run(_Phase(count, True, MAX_TREE_DEPTH, target_acceptance), advance)
        step_size = np.exp(np.median([chain.tuning.mean_log_step for chain in self._chains]))
        self._chains = [chain._replace(step_size=step_size) for chain in self._chains]

    def draw(self, count: int, advance: Advance) -> dict[str, np.ndarray]:
        """The next draws "z" and their statistics, each with the axes (chains, draws, ...)."""
        return self._run(_Phase(count, False, MAX_TREE_DEPTH, 0.0), advance)

    def _run(self, phase: _Phase, advance: Advance) -> dict[str, np.ndarray]:
        blocks, rows = [], range(len(self._chains))
        with ThreadPoolExecutor(min(len(self._chains), available_cores())) as threads:
            for first in range(0, phase.transitions, _BLOCK):
                block = phase._replace(transitions=min(_BLOCK, phase.transitions - first))
                randoms = Randoms.drawn(self._rng, (len(rows), _BLOCK), self._size)
                if self._vectorised:
                    chains, records = self._advance(_stacked(self._chains), randoms, block)
                    self._chains = [_row(chains, row) for row in rows]
                else:
                    own = [_row(randoms, row) for row in rows]
                    results = list(threads.map(self._advance, self._chains, own, repeat(block)))
                    self._chains = [chain for chain, _ in results]
                    records = _stacked([own for _, own in results])
                blocks.append(
                    {name: record[:, : block.transitions] for name, record in records.items()}
                )
                advance(block.transitions)
        self.gradients += sum(int(block["n_steps"].sum()) for block in blocks)
        return joined(blocks)


def joined(blocks: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Runs of the same chains, one after another."""
    return {name: np.concatenate([block[name] for block in blocks], axis=1) for name in blocks[0]}


def _stacked(trees: list[_Tree]) -> _Tree:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def _row(tree: _Tree, row: int) -> _Tree:
    return jax.tree.map(lambda leaf: leaf[row], tree)
