"""The draws as ArviZ data, in memory and as posterior.nc, for ArviZ 0.23 and 1.x alike."""

import io
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayesorb.libraries import arviz
from bayesorb.problem.problem import Problem

SAMPLE_DIMS = ("chain", "draw")
_CONSTANT = 1e-6  # a log likelihood that varies less over the draws gives them equal weights


class Variable(NamedTuple):
    dims: tuple[str, ...]
    data: np.ndarray
    attributes: dict[str, str]


@dataclass(frozen=True)
class Group:
    variables: dict[str, Variable]
    coordinates: dict[str, np.ndarray]
    attributes: dict[str, str] = field(default_factory=dict)
    labels: dict[str, Variable] = field(default_factory=dict)  # coordinates that are no index


def stored_name(name: str) -> str:
    """netCDF and xarray read "/" as a path, so it becomes a division slash."""
    return name.replace("/", "\u2215")


def groups(
    problem: Problem,
    draws: Mapping[str, np.ndarray],
    units: Mapping[str, str],
    statistics: Mapping[str, np.ndarray],
) -> dict[str, Group]:
    """The groups posterior, sample_stats and observed_data."""
    dims = SAMPLE_DIMS
    index = dict(zip(dims, map(np.arange, next(iter(draws.values())).shape), strict=True))
    about = {"inference_library": "bayesorb", "simulated_data": str(problem.simulated).lower()}
    observed = Group({}, {}, about)
    for track in problem.tracks:
        name, kind = stored_name(track.label), track.description
        own = (f"{name}_t_s", f"{name}_component")
        observed.variables[name] = Variable(own, track.readings, {"units": kind.unit})
        observed.coordinates.update(zip(own, (track.times, np.array(kind.components)), strict=True))
    posterior = {
        stored_name(name): Variable(dims, x, {"units": units[name]}) for name, x in draws.items()
    }
    return {
        "posterior": Group(posterior, index, about),
        "sample_stats": Group(
            {name: Variable(dims, x, {}) for name, x in statistics.items()}, index, about
        ),
        "observed_data": observed,
    }


def to_arviz(data: Mapping[str, Group]) -> Any:
    """An `InferenceData` under ArviZ 0.x, and an `xarray.DataTree` under 1.x."""
    import xarray

    sets = {
        name: xarray.Dataset(group.variables, group.coordinates | group.labels, group.attributes)
        for name, group in data.items()
    }
    if arviz().__version__.startswith("0."):
        return arviz().InferenceData(**sets)
    return xarray.DataTree.from_dict(sets)


def leave_one_out(log_likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """PSIS-LOO of each row, and its Pareto k, from log likelihoods (draws, rows).

    A row that no parameter affects is exact. It has no tail to fit, and its k is given as 0.
    """
    elpd, shape = log_likelihood.mean(axis=0), np.zeros(log_likelihood.shape[1])
    constant = np.ptp(log_likelihood, axis=0) < _CONSTANT
    if not constant.all():
        elpd[~constant], shape[~constant] = _pareto_smoothed(log_likelihood[:, ~constant])
    return elpd, shape


def _pareto_smoothed(log_likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    draws, rows = log_likelihood.shape
    index = {"chain": np.arange(1), "draw": np.arange(draws)}
    dims = ("chain", "draw", "row")
    data = {
        "posterior": Group({"unused": Variable(dims[:2], np.zeros((1, draws)), {})}, index),
        "log_likelihood": Group(
            {"y": Variable(dims, log_likelihood[None], {})}, index | {"row": np.arange(rows)}
        ),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a high k is returned, and reported in our own words
        result = arviz().loo(to_arviz(data), pointwise=True, reff=1.0)
    pointwise = result.loo_i if arviz().__version__.startswith("0.") else result.elpd_i
    return np.asarray(pointwise), np.asarray(result.pareto_k)


def write_netcdf(path: Path, data: Mapping[str, Group]) -> None:
    """Write ArviZ's file, in memory first: HDF5 does not recover from a write that fails."""
    whole = to_arviz(data)
    tree = whole.to_datatree() if hasattr(whole, "to_datatree") else whole
    buffer = io.BytesIO()
    tree.to_netcdf(buffer, engine="h5netcdf")
    path.write_bytes(buffer.getvalue())


def read_netcdf(path: Path, group: str) -> dict[str, np.ndarray]:
    """The variables (chain, draw) of one group."""
    import h5py

    with h5py.File(path, "r") as file:
        return {
            name: item[()].astype(bool) if "dtype" in item.attrs else item[()]
            for name, item in file[group].items()
            if item.ndim == 2
        }
