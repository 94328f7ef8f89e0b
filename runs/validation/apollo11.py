"""Apollo 11's real post-flight trajectory: its stages' specific impulse, and its withheld rows.

python runs/validation/apollo11.py DATA
    DATA holds as506_ascent.csv; see models/apollo11/README.md
"""

import sys
from pathlib import Path

import numpy as np

import bayesorb as bo

PUBLISHED_ISP_S = {"stage2": 424.7, "stage3": 428.7}
ROUNDING_M = 1.0
FAULTY_S = (292.0, 460.62)  # rows that are 10 m and 107 m off the path


def whole_ascent(data: Path) -> bo.Problem:
    """The second and third stages as one vehicle, with only the frame stated."""
    gravity = {"j2": 1.08263e-3, "pole": [0.478821, -0.835219, 0.270445]}
    track = {"vehicle": "saturn", "kind": "position", "file": "as506_ascent.csv", "unit": "km"}
    track |= {"columns": ["time", "xs_km", "ys_km", "zs_km"], "span": [170, 699]}
    model = {"gravity": gravity, "vehicles": {"saturn": {"thrust": {}}}, "tracks": [track]}
    return bo.load(model, data)


def print_withheld(data: Path) -> None:
    """Every other row is withheld. The table's rounding is added to the draws."""
    whole = whole_ascent(data)
    (track,) = whole.tracks
    seen = np.arange(len(track.times)) % 2 == 0
    posterior = bo.fit(whole.replace(tracks=[track.keeping(seen)]))
    judged = ~seen & ~np.isin(track.times, FAULTY_S)
    draws_m = posterior.states("saturn", track.times[judged])[..., :3]
    draws_m += ROUNDING_M * np.random.default_rng(0).uniform(-0.5, 0.5, draws_m.shape)
    mean_m = draws_m.mean(axis=0)
    radii_m = np.quantile(np.linalg.norm(draws_m - mean_m, axis=-1), [0.5, 0.95], axis=0)
    error_m = np.linalg.norm(mean_m - track.values[judged], axis=1)
    print(posterior.diagnostics.verdict)
    for event in posterior.events():
        print(f"{event['kind']} at {event['t_s']:.2f} ± {event['sd_t_s']:.2f} s")
    print(f"{judged.sum()} withheld rows, whose median error is {np.median(error_m):.2f} m")
    for level, radius_m in zip(("50%", "95%"), radii_m, strict=True):
        inside = np.mean(error_m <= radius_m)
        print(f"{inside:.0%} are inside the {level} radius, of {np.median(radius_m):.2f} m")


def print_stages(data: Path) -> None:
    posterior = bo.fit(bo.load("apollo11", data=data))
    exact = bo.fit(bo.vary(posterior.problem, exact_model=True))
    residuals = posterior.residuals()
    print(posterior)
    for stage, published in PUBLISHED_ISP_S.items():
        rms = (residuals[residuals.vehicle == stage].residual ** 2).mean() ** 0.5
        for model, own in (("default", posterior), ("exact", exact)):
            isp = own.draws[f"{stage}.isp"]
            print(f"{stage}, {model}: Isp {isp.mean():.2f} ± {isp.std():.2f} s")
        print(f"{stage}: published {published} s; position RMS {rms:.2f} m an axis")
    print(residuals[residuals.outlier][["vehicle", "t_s", "component", "residual", "sigmas"]])
    posterior.save("reports/apollo11")
    print(bo.write_report(posterior, "reports/apollo11"))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print_stages(Path(sys.argv[1]))
    print_withheld(Path(sys.argv[1]))
