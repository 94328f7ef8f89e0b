"""bayesorb fit --each"""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from bayesorb.cli.options import NOT_CONVERGED
from bayesorb.cli.terminal import say

if TYPE_CHECKING:
    from bayesorb.studies.survey import Survey

_MOST_FAILURES = 10


def fit_each(
    survey: "Survey",
    remarks: list[str],
    title: str,
    out: Path,
    cluster: tuple[str | None, int | None],
    report: bool,
) -> None:
    from bayesorb.progress import Progress
    from bayesorb.report.survey_report import survey_verdict, write_survey_report
    from bayesorb.storage.survey_folder import TABLE_FILE
    from bayesorb.studies.survey import run_survey

    for remark in remarks:
        say(f"Warning: {remark}", "yellow")
    rows = run_survey(survey, out, *cluster, Progress(True))
    page = write_survey_report(rows, remarks, title, out) if report else None
    bad = [row for row in rows if not row["converged"]]
    for row in bad[:_MOST_FAILURES]:
        say(f"{row['name']}: {row.get('error', 'NOT CONVERGED')}", "red")
    say(survey_verdict(rows), "red" if bad else "green")
    print(f"Wrote {out / TABLE_FILE}" + (f" and {page}" if page else ""))
    if bad:
        raise typer.Exit(NOT_CONVERGED)
