"""What an OPM of ours says beyond the standard's keywords, in USER_DEFINED lines.

The standard has no place for the uncertainty of a drag coefficient, for its correlation with the
state, or for the force model. Each line is one small JSON object, to keep within 254 columns.
"""

import json
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from bayesorb.errors import InputError

KEY = "USER_DEFINED_BAYESORB"
NOT_OF_GRAVITY = ("field", "space_weather", "ephemeris")  # files, which a reader may not have
_OF_VEHICLE = "mass|drag|radiation|empirical|nongravitational|unmodelled|manoeuvres"
_PATH = re.compile(rf"vehicle\.({_OF_VEHICLE})(\.\w+)*|gravity\.(?!{'|'.join(NOT_OF_GRAVITY)})\w+")
_LINE = re.compile(rf"\s*{KEY}_\d+\s*=(.*)")
_CURE = f"remove the {KEY} lines, and the standard's keywords alone will be read"


@dataclass(frozen=True)
class RunKeys:
    """`keys` are of a model, by dotted paths that begin with "vehicle" or "gravity".

    The normal scores of `parameters` have `with_state` as their covariance with the state.
    """

    keys: dict[str, object]
    parameters: list[str]
    with_state: np.ndarray  # (parameters, 6), in SI units
    correlations: np.ndarray  # (parameters, parameters)

    def table(self, root: str) -> dict[str, Any]:
        """The keys under a root, as tables within tables. A list's places are left as digits."""
        found: dict[str, Any] = {}
        for path, value in self.keys.items():
            *parents, last = path.split(".")
            inner = found
            for parent in parents:
                inner = inner.setdefault(parent, {})
            inner[last] = value
        return dict(found.get(root, {}))


def checksum(numbers: Iterable[float]) -> int:
    """Of the standard's numbers that these lines stand in for, to notice an edit of those."""
    return zlib.crc32(" ".join(f"{x:.9g}" for x in sorted(numbers)).encode())


def run_lines(run: RunKeys, check: int) -> list[str]:
    entries = [{"checksum": check}, *_entries(run)]
    return [f"{KEY}_{n} = {json.dumps(entry)}" for n, entry in enumerate(entries, 1)]


def _entries(run: RunKeys) -> Iterator[dict[str, Any]]:
    yield from ({"key": path, "value": value} for path, value in run.keys.items())
    for name, row in zip(run.parameters, run.with_state, strict=True):
        yield {"score": name, "with_state": (row / 1e3).tolist()}
    for (i, first), (j, second) in combinations(enumerate(run.parameters), 2):
        yield {"scores": [first, second], "correlation": float(run.correlations[i, j])}


def read_run_keys(path: Path, text: str, check: int, turn: np.ndarray) -> RunKeys | None:
    """`turn` takes states from the message's frame into the one that is wanted."""
    lines = [match[1] for line in text.split("\n") if (match := _LINE.fullmatch(line))]
    if not lines:
        return None
    try:
        first, *entries = map(json.loads, lines)
        stated = first["checksum"]
        scores = {one["score"]: one["with_state"] for one in entries if "score" in one}
        names, correlations = list(scores), np.eye(len(scores))
        for one in (one for one in entries if "scores" in one):
            i, j = map(names.index, one["scores"])
            correlations[i, j] = correlations[j, i] = one["correlation"]
        keys = {one["key"]: one["value"] for one in entries if "key" in one}
        with_state = 1e3 * np.array([*scores.values()], float).reshape(len(names), 6) @ turn.T
        run = RunKeys(keys, names, with_state, correlations)
        if not all(map(_PATH.fullmatch, keys)) or not np.isfinite(with_state).all():
            raise ValueError
        run.table("vehicle")  # which fails if a key has both a value and keys below it
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(f"{path}: its {KEY} lines are damaged; {_CURE}") from None
    if stated != check:
        raise InputError(
            f"{path}: its spacecraft data or manoeuvres were changed after it was written; {_CURE}"
        )
    return run
