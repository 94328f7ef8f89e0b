"""bayesorb fit"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from bayesorb.cli.options import (
    NOT_CONVERGED,
    Chains,
    Data,
    Debias,
    Draws,
    ExactModel,
    Radar,
    Seed,
    SkipBadRows,
    Source,
)
from bayesorb.cli.terminal import load_quietly, print_fit, print_reading, say
from bayesorb.errors import InputError

if TYPE_CHECKING:
    from bayesorb.reference.time_scales import Date


def fit(
    source: Source,
    out: Annotated[
        Path | None, Option(metavar="RUN", help="The run folder.  [default: reports/SOURCE]")
    ] = None,
    data: Data = None,
    method: Annotated[
        str, Option(metavar="nuts|laplace", help="How to get the posterior.")
    ] = "nuts",
    draws: Draws = 1000,
    chains: Chains = 4,
    seed: Seed = 0,
    device: Annotated[str, Option(metavar="cpu|gpu", help="gpu vectorises the chains.")] = "cpu",
    observers: Annotated[
        str | None, Option(metavar="A,B", help="Use only these observers.  [default: all]")
    ] = None,
    epoch: Annotated[
        str | None,
        Option(metavar="DATE", help="Of the states and elements: an ISO or a Julian date, in TDB."),
    ] = None,
    carry: Annotated[
        Path | None, Option(metavar="RUN", help="Use this run's bias posterior as the prior.")
    ] = None,
    no_report: Annotated[bool, Option("--no-report", help="Skip the page and figures.")] = False,
    exact_model: ExactModel = False,
    skip_bad_rows: SkipBadRows = False,
    update: Annotated[
        Path | None,
        Option(metavar="RUN", help="Go on from this run, whose whole posterior is the prior."),
    ] = None,
    radar: Radar = None,
    debias: Debias = None,
    each: Annotated[
        bool, Option("--each", help="Fit every object of a file or folder alone.")
    ] = False,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="With --each: a Dask scheduler.")
    ] = None,
    workers: Annotated[
        int | None, Option(min=0, help="With --each: local processes.  [default: one a core]")
    ] = None,
    no_surrogate: Annotated[
        bool, Option("--no-surrogate", help="Integrate the ODE at every step of NUTS. Slow.")
    ] = False,
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Then stop, and write the best answer so far."),
    ] = None,
    as_of: Annotated[
        str | None,
        Option(metavar="DATE", help="Use only the space weather and Earth orientation known then."),
    ] = None,
) -> None:
    """Find the posterior, and write a run folder with its report."""
    from bayesorb.inference.settings import Settings
    from bayesorb.problem.schema import as_date, keyed
    from bayesorb.problem.variations import vary
    from bayesorb.progress import Progress
    from bayesorb.storage.run_summary import RUN_FOLDER, read_summary

    settings = Settings(method, draws, chains, seed, device, not no_surrogate, time_limit)
    out = out or _default_folder(source)
    if each:
        if (observers, carry, update, as_of) != (None, None, None, None):
            raise InputError(
                "--each fits objects alone; leave out --observers, --carry, --update and --as-of"
            )
        from bayesorb.cli.each import fit_each
        from bayesorb.loading.objects import Options, objects_of
        from bayesorb.storage.survey_folder import SURVEY_FOLDER
        from bayesorb.studies.survey import Survey

        SURVEY_FOLDER.check(out)
        entries, remarks = objects_of(source, Options(data, skip_bad_rows, radar, debias), out)
        when = None if epoch is None else _epoch(epoch, True)
        survey = Survey(entries, settings, when, exact_model)
        return fit_each(
            survey, remarks, Path(source).name, out, (scheduler, workers), not no_report
        )
    if (scheduler, workers) != (None, None):
        raise InputError(
            "--scheduler and --workers share out objects; add --each, or leave them out"
        )
    if update is not None and (epoch is not None or carry is not None):
        raise InputError("--update sets the epoch and the biases; leave out --epoch and --carry")
    problem = load_quietly(source, data, skip_bad_rows, radar, debias)
    if exact_model:
        problem = problem.replace(exact_model=True)
    if observers is not None:
        problem = vary(problem, observers=[name.strip() for name in observers.split(",")])
    if epoch is not None:
        problem = vary(problem, epoch=_epoch(epoch, problem.origin is not None))
    if as_of is not None:
        problem = vary(problem, as_of=keyed("--as-of", as_date, as_of))
    RUN_FOLDER.check(out)
    if carry is not None:
        from bayesorb.results import open_run
        from bayesorb.studies import carrying

        problem = carrying.carry(problem, open_run(carry))
    if update is not None:
        from bayesorb.results import open_run
        from bayesorb.studies import updating

        problem = updating.update(problem, open_run(update))

    print_reading(problem)

    from bayesorb.fitting import fit as fit_problem
    from bayesorb.overlap import import_when_idle

    import_when_idle("bayesorb.storage.run_folder", "h5netcdf", "h5py")
    if not no_report:
        import_when_idle("bayesorb.report.writing")
    posterior = fit_problem(problem, **asdict(settings), progress=True)

    from bayesorb.results import record_of
    from bayesorb.storage.element_sets import own_error
    from bayesorb.storage.run_folder import write_run

    with Progress(True).stage("Writing"), RUN_FOLDER.writing(out) as folder:
        write_run(record_of(posterior), folder)
        if not no_report:
            from bayesorb.report.writing import write_report

            write_report(posterior, folder)
    print_fit(record_of(posterior))
    for name, error in read_summary(out)["element_sets"].items():
        say(f"The TLE of {name}: {own_error(record_of(posterior), error)}")
    print(f"Wrote {out if no_report else out / 'report.html'}")
    if not posterior.diagnostics.converged:
        raise typer.Exit(NOT_CONVERGED)


def _epoch(text: str, dated: bool) -> "float | Date":
    from bayesorb.formats.text.decoding import NUMBER
    from bayesorb.problem.schema import as_value, keyed
    from bayesorb.reference.time_scales import parse_date

    if not dated:
        return keyed("--epoch", as_value, text, "s")
    scale = "UTC" if text.upper().endswith("Z") else "TDB"
    return keyed("--epoch", parse_date, f"JD {text}" if NUMBER.fullmatch(text) else text, scale)


def _default_folder(source: str) -> Path:
    path = Path(source).resolve()
    return Path("reports") / (path.parent.name if path.name == "model.toml" else path.stem)
