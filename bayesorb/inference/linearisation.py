"""The model near a point, as a linear least-squares problem in standard coordinates."""

import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from bayesorb.inference.assembly import Assembly
from bayesorb.inference.forward import Forward
from bayesorb.problem.templates import Ref, references
from bayesorb.runtime import Program
from bayesorb.sensors.noise import Noise


@dataclass(frozen=True)
class Linearisation:
    """About `u`, minus the log posterior is cost + (|matrix δ + offset|² - |offset|²) / 2.

    The gradient of that is exact, and its curvature is the Fisher information with the priors.
    """

    u: np.ndarray
    cost: float  # infinite where the model cannot be evaluated
    matrix: np.ndarray
    offset: np.ndarray
    residuals: list[np.ndarray]  # observed minus predicted, each (chunks, components, rows)


class _Group(NamedTuple):
    """What the compiled code returns for each chunk of a group."""

    residuals: Any
    rows: Any  # (colours + 1, values): whitened slopes, then the whitened residual
    cost: Any
    squares: Any  # for each component, the sum of the weighted squares of the residuals in sigmas
    scale_efficiency: Any  # likewise
    dof_score: Any  # of log dof: the slope of the cost, and the sum of its terms' squares


def _chunk(
    residuals: Array, slopes: Array, noises: list[Noise], used: Array, anchor: Array
) -> _Group:
    noise = Noise(jnp.stack([one.sigma for one in noises]), noises[0].dof)
    anchor = jnp.where(jnp.isnan(anchor), residuals, anchor)
    weights = used * noise.weights(anchor)
    location, scale = noise.efficiency()
    whiten = jnp.sqrt(weights * location) / noise.sigma
    pull = anchor / location + residuals - anchor
    rows = jnp.concatenate([slopes * whiten, (pull * whiten)[None]])
    score = jnp.zeros(())
    if noise.dof is not None:
        with_dof = lambda dof: Noise(noise.sigma, dof).log_density(residuals)  # noqa: E731
        score = -jax.jvp(with_dof, (noise.dof,), (noise.dof,))[1] * used
    return _Group(
        residuals,
        rows.reshape(len(rows), -1),
        -jnp.sum(used * noise.log_density(residuals)),
        jnp.sum(weights * (residuals / noise.sigma) ** 2, axis=1),
        scale * jnp.ones(len(noises)),
        jnp.stack([jnp.sum(score), jnp.sum(score**2)]),
    )


@Program
def _differentiate(
    forward: Forward, moving: Array, others: Array, anchors: list[Array], values: Array
) -> Any:
    """Only the seeds in `moving` go through the propagation, which is the dear part."""

    def evaluate(at: Array, nodes: list[Array]) -> tuple[Any, Any]:
        residuals, noises = forward.residuals(at, nodes)
        return ([jnp.stack(own, axis=1) for own in residuals], forward.violations(at)), noises

    nodes, shifts = jax.vmap(
        lambda seed: jax.jvp(forward.nodes, (values,), (seed,)), out_axes=(None, 0)
    )(moving)
    shifts = [jnp.concatenate([own, jnp.zeros((len(others), *own.shape[1:]))]) for own in shifts]
    (residuals, violations), (slopes, violation_slopes), noises = jax.vmap(
        lambda *seed: jax.jvp(evaluate, (values, nodes), seed, has_aux=True),
        out_axes=(None, 1, None),
    )(jnp.concatenate([moving, others]), shifts)
    used = [group.weights for group in forward.chunks]
    inputs = zip(residuals, slopes, noises, used, anchors, strict=True)
    groups = [jax.vmap(_chunk)(*group) for group in inputs]
    constraints = [
        jnp.concatenate([slope, violation[:, None]], axis=1)
        for slope, violation in zip(violation_slopes, violations, strict=True)
    ]
    return groups, constraints


