"""What is left of each reading at each draw, once the model's own error is taken out."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from bayesorb.inference.model_error.conditional import Conditional
from bayesorb.inference.model_error.drawn_paths import residuals_on
from bayesorb.inference.model_error.evidence import taken
from bayesorb.inference.model_error.inexact_mode import InexactMode
from bayesorb.inference.model_error.rows import Readings
from bayesorb.inference.surrogates.accuracy import evenly_spaced
from bayesorb.inference.surrogates.second_order import expanded
from bayesorb.posterior.pointwise.density import Deletion, deletions
from bayesorb.posterior.rebuilt import Rebuilt
from bayesorb.posterior.record import Record

_MOST_NUMBERS = 20_000_000  # draws times rows, beyond which the draws are thinned
_FEWEST_DRAWS = 200  # but to no fewer, over all the chains
_BATCH_NUMBERS = 200_000  # draws times rows that are worked on at once


class Batch(NamedTuple):
    """Some draws of one mode, and of the same sizes of the processes."""

    places: np.ndarray  # among all the kept draws
    values: dict[str, np.ndarray]
    residuals: dict[str, np.ndarray]  # by track, (draws, rows, components)
    given: "GivenSizes"


def kept_draws(record: Record) -> np.ndarray:
    """Which of each chain's: all, or evenly spaced ones if there are very many rows."""
    chains, draws = next(iter(record.draws.values())).shape
    wanted = max(_MOST_NUMBERS // _rows(record), _FEWEST_DRAWS)
    return evenly_spaced(np.arange(draws), math.ceil(wanted / chains))


def kept_count(record: Record) -> int:
    return len(next(iter(record.draws.values()))) * len(kept_draws(record))


def _rows(record: Record) -> int:
    return sum(len(track.times) for track in record.problem.tracks)


def batches(rebuilt: Rebuilt, rng: np.random.Generator | None = None) -> Iterator[Batch]:
    """All the kept draws. The processes are drawn given each, or with no `rng` at their mean."""
    record = rebuilt.record
    every = np.arange(len(rebuilt.u)).reshape(next(iter(record.draws.values())).shape)
    kept = every[:, kept_draws(record)].ravel()
    size = max(1, _BATCH_NUMBERS // _rows(record))
    for number in np.unique(rebuilt.mode_numbers[kept]).tolist():
        mode, own = (
            rebuilt.inexact_mode(number),
            np.flatnonzero(rebuilt.mode_numbers[kept] == number),
        )
        readings = mode.model.readings if mode else Readings(rebuilt.assembly)
        residuals_at = _residuals_at(rebuilt, number)
        table = np.c_[np.zeros(len(rebuilt.u)), *(x.sd for x in record.model_error.draws.values())]
        _, point = np.unique(table[kept[own]], axis=0, return_inverse=True)
        for alike in (own[point == one] for one in range(point.max() + 1)):
            given = GivenSizes(record, mode, kept[alike[0]])
            for places in np.split(alike, range(size, len(alike), size)):
                white = given.white(residuals_at(rebuilt.u[kept[places]]), rng)
                each = [readings.by_track(flat) for flat in white]
                yield Batch(
                    places,
                    {name: draws[kept[places]] for name, draws in rebuilt.draws.items()},
                    {name: np.array([one[name] for one in each]) for name in each[0]},
                    given,
                )


class GivenSizes:
    """The model's error at the sizes of one draw; in a run that stored none, at the reference's."""

    def __init__(self, record: Record, mode: InexactMode | None, draw: int) -> None:
        self._given: Conditional | None = None
        if mode is not None and not mode.conditional.negligible:
            reference = mode.conditional
            sizes = reference.sizes | taken(record.model_error.draws, np.array([draw]))
            self._given = Conditional(reference.system, reference.scores, sizes)

    @cached_property
    def deletions(self) -> dict[str, Deletion]:
        """By track, given the parameters. Empty if those leave the rows independent."""
        return deletions(self._given) if self._given else {}

    def white(self, residuals: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
        """Both are (draws, readings), with a row's two components made independent."""
        return self._given.solution(residuals.T, rng).white[0].T if self._given else residuals


def _residuals_at(rebuilt: Rebuilt, number: int) -> Callable[[np.ndarray], np.ndarray]:
    """From standard coordinates (draws, parameters), on the model that was sampled."""
    assembly, mode = rebuilt.assembly, rebuilt.inexact_mode(number)
    priors, centre = assembly.forward.priors, mode.u if mode else rebuilt.typical(number)
    if rebuilt.laplace:  # linear in u: its draws leave a curved ridge
        if mode:
            residuals, slopes = mode.model.residuals_at(mode.values), mode.model.slopes
        else:
            residuals, slopes, *_ = rebuilt.exact.dense(priors(centre))
        jacobian = priors.chain(slopes, centre)
        return lambda u: residuals + (u - centre) @ jacobian.T
    if mode and mode.linear_error is not None:
        return lambda u: mode.model.residuals_at(priors(u))
    model = mode.linearise if mode else rebuilt.exact
    if model.assembly.heavy and not assembly.layout.splines:
        model = expanded(model, rebuilt.u[rebuilt.mode_numbers == number])
    evaluate = partial(residuals_on, model.forward)
    return lambda u: evaluate(priors(u))
