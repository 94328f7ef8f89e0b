"""Quantities that follow from the parameters: specific impulse and orbital elements."""

from collections.abc import Iterator, Mapping

import numpy as np

from bayesorb.motion.thrust import Burn
from bayesorb.problem.layout import Layout, bind, references
from bayesorb.problem.parameter import burn_owner
from bayesorb.reference.constants import STANDARD_GRAVITY_M_S2
from bayesorb.reference.elements import ELEMENT_UNITS, state_to_elements


def derived(
    layout: Layout, draws: Mapping[str, np.ndarray]
) -> Iterator[tuple[str, str, str, np.ndarray]]:
    """Owner, key, unit and draws of each derived quantity that is uncertain."""
    problem = layout.problem
    for name, vehicle in problem.vehicles.items():
        flight = layout.flights[name]
        burns = [force for force in flight.forces if isinstance(force, Burn)]
        for index, burn in enumerate(burns[: len(vehicle.thrust)]):
            slots = burn.a_m_s2, burn.b_per_s
            if references(slots) and burn.b_per_s != 0:
                a, b = bind(slots, draws)
                yield burn_owner(problem, name, index), "isp", "s", a / b / STANDARD_GRAVITY_M_S2
        if not burns and references(flight.state):
            state = np.stack(np.broadcast_arrays(*bind(flight.state, draws)), axis=-1)
            gm = draws.get("gravity.gm", problem.gravity.gm)
            elements = state_to_elements(state, np.asarray(gm), np.array(problem.gravity.pole))
            for key, values in elements.items():
                values = _together(values) if key in ("raan", "argp") else values
                yield name, key, ELEMENT_UNITS[key], values


def _together(angles_deg: np.ndarray) -> np.ndarray:
    """Angles within half a turn of their circular mean, so that none is split at 0 and 360."""
    mean = np.degrees(np.angle(np.mean(np.exp(1j * np.radians(angles_deg))))) % 360
    return np.asarray(mean + (angles_deg - mean + 180) % 360 - 180)
