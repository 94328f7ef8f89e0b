"""The measurement kinds that a model file can name, with their default priors.

This table imports no JAX, so that a file is checked, and refused, quickly.
"""

import importlib
import math
from dataclasses import dataclass, field
from typing import Any

from bayesorb.errors import InputError, suggest
from bayesorb.problem.priors import LogNormal, Normal, Prior


@dataclass(frozen=True)
class Kind:
    components: tuple[str, ...]
    unit: str
    sigma: Prior  # of a noise level that is not stated
    sensor: str = ""  # module and class under `bayesorb.sensors`
    needs_observer: bool = False
    biases: dict[str, tuple[str, Prior]] = field(default_factory=dict)  # name -> unit, prior

    def measurement(self, **biases: Any) -> Any:
        module, name = self.sensor.split(".")
        return getattr(importlib.import_module(f"bayesorb.sensors.{module}"), name)(**biases)


def _about(typical: float) -> Prior:
    return LogNormal(math.log(typical), 3.0)


KINDS = {
    "focal_plane": Kind(
        ("alpha", "beta"),
        "rad",
        _about(1e-5),
        "focal_plane.FocalPlane",
        needs_observer=True,
        biases={name: ("rad", Normal(0, 0.01)) for name in ("d_alpha", "d_beta", "d_theta")},
    ),
    "position": Kind(("x", "y", "z"), "m", _about(10.0), "fixes.PositionFix"),
    "velocity": Kind(("vx", "vy", "vz"), "m/s", _about(0.1), "fixes.VelocityFix"),
}
BIAS_UNITS = {name: unit for kind in KINDS.values() for name, (unit, _) in kind.biases.items()}


def describe(kind: Any) -> Kind:
    """The description of a named kind, or of a user's own `Measurement`."""
    if isinstance(kind, str):
        if kind not in KINDS:
            raise InputError(f"unknown kind {kind!r}; {suggest(kind, KINDS)}")
        return KINDS[kind]
    if isinstance(kind, type) or not hasattr(kind, "components"):
        raise InputError(f"give the name of a kind or a Measurement; {suggest('', KINDS)}")
    return Kind(tuple(kind.components), kind.unit, LogNormal(0.0, 7.0))
