"""The default fit beside NUTS on the full model. All the data are simulated.

python -m runs.validation.surrogates [CASE ...]
"""

import sys
from time import perf_counter

import numpy as np

import bayesorb as bo
from runs.validation.hopeless import satellite


def short_orbit():
    """20 minutes of a satellite's fixes."""
    problem = satellite()
    return problem.replace(tracks=[problem.tracks[0].keeping(np.arange(40))])


CASES = {
    "two_observer_ascent": lambda: bo.load("two_observer_ascent"),
    "one_observer_ascent": lambda: bo.load("one_observer_ascent"),
    "satellite": short_orbit,
}


def differences(usual, full):
    """The largest over the parameters: of medians, in sds; and of 68% intervals' widths."""
    medians, widths = [], []
    for name, draws in full.draws.items():
        ours, theirs = (np.quantile(x, [0.16, 0.5, 0.84]) for x in (usual.draws[name], draws))
        medians.append(abs(ours[1] - theirs[1]) / draws.std())
        widths.append(abs(np.ptp(ours) / np.ptp(theirs) - 1))
    return max(medians), max(widths)


def main():
    for name in sys.argv[1:] or CASES:
        fits = []
        for surrogate in (True, False):
            began = perf_counter()
            fits.append(found := bo.fit(CASES[name](), surrogate=surrogate, seed=int(surrogate)))
            print(f"{name}, surrogate={surrogate}: {perf_counter() - began:.0f} s.")
            print(found.diagnostics.verdict, *found.diagnostics.route, sep="\n  ")
        print("Medians differ by {:.2f} sd, widths by {:.1%}.".format(*differences(*fits)))


if __name__ == "__main__":
    main()
