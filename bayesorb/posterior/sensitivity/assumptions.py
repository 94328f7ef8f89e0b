"""What an answer assumes of the numbers that were held fixed."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from bayesorb.model.held import Held

DETECTABLE_SDS = 3.0


@dataclass(frozen=True)
class Assumption:
    owner: str
    key: str
    unit: str
    value: float
    typical_error: float
    tolerance: float  # the error in it that would move the position by one 95% radius
    t_s: float  # when it would move it most
    significance: float  # in sds, of an error of that size, were it estimated from these data
    risk: float  # in radii: the move from the largest error that is typical, yet not detectable

    @property
    def name(self) -> str:
        return f"{self.owner}.{self.key}"

    @property
    def detectable(self) -> bool:
        return self.significance >= DETECTABLE_SDS


@dataclass(frozen=True)
class Response:
    """Of a fit, to an error of one unit in each held number."""

    held: list[Held]
    significances: Float[np.ndarray, " held"]
    t_s: dict[str, np.ndarray]  # for each vehicle whose path is estimated
    moves_m: dict[str, Float[np.ndarray, "times held"]]  # likewise

    def assumptions(self, vehicle: str, table: Mapping[str, np.ndarray]) -> list[Assumption]:
        """Against the radii of the vehicle's trajectory `table`; the riskiest first."""
        if vehicle not in self.t_s:
            return []
        radii_m = np.interp(self.t_s[vehicle], table["t_s"], table["r95_m"], left=0, right=0)
        # Where the state is stated exactly there is no radius to compare with.
        in_radii = self.moves_m[vehicle] / np.where(radii_m > 0, radii_m, np.inf)[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            tolerances = 1 / in_radii.max(axis=0)
            significances = self.significances * tolerances
            unseen = np.minimum(
                [one.typical_error for one in self.held], DETECTABLE_SDS / self.significances
            )
        worst_s = self.t_s[vehicle][in_radii.argmax(axis=0)]
        rows = np.c_[tolerances, worst_s, significances, np.nan_to_num(unseen / tolerances)]
        found = [
            Assumption(one.owner, one.key, one.unit, one.value, one.typical_error, *row)
            for one, row in zip(self.held, rows.tolist(), strict=True)
        ]
        return sorted(found, key=lambda one: -one.risk)
