"""A posterior as CCSDS orbit messages."""

from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.ccsds.odm_writer import Subject, oem_text, opm_text
from bayesorb.posterior import ephemeris_rows
from bayesorb.posterior.frames import ABOUT_PAD
from bayesorb.posterior.record import Record
from bayesorb.storage.carried_forces import CarriedForces
from bayesorb.storage.output_folder import replace_file

SUFFIXES = (".oem", ".opm")
_WHAT = "Posterior mean and covariance, by bayesorb."


def write_opm(
    path: Path, record: Record, vehicle: str, t_s: float | None = None, frame: str | None = None
) -> None:
    """The mean, the covariance and the forces. By default at the epoch, or a launch's end."""
    subject, problem = _subject(path, record, vehicle, frame), record.problem
    if t_s is None:
        launch = record.model_error.launch
        t_s = launch.end_s if launch else problem.epoch_s(vehicle)
    states = record.states(vehicle, np.array([t_s]), frame)[:, 0]
    offsets = states - states.mean(axis=0)
    covariance = offsets.T @ offsets / max(len(states) - 1, 1)
    remarks, forces = [_WHAT, *remarks_on(record)], None
    if vehicle in record.layout.flights:
        carried = CarriedForces(record, vehicle, t_s)
        forces = carried.spacecraft(), carried.run_keys(states)
        if problem.as_vehicle(vehicle).thrust:
            remarks.append("The vehicle's thrust is not in this message.")
        if problem.gravity.field:
            remarks.append("The gravity field was a file's, and is not in this message.")
    if len(record.modes) > 1:
        remarks.append(f"This is the mean of {len(record.modes)} modes, and may be near none.")
    text = opm_text(subject, t_s, states.mean(axis=0), covariance, forces, remarks)
    replace_file(path, text.encode())


def write_oem(
    path: Path,
    record: Record,
    vehicle: str,
    times_s: np.ndarray | None = None,
    frame: str | None = None,
    span_s: np.ndarray | None = None,
) -> list[str]:
    """At `times_s`; or else at a step that can be interpolated, over `span_s` or the observations.

    Returns what its user should be told.
    """
    subject, told = _subject(path, record, vehicle, frame), []
    if times_s is None:
        found = ephemeris_rows.segments_over(record, vehicle, frame, span_s)
    else:
        found = ephemeris_rows.segments_at(record, vehicle, frame, np.unique(times_s))
        if found.rows[1:]:
            told.append(
                f"Burns cut {path} into {len(found.rows)} segments, each with evenly spaced rows "
                "in place of the times that you gave."
            )
    remarks = [_WHAT, *remarks_on(record)]
    if found.miss.share > ephemeris_rows.ALLOWED_SHARE:
        remarks.append(
            f"Interpolation between these rows is wrong by up to {found.miss.share:.3g} times the "
            f"95% radius, or {found.miss.error_m:.3g} m there."
        )
        cure = "Give a shorter step" if times_s is None else "Give --times START/STOP, with no step"
        told.append(f"Warning: {path}: {remarks[-1]} {cure}.")
    segments = [(one.t_s, one.means, one.covariances) for one in found.rows]
    replace_file(path, oem_text(subject, segments, found.degree, remarks).encode())
    return told


def _subject(path: Path, record: Record, vehicle: str, frame: str | None) -> Subject:
    if record.problem.origin is None:
        raise InputError(
            f"{path}: this run has no calendar, which CCSDS messages need; write a CSV file"
        )
    if frame == ABOUT_PAD:
        raise InputError(f"{path}: CCSDS has no frame about a pad; give ITRF, or write a CSV file")
    return Subject(record.problem, vehicle, frame or record.problem.frame)


def remarks_on(record: Record) -> list[str]:
    """What no message of it may leave unsaid."""
    remarks = ["From SIMULATED data."] if record.problem.simulated else []
    return remarks if record.diagnostics.converged else [*remarks, record.diagnostics.verdict]
