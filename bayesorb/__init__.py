"""Bayesian trajectory and orbit determination.

    import bayesorb as bo
    posterior = bo.fit(bo.load("two_observer_ascent"))
    posterior.summary()

Names are imported when first used, so that importing the package does not import JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from bayesorb import cache as _cache  # noqa: F401  (notes the source's state at import)
from bayesorb import tabular as _tabular
from bayesorb.version import __version__ as __version__

_MODULES = {
    "conversions": ("convert_frame", "convert_time", "from_elements", "to_elements"),
    "errors": ("InputError",),
    "extending.importing": ("from_numpyro",),
    "extending.models": ("numpyro_model",),
    "extending.tuning": ("nuts_options",),
    "fitting": ("fit",),
    "storage.model_folder": ("save_model",),
    "loading.source": ("load",),
    "loading.track_file": ("read_track",),
    "initial.triangulation": ("triangulate",),
    "motion.forces.force": ("Force",),
    "studies.carrying": ("carry",),
    "results": ("Posterior", "open_run"),
    "problem.parts.bodies": ("Observer", "Vehicle"),
    "problem.parts.burns": ("Thrust",),
    "problem.parts.gravity": ("Gravity",),
    "problem.priors": ("LogNormal", "LogUniform", "Normal", "Uniform"),
    "problem.problem": ("Problem",),
    "problem.parts.splines": ("Spline",),
    "problem.parts.states": ("Orbit",),
    "problem.parts.station": ("Station",),
    "problem.track": ("Track",),
    "problem.variations": ("vary",),
    "report.writing": ("figures", "write_report"),
    "sensors.measurement": ("Measurement",),
    "studies.calibration": ("calibrate",),
    "studies.comparison": ("compare",),
    "studies.planning": ("plan",),
    "studies.simulation": ("simulate",),
    "studies.updating": ("update",),
}

__all__ = [
    "Force",
    "Gravity",
    "InputError",
    "LogNormal",
    "LogUniform",
    "Measurement",
    "Normal",
    "Observer",
    "Orbit",
    "Posterior",
    "Problem",
    "Spline",
    "Station",
    "Thrust",
    "Track",
    "Uniform",
    "Vehicle",
    "calibrate",
    "carry",
    "compare",
    "convert_frame",
    "convert_time",
    "figures",
    "fit",
    "from_elements",
    "from_numpyro",
    "load",
    "numpyro_model",
    "nuts_options",
    "open_run",
    "plan",
    "read_track",
    "save_model",
    "simulate",
    "to_elements",
    "triangulate",
    "update",
    "vary",
    "write_report",
]

if TYPE_CHECKING:
    from bayesorb.conversions import convert_frame, convert_time, from_elements, to_elements
    from bayesorb.errors import InputError
    from bayesorb.extending.importing import from_numpyro
    from bayesorb.extending.models import numpyro_model
    from bayesorb.extending.tuning import nuts_options
    from bayesorb.fitting import fit
    from bayesorb.initial.triangulation import triangulate
    from bayesorb.loading.source import load
    from bayesorb.loading.track_file import read_track
    from bayesorb.motion.forces.force import Force
    from bayesorb.problem.parts.bodies import Observer, Vehicle
    from bayesorb.problem.parts.burns import Thrust
    from bayesorb.problem.parts.gravity import Gravity
    from bayesorb.problem.parts.splines import Spline
    from bayesorb.problem.parts.states import Orbit
    from bayesorb.problem.parts.station import Station
    from bayesorb.problem.priors import LogNormal, LogUniform, Normal, Uniform
    from bayesorb.problem.problem import Problem
    from bayesorb.problem.track import Track
    from bayesorb.problem.variations import vary
    from bayesorb.report.writing import figures, write_report
    from bayesorb.results import Posterior, open_run
    from bayesorb.sensors.measurement import Measurement
    from bayesorb.storage.model_folder import save_model
    from bayesorb.studies.calibration import calibrate
    from bayesorb.studies.carrying import carry
    from bayesorb.studies.comparison import compare
    from bayesorb.studies.planning import plan
    from bayesorb.studies.simulation import simulate
    from bayesorb.studies.updating import update


def _reader_of_data_frames() -> _tabular.Reader:
    from bayesorb.loading import data_frames

    return data_frames


_tabular.supply(_reader_of_data_frames)


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
