"""summary.json, which marks a folder as a run."""

import json
from pathlib import Path
from typing import Any

from bayesorb.errors import InputError
from bayesorb.loading.model_file import EXACT_RUN_FORMAT, MODEL_FILE, SUMMARY_FILE
from bayesorb.storage.output_folder import OutputFolder

FORMAT = 3


def read_summary(folder: Path) -> dict[str, Any]:
    try:
        summary: dict[str, Any] = json.loads((folder / SUMMARY_FILE).read_bytes())
        version, _ = summary["format"], summary["versions"]["bayesorb"]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{folder}: this is not a run, as it has no readable {SUMMARY_FILE}; "
            "name a folder that `bayesorb fit` wrote"
        ) from None
    if version not in range(EXACT_RUN_FORMAT, FORMAT + 1):
        raise InputError(f"{folder}: this run has format {version!r}; upgrade bayesorb to open it")
    return summary


def file_sizes(folder: Path) -> dict[str, int]:
    """In bytes, of the results. The model and its data are the user's to change."""
    results = (path for path in sorted(folder.iterdir()) if path.is_file())
    return {path.name: path.stat().st_size for path in results if path.name != MODEL_FILE}


def cut_short(folder: Path, summary: dict[str, Any]) -> list[str]:
    """The results that are missing, or shorter than they were written. Early runs cannot tell."""
    sizes = file_sizes(folder)
    written = dict(summary.get("file_bytes", {}))
    return [name for name, size in written.items() if sizes.get(name, -1) < size]


def _is_run(folder: Path) -> bool:
    try:
        read_summary(folder)
    except InputError:
        return False
    return True


RUN_FOLDER = OutputFolder(
    "a run",
    _is_run,
    owns=(SUMMARY_FILE, "posterior.nc", "model.toml", "residuals.csv", "report.html")
    + ("model_error.npz", "elements_*.tle", "elements_*.omm", "orbit_*.mpc")
    + ("trajectory_*.csv", "trajectory_*.oem", "state_*.opm", "figures/*.png", "data/*.csv"),
)
