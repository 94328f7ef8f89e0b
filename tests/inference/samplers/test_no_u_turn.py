import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.stats
from numpyro.infer import hmc_util

from bayesorb.inference.samplers.no_u_turn import MAX_TREE_DEPTH, Point, Randoms, trajectory

COUNT = 20_000
SDS = np.array([0.3, 1.0, 4.0])


def potential(z):
    """A normal, bent into a banana."""
    return jnp.sum((z.at[0].add(-0.05 * z[2] ** 2) / SDS) ** 2) / 2


def exact_draws(rng):
    z = SDS * rng.normal(size=(COUNT, 3))
    z[:, 0] += 0.05 * z[:, 2] ** 2
    return z


def ours(z, step_size, randoms):
    start = Point(z, *jax.value_and_grad(potential)(z), 0.0)
    return trajectory(potential, start, step_size, MAX_TREE_DEPTH, randoms)


def numpyros(z, step_size, momentum, key):
    energy = hmc_util.euclidean_kinetic_energy
    start = hmc_util.IntegratorState(z, momentum, *jax.value_and_grad(potential)(z))
    leapfrog = hmc_util.velocity_verlet(potential, energy)[1]
    return hmc_util.build_tree(
        leapfrog, energy, start, jnp.ones(3), step_size, key, max_tree_depth=MAX_TREE_DEPTH
    )


@pytest.mark.fit
def test_a_transition_keeps_the_distribution_and_goes_as_far_as_numpyros(x64):
    rng = np.random.default_rng(0)
    z, randoms = exact_draws(rng), Randoms.drawn(rng, (COUNT,), 3)
    keys = jax.random.split(jax.random.key(0), COUNT)
    each, theirs = (
        jax.jit(jax.vmap(ours, (0, None, 0))),
        jax.jit(jax.vmap(numpyros, (0, None, 0, 0))),
    )
    for step_size in (0.15, 0.55):  # the second is at the edge of stability
        path, tree = each(z, step_size, randoms), theirs(z, step_size, randoms.momentum, keys)
        energies = 2 * np.asarray(path.chosen.potential)
        assert scipy.stats.kstest(energies, scipy.stats.chi2(3).cdf).pvalue > 0.001
        assert scipy.stats.kstest(np.asarray(path.chosen.z[:, 2]) / SDS[2], "norm").pvalue > 0.001
        for own, other in (
            (path.steps, tree.num_proposals),
            (path.diverging, tree.diverging),
            (path.acceptance_sum, tree.sum_accept_probs),
            (np.abs(path.chosen.z - z)[:, 2], np.abs(tree.z_proposal - z)[:, 2]),
        ):
            differences = np.asarray(own, float) - np.asarray(other, float)
            assert abs(differences.mean()) <= 4 * differences.std() / np.sqrt(COUNT)
