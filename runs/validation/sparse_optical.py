"""Do a few short passes of SIMULATED amateur angles, days apart, give the orbit and its error?

python -m runs.validation.sparse_optical --out sparse.jsonl

Each case is a random orbit, 450 to 2,000 km up, seen for 10 to 60 s on three to five nights out of
four to ten. The truth is integrated by SciPy in the turning frame, with brahe's JGM-3 and an
atmosphere whose density swings; astropy turns it to the sky. The reports are written in the IOD
format, with nominal uncertainties. Each site's true errors are a third to three times those.
"""

import argparse
import tempfile
from pathlib import Path

import brahe
import erfa
import numpy as np
from astropy import units
from astropy.coordinates import GCRS, ITRS, Angle, CartesianRepresentation, EarthLocation
from astropy.time import Time
from astropy.utils import iers
from scipy.integrate import OdeSolution, solve_ivp

import bayesorb as bo
from runs.validation import trials

ORIGIN, DAY_S, STEP_S, AHEAD_S = "2021-03-04T00:00:00", 86400.0, 20.0, 2 * 86400.0
SPIN_RAD_S, LIGHT_M_S, RADIUS_M = np.array([0.0, 0.0, 7.292115e-5]), 299792458.0, 6378137.0
SITES = {"1001": (47.3, 8.5, 450), "1002": (40.4, -3.7, 650), "1003": (33.4, -112.1, 340)}
STATED_RAD, STATED_S = np.radians(0.3 / 60), 0.1  # the codes 37 and 17
LOWEST_RAD, DEGREE = np.radians(20), 20
DENSITY_KG_M3, AT_HEIGHT_M, SCALE_HEIGHT_M = 2e-13, 500e3, 65e3  # of a quiet Sun
iers.conf.auto_download = False


def true_path(rng: np.random.Generator, span_s: float) -> OdeSolution:
    """Earth-fixed states."""
    field = brahe.GravityModel.from_model_type(brahe.GravityModelType.JGM3)
    eccentricity, perigee_m = 10 ** rng.uniform(-3.5, -1.3), 450e3 * 4.4 ** rng.uniform()
    sma_m = (RADIUS_M + perigee_m) / (1 - eccentricity)
    elements = [sma_m, eccentricity, rng.uniform(45, 110), *rng.uniform(0, 360, 3)]
    r, v = np.split(brahe.state_koe_to_eci(np.array(elements), brahe.AngleFormat.DEGREES), 2)
    turn, axes = np.cross(np.eye(3), SPIN_RAD_S), np.eye(3)
    drag_m2_kg, swing_s = 0.02 * 3 ** rng.uniform(-1, 1), rng.uniform(3, 9) * DAY_S

    def derivative(t_s, state):
        r, v = state[:3].copy(), state[3:]
        pull = brahe.accel_gravity_spherical_harmonics(r, axes, field, DEGREE, DEGREE)
        density = DENSITY_KG_M3 * np.exp((RADIUS_M + AT_HEIGHT_M - (r @ r) ** 0.5) / SCALE_HEIGHT_M)
        density *= 1 + 0.3 * np.sin(2 * np.pi * t_s / swing_s)
        drag = density * drag_m2_kg / 2 * (v @ v) ** 0.5 * v
        return np.concatenate([v, pull - drag - turn @ (2 * v + turn @ r)])

    start = np.r_[r, v - turn @ r]
    return solve_ivp(derivative, (0, span_s), start, "DOP853", dense_output=True, rtol=1e-10).sol


def inertial(fixed_m: np.ndarray, t_s: np.ndarray) -> np.ndarray:
    times = Time(ORIGIN) + t_s * units.s
    place = ITRS(CartesianRepresentation(fixed_m.T * units.m), obstime=times)
    return place.transform_to(GCRS(obstime=times)).cartesian.xyz.to_value(units.m).T


def site_m(site: str) -> np.ndarray:
    latitude, longitude, height = SITES[site]
    return np.array([x.value for x in EarthLocation(longitude, latitude, height).geocentric])


def night_passes(path: OdeSolution, site: str, span_s: float) -> list[np.ndarray]:
    t_s = np.arange(600, span_s, STEP_S)
    line, up = path(t_s)[:3].T - site_m(site), site_m(site) / np.linalg.norm(site_m(site))
    high = line @ up > np.sin(LOWEST_RAD) * np.linalg.norm(line, axis=1)
    dark = np.cos(2 * np.pi * (t_s / DAY_S + SITES[site][1] / 360)) > 0
    seen = t_s[high & dark]
    return [
        one for one in np.split(seen, np.flatnonzero(np.diff(seen) > STEP_S) + 1) if one[3:].size
    ]


