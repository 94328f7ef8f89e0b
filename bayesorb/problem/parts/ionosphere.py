"""The keys of the ionosphere's delay."""

from typing import Annotated, Self

from pydantic import model_validator

from bayesorb.problem.priors import Prior
from bayesorb.problem.schema import KeyedError, Number, Part, number_in, value_in

_LOWEST_HZ = 3e7  # below it the delay is no longer one over the frequency's square
_FEWEST_ELECTRONS = 1e12  # a square metre; fewer were surely meant as TECU


class Ionosphere(Part):
    """The signal's `frequency`, that of its `uplink` if it differs, and `tec`: the electrons in a
    vertical column between the heights of its two ends, which is estimated unless it is given."""

    frequency: Annotated[float, value_in("Hz", positive=True)]
    uplink: Annotated[float, value_in("Hz", positive=True)] | None = None
    tec: Annotated[Number, number_in("1/m2")] | None = None

    @model_validator(mode="after")
    def _in_its_units(self) -> Self:
        for key in ("frequency", "uplink"):
            if (getattr(self, key) or _LOWEST_HZ) < _LOWEST_HZ:
                raise KeyedError((key,), 'a bare number is in Hz; write it as "2.2 GHz"')
        typical = self.tec.at(1.0) if isinstance(self.tec, Prior) else self.tec
        if typical and typical < _FEWEST_ELECTRONS:
            raise KeyedError(("tec",), 'a bare number is in electrons per m2; write "20 TECU"')
        return self
