"""Making a navigation receiver's tracks ready to fit, from the residuals of a first guess.

Times by the receiver's own clock become true times. A carrier's phase is cut into unbroken passes,
each of which gets a prior for its ambiguity that is about its rough value and all but flat.
"""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise, product

import numpy as np
import scipy  # whose subpackages load when they are first used
from scipy import sparse

from bayesorb.initial.guess import guessed_paths
from bayesorb.model.layout import Layout
from bayesorb.model.priors.defaults import AMBIGUITY_M
from bayesorb.model.tracks.readings import exact_readings
from bayesorb.problem.kinds import RECEIVED
from bayesorb.problem.priors import Normal
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import PASS, Track
from bayesorb.reference.constants import LIGHT_M_S, SD_PER_MEDIAN

_NEGLIGIBLE_CLOCK_M = 30.0  # in that time a low satellite flies under a millimetre
_GAP_STEPS = 3.5  # typical ones; after a longer gap the count of cycles is not trusted
_SLIP_SDS, _LEAST_SLIP_M = 6.0, 0.05
_NEIGHBOURS = 7  # steps whose median rate is a step's expected one
_FEWEST_SATELLITES = 3  # whose median step is the clock's
_LEAST_RESET_M = 1e3  # far above the code's noise, and far below the usual reset of 1 ms
_CLEARLY_SMALLER = 0.5  # as a ratio of two scatters
_WITH_A_DRIFTING_CLOCK_M = 1e7  # the ambiguity's sd, where the clock is not known at each epoch


def prepared_tracks(
    problem: Problem, layout: Layout, values: Mapping[str, float]
) -> dict[str, object]:
    """The keys of `problem` that change. `values` are a first guess, on `layout`."""
    if not any(_by_own_clock(track) or _uncut(track) for track in problem.tracks):
        return {}
    predicted = exact_readings(layout, values, guessed_paths(layout, values))
    residuals = {t.label: (t.readings - predicted[t.label])[:, 0] for t in problem.tracks}
    passes: dict[str, list[Track]] = {}
    clocks = {}
    for name in problem.vehicles:
        own = [track for track in problem.tracks if track.vehicle == name]
        codes = [track for track in own if track.kind == "pseudorange"]
        phases = [track for track in own if _uncut(track)]
        resets = _one_sided_resets(codes, phases, residuals)
        if phases:
            passes |= _passes(phases, residuals, problem.has_free_clock(phases[0]), [*resets])
        clocks[name] = _clock_m(codes, residuals, resets)
    tracks = [part for track in problem.tracks for part in passes.get(track.label, [track])]
    # The epochs stay where they were, though the first times may move.
    vehicles = {n: one.replace(epoch=problem.epoch_s(n)) for n, one in problem.vehicles.items()}
    return {"tracks": [_in_true_time(t, *clocks[t.vehicle]) for t in tracks], "vehicles": vehicles}


def _by_own_clock(track: Track) -> bool:
    return track.kind_name in RECEIVED and track.tag == "vehicle"


def _uncut(track: Track) -> bool:
    return track.kind_name == "carrier_phase" and track.ambiguity is None


def _clock_m(
    codes: list[Track], residuals: Mapping[str, np.ndarray], resets: Mapping[float, float]
) -> tuple[list[float], list[float]]:
    """Each epoch, and the receiver's clock error then."""
    heard = defaultdict(list)
    for track in codes:
        for t_s, residual in zip(track.times.round(6), residuals[track.label], strict=True):
            heard[t_s].append(residual)
    epochs_s = np.array(sorted(heard))
    clock_m = np.array([np.median(heard[t_s]) for t_s in epochs_s])
    for reset_s, false_step_m in resets.items():
        clock_m[epochs_s >= reset_s] -= false_step_m
    return epochs_s.tolist(), clock_m.tolist()


def _one_sided_resets(
    codes: list[Track], phases: list[Track], residuals: Mapping[str, np.ndarray]
) -> dict[float, float]:
    """The epochs before which the code and the phase of most satellites step by different amounts.

    With each is the part of the code's step by which the time of measurement did not move.
    """
    steps = defaultdict(list)
    for code, phase in product(codes, phases):
        for rows in _between_known_breaks(phase) if code.observer == phase.observer else ():
            t_s, in_code, in_rows = np.intersect1d(
                code.times.round(6), phase.times[rows].round(6), return_indices=True
            )
            code_m, phase_m = residuals[code.label][in_code], residuals[phase.label][rows[in_rows]]
            range_m = phase.readings[rows[in_rows], 0] - phase_m
            table = np.diff([code_m, phase_m, range_m]).T
            rates_m_s = table[:, 1] / np.diff(t_s)
            expected_m = np.r_[np.nan, rates_m_s[:-1]] * np.diff(t_s)
            for interval, step in zip(pairwise(t_s), np.c_[table, expected_m], strict=True):
                steps[interval].append(step)
    resets: dict[float, float] = {}
    for (start_s, end_s), found in steps.items():
        code_m, phase_m, range_m, expected_m = np.transpose(found)
        apart_m = float(np.median(code_m - phase_m))
        if len(found) < _FEWEST_SATELLITES or abs(apart_m) < _LEAST_RESET_M or end_s in resets:
            continue
        # If the time of measurement moves by dt, each residual steps by -dt times its range rate.
        known = np.isfinite(expected_m)
        resets[end_s] = 0.0
        if known.sum() >= _FEWEST_SATELLITES:
            jumps_m, rates_m_s = (phase_m - expected_m)[known], range_m[known] / (end_s - start_s)
            moved_s = (np.median(jumps_m) + np.array([[0.0], [apart_m]])) / LIGHT_M_S
            as_phase, as_code = scipy.stats.median_abs_deviation(jumps_m + rates_m_s * moved_s, 1)
            resets[end_s] = apart_m if as_phase < _CLEARLY_SMALLER * as_code else 0.0
    return resets