class Lineariser:
    """Linearises one problem at any point, at a cost that grows only as its data do.

    Parameters that share no chunk (those of different vehicles, say) get one colour and are
    differentiated in one pass. Each chunk's rows are then reduced to a small triangle by QR.
    """

    def __init__(self, assembly: Assembly) -> None:
        self.assembly, self.forward = assembly, assembly.forward
        layout, places = assembly.layout, assembly.places
        self.size = len(places)
        self.is_noise = np.array([p.role == "noise" for p in layout.parameters.values()])
        by_track = _needs(assembly)
        needs = [[by_track[piece.track.label] for piece in pieces] for pieces in assembly.pieces]
        needs += [[{places[n] for n in references(c)} for c in own] for own in assembly.constraints]
        moving = sorted({places[name] for name in references(layout.flights)})
        colours = _colour([need for group in needs for need in group], moving, self.size)
        seeds = np.arange(max(colours.max() + 1, 1))[:, None] == colours
        self._columns = [np.array([self._columns_of(n, seeds) for n in group]) for group in needs]
        self._seeds = np.split(seeds.astype(float), [colours[moving].max(initial=0) + 1])

        def place(leaf: Any) -> int:
            return places[leaf.name] if isinstance(leaf, Ref) else self.size

        noises = [layout.sensors[p.track.label].noise for pieces in assembly.pieces for p in pieces]
        self._sigmas = np.array([place(sigma) for noise in noises for sigma in noise.sigma])
        self._dofs = np.array([place(noise.dof) for noise in noises])
        chunks = self.forward.chunks
        self._counts = np.concatenate(
            [g.weights.sum(axis=1).repeat(len(g.observed)) for g in chunks]
        )
        self._anchors = [np.full(np.stack(g.observed, axis=1).shape, np.nan) for g in chunks]
        self._differentiate = _differentiate.holding(self.forward, *self._seeds, self._anchors)

    def of(self, forward: Forward, anchors: list[np.ndarray] | None = None) -> "Lineariser":
        """The same for a model that gets its trajectories another way."""
        other = copy.copy(self)
        other.forward = forward
        other._differentiate = _differentiate.holding(
            forward, *self._seeds, anchors or self._anchors
        )
        return other

    def anchored(self, point: Linearisation) -> "Lineariser":
        """A lineariser that keeps the Student-t weights of `point`, wherever it is called.

        Far from the data every reading would look like an outlier, and steps would be short.
        """
        return self.of(self.forward, point.residuals)

    def _columns_of(self, need: set[int], seeds: np.ndarray) -> np.ndarray:
        """The column for each colour of a chunk, and for its residual. `size` is a spare one."""
        columns = np.full(len(seeds) + 1, self.size)
        columns[seeds[:, list(need)].argmax(axis=0)] = list(need)
        columns[-1] = self.size + 1
        return columns

    def __call__(self, u: np.ndarray) -> Linearisation:
        priors = self.assembly.forward.priors
        values = priors(u)
        groups, constraints = self._differentiate(values)
        residuals = [group.residuals for group in groups]
        with np.errstate(all="ignore"):
            cost = sum(group.cost.sum() for group in groups)
            cost += sum(0.5 * np.sum(rows[:, -1] ** 2) for rows in constraints)
            cost += 0.5 * (u @ u + self.size * np.log(2 * np.pi))
            blocks = [group.rows for group in groups] + constraints
            system = np.concatenate(
                [*map(self._spread, blocks, self._columns), self._noise_rows(groups, values)]
            )
            matrix = np.concatenate([priors.chain(system[:, : self.size], u), np.eye(self.size)])
            offset = np.concatenate([system[:, -1], u])
            if not (np.isfinite(cost) and np.isfinite(matrix.sum() + offset.sum())):
                return Linearisation(u, np.inf, np.eye(self.size), u, residuals)
        return Linearisation(u, float(cost), matrix, offset, residuals)

    def row_tracks(self) -> list[str]:
        """The tracks that the first rows of a linearisation's matrix stand for."""
        tracks = []
        for pieces, group, columns in zip(
            self.assembly.pieces, self.forward.chunks, self._columns, strict=False
        ):
            rows = min(columns.shape[1] - 1, len(group.observed) * group.weights.shape[1])
            tracks += [piece.track.label for piece in pieces for _ in range(rows)]
        return tracks

    def _spread(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Each chunk's triangle, with its colours spread out to their parameters' columns."""
        triangles = np.asarray(np.linalg.qr(rows.swapaxes(1, 2), mode="r"))[
            :, : columns.shape[1] - 1
        ]
        spread = np.zeros((*triangles.shape[:2], self.size + 2))
        np.put_along_axis(spread, columns[:, None, :], triangles, axis=2)
        return spread.reshape(-1, self.size + 2)

    def _noise_rows(self, groups: list[_Group], values: np.ndarray) -> np.ndarray:
        """One row for the logarithm of each estimated noise level and degrees of freedom."""

        def total(places: np.ndarray, field: str, scale: Any = 1.0, column: Any = ...) -> Any:
            terms = np.concatenate([getattr(group, field)[:, column].ravel() for group in groups])
            return np.bincount(places, terms * scale, self.size + 1)[: self.size]

        count = np.bincount(self._sigmas, self._counts, self.size + 1)[: self.size]
        ratio = np.maximum(total(self._sigmas, "squares") / np.maximum(count, 1e-9), 1e-30)
        # The Fisher information where the level is right. Elsewhere, whatever makes one step
        # land on the residuals' RMS.
        secant = np.where(np.abs(ratio - 1) > 1e-9, (ratio - 1) / np.log(ratio), 1.0)
        information = 2 * total(self._sigmas, "scale_efficiency", self._counts) * secant
        information = np.where(count > 0, information, total(self._dofs, "dof_score", column=1))
        slope = np.where(count > 0, count * (1 - ratio), total(self._dofs, "dof_score", column=0))
        places = np.flatnonzero(self.is_noise)
        root = np.sqrt(information[places] + 1e-30)
        rows = np.zeros((len(places), self.size + 2))
        rows[np.arange(len(places)), places] = root / values[places]
        rows[:, -1] = slope[places] / root
        return rows


def _needs(assembly: Assembly) -> dict[str, set[int]]:
    """The parameters on which each track's residuals depend."""
    layout, needs = assembly.layout, {}
    for track in layout.problem.tracks:
        flights = [layout.flights.get(str(body)) for body in (track.vehicle, track.observer)]
        names = references((flights, layout.sensors[track.label].measurement))
        needs[track.label] = {assembly.places[name] for name in names}
    for vehicle in layout.problem.vehicles:  # a free clock ties its tracks together
        tied = [
            t.label for t in layout.problem.tracks_of(vehicle) if t.label in layout.weighting.epochs
        ]
        needs |= dict.fromkeys(tied, set().union(*(needs[name] for name in tied)))
    return needs


def _colour(needs: list[set[int]], first: list[int], size: int) -> np.ndarray:
    """A colour for each parameter, distinct within each chunk; -1 for those that none needs."""
    neighbours: list[set[int]] = [set() for _ in range(size)]
    for need in set(map(frozenset, needs)):
        for place in need:
            neighbours[place] |= need
    colours = np.full(size, -1)
    for place in dict.fromkeys([*first, *range(size)]):
        if others := neighbours[place]:
            colours[place] = min(set(range(len(others))) - set(colours[list(others)]))
    return colours
