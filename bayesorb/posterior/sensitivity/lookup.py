"""A record's assumptions: as they were stored, or from the fit's response, or from its draws."""

from bayesorb.errors import InputError
from bayesorb.posterior.rebuilt import Rebuilt
from bayesorb.posterior.record import Record
from bayesorb.posterior.sensitivity.assumptions import Assumption, Response
from bayesorb.posterior.sensitivity.orbit import at_median_sizes, orbit_response, with_exact_model
from bayesorb.runtime import one_blas_thread


def known_assumptions(record: Record) -> dict[str, list[Assumption]]:
    """By vehicle; empty if the model would have to be linearised again."""
    if not record.assumptions and record.response is not None:
        _keep(record, record.response)
    return record.assumptions


def assumptions_of(record: Record) -> dict[str, list[Assumption]]:
    if not known_assumptions(record):
        _keep(record, _from_draws(record))
    return record.assumptions


def assumptions_to_report(record: Record) -> dict[str, list[Assumption]]:
    """A fit that has failed is not worth linearising again, and a launch cannot be."""
    worth_it = record.diagnostics.converged and record.can_propagate and not record.problem.launched
    return assumptions_of(record) if worth_it else known_assumptions(record)


def _keep(record: Record, response: Response) -> None:
    for vehicle in record.problem.vehicles:
        record.assumptions[vehicle] = response.assumptions(vehicle, record.table(vehicle))


@one_blas_thread
def _from_draws(record: Record) -> Response:
    """For an exact model, a fit that was cut short, or a run of format 1 or 2."""
    if record.problem.launched:
        raise InputError("this launch's fit was stopped before its sensitivities; fit it again")
    rebuilt = Rebuilt(record)
    if (mode := rebuilt.inexact_mode(0)) is not None:
        return orbit_response(at_median_sizes(mode))
    return orbit_response(with_exact_model(rebuilt.assembly, rebuilt.typical(0)))