def _in_true_time(track: Track, epochs_s: list[float], clock_m: list[float]) -> Track:
    if not _by_own_clock(track):
        return track
    if np.abs(clock_m).max(initial=0.0) < _NEGLIGIBLE_CLOCK_M:
        return track.replace(tag=None)
    return track.replace(
        times=track.times - np.interp(track.times, epochs_s, clock_m) / LIGHT_M_S, tag=None
    )


def _passes(
    tracks: list[Track],
    residuals: Mapping[str, np.ndarray],
    free_clock: bool,
    resets_s: list[float],
) -> dict[str, list[Track]]:
    """By the track that they are cut from."""
    runs = [(track, rows) for track in tracks for rows in _between_known_breaks(track)]
    runs = [(track, part) for track, rows in runs for part in _split_at(resets_s, track, rows)]
    slips = cycle_slips([(track.times[rows], residuals[track.label][rows]) for track, rows in runs])
    cut = zip(runs, slips, strict=True)
    runs = [(track, part) for (track, rows), own in cut for part in np.split(rows, own)]
    series = [(track.times[rows], residuals[track.label][rows]) for track, rows in runs]
    centres = _constants(series) if free_clock else [own[0] for _, own in series]
    sd_m = AMBIGUITY_M.arguments[1] if free_clock else _WITH_A_DRIFTING_CLOCK_M
    found: dict[str, list[Track]] = defaultdict(list)
    for (track, rows), centre_m in zip(runs, centres, strict=True):
        whole = len(rows) == len(track.times)
        name = track.label if whole else f"{track.label}_{len(found[track.label]) + 1}"
        part = track.keeping(rows)
        extras = {key: column for key, column in part.extras.items() if key != PASS}
        ambiguity = Normal(round(centre_m), sd_m)
        found[track.label].append(part.replace(name=name, extras=extras, ambiguity=ambiguity))
    return found


def _split_at(epochs_s: list[float], track: Track, rows: np.ndarray) -> list[np.ndarray]:
    cuts = np.searchsorted(track.times[rows].round(6), sorted(epochs_s))
    return [part for part in np.split(rows, cuts) if len(part)]


def _between_known_breaks(track: Track) -> list[np.ndarray]:
    order = np.argsort(track.times, kind="stable")
    if PASS in track.extras:
        return np.split(order, np.flatnonzero(np.diff(track.extras[PASS][order])) + 1)
    steps_s = np.diff(track.times[order])
    gaps = steps_s > _GAP_STEPS * np.median(steps_s) if len(steps_s) else []
    return np.split(order, np.flatnonzero(gaps) + 1)


def cycle_slips(series: list[tuple[np.ndarray, np.ndarray]]) -> list[np.ndarray]:
    """For each satellite's times and residuals, the rows that follow a slip.

    A slip is a step that neither the other satellites nor the neighbouring steps have.
    """
    intervals = [list(zip(t_s[:-1].round(6), t_s[1:].round(6), strict=True)) for t_s, _ in series]
    shared = defaultdict(list)
    for own, (_, residuals) in zip(intervals, series, strict=True):
        for interval, step in zip(own, np.diff(residuals), strict=True):
            shared[interval].append(step)
    clock = {k: np.median(own) * (len(own) >= _FEWEST_SATELLITES) for k, own in shared.items()}
    jumps = []
    for own, (t_s, residuals) in zip(intervals, series, strict=True):
        steps_s = np.maximum(np.diff(t_s), 1e-6)
        rates = (np.diff(residuals) - [clock[interval] for interval in own]) / steps_s
        jumps.append(
            np.abs(rates - scipy.ndimage.median_filter(rates, _NEIGHBOURS, mode="mirror")) * steps_s
        )
    every = np.concatenate(jumps)
    usual_m = SD_PER_MEDIAN * np.median(every[every > 0]) if every.any() else 0.0
    return [np.flatnonzero(own > max(_SLIP_SDS * usual_m, _LEAST_SLIP_M)) + 1 for own in jumps]


def _constants(series: list[tuple[np.ndarray, np.ndarray]]) -> list[float]:
    """One for each series, by least squares beside a clock that is free at each epoch."""
    t_s, residuals = map(np.concatenate, zip(*series, strict=True))
    rows, ones = np.arange(len(t_s)), np.ones(len(t_s))
    which = np.repeat(np.arange(len(series)), [len(own) for own, _ in series])
    passes = sparse.csr_array((ones, (rows, which)))
    epochs = sparse.csr_array((ones, (rows, np.unique(t_s.round(6), return_inverse=True)[1])))
    centred = passes - epochs @ sparse.diags_array(1 / epochs.sum(axis=0)) @ (epochs.T @ passes)
    normal = (passes.T @ centred).toarray()
    return [*np.linalg.lstsq(normal, centred.T @ residuals, rcond=1e-10)[0]]
