"""The mean elements with which SGP4 best follows a fitted path, and how well it then does."""

from dataclasses import dataclass

import numpy as np
import scipy  # whose subpackages load when they are first used

from bayesorb.errors import InputError
from bayesorb.posterior.record import Record
from bayesorb.problem.parts.element_sets import MeanElements, Sgp4
from bayesorb.problem.priors import median
from bayesorb.reference import frames
from bayesorb.reference.constants import DAY_S, EARTH_GM_M3_S2, EARTH_RADIUS_M
from bayesorb.reference.elements import state_to_elements
from bayesorb.reference.time_scales import Date

_LONGEST_S = 3 * DAY_S  # of the path's end; a set is for prediction
_FEWEST_TIMES = 3
_LOWEST_M = 100e3
_DRAG_BELOW_M, _DRAG_SPAN_S = 1500e3, DAY_S / 4  # where, and over how long, B* can be told
_BSTAR_SD = 1e-3  # per Earth radius, against a miss of one `_TYPICAL_MISS_M` at every time
_TYPICAL_MISS_M = 100.0
_LOST_M = 1e9  # the miss where SGP4 fails


@dataclass(frozen=True)
class ElementSet:
    """`positions_m` (n, 3), in TEME at `t_s` from `origin`, are what it was fitted to."""

    elements: MeanElements
    origin: Date
    t_s: np.ndarray
    positions_m: np.ndarray

    def misses_m(self, sgp4: Sgp4) -> np.ndarray:
        """Of these elements, or of a rounded copy."""
        return np.asarray(
            np.linalg.norm(sgp4.motion(self.origin, self.t_s)[0] - self.positions_m, axis=1)
        )


def element_set(record: Record, vehicle: str, times_s: np.ndarray | None = None) -> ElementSet:
    """For the mean path over the times or the observations; of several modes, the heaviest's."""
    problem = record.problem
    if problem.launched:
        raise InputError("a launch has no element set; write an .opm, and fit the orbit from there")
    own = problem.vehicles.get(vehicle)
    if (
        problem.origin is None
        or problem.gravity.body != "earth"
        or not own
        or own.thrust
        or own.spline
    ):
        raise InputError("an element set is for a coasting satellite of the Earth, with a calendar")
    spread = record.spread(vehicle, times_s)
    since_s = [spread.t_s.max() - _LONGEST_S]
    since_s += [median(one.start) + median(one.duration) for one in own.manoeuvres]
    kept = spread.t_s >= max(t_s for t_s in since_s if t_s < spread.t_s.max())
    t_s, states = spread.t_s[kept], spread.means[kept]
    if len(t_s) < _FEWEST_TIMES:
        raise InputError("an element set is fitted to a path; give more times, after any burn")
    if len(record.modes) > 1:
        states = record.states(vehicle, t_s)[record.statistics["mode"].ravel() == 0].mean(axis=0)
    teme = frames.convert(states, problem.frame, "TEME", problem.origin, t_s)
    return ElementSet(_fitted(problem.origin, t_s, teme), problem.origin, t_s, teme[:, :3])


def _fitted(origin: Date, t_s: np.ndarray, states: np.ndarray) -> MeanElements:
    """By least squares in equinoctial elements, over ever more of the path back from its end."""
    start = state_to_elements(states[-1], EARTH_GM_M3_S2)
    if not (start["ecc"] < 1 and start["periapsis"] > EARTH_RADIUS_M + _LOWEST_M):
        raise InputError("this path is no closed orbit above the air, so SGP4 cannot follow it")
    node, perigee, anomaly = np.cumsum(
        np.radians([start[k] for k in ("raan", "argp", "mean_anomaly")])
    )
    rate, epoch = float(np.sqrt(EARTH_GM_M3_S2 / start["sma"] ** 3)), origin + float(t_s[-1])
    with_drag = start["periapsis"] < EARTH_RADIUS_M + _DRAG_BELOW_M and np.ptp(t_s) >= _DRAG_SPAN_S

    def elements(x: np.ndarray) -> MeanElements:
        speed, h, k, p, q, longitude, bstar = x - 1
        raan, periapsis = np.arctan2(p, q), np.arctan2(h, k)
        return MeanElements(
            epoch=epoch,
            mean_motion=rate * np.exp(speed),
            ecc=min(np.hypot(h, k), 0.999),
            inc=2 * np.arctan(np.hypot(p, q)),
            raan=raan % (2 * np.pi),
            argp=(periapsis - raan) % (2 * np.pi),
            mean_anomaly=(longitude - periapsis) % (2 * np.pi),
            bstar=bstar * with_drag,
        )

    def misses(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        try:
            gaps = Sgp4.of_elements(elements(x)).motion(origin, t_s[rows])[0] - states[rows, :3]
        except InputError:
            gaps = np.full((len(rows), 3), _LOST_M)
        return np.r_[gaps.ravel() / np.sqrt(len(rows)), _TYPICAL_MISS_M * (x[-1] - 1) / _BSTAR_SD]

    tilt, turned = np.tan(np.radians(start["inc"]) / 2), lambda a: np.array([np.sin(a), np.cos(a)])
    # One is added to each, since SciPy's differences are in proportion to the numbers.
    x = 1 + np.r_[0.0, start["ecc"] * turned(perigee), tilt * turned(node), anomaly, 0.0]
    for reach_s in (2 * np.pi / rate, np.inf):
        rows = np.flatnonzero(t_s >= min(t_s[-1] - reach_s, t_s[-_FEWEST_TIMES]))
        x = scipy.optimize.least_squares(
            misses, x, args=(rows,), method="lm", x_scale="jac", max_nfev=400
        ).x
    return elements(x)
