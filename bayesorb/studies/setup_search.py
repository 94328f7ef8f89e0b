"""The setups that are worth trying: all of them, or those on the way of a greedy search."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations

Names = tuple[str, ...]

_MOST_LISTED = 200_000  # setups, of which many may differ only in observers that see nothing
_ROUNDS_OF_SWAPS = 3
_WORTH_A_SWAP = 0.995  # of the radius before it


class Search:
    """`r95_m` is the radius with some candidates added. It remembers what it has computed."""

    def __init__(
        self,
        r95_m: Callable[[Names], float],
        candidates: Sequence[str],
        seeing: Sequence[str],
        affordable: int,
    ) -> None:
        """So many different setups are `affordable`."""
        self._r95_m, self._affordable = r95_m, affordable
        self._candidates, self._seeing = candidates, seeing

    def is_exhaustive(self, size: int) -> bool:
        blind = len(self._candidates) - len(self._seeing)
        different = sum(math.comb(len(self._seeing), size - n) for n in range(min(blind, size) + 1))
        listed = math.comb(len(self._candidates), size)
        return size < 2 or (different <= self._affordable and listed <= _MOST_LISTED)

    def setups(self, size: int, start: Names = ()) -> list[Names]:
        """Each in the candidates' order. A greedy search adds to `start`, and then tries swaps."""
        if self.is_exhaustive(size):
            return list(combinations(self._candidates, size))
        order = {name: place for place, name in enumerate(self._candidates)}
        pool = self._seeing if len(self._seeing) >= size else self._candidates
        tried: dict[Names, None] = {}

        def best_with(others: Sequence[str]) -> str:
            trials = {name: (*others, name) for name in pool if name not in others}
            if len(others) + 1 == size:
                tried.update(
                    {tuple(sorted(own, key=order.__getitem__)): None for own in trials.values()}
                )
            return min(trials, key=lambda name: self._r95_m(trials[name]))

        chosen = list(start)
        while len(chosen) < size:
            chosen.append(best_with(chosen))
        settled = 1  # members in a row that no swap improves; the last was chosen so
        for _ in range(_ROUNDS_OF_SWAPS * size):
            if settled == size:
                break
            before_m, others = self._r95_m(tuple(chosen)), chosen[1:]
            chosen = [*others, best_with(others)]
            settled = 1 if self._r95_m(tuple(chosen)) < _WORTH_A_SWAP * before_m else settled + 1
        return list(tried)
