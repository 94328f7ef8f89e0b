"""The paths, the posterior's clouds and the observers that the page draws in three dimensions."""

import numpy as np

from bayesorb.model.paths import body_states
from bayesorb.posterior.record import Record
from bayesorb.reference.frames import orbit_axes
from bayesorb.report.explore.rounding import Json, rounded, spaced
from bayesorb.report.explore.view_frame import ViewFrame
from bayesorb.report.figures.geometry import located_observers
from bayesorb.report.figures.mode_paths import mode_paths
from bayesorb.report.numbers import length, percent
from bayesorb.report.units import Scale, quantity, scale_for

_MOST_VEHICLES, _MOST_MODES, _MOST_OBSERVERS = 12, 6, 16
_FRAMES = 61  # stops of the slider
_DRAWS = 500  # in one cloud
_ALL_DRAWS = 3000  # in the clouds of all vehicles and modes: about 1.2 MB of the page
_ALL_PATH_POINTS = 20_000
_LEVELS = 1000  # a draw is stored in whole steps, so many to its cloud's reach


def scene_data(record: Record) -> Json:
    """Of many vehicles, the least well known. Lengths are in `unit`, unless a name says metres."""
    problem, gravity = record.problem, record.problem.gravity
    names = sorted(problem.vehicles, key=lambda name: -record.table(name)["r95_m"].max())
    names = names[:_MOST_VEHICLES]
    first = record.table(names[0])
    view, start_s = ViewFrame.of(record), first["t_s"][:1]
    r_m = np.column_stack([first[f"{axis}_m"] for axis in "xyz"])
    scale = scale_for("m", view.positions(first["t_s"], r_m))
    path_count = len(names) * min(len(record.modes), _MOST_MODES)
    return {
        "unit": scale.unit,
        "unitM": scale.size,
        "levels": _LEVELS,
        "frame": view.title,
        "axisNames": view.axis_names,
        "body": {
            "name": gravity.body.title(),
            "radius": gravity.radius / scale.size,
            "flattening": view.where.shape(gravity.radius)[1],
            "centre": scale(view.centre_m).tolist(),
            "pole": (view.rotation(start_s)[0] @ view.where.to_fixed(start_s)[0, 2]).tolist(),
        },
        "vehicleCount": len(problem.vehicles),
        "modeCount": len(record.modes),
        "vehicles": [_vehicle(record, name, view, scale, path_count) for name in names],
    }


