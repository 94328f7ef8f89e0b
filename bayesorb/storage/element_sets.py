"""A posterior as a TLE or an OMM, which is what ground stations' software takes."""

import math
from pathlib import Path

import numpy as np

from bayesorb.formats.ccsds.odm_writer import omm_text
from bayesorb.formats.iod import IOD
from bayesorb.formats.tle import LARGEST_IN_TLE, UNCATALOGUED, tle_lines
from bayesorb.posterior.element_set import ElementSet
from bayesorb.posterior.record import Record
from bayesorb.problem.parts.element_sets import Sgp4
from bayesorb.storage.orbit_messages import remarks_on
from bayesorb.storage.output_folder import replace_file

SUFFIXES = (".tle", ".omm")
_SURE = 0.95  # of an identity, for its catalogue number to be used
_NAME_COLUMNS = 24
_OMM_DIGITS = 9  # of NORAD_CAT_ID, at most


def write_element_set(
    path: Path, record: Record, vehicle: str, fitted: ElementSet
) -> dict[str, float]:
    """As the suffix says. Returns how far SGP4 then strays from the posterior's mean path."""
    number, as_tle = _catalogue_number(record, vehicle), path.suffix.lower() == ".tle"
    lines = tle_lines(fitted.elements, number if number <= LARGEST_IN_TLE else UNCATALOGUED)
    misses_m = fitted.misses_m(Sgp4.of_tle(*lines) if as_tle else Sgp4.of_elements(fitted.elements))
    error = {"rms_m": math.sqrt(np.mean(misses_m**2)), "max_m": float(misses_m.max())}
    error |= {"first_t_s": float(fitted.t_s[0]), "last_t_s": float(fitted.t_s[-1])}
    if as_tle:  # it has no room for remarks, but for a name that few programs read
        doubts = "SIM " * record.problem.simulated + "UNCONVERGED " * (
            not record.diagnostics.converged
        )
        name = (doubts + vehicle).encode("ascii", "replace").decode()[:_NAME_COLUMNS]
        text = "\n".join([f"0 {name}" if name[:2] in ("1 ", "2 ") else name, *lines, ""])
    else:
        remarks = [own_error(record, error), *remarks_on(record)]
        if number > LARGEST_IN_TLE:
            remarks.append(f"No TLE can hold this catalogue number, so a TLE has {UNCATALOGUED}.")
        if len(record.modes) > 1:
            remarks.append(f"Of {len(record.modes)} modes, this is the likeliest alone.")
        text = omm_text(vehicle, number, fitted.elements, remarks)
    replace_file(path, text.encode())
    return error


def own_error(record: Record, error: dict[str, float]) -> str:
    first, last = (record.problem.when(error[key]) for key in ("first_t_s", "last_t_s"))
    return (
        f"From {first} to {last}, SGP4 with these elements strays from the posterior's mean by "
        f"{error['rms_m']:,.0f} m RMS, and {error['max_m']:,.0f} m at most, beside the posterior's "
        "own uncertainty."
    )


def _catalogue_number(record: Record, vehicle: str) -> int:
    likely = [name for name, share in record.identity.get(vehicle, {}).items() if share > _SURE]
    # An observer's report names its object by that number, which other formats need not do.
    reports = [one for one in record.problem.provenance if one.format == IOD]
    reported = {one.objects[vehicle] for one in reports if vehicle in one.objects}
    names = vehicle, *likely, *(reported if len(reported) == 1 else ())
    numbers = [name for name in names if name.isascii() and name.isdigit()]
    return int(numbers[0]) if numbers and len(numbers[0]) <= _OMM_DIGITS else UNCATALOGUED
