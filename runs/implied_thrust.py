"""The thrust that a spline implies, on two real ascents.

python runs/implied_thrust.py DATA    # DATA has apollo11/ and falcon9/; see those models' READMEs
"""

import sys
from pathlib import Path

import numpy as np

import bayesorb as bo


def crossing(table, first_s, last_s):
    """When, between two times, the thrust passes halfway from its value at one to the other."""
    rows = table[table.t_s.between(first_s, last_s)]
    thrust = rows.thrust_m_s2.to_numpy()
    beyond = np.sign(thrust - (thrust[0] + thrust[-1]) / 2) != np.sign(thrust[0] - thrust[-1])
    return rows.t_s.to_numpy()[np.argmax(beyond)]


def apollo11(folder):
    """The spline's posterior, and the worst and the RMS share by which the burn model differs."""
    burns = bo.fit(bo.load("apollo11", folder), method="laplace")
    keys = {"columns": ["time", "xs_km", "ys_km", "zs_km"], "unit": "km", "span": [100, 720]}
    track = bo.read_track(folder / "as506_ascent.csv", kind="position", vehicle="saturn", **keys)
    problem = bo.Problem(
        title="Apollo 11 with no force model",
        gravity=burns.problem.gravity,
        vehicles={"saturn": bo.Vehicle(spline=bo.Spline(smoothness="sparse"))},
        tracks=[track],
    )
    spline, gaps = bo.fit(problem), []
    for stage, t_s in (("stage2", np.arange(215.0, 456)), ("stage3", np.arange(575.0, 695))):
        a, b = (burns.draws[f"{stage}.{key}"].mean() for key in "ab")
        burn = a / (1 - b * (t_s - burns.problem.vehicles[stage].epoch))
        gaps += list(spline.trajectory(times=t_s).thrust_m_s2 / burn - 1)
    return spline, np.abs(gaps).max(), np.sqrt(np.mean(np.square(gaps)))


def falcon9(folder):
    """The posterior, and the times of its steps in thrust."""
    posterior = bo.fit(bo.load("falcon9", folder))
    table = posterior.trajectory(times=np.arange(0, 730, 0.25))
    windows = {"throttle down": (44, 57), "throttle up": (75, 92), "first cut-off": (145, 161)}
    windows |= {"second ignition": (162, 175), "second cut-off": (584, 604)}
    return posterior, {name: crossing(table, *window) for name, window in windows.items()}


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    posterior, worst, rms = apollo11(Path(sys.argv[1]) / "apollo11")
    table = posterior.trajectory(times=np.arange(100, 709, 0.25))
    print(
        f"{posterior}\nThe burn model's thrust differs by {rms:.2%} RMS, and {worst:.2%} at worst."
    )
    print(
        f"Cut-offs at {crossing(table, 155, 163.5)} s and {crossing(table, 540, 551)} s.",
        flush=True,
    )
    bo.write_report(posterior, "reports/apollo11_spline")
    posterior, times = falcon9(Path(sys.argv[1]) / "falcon9")
    print(posterior, times, sep="\n")
    bo.write_report(posterior, "reports/falcon9")
