"""Fits that no model can make right: each must end soon, and name the track at fault.

    python -m runs.validation.hopeless [CASE ...]

The data are simulated: the two-observer ascent, and three hours of a satellite's fixes.
"""

import sys
from time import perf_counter

import numpy as np
from scipy.integrate import solve_ivp

import bayesorb as bo
from runs.benchmarks.scenes import FLAGSHIP

GM, J2, RADIUS_M = 3.986004418e14, 1.08263e-3, 6378137.0
STATE, OTHER = (7e6, 0, 0, 0, 5000, 5650), (6.9e6, 1e6, 0, -700, 5200, 5400)
TIMES_S, NOISE_M = np.arange(360) * 30.0, 10.0


def orbit(state, t_s):
    """Positions under J2, by SciPy."""

    def rates(_, y):
        r, sine = np.linalg.norm(y[:3]), y[2] / np.linalg.norm(y[:3])
        oblate = 1.5 * J2 * (RADIUS_M / r) ** 2 * (np.array([1, 1, 3]) - 5 * sine**2)
        return np.r_[y[3:], -GM * y[:3] / r**3 * (1 + oblate)]

    span = 0, t_s.max()
    return solve_ivp(rates, span, state, "DOP853", t_s, rtol=1e-12, atol=1e-6).y[:3].T


def satellite(change=lambda r_m: None, t_s=TIMES_S, **keys):
    r_m = orbit(STATE, t_s) + np.random.default_rng(0).normal(0, NOISE_M, (len(t_s), 3))
    change(r_m)
    track = bo.Track(vehicle="v", kind="position", name="gps", times=TIMES_S, values=r_m, **keys)
    vehicles = {"v": bo.Vehicle(epoch=0)}
    return bo.Problem(gravity={"j2": J2}, vehicles=vehicles, tracks=[track], simulated=True)


def ascent(change):
    """With the second track's keys changed."""
    problem = bo.load(FLAGSHIP)
    first, second = problem.tracks
    return problem.replace(tracks=[first, second.replace(**change(second))])


def another_object(r_m):
    r_m[200:240] = orbit(OTHER, TIMES_S)[200:240]


def swapped(r_m):
    r_m[150:] = r_m[150:, [1, 0, 2]]


def zeros(r_m):
    r_m[100] = 0.0


CASES = {
    "clean": satellite,
    "ascent-sigma": lambda: ascent(lambda track: {"sigma": 2e-8}),
    "ascent-sign": lambda: ascent(lambda track: {"values": track.values * [1, -1]}),
    "ascent-columns": lambda: ascent(lambda track: {"values": track.values[:, ::-1]}),
    "ascent-clock": lambda: ascent(lambda t: {"times": t.times + 0.5 * (t.times > 110)}),
    "sigma": lambda: satellite(sigma=NOISE_M / 100),
    "columns": lambda: satellite(swapped),
    "object": lambda: satellite(another_object),
    "clock": lambda: satellite(t_s=TIMES_S + 0.5 * (TIMES_S >= 5400)),
    "zeros": lambda: satellite(zeros),
}


def main():
    for name in sys.argv[1:] or CASES:
        problem, began = CASES[name](), perf_counter()
        posterior = bo.fit(problem, time_limit=70)
        print(f"\n{name}: {perf_counter() - began:.0f} s. {posterior.diagnostics.verdict}")
        if "v" in problem.vehicles:
            r_m = posterior.states("v", TIMES_S[::10])[..., :3]
            errors = np.linalg.norm(r_m.mean(axis=0) - orbit(STATE, TIMES_S[::10]), axis=1)
            radii = np.quantile(np.linalg.norm(r_m - r_m.mean(axis=0), axis=2), 0.95, axis=0)
            print(f"Median error {np.median(errors):.3g} m, radius {np.median(radii):.3g} m;")
            print(f"{np.mean(errors < radii):.0%} of times inside.")
        print(*posterior.diagnostics.warnings, *posterior.diagnostics.route, sep="\n", flush=True)


if __name__ == "__main__":
    main()
