"""A problem with its modes found, kept so that several calls on it search only once."""

from collections import deque
from functools import cached_property

import jax
import numpy as np

from bayesorb.errors import InputError
from bayesorb.extending.named import NamedModel
from bayesorb.fitting import find_modes
from bayesorb.inference.mode.mid_arc_epoch import at_stated_epochs
from bayesorb.inference.model_error.inexact_mode import InexactMode
from bayesorb.inference.surrogates.quick_slopes import with_quick_slopes
from bayesorb.problem.problem import Problem
from bayesorb.progress import SILENT
from bayesorb.runtime import one_blas_thread

_KEPT = 4  # problems; enough for a comparison, and each holds all its data


class Located:
    """The model's error is integrated out at the heaviest mode's reference sizes."""

    @one_blas_thread
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.exact, self.modes = find_modes(problem, SILENT)
        self.assembly, self.mode = self.exact.assembly, self.modes[0]
        self._frozen = self.mode.frozen if isinstance(self.mode, InexactMode) else None
        self.linearise = self._frozen.nonlinear if self._frozen else self.exact

    @cached_property
    @one_blas_thread
    def named_model(self) -> NamedModel:
        at_mode = at_stated_epochs(self.assembly.layout, self.assembly.named(self.mode.u[None]))
        return NamedModel(
            self.assembly,
            with_quick_slopes(self.linearise, self.mode),
            self._frozen.conditional if self._frozen else None,
            {name: float(np.squeeze(value)) for name, value in at_mode.items()},
        )


_recent: deque[Located] = deque(maxlen=_KEPT)


def located(problem: Problem) -> Located:
    """Also turns on JAX's 64-bit mode, since the model runs in the user's code."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"the first argument is a {type(problem).__name__}; give a Problem, as `load` returns"
        )
    problem.refuse_launch("the NumPyro model")
    jax.config.update("jax_enable_x64", True)
    for one in _recent:
        if one.problem is problem:
            return one
    _recent.append(found := Located(problem))
    return found
