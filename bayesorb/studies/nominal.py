"""A nominal path: from a table, an OEM, a run folder or a posterior."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from bayesorb.errors import InputError, InputWarning
from bayesorb.inference.launch.screening import ORBITAL_M_S
from bayesorb.loading.central_body import CentralBody, loading_about
from bayesorb.loading.track_file import read_track
from bayesorb.model.environment import Environment
from bayesorb.posterior.launch.paths import LaunchPaths
from bayesorb.posterior.record import Record
from bayesorb.posterior.trajectory import default_times
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import keyed
from bayesorb.problem.track import Track
from bayesorb.reference import geodesy
from bayesorb.reference.frames import turn, with_rates
from bayesorb.results import Posterior, open_run, record_of
from bayesorb.tabular import is_pandas

# Of the spline through the rows. A high degree follows an orbit's long steps, but rings at a jump.
_POWERED_DEGREE, _COASTING_DEGREE = 3, 7
_FEWEST_ROWS = _POWERED_DEGREE + 1
_SAME_TIME_S = 1e-3  # dates in files are rounded
_SAME_PAD_M = 100.0
_DEEP = 0.5  # of the body's radius: positions so near its centre are measured from somewhere else


@dataclass(frozen=True)
class NominalPath:
    """A spline through positions, on the problem's clock."""

    curve: BSpline
    where: Environment
    launched: bool  # then the positions are Earth-fixed, and else in the problem's frame
    span_s: tuple[float, float]

    def covers(self, t_s: np.ndarray) -> np.ndarray:
        return np.asarray(np.abs(t_s - t_s.clip(*self.span_s)) < _SAME_TIME_S)

    def own_motion(self, t_s: np.ndarray) -> np.ndarray:
        """Position, velocity and acceleration (3, n, 3), on the axes of its positions."""
        return np.array([self.curve(t_s, order) for order in range(3)])

    def motion(self, t_s: np.ndarray) -> np.ndarray:
        """The same in the problem's frame."""
        if not self.launched:
            return self.own_motion(t_s)
        back = with_rates(lambda t: self.where.to_fixed(t).swapaxes(1, 2), t_s)
        return turn(back, self.own_motion(t_s))

    def states(self, t_s: np.ndarray) -> np.ndarray:
        return np.hstack(list(self.motion(t_s)[:2]))


def nominal_path(problem: Problem, vehicle: str, given: object) -> NominalPath:
    """Errors name the argument `trajectory`."""
    if isinstance(given, NominalPath):
        return given
    if given is None:
        raise InputError(
            f"nothing says how {vehicle} will fly; give its nominal path as `trajectory` "
            "(--trajectory): a table of times and positions, an OEM, or an earlier flight's run"
        )
    if problem.ephemeris_of(vehicle):
        raise InputError(f"{vehicle} has an `ephemeris`; remove that, or leave out `trajectory`")
    fixes = keyed("trajectory", _fixes, problem, vehicle, given)
    return keyed("trajectory", _through, problem, vehicle, fixes)


def _fixes(problem: Problem, vehicle: str, given: object) -> Track:
    if isinstance(given, str | PathLike) and Path(given).is_dir():
        given = open_run(given)
    if isinstance(given, Posterior):
        return _mean_path(problem, vehicle, given)
    if isinstance(given, Track) and given.kind == "position":
        return given
    if isinstance(given, Mapping):
        import pandas

        given = pandas.DataFrame(dict(given))
    if isinstance(given, str | PathLike) or is_pandas(given, "DataFrame"):
        with loading_about(CentralBody.of(problem.gravity)):
            return read_track(given, kind="position", vehicle=vehicle)
    raise InputError(
        "give a table of times and positions, an OEM, a run folder or a Posterior, "
        f"not {given!r:.40}"
    )


def _mean_path(problem: Problem, vehicle: str, posterior: Posterior) -> Track:
    """A launch's as far as it was fitted, and any other's over the problem's own times."""
    record, fitted = record_of(posterior), posterior.problem
    name = next(iter(fitted.vehicles)) if len(fitted.vehicles) == 1 else vehicle
    if name not in fitted.vehicles:
        raise InputError(f"this run has no {vehicle!r}; name the vehicle as the run does")
    if fitted.gravity.body != problem.gravity.body:
        raise InputError(f"this run is about the {fitted.gravity.body.title()}; give another")
    origin = fitted.origin if problem.origin else None
    if launch := record.model_error.launch:
        t_s, frame = launch.times_s(fitted), "ITRF"
        r_m = _flown_again(problem, vehicle, record, launch, t_s)
    else:
        shift_s = problem.origin - origin if problem.origin and origin else 0.0
        times_s, count = problem.times_s(vehicle), len(default_times(problem, vehicle))
        t_s, frame = np.linspace(times_s.min(), times_s.max(), count) + shift_s, fitted.frame
        r_m = record.states(name, t_s, frame)[..., :3].mean(axis=0)
    return Track(
        vehicle=vehicle, kind="position", times=t_s, values=r_m, frame=frame, origin=origin
    )


