"""Results as plain text."""

import sys
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from bayesorb.errors import InputWarning

if TYPE_CHECKING:
    from bayesorb.posterior.record import Record
    from bayesorb.problem.problem import Problem

_MOST_ROWS, _MOST_SIZES, _MOST_TRACKS = 32, 8, 6


def print_table(
    headings: Sequence[str], rows: Sequence[Sequence[str]], text: int = 1, remarks: bool = False
) -> None:
    """Columns of numbers after `text` columns of words. With `remarks`, the last is words too."""
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    widths[-1] = 0 if remarks else widths[-1]
    for row in (headings, *rows):
        cells = (
            cell.ljust(width) if index < text else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        typer.secho("  ".join(cells).rstrip(), bold=row is headings)


def say(text: str, colour: str | None = None) -> None:
    typer.secho(textwrap.fill(text, 100, break_on_hyphens=False), fg=colour, bold=colour == "red")


def title_of(problem: "Problem", untitled: str) -> str:
    title = problem.title or untitled
    return f"{title} (SIMULATED data)" if problem.simulated else title


def load_quietly(
    source: str,
    data: Path | None,
    skip_bad_rows: bool,
    radar: Path | None = None,
    debias: Path | None = None,
) -> "Problem":
    """For a command that gives the warnings of reading among its own output."""
    from bayesorb.loading.source import load

    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return load(source, data, skip_bad_rows, radar, debias)


def print_reading(problem: "Problem") -> None:
    """The short form of `bayesorb check`."""
    from bayesorb.report.reading import in_brief

    read = {label for one in problem.provenance for label in one.tracks}
    tracks = [track for track in problem.tracks if track.label in read]
    for track in tracks[:_MOST_TRACKS]:
        say(f"Read {in_brief(problem, track)}")
    if len(tracks) > _MOST_TRACKS:
        say(f"... and {len(tracks) - _MOST_TRACKS:,} more tracks, which `bayesorb check` shows")
    if count := sum(rows.count for one in problem.provenance for rows in one.left_out):
        say(f"Rows left out: {count:,}. The warnings at the end say why.", "yellow")
    if tracks:
        print()


def print_fit(record: "Record") -> None:
    from bayesorb.report.answer import (
        accuracy,
        cost,
        epochs,
        flight,
        happenings,
        identified,
        least_known,
        limit,
        pushes,
    )
    from bayesorb.report.assumptions import assumed
    from bayesorb.report.estimates import estimate_rows

    say(title_of(record.problem, "Posterior"))
    rows = [(name, *row) for name, row in estimate_rows(record).items()]
    headings = "parameter", "unit", "mean", "sd", "2.5%", "97.5%", "meaning"
    print_table(headings, rows[:_MOST_ROWS], text=2, remarks=True)
    if len(rows) > _MOST_ROWS:
        say(f"... and {len(rows) - _MOST_ROWS} more in summary.json")
    if sentence := epochs(record):
        say(sentence)
    if len(record.modes) > 1:
        print()
        _print_modes(record)
    if record.model_error.sizes:
        print()
        _print_sizes(record)
    print()
    sentences = *identified(record), *accuracy(record), cost(record), limit(record), *pushes(record)
    for sentence in filter(None, (*flight(record), *sentences)):
        say(sentence)
    if record.assumptions:  # the terminal alone is not worth linearising the model again
        for sentence in assumed(record, least_known(record)):
            say(sentence)
    for sentence in happenings(record):
        say(f"Event: {sentence}")
    for warning in record.diagnostics.warnings:
        say(f"Warning: {warning}", "red" if warning == record.diagnostics.misfit else "yellow")
    say(record.diagnostics.verdict, "green" if record.diagnostics.converged else "red")


def _print_sizes(record: "Record") -> None:
    from bayesorb.report.sizes import HEADINGS, size_rows

    rows = [row[: len(HEADINGS)] for row in size_rows(record)]
    print_table(HEADINGS, rows[:_MOST_SIZES], text=len(HEADINGS))
    if len(rows) > _MOST_SIZES:
        say(f"... and {len(rows) - _MOST_SIZES} more in the report")


def _print_modes(record: "Record") -> None:
    from bayesorb.report.estimates import mode_rows

    headings = [f"mode {n} ({mode.weight:.1%})" for n, mode in enumerate(record.modes)]
    print_table(["the modes apart", "unit", *headings], mode_rows(record, 8), text=2)


def remark(text: str) -> None:
    """A note beside the output, on standard error."""
    print(text, file=sys.stderr)