def sight_lines(path: OdeSolution, site: str, t_s: np.ndarray) -> np.ndarray:
    """Against the stars' catalogue places: with light time, and less the annual aberration."""
    sent_s = t_s - np.linalg.norm(path(t_s)[:3].T - site_m(site), axis=1) / LIGHT_M_S
    line = inertial(path(sent_s)[:3].T, sent_s) - inertial(
        np.tile(site_m(site), (len(t_s), 1)), t_s
    )
    earth = erfa.epv00(Time(ORIGIN).jd, t_s / DAY_S)[1]["v"] * erfa.DAU / DAY_S
    return line / np.linalg.norm(line, axis=1, keepdims=True) - earth / LIGHT_M_S


def record(site: str, t_s: float, line: np.ndarray) -> str:
    ra, dec = erfa.c2s(line)
    hours, minutes = divmod(round(Angle(ra % (2 * np.pi), "rad").hour * 60_000) % 1_440_000, 60_000)
    degrees, arcmin = divmod(round(abs(np.degrees(dec)) * 6000), 6000)
    angles = f"{hours:02}{minutes:05}{'-' if dec < 0 else '+'}{degrees:02}{arcmin:04}"
    stamp = "".join(filter(str.isdigit, (Time(ORIGIN) + t_s * units.s).isot))
    return f"90001 21 001A   {site} G {stamp} 17 25 {angles} 37 S\n"


def reports(rng: np.random.Generator, path: OdeSolution, span_s: float) -> tuple[str, float]:
    """The text of an IOD file, and the time of its last row."""
    sites = [str(site) for site in rng.choice(list(SITES), 2, replace=False)]
    factors = {site: 3 ** rng.uniform(-1, 1, 2) for site in sites}
    nights: dict[int, list] = {}
    for site in sites:
        for one in night_passes(path, site, span_s):
            nights.setdefault(round(one[0] / DAY_S), []).append((site, one))
    text, last_s = "", 0.0
    for night in sorted(rng.permutation(list(nights))[: rng.integers(3, 6)]):
        site, times_s = nights[night][rng.integers(len(nights[night]))]
        t_s = rng.choice(times_s[:-3]) + rng.choice([5.0, 10.0]) * np.arange(rng.integers(3, 8))
        late_s = factors[site][0] * STATED_S * (rng.normal() + 0.2 * rng.normal(size=len(t_s)))
        lines = sight_lines(path, site, t_s + late_s)
        lines += factors[site][1] * STATED_RAD * rng.normal(size=lines.shape)
        text += "".join(record(site, *row) for row in zip(t_s, lines, strict=True))
        last_s = t_s[-1]
    return text, last_s


def simulated(seed: int) -> tuple[bo.Problem, OdeSolution, float]:
    rng = np.random.default_rng(seed)
    span_s = rng.integers(4, 11) * DAY_S
    while True:  # some orbits pass only by day
        path = true_path(rng, span_s + AHEAD_S)
        text, last_s = reports(rng, path, span_s)
        if len({line[23:33] for line in text.splitlines()}) >= 3:
            break
    with tempfile.TemporaryDirectory() as folder:
        angles, sites = Path(folder, "angles.iod"), Path(folder, "sites.txt")
        angles.write_text(text)
        sites.write_text("".join(f"{n} XX {a} {b} {c}\n" for n, (a, b, c) in SITES.items()))
        keys = {"tracks": [{"vehicle": "sat", "file": angles}], "observer_files": [{"file": sites}]}
        problem = bo.load(keys | {"vehicles": {"sat": {}}, "origin": ORIGIN, "simulated": True})
    return problem, path, last_s


def trial(case: dict, args: argparse.Namespace) -> dict:
    """At the last observation, and a day and two days later."""
    problem, path, last_s = simulated(case["seed"])
    posterior, told = trials.fit(problem, args)
    t_s = last_s + np.linspace(0, AHEAD_S, 3)
    modes = np.unique(posterior.idata.sample_stats.get("mode", 0)) if told["by_nuts"] else [0]
    errors = trials.against(posterior, t_s, inertial(path(t_s)[:3].T, t_s))
    return told | errors | {"modes": len(modes)}


def main() -> None:
    parser = trials.options(__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(100, 120))
    args = parser.parse_args()
    rows = trials.run([{"seed": seed} for seed in args.seeds], lambda c: trial(c, args), args)
    fits = [row for row in rows if "failure" not in row]
    lines = [
        {
            "days after the data": day,
            "cases": len(rows),
            "converged": sum(row["converged"] for row in fits),
            "inside the 95% radius": sum(trials.ratios(row)[day] < 1 for row in fits),
            "error, m": trials.median([row["error_m"][day] for row in fits]),
            "radius, m": trials.median([row["r95_m"][day] for row in fits]),
            "error, radii": trials.median([trials.ratios(row)[day] for row in fits]),
        }
        for day in range(3)
    ]
    print(trials.markdown(lines))


if __name__ == "__main__":
    main()
