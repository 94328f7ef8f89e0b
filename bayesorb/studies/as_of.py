"""A run as it would have been on a date, without the hindsight that its fit had."""

from dataclasses import asdict, replace

from bayesorb.errors import InputError
from bayesorb.fitting import fit
from bayesorb.posterior.notes import later_data
from bayesorb.posterior.record import Record
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import as_date, keyed
from bayesorb.reference import iers
from bayesorb.reference.time_scales import modified_julian
from bayesorb.results import Posterior, record_of


def as_of(posterior: Posterior, date: object) -> Posterior:
    """With only the space weather and the Earth's orientation that were known on `date`.

    A drag coefficient is fitted against an 81-day mean that looks 40 days ahead. So a run whose
    fit used anything that was not yet known is fitted again, with its own forces and settings.
    """
    record, when = record_of(posterior), keyed("as_of", as_date, date)
    if record.problem.as_of == when:
        return posterior
    problem = record.problem.replace(as_of=when)
    if not _fits_differ(record.problem, problem):
        warnings = (*record.diagnostics.warnings, *later_data(problem))
        diagnostics = replace(record.diagnostics, warnings=warnings)
        return Posterior(replace(record, problem=problem, diagnostics=diagnostics, _spreads={}))
    _refuse_if_not_repeatable(record)
    return fit(problem, **asdict(replace(record.settings, device="cpu", time_limit=None)))


def _fits_differ(old: Problem, new: Problem) -> bool:
    """Whether anything that the two know differently acts within the arc."""
    assert new.origin is not None, "the problem has checked that it has a calendar"
    if new.has_drag:
        then, now = old.weather(), new.weather()
        if (then.flux_until, then.ap_until) != (now.flux_until, now.ap_until):
            return True
    known = {iers.last_known(one.as_of_mjd) for one in (old, new)}
    last_mjd = modified_julian(new.origin, new.span_s())[1]
    return new.gravity.body != "sun" and len(known) > 1 and bool(last_mjd > min(known))


def _refuse_if_not_repeatable(record: Record) -> None:
    opening = "as_of: this run was fitted with other space weather or Earth orientation than was "
    opening += "known then, and"
    if record.problem.is_update:
        raise InputError(
            f"{opening} rests on an earlier run; fit that one and this update with --as-of"
        )
    if not record.can_propagate or any("own run of NumPyro" in note for note in record.notes):
        raise InputError(
            f"{opening} with Python code that it does not hold; give its problem `as_of`, and fit "
            "it again"
        )
