"""The model near a point, as a linear least-squares problem in standard coordinates."""

import copy
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from types import EllipsisType
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from bayesorb.inference.mode.path_slopes import (
    Differentiable,
    HeavyPaths,
    Paths,
    blank_paths,
    padded_paths,
    paths_alone,
    paths_of,
)
from bayesorb.inference.route import took
from bayesorb.model.assembly import Assembly, Piece
from bayesorb.model.forward import Forward, Rows
from bayesorb.model.priors.constraints import Height
from bayesorb.model.templates import Ref, references
from bayesorb.model.tracks.normal_points import DENSE_ROWS
from bayesorb.runtime import Program, light_program, on_all_cores
from bayesorb.sensors.noise import Noise

T = TypeVar("T")
A = TypeVar("A", Array, np.ndarray)  # inside the compiled code, and outside


@dataclass(frozen=True)
class Linearisation:
    """About `u`, minus the log posterior is cost + (|matrix δ + offset|² - |offset|²) / 2.

    The gradient of that is exact, and its curvature is the Fisher information with the priors.
    """

    u: np.ndarray
    cost: float  # infinite where the model cannot be evaluated
    residuals: list[np.ndarray]  # observed minus predicted, each (chunks, components, rows)
    squares: np.ndarray  # for each noise level, the weighted sum of its squared residuals
    build: Callable[[], np.ndarray]  # `rows`, which many uses do not need

    @cached_property
    def rows(self) -> np.ndarray:
        """Each chunk's rows, then those of the constraints and priors. The offset comes last."""
        return self.build()

    @cached_property
    def _system(self) -> np.ndarray:
        count, size = self.rows.shape
        return (
            np.asarray(np.linalg.qr(self.rows, mode="r")) if count > 3 * size > 150 else self.rows
        )

    @property
    def matrix(self) -> np.ndarray:
        return self._system[:, :-1]

    @property
    def offset(self) -> np.ndarray:
        return self._system[:, -1]


class Weighed(NamedTuple, Generic[A]):
    """What the compiled code returns for each chunk of a group."""

    residuals: A
    rows: A  # (colours + 1, values): whitened slopes, then the whitened residual
    whiten: A  # (values,): what the slopes were multiplied by
    cost: A
    squares: A  # for each component, the sum of the weighted squares of the residuals in sigmas
    scale_efficiency: A  # likewise
    dof_score: A  # of log dof: the slope of the cost, and the sum of its terms' squares


class Dense(NamedTuple):
    """Slopes in the values of all the parameters, with no weights."""

    residuals: Float[np.ndarray, " readings"]  # each group's (chunks, components, rows), in turn
    slopes: Float[np.ndarray, "readings parameters"]
    # For each group: slopes (constraints, rows, parameters), and violations (constraints, rows).
    constraints: list[tuple[np.ndarray, np.ndarray]]
    nodes: list[np.ndarray]


class Differentiated(NamedTuple, Generic[A]):
    groups: list[Weighed[A]]
    constraints: list[A]  # for each group (constraints, colours + 1, rows), as `Weighed.rows`
    nodes: list[A]  # of each fleet


Differentiator = Callable[[np.ndarray], Differentiated[np.ndarray]]  # of the parameters' values


def _chunk(
    residuals: Array,
    slopes: Array,
    noises: list[Noise],
    used: Array,
    anchor: Array,
    leftovers: tuple[Array, ...] | None,
) -> Weighed[Array]:
    noise = type(noises[0])(jnp.stack([one.sigma for one in noises]), noises[0].dof)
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
    cost = -jnp.sum(used * noise.log_density(residuals))
    squares = jnp.sum(weights * (residuals / noise.sigma) ** 2, axis=1)
    if leftovers is not None:
        more = jnp.sum(jnp.stack(leftovers) / noise.sigma**2, axis=1)
        cost, squares = cost + jnp.sum(more) / 2, squares + more
    return Weighed(
        residuals,
        rows.reshape(len(rows), -1),
        jnp.broadcast_to(whiten, residuals.shape).ravel(),
        cost,
        squares,
        jnp.asarray(scale * jnp.ones(len(noises))),
        jnp.stack([jnp.sum(score), jnp.sum(score**2)]),
    )


def weighed(
    chunks: Sequence[Rows],
    residuals: list[Array],
    slopes: list[Array],
    noises: list[list[Noise]],
    anchors: list[Array],
) -> list[Weighed[Array]]:
    """For each group, from its residuals and their slopes (chunks, colours, components, rows)."""
    used = [jnp.asarray(group.weights) for group in chunks]
    leftovers = [group.leftovers for group in chunks]
    inputs = zip(residuals, slopes, noises, used, anchors, leftovers, strict=True)
    return [jax.vmap(_chunk)(*group) for group in inputs]


