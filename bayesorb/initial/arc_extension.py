"""Arc extension: orbits for a whole arc, from its best-observed part.

Initial orbit determination on a short stretch gives many candidates. Each is corrected to fit a
stretch several times as long, and those that no longer fit are dropped, until the arc is covered.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesorb.initial.arc_geometry import SIGHT, Arc
from bayesorb.initial.continuation import Candidates, Propagate, newton_homotopy
from bayesorb.initial.geosynchronous import geosynchronous_orbits, looks_geosynchronous
from bayesorb.initial.mirror_solutions import ambiguous_orbits
from bayesorb.initial.pass_linking import link_passes, short_passes
from bayesorb.initial.pass_orbits import Oblate
from bayesorb.initial.positions import Positions
from bayesorb.initial.starts import starting_orbits
from bayesorb.model.environment import Environment
from bayesorb.model.layout import Layout
from bayesorb.model.templates import bind
from bayesorb.motion.forces.force import Flight
from bayesorb.motion.propagator import Flights, Propagator
from bayesorb.motion.refinement import PropagationError, choose_grid
from bayesorb.problem.priors import median
from bayesorb.reference.constants import EARTH_J2

_SEEDS = 3  # parts of the arc to start from, until one leads to a good fit
_GOOD_COST = 1e3  # a mean square residual in sigmas, which are themselves guesses
_GOOD_SHARE = 0.05  # of Doppler shifts
_FIRST_RADIANS = 0.7  # of the fastest likely orbit: the reach of the first stretch
_FIRST_ROWS = 6  # at least, as a state has six unknowns
_GROWTH = 3.0  # from the reach of one stretch to that of the next
_TIMES = 26  # of each kind of reading, in any one stretch
_CONIC_RADIANS = {"sun": 3.0, "earth": 200.0, "moon": 20.0}  # how far a conic is of use
_AMBIGUOUS_RADIANS = 3  # the reach within which ranges leave an orbit's orientation open
_BRIDGED_RADIANS = 30  # the longest gap after a short pass: a few low revolutions
_FEW = 4  # candidates, which is cheap enough to integrate numerically
_MOST_CANDIDATES = 200
_MOST_SOLUTIONS = 10
_SHORTLIST = 3 * _MOST_SOLUTIONS
_SIGMAS_APART = 5  # solutions that are nearer are one
_LOOSER = 50  # than the problem's tolerance of integration, since this is only a guess


class _Effort(NamedTuple):
    """How long candidates are corrected, and how many times the best cost they may then have."""

    steps: int
    cost_ratio: float


# The better the model of motion, the more a poor fit counts against a candidate.
_ON_FIRST_STRETCH = _Effort(100, 1e3)
_ON_CONICS = _Effort(50, 300)
_ON_FORCES = _Effort(20, 30)
_ON_AMBIGUITIES = _Effort(80, 30)


class _Solutions(NamedTuple):
    cost: float  # of the best
    states: np.ndarray  # (solutions, 6) at the vehicle's epoch, the likeliest first


_NO_SOLUTIONS = _Solutions(np.inf, np.empty((0, 6)))


def extend_arc(
    layout: Layout,
    vehicle: str,
    arc: Arc,
    positions: Positions | None,
    values: Mapping[str, float],
) -> np.ndarray:
    """States (solutions, 6) at the vehicle's epoch, the likeliest first."""
    best = _NO_SOLUTIONS
    flight, body = bind(layout.flights[vehicle], values), _oblate(layout)
    if layout.problem.gravity.body == "earth" and looks_geosynchronous(arc):
        rough = bind(layout.rough.flights[vehicle], values)
        best = _Solutions(*geosynchronous_orbits(arc, rough, body.gm, body.pole))
        if best.cost < _GOOD_COST:
            return best.states
    if passes := _passes(layout, vehicle, arc):
        best = _Solutions(*link_passes(passes, body, float(flight.epoch_s)))
        bridged = _can_bridge(passes, layout.problem.gravity.radian_s)
        if len(best.states) and (_follows_the_curves(passes, best.cost) or not bridged):
            return best.states
    for t_s in _densest_times(arc.t_s, layout.problem.gravity.radian_s):
        with suppress(PropagationError):
            found = _ArcExtension(layout, flight, arc, t_s).solve(positions)
            if found.cost < best.cost:
                best = found
        if best.cost < _GOOD_COST:
            break
    return best.states


