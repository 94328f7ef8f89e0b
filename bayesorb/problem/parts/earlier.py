"""What an earlier run knew, when its posterior is this problem's prior."""

from typing import Annotated

from bayesorb.problem.schema import Number, Part, Time, number_in


class Earlier(Part):
    """`until` is the last time that it used. `priors`, by parameter, take the place of those that
    the problem's parts state or imply. `doubts` become warnings of the fit."""

    until: Time
    priors: dict[str, Annotated[Number, number_in(None)]] = {}
    doubts: tuple[str, ...] = ()
