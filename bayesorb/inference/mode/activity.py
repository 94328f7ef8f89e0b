"""Choosing the scale of a minor planet's non-gravitational priors, by the evidence for each.

The modes are first found under priors as wide as a comet's. The data's own word on A1, A2 and A3
then weighs a ladder of narrower ones, on which an inert body's has nearly all the prior odds.
Biased astrometry can mimic a push, so one that the exact model finds must survive model error too.
"""

from collections.abc import Callable, Mapping

import numpy as np

from bayesorb.inference.mode.levenberg_marquardt import Mode
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.mode.search import descent, keep_mode, significant
from bayesorb.model.assembly import Assembly
from bayesorb.model.priors import defaults
from bayesorb.model.priors.activity import inert_a2_au_d2
from bayesorb.problem.parts.nongravitational import SIZES, Law

Fit = tuple[Lineariser, list[Mode]]

_LADDER_AU_D2 = 10.0 ** np.arange(-14, -6.9, 0.5)  # sds of A2
_LOG_ODDS = np.log(1e-4)  # of each rung, against the scale that the name and brightness suggest
_TEMPERING = 2.0  # the model is still taken as exact, and so overstates the evidence
_MARGIN = 2.0  # on a scale that the data chose, so that it hardly pulls them back
_OTHER_LAW: dict[Law, Law] = {"inverse_square": "water_ice", "water_ice": "inverse_square"}


def with_activity_weighed(
    exact: Lineariser,
    modes: list[Mode],
    with_error: Callable[[Lineariser, list[Mode]], list[Mode]] | None,
) -> Fit:
    """With the priors and the law written into each vehicle that left them to the fit."""
    for name, vehicle in exact.assembly.layout.problem.vehicles.items():
        keys = vehicle.nongravitational
        if not keys or not (free := [key for key in SIZES if getattr(keys, key) is None]):
            continue
        layout, values = exact.assembly.layout, exact.assembly.named(modes[0].u)
        usual = (
            defaults.COMET_A2_AU_D2
            if defaults.is_comet(name)
            else inert_a2_au_d2(layout, values, name)
        )
        ladder = np.r_[usual, _LADDER_AU_D2[usual < _LADDER_AU_D2]]
        scores = _log_evidences(exact, modes[0], name, free, ladder) / _TEMPERING
        rung = int(np.argmax(scores + _LOG_ODDS * (ladder > usual)))
        scale = float(ladder[rung] * (_MARGIN if rung else 1.0))
        priors = {key: defaults.activity(scale)[key] for key in free}
        laws = [keys.law or defaults.law(name)]
        if keys.law is None and rung and scale >= defaults.ACTIVE_A2_AU_D2:
            laws.append(_OTHER_LAW[laws[0]])
        fits = [_with_keys(exact, modes, name, priors | {"law": law}) for law in laws]
        best = max(fits, key=lambda fit: fit[1][0].log_evidence)
        if rung and with_error:
            mode, both = with_error(*best)[0], np.array([usual, scale])
            if np.diff(_log_evidences(best[0], mode, name, free, both)) + _LOG_ODDS < 0:
                priors = {key: defaults.activity(usual)[key] for key in free}
                best = _with_keys(exact, modes, name, priors | {"law": laws[0]})
        exact, modes = best
    return exact, modes


def _log_evidences(
    exact: Lineariser, mode: Mode, name: str, keys: list[str], ladder: np.ndarray
) -> np.ndarray:
    """Of the linear model under each scale's priors, up to a constant."""
    names = [f"{name}.{key}" for key in keys]
    places = [exact.assembly.places[own] for own in names]
    widest = np.array([exact.assembly.layout.parameters[own].prior.at(1.0) for own in names])
    axes = np.linalg.inv(np.linalg.qr(mode.point.matrix, mode="r"))[places]
    precision = np.linalg.inv(axes @ axes.T)
    pull, of_data = precision @ mode.u[places], precision - np.eye(len(keys))
    found = []
    for scale in ladder:
        sds = np.array([defaults.activity(scale)[key].at(1.0) for key in keys]) / widest
        matrix = np.eye(len(keys)) + sds[:, None] * of_data * sds
        explained = (sds * pull) @ np.linalg.solve(matrix, sds * pull)
        found.append((explained - np.linalg.slogdet(matrix)[1]) / 2)
    return np.array(found)


def _with_keys(exact: Lineariser, modes: list[Mode], name: str, keys: Mapping[str, object]) -> Fit:
    """The modes again, from a first step on the old linear model, which the new priors steer."""
    old, problem = exact.assembly, exact.assembly.layout.problem
    own = problem.vehicles[name].nongravitational
    assert own
    vehicle = problem.vehicles[name].replace(nongravitational=own.replace(**keys))
    layout = old.layout.like(problem.replace(vehicles=problem.vehicles | {name: vehicle}))
    layout.geometries = old.layout.geometries
    linearise, found = Lineariser(Assembly(layout, {}, old.tolerance_m, old.grids)), list[Mode]()
    places = [old.places[f"{name}.{key}"] for key in SIZES if key in keys]
    shrinking = (old.forward.priors.scale / linearise.assembly.forward.priors.scale)[places]
    for mode in modes:
        tighter = np.sqrt(np.maximum(shrinking**2 - 1, 0))[:, None] * np.eye(exact.size)[places]
        rows = np.vstack([mode.point.matrix, tighter])
        step = np.linalg.lstsq(rows, -np.r_[mode.point.offset, tighter @ mode.u], rcond=1e-15)[0]
        keep_mode(found, descent(linearise, linearise.assembly.standard(old.named(mode.u + step))))
    return linearise, significant(found)
