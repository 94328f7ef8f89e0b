"""First guesses from the data alone, and the classical methods behind them, each usable alone.

All take and give SI units on inertial axes about the central body, whose `gm` defaults to the
Earth's. A state is six numbers. Sight lines are given as times (n,), the observer's positions
(n, 3) and unit vectors (n, 3).

`guess` is the way in. It chooses by the kind of vehicle:

- An orbit: `arc_from_tracks` reduces the readings to `arc_geometry`. `starts` applies `classical/`
  and `beacon` to a short part, and `arc_extension` widens that to the whole by `continuation`.
- A powered flight: `ascent_guess`, from `positions` (`triangulation`) or from a `range_scan`.
- A spline: `spline_guess`.

`mirror_solutions` gives the other orbits that ranges from one observer allow. `screening` finds
the position fixes that no motion could give.
"""

from bayesorb.initial.beacon import one_beacon
from bayesorb.initial.classical.double_r import double_r
from bayesorb.initial.classical.gauss import gauss
from bayesorb.initial.classical.gibbs import gibbs, herrick_gibbs
from bayesorb.initial.classical.lambert import lambert
from bayesorb.initial.classical.laplace_zhang import laplace_zhang
from bayesorb.initial.classical.ranging import ranging
from bayesorb.reference.kepler import lagrange_coefficients, propagate

__all__ = [
    "double_r",
    "gauss",
    "gibbs",
    "herrick_gibbs",
    "lagrange_coefficients",
    "lambert",
    "laplace_zhang",
    "one_beacon",
    "propagate",
    "ranging",
]
