"""Launches with `launch = {}` and no other setting: real flights, and simulated ones.

    python -m runs.validation.launches --out FILE.jsonl saturn|rocketpy|real [FIRST LAST]

`saturn` and `rocketpy` take a range of seeds, and the second needs the extra `validation`.
"""

import time

import numpy as np
import pandas as pd

import bayesorb as bo
from bayesorb.reference.standard_atmosphere import pressure_altitude
from runs.builders import saturn
from runs.validation import trials

PROMETHEUS = ["student/prometheus/TeleMega.csv.gz", "student/prometheus/TeleMetrum.csv.gz"]
PADS = {"crs8": ("28.562 deg", "-80.577 deg"), "dm1": ("28.608 deg", "-80.604 deg")}
CUT_S = 8.0  # before apogee


def model(data, tracks, launch=None, **keys):
    tracks = [{"vehicle": "rocket", **track} for track in tracks]
    vehicles = {"rocket": {"launch": launch or {}}}
    return bo.load({"vehicles": vehicles, "tracks": tracks, **keys}, data / "ascent")


def real_problem(data, name):
    if name in PADS:
        pad = dict(zip(("latitude", "longitude"), PADS[name], strict=True))
        tracks = [{"file": f"falcon9/{name}.csv", "kind": kind} for kind in ("speed", "altitude")]
        return model(data, tracks, {"pad": pad, "course": "43 deg"})
    if name == "apollo11":
        track = {"file": "apollo11/as506_ascent.csv", "kind": "position"}
        frame = {"pole": saturn.POLE.tolist(), "longitude": "-80.675 deg"}
        return model(
            data, [track | {"columns": ["time", "xs_km", "ys_km", "zs_km"]}], gravity=frame
        )
    files = [f"student/{name}/{file}" for file in ("flight_data.csv.gz", "gnss_flight.csv")]
    return model(data, [{"file": file} for file in (PROMETHEUS if name == "prometheus" else files)])


def fitted(problem):
    started = time.perf_counter()
    posterior = bo.fit(problem)
    summary = posterior.summary()
    answers = summary[summary.index.str.contains("apogee|max_|burnout")]
    return posterior, {
        "seconds": round(time.perf_counter() - started, 1),
        "converged": bool(posterior.diagnostics.converged),
        "r_hat": posterior.diagnostics.max_r_hat,
        "misfit": posterior.diagnostics.misfit,
        "events": [[e["kind"], e["t_s"], e["sd_t_s"]] for e in posterior.events()],
        "answers": {name: [row["mean"], row["sd"]] for name, row in answers.iterrows()},
    }


def real(data, name, variant):
    problem, found = real_problem(data, name), {}
    if variant == "no GPS":
        problem = problem.replace(tracks=[t for t in problem.tracks if t.kind != "position"])
    if variant == "cut":
        track = [t for t in problem.tracks if t.kind == "pressure"][-1]
        heights_m = (
            pd.Series(pressure_altitude(track.values[:, 0])).rolling(9, center=True).median()
        )
        found["logged"] = {track.label: heights_m.max() - heights_m[:25].median()}
        problem = bo.vary(problem, span=(-10, track.times[heights_m.idxmax()] - CUT_S))
    if variant == "one computer":
        others = [t for t in problem.tracks if "Mega" in t.label]
        problem = problem.replace(tracks=[t for t in problem.tracks if "Mega" not in t.label])
    posterior, row = fitted(problem)
    if variant == "one computer":
        found["inside"] = other_computer(posterior, others)
    if name == "apollo11":
        found["in band"] = in_band(posterior, saturn.true_path(data / "ascent" / "apollo11"))
    return row | found


def other_computer(posterior, tracks):
    """The share of its readings inside 95% predictive bands, by kind.

    Its biases and its clock are drawn from their priors, and its noise is the fitted computer's.
    But its accelerometer is another make, whose white noise is read on the pad.
    """
    rng, sizes, draws = np.random.default_rng(0), posterior.model_error().size_q50, posterior.draws
    table = posterior.trajectory()
    grid_s, inside = table.t_s.to_numpy(), {}
    states = posterior.states(None, grid_s, frame="ENU")[::10]
    fixed_m = posterior.states(None, grid_s, frame="ITRF")[::10, :, :3]

    def normals(sd):
        return sd * rng.normal(size=(len(states), 1))

    def drawn(name):
        return draws[name].ravel()[::10, None]

    heights_m, speeds_m_s = states[..., 2], np.linalg.norm(states[..., 3:], axis=-1)
    felt = (table.thrust_m_s2 - table.drag_m_s2).to_numpy()
    pad_m = drawn("rocket.pad_height")
    q_pa = 0.6125 * np.exp(-(pad_m + heights_m) / 9.9e3) * speeds_m_s**2
    warmer_k = drawn("rocket.d_temperature") + drawn("rocket.d_lapse") * heights_m / (
        heights_m + 5e3
    )
    standard_m = heights_m / (1 + warmer_k / (288.15 - 6.5e-3 * (pad_m + heights_m / 2)))
    standard_m += pad_m + drawn("TeleMetrum_pressure.d_pressure_height")
    for track in tracks:
        own, rows = (
            f"TeleMetrum_{track.kind}",
            (track.times > grid_s[0]) & (track.times < grid_s[-1]),
        )
        stress, observed = np.abs(felt) / felt.max(), track.values[rows]
        if track.kind == "acceleration":
            predicted = (felt * (1 + normals(0.03)) + normals(1.0))[..., None]
        elif track.kind == "pressure":  # its own offset is read on the pad
            stress, observed = (q_pa / q_pa.max()).mean(axis=0), observed - observed[:10].mean()
            pascals = 101325 * (1 - 2.25577e-5 * standard_m) ** 5.25588 + normals(0.05) * q_pa
            predicted = (pascals - pascals[:, :1])[..., None]
        else:
            predicted = fixed_m
        t_s = track.times[rows] + normals(0.5)
        predicted = [
            [np.interp(t, grid_s, column) for column in one.T]
            for t, one in zip(t_s, predicted, strict=True)
        ]
        white = sizes.filter(like=f"{own}.sigma").max()
        if track.kind == "acceleration":
            white = observed[:10].std(ddof=1)
        loaded = sizes[f"{own}.under_load"] * np.interp(track.times[rows], grid_s, stress)
        sds = np.sqrt(white**2 + sizes[f"{own}.correlated"] ** 2 + loaded**2)
        low, high = np.quantile(rng.normal(predicted, sds), [0.025, 0.975], axis=0)
        inside[track.kind] = ((low < observed.T) & (high > observed.T)).ravel()
    inside["all"] = np.concatenate(list(inside.values()))
    return {kind: float(own.mean()) for kind, own in inside.items()}


