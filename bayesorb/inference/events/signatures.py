"""What a jump in a vehicle's acceleration, at any time, would add to the readings."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy  # whose subpackages load when they are first used
from jaxtyping import Float

from bayesorb.inference.model_error.linear_model import Group, LinearModel
from bayesorb.model.assembly import Assembly
from bayesorb.model.errors.response import Response
from bayesorb.model.templates import bind
from bayesorb.motion.forces.force import Flight
from bayesorb.motion.forces.thrust import Burn
from bayesorb.problem.priors import median
from bayesorb.reference.frames import orbit_axes

POWERS = 3  # a step, a ramp and a parabola: the next stage has its own thrust and mass flow
_FEWEST_TIMES = 4  # on either side of an event, or it could not be told from an outlier
_KNOTS_A_RADIAN, _KNOTS = 8, (48, 2000)  # of the splines through the state transition matrix
_INSIDE = 1e-6  # of a stretch: its splines' ends keep this far from the jumps that bound it


@dataclass(frozen=True)
class Stretch:
    """An observed part of a flight, within one `burn` or coasting."""

    first_s: float
    last_s: float
    burn: int | None
    earliest_s: float  # of an event in it
    latest_s: float
    radians: float  # that the vehicle travels

    @property
    def span_s(self) -> float:
        return self.last_s - self.first_s


class Signatures:
    """For one vehicle in one stretch: columns of the linear model's Jacobian, in a group's rows.

    Under thrust the unknowns are an impulse along the thrust, in m/s, and after it the `POWERS` of
    the time since, in spans, each in m/s². In a coast they are an impulse on the orbit's axes.
    """

    def __init__(
        self, assembly: Assembly, model: LinearModel, group: Group, vehicle: str, stretch: Stretch
    ) -> None:
        self.stretch, self._readings, self._rows = stretch, model.readings, group.rows
        problem = assembly.layout.problem
        self._anchor_s = problem.epoch_s(vehicle)
        self._t_s = _reading_times_s(assembly, model, vehicle)[group.rows]
        count = int(np.clip(_KNOTS_A_RADIAN * stretch.radians, *_KNOTS))
        mesh_s = stretch.first_s + stretch.span_s * np.linspace(_INSIDE, 1 - _INSIDE, count)
        states, transitions = Response(
            assembly.layout,
            vehicle,
            assembly.named(model.u),
            self._anchor_s,
            (),
            np.r_[mesh_s, self._t_s],
            assembly.grids[vehicle],
        ).flow()
        slopes = next(term.state_slopes for term in group.terms if term.owner == vehicle)
        assert slopes is not None, "a vehicle's terms are accelerations"
        self._to_readings = np.einsum("sn,nsk->nk", slopes, transitions[count:])

        states, self.thrust_m_s2 = states[:count], 0.0
        back = np.linalg.solve(transitions[:count], np.eye(6)[:, 3:])
        if stretch.burn is None:
            pushes = back @ orbit_axes(states).mT
        else:
            thrust = _thrust(mesh_s, states, median(problem.gravity.gm))
            sizes = np.linalg.norm(thrust, axis=1)
            self.thrust_m_s2 = float(sizes.mean())
            powers = self._in_spans(mesh_s)[:, None, None] ** np.arange(POWERS)
            pushes = back @ (thrust / sizes[:, None])[..., None] * powers
        self._push = scipy.interpolate.CubicSpline(mesh_s, pushes)
        self._integral: scipy.interpolate.PPoly = self._push.antiderivative()
        times_s = np.r_[self._t_s, self._anchor_s].clip(stretch.first_s, stretch.last_s)
        self._times_s, self._integrals = times_s, self._integral(times_s)

    def __call__(self, middle_s: float, duration_s: float) -> Float[np.ndarray, "rows unknowns"]:
        """For an impulse that is spread evenly over `duration_s`."""
        start_s, end_s = middle_s - duration_s / 2, middle_s + duration_s / 2
        after = self._since(end_s)
        if duration_s:
            changes = (self._since(start_s) - after) / duration_s
        else:
            changes = (self._times_s > middle_s)[:, None, None] * self._push(middle_s)
        if self.stretch.burn is not None:
            x = self._in_spans(end_s)
            about_end = np.array([[1, -x, x**2], [0, 1, -2 * x], [0, 0, 1]])
            changes = np.concatenate([changes[..., :1], after @ about_end], axis=-1)
        columns = np.einsum("ns,nsk->nk", self._to_readings, changes[:-1] - changes[-1])
        return self._readings.without_clocks(columns, self._rows)

    def _since(self, t_s: float) -> np.ndarray:
        later = (self._times_s > t_s)[:, None, None]
        return np.asarray(later * (self._integrals - self._integral(t_s)))

    def _in_spans(self, t_s: np.ndarray | float) -> np.ndarray:
        return np.asarray((t_s - self.stretch.first_s) / self.stretch.span_s)


def stretches(assembly: Assembly, u: np.ndarray, vehicle: str) -> list[Stretch]:
    """Those in which enough was observed to show an event."""
    layout = assembly.layout
    flight, times_s = (
        bind(layout.flights[vehicle], assembly.named(u)),
        layout.problem.times_s(vehicle),
    )
    times_s = np.unique(times_s)
    if len(times_s) <= 2 * _FEWEST_TIMES:
        return []
    windows = np.array([burn.window_s() for burn in burns_of(flight)])
    position, velocity = np.array(flight.state).reshape(2, 3)
    rate = np.linalg.norm(velocity) / np.linalg.norm(position)
    found = []
    for first, last in pairwise(
        np.unique(np.append(windows, times_s[[0, -1]]).clip(*times_s[[0, -1]]))
    ):
        burn = next((n for n, (lit, out) in enumerate(windows) if lit <= first < out), None)
        # A burn's two parts each need readings of their own; a coast is seen from afar as well.
        seen_s = times_s if burn is None else times_s[(first <= times_s) & (times_s <= last)]
        if len(seen_s) > 2 * _FEWEST_TIMES:
            earliest = max(first, seen_s[_FEWEST_TIMES - 1])
            latest = min(last, seen_s[-_FEWEST_TIMES])
            if earliest < latest:
                found.append(Stretch(first, last, burn, earliest, latest, rate * (last - first)))
    return found


def burns_of(flight: Flight) -> list[Burn]:
    return [force for force in flight.forces if isinstance(force, Burn)]


def _reading_times_s(assembly: Assembly, model: LinearModel, vehicle: str) -> np.ndarray:
    """When the vehicle takes part in each reading; its epoch, for those in which it takes none."""
    readings, problem = model.readings, assembly.layout.problem
    times_s = np.full(len(readings.track), problem.epoch_s(vehicle))
    for number, track in enumerate(problem.tracks):
        if vehicle in (track.vehicle, track.observer):
            own = readings.vehicle_t_s if track.vehicle == vehicle else readings.observer_t_s
            times_s = np.where(readings.track == number, own, times_s)
    return times_s


def _thrust(t_s: np.ndarray, states: np.ndarray, gm: float) -> np.ndarray:
    """All the acceleration but a point mass's, however the burn is steered."""
    gravity = -gm * states[:, :3] / np.linalg.norm(states[:, :3], axis=1, keepdims=True) ** 3
    return np.asarray(np.gradient(states[:, 3:], t_s, axis=0, edge_order=2) - gravity)
