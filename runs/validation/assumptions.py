"""Are the tolerances of `sensitivity` true, and is a late clock found? All data are SIMULATED.

python -m runs.validation.assumptions --out assumptions.jsonl --data DATA

Each assumption that a report lists is made wrong by its tolerance, and the fit is made again with
the processes' sizes held at the clean fit's medians. A launch has no keys for its sizes, so there
the step that infers them is replaced.
"""

import argparse
import tempfile
import time
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np

import bayesorb as bo
from bayesorb.inference.launch.gibbs import Chain
from runs.builders import ascents, saturn
from runs.validation import trials

LISTED = 4  # assumptions of each case, as in its report
LATEST_S = 0.5
STATE = ("x", "y", "z", "vx", "vy", "vz")
STATIONS_DEG = {"kiruna": (67.9, 21.1), "perth": (-31.8, 115.9), "fairbanks": (65.0, -147.5)}


def satellite() -> bo.Problem:
    """Six hours of a polar orbit, by radar from three stations."""
    rng, t_s = np.random.default_rng(0), np.arange(0.0, 6 * 3600, 20)
    state = np.array([5.0e6, 5.1e6, 0.0, 700.0, -690.0, 7400.0])
    path = ascents.fly(state, 0.0, [(t_s[-1], ascents.coast)])
    fixed_m, observers, tracks = saturn.turned(path(t_s), -t_s), {}, []
    for name, place_deg in STATIONS_DEG.items():
        latitude, longitude = np.radians(place_deg)
        angles, ranges_m = saturn.seen_from(latitude, longitude, fixed_m)
        if (seen := angles[:, 1] > np.radians(5)).any():
            observers[name] = {"station": {"latitude": latitude, "longitude": longitude}}
            link = {"vehicle": "sat", "observer": name, "times": t_s[seen], "light_time": False}
            angles, ranges_m = rng.normal(angles, 2e-4)[seen], rng.normal(ranges_m, 5.0)[seen]
            tracks.append({"kind": "az_el", "values": angles, "refraction": False, **link})
            tracks.append({"kind": "range", "values": ranges_m, "troposphere": "none", **link})
    parts = {"vehicles": {"sat": {}}, "observers": observers, "tracks": tracks}
    return bo.Problem(**parts, gravity={"gm": ascents.GM}, simulated=True)


def problem_of(case: str, data: Path) -> bo.Problem:
    if case == "launch":
        return saturn.tracked(saturn.true_path(data / "ascent" / "apollo11"), 0, last_s=120)
    return satellite() if case == "satellite" else bo.load("two_observer_ascent")


def with_sizes_held(posterior: bo.Posterior) -> bo.Problem:
    problem, sizes = posterior.problem, posterior.model_error()
    ((name, vehicle),) = problem.vehicles.items()
    keys, tracks, residuals = {}, [], posterior.residuals()
    for process, row in sizes[sizes.owner == name].iterrows():
        key = process.rpartition(".")[2]
        scale = {"along": "", "across": "", "thrust_along": "thrust_", "thrust_across": "thrust_"}
        keys |= {key: row.size_q50, f"{scale.get(key, key + '_')}time_scale": row.time_scale_q50_s}
    for track in problem.tracks:
        row, own = sizes.loc[f"{track.label}.correlated"], residuals[residuals.track == track.label]
        size = row.size_q50 * np.median(own.residual / own.sigmas)
        tracks.append(track.replace(correlated={"size": size, "time_scale": row.time_scale_q50_s}))
    return problem.replace(vehicles={name: vehicle.replace(unmodelled=keys)}, tracks=tracks)


def made_wrong(problem: bo.Problem, name: str, error: float) -> bo.Problem:
    """A clock's error, or a bias, is put into the data; any other into what is stated."""
    owner, key = name.split(".")
    tracks, observer = list(problem.tracks), problem.observers[owner]
    for number, track in enumerate(tracks):
        offsets = [error * (key == f"d_{own}") for own in track.description.components]
        if track.observer == owner:
            times = track.times + error * (key == "d_time")
            tracks[number] = track.replace(times=times, values=track.values + offsets)
    if key in STATE:
        state = observer.orbit.state + error * np.equal(STATE, key)
        observer = observer.replace(orbit=observer.orbit.replace(state=state))
    if key in ("d_east", "d_north", "d_up"):
        axes = local_axes(observer.station.latitude, observer.station.longitude)
        place_m = observer.station.place_m() + error * axes[key]
        observer = observer.replace(station={"position": place_m})
    return problem.replace(tracks=tracks, observers=problem.observers | {owner: observer})


