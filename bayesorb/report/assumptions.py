"""What an answer assumes, in words and as a table."""

import math
from collections.abc import Sequence

from bayesorb.posterior.record import Record
from bayesorb.posterior.sensitivity.assumptions import Assumption
from bayesorb.posterior.sensitivity.lookup import assumptions_to_report
from bayesorb.reference.constants import EARTH_RADIUS_M
from bayesorb.report.numbers import short
from bayesorb.report.units import quantity

HEADINGS = ("held fixed", "tolerance", "would these data show that error?", "typical error")
_MOST_SENTENCES = 4
_LEAST_RISK = 0.1  # in radii: an error that moves the answer less is not worth a sentence
_WORDS = {
    "d_time": "clock",
    "d_east": "place, from west to east,",
    "d_north": "place, from south to north,",
    "d_up": "height",
    "d_radial": "radial position",
    "d_along": "position along its orbit",
    "d_cross": "position across its orbit",
    **{axis: f"position in {axis}" for axis in "xyz"},
    **{f"v{axis}": f"velocity in {axis}" for axis in "xyz"},
    "d_port": "allowance for the flow past its vents",
    "d_theta": "roll",
    "cd": "drag coefficient",
    "cr": "radiation pressure coefficient",
    "a": "thrust acceleration",
    "b": "mass flow",
    "mass": "mass",
}


def those_that_matter(assumptions: Sequence[Assumption]) -> list[Assumption]:
    return [one for one in assumptions if one.risk >= _LEAST_RISK][:_MOST_SENTENCES]


def premise(one: Assumption) -> str:
    """As in "sat09's clock is right to 40 ms"."""
    component = one.key.removeprefix("d_").replace("_", " ")
    what = _WORDS.get(one.key, f"{component} reading" if one.key.startswith("d_") else one.key)
    return f"{one.owner}'s {what} is right to {tolerance(one)}"


def tolerance(one: Assumption) -> str:
    return _error(one, one.tolerance, 2) if math.isfinite(one.tolerance) else "any"


def _error(one: Assumption, size: float, digits: int) -> str:
    """A receiver's bias in latitude or longitude is a distance on the ground."""
    if one.key in ("d_latitude", "d_longitude"):
        return quantity(size * EARTH_RADIUS_M, "m", digits)
    return quantity(size, one.unit, digits)


def assumed(record: Record, vehicle: str) -> list[str]:
    """A sentence for each assumption that matters."""
    whose = f"The position of {vehicle}" if len(record.problem.vehicles) > 1 else "This"
    return [
        f"{whose} assumes that {premise(one)}. "
        f"The data {'could' if one.detectable else 'could not'} show such an error."
        for one in those_that_matter(assumptions_to_report(record).get(vehicle, []))
    ]


def assumption_rows(record: Record, vehicle: str) -> list[tuple[str, ...]]:
    """Under `HEADINGS`, for those that move the vehicle at all."""
    return [
        (
            one.name,
            tolerance(one),
            f"{'yes' if one.detectable else 'no'} ({short(one.significance, 2)} sd)",
            _error(one, one.typical_error, 1),
        )
        for one in assumptions_to_report(record).get(vehicle, [])
        if math.isfinite(one.tolerance)
    ]
