"""bayesorb compare"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

from bayesorb.cli.options import NOT_CONVERGED, Out
from bayesorb.cli.terminal import print_table, say
from bayesorb.errors import InputError
from bayesorb.report.numbers import length, short


def compare(
    runs: Annotated[
        list[Path], Argument(metavar="RUN RUN...", help="Run folders, named after themselves.")
    ],
    out: Out,
) -> None:
    """Set posteriors side by side, and say which setup is best."""
    from bayesorb.storage.run_summary import read_summary
    from bayesorb.storage.study_folder import COMPARISON_FOLDER

    if len(runs) < 2 or len({run.resolve() for run in runs}) < len(runs):
        raise InputError("there is nothing to compare; name at least two runs, each once")
    for run in runs:
        read_summary(run)
    COMPARISON_FOLDER.check(out)

    from bayesorb.results import open_run

    posteriors = {name: open_run(run) for name, run in zip(_names(runs), runs, strict=True)}

    from bayesorb.studies.comparison import compare as compare_runs

    comparison = compare_runs(posteriors)

    from bayesorb.report.writing import write_report

    with COMPARISON_FOLDER.writing(out) as folder:
        write_report(comparison, folder)

    from bayesorb.report.comparison_report import headlines, preferences, provisos, remarks

    rows = [
        (s.vehicle, s.run, length(s.r95_m), short(s.times_best), s.doubt)
        for standings in comparison.standings.values()
        for s in standings
    ]
    label = "SIMULATED data" if comparison.simulated else ""
    print_table(("vehicle", "run", "95% radius", "x the best", label), rows, text=2)
    for sentence in (*headlines(comparison), *provisos(comparison), *preferences(comparison)):
        say(sentence)
    for sentence in remarks(comparison):
        say(f"Warning: {sentence}", "yellow")
    print(f"Wrote {out / 'report.html'}")
    if not all(posterior.diagnostics.converged for posterior in posteriors.values()):
        raise typer.Exit(NOT_CONVERGED)


def _names(runs: list[Path]) -> list[str]:
    """The shortest endings of the paths that tell them apart."""
    parts = [run.resolve().parts for run in runs]
    depth = next(
        n for n in range(1, max(map(len, parts)) + 1) if len({p[-n:] for p in parts}) == len(parts)
    )
    return [Path(*own[-depth:]).as_posix() for own in parts]
