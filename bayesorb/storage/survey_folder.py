"""The folder of `fit --each`: a run for each object, and a row for each in objects.csv."""

import json
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.text.table import as_csv
from bayesorb.storage.leftovers import remove
from bayesorb.storage.output_folder import OutputFolder, replace_file, write_json

SURVEY_FILE, TABLE_FILE = "survey.json", "objects.csv"
_PAGE_FILE, _FIGURES = "report.html", "figures"
OWN_NAMES = (SURVEY_FILE, TABLE_FILE, _PAGE_FILE, _FIGURES)
SURVEY_FOLDER = OutputFolder(
    "an earlier survey", lambda folder: (folder / SURVEY_FILE).is_file(), ()
)
Row = dict[str, str | float]  # of one object


def read_rows(folder: Path) -> dict[str, Row]:
    """By name; none, if nothing whole was saved."""
    try:
        return {
            row["name"]: row for row in json.loads((folder / SURVEY_FILE).read_bytes())["objects"]
        }
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def write_rows(folder: Path, rows: Sequence[Row], last: bool = True) -> None:
    """The page of the earlier rows goes. Until the `last` call the table may lag, as it must on
    Windows while a spreadsheet has it open."""
    remove(folder / _PAGE_FILE, *folder.glob(f"{_FIGURES}/*.png"))
    rows = [
        {k: v for k, v in row.items() if isinstance(v, str) or math.isfinite(v)} for row in rows
    ]
    write_json(folder / SURVEY_FILE, {"format": 1, "objects": rows})
    keys = dict.fromkeys(["name", "converged", "count", *(key for row in rows for key in row)])
    names = [*(key for key in keys if key not in ("digest", "run", "error")), "error"]
    columns = {name: np.array([row.get(name, "") for row in rows], object) for name in names}
    try:
        replace_file(folder / TABLE_FILE, as_csv(columns).encode())
    except InputError:
        if last:
            raise
