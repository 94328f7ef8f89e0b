"""From a first guess to the mode, on a grid that is fine enough there."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesorb.errors import InputError
from bayesorb.inference.assembly import assemble
from bayesorb.inference.linearisation import Lineariser
from bayesorb.inference.mode import Mode, find_mode
from bayesorb.inference.verification import MAX_GRID_ERROR, grid_error
from bayesorb.problem.layout import Layout

_REFINEMENTS = 3


def locate(layout: Layout, guess: Mapping[str, Any], tolerance_m: float) -> tuple[Lineariser, Mode]:
    """The model on a verified grid, and its mode."""
    for _ in range(_REFINEMENTS):
        assembly = assemble(layout, guess, tolerance_m)
        linearise = Lineariser(assembly)
        mode = find_mode(linearise, assembly.standard(guess))
        if not np.isfinite(mode.point.cost):
            raise InputError(
                "the model cannot be evaluated at its first guess; check the units of the data "
                "and of the observers' states (m, m/s, rad)"
            )
        error = grid_error(linearise, mode.u[None])
        if error < 0.7 * MAX_GRID_ERROR:
            break
        guess = assembly.named(mode.u)
        tolerance_m *= np.clip(0.2 * MAX_GRID_ERROR / error, 1e-3, 1.0)
    return linearise, mode
