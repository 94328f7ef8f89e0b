"""The residuals from the fitted paths, with the part of them that is fitted as correlated noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesorb.inference.model_error.conditional import Conditional
from bayesorb.inference.model_error.inexact_mode import InexactMode
from bayesorb.inference.sampling import Component, Sample
from bayesorb.inference.surrogates.accuracy import evenly_spaced
from bayesorb.model.errors.correlated_noise import stated_noise
from bayesorb.model.errors.shared_errors import shares_errors
from bayesorb.model.layout import Layout
from bayesorb.model.templates import Values, bind
from bayesorb.posterior.residuals import Residuals

_DRAWS = 40  # over which residuals are averaged


class _OfMode(NamedTuple):
    """Each by track."""

    whole: dict[str, np.ndarray]
    white: dict[str, np.ndarray]  # less the correlated noise


def mean_residuals(sample: Sample, draws: Values) -> dict[str, Residuals]:
    parts = sample.components
    each, weights = list(map(_of_component, parts)), [part.weight for part in parts]
    return _by_track(parts[0].linearise.assembly.layout, each, weights, draws)


def residuals_at(mode: InexactMode) -> dict[str, Residuals]:
    assembly = mode.model.assembly
    return _by_track(assembly.layout, [_smoothed(mode)], [1.0], assembly.named(mode.conditional.u))


def _by_track(
    layout: Layout, modes: Sequence[_OfMode], weights: Sequence[float], draws: Values
) -> dict[str, Residuals]:
    found = {}
    for track in layout.problem.tracks:
        noise = bind(layout.sensors[track.label].noise, draws)
        dof = None if noise.dof is None else float(np.mean(noise.dof))
        sigma = np.array([np.mean(level) for level in noise.sigma])
        by_mode = [[kind[track.label] for kind in own] for own in modes]
        mean = np.average(by_mode, axis=0, weights=weights)
        whole, white = map(track.row_noise.recorrelated, mean)
        slow = stated_noise(layout.problem, track) or shares_errors(layout.problem, track)
        correlated = whole - white if slow else None
        found[track.label] = Residuals(whole, sigma, dof, track.row_noise, correlated)
    return found


def _smoothed(mode: InexactMode) -> _OfMode:
    """At the most probable sizes, since the reference's are on the wide side."""
    given = Conditional(mode.conditional.system, mode.best.scores[None])
    model, from_path = mode.model, given.fitted_residuals
    solution = given.solution(from_path[:, None])
    for body, states in solution.paths.items():
        flow = model.flows[body]
        from_path = from_path - model.signal(body, flow.dense(flow.displacements(states[0])))[:, 0]
    return _OfMode(*map(model.readings.by_track, (from_path, solution.white[0, :, 0])))


def _of_component(part: Component) -> _OfMode:
    if isinstance(part.mode, InexactMode) and not part.mode.conditional.negligible:
        return _smoothed(part.mode)
    # Averaged over draws: on a curved ridge, the mean of the parameters fits badly. The Laplace
    # approximation's draws leave a ridge, so its residuals are those at its mode.
    model, points = part.linearise, evenly_spaced(part.own, max(1, round(part.weight * _DRAWS)))
    if not part.run.transitions:
        points = np.asarray(part.run.transform(np.zeros(model.size))[0])[None]
    totals = [np.zeros(()) for _ in model.forward.chunks]
    for u in points:
        own = model(u).residuals
        totals = [total + x / len(points) for total, x in zip(totals, own, strict=True)]
    by_track = model.assembly.by_track(totals)
    return _OfMode(by_track, by_track)
