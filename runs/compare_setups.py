"""Fit one ascent (simulated data) under a list of observer setups, and compare them.

python runs/compare_setups.py
"""

import bayesorb as bo

problem = bo.load("two_observer_ascent")
one = bo.vary(problem, observers=["sat09"])

# A calibration of sat09 on an earlier flight, which both observers saw.
earlier_flight = {"vehicle00.vx": 600, "vehicle00.vy": 900, "vehicle00.vz": 800}
same_cameras = bo.fit(problem, method="laplace").summary()["mean"].filter(like="sat")
calibration = bo.fit(bo.simulate(problem, {**same_cameras, **earlier_flight}, seed=1).problem)

setups = {
    "two observers": problem,
    "two observers, every 2 s": bo.vary(problem, cadence="2 s"),
    "two observers, first 60 s": bo.vary(problem, span=(50, 110)),
    "two observers, biases ignored": bo.vary(problem, biases="absent"),
    "one observer, carried biases": bo.carry(one, calibration),
    "one observer": one,
}
posteriors = {name: bo.fit(setup) for name, setup in setups.items()}

comparison = bo.compare(posteriors)
for standing in comparison.standings["vehicle00"]:
    print(f"{standing.run:32}{standing.r95_m:10,.0f} m  {standing.doubt}")
print(bo.write_report(comparison, "reports/setups"))
