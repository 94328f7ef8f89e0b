"""The model that a fit sampled, made again from its record, which holds only plain data."""

from functools import cached_property

import numpy as np

from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.mode.mid_arc_epoch import anchored
from bayesorb.inference.model_error.inexact_mode import InexactMode, followed, integrated
from bayesorb.inference.model_error.laid_paths import can_lay, from_fixes
from bayesorb.initial.guess import Guess
from bayesorb.model.assembly import Assembly
from bayesorb.model.paths import body_states
from bayesorb.model.templates import references
from bayesorb.posterior.record import Record


class Rebuilt:
    """Draws are numbered through the chains, and a short arc's state is at its middle again."""

    def __init__(self, record: Record) -> None:
        self.record, self.layout = record, anchored(record.problem)
        self.draws = {name: record.draws[name].ravel() for name in self.layout.parameters}
        for vehicle in self.layout.stated_epochs:
            middle_s = np.array([self.layout.problem.epoch_s(vehicle)])
            states = body_states(record.layout, vehicle, record.draws, middle_s)[:, 0]
            self.draws.update(
                zip(references(self.layout.flights[vehicle].state), states.T, strict=True)
            )
        self.assembly = Assembly(self.layout, self.draws, record.problem.tolerance_m)
        self.u = self.assembly.standard(self.draws)
        self.mode_numbers = np.ravel(record.statistics.get("mode", np.zeros(len(self.u), int)))
        self.laplace = record.settings.method == "laplace"
        self._modes: dict[int, InexactMode | None] = {}

    @cached_property
    def exact(self) -> Lineariser:
        return Lineariser(self.assembly)

    def typical(self, number: int) -> np.ndarray:
        """A point on one mode's ridge. Laplace's draws leave it, and NUTS's mean does."""
        own = self.u[self.mode_numbers == number]
        return np.asarray(own.mean(axis=0) if self.laplace else own[0])

    def inexact_mode(self, number: int) -> InexactMode | None:
        """As a fit finds it, from the draws. None for an exact model."""
        if self.record.model_error.sizes and number not in self._modes:
            start = self.typical(number)
            guess = Guess(self.assembly.named(start), [], [])
            laid = (
                from_fixes(self.layout, self.layout, guess) if can_lay(self.layout, guess) else None
            )
            exact, (mode,) = laid or (self.exact, [followed(self.exact, start)])
            mode = integrated(exact, mode)
            self._modes[number] = mode if isinstance(mode, InexactMode) else None
        return self._modes.get(number)