def _flown_again(
    problem: Problem, vehicle: str, record: Record, launch: LaunchPaths, t_s: np.ndarray
) -> np.ndarray:
    """A launch's mean Earth-fixed positions, from the problem's own pad if that has a place."""
    local_m = launch.about_pad(record.problem, t_s)[..., :3]
    last_m = local_m[:, -1, :2]
    if np.linalg.norm(last_m.mean(axis=0)) < np.linalg.norm(last_m, axis=1).mean() / 2:
        _warn(
            f"the run does not know which way {vehicle} went, so its mean path is nearer the "
            "vertical than the flight was; fit it again with a `course`"
        )
    fixed_m = record.states(str(record.problem.launched), t_s, "ITRF")[..., :3].mean(axis=0)
    keys = problem.vehicles[vehicle].launch
    if keys is None or keys.pad.latitude is None or keys.pad.longitude is None:
        return np.asarray(fixed_m)
    height_m = keys.pad.height
    if height_m is None:
        height_m = float(geodesy.geodetic(fixed_m[0])[2] - local_m[:, 0, 2].mean())
    pad_m = geodesy.cartesian(keys.pad.latitude, keys.pad.longitude, height_m)
    return np.asarray(pad_m + local_m.mean(axis=0) @ geodesy.local_axes(pad_m))


def _warn(words: str) -> None:
    warnings.warn(f"trajectory: {words}", InputWarning, stacklevel=2)


def _check_site(problem: Problem, vehicle: str, first_m: np.ndarray) -> None:
    """Warn if a launch's path, by its first position, does not suit its pad and its stations."""
    keys, (_, _, height_m) = problem.vehicles[vehicle].launch, geodesy.geodetic(first_m)
    assert keys is not None
    if keys.pad.latitude is not None and keys.pad.longitude is not None:
        above_m = geodesy.cartesian(keys.pad.latitude, keys.pad.longitude, height_m)
        away_m = np.linalg.norm(first_m - above_m)
        if away_m > _SAME_PAD_M + abs(height_m - (keys.pad.height or height_m)):
            _warn(
                f"it begins {away_m:,.0f} m from the `pad`, and is used as it is; to fly it from "
                "the pad, give it as x, y and z, east, north and up from there"
            )
    stations = {name: one.station for name, one in problem.observers.items() if one.station}
    low = [name for name, one in stations.items() if one.position is None and not one.height]
    if low and height_m > _SAME_PAD_M:
        _warn(
            f"it begins at a height of {height_m:,.0f} m, but {', '.join(low)} stand at 0 m; "
            "give each `station` its `height`"
        )


def _through(problem: Problem, vehicle: str, fixes: Track) -> NominalPath:
    if problem.origin is None and (
        fixes.origin or fixes.frame not in (None, "ITRF", problem.frame)
    ):
        raise InputError("it depends on the date; give the model's times as dates, or an `origin`")
    shift_s = fixes.origin - problem.origin if fixes.origin and problem.origin else 0.0
    t_s, rows = np.unique(fixes.times + shift_s, return_index=True)
    if len(t_s) < _FEWEST_ROWS:
        raise InputError(f"it has {len(t_s)} times; give at least {_FEWEST_ROWS}")
    where, keys = Environment.of(problem), problem.vehicles[vehicle]
    r_m, frame = _geocentric(problem, vehicle, fixes)
    r_m, wanted = r_m[rows], "ITRF" if keys.launch else problem.frame
    if frame not in (problem.frame, wanted):
        r_m, frame = np.einsum("nji,nj->ni", where.rotation(frame, t_s), r_m), problem.frame
    if frame != wanted:
        r_m = np.einsum("nij,nj->ni", where.rotation(wanted, t_s), r_m)
    if keys.launch:
        _check_site(problem, vehicle, r_m[0])
    powered = keys.launch or keys.thrust or keys.spline or len(t_s) <= _COASTING_DEGREE
    curve = make_interp_spline(t_s, r_m, _POWERED_DEGREE if powered else _COASTING_DEGREE)
    span_s = float(t_s[0]), _ascent_end_s(t_s, r_m) if keys.launch else float(t_s[-1])
    path = NominalPath(curve, where, bool(keys.launch), span_s)
    if path.covers(times_s := np.unique(problem.times_s(vehicle))).sum() < 2:
        raise InputError(
            f"it runs from {problem.when(span_s[0])} to {problem.when(span_s[1])}, and the tracks "
            f"from {problem.when(times_s.min())} to {problem.when(times_s.max())}; give the "
            "tracks `times` within it"
        )
    return path


def _geocentric(problem: Problem, vehicle: str, fixes: Track) -> tuple[np.ndarray, str]:
    """With their frame. A launch's table may be east, north and up from its pad."""
    r_m, launch = fixes.readings, problem.vehicles[vehicle].launch
    pad_m = launch.pad.height or 0.0 if launch else 0.0
    if np.linalg.norm(r_m[0]) > _DEEP * problem.gravity.radius:
        if fixes.height_above == "pad":
            latitude, longitude, height_m = geodesy.geodetic(r_m)
            r_m = geodesy.cartesian(latitude, longitude, height_m + pad_m)
        return r_m, fixes.frame or problem.frame
    if launch is None or launch.pad.latitude is None or launch.pad.longitude is None:
        raise InputError(
            f"it begins deep inside the {problem.gravity.body.title()}; put the unit in its "
            "headings, as x_km; or if it is east, north and up from a launch's pad, give the "
            "`latitude` and `longitude` of that `pad`"
        )
    origin_m = geodesy.cartesian(launch.pad.latitude, launch.pad.longitude, pad_m)
    return origin_m + r_m @ geodesy.local_axes(origin_m), "ITRF"


def _ascent_end_s(t_s: np.ndarray, fixed_m: np.ndarray) -> float:
    """The apogee, where a fit ends; or the last row of a flight that is too fast to come down."""
    peak = int(np.argmax(geodesy.geodetic(fixed_m)[2]))
    if peak == 0:
        raise InputError("it never rises; check the sign and the unit of its heights")
    speed_m_s = np.linalg.norm(fixed_m[peak] - fixed_m[peak - 1]) / (t_s[peak] - t_s[peak - 1])
    return float(t_s[peak if speed_m_s < ORBITAL_M_S else -1])
