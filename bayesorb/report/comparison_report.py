"""The page of a comparison."""

from pathlib import Path

from matplotlib.figure import Figure

from bayesorb.posterior.diagnostics import listed
from bayesorb.report.assumptions import premise, those_that_matter, tolerance
from bayesorb.report.figures import comparison as draw
from bayesorb.report.figures.style import styled
from bayesorb.report.numbers import length, short
from bayesorb.report.page import write_page
from bayesorb.storage.output_folder import write_json
from bayesorb.storage.study_folder import COMPARISON_FILE
from bayesorb.studies.comparison import Comparison, Standing

_DRAWN_VEHICLES = 3
_TIE = 1.1  # radii closer than this ratio are not told apart
_RISKY = 1.0  # in radii: an unseen error that moves the answer so far undoes its error bar
_CLEAR = 4.0  # standard errors by which a model must lead in cross-validation


def leading_vehicles(comparison: Comparison) -> list[str]:
    """Those in most runs, and among them those on which the setups differ most."""

    def interest(vehicle: str) -> tuple[int, float]:
        standings = comparison.standings[vehicle]
        return len(standings), max(standing.times_best for standing in standings)

    return sorted(comparison.standings, key=interest, reverse=True)[:_DRAWN_VEHICLES]


def headlines(comparison: Comparison) -> list[str]:
    return [_headline(comparison.standings[vehicle]) for vehicle in leading_vehicles(comparison)]


def _headline(standings: list[Standing]) -> str:
    best, vehicle = standings[0], standings[0].vehicle
    if len(standings) == 1:
        return f"Only “{best.run}” has {vehicle}, to within {length(best.r95_m)}."
    if best.doubt:
        return f"No run of {vehicle} can be trusted."
    trusted = [standing for standing in standings if not standing.doubt]
    tied = [f"“{standing.run}”" for standing in trusted if standing.times_best < _TIE]
    who = (
        f"{tied[0]} is best"
        if len(tied) == 1
        else f"{listed(tied[:-1], 3)} and {tied[-1]} tie for best"
    )
    rest = [f"“{s.run}” is {short(s.times_best, 2)} times wider" for s in trusted[len(tied) :]]
    rest = rest if len(rest) <= 2 else [rest[0], rest[-1]]
    tail = f" {'; '.join(rest)}." if rest else ""
    return f"For {vehicle}, {who}: within {length(best.r95_m)}.{tail}"


def remarks(comparison: Comparison) -> list[str]:
    """Runs that cannot be trusted, and pairs that disagree."""
    doubts = {s.run: s.doubt for own in comparison.standings.values() for s in own if s.doubt}
    found = [
        f"“{run}” cannot be trusted ({why}), however small its radius."
        for run, why in doubts.items()
    ]
    for pair in list(dict.fromkeys(gap.runs for gap in comparison.disagreements))[:4]:
        gaps = [gap for gap in comparison.disagreements if gap.runs == pair]
        found.append(
            f"“{pair[0]}” and “{pair[1]}” disagree by up to {short(gaps[0].sigmas, 2)} sd, on "
            f"{listed([gap.quantity for gap in gaps], 3)}."
        )
    return found


def provisos(comparison: Comparison) -> list[str]:
    """For each best run whose radius rests on a number that could be wrong and not be seen."""
    sentences = []
    for vehicle in leading_vehicles(comparison):
        run, own = next(iter(comparison.assumptions[vehicle].items()))
        if own and own[0].risk >= _RISKY:
            moved = short(own[0].risk, 2)
            sentences.append(
                f"The radius of “{run}” for {vehicle} assumes that {premise(own[0])}. An error "
                f"that its data could not show would move the position by {moved} radii."
            )
    return sentences


def tolerances(comparison: Comparison, vehicle: str) -> list[list[str]]:
    """A row for each number that matters to some run: its name, then a cell for each run."""
    runs, rows = comparison.assumptions[vehicle], []
    for name in dict.fromkeys(one.name for own in runs.values() for one in those_that_matter(own)):
        cells = [name]
        for run, own in runs.items():
            if held := next((one for one in own if one.name == name), None):
                cells.append(tolerance(held) + (" (detectable)" if held.detectable else ""))
            else:
                cells.append("estimated" if name in comparison.records[run].estimates else "-")
        rows.append(cells)
    return rows


def preferences(comparison: Comparison) -> list[str]:
    """What cross-validation says of runs on the same data."""
    sentences = []
    for best, second, *_ in comparison.loo:
        gap = f"{short(second.behind)} ± {short(second.behind_se, 2)} in log density"
        if second.behind > max(_CLEAR * second.behind_se, _CLEAR):
            sentences.append(f"Cross-validation prefers “{best.run}” to “{second.run}”, by {gap}.")
        else:
            sentences.append(
                f"Cross-validation cannot tell “{best.run}” from “{second.run}” ({gap})."
            )
    return sentences


@styled
def comparison_figures(comparison: Comparison) -> dict[str, Figure]:
    vehicles = leading_vehicles(comparison)
    drawn = {
        "ranking": draw.ranking(comparison, vehicles),
        "radii": draw.radii(comparison, vehicles),
        **{f"ellipses_{name}": draw.ellipses(comparison, name) for name in vehicles},
        "forest": draw.forest(comparison),
    }
    return {name: figure for name, figure in drawn.items() if figure is not None}


def write_comparison_report(comparison: Comparison, folder: Path) -> Path:
    write_json(folder / COMPARISON_FILE, comparison.as_json())
    return write_page(
        "comparison.html",
        folder,
        comparison_figures(comparison),
        comparison=comparison,
        vehicles=leading_vehicles(comparison),
        headlines=headlines(comparison),
        remarks=remarks(comparison),
        provisos=provisos(comparison),
        tolerances={name: tolerances(comparison, name) for name in leading_vehicles(comparison)},
        preferences=preferences(comparison),
    )
