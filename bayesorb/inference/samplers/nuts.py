"""NumPyro's NUTS kernel on the model's density, in changed variables, compiled once for all chains.

The chains share one step size, which dual averaging tunes (Hoffman and Gelman 2014). The data are
arguments of the program, which `numpyro.infer.MCMC` would compile anew for each fit.
"""

from itertools import repeat
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from bayesorb.arrays import Array, Scalar
from bayesorb.inference.samplers.mode_draws import Transform
from bayesorb.model.forward import Forward
from bayesorb.progress import Advance
from bayesorb.runtime import Program, on_all_cores

MAX_TREE_DEPTH = 8  # 255 gradients; a longer path calls for better variables instead
_BLOCK = 50  # transitions in one compiled call; between calls come progress and Ctrl-C
_UNEVALUATED = 1e300  # a potential so high that any point replaces it
_STATISTICS = {
    "lp": float,
    "energy": float,
    "acceptance_rate": float,
    "step_size": float,
    "n_steps": int,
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
    z: Array
    potential: Scalar
    gradient: Array
    step_size: Scalar
    tuning: _DualAveraging

    @classmethod
    def starting(cls, z: np.ndarray) -> "_Chain":
        return cls(z, _UNEVALUATED, 0 * z, 0.0, _DualAveraging.starting(1.0))


class _Phase(NamedTuple):
    transitions: int  # in one compiled call, at most _BLOCK
    tune: bool = False
    target_acceptance: float = 0.0
    first: bool = False  # whether this is the chain's first transition, which is one step long


def normal_step_size(size: int) -> float:
    """The step that suits a standard normal of `size` dimensions (Beskos et al. 2013)."""
    return float(size**-0.25)


def _advance(
    forward: Forward, transform: Transform, chain: _Chain, seed: Array, phase: _Phase
) -> tuple[_Chain, _Records]:
    """One block of transitions of one chain."""
    # Imported only now: with programs from the cache, it is never needed.
    from numpyro.infer import NUTS
    from numpyro.infer.hmc import HMCState
    from numpyro.infer.hmc_util import dual_averaging
    from numpyro.infer.util import ParamInfo

    from bayesorb.model.numpyro_model import log_posterior

    def potential(z: Array) -> Scalar:
        u, log_jacobian = transform(z)
        return -log_posterior(forward, jnp.asarray(u)) - log_jacobian

    kernel = NUTS(
        potential_fn=potential,
        step_size=chain.step_size,
        adapt_step_size=False,
        adapt_mass_matrix=False,
        max_tree_depth=(1, MAX_TREE_DEPTH),  # in the kernel's warm-up of one transition, and after
    )
    start = ParamInfo(chain.z, chain.potential, chain.gradient)
    key = jax.random.key(seed, impl="threefry2x32")  # whatever the user's default is
    state = kernel.init(key, num_warmup=1, init_params=start)
    state = state._replace(i=jnp.where(phase.first, 0, 1))
    _, tune = dual_averaging()

    def transition(
        index: Array, so_far: tuple[HMCState, _DualAveraging, _Records]
    ) -> tuple[HMCState, _DualAveraging, _Records]:
        state, tuning, records = so_far
        state = kernel.sample(state, (), {})
        step_size = state.adapt_state.step_size
        record = {
            "z": state.z,
            "lp": -state.potential_energy,
            "energy": state.energy,
            "acceptance_rate": state.accept_prob,
            "step_size": step_size,
            "n_steps": state.num_steps,
            "diverging": state.diverging,
        }
        records = {
            name: jax.lax.dynamic_update_index_in_dim(records[name], record[name], index, 0)
            for name in record
        }
        tuning = _DualAveraging(*tune(phase.target_acceptance - state.accept_prob, tuning))
        step_size = jnp.where(phase.tune, jnp.exp(tuning.log_step), step_size)
        adapted = state.adapt_state._replace(step_size=step_size)
        return state._replace(adapt_state=adapted), tuning, records

    records = {name: jnp.zeros(_BLOCK, dtype) for name, dtype in _STATISTICS.items()}
    records["z"] = jnp.zeros((_BLOCK, *chain.z.shape))
    state, tuning, records = jax.lax.fori_loop(
        0, phase.transitions, transition, (state, chain.tuning, records)
    )
    step_size = state.adapt_state.step_size
    return _Chain(state.z, state.potential_energy, state.z_grad, step_size, tuning), records


advance_one = Program(_advance)


@Program
def advance_all(
    forward: Forward, transform: Transform, chains: _Chain, seeds: Array, phase: _Phase
) -> tuple[_Chain, _Records]:
    each = jax.vmap(_advance, in_axes=(None, None, 0, 0, None))
    return each(forward, transform, chains, seeds, phase)


def prepare_chains(forward: Forward, transform: Transform) -> None:
    """Start compiling for `Chains` on threads."""
    chain = _Chain.starting(np.zeros(len(forward.priors.offset)))
    advance_one.prepare(forward, transform, chain, np.int64(0), _Phase(1))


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
        self._chains = list(map(_Chain.starting, starts))
        # A transition of zero length evaluates the density, with no second program to compile.
        self._run(_Phase(1, first=True), lambda amount: None)

    def warm_up(self, count: int, target_acceptance: float, advance: Advance) -> None:
        """Tune the step size, and give every chain the chains' common result."""
        first = normal_step_size(self._size)
        self._chains = [
            c._replace(step_size=first, tuning=_DualAveraging.starting(first)) for c in self._chains
        ]
        self._run(_Phase(count, True, target_acceptance), advance)
        step_size = np.exp(np.median([chain.tuning.mean_log_step for chain in self._chains]))
        self._chains = [chain._replace(step_size=step_size) for chain in self._chains]

    def draw(self, count: int, advance: Advance) -> dict[str, np.ndarray]:
        """The next draws "z" and their statistics, each with the axes (chains, draws, ...)."""
        records = self._run(_Phase(count), advance)
        return records | {"tree_depth": np.log2(records["n_steps"]).astype(int) + 1}

    def _run(self, phase: _Phase, advance: Advance) -> dict[str, np.ndarray]:
        blocks, rows = [], range(len(self._chains))
        for first in range(0, phase.transitions, _BLOCK):
            block = phase._replace(transitions=min(_BLOCK, phase.transitions - first))
            seeds = self._rng.integers(2**63, size=len(rows))
            if self._vectorised:
                chains, records = self._advance(_stacked(self._chains), seeds, block)
                self._chains = [_row(chains, row) for row in rows]
            else:
                results = on_all_cores(self._advance, self._chains, seeds, repeat(block))
                self._chains = [chain for chain, _ in results]
                records = _stacked([own for _, own in results])
            blocks.append({name: own[:, : block.transitions] for name, own in records.items()})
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
