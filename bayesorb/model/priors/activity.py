"""How large the Yarkovsky effect on a minor planet is likely to be."""

from collections.abc import Mapping

import numpy as np

from bayesorb.model.brightness import brightness
from bayesorb.model.layout import Layout

_A2_TIMES_DIAMETER = 3e-14  # au/day² km: about Bennu's
_DIAMETER_AT_H_0_KM = 1329 / 0.14**0.5  # for a usual albedo
_LIMITS_AU_D2 = 1e-15, 1e-11


def inert_a2_au_d2(layout: Layout, values: Mapping[str, float], name: str) -> float:
    """The sd of A2, which goes as one over the size. With no magnitudes, that is a kilometre."""
    seen = brightness(layout, values, name)
    diameter_km = _DIAMETER_AT_H_0_KM * 10 ** (-seen.absolute / 5) if seen else 1.0
    return float(f"{np.clip(_A2_TIMES_DIAMETER / diameter_km, *_LIMITS_AU_D2):.1e}")
