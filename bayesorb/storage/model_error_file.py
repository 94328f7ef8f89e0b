"""model_error.npz: what a run found of its model's own error.

The entry `index` is JSON that mirrors a `ModelError`, field by field, and refers to the other
entries by number. So no name of a user's becomes that of a file, and nothing is pickled.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from bayesorb.model.errors.acceleration import Acceleration
from bayesorb.model.errors.density import DensityError
from bayesorb.model.errors.path_draws import PathDraws
from bayesorb.model.errors.perturbation import Perturbation, ProcessDraws
from bayesorb.model.errors.process import Size
from bayesorb.motion.grid import DensePath, Grid
from bayesorb.posterior.events import Event
from bayesorb.posterior.launch.paths import LaunchPaths
from bayesorb.posterior.model_error import ModelError, ModePerturbation, SizeEstimate
from bayesorb.problem.priors import Prior, prior_from_table
from bayesorb.storage.earlier_formats import knots

MODEL_ERROR_FILE = "model_error.npz"
# All that the file may hold. These names and their fields' are stored: a new field needs a default.
_RECORDS: dict[str, Callable[..., object]] = {
    "model_error": ModelError,
    "size": SizeEstimate,
    "mode": ModePerturbation,
    "paths": PathDraws,
    "path": DensePath,
    "grid": Grid,
    "end": Perturbation,
    "process_draws": ProcessDraws,
    "markov_acceleration": Acceleration,
    "density_error": DensityError,
    "sd_and_time_scale": Size,
    "launch": LaunchPaths,
    "event": Event,
    # Those of format 2.
    "perturbation": knots.Perturbation,
    "draws": knots.AccelerationDraws,
    "acceleration": knots.Acceleration,
    "covariance": knots.Covariance,
}
_NAMES = {kind: name for name, kind in _RECORDS.items()}


def write_model_error(folder: Path, error: ModelError) -> None:
    arrays: list[np.ndarray] = []
    index = json.dumps(_encoded(error, arrays)).encode()
    np.savez(folder / MODEL_ERROR_FILE, *arrays, index=np.frombuffer(index, np.uint8))


def read_model_error(folder: Path) -> ModelError:
    try:
        with (folder / MODEL_ERROR_FILE).open("rb") as file:
            arrays = np.load(file, allow_pickle=False)
            error = _decoded(json.loads(arrays["index"].tobytes()), arrays)
    except (BadZipFile, EOFError, ValueError):
        error = None
    if not isinstance(error, ModelError):
        raise ValueError(f"{MODEL_ERROR_FILE} cannot be read")
    return error


def _encoded(value: object, arrays: list[np.ndarray]) -> object:
    """A number or a string as it is; anything else as [kind, content]."""

    def each(items: Mapping[str, object]) -> dict[str, object]:
        return {name: _encoded(item, arrays) for name, item in items.items()}

    if isinstance(value, np.ndarray):
        arrays.append(value)
        return ["array", len(arrays) - 1]
    if isinstance(value, Prior):
        return ["prior", value.written()]
    if isinstance(value, Size):
        return [_NAMES[Size], each(value._asdict())]
    if is_dataclass(value):
        return [_NAMES[type(value)], each({f.name: getattr(value, f.name) for f in fields(value)})]
    if isinstance(value, dict):
        return ["dict", each(value)]
    if isinstance(value, tuple | list):
        return [type(value).__name__, [_encoded(item, arrays) for item in value]]
    return value.item() if isinstance(value, np.generic) else value


def _decoded(stored: object, arrays: Mapping[str, np.ndarray]) -> object:
    match stored:
        case ["array", int(number)]:
            return arrays[f"arr_{number}"]
        case ["prior", dict(table)]:
            return prior_from_table(table)
        case [("tuple" | "list") as kind, list(items)]:
            decoded = [_decoded(item, arrays) for item in items]
            return tuple(decoded) if kind == "tuple" else decoded
        case [str(kind), dict(table)]:
            content = {name: _decoded(item, arrays) for name, item in table.items()}
            return content if kind == "dict" else _RECORDS[kind](**content)
    return stored
