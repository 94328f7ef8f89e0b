"""Quantities that follow from the parameters: specific impulse and orbital elements."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from bayesorb.arrays import Scalar
from bayesorb.model.layout import Layout
from bayesorb.model.parameter import burn_owner
from bayesorb.model.templates import bind, references
from bayesorb.motion.forces.thrust import Burn
from bayesorb.posterior.implied import PLACE, has_place, places
from bayesorb.problem.parts.states import STATE_UNITS
from bayesorb.problem.priors import median
from bayesorb.reference.constants import AU_M, STANDARD_GRAVITY_M_S2
from bayesorb.reference.elements import KEPLERIAN, UNITS, state_to_elements


class Derived(NamedTuple):
    owner: str
    key: str
    unit: str
    draws: np.ndarray

    @property
    def name(self) -> str:
        return f"{self.owner}.{self.key}"


def derived(layout: Layout, draws: Mapping[str, np.ndarray]) -> Iterator[Derived]:
    """Each derived quantity that is uncertain."""
    problem = layout.problem
    for name, vehicle in problem.vehicles.items():
        yield from _of_path(layout, name, draws)
        if (flight := layout.flights.get(name)) is None:
            continue
        burns = [force for force in flight.forces if isinstance(force, Burn)]
        for index, burn in enumerate(burns[: len(vehicle.thrust)]):
            slots = burn.a_m_s2, burn.b_per_s
            if references(slots) and burn.b_per_s != 0:
                a, b = bind(slots, draws)
                isp_s = np.asarray(a / b / STANDARD_GRAVITY_M_S2)
                yield Derived(burn_owner(problem, name, index), "isp", "s", isp_s)
        if not burns and references(flight.state):
            for key, (unit, values) in _elements(layout, flight.state, draws).items():
                yield Derived(name, key, unit, values)


def _of_path(layout: Layout, name: str, draws: Mapping[str, np.ndarray]) -> Iterator[Derived]:
    """At the epoch: a spline's state, and the place over the central body."""
    epoch, shape = np.array([layout.problem.epoch_s(name)]), np.shape(next(iter(draws.values())))
    if name in layout.splines:
        states = np.concatenate(layout.splines[name].derivatives(draws, epoch, range(2)), axis=-1)
        for (key, unit), values in zip(STATE_UNITS.items(), states[:, 0].T, strict=True):
            yield Derived(name, key, unit, values.reshape(shape))
    elif name in layout.flights and references(layout.flights[name].state):
        states = states_of(layout.flights[name].state, draws).reshape(-1, 1, 6)
    else:
        return
    if has_place(layout, name):
        found = places(layout, epoch, states[..., :3])
        for (key, unit), values in zip(PLACE.items(), found, strict=True):
            yield Derived(name, key, unit, values.reshape(shape))


def states_of(slots: tuple[Scalar, ...], draws: Mapping[str, np.ndarray]) -> np.ndarray:
    """The draws of a state, on the last axis."""
    return np.stack(np.broadcast_arrays(*bind(slots, draws)), axis=-1)


def _elements(
    layout: Layout, slots: tuple[Scalar, ...], draws: Mapping[str, np.ndarray]
) -> dict[str, tuple[str, np.ndarray]]:
    gravity = layout.problem.gravity
    gm = draws.get("gravity.gm", median(gravity.gm))
    elements = state_to_elements(states_of(slots, draws), gm, gravity.pole)
    found = {}
    for key in (*KEPLERIAN, "periapsis"):
        unit, values = UNITS[key], elements[key]
        if unit == "m" and gravity.body == "sun":
            unit, values = "au", values / AU_M
        if key in ("raan", "argp") or (key == "mean_anomaly" and np.all(elements["ecc"] < 1)):
            values = unwrapped(values)
        found[key] = unit, values
    return found


def unwrapped(angles_deg: np.ndarray) -> np.ndarray:
    """Angles within half a turn of their circular mean, so that none is split at 0 and 360."""
    mean = np.degrees(np.angle(np.mean(np.exp(1j * np.radians(angles_deg))))) % 360
    return np.asarray(mean + (angles_deg - mean + 180) % 360 - 180)
