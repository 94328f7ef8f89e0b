"""Where each draw puts a vehicle on an observer's sky."""

import numpy as np

from bayesorb.errors import InputError
from bayesorb.model.environment import Environment
from bayesorb.model.tracks.track_geometry import placed_motion
from bayesorb.posterior.record import Record
from bayesorb.problem.parts.bodies import Observer
from bayesorb.problem.parts.station import Station
from bayesorb.problem.priors import median
from bayesorb.reference.constants import ARCSEC, LIGHT_M_S
from bayesorb.reference.observatories import observatory_m
from bayesorb.reference.time_scales import Date, format_dates

GEOCENTRE = "500"


def sight_vectors(record: Record, vehicle: str, t_s: np.ndarray, observer: str) -> np.ndarray:
    """Astrometric vectors (draws, times, 3) on GCRF axes, from an observer or an MPC code."""
    problem = record.problem
    if problem.origin is None:
        raise InputError("this run has no calendar, and so no sky; give times as dates")
    if observer in record.layout.flights:
        here = record.states(observer, t_s)[..., :3]
    else:
        if not problem.observers.get(observer, Observer()).located:
            site = Observer(station=Station(position=observatory_m(observer), tides=False))
            problem = problem.model_copy(update={"observers": {observer: site}})
        here = placed_motion(problem, observer, t_s)[0]  # type: ignore[index]
    r, v = np.split(record.states(vehicle, t_s), 2, axis=-1)
    pull = -median(problem.gravity.gm) * r / np.linalg.norm(r, axis=-1, keepdims=True) ** 3
    line = r - here
    for _ in range(3):
        delay_s = np.linalg.norm(line, axis=-1, keepdims=True) / LIGHT_M_S
        line = r - (v - pull * delay_s / 2) * delay_s - here
    return np.asarray(line @ Environment.of(problem).rotation("GCRF", np.zeros(1))[0].T)


def angles_deg(lines: np.ndarray) -> np.ndarray:
    """Right ascension and declination, on the last axis."""
    x, y, z = np.moveaxis(lines, -1, 0)
    return np.stack(
        [np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))], -1
    )


def offsets_arcsec(lines: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """East and north of `centre`, on the projection that keeps distances from it."""
    ahead = centre / np.linalg.norm(centre, axis=-1, keepdims=True)
    east = np.cross([0.0, 1e-12, 1.0], ahead)
    east /= np.linalg.norm(east, axis=-1, keepdims=True)
    x, y, z = (np.sum(lines * axis, axis=-1) for axis in (east, np.cross(ahead, east), ahead))
    across = np.hypot(x, y) + 1e-300
    return np.asarray(
        np.stack([x, y], axis=-1) * (np.arctan2(across, z) / across / ARCSEC)[..., None]
    )


def sky_table(lines: np.ndarray, origin: Date, t_s: np.ndarray) -> dict[str, np.ndarray]:
    distances = np.linalg.norm(lines, axis=-1)
    centre = np.mean(lines / distances[..., None], axis=0)
    offsets = offsets_arcsec(lines, centre)
    east, north = offsets.std(axis=0).T
    product = np.mean(np.prod(offsets - offsets.mean(axis=0), axis=-1), axis=0)
    return {
        "t_s": t_s,
        "time": np.array(format_dates(origin, t_s), object),
        **dict(zip(("ra_deg", "dec_deg"), angles_deg(centre).T, strict=True)),
        "sd_ra_arcsec": east,
        "sd_dec_arcsec": north,
        "correlation": product / (east * north + 1e-300),
        "r95_arcsec": np.quantile(np.linalg.norm(offsets, axis=-1), 0.95, axis=0),
        "distance_m": distances.mean(axis=0),
        "sd_distance_m": distances.std(axis=0),
    }
