"""The groups' names, dimensions and units, which are known before any of their numbers is."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from bayesorb.model.tracks.weighting import Weighting
from bayesorb.posterior.arviz_data import SAMPLE_DIMS, Group, Variable, stored_name
from bayesorb.posterior.estimate import FOREIGN
from bayesorb.posterior.inference_data.lazy import lazy
from bayesorb.posterior.inference_data.log_prior import JOINT, log_prior
from bayesorb.posterior.inference_data.prior import prior_draws
from bayesorb.posterior.pointwise.likelihood import pointwise_log_likelihood
from bayesorb.posterior.pointwise.replicates import Replicates, replicates
from bayesorb.posterior.pointwise.white_residuals import kept_draws
from bayesorb.posterior.rebuilt import Rebuilt
from bayesorb.posterior.record import Record
from bayesorb.problem.track import CORRELATION, OBSERVER_POSITION, SIGMA_TIME
from bayesorb.runtime import one_blas_thread

_ALL_ROWS = "readings"  # one variable, so that ArviZ need not be told which
_PRIOR_STREAM, _PREDICTIVE_STREAM = 2, 3  # of the fit's seed; 1 is that of `model_error_of`
_UNITS = dict.fromkeys(OBSERVER_POSITION, "m") | {
    SIGMA_TIME: "s",
    "pressure": "Pa",
    "temperature": "K",
    "humidity": "",
    CORRELATION: "",
}


class _Numbers:
    """Each group's arrays by name, computed once."""

    def __init__(self, record: Record) -> None:
        self.record = record

    def __reduce__(self) -> tuple[Callable[[Record], "_Numbers"], tuple[Record]]:
        """Compiled programs cannot be pickled, and the seed gives the same numbers again."""
        return _Numbers, (self.record,)

    @one_blas_thread
    def read(self, group: str, name: str) -> np.ndarray:
        return np.asarray(getattr(self, group)[name])

    @cached_property
    def _rebuilt(self) -> Rebuilt:
        return Rebuilt(self.record)

    def _rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.record.settings.seed, stream])

    @cached_property
    def log_likelihood(self) -> dict[str, np.ndarray]:
        return {_ALL_ROWS: np.hstack(list(pointwise_log_likelihood(self._rebuilt).values()))}

    @cached_property
    def log_prior(self) -> dict[str, np.ndarray]:
        assembly = self._rebuilt.assembly
        return log_prior(assembly.forward, assembly.names, self._rebuilt.u)

    @cached_property
    def _replicates(self) -> Replicates:
        return replicates(self._rebuilt, self._rng(_PREDICTIVE_STREAM))

    @property
    def posterior_predictive(self) -> dict[str, np.ndarray]:
        return self._replicates.readings

    @cached_property
    def replicate_densities(self) -> dict[str, np.ndarray]:
        """A row's, for each of its components: the whole row is left out."""
        readings, densities = self._replicates
        return {
            name: np.broadcast_to(densities[name][..., None], own.shape)
            for name, own in readings.items()
        }

    @cached_property
    def prior(self) -> dict[str, np.ndarray]:
        return prior_draws(self._rebuilt.assembly, len(self._rebuilt.u), self._rng(_PRIOR_STREAM))

    @cached_property
    def weights(self) -> dict[str, np.ndarray]:
        return Weighting.of(self.record.problem).weights

    def variable(
        self, group: str, name: str, sizes: dict[str, int], attributes: dict[str, str]
    ) -> Variable:
        data = lazy(tuple(sizes.values()), partial(self.read, group, name))
        return Variable(tuple(sizes), data, attributes)  # type: ignore[arg-type]


