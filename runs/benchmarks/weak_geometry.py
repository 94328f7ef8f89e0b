"""Weak geometries (simulated): time beside the flagship's, and spread beside an independent one.

python runs/benchmarks/weak_geometry.py
"""

import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
from reference_posterior import reference_moments

import bayesorb as bo

FLAGSHIP = Path(__file__).parents[2] / "models" / "two_observer_ascent"


def cases():
    """Each case's problem, and its truth."""
    stated = tomllib.loads((FLAGSHIP / "truth.toml").read_text())
    truth = {f"{owner}.{key}": value for owner, own in stated.items() for key, value in own.items()}
    flagship, rng = bo.load(FLAGSHIP), np.random.default_rng(0)
    one = bo.vary(flagship, observers=["sat09"])

    def known_to(sd):
        """As an earlier calibration would know them: off from the truth by its own error."""
        names = [name for name in truth if name.startswith("sat09.d_")]
        return bo.vary(
            one, biases={name: bo.Normal(rng.normal(truth[name], sd), sd) for name in names}
        )

    noisy = bo.simulate(flagship, truth | {"sat06.sigma": 1e-4, "sat09.sigma": 1e-4}).problem
    return truth, {
        "flagship": flagship,
        "one observer, biases known to 1e-4": known_to(1e-4),
        "one observer, biases known to 5e-3": known_to(5e-3),
        "one observer, default priors": one,
        "one observer, 30 s": bo.vary(one, span=(50, 80)),
        "two observers, noise 1e-4": noisy,
    }


def main():
    truth, problems = cases()
    print(
        "| case | converged | time / flagship | position sd | reference (its ESS) "
        "| worst sd ratio | Laplace |"
    )
    flagship_s = None
    for name, problem in problems.items():
        with tempfile.TemporaryDirectory() as folder:
            bo.save_model(problem, f"{folder}/model")
            command = [
                "-m",
                "bayesorb",
                "fit",
                f"{folder}/model",
                "--out",
                f"{folder}/run",
                "--no-report",
            ]
            start = time.perf_counter()
            subprocess.run([sys.executable, *command], capture_output=True, check=False)
            seconds = time.perf_counter() - start
            posterior = bo.open_run(f"{folder}/run")
        flagship_s = flagship_s or seconds
        reference, ess = reference_moments(problem, truth)
        sds = posterior.summary()["sd"], {k: sd for k, (_, sd) in reference.items()}
        sds += (bo.fit(problem, method="laplace").summary()["sd"],)
        ours, theirs, linear = (
            np.linalg.norm([sd[f"vehicle00.{k}"] for k in "xyz"]) / 1e3 for sd in sds
        )
        worst = max(
            (sds[0][k] / sd for k, sd in sds[1].items()), key=lambda ratio: abs(np.log(ratio))
        )
        print(
            f"| {name} | {'yes' if posterior.diagnostics.converged else 'NO'} "
            f"| {seconds / flagship_s:.1f} "
            f"| {ours:.3g} km | {theirs:.3g} km ({ess:,.0f}) | {worst:.2f} | {linear:.3g} km |",
            flush=True,
        )


if __name__ == "__main__":
    main()
