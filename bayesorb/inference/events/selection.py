"""All the events that one linear model shows, added one by one as further unknowns.

The smooth processes swell to absorb a real event, and so hide it and the next. So their sizes are
inferred again beside each promising one, and the events found so far are then placed again.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from bayesorb.inference.events.scan import DELTA_VS_M_S, Candidate, Scan
from bayesorb.inference.events.signatures import Signatures, stretches
from bayesorb.inference.events.wild_rows import wildest
from bayesorb.inference.model_error.conditional import Conditional
from bayesorb.inference.model_error.evidence import LeastSquares
from bayesorb.inference.model_error.linear_model import LinearModel
from bayesorb.inference.model_error.most_probable import MostProbable, most_probable
from bayesorb.model.errors.acceleration import ALONG
from bayesorb.model.errors.omitted_forces import omitted_forces
from bayesorb.problem.priors import median
from bayesorb.stopping import must_stop

LOG_PRIOR_ODDS = np.log(0.01)  # of one more undeclared event in a stretch of flight
LEAST_LOG_ODDS = np.log(19)  # the fit takes a kept event as certain, so it must be 95% probable
_PROMISING = 0.0  # in log evidence, while the processes still absorb the event
_UNSTEADY = 0.005  # of the thrust: a process that is above this could hide any jump
_WILD = 10.0  # the log Bayes factor from which a reading is set aside, if no event has more
_LEAST_STEP = 0.05  # of the thrust: less than this, with no gap, is left to the smooth process
_DOUBT_SDS = 2.0  # by which a burn may yet prove larger
_ROUNDS = 4  # of sizes, then places
_SETTLED = 2.0  # the gain in log evidence that ends them
_SURELY_REAL_M_S = 0.1  # omitted forces that could give more, such as J2, are far too smooth


class Found(NamedTuple):
    event: Candidate
    log_odds: float  # against the model that had all the earlier finds

    @property
    def probability(self) -> float:
        return float(expit(self.log_odds))


@dataclass(frozen=True)
class Selection:
    """Some events, and the most probable sizes beside them."""

    plain: LeastSquares  # with none of them, but with any wild readings' errors
    events: list[Candidate]
    best: MostProbable

    @property
    def log_evidence(self) -> float:
        readings = self.plain.model.readings
        robust = readings.weights @ np.log(self.best.system.robust) / 2
        return self.best.log_evidence + robust + sum(one.log_occam_factor for one in self.events)

    def beside(self, events: list[Candidate]) -> LeastSquares:
        system = replace(self.plain, robust=self.best.system.robust)
        return system.with_unknowns(np.hstack([e.columns for e in events])) if events else system

    def given(self, events: list[Candidate]) -> Conditional:
        return Conditional(self.beside(events), self.best.scores[None])

    def with_events(self, events: list[Candidate]) -> "Selection":
        return Selection(self.plain, events, most_probable(self.beside(events), self.best.named))

    def placed_again(self, first: int = 0) -> "Selection":
        """Each event from the `first` on, at its best place beside the others."""
        events = list(self.events)
        for index, old in list(enumerate(events))[first:]:
            others = events[:index] + events[index + 1 :]
            events[index] = Scan(old.signatures, self.given(others), others).best(old.place) or old
        return self.with_events(events)


def probable_events(best: MostProbable) -> tuple[list[Found], Selection]:
    """In the order in which they were found."""
    model, selection, log_odds = best.system.model, Selection(best.system, [], best), list[float]()
    vehicles = model.assembly.layout.problem.vehicles
    # A minor planet has no engine, and its jets are among its forces.
    names = [
        name
        for name, own in model.errors.accelerations.items()
        if own and name in vehicles and not vehicles[name].nongravitational
    ]
    searched = [Signatures(model, stretch) for name in names for stretch in stretches(model, name)]
    while searched and not must_stop():
        given = selection.given(selection.events)
        scans = {signatures: Scan(signatures, given, selection.events) for signatures in searched}
        for signatures, scan in scans.items():
            event = scan.best()
            if not event or not _promising(event, given):
                searched.remove(signatures)
                continue
            if (wild := wildest(given)).log_bayes_factor > max(event.log_bayes_factor, _WILD):
                plain = selection.plain.with_unknowns(wild.columns)
                selection = replace(selection, plain=plain).with_events(selection.events)
                break
            other = _with_one_more(selection, event)
            gain = other.log_evidence - selection.log_evidence + LOG_PRIOR_ODDS
            if gain > LEAST_LOG_ODDS and not _too_slight(model, other.events[-1]):
                selection = other.placed_again() if selection.events else other
                log_odds.append(gain)
            else:
                searched.remove(signatures)

    # A later find may have explained what an earlier one was taken for.
    pairs = zip(selection.events, log_odds, strict=True)
    kept = [
        Found(event, odds)
        for event, odds in pairs
        if event.log_bayes_factor + LOG_PRIOR_ODDS > LEAST_LOG_ODDS
        and not _too_slight(model, event)
    ]
    return kept, selection


def _with_one_more(selection: Selection, event: Candidate) -> Selection:
    found = selection.with_events([*selection.events, event])
    for _ in range(_ROUNDS):
        before, found = found.log_evidence, found.placed_again(len(selection.events))
        if found.log_evidence < max(before, selection.log_evidence) + _SETTLED:
            break
    return found


def _promising(event: Candidate, given: Conditional) -> bool:
    stretch = event.signatures.stretch
    unsteady = any(
        given.sizes[process.name].sd[0] > _UNSTEADY * event.signatures.thrust_m_s2
        for process in given.model.errors.accelerations[stretch.vehicle]
        if stretch.burn is not None
        and process.axes == ALONG
        and process.burn is not None
        and 0 <= stretch.burn - process.burn < process.stages
    )
    if _too_slight(given.model, event, _DOUBT_SDS):
        return False
    return event.log_bayes_factor > _PROMISING or unsteady


def _too_slight(model: LinearModel, event: Candidate, sds: float = 0.0) -> bool:
    """A burn must outdo the omitted forces over a radian, since those too can come suddenly.

    Below the least size, shadows and the joints of a published orbit make such steps.
    """
    stretch, problem = event.signatures.stretch, model.assembly.layout.problem
    if stretch.burn is not None:
        step = abs(event.sizes[1]) + sds * event.sds[1]
        return not event.gap and bool(step < _LEAST_STEP * event.signatures.thrust_m_s2)
    state = np.array(model.flows[stretch.vehicle].flight.state)
    radian_s = np.sqrt(np.linalg.norm(state[:3]) ** 3 / median(problem.gravity.gm))
    omitted = sum(omitted_forces(problem, stretch.vehicle, state).values())
    least_m_s = np.clip(omitted * radian_s, DELTA_VS_M_S[0], _SURELY_REAL_M_S)
    return bool(np.linalg.norm(event.sizes) + sds * np.linalg.norm(event.sds) < least_m_s)