def rephased(layout: Layout, vehicle: str, arc: Arc, stated: np.ndarray) -> np.ndarray:
    """States (solutions, 6) like a `stated` one, that meet short passes of sight lines.

    Days from its epoch, an orbit that was good misses them by more than least squares can mend.
    Where there are no such passes, or nothing like it fits them, it is the only solution.
    """
    passes = _passes(layout, vehicle, arc)
    if passes and passes[0].kind[0] == SIGHT:
        epoch_s = layout.problem.epoch_s(vehicle)
        cost, states = link_passes(passes, _oblate(layout), epoch_s, stated)
        if cost < _GOOD_COST:
            return states
    return stated[None]


def _passes(layout: Layout, vehicle: str, arc: Arc) -> list[Arc]:
    """Those of a satellite that coasts between short passes, or else none."""
    gravity = layout.problem.gravity
    coasts = gravity.body != "sun" and not layout.problem.vehicles[vehicle].manoeuvres
    return short_passes(arc, gravity.radius) if coasts else []


def _oblate(layout: Layout) -> Oblate:
    gravity = layout.problem.gravity
    field_j2 = EARTH_J2 if gravity.body == "earth" and gravity.degree >= 2 else 0.0
    j2_m2 = median(gravity.j2 or field_j2) * gravity.radius**2
    pole = Environment.of(layout.problem).to_fixed(np.zeros(1))[0, 2]
    return Oblate(median(gravity.gm), gravity.radius, j2_m2, pole)


def _follows_the_curves(passes: list[Arc], cost: float) -> bool:
    """Beside their swing, since the sigmas may be far too small for mean elements."""
    arc = Arc.joined(passes)
    return bool(cost < max(_GOOD_COST, _GOOD_SHARE**2 * np.mean((arc.value / arc.sigma) ** 2)))


def _can_bridge(passes: list[Arc], radian_s: float) -> bool:
    """Whether arc extension may do better. From one pass of angles it keeps no count of turns."""
    nearest_s = np.diff([one.t_s[0] for one in passes]).min()
    return bool(passes[0].kind[0] != SIGHT or nearest_s < _BRIDGED_RADIANS * radian_s)


