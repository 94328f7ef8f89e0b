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
from bayesorb.problem.layout import Ref, references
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
    squares: Any  # the sum of the weighted squares of the residuals in sigmas
    scale_efficiency: Any
    dof_score: Any  # of log dof: the slope of the cost, and the sum of its terms' squares


def _chunk(residuals: Array, slopes: Array, noise: Noise, used: Array, anchor: Array) -> _Group:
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
        jnp.sum(weights * (residuals / noise.sigma) ** 2),
        scale,
        jnp.stack([jnp.sum(score), jnp.sum(score**2)]),
    )


@Program
def _differentiate(forward: Forward, seeds: Array, anchors: list[Array], values: Array) -> Any:
    def evaluate(at: Array) -> tuple[Any, Any]:
        predicted, noises = zip(*forward.predict(at), strict=True)
        residuals = [
            jnp.stack(group.observed, axis=1) - jnp.stack(own, axis=1)
            for group, own in zip(forward.chunks, predicted, strict=True)
        ]
        return (residuals, forward.violations(at)), noises

    (residuals, violations), (slopes, violation_slopes), noises = jax.vmap(
        lambda seed: jax.jvp(evaluate, (values,), (seed,), has_aux=True), out_axes=(None, 1, None)
    )(seeds)
    used = [group.used for group in forward.chunks]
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
        self.assembly = assembly
        layout, places = assembly.layout, assembly.places
        self.size = len(places)
        self.is_noise = np.array([p.role == "noise" for p in layout.parameters.values()])
        groups = [[piece.track for piece in pieces] for pieces in assembly.pieces]
        sensors, flights = layout.sensors, layout.flights
        users: list[list[Any]] = [
            [
                (flights[t.vehicle], flights.get(str(t.observer)), sensors[t.label].measurement)
                for t in tracks
            ]
            for tracks in groups
        ]
        needs = [
            [{places[name] for name in references(user)} for user in group]
            for group in (*users, *assembly.constraints)
        ]
        colours = _colour([need for group in needs for need in group], self.size)
        seeds = np.arange(max(colours.max() + 1, 1))[:, None] == colours
        self._columns = [np.array([self._columns_of(n, seeds) for n in group]) for group in needs]

        def place(leaf: Any) -> int:
            return places[leaf.name] if isinstance(leaf, Ref) else self.size

        noises = [sensors[track.label].noise for tracks in groups for track in tracks]
        self._sigmas = np.array([place(noise.sigma) for noise in noises])
        self._dofs = np.array([place(noise.dof) for noise in noises])
        pieces = [piece for pieces in assembly.pieces for piece in pieces]
        self._counts = np.array([len(p.rows) * p.track.readings.shape[1] for p in pieces])
        self._held = assembly.forward, seeds.astype(float)
        shapes = [np.stack(group.observed, axis=1).shape for group in assembly.forward.chunks]
        self._differentiate = _differentiate.holding(
            *self._held, [np.full(s, np.nan) for s in shapes]
        )

    def anchored(self, point: Linearisation) -> "Lineariser":
        """A lineariser that keeps the Student-t weights of `point`, wherever it is called.

        Far from the data every reading would look like an outlier, and steps would be short.
        """
        other = copy.copy(self)
        other._differentiate = _differentiate.holding(*self._held, point.residuals)
        return other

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
        """For each row of a linearisation's matrix, the track it stands for, or "" for none."""
        tracks = []
        for pieces, group, columns in zip(
            self.assembly.pieces, self.assembly.forward.chunks, self._columns, strict=False
        ):
            rows = min(columns.shape[1] - 1, len(group.observed) * group.t_s.shape[1])
            tracks += [piece.track.label for piece in pieces for _ in range(rows)]
        others = sum(map(len, self.assembly.constraints)) + int(self.is_noise.sum()) + self.size
        return tracks + [""] * others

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
            terms = np.concatenate([getattr(group, field) for group in groups])[:, column]
            return np.bincount(places, terms * scale, self.size + 1)[: self.size]

        count = np.bincount(self._sigmas, self._counts, self.size + 1)[: self.size]
        ratio = np.maximum(total(self._sigmas, "squares") / np.maximum(count, 1), 1e-30)
        # The Fisher information where the level is right. Elsewhere, whatever makes one step
        # land on the residuals' RMS.
        secant = np.where(np.abs(ratio - 1) > 1e-9, (ratio - 1) / np.log(ratio), 1.0)
        information = 2 * total(self._sigmas, "scale_efficiency", self._counts) * secant
        information = np.where(count > 0, information, total(self._dofs, "dof_score", column=1))
        slope = np.where(count > 0, count * (1 - ratio), total(self._dofs, "dof_score", column=0))
        places = np.flatnonzero(self.is_noise)
        root = np.sqrt(information[places])
        rows = np.zeros((len(places), self.size + 2))
        rows[np.arange(len(places)), places] = root / values[places]
        rows[:, -1] = slope[places] / root
        return rows


def _colour(needs: list[set[int]], size: int) -> np.ndarray:
    """A colour for each parameter, distinct within each chunk; -1 for those that none needs."""
    neighbours: list[set[int]] = [set() for _ in range(size)]
    for need in set(map(frozenset, needs)):
        for place in need:
            neighbours[place] |= need
    colours = np.full(size, -1)
    for place, others in enumerate(neighbours):
        if others:
            colours[place] = min(set(range(len(others))) - set(colours[list(others)]))
    return colours
