"""A vehicle's nominal flight, and the schedules of all the observers that could follow it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesorb.errors import InputError
from bayesorb.fitting import fit
from bayesorb.model.layout import Layout
from bayesorb.model.paths import body_states
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track
from bayesorb.problem.variations import vary
from bayesorb.studies.candidates import with_known_noise, with_rows
from bayesorb.studies.covariance.launch import linearised_launch
from bayesorb.studies.covariance.orbit import linearised_orbit
from bayesorb.studies.nominal import NominalPath, nominal_path
from bayesorb.studies.screening import Screen
from bayesorb.studies.simulation import Simulation, checked_truth, reference_values, simulate

_FIXES = 100  # through which a vehicle's forces are fitted to a nominal path
_RATE_STEP_S = 0.01  # of the central difference that gives the acceleration
_FOLLOWS = 0.02  # of the path's length: a fit that misses it by more is of another motion


@dataclass(frozen=True)
class Campaign:
    problem: Problem  # of the one vehicle, with schedules of known noise
    vehicle: str
    truth: dict[str, float]  # what is stated, and whatever cannot be drawn
    path: NominalPath | None  # which takes the place of the flight that `truth` gives

    @classmethod
    def of(
        cls,
        problem: Problem,
        vehicle: str,
        truth: Mapping[str, object],
        sigma: object,
        trajectory: object,
    ) -> "Campaign":
        stated = checked_truth(Layout(problem), truth)
        if sigma is not None:
            problem = vary(problem, sigma=sigma).replace(observers=problem.observers)
        if (
            trajectory is None
            and problem.launched
            and all(track.values is not None for track in problem.tracks)
        ):
            trajectory = fit(problem, progress=False)
        layout, path = Layout(problem), None
        if trajectory is not None or problem.launched:
            path = nominal_path(problem, vehicle, trajectory)
            stated |= _fitted_to(path, layout, vehicle)
        stated = reference_values(layout, stated) | stated
        values = layout.medians() | stated
        tracks = with_known_noise(layout, values, vehicle)
        vehicles = {
            name: own.replace(epoch=problem.epoch_s(name))
            for name, own in problem.vehicles.items()
            if any(name in (track.vehicle, track.observer) for track in tracks)
        }
        correlations = vary(problem, vehicles=[vehicle]).correlations
        alone = problem.replace(tracks=tracks, vehicles=vehicles, correlations=correlations)
        if path is not None:
            alone = with_rows(alone, {t.label: path.covers(t.times) for t in alone.tracks})
        own = {name: values[name] for name in layout.parameters_of(vehicle)}
        return cls(alone, vehicle, own | stated, path)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.problem)

    @cached_property
    def values(self) -> dict[str, float]:
        return self.layout.medians() | self.truth

    def positions(self, t_s: np.ndarray) -> np.ndarray:
        return np.asarray(self.motion(t_s)[0])

    def motion(self, t_s: np.ndarray) -> np.ndarray:
        """Position, velocity and acceleration (3, n, 3)."""
        if self.path is not None:
            return self.path.motion(t_s)
        around_s = np.concatenate([t_s - _RATE_STEP_S, t_s, t_s + _RATE_STEP_S])
        states = body_states(self.layout, self.vehicle, self.values, around_s)[0]
        before, now, after = np.split(states, 3)
        return np.array([now[:, :3], now[:, 3:], (after - before)[:, 3:] / (2 * _RATE_STEP_S)])

    def screen(self, candidates: Collection[str], t_s: np.ndarray) -> Screen:
        if self.path is not None and self.path.launched:
            linear = linearised_launch(self.layout, self.values, self.path, t_s)
        else:
            linear = linearised_orbit(self.layout, self.vehicle, self.values, self.motion, t_s)
        return Screen(self.layout, self.values, linear, candidates)

    def simulated(self, observers: Collection[str], seed: int) -> Simulation:
        problem = vary(self.problem, observers=list(observers))
        parameters = Layout(problem).parameters
        truth = {name: value for name, value in self.truth.items() if name in parameters}
        return simulate(problem, truth, seed=seed, trajectory=self.path)


def _fitted_to(path: NominalPath, layout: Layout, vehicle: str) -> dict[str, float]:
    """The vehicle's parameters with which its forces best follow the path."""
    problem, names = layout.problem, layout.parameters_of(vehicle)
    if not names:
        return {}
    t_s = np.unique(problem.times_s(vehicle).clip(*path.span_s))
    if vehicle not in layout.splines:  # whose knots depend on the rows' times
        t_s = np.linspace(t_s[0], t_s[-1], _FIXES)
    r_m = path.motion(t_s)[0]
    fixes = Track(vehicle=vehicle, kind="position", times=t_s, values=r_m)
    keys = problem.vehicles[vehicle].replace(epoch=problem.epoch_s(vehicle))
    alone = Layout(
        problem.replace(vehicles={vehicle: keys}, tracks=[fixes], correlations=(), exact_model=True)
    )
    values = alone.medians() | reference_values(alone, {}, fitted=alone.parameters)
    miss_m = np.linalg.norm(body_states(alone, vehicle, values, t_s)[0, :, :3] - r_m, axis=1).max()
    if miss_m > _FOLLOWS * np.linalg.norm(np.diff(r_m, axis=0), axis=1).sum():
        raise InputError(
            f"trajectory: the forces on {vehicle} miss it by {miss_m / 1e3:,.0f} km; check its "
            "frame and units, or give the vehicle `thrust = {}` or `launch = {}`"
        )
    own = [n for n, one in alone.parameters.items() if n in names or one.owner == vehicle]
    return {name: values[name] for name in own}
