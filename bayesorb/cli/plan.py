"""bayesorb plan"""

from collections.abc import Collection
from typing import Annotated

from typer import Option

from bayesorb.cli.options import Data, ExactModel, Out, Seed, SkipBadRows, Source, Truth
from bayesorb.cli.simulate import Trajectory
from bayesorb.cli.terminal import print_table, say
from bayesorb.report.numbers import length

_ROWS = 8


def plan(
    source: Source,
    out: Out,
    vehicle: Annotated[str | None, Option(metavar="NAME", help="[default: the first]")] = None,
    size: Annotated[
        int | None, Option(help="Observers in each setup, beyond those kept.  [default: 2]")
    ] = None,
    confirm: Annotated[
        int | None,
        Option(help="How many of the best to fit.  [default: 3; 0 for a launch or with --place]"),
    ] = None,
    sigma: Annotated[
        str | None, Option(metavar="NOISE", help="Of every candidate.  [default: the model's]")
    ] = None,
    field_of_view: Annotated[
        str | None, Option(metavar="ANGLE", help='Half-angle of the view, such as "30 deg".')
    ] = None,
    truth: Truth = None,
    data: Data = None,
    seed: Seed = 0,
    exact_model: ExactModel = False,
    skip_bad_rows: SkipBadRows = False,
    keep: Annotated[
        list[str] | None, Option(metavar="A,B", help="Observers that are in every setup.")
    ] = None,
    trajectory: Trajectory = None,
    radius: Annotated[
        str | None,
        Option(metavar="LENGTH", help='Find the smallest setups that reach it, such as "50 m".'),
    ] = None,
    place: Annotated[
        str | None,
        Option(
            metavar="S,N,W,E[,GRID[,LIKE]]",
            help="Site new stations within these degrees, GRID to a side, as copies of LIKE.",
        ),
    ] = None,
) -> None:
    """Rank observer setups before any data exist."""
    from bayesorb.loading.source import load, load_truth
    from bayesorb.storage.study_folder import PLAN_FOLDER

    problem, stated = load(source, data, skip_bad_rows), load_truth(source, truth)
    if exact_model:
        problem = problem.replace(exact_model=True)
    PLAN_FOLDER.check(out)

    from bayesorb.studies import planning

    result = planning.plan(
        problem,
        stated,
        vehicle=vehicle,
        size=size,
        confirm=confirm,
        sigma=sigma,
        field_of_view=field_of_view,
        seed=seed,
        progress=True,
        keep=[name for own in keep or () for name in _names(own, problem.observers)],
        trajectory=trajectory,
        radius=radius,
        place=place,
    )

    from bayesorb.report.writing import write_report

    with PLAN_FOLDER.writing(out) as folder:
        write_report(result, folder)

    from bayesorb.report.plan_report import assumption, headline

    rows = [
        (
            " + ".join(s.observers),
            "-" if s.r95_m is None else length(s.r95_m),
            "" if s.confirmed_r95_m is None else length(s.confirmed_r95_m),
            s.doubt,
        )
        for s in result.setups[:_ROWS]
    ]
    fitted = any(s.confirmed_r95_m for s in result.setups)
    print_table(("observers", "planned 95% radius", "fit, SIMULATED" if fitted else "", ""), rows)
    if len(result.setups) > len(rows):
        say(f"These are the best {len(rows)} of {len(result.setups):,} setups.")
    say(f"{headline(result)} {assumption(result)}".strip())
    print(f"Wrote {out / 'report.html'}")


def _names(text: str, known: Collection[str]) -> list[str]:
    return [text] if text in known else [name.strip() for name in text.split(",") if name.strip()]
