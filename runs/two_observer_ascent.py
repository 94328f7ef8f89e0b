"""Fit the two-observer ascent (simulated data) and write its report.

python runs/two_observer_ascent.py
"""

import bayesorb as bo

problem = bo.load("two_observer_ascent")
posterior = bo.fit(problem, seed=0)

print(posterior)
print(posterior.summary()[["unit", "mean", "sd", "q025", "q975"]])
print(posterior.trajectory("vehicle00", range(50, 171, 20))[["t_s", "x_m", "y_m", "z_m", "r95_m"]])

posterior.save("reports/two_observer_ascent")
print(bo.write_report(posterior, "reports/two_observer_ascent"))
