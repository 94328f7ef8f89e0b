"""The flagship by emcee and by plain NumPyro. Both get Stan's data, mode and whitening."""

import json
import sys
import time
from pathlib import Path

import numpy as np

BUDGET_S = 45  # of sampling


def physical(d, z, xp, cdf):
    u = d["mode_"] + d["whitening"] @ z
    p = d["offset_"] + d["scale_"] * u
    logs = np.isin(np.arange(16), [6, 11, 15])
    p = xp.where(logs, xp.exp(xp.where(logs, p, 0)), p)
    return u, xp.where(np.arange(16) == 7, cdf(u[7]) / d["duration"], p)


def motion(t, y, p, d, xp):
    r, v = y[:3], y[3:]
    thrust = p[6] / (1 - p[7] * (t - d["t0"])) / xp.sqrt(v @ v)
    return xp.concatenate([v, thrust * v - d["gm"] / (r @ r) ** 1.5 * r])


def log_density(d, u, p, positions, xp):
    height = (xp.sqrt(p[:3] @ p[:3]) - d["distance"]) / d["distance_sd"]
    total = -(u @ u + height**2) / 2
    for k in (0, 1):
        line = positions[d["place"][k] - 1] - d["observer"][k]
        x, y, z = (xp.sum(line * d[axis][k], axis=1) for axis in ("up", "east", "north"))
        d_alpha, d_beta, turn, sigma = (p[8 + 4 * k + i] for i in range(4))
        alpha = (xp.cos(turn) * y - xp.sin(turn) * z) / x + d_alpha - d["alpha"][k]
        beta = (xp.sin(turn) * y + xp.cos(turn) * z) / x + d_beta - d["beta"][k]
        total -= (alpha @ alpha + beta @ beta) / (2 * sigma**2) + 2 * d["n"] * xp.log(sigma)
    return total


def by_emcee(d):
    """Differential-evolution moves, which suit a whitened posterior, over SciPy's DOP853."""
    import emcee
    from scipy.integrate import solve_ivp
    from scipy.special import ndtr

    def density(z):
        u, p = physical(d, z, np, ndtr)
        span, options = (d["t0"], d["times"][-1]), {"rtol": 1e-10, "first_step": 30}
        path = solve_ivp(motion, span, p[:6], "DOP853", d["times"], args=(p, d, np), **options)
        return log_density(d, u, p, path.y[:3].T, np)

    sampler, end = (
        emcee.EnsembleSampler(48, 16, density, moves=emcee.moves.DEMove()),
        time.time() + BUDGET_S,
    )
    for _ in sampler.sample(np.random.default_rng(0).normal(size=(48, 16)), iterations=100_000):
        if time.time() > end:
            break
    return sampler.get_chain(discard=sampler.iteration // 5).swapaxes(0, 1)


def by_numpyro(d):
    """NumPyro's own MCMC over diffrax's adaptive solve."""
    import diffrax
    import jax
    import jax.numpy as jnp
    from numpyro.infer import MCMC, NUTS

    jax.config.update("jax_enable_x64", True)

    def potential(z):
        u, p = physical(d, z, jnp, jax.scipy.special.ndtr)
        path = diffrax.diffeqsolve(
            diffrax.ODETerm(lambda t, y, p: motion(t, y, p, d, jnp)),
            diffrax.Tsit5(),
            *(float(d["t0"]), d["times"][-1], 10.0, p[:6], p),
            saveat=diffrax.SaveAt(dense=True),
            stepsize_controller=diffrax.PIDController(rtol=2e-8, atol=1e-6),
            max_steps=32,
            throw=False,
        )
        return -log_density(d, u, p, jax.vmap(path.evaluate)(d["times"])[:, :3], jnp)

    kernel = NUTS(potential_fn=potential, adapt_mass_matrix=False, step_size=0.5)
    mcmc = MCMC(
        kernel,
        num_warmup=100,
        num_samples=500,
        num_chains=2,
        chain_method="vectorized",
        progress_bar=False,
    )
    mcmc.run(jax.random.key(0), init_params=jnp.zeros((2, 16)))
    return np.asarray(mcmc.get_samples(group_by_chain=True))


if __name__ == "__main__":
    from scipy.special import ndtr

    folder, peer = Path(sys.argv[1]), sys.argv[2]
    data = {key: np.array(x) for key, x in json.loads((folder / "data.json").read_text()).items()}
    chains = {"emcee": by_emcee, "numpyro": by_numpyro}[peer](data)
    values = [[physical(data, z, np, ndtr)[1] for z in chain] for chain in chains]
    np.save(folder / f"{peer}.npy", np.moveaxis(values, -1, 0))
