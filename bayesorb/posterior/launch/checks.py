"""Whether a launch's fit can be trusted, and what its data could not show."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from bayesorb.inference.convergence import MAX_R_HAT, MIN_ESS
from bayesorb.inference.launch.prior import sees_height, sees_place
from bayesorb.inference.launch.sampling import LaunchSample
from bayesorb.inference.launch.search import MAX_LINEARISATION_ERROR
from bayesorb.inference.route import route_so_far
from bayesorb.model.tracks.sensing import has_only_barometers
from bayesorb.posterior.checks.held_causes import held_causes
from bayesorb.posterior.checks.idle_keys import idle_keys
from bayesorb.posterior.diagnostics import NOT_CONVERGED, Diagnostics, listed
from bayesorb.posterior.estimate import Estimate
from bayesorb.posterior.launch.answers import Answers
from bayesorb.posterior.notes import assumptions
from bayesorb.posterior.residuals import Residuals
from bayesorb.problem.provenance import reading_warnings
from bayesorb.problem.schema import Number
from bayesorb.stopping import stop_reason

_UNEXPLAINED = 0.1  # of the readings' own spread: a median residual that no noise accounts for
_FAR_FROM_PRIOR = 4.0  # sds
_WILD = 30.0  # times the noise: a normal point that counts for next to nothing


class SizeDraws(NamedTuple):
    owner: str
    unit: str
    prior: Number
    time_scale_s: float
    draws: np.ndarray  # (chains, draws)


def sizes_drawn(sample: LaunchSample) -> dict[str, SizeDraws]:
    """Of the process noise and the correlated noise; and the white noise's levels."""
    found = {}
    for one, scores in zip(
        sample.model.noise.sizes, np.moveaxis(sample.drawn.sizes, -1, 0), strict=True
    ):
        distinct, places = np.unique(scores, return_inverse=True)
        draws = np.array([one.at(score) for score in distinct])[places].reshape(scores.shape)
        found[f"{one.owner}.{one.key}"] = SizeDraws(
            one.owner, one.unit, one.prior, one.time_scale_s, draws
        )
    for name, own in sample.chain.noise_levels.items():
        level = sample.model.flight.layout.parameters[name]
        draws = sample.drawn.sigmas[..., own.slots[0]]
        found[name] = SizeDraws(level.owner, level.unit, own.prior, 0.0, draws)
    return found


def diagnose_launch(
    answers: Answers,
    estimates: Mapping[str, Estimate],
    residuals: Mapping[str, Residuals],
    linearisation_error: float,
) -> Diagnostics:
    problem = answers.flight.layout.problem
    table = np.array([[e.r_hat, e.ess_bulk, e.ess_tail] for e in estimates.values()])
    r_hat = float(np.nanmax(table[:, 0], initial=1.0))
    bulk, tail = np.nanmin(table[:, 1:], axis=0, initial=1e9).tolist()
    faults = list(filter(None, [stop_reason()]))
    if poor := [name for name, estimate in estimates.items() if estimate.mixing.poor]:
        faults.append(
            f"The chains disagree or are too short for {listed(poor)}: R-hat reaches {r_hat:.3f} "
            f"(at most {MAX_R_HAT} is needed) and the effective sample size falls to "
            f"{min(bulk, tail):.0f} (at least {MIN_ESS}). Ask for more draws."
        )
    if not linearisation_error <= MAX_LINEARISATION_ERROR:
        faults.append(
            f"The smoother's iteration did not settle: another step moves the path by "
            f"{linearisation_error:.2g} sd. Check the data for a slip, or add a track."
        )
    verdict = (
        f"Converged: the chains agree (R-hat at most {r_hat:.3f}), with at least "
        f"{min(bulk, tail):,.0f} effective draws of every parameter."
    )
    misfit, route = _misfit(answers, estimates, residuals), route_so_far()
    remarks = reading_warnings(problem.provenance) + assumptions(problem, problem.span_s())
    remarks += [*route.warnings, *_outliers(answers), *_blind_spots(answers), *idle_keys(problem)]
    steps = (
        f"The linearisation was checked: error {linearisation_error:.2g} sd, at most "
        f"{MAX_LINEARISATION_ERROR} allowed.",
    )
    return Diagnostics(
        not faults,
        NOT_CONVERGED if faults else verdict,
        divergences=0,
        min_ess_bulk=bulk,
        min_ess_tail=tail,
        max_r_hat=r_hat,
        gradients=0,
        grid_error=linearisation_error,
        bend=0.0,
        misfit=misfit,
        warnings=(*faults, *filter(None, [misfit]), *remarks),
        route=(*route.steps, *steps),
    )


def _misfit(
    answers: Answers, estimates: Mapping[str, Estimate], residuals: Mapping[str, Residuals]
) -> str:
    """Correlated noise and outliers can take up anything, so this looks at what they had to."""
    missed = [
        track.label
        for track in answers.flight.layout.problem.tracks
        for typical in [np.median(np.abs(residuals[track.label].values), axis=0).max()]
        if typical > _UNEXPLAINED * np.ptp(track.readings, axis=0).max() > 0
        and typical > 2 * residuals[track.label].scale.mean()
    ]
    findings = [f"the path misses {listed(missed)} widely"] if missed else []
    if far := [name for name, one in estimates.items() if abs(one.prior_score) > _FAR_FROM_PRIOR]:
        findings.append(f"{listed(far)} would have to lie far outside the prior")
    if not findings:
        return ""
    return (
        f"The model does not fit: {', and '.join(findings)}. Likely a wrong unit, sign or clock, "
        "or a bias that is not estimated. The error bars may be too small."
    ) + held_causes(answers.flight.layout)


def _outliers(answers: Answers) -> Iterator[str]:
    problem, sample = answers.flight.layout.problem, answers.sample
    for track in problem.tracks:
        wild = sample.outlier_scales[:, answers.flight.slots[track.label]].max(axis=1) > _WILD
        steps, rows = np.unique(sample.model.tracks[track.label].row_steps, return_index=True)
        if times := [problem.when(t_s) for t_s in track.times[rows[wild[steps]]]]:
            yield f"{track.label} has outliers at {listed(times)}, which count for little."


def _blind_spots(answers: Answers) -> Iterator[str]:
    problem, name = answers.flight.layout.problem, answers.flight.vehicle
    keys = problem.vehicles[name].launch
    assert keys is not None
    if has_only_barometers(problem):
        yield (
            "Only barometers show the height, and nothing shows the error of their vents at speed. "
            "The top speed, the thrust and the events may be off by far more than their error bars."
        )
    if answers.path.frame.course is not None and keys.course is None:
        yield (
            f"No track shows which way {name} went: there is no fix or sighting during the ascent. "
            "So its draws go all ways, and its tilt rests on the prior. State its `course`, if you "
            "know it."
        )
    if not sees_place(problem) and keys.pad.latitude is None:
        yield "Nothing places the pad, so only states in the frame ENU mean anything."
    if keys.pad.height is None and not sees_height(problem):
        yield "Nothing gives the pad's height, so it is taken as 0. State it under `pad`."
    elif keys.pad.height is None and not answers.from_pad:
        yield "The tracks begin in flight, so the pad's height is a guess. State it under `pad`."
    if sea := [track.label for track in problem.tracks if track.height_above == "sea level"]:
        yield f"The heights of {listed(sea)} are above sea level; `d_datum` is their offset."
