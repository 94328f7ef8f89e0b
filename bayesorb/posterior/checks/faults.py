"""Faults of the data that a fit can work round. Each is listed."""

from collections.abc import Mapping

import numpy as np

from bayesorb.inference.route import took
from bayesorb.initial.guess import guessed_paths
from bayesorb.initial.joins import Breaks, Burn, breaks_in, is_noiseless
from bayesorb.initial.screening import can_screen, clock_steps, may_have_spikes, screened, spikes
from bayesorb.model.environment import Environment
from bayesorb.model.layout import Layout
from bayesorb.model.tracks.readings import exact_residuals
from bayesorb.posterior.diagnostics import listed
from bayesorb.problem.empty_rows import empty_rows
from bayesorb.problem.kinds import RECEIVED
from bayesorb.problem.parts.perturbations import Manoeuvre
from bayesorb.problem.priors import Normal, median
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track
from bayesorb.stopping import stop, stop_reason

_KEEP = 'To keep every row, give the track noise = "student_t".'
_LEAST_JOIN_M = 100.0  # a track whose jumps are all smaller is left to its correlated noise
_GREATEST_JOIN = 1e-3  # of the distance from the centre: two solutions for one object agree better
_BURN_SHARE = 0.03  # the sd of a burn that is read off the path, as a share of its size


def with_fixes_screened(problem: Problem) -> Problem:
    """Empty and wild fixes are left out. A jump stops the fit, unless it joins two solutions."""
    for track, empty in zip(problem.tracks, empty_rows(problem.tracks), strict=True):
        if empty.any():  # those of files have gone already
            problem = _with_track(problem, _without(problem, track, empty, "they are all zeros"))
    for track in problem.tracks:
        if not can_screen(problem, track):
            continue
        wild, jumps = screened(track)
        if wild.any():
            reason = "no motion joins them to their neighbours"
            problem = _with_track(problem, track := _without(problem, track, wild, reason, _KEEP))
        if breaks := _joined(problem, track):
            problem = _with_joins(problem, track, breaks)
        elif jumps:
            where = listed([f"{m / 1e3:,.1f} km at {problem.when(t_s)}" for t_s, m in jumps])
            stop(
                f"The fit was given up: {track.label} jumps by {where}, which no burn can explain. "
                "Likely a step in its clock, rows of another object, or columns that change their "
                "order or sign. Mend those rows, or fit each side of a jump alone."
            )
    return problem


def has_joins(problem: Problem) -> bool:
    """If so its burns have been read off the path, and a search would take a jump for another."""
    return any(can_screen(problem, track) and _joined(problem, track) for track in problem.tracks)


def with_residuals_screened(
    problem: Problem, layout: Layout, values: Mapping[str, float]
) -> Problem:
    """Those of a first guess, which show any track's spikes, and steps in a receiver's clock."""
    tracks = [track for track in problem.tracks if _has_plain_noise(track)]
    tracks = [t for t in tracks if t.vehicle in layout.flights and may_have_spikes(t)]
    if problem.exact_model or not tracks or stop_reason():
        return problem
    residuals = exact_residuals(layout, values, guessed_paths(layout, values))
    for track in tracks:
        if (wild := spikes(track.times, residuals[track.label])).any():
            reason = "each lies far from its neighbours on both sides"
            problem = _with_track(problem, track := _without(problem, track, wild, reason, _KEEP))
        fixes = track.kind == "position" and track.bias is None
        received = fixes and not is_noiseless(track.times, track.readings)
        if received and (steps := clock_steps(track, residuals[track.label][~wild])):
            problem = _split_at(problem, track, steps)
    return problem


def _split_at(problem: Problem, track: Track, steps: list[tuple[float, float]]) -> Problem:
    """The last stretch keeps the track's name and its clock. Each earlier one has its own."""
    where = ", ".join(f"{1e3 * by_s:.2g} ms at {problem.when(t_s)}" for t_s, by_s in steps)
    took(
        f"The times of {track.label} step by {where}, as rounded times do. That is a fault of the "
        "data and not a burn. The latest times are taken as right, and the earlier ones' error is "
        "estimated.",
        warn=True,
    )
    stretch = np.searchsorted([t_s for t_s, _ in steps], track.times, side="right")
    bias = {"d_time": Normal(0.0, sum(by_s for _, by_s in steps))}
    earlier = [
        track.keeping(stretch == n).replace(name=f"{track.label}_before_step{n + 1}", bias=bias)
        for n in range(len(steps))
    ]
    problem = _with_track(problem, track.keeping(stretch == len(steps)))
    return problem.replace(tracks=[*problem.tracks, *earlier])


