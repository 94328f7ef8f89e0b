"""From a problem's tracks of one vehicle to its `Arc`."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.initial.arc_geometry import FIX, RANGE, RATE, SIGHT, Arc
from bayesorb.initial.positions import Positions
from bayesorb.model.layout import Layout
from bayesorb.model.paths import observer_states
from bayesorb.model.templates import bind, references
from bayesorb.problem.track import Track
from bayesorb.sensors.gnss import Receiver

_MOST_ROWS = 400  # of a track
_FIX_SIGMA_M = 100.0  # nominal, since positions come with no error bars
_LEAST_SIGMA = 1e-9  # so that residuals can be divided by it


def arc_of(
    layout: Layout, vehicle: str, positions: Positions | None, values: Mapping[str, float]
) -> Arc | None:
    """`positions` stand in for position fixes, and for pseudoranges with a free clock."""
    problem = layout.problem
    tracks = [track for track in problem.tracks if track.vehicle == vehicle]
    names = list(dict.fromkeys(references([layout.sensors[t.label].measurement for t in tracks])))
    sighted = [t for t in tracks if t.observer is not None and not problem.has_free_clock(t)]
    if problem.gravity.body == "sun":  # an `Arc`'s light time is too rough for radar
        sighted = [track for track in sighted if track.kind == "ra_dec"] or sighted
    parts = [part for track in sighted for part in _rows(layout, track, names, values)]
    fixed = any(problem.has_free_clock(t) or t.kind_name == "position" for t in tracks)
    if positions is not None and (fixed or not parts):
        stride = len(positions.t_s) // _MOST_ROWS + 1
        t_s, r_m = positions.t_s[::stride], positions.r_m[::stride]
        unbiased = np.zeros((len(t_s), len(names)))
        parts += [
            Arc.of(FIX, t_s, 0, axis=axis, value=r_m @ axis, sigma=_FIX_SIGMA_M, biases=unbiased)
            for axis in np.eye(3)
        ]
    return Arc.joined(parts) if parts else None


def _rows(
    layout: Layout, track: Track, names: list[str], values: Mapping[str, float]
) -> Iterator[Arc]:
    observer, sensor = observer_states(layout, track, values), layout.sensors[track.label]
    if observer is None or observer.r_m is None:
        return
    nearest = observer.known["relay"] if track.relay else observer  # to the vehicle, on the path
    place, own = np.vstack([nearest.r_m, nearest.v_m_s]).T, references(sensor.measurement)
    sender = observer.known["partner"] if track.transmitter else nearest
    baseline = np.vstack([sender.r_m, sender.v_m_s]).T - place
    noise = np.max(bind(sensor.noise, values).sigma)
    noise = noise * (1 if track.row_sigmas is None else track.row_sigmas.max(axis=1))
    delayed = 0
    if getattr(sensor.measurement, "light_time", False):
        delayed = -1 if isinstance(sensor.measurement, Receiver) else 1
    kept = np.argsort(track.times, kind="stable")[:: len(track.times) // _MOST_ROWS + 1]

    def read(hook: str, moved: str = "", error: ArrayLike = 0.0) -> np.ndarray | None:
        """With the bias `moved` a prior sd from its median, and `error` added to the readings."""
        changed = {moved: layout.parameters[moved].prior.at(1.0)} if moved else {}
        measurement = bind(sensor.measurement, {**values, **changed})
        geometry: np.ndarray | None = getattr(measurement, hook)(
            track.readings + np.c_[error], observer
        )
        return geometry

    for kind, hook in ((SIGHT, "sight_lines"), (RANGE, "ranges_m"), (RATE, "range_rates_m_s")):
        if (found := read(hook)) is None:
            continue
        moves = np.zeros((*found.shape, len(names)))
        for name in own:
            moves[..., names.index(name)] = np.asarray(read(hook, name)) - found
        part = partial(Arc.of, kind, track.times, place, delayed=delayed, baseline=baseline)
        if kind == SIGHT:  # two angles, along axes across the line
            for axis in np.linalg.svd(found[:, None])[2].swapaxes(0, 1)[1:]:
                biases = np.einsum("ni,nib->nb", axis, moves)
                yield part(line=found, axis=axis, sigma=noise, biases=biases).rows(kept)
        else:
            sigma = np.abs(np.asarray(read(hook, error=noise)) - found) + _LEAST_SIGMA
            yield part(value=found, sigma=sigma, biases=moves).rows(kept)
