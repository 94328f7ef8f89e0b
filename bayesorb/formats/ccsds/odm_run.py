"""What an OPM of ours says beyond the standard's keywords, in USER_DEFINED lines.

The standard has no place for the uncertainty of a drag coefficient, for its correlation with the
state, or for the force model. Each line is one small JSON object, to keep within 254 columns.
"""

import json
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from bayesorb.errors import InputError
from bayesorb.problem.parts.earlier import ProcessStates
from bayesorb.problem.parts.states import STATE_UNITS

KEY = "USER_DEFINED_BAYESORB"
NOT_OF_GRAVITY = ("field", "space_weather", "ephemeris")  # files, which a reader may not have
_OF_VEHICLE = "mass|drag|radiation|empirical|nongravitational|unmodelled|manoeuvres"
_PATH = re.compile(rf"vehicle\.({_OF_VEHICLE})(\.\w+)*|gravity\.(?!{'|'.join(NOT_OF_GRAVITY)})\w+")
_LINE = re.compile(rf"\s*{KEY}_\d+\s*=(.*)")
_NUMBERS_A_LINE = 6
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
    processes: ProcessStates | None = None  # whose names lack the vehicle's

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
    if run.processes:
        yield from _process_entries(run.processes)


def _process_entries(own: ProcessStates) -> Iterator[dict[str, Any]]:
    for name, time_scale_s in own.time_scales.items():
        yield {"process": name, "states": own.states.count(name), "time_scale": time_scale_s}
    yield from ({"process_centre": name, "at": x} for name, x in own.centre.items())
    lists = {"mean": own.mean, "covariance": np.ravel(own.covariance).tolist()}
    for name, numbers in (lists | {f"on {k}": x for k, x in own.regression.items()}).items():
        for first in range(0, len(numbers), _NUMBERS_A_LINE):
            yield {"process_states": name, "numbers": numbers[first:][:_NUMBERS_A_LINE]}


def _processes(entries: list[dict[str, Any]], turn: np.ndarray) -> ProcessStates | None:
    """In SI units, with the regression on the state turned as that is."""
    if not (kinds := [one for one in entries if "process" in one]):
        return None
    lists = defaultdict[str, list[float]](list)
    for one in (one for one in entries if "process_states" in one):
        lists[one["process_states"]] += one["numbers"]
    centre = {one["process_centre"]: one["at"] for one in entries if "process_centre" in one}
    regression = {name: tuple(lists[f"on {name}"]) for name in centre}
    slopes = np.linalg.solve(turn.T, [regression[key] for key in STATE_UNITS])
    state = turn @ [centre[key] for key in STATE_UNITS]
    return ProcessStates(
        states=tuple(one["process"] for one in kinds for _ in range(one["states"])),
        time_scales={one["process"]: one["time_scale"] for one in kinds},
        mean=tuple(lists["mean"]),
        centre=centre | dict(zip(STATE_UNITS, state.tolist(), strict=True)),
        regression=regression | dict(zip(STATE_UNITS, slopes.tolist(), strict=True)),
        covariance=np.reshape(lists["covariance"], (len(lists["mean"]), -1)).tolist(),
    )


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
        run = RunKeys(keys, names, with_state, correlations, _processes(entries, turn))
        if not all(map(_PATH.fullmatch, keys)) or not np.isfinite(with_state).all():
            raise ValueError
        run.table("vehicle")  # which fails if a key has both a value and keys below it
    except (AttributeError, InputError, KeyError, TypeError, ValueError):
        raise InputError(f"{path}: its {KEY} lines are damaged; {_CURE}") from None
    if stated != check:
        raise InputError(
            f"{path}: its spacecraft data or manoeuvres were changed after it was written; {_CURE}"
        )
    return run
