"""What `predict` and `passes` share: planned burns, remarks, and the file that they write."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from bayesorb.cli.options import NOT_CONVERGED
from bayesorb.cli.terminal import remark
from bayesorb.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

    from bayesorb.results import Posterior

_BURN = "--burn takes TIME,RADIAL,ALONG,CROSS in m/s, and then any duration, as 86400,0,0.1,0,60"
_BURN_ERROR = "--burn-error takes the sd of the size and of the direction, as 2%,1deg"


def check_outputs(run: Path, *paths: Path | None) -> None:
    from bayesorb.storage.run_summary import RUN_FOLDER, read_summary

    read_summary(run)
    for path in filter(None, paths):
        if path.exists() and RUN_FOLDER.holds(run, path):
            raise InputError(f"{path}: this file is part of the run; choose another name")


def opened(run: Path, as_of: str | None) -> "Posterior":
    from bayesorb.results import open_run

    if as_of is None:
        return open_run(run)
    from bayesorb.studies.as_of import as_of as known_on

    return known_on(open_run(run), as_of)


def burn_keys(burns: list[str] | None, error: str | None) -> list[dict[str, object]]:
    """The keys of each planned burn."""
    errors: dict[str, object] = {}
    if error is not None:
        size, _, direction = map(str.strip, error.partition(","))
        if not burns:
            raise InputError("--burn-error is of a planned burn; give --burn too")
        has_units = size.endswith("%") and direction[-1:].isalpha()
        if not has_units and (size, direction) != ("0", "0"):
            raise InputError(_BURN_ERROR)
        errors = {"size_error": size, "direction_error": direction}
    found = []
    for text in burns or ():
        start, *numbers = map(str.strip, text.split(","))
        if len(numbers) not in (3, 4):
            raise InputError(_BURN)
        duration = numbers[3] if numbers[3:] else 0.0
        found.append({"start": start, "delta_v": numbers[:3], "duration": duration} | errors)
    return found


def with_planned(
    posterior: "Posterior", names: list[str], keys: list[dict[str, object]]
) -> "Posterior":
    """For prediction alone. It says what it takes each burn's errors to be."""
    import math

    from bayesorb.posterior.burns import planned_burns, with_burns
    from bayesorb.results import Posterior, body_named, record_of

    if not (burns := planned_burns(keys)):
        return posterior
    if len(names) > 1:
        raise InputError("a burn is of one vehicle; choose it with --vehicle")
    record = with_burns(record_of(posterior), body_named(posterior, names[0]), burns)
    added = record.problem.vehicles[names[0]].manoeuvres[-len(burns) :]
    for burn, manoeuvre in zip(burns, added, strict=True):
        assert isinstance(manoeuvre.start, float)
        remark(
            f"Planned burn of {math.hypot(*burn.delta_v):g} m/s at "
            f"{record.problem.when(manoeuvre.start)}, with an sd of {100 * burn.size_error:g}% in "
            f"size and {math.degrees(burn.direction_error):g} deg in direction."
        )
    return Posterior(record)


def remark_on(posterior: "Posterior", names: Iterable[str], span_s: tuple[float, float]) -> None:
    """What a prediction over this span takes for granted."""
    from bayesorb.posterior.notes import assumptions
    from bayesorb.results import record_of

    problem = posterior.problem
    if problem.simulated:
        remark("This run was fitted to SIMULATED data.")
    for warning in assumptions(problem, span_s):
        remark(f"Warning: {warning}")
    for name in names:
        burns = problem.vehicles[name].thrust if name in problem.vehicles else ()
        seen = problem.times_s(name).max()
        if burns and burns[-1].end is None and span_s[1] > seen + 1:
            remark(
                f"{name} was last seen at {problem.when(seen)}. "
                "Its burn has no `end`, so it is taken to go on."
            )
    if not record_of(posterior).model_error.sizes:
        remark("These error bars assume an exact model.")


def write_csv(path: Path, tables: Mapping[str, "DataFrame"]) -> None:
    """The vehicles' tables, one after another."""
    import numpy as np

    from bayesorb.formats.text.table import as_csv
    from bayesorb.storage.output_folder import replace_file

    owners = np.repeat(list(tables), [len(table) for table in tables.values()])
    names = next(iter(tables.values())).columns
    columns = {c: np.concatenate([table[c] for table in tables.values()]) for c in names}
    replace_file(path, as_csv({"vehicle": owners, **columns}).encode())


def finish(posterior: "Posterior", *written: Path | None) -> None:
    for path in filter(None, written):
        print(f"Wrote {path}")
    if not posterior.diagnostics.converged:
        remark(posterior.diagnostics.verdict)
        raise typer.Exit(NOT_CONVERGED)
