"""The clocks, orbits and places that were held fixed, as causes of what the residuals show."""

from bayesorb.model.held import held_in, with_held_marked
from bayesorb.model.layout import Layout
from bayesorb.posterior.diagnostics import listed
from bayesorb.problem.kinds import ORBIT_OFFSETS, STATION_OFFSETS
from bayesorb.problem.parts.states import STATE_UNITS

_KEYS = {"clock": {"d_time"}, "orbit": {*STATE_UNITS, *ORBIT_OFFSETS}, "place": {*STATION_OFFSETS}}


def held_causes(layout: Layout) -> str:
    """Sentences to end a warning with, each after a space; empty if there is no such cause."""
    marked = with_held_marked(layout)
    held = held_in([list(marked.sensors.values()), list(marked.flights.values())]).values()
    causes = [
        f"the {what} of {listed(list(owners))}"
        for what, keys in _KEYS.items()
        if (owners := dict.fromkeys(one.owner for one in held if one.key in keys))
    ]
    if not causes:
        return ""
    return (
        f" An error in what was held fixed can look the same, and the error bars do not allow for "
        f"that: {'; '.join(causes)}. If one is in doubt, estimate it; for a clock, write "
        'bias = { d_time = "estimated" }.'
    )
