"""The most probable sizes of the processes and noise levels, by Fisher scoring.

A pass of the filter a small step along each hyperparameter gives the gradient; and from the changes
in the whitened innovations e and their sds s, the Fisher information (Harvey 1989, section 3.4.5):

    Σ 2 (d log s)² + (de + e d log s)².
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayesorb.inference.model_error.conditional import Conditional
from bayesorb.inference.model_error.evidence import Evidence, LeastSquares, Scores, evidence
from bayesorb.initial.precision import roughness
from bayesorb.model.errors.acceleration import Acceleration
from bayesorb.model.templates import bind
from bayesorb.stopping import must_stop

_MOST_ITERATIONS = 40
_DIFFERENCE = 1e-3  # in a hyperparameter's logarithm
_SETTLED = 0.2  # the gain in log density that ends the search
_LONGEST_STEP, _SAFE_STEP = 1.5, 0.7  # in any logarithm; a safe one is tried with no line search
_FIRST_SHARE, _FEWEST_FIRST_STEPS = 0.25, 100  # of a long arc, which is searched first
_BEYOND_PROMISE = 1.6  # a step that gains so many times its promise went under half the way
_STEP_SHARES = np.array([0.05, 0.25, 0.5, 1.0, 2.0, 4.0])[:, None]  # the line search
_LEAST_RATIO = 0.01  # of a variance after a step, to that before it
_FIRST_SCORES = (0.0, 1.0, 2.0, 3.0)  # of all the accelerations' sizes together
_SETTLED_WEIGHTS = 0.05  # the largest change in a Student-t weight


@dataclass(frozen=True)
class MostProbable:
    system: LeastSquares  # with Student-t's weights as they are there
    scores: np.ndarray
    log_density: float  # the log likelihood, less half the scores' sum of squares
    covariance: np.ndarray  # of the scores, by the Fisher information and the priors
    settled: bool

    @property
    def named(self) -> dict[str, float]:
        return dict(zip(self.system.hyperparameters.names, self.scores.tolist(), strict=True))

    @property
    def log_occam_factor(self) -> float:
        """Of the sizes and time scales, by the Laplace approximation."""
        count = self.system.hyperparameters.count
        own = self.scores[:count]
        return float(np.linalg.slogdet(self.covariance[:count, :count])[1] - own @ own) / 2

    @property
    def log_evidence(self) -> float:
        return self.log_density + float(np.linalg.slogdet(self.covariance)[1]) / 2


def log_densities(found: Evidence, scores: Scores) -> np.ndarray:
    return np.nan_to_num(found.log_likelihood - np.sum(scores**2, axis=1) / 2, nan=-np.inf)


def most_probable(system: LeastSquares, start: Mapping[str, float]) -> MostProbable:
    """From the scores that `start` names; or if it names none, from a guess."""
    scores, change, _ = _best(system, _starts(system, start))
    known = None  # the derivatives at `scores`, if a step has just found them
    too_short = False  # whether that step gained so much that a longer one should be tried
    promised, heavy_tailed = np.inf, system.model.readings.heavy_tailed
    for _ in range(_MOST_ITERATIONS):
        system, reweighed = _reweighed(system, scores)
        if reweighed and promised <= _SETTLED:  # the weights settle first, at far less cost
            continue
        centred = system.moved(change)  # so that its innovations are those of the fit
        slopes = system.hyperparameters.log_slopes(system.model.u, scores)
        if known is None:
            known = _derivatives(centred, scores, _DIFFERENCE / slopes)
        here, gradient, information, further = known
        covariance, change, known = np.linalg.inv(information), change + further, None
        step = np.linalg.solve(information + _bending(system, scores, slopes), gradient)
        gain = promised = gradient @ step / 2
        stepped = False
        if promised > _SETTLED and np.abs(step * slopes).max() < _SAFE_STEP and not too_short:
            moved, trial = system.moved(change), scores + step
            # New weights would make the derivatives there stale.
            known = None if heavy_tailed else _derivatives(moved, trial, _DIFFERENCE / slopes)
            there = known[0] if known else _best(moved, trial[None])[2]
            if stepped := (gain := there - here) > promised / 2:
                scores, here = trial, there
        if promised > _SETTLED and not stepped:
            known, trials = None, scores + _trial_steps(step, slopes)
            better, further, there = _best(system.moved(change), trials)
            if (gain := there - here) > 0:
                scores, change, here = better, change + further, there
        elif promised <= _SETTLED and not reweighed:
            step = _step_in_levels(system, gradient, information)
            scores, here = scores + step, here + gradient @ step / 2
        too_short = gain > _BEYOND_PROMISE * promised
        if gain <= _SETTLED and not reweighed:
            return MostProbable(system, scores, here, covariance, True)
        if must_stop():
            break
    return MostProbable(system, scores, here, covariance, False)


def _starts(system: LeastSquares, start: Mapping[str, float]) -> Scores:
    hyperparameters = system.hyperparameters
    usual = np.r_[np.zeros(hyperparameters.count), system.model.u[hyperparameters.levels]]
    if start:
        pairs = zip(hyperparameters.names, usual, strict=True)
        return np.array([[start.get(name, x) for name, x in pairs]])
    trials, part = _first_trials(system, usual), _first_part(system)
    return np.vstack([trials, most_probable(part, {}).scores]) if part else trials


def _step_in_levels(
    system: LeastSquares, gradient: np.ndarray, information: np.ndarray
) -> np.ndarray:
    """The noise levels are not integrated over with the sizes, so even a small step is taken."""
    levels, step = slice(system.hyperparameters.count, None), np.zeros_like(gradient)
    step[levels] = np.linalg.solve(information[levels, levels], gradient[levels])
    return step


def _bending(system: LeastSquares, scores: np.ndarray, log_slopes: np.ndarray) -> np.ndarray:
    """The curvature that Fisher's information lacks, where the data hold a size below its prior.

    The log likelihood is there linear in the variance, so its curvature in the size's logarithm is
    twice its slope; and at the mode, that slope balances the prior's.
    """
    hyperparameters = system.hyperparameters
    is_size = np.isin(hyperparameters.names, [one.name for one in hyperparameters.processes])
    return np.diag(2 * log_slopes * np.maximum(-scores, 0) * is_size)


def _first_part(system: LeastSquares) -> LeastSquares | None:
    """Of a long arc, the readings of its first steps, which give a good start for little work."""
    steps = int(_FIRST_SHARE * max(len(group.space.rows) for group in system.groups))
    if steps < _FEWEST_FIRST_STEPS:
        return None
    rows = np.concatenate([group.space.rows[:steps].ravel() for group in system.groups])
    if not (rows >= 0).any():
        return None
    return replace(system, groups=system.model.groups_of(rows[rows >= 0], trimmed=True))


def _best(system: LeastSquares, trials: Scores) -> tuple[np.ndarray, np.ndarray, float]:
    """The most probable of them, the unknowns' mean there, and its log density."""
    found = evidence(system, trials)
    best = np.argmax(densities := log_densities(found, trials))
    return trials[best], found.mean[best], float(densities[best])