def local_axes(latitude: float, longitude: float) -> dict[str, np.ndarray]:
    east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
    up = np.cos(latitude) * np.cross(east, [0, 0, 1]) + [0, 0, np.sin(latitude)]
    return {"d_east": east, "d_north": np.cross(up, east), "d_up": up}


def fitted_like(first: bo.Posterior, problem: bo.Problem) -> bo.Posterior:
    """With a launch's sizes held at the medians of the `first` fit."""
    medians = first.model_error().size_q50

    def hold(chain: Chain) -> None:
        for index, size in enumerate(chain.model.noise.sizes):
            log = np.log(medians[f"{size.owner}.{size.key}"] / size.at(0))
            chain.scores[index] = chain.profiles[index] = log / np.log(size.at(1) / size.at(0))

    with patch.object(Chain, "profile_sizes", hold):
        return bo.fit(problem)


@cache
def clean(case: str, data: Path) -> tuple[bo.Posterior, bo.Posterior]:
    """The fit, and the same with its sizes held."""
    first = bo.fit(problem := problem_of(case, data))
    return first, fitted_like(first, problem if case == "launch" else with_sizes_held(first))


def tolerance_trial(case: dict, args: argparse.Namespace) -> dict:
    first, held = clean(case["case"], args.data)
    row, table = first.sensitivity().iloc[case["rank"]], first.trajectory().iloc[1:-1]
    started = time.perf_counter()
    wrong = fitted_like(first, made_wrong(held.problem, row.name, row.tolerance))
    told = {"converged": wrong.diagnostics.converged, "seconds": time.perf_counter() - started}
    before, after = (one.trajectory(times=table.t_s)[trials.POSITION] for one in (held, wrong))
    moved = np.linalg.norm(after - before, axis=1) / table.r95_m.to_numpy()
    stated = {"name": row.name, "tolerance": f"{row.tolerance:.3g} {row.unit}"}
    return stated | {"detectable": bool(row.detectable), "moved": moved.max()} | told


def clock_trial(case: dict, args: argparse.Namespace) -> dict:
    truth = ascents.scene("exact", case["seed"])
    with tempfile.TemporaryDirectory() as folder:
        problem = bo.load(truth.write(Path(folder)))
    late_s, name = np.random.default_rng(case["seed"]).uniform(0, LATEST_S), min(problem.observers)
    problem = made_wrong(problem, f"{name}.d_time", late_s)
    doubted = problem.observers[name].replace(bias={"d_time": "estimated"})
    posterior, told = trials.fit(
        problem.replace(observers=problem.observers | {name: doubted}), args
    )
    times_s, found_s = np.linspace(51, 169, 3), -posterior.draws[f"{name}.d_time"]
    clock = {"late_s": late_s, "found_s": found_s.mean(), "sd_s": found_s.std()}
    return trials.against(posterior, times_s, truth.positions_m(times_s)) | clock | told


def main() -> None:
    parser = trials.options(__doc__)
    cases = ("flagship", "satellite", "launch", "clock")
    parser.add_argument("--cases", nargs="+", choices=cases, default=cases)
    args = parser.parse_args()
    wanted = [{"case": c, "rank": n} for c in args.cases if c != "clock" for n in range(LISTED)]
    rows = trials.run(wanted, lambda case: tolerance_trial(case, args), args)
    keys = "case", "name", "tolerance", "detectable", "moved", "converged"
    print(trials.markdown([{key: row.get(key) for key in keys} for row in rows]))
    wanted = [{"case": "clock", "seed": seed} for seed in range(20 * ("clock" in args.cases))]
    if rows := trials.run(wanted, lambda case: clock_trial(case, args), args):
        fits = [row for row in rows if "failure" not in row]
        line = {
            "ascents": len(rows),
            "converged": sum(row["converged"] for row in fits),
            "inside at mid-arc": sum(trials.ratios(row)[1] <= 1 for row in fits),
            "at all three times": sum(trials.ratios(row).max() <= 1 for row in fits),
            "error, km": trials.median([row["error_m"][1] / 1e3 for row in fits]),
            "radius, km": trials.median([row["r95_m"][1] / 1e3 for row in fits]),
            "clock's sd, s": trials.median([row["sd_s"] for row in fits]),
        }
        print(trials.markdown([line]))


if __name__ == "__main__":
    main()
