"""What, beside its state, carries a vehicle on from an epoch: its forces, as keys of a model."""

import math
import re
from collections.abc import Iterator

import numpy as np

from bayesorb.formats.ccsds.odm_run import NOT_OF_GRAVITY, RunKeys
from bayesorb.formats.ccsds.odm_writer import OpmBurn, Spacecraft
from bayesorb.model.priors.defaults import TYPICAL_CD, TYPICAL_CR
from bayesorb.posterior.carried_sizes import (
    LEAST_LOG_SD,
    SDS_IN_95,
    TIME_SCALE_KEYS,
    process_states,
)
from bayesorb.posterior.record import Record
from bayesorb.problem.parts.model_error import Unmodelled
from bayesorb.problem.parts.states import STATE_UNITS
from bayesorb.problem.priors import LogNormal, Normal, Prior, median
from bayesorb.problem.schema import Number, Part

_PARTS = ("mass", "drag", "radiation", "empirical", "nongravitational")
_PATHS = {  # from a parameter's key to its place in a vehicle
    r"mass": "mass",
    r"cd": "drag.cd",
    r"cr": "radiation.cr",
    r"(drag|radiation)_(area|area_to_mass)": r"\1.\2",
    r"ecom_(\w+)": r"radiation.ecom.\1",
    r"empirical_(\w+)_[rx]": r"empirical.\1.0",
    r"empirical_(\w+)_[ty]": r"empirical.\1.1",
    r"empirical_(\w+)_[nz]": r"empirical.\1.2",
    r"(A\d|delay)": r"nongravitational.\1",
}
_NOMINAL_MASS_KG = 1.0  # where only ratios of area to mass are known


