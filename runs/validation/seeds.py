"""How far do the 95% radii depend on the seed?

python -m runs.validation.seeds DATA

The ascents are simulated, and judged at their middle. The prediction is 6 hours past 6 hours of
Sentinel-3A's real positions.
"""

import sys
from pathlib import Path

import bayesorb as bo
from runs.validation.horizons import HOUR_S, published

SEEDS = range(5)

if len(sys.argv) != 2:
    sys.exit(__doc__)
orbit = published("Sentinel-3A", Path(sys.argv[1]))
(track,) = orbit.tracks
end_s = track.times.min() + 6 * HOUR_S
cases = {name: (bo.load(name), 110.0) for name in ("two_observer_ascent", "one_observer_ascent")}
cases["prediction"] = (
    orbit.replace(tracks=[track.keeping(track.times <= end_s)]),
    end_s + 6 * HOUR_S,
)
for name, (problem, t_s) in cases.items():
    radii_m = [bo.fit(problem, seed=seed).trajectory(times=[t_s]).r95_m.item() for seed in SEEDS]
    spread = max(radii_m) / min(radii_m) - 1
    print(f"{name}: {min(radii_m):.4g} to {max(radii_m):.4g} m, {spread:.1%} apart", flush=True)
