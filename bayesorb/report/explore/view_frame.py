"""The axes of the 3D view: inertial, or for a launch east, north and up from its pad."""

from typing import NamedTuple

import numpy as np

from bayesorb.model.environment import Environment
from bayesorb.posterior.record import Record
from bayesorb.reference.geodesy import local_axes


class ViewFrame(NamedTuple):
    where: Environment
    local: np.ndarray | None  # from Earth-fixed axes to the pad's; None for inertial axes
    centre_m: np.ndarray  # of the central body, in this frame

    @classmethod
    def of(cls, record: Record) -> "ViewFrame":
        where, launch = Environment.of(record.problem), record.model_error.launch
        if launch is None:
            return cls(where, None, np.zeros(3))
        local = local_axes(launch.origin_m)
        return cls(where, local, -local @ launch.origin_m - launch.pads_m.mean(axis=0))

    @property
    def title(self) -> str:
        return "In inertial axes." if self.local is None else "In Earth-fixed axes at the pad."

    @property
    def axis_names(self) -> tuple[str, ...]:
        return ("x", "y", "z") if self.local is None else ("east", "north", "up")

    def rotation(self, t_s: np.ndarray) -> np.ndarray:
        """Matrices (times, 3, 3) from the problem's frame."""
        if self.local is None:
            return np.broadcast_to(np.eye(3), (len(t_s), 3, 3))
        return np.asarray(self.local @ self.where.to_fixed(t_s))

    def positions(self, t_s: np.ndarray, r_m: np.ndarray) -> np.ndarray:
        return np.asarray(np.einsum("tij,tj->ti", self.rotation(t_s), r_m) + self.centre_m)