def _densest_times(t_s: np.ndarray, radian_s: float) -> Iterator[float]:
    """The middles of the stretches with most readings."""
    reach_s = _FIRST_RADIANS * radian_s / 2
    first = np.searchsorted(t_s, t_s - reach_s)
    last = np.searchsorted(t_s, t_s + reach_s, "right")
    counts = last - first
    for _ in range(_SEEDS):
        if counts.max() == 0:
            return
        row = int(np.argmax(counts))
        yield float(t_s[(first[row] + last[row]) // 2])
        counts[np.abs(t_s - t_s[row]) <= 2 * reach_s] = 0


class _ArcExtension:
    """From one time outwards. Many candidates move on conics, and a few under the true forces."""

    def __init__(self, layout: Layout, flight: Flight, arc: Arc, t_s: float) -> None:
        self._gravity = gravity = layout.problem.gravity
        self._arc, self._t_s, self._epoch_s = arc, t_s, flight.epoch_s
        self._flight = replace(flight, epoch_s=t_s)
        self._gm = median(gravity.gm)
        self._tolerance_m = _LOOSER * layout.problem.tolerance_m
        self._body = _oblate(layout)

    def solve(self, positions: Positions | None) -> _Solutions:
        stretches = self._stretches()
        reach_s, stretch = next(stretches)
        starts = starting_orbits(stretch, positions, self._t_s, self._gravity)
        found = self._correct(stretch, self._on_conics, starts, _ON_FIRST_STRETCH)

        integrating = False
        for reach_s, stretch in stretches:
            if not len(found.costs):
                break
            integrating = integrating or len(found.costs) <= _FEW or self._conics_fail(reach_s)
            if integrating:
                starts = found.states[:_MOST_SOLUTIONS]
                forces = self._under_forces(starts[0], stretch.t_s)
                found = self._correct(stretch, forces, starts, _ON_FORCES)
            else:
                found = self._correct(stretch, self._on_conics, found.states, _ON_CONICS)
        if not len(found.costs):
            return _NO_SOLUTIONS

        others = ambiguous_orbits(stretch, found.states[:_FEW], self._t_s)
        if len(others) and reach_s < _AMBIGUOUS_RADIANS * self._gravity.radian_s:
            starts = np.vstack([found.states[:_SHORTLIST], others])
            forces = self._under_forces(starts[0], stretch.t_s)
            found = self._correct(stretch, forces, starts, _ON_AMBIGUITIES)

        states = self._at_epoch(self._likeliest(found, len(stretch.t_s)))
        return _Solutions(float(found.costs[0]), states) if len(states) else _NO_SOLUTIONS

    def _stretches(self) -> Iterator[tuple[float, Arc]]:
        """Ever wider ones, with their reach."""
        away = np.abs(self._arc.t_s - self._t_s)
        ordered = np.unique(away)
        reach_s = _FIRST_RADIANS * self._gravity.radian_s
        if self._arc.has_only_ranges:  # these say little until the path bends
            reach_s *= 2
        if self._gravity.body == "sun":  # near a planet a conic holds for hours only
            reach_s = min(reach_s, ordered[min(_TIMES, len(ordered) - 1)])
        reach_s = max(reach_s, np.sort(away)[:_FIRST_ROWS][-1])
        while True:
            yield reach_s, self._arc.rows(away <= reach_s).thinned(_TIMES)
            if reach_s >= ordered[-1]:
                return
            next_reading_s = ordered[ordered > reach_s][0]
            reach_s = min(max(_GROWTH * reach_s, next_reading_s), ordered[-1])

    def _conics_fail(self, reach_s: float) -> bool:
        """Whether a stretch is too long for them, or a force starts or stops within it."""
        stops = self._flight.stops(self._t_s + reach_s) + self._flight.stops(self._t_s - reach_s)
        interrupted = len(stops) > 4  # each of the two legs has its own two ends
        return interrupted or reach_s > _CONIC_RADIANS[self._gravity.body] * self._gravity.radian_s

    def _on_conics(self, states: np.ndarray, times_s: np.ndarray) -> np.ndarray:
        return self._body.moved(states, times_s - self._t_s)

    def _under_forces(self, typical: np.ndarray, span_s: np.ndarray) -> Propagate:
        """Numerical integration, in steps that suit the state `typical` over these times."""
        grid = choose_grid(Flights.of(self._flight, typical), span_s, self._tolerance_m)

        def integrate(states: np.ndarray, times_s: np.ndarray) -> np.ndarray:
            return Propagator(Flights.of(self._flight, states)).states(grid, times_s)

        return integrate

    def _correct(
        self, stretch: Arc, motion: Propagate, starts: np.ndarray, effort: _Effort
    ) -> Candidates:
        found = newton_homotopy(stretch, motion, starts, self._t_s, self._gm, effort.steps)
        return found.distinct(_MOST_CANDIDATES, effort.cost_ratio)

    def _likeliest(self, found: Candidates, rows: int) -> np.ndarray:
        """A varied few. Of those that fit alike, the slower come first."""
        chi_square = rows * found.costs / max(found.costs[0], 1.0)
        radius = np.linalg.norm(found.states[:, :3], axis=1)
        speed_penalty = np.sum(found.states[:, 3:] ** 2, axis=1) * radius / self._gm  # 1 if round
        ranked = found.taken(np.argsort(chi_square + speed_penalty))
        shortlist = ranked.distinct(_SHORTLIST, _ON_FORCES.cost_ratio, _SIGMAS_APART)
        return shortlist.varied(_MOST_SOLUTIONS).states

    def _at_epoch(self, states: np.ndarray) -> np.ndarray:
        """Those that can be propagated to the vehicle's epoch, there."""
        epoch, moved = np.array([self._epoch_s]), []
        for state in states:
            with suppress(PropagationError):
                moved.append(self._under_forces(state, epoch)(state[None], epoch)[0, 0])
        return np.reshape(moved, (-1, 6))