def _derivatives(
    system: LeastSquares, scores: np.ndarray, steps: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """The log density, its gradient, the information, and the unknowns' mean."""
    points = np.vstack([scores, scores + np.diag(steps)])
    found = evidence(system, points)
    densities = log_densities(found, points)
    log_sds, innovations = (
        (x[1:] - x[0]) / steps[:, None] for x in (found.log_sds, found.innovations)
    )
    innovations += found.innovations[0] * log_sds
    information = 2 * log_sds @ log_sds.T + innovations @ innovations.T + np.eye(len(scores))
    return float(densities[0]), (densities[1:] - densities[0]) / steps, information, found.mean[0]


def _trial_steps(step: np.ndarray, log_slopes: np.ndarray) -> Scores:
    """Shares of the step; and the step taken in the variances, where one alone needs no other."""
    in_logs = step * log_slopes
    in_variances = np.log(np.maximum(1 + 2 * in_logs, _LEAST_RATIO)) / 2 / log_slopes
    bounded = step * min(1.0, _LONGEST_STEP / np.abs(in_logs).max())
    return np.vstack([_STEP_SHARES * bounded, in_variances, in_variances / 2])


def _reweighed(system: LeastSquares, scores: np.ndarray) -> tuple[LeastSquares, bool]:
    """With Student-t's weights for the smoothed residuals; and whether those changed."""
    readings = system.model.readings
    if not readings.heavy_tailed:
        return system, False
    given = Conditional(system, scores[None])
    white = given.solution(given.fitted_residuals[:, None]).white[0, :, 0]
    robust = readings.robust_weights(system.model.assembly.forward.priors(given.u), white)
    changes = np.abs(robust - system.robust)[readings.track >= 0]
    return replace(system, robust=robust), bool(changes.max() > _SETTLED_WEIGHTS)


def _first_trials(system: LeastSquares, usual: np.ndarray) -> Scores:
    """A model that is far from exact leaves a misfit that passes for white noise. So the levels
    are also tried at the residuals' roughness, beside accelerations of any size."""
    model, hyperparameters = system.model, system.hyperparameters
    readings, priors = model.readings, model.assembly.forward.priors
    layout, named = model.assembly.layout, model.assembly.named(model.u)
    residuals, ratios = readings.by_track(system.residuals), {}
    for track in layout.problem.tracks:
        sigmas = np.array(bind(layout.sensors[track.label].noise, named).sigma)
        in_sigmas = residuals[track.label] / (sigmas * track.row_noise.independent_sigmas)
        ratios[track.label] = np.array(roughness(track.times, in_sigmas))
    rough = readings.of_tracks(ratios)
    values = model.values.copy()
    for place in hyperparameters.levels:
        own = rough[(readings.level == place) & (readings.track >= 0)]
        if len(own := own[np.isfinite(own) & (own > 0)]):
            prior = model.assembly.layout.parameters[model.assembly.names[place]].prior
            values[place] = np.clip(values[place] * np.median(own), prior.at(-5), prior.at(5))
    levels = priors.inverse(values)[hyperparameters.levels]

    pushes = [one.name for one in hyperparameters.processes if isinstance(one, Acceleration)]
    raised = np.isin(hyperparameters.names[: hyperparameters.count], pushes)
    return np.array([usual, *(np.r_[score * raised, levels] for score in _FIRST_SCORES)])