def all_groups(record: Record) -> dict[str, Group]:
    """Those that are stored, and those that can be computed."""
    groups, numbers = record.arviz_groups(), _Numbers(record)
    groups["constant_data"] = _constant_data(numbers, groups["observed_data"])
    if record.can_propagate and not record.problem.launched:
        kept = groups["posterior"].coordinates | {"draw": kept_draws(record)}
        groups["prior"] = _prior(numbers, groups["posterior"])
        groups["log_prior"] = _log_prior(numbers, groups["posterior"])
        groups["log_likelihood"] = _log_likelihood(numbers, kept, groups["observed_data"])
        groups["posterior_predictive"] = _predictive(numbers, kept, groups["observed_data"])
    return groups


def _constant_data(numbers: _Numbers, observed: Group) -> Group:
    variables, coordinates = {}, {}
    for track in numbers.record.problem.tracks:
        name = stored_name(track.label)
        time = observed.variables[name].dims[0]
        coordinates[time] = track.times
        sizes = {time: len(track.times)}
        variables[f"{name}_weight"] = numbers.variable("weights", track.label, sizes, {"units": ""})
        for key, column in track.extras.items():
            unit = _UNITS.get(key, track.description.unit)
            variables[f"{name}_{key}"] = Variable((time,), column, {"units": unit})
    return Group(variables, coordinates, observed.attributes)


def _prior(numbers: _Numbers, posterior: Group) -> Group:
    record = numbers.record
    splines = {name for name, vehicle in record.problem.vehicles.items() if vehicle.spline}
    sizes = {dim: len(posterior.coordinates[dim]) for dim in SAMPLE_DIMS}
    variables = {
        stored_name(name): numbers.variable("prior", name, sizes, {"units": one.unit})
        for name, one in record.estimates.items()
        if not (one.owner in splines and one.role in ("shape", "derived")) and one.owner != FOREIGN
    }
    return Group(variables, posterior.coordinates, posterior.attributes)


def _log_prior(numbers: _Numbers, posterior: Group) -> Group:
    sizes = {dim: len(posterior.coordinates[dim]) for dim in SAMPLE_DIMS}
    variables = {
        stored_name(name): numbers.variable("log_prior", name, sizes, {"units": ""})
        for name in (*numbers.record.layout.parameters, JOINT)
    }
    return Group(variables, posterior.coordinates, posterior.attributes)


def _log_likelihood(numbers: _Numbers, kept: dict[str, np.ndarray], observed: Group) -> Group:
    tracks = numbers.record.problem.tracks
    counts = [len(track.times) for track in tracks]
    index = kept | {"row": np.arange(sum(counts))}
    names = np.array([stored_name(track.label) for track in tracks], object)
    labels = {
        "track": Variable(("row",), names.repeat(counts), {}),
        "t_s": Variable(("row",), np.concatenate([t.times for t in tracks]), {"units": "s"}),
    }
    sizes = {dim: len(values) for dim, values in index.items()}
    about = {"units": "", "long_name": "log density of a row, given all the others"}
    variable = numbers.variable("log_likelihood", _ALL_ROWS, sizes, about)
    # `loo` wants a single variable. `loo_pit` looks for a track's name, and wants the shape of
    # its readings. As coordinates, the tracks' arrays are found by the second and not by the first.
    index |= observed.coordinates
    about = {"units": "", "long_name": "log density of a row, given its replicate's model error"}
    for track, name in zip(tracks, names, strict=True):
        if name not in (*index, *labels, _ALL_ROWS):
            sizes = {dim: len(index[dim]) for dim in (*SAMPLE_DIMS, *observed.variables[name].dims)}
            labels[name] = numbers.variable("replicate_densities", track.label, sizes, about)
    return Group({_ALL_ROWS: variable}, index, observed.attributes, labels)


def _predictive(numbers: _Numbers, kept: dict[str, np.ndarray], observed: Group) -> Group:
    variables, index = {}, kept | observed.coordinates
    for track in numbers.record.problem.tracks:
        own = observed.variables[stored_name(track.label)]
        sizes = {dim: len(index[dim]) for dim in (*SAMPLE_DIMS, *own.dims)}
        variables[stored_name(track.label)] = numbers.variable(
            "posterior_predictive", track.label, sizes, own.attributes
        )
    return Group(variables, index, observed.attributes)
