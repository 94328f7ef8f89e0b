"""The linear error bars of every subset of observers, from one Jacobian."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.model_error.conditional import Conditional
from bayesorb.inference.model_error.evidence import LeastSquares
from bayesorb.inference.model_error.inexact_mode import has_model_error
from bayesorb.inference.model_error.linear_model import ErrorModel, LinearModel
from bayesorb.inference.model_error.most_probable import MostProbable, most_probable
from bayesorb.inference.model_error.size_points import Proposal, SizePoints
from bayesorb.model.assembly import Assembly
from bayesorb.model.errors.acceleration import Acceleration
from bayesorb.model.errors.perturbation import Perturbation, ProcessDraws
from bayesorb.model.errors.process import Size, Sizes
from bayesorb.model.layout import Layout
from bayesorb.model.paths import body_states

_TIMES = 7
_SAMPLE = np.random.default_rng(0).normal(size=(3, 20_000)) ** 2
_STEP = 1e-6  # in standard coordinates
_PRIOR_DRAWS = 600  # whose covariance stands for the accelerations', to about 3% in a radius
_SIZE_POINTS, _DRAWS = 128, 4096  # of a refined setup: as many as a fit has
_UNSEEN = 0.03  # in sigmas: an acceleration that moves all the readings less keeps its prior


class _System(NamedTuple):
    """Square-root information on some unknowns, and how they move the vehicle."""

    matrix: np.ndarray
    row_owners: np.ndarray  # an observer, or "" for what every setup knows
    column_owners: np.ndarray
    slopes: np.ndarray  # of the position, (times, 3, unknowns)
    unseen: np.ndarray  # its covariance (times, 3, 3) from unknowns that no reading tells of


class Screen:
    """Fisher information with the priors, at `nominal`, for a problem with all the candidates.

    Any error of the model has the sizes that all the candidates' readings give together, until a
    setup is refined.
    """

    def __init__(
        self,
        layout: Layout,
        vehicle: str,
        nominal: Mapping[str, float],
        span_s: tuple[float, float],
    ) -> None:
        assembly = Assembly(layout, nominal, layout.problem.tolerance_m)
        linearise, u = Lineariser(assembly), assembly.standard(nominal)
        t_s = np.linspace(*span_s, _TIMES)
        self._system = exact = _exact_system(linearise, u, vehicle, t_s)
        self._candidates, self._inexact = list(layout.problem.observers), None
        if has_model_error(layout):
            self._inexact = _Inexact(exact, linearise, u, vehicle, t_s)
            self._system = self._inexact.system()
        self._correlated = bool(layout.problem.correlations)
        self._known: dict[frozenset[str], float] = {}

    def r95_m(self, observers: Sequence[str]) -> float:
        """The largest 95% radius over the span, with only these observers' tracks."""
        seeing = frozenset(observers) & {*self._candidates}
        if seeing not in self._known:
            self._known[seeing] = self._radius_m(self._system, seeing)
        return self._known[seeing]

    def refine(self, observers: Sequence[str]) -> None:
        """Integrate over the sizes given these observers alone, as a fit would. This is slow."""
        seeing = frozenset(observers) & {*self._candidates}
        if self._inexact is not None:
            absent = [name for name in self._candidates if name not in seeing]
            self._known[seeing] = self._inexact.radius_m(absent)

    def _radius_m(self, system: _System, seeing: frozenset[str]) -> float:
        absent = [name for name in self._candidates if name not in seeing]
        rows = ~np.isin(system.row_owners, absent)
        columns = ~np.isin(system.column_owners, absent) | self._correlated
        triangle = np.linalg.qr(system.matrix[np.ix_(rows, columns)], mode="r")
        slopes = np.concatenate(system.slopes[..., columns])
        spread = solve_triangular(triangle, slopes.T, "T").T.reshape(_TIMES, 3, -1)
        variances = np.linalg.eigvalsh(spread @ spread.mT + system.unseen)
        worst = variances[np.argmax(variances.sum(axis=1))]
        return float(np.sqrt(np.quantile(worst @ _SAMPLE, 0.95)))


def _exact_system(linearise: Lineariser, u: np.ndarray, vehicle: str, t_s: np.ndarray) -> _System:
    layout, matrix = linearise.assembly.layout, linearise(u).rows[:, :-1]
    observers = {track.label: track.observer or "" for track in layout.problem.tracks}
    owners = [observers[name] if name else "" for name in linearise.row_tracks()]
    slopes = np.zeros((len(t_s), 3, len(u)))
    if layout.parameters_of(vehicle):
        steps = _STEP * np.eye(len(u))
        moved = linearise.assembly.named(np.concatenate([u + steps, u - steps]))
        ahead, behind = np.split(body_states(layout, vehicle, moved, t_s), 2)
        slopes = np.moveaxis((ahead - behind)[..., :3] / (2 * _STEP), 0, -1)
    return _System(
        matrix,
        np.array(owners + [""] * (len(matrix) - len(owners))),
        np.array([parameter.owner for parameter in layout.parameters.values()]),
        slopes,
        np.zeros((len(t_s), 3, 3)),
    )