def in_band(posterior, path):
    """How often the band of the acceleration less gravity holds the table's."""
    table = posterior.trajectory(times=np.arange(1.0, 709))
    felt = path(table.t_s)[:, 6]
    return float(
        np.mean(felt.clip(table.acceleration_q025_m_s2, table.acceleration_q975_m_s2) == felt)
    )


def simulated_saturn(data, seed):
    path, t_s = saturn.true_path(data / "ascent" / "apollo11"), np.arange(0.0, 709, 0.5)
    posterior, row = fitted(saturn.tracked(path, seed))
    table, truth = posterior.trajectory(times=t_s), path(t_s)
    velocity = ["vx_m_s", "vy_m_s", "vz_m_s"]
    sds = np.abs(table[velocity] - truth[:, 3:6]).to_numpy() / table[[f"sd_{v}" for v in velocity]]
    error_m = np.linalg.norm(table[trials.POSITION] - truth[:, :3], axis=1)
    return row | {
        "inside": float(np.mean(error_m < table.r95_m)),
        "error_m": float(np.median(error_m)),
        "r95_m": float(np.median(table.r95_m)),
        "in radii": float(np.median(error_m / table.r95_m)),
        "velocity within 2 sd": float(np.mean(sds[t_s > 0.3] < 2)),
        "worst velocity": float(np.max(sds[t_s > 0.3])),
        "worst at": float(t_s[t_s > 0.3][np.argmax(np.max(sds[t_s > 0.3], axis=1))]),
        "in band": in_band(posterior, path),
    }


def simulated_rocket(seed):
    from runs.builders.rocketpy_flights import scene

    problem, truth = scene(seed)
    posterior, row = fitted(problem)
    ranks = {key: float(np.mean(posterior.draws[f"rocket.{key}"] < x)) for key, x in truth.items()}
    return row | {"truth": truth, "ranks": ranks}


def print_rockets(rows):
    print(f"{len(rows)} SIMULATED flights, {sum(bool(r.get('converged')) for r in rows)} converged")
    for key in ("apogee", "burnout_time", "max_speed"):
        fits = [row for row in rows if "ranks" in row]
        away = np.abs([row["ranks"][key] - 0.5 for row in fits])
        means, sds = np.transpose([row["answers"][f"rocket.{key}"] for row in fits])
        error = np.median(np.abs(means - [row["truth"][key] for row in fits]))
        print(
            f"{key}: {np.sum(away < 0.475)} inside the 95% interval and {np.sum(away < 0.25)} "
            f"inside the 50%; median error {error:.3g}, median sd {np.median(sds):.3g}"
        )


def main():
    parser = trials.options(__doc__)
    parser.add_argument("which", choices=("saturn", "rocketpy", "real"))
    parser.add_argument("seeds", type=int, nargs="*", default=[0, 9])
    args = parser.parse_args()
    seeds = [{"seed": seed} for seed in range(args.seeds[0], args.seeds[-1] + 1)]
    if args.which == "rocketpy":
        return print_rockets(trials.run(seeds, lambda case: simulated_rocket(**case), args))
    if args.which == "saturn":
        rows = trials.run(seeds, lambda case: simulated_saturn(args.data, **case), args)
    else:
        students = ("prometheus", "camoes", "genesis")
        cases = [(name, "whole") for name in (*students, "apollo11", *PADS)]
        cases += [(name, "cut") for name in students]
        cases += [("prometheus", "no GPS"), ("prometheus", "one computer")]
        named = [{"name": name, "variant": variant} for name, variant in cases]
        rows = trials.run(named, lambda case: real(args.data, **case), args)
    print(*rows, sep="\n")


if __name__ == "__main__":
    main()
