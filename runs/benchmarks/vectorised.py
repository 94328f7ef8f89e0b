"""64 chains on the CPU: in the one vectorised program that a GPU would run, and on threads.

python runs/benchmarks/vectorised.py
"""

import time

import jax
import numpy as np
from scenes import FLAGSHIP

import bayesorb as bo
from bayesorb.fitting import find_modes
from bayesorb.inference.reparam.whitening import Whitening
from bayesorb.inference.samplers.nuts import Chains
from bayesorb.inference.surrogates.quadratic import quadratic
from bayesorb.progress import SILENT

CHAINS, DRAWS = 64, 200


def draws_a_second(forward, whitening, device):
    """Once compiled and warmed up."""
    rng = np.random.default_rng(0)
    chains = Chains(forward, whitening, rng.normal(size=(CHAINS, len(whitening.axes))), rng, device)
    chains.warm_up(40, 0.8, lambda amount: None)
    start = time.perf_counter()
    chains.draw(DRAWS, lambda amount: None)
    return CHAINS * DRAWS / (time.perf_counter() - start)


if __name__ == "__main__":
    full, (mode,) = find_modes(bo.vary(bo.load(FLAGSHIP), exact_model=True), SILENT)
    whitening = Whitening.at(mode.point, full.is_noise)
    models = {
        "the polynomial": quadratic(full, mode.point, whitening, np.random.default_rng(0)),
        "the propagation and the sensors": full.assembly.averaged(
            full.forward, lambda n: mode.point.residuals[n]
        ).forward,
    }
    print("| NUTS runs on | threads, draws a second | vectorised |")
    for name, forward in models.items():
        rates = [draws_a_second(forward, whitening, own) for own in (None, jax.devices("cpu")[0])]
        print(f"| {name} | {rates[0]:,.0f} | {rates[1]:,.0f} |")
