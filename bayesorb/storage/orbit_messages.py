"""A posterior as CCSDS orbit messages."""

from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.ccsds.odm_writer import oem_text, opm_text
from bayesorb.posterior.record import Record
from bayesorb.storage.output_folder import replace_file

SUFFIXES = (".oem", ".opm")


def write_message(
    path: Path, record: Record, vehicle: str, times_s: np.ndarray | None = None
) -> None:
    """An OEM or an OPM, as the suffix says, of the draws' mean and covariance.

    By default an OEM covers the observations and an OPM is at the epoch, or a launch's end.
    """
    problem, single = record.problem, path.suffix.lower() == ".opm"
    if problem.origin is None:
        raise InputError(
            f"{path}: this run has no calendar, which CCSDS messages need; write a CSV file"
        )
    if times_s is None and single:
        launch = record.model_error.launch
        times_s = np.array([launch.end_s if launch else problem.epoch_s(vehicle)])
    spread = record.spread(vehicle, None if times_s is None else np.unique(times_s))
    if single and len(spread.t_s) > 1:
        raise InputError(f"{path}: an OPM holds one state; give one time, or write an .oem file")
    remarks = ["Posterior mean and covariance, by bayesorb.", *remarks_on(record)]
    text = (opm_text if single else oem_text)(
        problem, vehicle, spread.t_s, spread.means, spread.covariances, remarks
    )
    replace_file(path, text.encode())


def remarks_on(record: Record) -> list[str]:
    """What no message of it may leave unsaid."""
    remarks = ["From SIMULATED data."] if record.problem.simulated else []
    return remarks if record.diagnostics.converged else [*remarks, record.diagnostics.verdict]
