"""The page of a plan."""

from collections import Counter
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from bayesorb.report.figures import plan as figures
from bayesorb.report.figures.style import styled
from bayesorb.report.numbers import duration, length
from bayesorb.report.page import write_page
from bayesorb.storage.output_folder import write_json
from bayesorb.storage.study_folder import PLAN_FILE
from bayesorb.studies.planning import TOO_WIDE, Plan, Setup

_ALIKE = 0.005  # a share of the radius, too small to print
_TIED = 0.05  # a share of the radius, less than a fit's own varies between campaigns
_MOST = 0.1  # a radius that falls below this share gets one more digit


def headline(plan: Plan) -> str:
    """From the linear radii alone, so that it is the same for every seed."""
    best, *others = plan.setups
    if best.r95_m is None:
        return f"No setup sees {plan.vehicle}."
    names = " + ".join(located(plan, name) for name in best.added or best.observers)
    result = f"would place {plan.vehicle} to within {length(best.r95_m)}, with 95% probability."
    if plan.wanted_r95_m is None:
        tried = "" if plan.exhaustive else " that were tried"
        opening = f"The best of {len(plan.setups):,} setups{tried}" if others else "The only setup"
    elif best.r95_m <= plan.wanted_r95_m:
        found = "" if plan.exhaustive else " found"
        opening = f"The smallest setup{found} that reaches {length(plan.wanted_r95_m)}"
    else:
        opening = f"No setup that was tried reaches {length(plan.wanted_r95_m)}. The nearest"
    if best.observers == plan.kept:
        sentence = f"{opening} adds no observer: {names or 'what is there'} {result}"
    elif plan.kept:
        sentence = f"{opening} adds {names} to {' + '.join(plan.kept)}: it {result}"
    else:
        sentence = f"{opening} is {names}: it {result}"
    if others and others[0].r95_m and not plan.sites:
        next_best = " + ".join(others[0].added or others[0].observers)
        sentence += f" The next, with {next_best}, gives {length(others[0].r95_m)}."
        if 1 <= others[0].r95_m / best.r95_m < 1 + _TIED:
            sentence += " That is a near tie, so choose between them on other grounds."
    return sentence


def assumption(plan: Plan) -> str:
    """Empty if every observer of the best setup has a bias."""
    if not plan.calibrated or plan.setups[0].r95_m is None:
        return ""
    names = ", ".join(located(plan, name) for name in plan.calibrated)
    return (
        f"This assumes perfect calibration of {names}. A bias can make the radius many times "
        'larger, and change the order. To allow for one, give the tracks bias = "estimated".'
    )


def located(plan: Plan, name: str) -> str:
    """A new site's name, with its place."""
    if name not in plan.sites or (place := plan.candidates[name].place_deg) is None:
        return name
    north, east = place
    return f"{name} ({abs(north):.4f} {'SN'[north >= 0]}, {abs(east):.4f} {'WE'[east >= 0]})"


def _who_sees(plan: Plan) -> str:
    causes = Counter(one.hidden_by for one in plan.candidates.values() if not one.visible_share)
    count, blind = len(plan.candidates), causes.total()
    when = f"{plan.vehicle} at some time in the {duration(plan.span_s[1] - plan.span_s[0])} planned"
    if not blind:
        return (
            f"{'The one observer' if count == 1 else f'Each of the {count} observers'} sees {when}."
        )
    hidden = ", and ".join(f"from {n} by {cause}" for cause, n in causes.most_common())
    sees = "sees" if count - blind == 1 else "see"
    return f"Of {count} observers, {count - blind} {sees} {when}. It is hidden {hidden}."


def _change(setup: Setup, before: Setup | None) -> str:
    if before is None or not before.r95_m or setup.r95_m is None:
        return "-"
    ratio = setup.r95_m / before.r95_m
    if abs(ratio - 1) < _ALIKE:
        return "none"
    return f"{ratio:,.1f} times" if ratio >= 2 else f"{ratio - 1:+.{int(ratio < _MOST)}%}"


@styled
def plan_figures(plan: Plan) -> dict[str, Figure]:
    drawers = figures.ranking, figures.radii, figures.sites, figures.pairs
    return {draw.__name__: figure for draw in drawers if (figure := draw(plan)) is not None}


def write_plan_report(plan: Plan, folder: Path) -> Path:
    write_json(folder / PLAN_FILE, plan.as_json())
    return write_page(
        "plan.html",
        folder,
        plan_figures(plan),
        plan=plan,
        headline=headline(plan),
        who_sees=f"{_who_sees(plan)} {assumption(plan)}".strip(),
        label=partial(figures.label, plan),
        located=partial(located, plan),
        change=_change,
        too_wide=TOO_WIDE,
    )