def _has_plain_noise(track: Track) -> bool:
    """Other tracks say how far off their rows may be; and a receiver's step with its clock."""
    stated = track.noise != "normal" or track.row_sigmas is not None or track.share < 1
    return not stated and track.kind_name not in RECEIVED


def _without(problem: Problem, track: Track, rows: np.ndarray, why: str, cure: str = "") -> Track:
    times = ", ".join(map(problem.when, np.unique(track.times[rows])))
    took(f"{track.label}: the rows at {times} were left out, as {why}. {cure}".rstrip(), warn=True)
    return track.keeping(np.flatnonzero(~rows))


def _with_track(problem: Problem, new: Track) -> Problem:
    return problem.replace(tracks=[new if t.label == new.label else t for t in problem.tracks])


def _joined(problem: Problem, track: Track) -> Breaks | None:
    """Its breaks, if it is a coast that was published as several solutions."""
    vehicle, (t_s, rows) = problem.vehicles[track.vehicle], np.unique(track.times, True)
    r_m = track.readings[rows]
    if vehicle.thrust or vehicle.spline or vehicle.ephemeris or not is_noiseless(t_s, r_m):
        return None
    breaks = breaks_in(t_s, r_m)
    greatest_m = max((jump.size_m for jump in breaks.jumps), default=0.0)
    farthest_m = np.linalg.norm(r_m, axis=1).max()
    return breaks if _LEAST_JOIN_M < greatest_m < _GREATEST_JOIN * farthest_m else None


def _with_joins(problem: Problem, track: Track, breaks: Breaks) -> Problem:
    """The jumps show how far off the solutions are. Such errors would hide any burn from a search,
    so the burns are declared as the path shows them."""
    rms_m = np.sqrt(np.mean([jump.size_m**2 for jump in breaks.jumps]))
    share = (len(breaks.jumps) + 1) / len(track.times)  # so that each solution counts as one row
    noise = {"sigma": rms_m / np.sqrt(3), "weight": share}
    noise = {key: value for key, value in noise.items() if key not in track.model_fields_set}
    where = ", ".join(f"{m / 1e3:,.2f} km at {problem.when(t_s)}" for t_s, m in breaks.jumps)
    took(
        f"{track.label} has jumps in position, which are faults of the data and not burns: "
        f"{where}. Likely published solutions were joined there, or a clock steps. Unless the "
        "track states its `sigma` and `weight`, each stretch is taken to be off by about "
        f"{rms_m / 1e3:,.2f} km.",
        warn=True,
    )
    vehicle, step_s = problem.vehicles[track.vehicle], np.median(np.diff(np.unique(track.times)))
    found = [
        _manoeuvre(problem, track, burn)
        for burn in breaks.burns
        if not any(
            abs(median(one.start) - burn.t_s) < median(one.duration) + step_s
            for one in vehicle.manoeuvres
        )
    ]
    vehicle = vehicle.replace(manoeuvres=(*vehicle.manoeuvres, *found))
    problem = problem.replace(vehicles=problem.vehicles | {track.vehicle: vehicle})
    return _with_track(problem, track.replace(**noise))


def _manoeuvre(problem: Problem, track: Track, burn: Burn) -> Manoeuvre:
    change = burn.delta_v_m_s
    if track.frame not in (None, problem.frame):
        change = change @ Environment.of(problem).rotation(str(track.frame), np.r_[burn.t_s])[0]
    sd = _BURN_SHARE * float(np.linalg.norm(change))
    delta_v = tuple(Normal(part, sd) for part in change.tolist())
    start = Normal(float(burn.t_s), float(burn.sd_s))
    return Manoeuvre(start=start, delta_v=delta_v, axes="inertial", probability=1.0)