def _readings(
    forward: Forward,
    moving: Array,
    others: Array,
    anchors: list[Array],
    values: Array,
    paths: Paths,
) -> Differentiated[Array]:
    def evaluate(
        at: Array, nodes: list[Array]
    ) -> tuple[tuple[list[Array], list[Array]], list[list[Noise]]]:
        residuals, noises = forward.residuals(at, nodes)
        return ([jnp.stack(own, axis=1) for own in residuals], forward.violations(at)), noises

    nodes, shifts = [jnp.asarray(own) for own in paths[0]], paths[1]
    shifts = [jnp.concatenate([own, jnp.zeros((len(others), *own.shape[1:]))]) for own in shifts]
    (residuals, violations), (slopes, violation_slopes), noises = jax.vmap(
        lambda *seed: jax.jvp(evaluate, (values, nodes), seed, has_aux=True),
        out_axes=(None, 1, None),
    )(jnp.concatenate([moving, others]), shifts)
    groups = weighed(forward.chunks, residuals, slopes, noises, anchors)
    constraints = [
        jnp.concatenate([slope, violation[:, None]], axis=1)
        for slope, violation in zip(violation_slopes, violations, strict=True)
    ]
    return Differentiated(groups, constraints, nodes)


def _whole(
    forward: Forward, moving: Array, others: Array, anchors: list[Array], values: Array
) -> Differentiated[Array]:
    """Only the seeds in `moving` go through the propagation, which is the dear part."""
    return _readings(
        forward, moving, others, anchors, values, paths_of(forward.fleets, moving, values)
    )


_readings_alone = Program(_readings)
_readings_lightly = light_program(_readings)  # beside a costly propagation
_differentiate_lightly = light_program(_whole)


