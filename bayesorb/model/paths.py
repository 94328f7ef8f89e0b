"""Where bodies are, for given values of the parameters, outside the sampled model."""

from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from bayesorb.model.layout import GridKey, Layout
from bayesorb.model.templates import Values, bind_draws
from bayesorb.model.tracks.track_geometry import as_states, placed_motion
from bayesorb.motion.detours import nominal_times
from bayesorb.motion.expanded_draws import ExpandedDraws
from bayesorb.motion.grid import Grid
from bayesorb.motion.propagator import Flights, Propagator, work
from bayesorb.motion.refinement import PropagationError, choose_grid
from bayesorb.problem.track import Track
from bayesorb.sensors.measurement import States

HEAVY = 20_000  # the work of one propagation, above which many draws are worth an expansion
_GRID_DRAWS, _HEAVY_GRID_DRAWS = 30, 2
_ALIKE = np.repeat([100.0, 0.1], 3)  # states this near, in m and m/s, share a costly grid
_ALIKE_ABOUT_THE_SUN = np.repeat([3e6, 0.5], 3)  # likewise, where no flyby has made it uneven
_EVEN = 9.0  # its longest segment over its shortest
_NEARBY_M = 20e3
_MANY_DRAWS = 200  # fewer are quicker to propagate than to expand
_EXPANSIONS_KEPT = 8  # one for each mode
# By layout; and by body and draws. Tables ask for the same draws in many blocks of times.
_EXPANDED = WeakKeyDictionary[Layout, dict[tuple[str, bytes, bytes], ExpandedDraws]]()


StatesAt = Callable[[np.ndarray], np.ndarray]  # from times to states (draws, times, 6)


def body_grid(
    layout: Layout, body: str, values: Values, times_s: np.ndarray, tolerance_m: float
) -> Grid:
    """A grid that holds the body to `tolerance_m` at `values`, which may be arrays of draws.

    Of many draws it is tried on some, among them the extremes of the parameters.
    """
    flights = bind_draws(layout.flights[body], values)
    table = np.hstack([flights.states, flights.numbers])
    rows = list(dict.fromkeys(np.ravel([table.argmin(axis=0), table.argmax(axis=0)], "F")))
    costly, about_sun = flights.first.costly, layout.problem.gravity.body == "sun"
    tight = np.all(np.ptp(flights.states, axis=0) < _ALIKE)
    tried = flights.rows(rows[: _GRID_DRAWS if not costly else 1 if tight else _HEAVY_GRID_DRAWS])
    reach = np.r_[times_s, flights.first.epoch_s]
    switches_s = nominal_times(flights.typical())
    key = body, reach.min(), reach.max(), tolerance_m, () if switches_s is None else (*switches_s,)
    if grid := _known_grid(layout, key, tried, about_sun):
        return grid
    try:
        grid = choose_grid(tried, times_s, tolerance_m, flights.typical())
    except PropagationError as error:
        raise PropagationError(f"{body}: {error}") from None
    alike = _ALIKE_ABOUT_THE_SUN if about_sun else _ALIKE
    if costly and np.all(np.ptp(flights.states, axis=0) < alike):
        layout.known_grids[key] = tried.states[0], grid
    return grid


def _known_grid(layout: Layout, key: GridKey, tried: Flights, about_sun: bool) -> Grid | None:
    """One that was made for a like orbit, and that reaches as far and is as fine."""
    body, first_s, last_s, tolerance_m, switches_s = key
    for (name, begin_s, end_s, own_m, own_s), (state, grid) in layout.known_grids.items():
        serves = name == body and begin_s <= first_s and last_s <= end_s and own_m <= tolerance_m
        lengths_s = np.abs(np.diff(grid.edges_s))
        even = about_sun and not switches_s and lengths_s.max() < _EVEN * lengths_s.min()
        alike = np.all(np.abs(tried.states - state) < (_ALIKE_ABOUT_THE_SUN if even else _ALIKE))
        if serves and own_s == switches_s and alike:
            return grid
    return None


def of_parameters(layout: Layout, body: str) -> tuple[list[str], Callable[[np.ndarray], Flights]]:
    """The body's parameters, and its flights at points (n, those parameters)."""
    names, flight = layout.parameters_of(body), layout.flights[body]
    return names, lambda x: bind_draws(flight, dict(zip(names, x.T, strict=True)))


def body_states(layout: Layout, body: str, values: Values, times_s: np.ndarray) -> np.ndarray:
    """States (draws, times, 6) of a vehicle or an observer; one draw if its path is known.

    Many draws of a heavy model go through an expansion, but for those too far out for it.
    Nearby draws in a fine field take their differences from a rougher one.
    """
    placed = placed_motion(layout.problem, body, times_s)
    if placed is not None:
        return np.hstack(list(placed[:2]))[None]
    if body in layout.splines:
        return np.concatenate(layout.splines[body].derivatives(values, times_s, range(2)), axis=-1)
    layout = layout.covering(times_s)
    states = bind_draws(layout.flights[body], values).states
    if (
        layout.rough is layout
        or len(states) == 1
        or np.ptp(states[:, :3], axis=0).max() > _NEARBY_M
    ):
        return _propagated(layout, body, values, times_s)
    rough = _propagated(layout.rough, body, values, times_s)
    first = {name: np.ravel(values[name])[0] for name in layout.parameters_of(body)}
    return np.asarray(rough + (_propagated(layout, body, first, times_s) - rough[0]))


def _propagated(layout: Layout, body: str, values: Values, times_s: np.ndarray) -> np.ndarray:
    flights = bind_draws(layout.flights[body], values)
    key = body, flights.states.tobytes(), flights.numbers.tobytes()
    known = _EXPANDED.get(layout, {}).get(key)
    if known and known.covers(times_s):
        return known.states(times_s)
    reach_s = np.r_[times_s, known.grid.edges_s.ravel()] if known else times_s
    grid = body_grid(layout, body, values, reach_s, layout.tolerance_m)
    if len(flights.states) <= _MANY_DRAWS or work(flights.first, grid) <= HEAVY:
        return Propagator(flights).states(grid, times_s)
    names, at = of_parameters(layout, body)
    cloud = np.column_stack([np.ravel(values[name]) for name in names])
    # A minor planet's A3 moves it so little that any rounding would pass for a bend.
    about_sun = layout.problem.gravity.body == "sun"
    expanded = ExpandedDraws(at, cloud, grid, layout.problem.tolerance_m, try_linear=about_sun)
    latest = [*_EXPANDED.get(layout, {}).items(), (key, expanded)][-_EXPANSIONS_KEPT:]
    _EXPANDED[layout] = dict(latest)
    return expanded.states(times_s)


def observer_states(layout: Layout, track: Track, values: Values) -> States | None:
    """The observer at a track's times, with what its rows need; None if there is neither."""
    motion, known = layout.track_geometry(track)
    if track.observer in layout.splines:
        motion = np.concatenate(
            layout.splines[track.observer].derivatives(values, track.times, range(3))
        )
    if track.observer in layout.flights:
        name = str(track.observer)
        grid = body_grid(layout, name, values, track.times, layout.problem.tolerance_m)
        nodes = Propagator(bind_draws(layout.flights[name], values)).nodes(grid)[0]
        motion = grid.motion(nodes, track.times)
    return None if motion is None and not known else as_states(track.times, motion, known)
