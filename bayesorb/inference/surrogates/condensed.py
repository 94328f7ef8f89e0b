"""A linear model with normal noise, reduced by QR to a triangle for each noise level.

Its density is the same, and costs what its parameters do, however many rows it had.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.surrogates.first_order import TangentChunks
from bayesorb.model.batch import Batch, grouped, structure
from bayesorb.model.forward import Forward
from bayesorb.model.tracks.sensing import Sensor
from bayesorb.sensors.noise import Noise

_LEAST_SHRINKING = 2.0


def condensed(linear: Lineariser) -> Forward | None:
    """None for any other model, and for one that would hardly shrink."""
    forward, assembly, size = linear.forward, linear.assembly, linear.size
    noises = [piece.sensor.noise for pieces in assembly.pieces for piece in pieces]
    if forward.decorrelation or not all(isinstance(one, TangentChunks) for one in forward.chunks):
        return None
    if any(type(noise) is not Noise or noise.dof is not None for noise in noises):
        return None
    levels = {sigma for noise in noises for sigma in noise.sigma}
    if _LEAST_SHRINKING * len(levels) * size**2 > sum(one.slopes.size for one in forward.chunks):
        return None

    rows, counts = defaultdict(list), defaultdict[object, float](float)
    for group, pieces in zip(forward.chunks, assembly.pieces, strict=True):
        for chunk, piece in enumerate(pieces):
            for part, sigma in enumerate(piece.sensor.noise.sigma):
                rows[sigma].append(_weighed_rows(group, chunk, part, size))
                counts[sigma] += group.weights[chunk].sum()
    groups = []
    for own in grouped((structure(sigma), sigma) for sigma in rows):
        # Each row of a triangle stands for as many readings, which keeps the level's normalisation.
        weights = np.array([[max(counts[sigma], 1e-9) / (size + 1)] * (size + 1) for sigma in own])
        padded = (np.vstack([np.zeros((size + 1, size + 2)), *rows[sigma]]) for sigma in own)
        tables = [(np.linalg.qr(one[:, :-1], mode="r"), one[:, -1].sum()) for one in padded]
        triangles = np.array([triangle for triangle, _ in tables]) / np.sqrt(weights)[..., None]
        sensors = [Sensor(None, Noise((sigma,))) for sigma in own]  # type: ignore[arg-type]
        groups.append(
            TangentChunks(
                sensors=Batch.of(sensors, assembly.places),
                observed=(0 * weights,),
                weights=weights,
                row_sigmas=None,
                epochs=None,
                leftovers=(np.array([[squares] for _, squares in tables]),),
                centre=forward.chunks[0].centre,
                columns=np.tile(np.arange(size), (len(own), 1)),
                slopes=triangles[:, None, :, :-1],
                offsets=triangles[:, None, :, -1],
            )
        )
    return replace(forward, chunks=tuple(groups))


def _weighed_rows(group: TangentChunks, chunk: int, part: int, size: int) -> np.ndarray:
    """The slopes in every parameter, the residual, and any squares that are left over."""
    rows = np.zeros((group.weights.shape[1], size + 2))
    np.add.at(rows.T, group.columns[chunk], group.slopes[chunk, part].T)
    rows[:, -2] = group.offsets[chunk, part]
    rows *= np.sqrt(group.weights[chunk])[:, None]
    if group.leftovers is not None:
        rows[:, -1] = group.leftovers[part][chunk]
    if group.row_sigmas is not None:
        rows /= np.asarray(group.row_sigmas[part][chunk])[:, None] ** np.r_[np.ones(size + 1), 2]
    return rows
