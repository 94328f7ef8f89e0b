"""The sizes and time scales of a model's own error, as a table that people read."""

import math
from typing import NamedTuple

from bayesorb.model.errors.correlated_noise import IN_SIGMAS
from bayesorb.posterior.checks.findings import shown
from bayesorb.posterior.model_error import SizeEstimate
from bayesorb.posterior.record import Record
from bayesorb.report.numbers import duration, short
from bayesorb.report.prior_words import PriorWords
from bayesorb.report.units import Scale, scale_for

HEADINGS = ("model error", "in the data", "sd (95%)", "time scale (95%)")
_HINTED = 1.0  # a log Bayes factor: "positive" on the scale of Kass and Raftery (1995)
_UNINFORMED = 0.02  # likewise: ruling out the top 2% of the prior gives minus this
_WORDS = {
    "thrust_along": "along the thrust",
    "thrust_across": "across the thrust",
    "along": "slow, along the track",
    "across": "slow, across the track",
    "per_rev": "once a revolution",
    "fast": "within a revolution",
    "solar_flux": "density under forecast F10.7, in its usual error",
    "geomagnetic": "density under forecast ap, in its usual error",
    "correlated": "correlated noise",
    "under_load": "correlated noise at the peak load",
}
_TIMELESS = {
    "catalogues": "star catalogues' biases",
    "sites": "observatories' biases",
    "seasons": "offsets shared within a season",
    "throttle": "throttle's wander",
    "steering": "steering's wander",
    "drag": "drag's change per Mach number",
}


class SizeRow(NamedTuple):
    what: str
    verdict: str
    size: str
    time_scale: str
    prior: str


def size_rows(record: Record) -> list[SizeRow]:
    """Those that the data show come first."""
    sizes = sorted(record.model_error.sizes.items(), key=lambda item: not shown(item[1]))
    words = PriorWords(record.problem)
    return [_row(name, estimate, words) for name, estimate in sizes]


def _row(name: str, estimate: SizeEstimate, words: PriorWords) -> SizeRow:
    owner, _, key = name.rpartition(".")
    meaning = (_WORDS | _TIMELESS).get(key, f"white noise, {key}")
    what = f"{owner.removesuffix('.unmodelled')}: {meaning}"
    stated, seen = estimate.size[0] == estimate.size[2], shown(estimate)
    scale = _scale(estimate, estimate.size[1 if seen else 2])
    low, middle, high = (short(size, 2) for size in scale(estimate.size))
    unit = f" {scale.unit}".rstrip()
    size = f"{middle}{unit} ({low} to {high})" if seen else f"under {high}{unit}"
    shortest, typical, longest = map(duration, estimate.time_scale_s)
    time_scale = f"{typical} ({shortest} to {longest})" if seen else "-"
    if stated:
        size = f"{middle}{unit}, as stated"
    if estimate.time_scale_s[0] == estimate.time_scale_s[2]:
        time_scale = typical if math.isnan(estimate.log_bayes_factor) else f"{typical}, as stated"
    prior = _prior(estimate, words)
    if key not in _WORDS:
        time_scale, prior = "-", prior.partition(";")[0]
    return SizeRow(what, _verdict(estimate), size, time_scale, prior)


def _scale(estimate: SizeEstimate, size: float) -> Scale:
    if estimate.unit == IN_SIGMAS:
        return Scale(1.0, "× white noise")
    return scale_for(estimate.unit, size)


def _prior(estimate: SizeEstimate, words: PriorWords) -> str:
    def size_words(size: float) -> str:
        scale = _scale(estimate, size)
        return f"{short(size / scale.size, 2)} {scale.unit}".rstrip()

    size, _, time_scale = estimate.prior.removeprefix("size ").partition(", time scale ")
    size, time_scale = words(size, estimate.unit, size_words), words(time_scale, "s", duration)
    return f"sd {size}; time scale {time_scale}"


def _verdict(estimate: SizeEstimate) -> str:
    if math.isnan(estimate.log_bayes_factor):
        return "-"
    if shown(estimate):
        return "seen"
    if estimate.log_bayes_factor > _HINTED:
        return "hinted at"
    if abs(estimate.log_bayes_factor) < _UNINFORMED:
        return "no information"
    return "not seen"