class Lineariser:
    """Linearises one problem at any point, at a cost that grows only as its data do.

    Parameters that share no chunk (those of different vehicles, say) get one colour and are
    differentiated in one pass (Curtis, Powell and Reid 1974). Each chunk's rows are then reduced
    to a small triangle by QR, as in a square-root information filter (Bierman 1977).
    """

    def __init__(
        self,
        assembly: Assembly,
        forward: Forward | None = None,
        tied: Sequence[list[str]] = (),
        seldom: bool = False,
    ) -> None:
        """`forward` may stand in for the assembly's, mixing the rows of each of `tied`.

        One that will `seldom` be called is compiled lightly.
        """
        self._seldom = seldom
        self.assembly, self.forward = assembly, forward or assembly.forward
        layout, places = assembly.layout, assembly.places
        self.size = len(places)
        self.is_noise = np.array([p.role == "noise" for p in layout.parameters.values()])
        needs = _needs(assembly, tied)
        needs += [[{places[n] for n in references(c)} for c in own] for own in assembly.constraints]
        bodies = (*layout.flights, *layout.splines)
        moving = sorted({places[name] for body in bodies for name in layout.parameters_of(body)})
        colours = _colour([need for group in needs for need in group], moving, self.size)
        seeds = np.arange(max(colours.max() + 1, 1))[:, None] == colours
        self._columns = [np.array([self._columns_of(n, seeds) for n in group]) for group in needs]
        self._seeds = np.split(seeds.astype(float), [colours[moving].max(initial=0) + 1])

        def place(leaf: object) -> int:
            return places[leaf.name] if isinstance(leaf, Ref) else self.size

        noises = [p.sensor.noise for pieces in assembly.pieces for p in pieces]
        self._sigmas = np.array([place(sigma) for noise in noises for sigma in noise.sigma])
        self._dofs = np.array([place(noise.dof) for noise in noises])
        chunks = self.forward.chunks
        self._counts = np.concatenate(
            [g.weights.sum(axis=1).repeat(len(g.observed)) for g in chunks]
        )
        self.level_counts = np.bincount(self._sigmas, self._counts, self.size + 1)[: self.size]
        self._anchors = [np.full(np.stack(g.observed, axis=1).shape, np.nan) for g in chunks]
        self._held_anchors = self._anchors

    @cached_property
    def _differentiate(self) -> Differentiator:
        return self._differentiator(self.forward, self._held_anchors)

    def _differentiator(self, forward: Forward, anchors: list[np.ndarray]) -> Differentiator:
        """The paths have a program of their own, which models with other readings then share."""
        assembly, fleets, moving = self.assembly, forward.fleets, self._seeds[0]
        if not fleets or self._seldom:
            return _differentiate_lightly.holding(forward, *self._seeds, anchors)
        program, held = _readings_lightly, (replace(forward, fleets=()), *self._seeds, anchors)
        paths: Callable[[np.ndarray], Paths]
        if assembly.heavy and fleets is assembly.forward.fleets:
            paths = HeavyPaths.of(assembly, moving)
        elif assembly.heavy and isinstance(fleets[0], Differentiable) and not forward.displacement:
            paths = partial(padded_paths, assembly, fleets, moving)
        else:
            program, paths = _readings_alone, paths_alone.holding(fleets, moving)
        if fleets is assembly.forward.fleets:
            program.prepare(*held, np.zeros(self.size), blank_paths(assembly, moving))
        readings = program.holding(*held)
        return lambda values: readings(values, paths(values))

    def prepare(self) -> None:
        """Start compiling the paths' program."""
        if self.forward.fleets:
            paths_alone.prepare(self.forward.fleets, self._seeds[0], np.zeros(self.size))

    def each(self, function: Callable[[np.ndarray], T], points: Iterable[np.ndarray]) -> list[T]:
        """As `map`, for a function that calls this. Costly paths have a memory, so no threads."""
        if self.assembly.heavy:
            return list(map(function, points))
        return on_all_cores(function, points)

    def of(self, forward: Forward, anchors: list[np.ndarray] | None = None) -> "Lineariser":
        """The same for a model that gets its trajectories another way."""
        other = copy.copy(self)
        other.forward, other._held_anchors = forward, anchors or self._anchors
        vars(other).pop("_differentiate", None)
        return other

    def averaged(self, u: np.ndarray) -> "Lineariser":
        """Of the same model with normal points for its dense tracks, if it has any."""
        assembly = self.assembly
        point = cache(lambda: self(u))
        short = assembly.averaged(self.forward, lambda n: point().residuals[n], DENSE_ROWS)
        if short is assembly:
            return self
        points = sum(np.count_nonzero(own.rule.weights) for own in short.normal_points.values())
        took(f"Dense tracks were averaged into {points:,} normal points.")
        return Lineariser(short)

    def anchored(self, point: Linearisation) -> "Lineariser":
        """A smooth model, by which to follow a ridge from `point`.

        It keeps the Student-t weights of that point, since far from the data every measurement
        would look like an outlier. It has no floor to a vehicle's height, which would put a corner
        in the ridge, where in truth it only cuts the ridge short.
        """
        smooth = [one.with_constant(Height, "floor_m", 0.0) for one in self.forward.constraints]
        return self.of(replace(self.forward, constraints=tuple(smooth)), point.residuals)

    def _columns_of(self, need: set[int], seeds: np.ndarray) -> np.ndarray:
        """The column for each colour of a chunk, and for its residual. `size` is a spare one."""
        columns = np.full(len(seeds) + 1, self.size)
        columns[seeds[:, list(need)].argmax(axis=0)] = list(need)
        columns[-1] = self.size + 1
        return columns

    def __call__(self, u: np.ndarray) -> Linearisation:
        priors = self.assembly.forward.priors
        values = priors(u)
        groups, constraints, _ = self._differentiate(values)
        residuals = [group.residuals for group in groups]
        with np.errstate(all="ignore"):
            cost = sum(group.cost.sum() for group in groups)
            cost += sum(0.5 * np.sum(rows[:, -1] ** 2) for rows in constraints)
            cost += 0.5 * (u @ u + self.size * np.log(2 * np.pi))
            blocks = [group.rows for group in groups] + constraints
            squares = np.concatenate([group.squares.ravel() for group in groups])
            squares = np.bincount(self._sigmas, squares, self.size + 1)[: self.size]
            finite = np.isfinite(cost + sum(np.vdot(block, block) for block in blocks))

        @np.errstate(all="ignore")
        def build() -> np.ndarray:
            own = np.column_stack([np.eye(self.size), u])
            if not finite:
                return own
            parts = [*map(self._spread, blocks, self._columns), self._noise_rows(groups, values)]
            system = np.concatenate(parts)
            chained = np.column_stack([priors.chain(system[:, : self.size], u), system[:, -1]])
            return np.nan_to_num(np.concatenate([chained, own]), copy=False, posinf=0, neginf=0)

        return Linearisation(u, float(cost) if finite else np.inf, residuals, squares, build)

    def slopes(self, u: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each group: its colours' parameters, the slopes in those, and the residuals."""
        return self._unweighed(self._differentiate(self.forward.priors(u)).groups)

    def dense(self, values: np.ndarray) -> Dense:
        groups, constraints, nodes = self._differentiate(values)
        parts = self._unweighed(groups)
        slopes = [self._uncoloured(own, columns[:, None, None]) for columns, own, _ in parts]
        return Dense(
            np.concatenate([residuals.ravel() for *_, residuals in parts]),
            np.concatenate([own.reshape(-1, self.size) for own in slopes]),
            [
                (self._uncoloured(rows[:, :-1].mT, columns[:, None, :-1]), rows[:, -1])
                for rows, columns in zip(constraints, self._columns[len(groups) :], strict=True)
            ],
            nodes,
        )

    def residuals(self, values: np.ndarray) -> np.ndarray:
        """As `dense` has them."""
        return np.concatenate([own.residuals.ravel() for own in self._differentiate(values).groups])

    def coloured(self, tables: list[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """As `slopes`, from each group's partials in all the parameters, and then residuals."""
        found = []
        for table, columns in zip(tables, self._columns, strict=False):
            own = columns[:, None, None, :-1]
            slopes = np.take_along_axis(table, own, axis=-1) * (own < self.size)
            found.append((columns[:, :-1], slopes, table[..., -1]))
        return found

    def weights(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each of `dense`'s residuals: its scale w and pull p, by which a small change δ in it
        adds p w δ + (w δ)² / 2 to the cost."""
        groups = self._differentiate(values).groups
        return (
            np.concatenate([group.whiten.ravel() for group in groups]),
            np.concatenate([group.rows[:, -1].ravel() for group in groups]),
        )

    def _uncoloured(self, slopes: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """From colours to parameters, on the last axis."""
        spread = np.zeros((*slopes.shape[:-1], self.size + 1))
        np.put_along_axis(spread, columns, slopes, axis=-1)
        return spread[..., :-1]

    def _unweighed(
        self, groups: list[Weighed[np.ndarray]]
    ) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        found = []
        for group, columns in zip(groups, self._columns, strict=False):
            slopes = group.rows[:, :-1] / np.where(group.whiten > 0, group.whiten, np.inf)[:, None]
            slopes = np.where(columns[:, :-1, None] < self.size, slopes, 0.0).swapaxes(1, 2)
            found.append(
                (columns[:, :-1], slopes.reshape(*group.residuals.shape, -1), group.residuals)
            )
        return found

    @cached_property
    def _row_pieces(self) -> list[Piece]:
        """What the first of a linearisation's `rows` stand for."""
        found = []
        for pieces, group, columns in zip(
            self.assembly.pieces, self.forward.chunks, self._columns, strict=False
        ):
            rows = min(columns.shape[1] - 1, len(group.observed) * group.weights.shape[1])
            found += [piece for piece in pieces for _ in range(rows)]
        return found

    def row_tracks(self) -> list[str | None]:
        """For the first `rows`: the track of each, or None for those of a smoothness prior."""
        return [piece.track.label if piece.track else None for piece in self._row_pieces]

    def level_shares(self) -> tuple[np.ndarray, np.ndarray]:
        """The estimated noise levels, and the share that each has in each of the first `rows`."""
        places, pieces = np.flatnonzero(self.level_counts), self._row_pieces
        columns = {self.assembly.names[place]: column for column, place in enumerate(places)}
        shares = np.zeros((len(pieces), len(places)))
        for row, sigmas in enumerate(piece.sensor.noise.sigma for piece in pieces):
            for sigma in (sigma for sigma in sigmas if isinstance(sigma, Ref)):
                shares[row, columns.get(sigma.name, slice(0))] += 1 / len(sigmas)
        return places, shares

    def _spread(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Each chunk's triangle, with its colours spread out to their parameters' columns."""
        triangles = np.asarray(np.linalg.qr(rows.swapaxes(1, 2), mode="r"))[
            :, : columns.shape[1] - 1
        ]
        spread = np.zeros((*triangles.shape[:2], self.size + 2))
        np.put_along_axis(spread, columns[:, None, :], triangles, axis=2)
        return spread.reshape(-1, self.size + 2)

    def _noise_rows(self, groups: list[Weighed[np.ndarray]], values: np.ndarray) -> np.ndarray:
        """One row for the logarithm of each estimated noise level and degrees of freedom."""

        def total(
            places: np.ndarray,
            field: str,
            scale: float | np.ndarray = 1.0,
            column: int | EllipsisType = ...,
        ) -> np.ndarray:
            terms = np.concatenate([getattr(group, field)[:, column].ravel() for group in groups])
            return np.bincount(places, terms * scale, self.size + 1)[: self.size]

        count = self.level_counts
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


def _needs(assembly: Assembly, tied: Sequence[list[str]]) -> list[list[set[int]]]:
    """For each piece, the parameters on which its residuals depend."""
    layout = assembly.layout
    # A free clock ties a vehicle's tracks together too.
    sets: dict[str, str | int] = {
        t.label: t.vehicle for t in layout.problem.tracks if t.label in layout.weighting.epochs
    }
    sets |= {label: index for index, labels in enumerate(tied) for label in labels}
    needs = [[assembly.needs(piece) for piece in pieces] for pieces in assembly.pieces]
    shared: dict[str | int, set[int]] = {}
    for pieces, own in zip(assembly.pieces, needs, strict=True):
        for index, track in enumerate(piece.track for piece in pieces):
            if track and track.label in sets:
                shared.setdefault(sets[track.label], set()).update(own[index])
                own[index] = shared[sets[track.label]]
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
