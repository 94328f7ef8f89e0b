"""From a launch's sample to its record."""

from dataclasses import asdict

import numpy as np

from bayesorb.inference.convergence import mixing
from bayesorb.inference.launch.columns import MEAN_THRUST
from bayesorb.inference.launch.sampling import LaunchSample
from bayesorb.inference.launch.state_space import Linearisation
from bayesorb.inference.settings import Settings
from bayesorb.motion import launch
from bayesorb.posterior.building import versions
from bayesorb.posterior.estimate import Estimate, ModeSummary, moments
from bayesorb.posterior.events import event_at
from bayesorb.posterior.launch.answers import Answers
from bayesorb.posterior.launch.checks import diagnose_launch, sizes_drawn
from bayesorb.posterior.launch.paths import LaunchPaths
from bayesorb.posterior.model_error import ModelError, SizeEstimate
from bayesorb.posterior.record import Record
from bayesorb.posterior.residuals import Residuals
from bayesorb.posterior.sensitivity.launch import launch_response
from bayesorb.stopping import must_stop

_COURSE_RAD = 0.035  # the sd of a stated course: 2 degrees
_NOTE = (
    "{} is a launch. Its thrust follows the rocket equation, with a throttle and a steering that "
    "wander and may jump at any step. Its drag is in the standard atmosphere, with a coefficient "
    "that wanders with the Mach number. Gravity is a point mass and J2. Rows may be outliers."
)


def mixes_well(seed: int, sample: LaunchSample) -> bool:
    return not any(one.poor for one in mixing(_draws(Answers(sample, seed))).values())


def launch_record(sample: LaunchSample, settings: Settings, linearisation_error: float) -> Record:
    answers, flight = Answers(sample, settings.seed), sample.model.flight
    draws, residuals = _draws(answers), _residuals(sample)
    estimates = _estimates(answers, draws)
    return Record(
        flight.layout.problem,
        settings,
        draws,
        {"diverging": np.zeros(answers.shape, bool)},
        estimates,
        [ModeSummary(1.0, {name: moments(own) for name, own in draws.items()})],
        diagnose_launch(answers, estimates, residuals, linearisation_error),
        residuals,
        (_NOTE.format(flight.vehicle),),
        versions(),
        {},
        model_error=ModelError(_sizes(sample), launch=_paths(answers)),
        response=None if must_stop() else launch_response(sample.chain),
    )


def _draws(answers: Answers) -> dict[str, np.ndarray]:
    biases = {name: own.reshape(answers.shape) for name, own in answers.biases.items()}
    return {one.name: one.draws for one in answers.derived} | biases


def _estimates(answers: Answers, draws: dict[str, np.ndarray]) -> dict[str, Estimate]:
    about: dict[str, dict[str, object]] = {
        one.name: {"unit": one.unit, "owner": one.owner, "role": "derived"}
        for one in answers.derived
    }
    flight, first = answers.flight, np.concatenate(answers.sample.drawn.first_states)
    scores = answers.path.scores[flight.biases] + first[:, launch.STATES :]
    for name, own in zip(answers.biases, scores.T, strict=True):
        one = flight.layout.parameters[name]
        about[name] = {"unit": one.unit, "owner": one.owner, "role": one.role}
        about[name] |= {"prior": f"{one.prior} by default" if one.default else str(one.prior)}
        about[name] |= {"narrowing": float(1 / own.std()), "prior_score": float(own.mean())}
    mixings = mixing(draws)
    return {
        name: Estimate(**about[name], **moments(own), **asdict(mixings[name]))  # type: ignore[arg-type]
        for name, own in draws.items()
    }


def _sizes(sample: LaunchSample) -> dict[str, SizeEstimate]:
    return {
        name: SizeEstimate(
            one.owner,
            one.unit,
            tuple(np.quantile(one.draws, [0.025, 0.5, 0.975]).tolist()),
            (one.time_scale_s,) * 3,
            np.nan,
            f"size {one.prior}, time scale {one.time_scale_s:g}",
        )
        for name, one in sizes_drawn(sample).items()
    }


def _residuals(sample: LaunchSample) -> dict[str, Residuals]:
    """Of the mean path."""
    flight, sigmas = sample.model.flight, sample.drawn.sigmas.mean(axis=(0, 1))
    at_mean = Linearisation(flight, sample.model.moved(sample.mean))
    slow = np.zeros(sample.model.weights.shape)
    design = sample.model.space.steps.design[..., flight.first_correlated :]
    slow += np.einsum("krs,ks->kr", design, sample.mean[1:, flight.first_correlated :])
    found = {}
    for track in flight.layout.problem.tracks:
        own, slots = at_mean.tracks[track.label], flight.slots[track.label]
        correlated = None if track.correlated == "none" else slow[own.row_steps, slots]
        found[track.label] = Residuals(
            own.row_residuals, sigmas[slots], None, track.row_noise, correlated
        )
    return found


def _paths(answers: Answers) -> LaunchPaths:
    problem, vehicle, frame = (
        answers.flight.layout.problem,
        answers.flight.vehicle,
        answers.path.frame,
    )
    end_s, ends_at = answers.last_row_s, "in orbit" if answers.in_orbit else "with its last row"
    count = len(answers.t_s)
    if answers.peaks:
        end_s, ends_at = min(float(answers.apogee[0].mean()), answers.t_s[-1]), "at its apogee"
        count = int(np.searchsorted(answers.t_s, answers.apogee[0].max())) + 1
    departures = np.concatenate(answers.sample.drawn.departures[:, :, :count, :MEAN_THRUST])
    mean, sds = departures.mean(axis=0, dtype=float), departures.std(axis=0, dtype=float)
    departures -= mean
    departures /= np.where(sds > 0, sds, 1)
    pads_m = answers.first_states[:, launch.POSITION].copy()
    if not answers.from_pad:  # the origin is below the first row, or at the stated pad
        pads_m[:, :2], pads_m[:, 2] = 0.0, answers.first_states[:, launch.PAD_HEIGHT]
    keys, turns_rad = problem.vehicles[vehicle].launch, np.zeros(len(pads_m))
    if frame.course is not None and keys is not None and keys.course is not None:
        turns_rad = _COURSE_RAD * answers.rng.normal(size=len(pads_m))
    elif frame.course is not None:
        turns_rad = answers.rng.uniform(-np.pi, np.pi, len(pads_m))
    return LaunchPaths(
        frame.origin_m,
        answers.t_s[:count],
        answers.sample.centre[: len(mean), :MEAN_THRUST] + mean,
        sds,
        np.ascontiguousarray(departures.swapaxes(0, 1), np.float16),
        turns_rad,
        pads_m,
        answers.from_pad,
        end_s,
        ends_at,
        tuple(event_at(problem, vehicle, e.kind, e.t_s, e.probability) for e in answers.events),
    )
