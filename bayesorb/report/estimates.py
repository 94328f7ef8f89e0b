"""The parameters' estimates as people read them, for the report and the terminal."""

from collections import defaultdict
from collections.abc import Mapping
from statistics import median_high
from typing import NamedTuple

from bayesorb.posterior.estimate import Estimate
from bayesorb.posterior.record import Record
from bayesorb.report.glossary import meaning
from bayesorb.report.numbers import short, with_error
from bayesorb.report.units import Scale, scale_for

_ALIKE = 100  # values within this factor of their kind's median share its unit


class EstimateRow(NamedTuple):
    unit: str
    mean: str
    sd: str
    low: str
    high: str
    meaning: str


def parameter_scales(estimates: Mapping[str, Estimate]) -> dict[str, Scale]:
    """One unit for the axes of a state, and one for the same bias of several observers."""
    kinds: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for name, e in estimates.items():
        kind = e.owner if e.role in ("state", "orbit") else name.removeprefix(e.owner)
        kinds[kind, e.unit][name] = max(abs(e.q025), abs(e.q975))
    scales = {}
    for (_, unit), sizes in kinds.items():
        usual = median_high(sizes.values())
        for name, size in sizes.items():
            if estimates[name].role in ("state", "orbit"):
                scales[name] = scale_for(unit, list(sizes.values()))
            else:
                alike = usual / _ALIKE <= size <= usual * _ALIKE
                scales[name] = scale_for(unit, usual if alike else size)
    return scales


def estimate_rows(record: Record) -> dict[str, EstimateRow]:
    scales, rows = parameter_scales(record.estimates), {}
    for name, e in record.shown.items():
        scale = scales[name]
        mean, low, high = (_value(x, e.sd, scale) for x in (e.mean, e.q025, e.q975))
        words = meaning(e, name, of_vehicle=e.owner in record.problem.vehicles)
        rows[name] = EstimateRow(scale.unit, mean, _sd(e.sd, scale), low, high, words)
    return rows


def mode_rows(record: Record, most: int) -> list[list[str]]:
    """A name, a unit, and mean ± sd in each mode, from the parameter that differs most."""

    def separation(name: str) -> float:
        own = [mode.parameters[name] for mode in record.modes]
        means = [numbers["mean"] for numbers in own]
        return (max(means) - min(means)) / (max(numbers["sd"] for numbers in own) or 1.0)

    scales, rows = parameter_scales(record.estimates), []
    for name in sorted(record.estimates, key=separation, reverse=True)[:most]:
        scale = scales[name]
        apart = [mode.parameters[name] for mode in record.modes]
        cells = [plus_minus(one["mean"], one["sd"], scale) for one in apart]
        rows.append([name, scale.unit, *cells])
    return rows


def plus_minus(mean: float, sd: float, scale: Scale) -> str:
    return f"{_value(mean, sd, scale)} ± {_sd(sd, scale)}"


def _value(value: float, sd: float, scale: Scale) -> str:
    return with_error(value / scale.size, sd / scale.size)


def _sd(sd: float, scale: Scale) -> str:
    """In the unit of its value, since a cell with two units is misread."""
    return short(sd / scale.size, 2)
