"""A minor planet's orbit as one line in the Minor Planet Center's form."""

from pathlib import Path

import numpy as np

from bayesorb.formats.astrometry.mpc_orbit import Arc, orbit_line
from bayesorb.model.paths import body_states
from bayesorb.posterior.minor_planet import elements_of, typical_values
from bayesorb.posterior.record import Record
from bayesorb.reference.constants import ARCSEC, SD_PER_MEDIAN
from bayesorb.reference.time_scales import julian_dates, parse_date
from bayesorb.storage.orbit_messages import remarks_on


def write_orbit_line(path: Path, record: Record, name: str, magnitude: float | None) -> None:
    """At the midnight nearest the epoch, since the form has no other."""
    problem = record.problem
    assert problem.origin is not None
    jd = np.add(*julian_dates(problem.origin, problem.epoch_s(name), "TDB"))
    midnight = parse_date(f"JD {np.floor(jd) + 0.5}", "TDB")
    t_s = np.array([midnight - problem.origin])
    states = body_states(record.layout, name, typical_values(record, name), t_s)[0]
    elements = {key: own.item() for key, own in elements_of(record, states).items()}
    angles = [
        record.residuals[t.label].values for t in problem.tracks_of(name) if t.kind == "ra_dec"
    ]
    rms = SD_PER_MEDIAN * np.median(np.abs(np.concatenate(angles))) / ARCSEC if angles else 0.0
    times = problem.times_s(name)
    arc = Arc(len(times), problem.origin + times.min(), problem.origin + times.max(), float(rms))
    lines = [orbit_line(name, midnight, elements, magnitude, arc)]
    path.write_text("\n".join([*lines, *(f"# {one}" for one in remarks_on(record)), ""]), "utf-8")