class CarriedForces:
    """A vehicle's forces from `epoch_s` on, with each estimated number's draws."""

    def __init__(self, record: Record, vehicle: str, epoch_s: float) -> None:
        self._record, self._name, self._epoch_s = record, vehicle, epoch_s
        self._vehicle = record.problem.as_vehicle(vehicle)
        self._keys: dict[str, object] = {}  # by path
        self._drawn: dict[str, tuple[str, np.ndarray]] = {}  # by path: the parameter's key, too
        for key in _PARTS:
            if part := getattr(self._vehicle, key):
                self._keys |= dict(_leaves(key, part))
        for name, draws in record.draws.items():
            key = name.removeprefix(f"{vehicle}.")
            for pattern, path in _PATHS.items() if key != name else ():
                if match := re.fullmatch(pattern, key):
                    self._set(match.expand(path), key, draws.ravel())
        self._restart_rates()
        self._burns = list(self._later_burns())

    def _values(self, path: str, otherwise: float = 0.0) -> np.ndarray:
        drawn = self._drawn.get(path)
        return drawn[1] if drawn else np.array([self._keys.get(path, otherwise)], float)

    def _set(self, path: str, key: str, values: np.ndarray) -> None:
        """A fit that was stopped early may have draws that are all alike."""
        if np.ptp(values) > 0:
            self._drawn[path] = key, values
        else:
            self._keys[path] = float(values[0])

    def _restart_rates(self) -> None:
        """An empirical rate counts from the epoch, which is now another."""
        terms = self._vehicle.empirical
        if not terms or not any(terms.rate):
            return
        since_s = self._epoch_s - self._record.problem.epoch_s(self._name)
        self._keys |= dict(_leaves("empirical.constant", terms.constant))
        for place, axis in enumerate("rtn" if terms.axes == "rtn" else "xyz"):
            constant, rate = (self._values(f"empirical.{k}.{place}") for k in ("constant", "rate"))
            now = constant + rate * since_s
            self._set(f"empirical.constant.{place}", f"empirical_constant_{axis}", now)

    def _later_burns(self) -> Iterator[OpmBurn]:
        """What is left of each manoeuvre, at its mean time."""
        count = 0
        for number, one in enumerate(self._vehicle.manoeuvres, 1):
            axes = "rtn" if one.axes == "rtn" else "xyz"
            start, duration, *parts = (
                self._draws(f"manoeuvre{number}_{key}", stated)
                for key, stated in zip(
                    ("start", "duration", *axes),
                    (one.start, one.duration, *one.delta_v),
                    strict=True,
                )
            )
            start_s, end_s = max(start.mean(), self._epoch_s), start.mean() + duration.mean()
            if end_s < self._epoch_s or (end_s == self._epoch_s and duration.any()):
                continue
            left = (end_s - start_s) / duration.mean() if duration.any() else 1.0
            for place, (axis, part) in enumerate(zip(axes, parts, strict=True)):
                if np.ptp(part) > 0:
                    key = f"manoeuvre{count + 1}_{axis}"
                    self._drawn[f"manoeuvres.{count}.delta_v.{place}"] = key, left * part
            delta_v = left * np.array([part.mean() for part in parts])
            yield OpmBurn(start_s, end_s - start_s, one.axes == "rtn", delta_v)
            count += 1

    def _draws(self, key: str, stated: Number) -> np.ndarray:
        if isinstance(stated, Prior):
            return self._record.draws[f"{self._name}.{key}"].ravel()
        return np.array([stated])

    def spacecraft(self) -> Spacecraft:
        """The means, for the standard's keywords."""
        known, surfaces = self._vehicle.mass is not None, {}
        mass = float(median(self._vehicle.mass or _NOMINAL_MASS_KG))
        if "mass" in self._drawn:
            mass = float(self._values("mass").mean())
        for force, key, usual in (("drag", "cd", TYPICAL_CD), ("radiation", "cr", TYPICAL_CR)):
            if part := getattr(self._vehicle, force):
                if part.area is None:
                    ratio = self._values(f"{force}.area_to_mass")
                else:
                    ratio = self._values(f"{force}.area") / self._values("mass")
                coefficient = self._values(f"{force}.{key}", usual)
                area = np.mean(coefficient * ratio) * mass / coefficient.mean()
                surfaces[force] = float(area), float(coefficient.mean())
        needed = known or surfaces or self._burns
        return Spacecraft(mass if needed else None, not known, surfaces, self._burns)

    def run_keys(self, states: np.ndarray) -> RunKeys:
        """`states` are the draws (draws, 6) at the epoch, in the message's frame."""
        keys, scores = dict(self._keys), []
        for path, (key, values) in self._drawn.items():
            parameter = self._record.layout.parameters.get(f"{self._name}.{key}")
            signed = path.startswith(("manoeuvres", "empirical")) or not parameter
            positive = not signed and parameter and parameter.prior.lowest >= 0 and values.min() > 0
            levels = np.log(values) if positive else values
            mean, sd = float(levels.mean()), float(levels.std(ddof=1))
            keys[path] = (LogNormal if positive else Normal)(mean, sd).written()
            scores.append((levels - mean) / sd)
        keys |= dict(self._unmodelled())
        table = np.reshape(scores, (len(scores), len(states))) / math.sqrt(max(len(states) - 1, 1))
        offsets = (states - states.mean(axis=0)) / math.sqrt(max(len(states) - 1, 1))
        draws = dict(zip(STATE_UNITS, states.T, strict=True)) | dict(self._drawn.values())
        ends = process_states(self._record, self._name, self._epoch_s, draws)
        return RunKeys(
            {f"vehicle.{path}": value for path, value in keys.items()} | self._gravity(),
            [key for key, _ in self._drawn.values()],
            table @ offsets,
            table @ table.T,
            ends and ends.renamed(lambda name: name.removeprefix(f"{self._name}.")),
        )

    def _unmodelled(self) -> Iterator[tuple[str, object]]:
        """What was stated stays, and what was estimated is a lognormal through its 95% interval."""
        if isinstance(stated := self._vehicle.unmodelled, Unmodelled):
            yield from _leaves("unmodelled", stated)
        for key in Unmodelled.model_fields:
            found = self._record.model_error.sizes.get(f"{self._name}.unmodelled.{key}")
            if found is None or key.startswith("thrust"):
                continue
            for own, (low, _, high) in (
                (key, found.size),
                (TIME_SCALE_KEYS.get(key), found.time_scale_s),
            ):
                if own and 0 < low < high:
                    log_sd = max(math.log(high / low) / SDS_IN_95, LEAST_LOG_SD)
                    prior = LogNormal(math.log(low * high) / 2, log_sd)
                    yield f"unmodelled.{own}", prior.written()

    def _gravity(self) -> dict[str, object]:
        """An estimated number is given as its mean."""
        gravity, keys = self._record.problem.gravity, dict[str, object]()
        for key in gravity.model_fields_set - {*NOT_OF_GRAVITY} if not gravity.field else ():
            value = getattr(gravity, key)
            if isinstance(value, Prior):
                drawn = self._record.draws.get(f"gravity.{'k2' if key == 'tides' else key}")
                value = median(value) if drawn is None else float(drawn.mean())
            if value is not None:
                keys[f"gravity.{key}"] = value
        return dict(sorted(keys.items()))


def _leaves(path: str, value: object) -> Iterator[tuple[str, object]]:
    if isinstance(value, Part):
        for key in sorted(value.model_fields_set):
            yield from _leaves(f"{path}.{key}", getattr(value, key))
    elif isinstance(value, tuple):
        for place, item in enumerate(value):
            yield from _leaves(f"{path}.{place}", item)
    elif value is not None:
        yield path, value.written() if isinstance(value, Prior) else value