def _vehicle(record: Record, name: str, view: ViewFrame, scale: Scale, path_count: int) -> Json:
    table = record.table(name)
    frames = spaced(len(table["t_s"]), _FRAMES)
    points = np.union1d(frames, spaced(len(table["t_s"]), _ALL_PATH_POINTS // path_count))
    t_s, paths = table["t_s"][frames], mode_paths(record, name)
    clouds: list[np.ndarray | None] = [None] * len(paths)
    labels = [path.label for path in paths]
    if record.can_propagate and table["r95_m"].any():
        clouds = [states := record.states(name, t_s)]
        if len(paths) > 1:
            modes = record.statistics["mode"].ravel()
            clouds = [states[modes == mode] for mode in np.unique(modes)]
            weights = (percent(record.modes[int(mode)].weight) for mode in np.unique(modes))
            labels = [f"{label} ({weight})" for label, weight in zip(labels, weights, strict=True)]
    draws = min(_DRAWS, _ALL_DRAWS // path_count)
    return {
        "times": table["t_s"][points].tolist(),
        "frames": np.searchsorted(points, frames).tolist(),
        "when": [record.problem.when(t) for t in t_s],
        "observers": _observers(record, name, t_s, view, scale) if record.can_propagate else [],
        "paths": [
            {
                "name": label,
                "points": rounded(
                    scale(view.positions(table["t_s"][points], path.means[points, :3])), 8
                ),
                "state": _state_words(record, name, view, frames, path.means[frames]),
                "cloud": None if cloud is None else _cloud(cloud, view.rotation(t_s), draws),
            }
            for label, path, cloud in zip(labels[:_MOST_MODES], paths, clouds, strict=False)
        ],
    }


def _state_words(
    record: Record, vehicle: str, view: ViewFrame, frames: np.ndarray, means: np.ndarray
) -> list[str]:
    """The height and the speed at each stop of the slider."""
    table, gravity = record.table(vehicle), record.problem.gravity
    speeds_m_s = np.linalg.norm(means[:, 3:], axis=1)
    if "height_above_pad_m" in table:
        heights_m, speeds_m_s = table["height_above_pad_m"][frames], table["speed_m_s"][frames]
        words = "{} above the pad, at {}"
    elif gravity.body == "sun":
        heights_m, words = np.linalg.norm(means[:, :3], axis=1), "{} from the Sun, at {}"
    else:
        heights_m = view.where.places(table["t_s"][frames], means[:, :3], gravity.radius)[2]
        words = "{} high, at {} (inertial)"
    return [
        words.format(quantity(round(height_m, 1) or 0.0, "m"), quantity(round(speed_m_s, 2), "m/s"))
        for height_m, speed_m_s in zip(heights_m, speeds_m_s, strict=True)
    ]


def _cloud(states: np.ndarray, to_view: np.ndarray, most: int) -> Json:
    """At each frame, draws about their mean, on its radial, along-track and cross-track axes."""
    means = states.mean(axis=0)
    axes = np.nan_to_num(orbit_axes(means))
    offsets_m = np.einsum("tij,dtj->tdi", axes, (states - means)[..., :3])
    r95_m = np.quantile(np.linalg.norm(offsets_m, axis=2), 0.95, axis=1)
    offsets_m = offsets_m[:, spaced(len(states), most)]
    reach_m = np.maximum(np.abs(offsets_m).max(axis=(1, 2)), 1e-6)
    scale = scale_for("m", reach_m)
    return {
        "unit": scale.unit,
        "unitM": scale.size,
        "axes": rounded(axes @ to_view.mT, 4),
        "reachM": rounded(reach_m, 5),
        "r95": [length(radius) for radius in r95_m],
        "draws": np.rint(_LEVELS * offsets_m / reach_m[:, None, None]).astype(int).tolist(),
    }


def _observers(
    record: Record, vehicle: str, t_s: np.ndarray, view: ViewFrame, scale: Scale
) -> list[Json]:
    """Where each is at each frame, and whether it has a row nearer to that frame than to others."""
    problem = record.problem
    tracks = problem.tracks_of(vehicle)

    def entry(name: str, r_m: np.ndarray, seen_s: list[np.ndarray]) -> Json:
        nearest = np.searchsorted((t_s[1:] + t_s[:-1]) / 2, np.concatenate([[], *seen_s]))
        seeing = np.isin(np.arange(len(t_s)), nearest)
        points = rounded(scale(view.positions(t_s, r_m)), 7)
        return {"name": name, "points": points, "seeing": seeing.tolist()}

    if problem.gravity.body == "sun":  # at this scale every observer is the Earth
        if problem.origin is None:
            return []
        earth = view.where.body("earth", t_s)[0]
        return [entry("Earth", earth, [track.times for track in tracks if track.observer])]
    means = {name: estimate.mean for name, estimate in record.estimates.items()}
    own = {track.observer for track in tracks}
    found = []
    for name in [name for name in located_observers(problem) if name in own][:_MOST_OBSERVERS]:
        seen_s = [track.times for track in tracks if track.observer == name]
        at_s = t_s
        if not problem.observers[name].station:  # its path may be known only while it observes
            at_s = np.clip(t_s, min(map(np.min, seen_s)), max(map(np.max, seen_s)))
        times, places = np.unique(at_s, return_inverse=True)
        r_m = body_states(record.layout, name, means, times)[0, places, :3]
        r_m[np.abs(at_s - t_s) > np.diff(t_s).max(initial=1.0) / 2] = np.nan
        found.append(entry(name, r_m, seen_s))
    return found
