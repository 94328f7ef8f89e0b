"""What an earlier run knew, when its posterior is this problem's prior."""

from collections.abc import Callable
from typing import Annotated, Self

from pydantic import model_validator

from bayesorb.errors import InputError
from bayesorb.problem.schema import Number, Part, Time, number_in


class ProcessStates(Part):
    """A vehicle's unmodelled accelerations at its epoch: normal, given its parameters.

    `states` names the process of each number. Their mean is `mean` where the parameters are at
    `centre`, and changes by `regression` for a unit of each.
    """

    states: tuple[str, ...]
    time_scales: dict[str, float]  # by process, in s
    mean: tuple[float, ...]
    centre: dict[str, float]
    regression: dict[str, tuple[float, ...]]
    covariance: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _square(self) -> Self:
        rows = (self.mean, self.covariance, *self.covariance, *self.regression.values())
        if {len(row) for row in rows} != {len(self.states)}:
            raise InputError("each list needs a number for each of `states`; update the run again")
        return self

    def renamed(self, name: Callable[[str], str]) -> "ProcessStates":
        """With each process and each parameter under its new `name`."""
        tables = {key: getattr(self, key) for key in ("time_scales", "centre", "regression")}
        keys = {key: {name(old): x for old, x in own.items()} for key, own in tables.items()}
        return self.replace(states=tuple(map(name, self.states)), **keys)


class Earlier(Part):
    """`until` is the last time that it used. `priors`, by parameter, take the place of those that
    the problem's parts state or imply. `doubts` become warnings of the fit. What an OPM gives has
    only `processes`."""

    until: Time | None = None
    priors: dict[str, Annotated[Number, number_in(None)]] = {}
    doubts: tuple[str, ...] = ()
    processes: dict[str, ProcessStates] = {}  # by vehicle
