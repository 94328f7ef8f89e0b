"""A model whose residuals are linear in the parameters: all that many a spline needs."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import Array

from bayesorb.arrays import take
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.mode.path_slopes import residuals_only
from bayesorb.inference.surrogates.accuracy import evenly_spaced, log_weight_sd
from bayesorb.model.batch import Batch
from bayesorb.model.forward import Forward, Rows
from bayesorb.model.tracks.sensing import Sensor
from bayesorb.runtime import Program, light_program

LINEAR = "the measurements to first order"  # as the route names it
_CHECKED_DRAWS = 30  # enough to know an sd to 13%
_FIRST_DRAWS, _PLAINLY_LINEAR = 6, 0.02  # a fifth of what is allowed; so few know an sd to 30%
_MANY_PARAMETERS = 50  # for a check, a program with no slopes is then worth compiling


class TangentChunks(Rows):
    """Residuals by their first-order Taylor series. For colours, see `Lineariser`."""

    centre: np.ndarray  # (parameters,)
    columns: np.ndarray  # (chunks, colours): the parameter that each colour is
    slopes: np.ndarray  # (chunks, components, rows, colours)
    offsets: np.ndarray  # (chunks, components, rows)

    def residuals(self, values: Array, sensors: Sensor, nodes: list[Array]) -> tuple[Array, ...]:
        changes = take(values - self.centre, self.columns)[:, None, None]
        return jnp.unstack(self.offsets + jnp.sum(self.slopes * changes, axis=-1), axis=1)


def tangent(full: Lineariser, u: np.ndarray, plain: Lineariser | None = None) -> Forward:
    """The model linearised at `u`. Its priors, noise and constraints stay exact.

    So does its decorrelation, if `plain` is given, which is the same model without that.
    """
    light = linear_forward(full, full.forward.priors(u), (plain or full).slopes(u))
    return replace(light, decorrelation=full.forward.decorrelation) if plain else light


def linear_forward(
    full: Lineariser, centre: np.ndarray, parts: list[tuple[np.ndarray, np.ndarray, np.ndarray]]
) -> Forward:
    """From `parts` as `Lineariser.slopes` gives them, at the values `centre`."""
    groups = []
    for group, pieces, (columns, slopes, offsets) in zip(
        full.forward.chunks, full.assembly.pieces, parts, strict=True
    ):
        noises = Batch.of([Sensor(None, p.sensor.noise) for p in pieces], full.assembly.places)  # type: ignore[arg-type]
        used = np.flatnonzero(slopes.any(axis=(0, 1, 2)))
        groups.append(
            TangentChunks(
                sensors=noises,
                observed=group.observed,
                weights=group.weights,
                row_sigmas=group.row_sigmas,
                epochs=None,
                leftovers=group.leftovers,
                centre=centre,
                columns=np.minimum(columns[:, used], full.size - 1),  # a spare has no slope
                slopes=slopes[..., used],
                offsets=offsets,
            )
        )
    return Forward(full.forward.priors, (), tuple(groups), full.forward.constraints, None)


@residuals_only()
def tangent_error(full: Lineariser, light: Forward, u: np.ndarray) -> float:
    """The sd, over some of the draws `u`, of the full model's log density less the linear one's."""
    gaps, undifferentiated = [], _residuals.holding(full.forward)
    costly = full.size > _MANY_PARAMETERS and not full.assembly.heavy
    for point in evenly_spaced(u, _CHECKED_DRAWS):
        values = light.priors(point)
        exact = undifferentiated(values) if costly else full(point).residuals
        gaps.append(float(_gap(light, values, exact)))
        if (
            full.assembly.heavy
            and len(gaps) == _FIRST_DRAWS
            and log_weight_sd(gaps) < _PLAINLY_LINEAR
        ):
            break
    return log_weight_sd(gaps)


@Program
def _residuals(forward: Forward, values: Array) -> list[Array]:
    return [jnp.stack(own, axis=1) for own in forward.residuals(values, forward.nodes(values))[0]]


@light_program
def _gap(light: Forward, values: Array, exact: list[Array]) -> Array | float:
    """The log likelihood of the `exact` residuals, less that of the linear model's."""
    linear, noises = light.residuals(values, [])
    return sum(
        jnp.sum(group.weights * (noise.log_density(full[:, part]) - noise.log_density(own[part])))
        for group, own, full, each in zip(light.chunks, linear, exact, noises, strict=True)
        for part, noise in enumerate(each)
    )
