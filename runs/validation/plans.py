"""The radii that `plan` gives, beside those of fits to SIMULATED campaigns of its best setups.

    python -m runs.validation.plans --out FILE.jsonl ascent|constellation|satellite|rocket [COUNT]

COUNT is the number of campaigns of each setup, by default 20.
"""

import numpy as np

import bayesorb as bo
from bayesorb.loading.source import load_truth
from runs.builders import planned
from runs.validation import trials

SEEDS, SETUPS = 5, 3
SCENES = {
    "ascent": lambda: {
        "problem": bo.load("two_observer_ascent"),
        "truth": load_truth("two_observer_ascent"),
    },
    "constellation": lambda: {
        "problem": bo.load("constellation"),
        "truth": load_truth("constellation"),
    },
    "satellite": lambda: {"problem": planned.satellite()},
    "rocket": lambda: {
        "problem": planned.rocket(),
        "trajectory": planned.rocket_table(),
        "keep": ["south", "south_west"],
        "size": 1,
    },
}


def campaign(plan, case, args):
    simulation = plan.simulate(case["setup"], seed=case["seed"])
    posterior, row = trials.fit(simulation.problem, args)
    t_s = np.array(plan.times_s)
    if simulation.problem.launched:  # a launch is known only over its own rows
        own_s = posterior.trajectory().t_s
        t_s = t_s[(own_s.min() <= t_s) & (t_s <= own_s.max())]
    return row | trials.against(posterior, t_s, simulation.states(None, t_s)[:, :3])


def summary(setup, rows):
    fits = [row for row in rows if row["setup"] == list(setup.observers) and "r95_m" in row]
    radii_m = [max(row["r95_m"]) for row in fits] or [np.nan]
    low, middle, high = np.quantile(radii_m, [0.1, 0.5, 0.9])
    return {
        "setup": " + ".join(setup.observers),
        "planned (m)": f"{setup.r95_m:.4g}",
        "median fitted (m)": f"{middle:.4g}",
        "ratio": f"{middle / setup.r95_m:.2f}",
        "10% to 90%": f"{low:.4g} to {high:.4g}",
        "fits": len(fits),
        "converged": sum(row["converged"] for row in fits),
        "truth inside": f"{np.mean([np.mean(trials.ratios(row) < 1) for row in fits]):.0%}",
    }


def main():
    parser = trials.options(__doc__)
    parser.add_argument("scene", choices=SCENES)
    parser.add_argument("count", type=int, nargs="?", default=20)
    args = parser.parse_args()
    scene = SCENES[args.scene]()
    plans = [bo.plan(**scene, confirm=0, seed=seed) for seed in range(SEEDS)]
    radii_m = np.array([[setup.r95_m for setup in plan.setups[:SETUPS]] for plan in plans])
    print(f"Over {SEEDS} seeds the radii differ by {np.max(np.ptp(radii_m, 0) / radii_m):.1%}.")
    leaders = plans[0].setups[:SETUPS]
    cases = [
        {"scene": args.scene, "setup": list(setup.observers), "seed": seed}
        for seed in range(args.count)
        for setup in leaders
    ]
    rows = trials.run(cases, lambda case: campaign(plans[0], case, args), args)
    print(trials.markdown([summary(setup, rows) for setup in leaders]))


if __name__ == "__main__":
    main()