class _Inexact:
    """The accelerations join the unknowns. Each observer's correlated noise is integrated out."""

    def __init__(
        self, exact: _System, linearise: Lineariser, u: np.ndarray, vehicle: str, t_s: np.ndarray
    ) -> None:
        assembly, errors = linearise.assembly, ErrorModel(linearise.assembly, u)
        self._exact, self._vehicle, self._t_s = exact, vehicle, t_s
        self._model = LinearModel(errors, u, errors.free_paths(assembly.named(u)))
        observers = np.array([track.observer or "" for track in assembly.layout.problem.tracks])
        self._observers = observers[errors.readings.track]  # of each reading
        self._start: dict[str, float] = {}

    def _best(self, absent: list[str]) -> MostProbable:
        """Without the readings of those observers."""
        model = self._model
        rows = np.flatnonzero((model.readings.track >= 0) & ~np.isin(self._observers, absent))
        system = replace(LeastSquares.of(model), groups=model.groups_of(rows))
        best = most_probable(system, self._start)
        self._start = self._start or best.named
        return best

    def radius_m(self, absent: list[str]) -> float:
        """The largest 95% radius of the linear model's posterior, from draws over the sizes."""
        best, rng = self._best(absent), np.random.default_rng(0)
        system, slopes = best.system, self._exact.slopes[..., self._model.free]
        points = SizePoints.of(system, Proposal.about(best), _SIZE_POINTS).resampled()
        count, positions = _DRAWS // len(points.weights), []
        for some in np.array_split(np.arange(len(points.weights)), -(-len(points.weights) // 8)):
            normals = rng.normal(size=(*points.means[some].shape, count))
            changes = points.means[some, :, None] + np.linalg.solve(points.factors[some], normals)
            residuals = system.residuals[:, None] + system.jacobian @ changes
            paths = Conditional(system, points.scores[some]).solution(residuals, rng).paths
            for number, own in enumerate(changes):
                positions.append(slopes @ own)
                if self._vehicle in paths:
                    flow, states = self._model.flows[self._vehicle], paths[self._vehicle][number]
                    positions[-1] += flow.displaced(states, self._t_s)[:, :3]
        r_m = np.concatenate(positions, axis=-1)
        distances_m = np.linalg.norm(r_m - r_m.mean(axis=-1, keepdims=True), axis=1)
        return float(np.quantile(distances_m, 0.95, axis=-1).max())

    def system(self) -> _System:
        """At the reference sizes that all the readings give."""
        model, best = self._model, self._best(absent=[])
        (group,) = best.system.groups  # every track is of the one vehicle
        scores = Proposal.about(best).reference(best.system)[None]
        sizes = best.system.hyperparameters.sizes(scores)
        pushed, moved = self._prior_draws(sizes)
        for process in model.errors.accelerations.get(self._vehicle, ()):
            sizes[process.name] = sizes[process.name]._replace(sd=np.zeros(1))
        used = group.space.rows.ravel() >= 0
        white = Conditional(best.system, scores, sizes).whitened(np.c_[model.jacobian, pushed])
        jacobian, pushed = np.hsplit(white[0, used], [model.jacobian.shape[1]])

        # Only the combinations of draws that the readings tell of are kept, so setups are cheap.
        _, singular, directions = np.linalg.svd(pushed, full_matrices=False)
        seen = directions[singular > _UNSEEN].T
        unseen = moved - moved @ seen @ seen.T

        # The jacobian is the residuals', which fall as an acceleration moves the readings.
        data = np.hstack([jacobian, -pushed @ seen])
        observers = self._observers[group.space.rows.ravel()[used]]
        blocks = [("", block_diag(model.priors[:, :-1], np.eye(seen.shape[1])))]
        for name in np.unique(observers):
            own = data[observers == name]
            kept = own.any(axis=0)
            blocks.append((name, np.linalg.qr(own[:, kept], mode="r") @ np.eye(len(kept))[kept]))
        return _System(
            np.vstack([block for _, block in blocks]),
            np.array([name for name, block in blocks for _ in block]),
            np.array([*self._exact.column_owners[model.free], *[""] * seen.shape[1]]),
            np.concatenate([self._exact.slopes[..., model.free], moved @ seen], axis=-1),
            unseen @ unseen.mT,
        )

    def _prior_draws(self, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
        """What the accelerations add to the readings and to the positions (times, 3), as columns
        whose products sum to their covariance."""
        model, vehicle, rng = self._model, self._vehicle, np.random.default_rng(0)
        processes: list[Acceleration] = model.errors.accelerations.get(vehicle, [])
        pushed = np.zeros((len(model.residuals), _PRIOR_DRAWS * bool(processes)))
        if not processes:
            return pushed, np.zeros((_TIMES, 3, 0))
        each = [Size(*(x.repeat(_PRIOR_DRAWS) for x in sizes[one.name])) for one in processes]
        parts = tuple(
            ProcessDraws.stationary(*own, rng) for own in zip(processes, each, strict=True)
        )
        layout, (rows, t_s, partials) = model.assembly.layout, model.seen[vehicle]
        moves = Perturbation(vehicle, layout.problem.epoch_s(vehicle), parts).displacements(
            layout, model.assembly.named(model.u), np.r_[self._t_s, t_s]
        )
        moves = np.moveaxis(moves, 0, -1) / np.sqrt(_PRIOR_DRAWS)
        pushed[rows] = (partials[:, None] @ moves[_TIMES:])[:, 0]
        return model.readings.without_clocks(pushed), moves[:_TIMES, :3]
