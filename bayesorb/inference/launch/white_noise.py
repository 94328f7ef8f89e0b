"""The priors of a launch's white noise levels, each on a grid."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from bayesorb.inference.launch.state_space import LaunchModel
from bayesorb.model.templates import Ref
from bayesorb.problem.priors import LogNormal, Prior

_SCORES = np.linspace(-6, 6, 2401)
_LOG_SD = 0.2  # of a level about its track's roughness


class NoiseLevel(NamedTuple):
    slots: list[int]
    prior: Prior
    grid: np.ndarray
    start: float

    @property
    def log_prior(self) -> np.ndarray:
        return -(_SCORES**2) / 2


def noise_levels(flight: LaunchModel) -> dict[str, NoiseLevel]:
    """Those that are inferred, by name.

    With no stated prior, a level stays near its track's roughness. Left free, it could vanish into
    the correlated noise, and every row would then count as an outlier of some size.
    """
    slots, roughs = defaultdict[str, list[int]](list), defaultdict[str, list[float]](list)
    for track in flight.layout.problem.tracks:
        sigmas, own = flight.layout.sensors[track.label].noise.sigma, flight.roughness[track.label]
        for slot, sigma, sd in zip(
            np.r_[flight.slots[track.label]], sigmas, own.of_rows, strict=True
        ):
            if isinstance(sigma, Ref):
                slots[sigma.name].append(int(slot))
                roughs[sigma.name] += [sd] * bool(own.steps)
    found = {}
    for name, places in slots.items():
        parameter = flight.layout.parameters[name]
        prior = parameter.prior
        start = float(np.median(roughs[name])) if roughs[name] else prior.at(0.0)
        if parameter.default and roughs[name]:
            prior = LogNormal(math.log(start), _LOG_SD)
        found[name] = NoiseLevel(places, prior, np.array([prior.at(x) for x in _SCORES]), start)
    return found
