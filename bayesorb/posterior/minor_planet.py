"""A minor planet as astronomers take it: cometary elements, brightness, and any push of its own."""

from typing import Literal, NamedTuple

import numpy as np

from bayesorb.model.brightness import SLOPE, Brightness
from bayesorb.model.priors.defaults import ACTIVE_A2_AU_D2
from bayesorb.posterior.derived import states_of, unwrapped
from bayesorb.posterior.record import Record
from bayesorb.problem.parts.nongravitational import SIZES
from bayesorb.problem.priors import median
from bayesorb.reference.constants import AU_M, DAY_S
from bayesorb.reference.elements import state_to_elements
from bayesorb.reference.time_scales import julian_dates

DETECTED_SDS, HINTED_SDS = 4.0, 3.0
_UNITS = {"q": "au", "e": "", "tp": "JD TDB", "inc": "deg", "raan": "deg", "argp": "deg"}


class Push(NamedTuple):
    """The clearest of A1, A2 and A3, in au/day², and what would cause it."""

    cause: Literal["Yarkovsky drift", "outgassing", "the push of sunlight"]
    key: str
    mean: float
    sd: float

    @property
    def sds(self) -> float:
        return abs(self.mean) / self.sd

    @property
    def detected(self) -> bool:
        return self.sds >= DETECTED_SDS


def minor_planets(record: Record) -> list[str]:
    """The vehicles that coast about the Sun on an orbit that was estimated."""
    about_sun = record.problem.gravity.body == "sun"
    return [name for name in record.problem.vehicles if about_sun and f"{name}.sma" in record.draws]


def push_of(record: Record, name: str) -> Push | None:
    """None if none of them was estimated. Unless one stands out, it is the cause to be expected."""
    keys = record.problem.vehicles[name].nongravitational
    sizes = {k: record.estimates[f"{name}.{k}"] for k in SIZES if f"{name}.{k}" in record.estimates}
    if not keys or not sizes:
        return None
    key = max(sizes, key=lambda key: abs(sizes[key].mean) / sizes[key].sd)
    if abs(sizes[key].mean) < HINTED_SDS * sizes[key].sd:
        key = next(k for k in ("A1" if keys.law == "water_ice" else "A2", key) if k in sizes)
    own, beyond_light = sizes[key], {"A1": 10.0, "A2": 1.0, "A3": 0.0}[key] * ACTIVE_A2_AU_D2
    if keys.law == "water_ice" or abs(own.mean) > beyond_light:
        return Push("outgassing", key, own.mean, own.sd)
    return Push("Yarkovsky drift" if key == "A2" else "the push of sunlight", key, own.mean, own.sd)


def elements_of(record: Record, states: np.ndarray) -> dict[str, np.ndarray]:
    """In au and degrees, with `perihelion_s` from their epoch: the passage nearest to it."""
    gravity = record.problem.gravity
    found = state_to_elements(states, median(gravity.gm), gravity.pole)
    bound = found["ecc"] < 1
    anomaly = found["mean_anomaly"]
    if bound.all():  # one passage for all the draws
        anomaly = unwrapped(anomaly)
        anomaly = anomaly - 360 * (anomaly.mean() > 180)
    else:
        anomaly = np.where(bound & (anomaly > 180), anomaly - 360, anomaly)
    perihelion_s = -np.radians(anomaly) * np.sqrt(np.abs(found["sma"]) ** 3 / median(gravity.gm))
    found |= {key: found[key] / AU_M for key in ("sma", "periapsis")}
    return (
        found
        | {key: unwrapped(found[key]) for key in ("raan", "argp")}
        | {"perihelion_s": perihelion_s}
    )


def typical_values(record: Record, name: str) -> dict[str, float]:
    """Of the vehicle's parameters: the mean; or of a bent or split posterior, a central draw."""
    names = record.layout.parameters_of(name)
    table = np.column_stack([record.draws[own].ravel() for own in names])
    if len(record.modes) > 1 or not record.diagnostics.bend < 1:
        table = table[np.ravel(record.statistics.get("mode", np.zeros(len(table)))) == 0]
        scores = (table - table.mean(axis=0)) / table.std(axis=0)
        table = table[[np.argmin(np.sum(scores**2, axis=1))]]
    return dict(zip(names, table.mean(axis=0).tolist(), strict=True))


def orbit_summary(record: Record, name: str, seen: Brightness | None) -> dict[str, object]:
    """Heliocentric, on the ecliptic of J2000. The covariance is in the order of `elements`."""
    problem = record.problem
    assert problem.origin is not None
    found = elements_of(record, states_of(record.layout.flights[name].state, record.draws))
    epoch_jd = float(np.add(*julian_dates(problem.origin, problem.epoch_s(name), "TDB")))
    draws = {"q": found["periapsis"], "e": found["ecc"], "tp": found["perihelion_s"] / DAY_S}
    draws |= {key: found[key] for key in ("inc", "raan", "argp")}
    draws |= {
        key: record.draws[f"{name}.{key}"] for key in SIZES if f"{name}.{key}" in record.draws
    }
    means = {key: float(own.mean()) + epoch_jd * (key == "tp") for key, own in draws.items()}
    summary: dict[str, object] = {
        "epoch_jd_tdb": epoch_jd,
        "elements": means,
        "units": {key: _UNITS.get(key, "au/d2") for key in draws},
        "covariance": np.cov([own.ravel() for own in draws.values()]).tolist(),
    }
    if seen:
        summary["magnitude"] = {
            "H": seen.absolute,
            "G": SLOPE,
            "scatter": seen.scatter,
            "rows": seen.rows,
        }
    if (push := push_of(record, name)) and (keys := problem.vehicles[name].nongravitational):
        summary["nongravitational"] = {
            "law": keys.law,
            "cause": push.cause,
            "sds": push.sds,
            "detected": push.detected,
        }
    return summary
