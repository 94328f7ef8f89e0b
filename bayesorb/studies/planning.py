"""Ranking observer setups before any data exist."""

import math
from bisect import insort_left
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from itertools import combinations

import numpy as np

from bayesorb.errors import InputError, suggest
from bayesorb.fitting import fit
from bayesorb.inference.model_error.inexact_mode import has_model_error
from bayesorb.inference.settings import whole_number
from bayesorb.model.layout import Layout
from bayesorb.problem.parts.bodies import as_half_angle
from bayesorb.problem.problem import Problem
from bayesorb.problem.variations import vary
from bayesorb.progress import Progress
from bayesorb.results import record_of
from bayesorb.runtime import one_blas_thread
from bayesorb.studies.candidates import Candidate, with_candidates
from bayesorb.studies.departures import Departures, draw_model_error
from bayesorb.studies.screening import Screen
from bayesorb.studies.simulation import checked_truth, observe, reference_values

FORMAT = 1
MAX_SETUPS = 200_000
_AGREEMENT = 1.15  # of the linear radius with NUTS's
_LINEAR_REACH = 0.02  # a radius beyond this share of the range is outside the linear regime
_CONFIRMING_DRAWS = 600
_LEADERS, _MOST_REFINED = 5, 20  # setups that get their own sizes of the model's error


@dataclass(frozen=True)
class Setup:
    observers: tuple[str, ...]
    seeing: int  # how many of them ever see the vehicle
    r95_m: float | None  # linear, the largest over the arc; None if nothing sees the vehicle
    doubt: str  # why that figure cannot be trusted; empty if it can
    confirmed_r95_m: float | None = None  # by NUTS on simulated data


@dataclass(frozen=True)
class Plan:
    """`setups` holds every subset of the candidates, the best first."""

    title: str
    vehicle: str
    span_s: tuple[float, float]
    candidates: dict[str, Candidate]
    setups: list[Setup]

    def __repr__(self) -> str:
        return f"<Plan of {len(self.setups)} setups for {self.vehicle}; best: {self.setups[0]}>"

    def as_json(self) -> dict[str, object]:
        return {"format": FORMAT, "simulated": True, **asdict(self)}


@one_blas_thread
def plan(
    problem: Problem,
    truth: Mapping[str, float | str] | None = None,
    *,
    vehicle: str | None = None,
    size: int = 2,
    confirm: int = 3,
    sigma: float | str | None = None,
    field_of_view: float | str | None = None,
    seed: int = 0,
    progress: bool | None = None,
) -> Plan:
    """Rank every `size` of the problem's observers by the 95% radius they would give `vehicle`.

    The vehicle (by default the first) flies as `truth` says, else at the medians of its stated
    priors, else as the problem's own data show. Tracks need only be schedules. `sigma` and
    `field_of_view` (the half-angle from the nadir) override the model's for every candidate.
    Setups are screened by Fisher information, and the best `confirm` fitted by NUTS. Both allow
    for the model's own error, of the sizes that `simulate` gives it.
    """
    problem.refuse_launch("plan")
    vehicle = vehicle or next(iter(problem.vehicles))
    if vehicle not in problem.vehicles:
        raise InputError(f"there is no vehicle {vehicle!r}; {suggest(vehicle, problem.vehicles)}")
    size, confirm = whole_number("size", size, 1), whole_number("confirm", confirm, 0)
    rng, shown = np.random.default_rng(whole_number("seed", seed, 0)), Progress(progress)
    half_angle = None if field_of_view is None else as_half_angle(field_of_view)
    stated = checked_truth(Layout(problem), truth or {})
    layout = Layout(
        problem
        if sigma is None
        else vary(problem, sigma=sigma).replace(observers=problem.observers)
    )
    span = float(problem.times_s(vehicle).min()), float(problem.times_s(vehicle).max())
    with shown.stage("Screening"):
        nominal = layout.medians() | reference_values(layout, stated) | stated
        everyone, candidates = with_candidates(layout, vehicle, nominal, half_angle)
        count = math.comb(len(candidates), size)
        if not 0 < count <= MAX_SETUPS:
            raise InputError(
                f"{len(candidates)} observers make {count:,} setups of {size}; "
                f"choose a size that gives from 1 to {MAX_SETUPS:,}"
            )
        layout = Layout(everyone)
        nominal = layout.medians() | nominal
        departures = draw_model_error(layout, nominal, rng, typical=True)
        simulated = observe(layout, nominal, departures, rng).problem
        screen = Screen(Layout(simulated), vehicle, nominal, span)
        unaided = any(track.observer is None for track in everyone.tracks)
        setups = [
            _screened(screen, names, candidates, unaided)
            for names in combinations(candidates, size)
        ]
        setups.sort(key=_by_radius)
        # A few observers know the sizes less well than all do, so a refined setup may fall back.
        refined: set[tuple[str, ...]] = set()
        for _ in range(max(_MOST_REFINED, 2 * confirm) if has_model_error(layout) else 0):
            leaders = [s for s in setups[: max(confirm, _LEADERS)] if s.r95_m is not None]
            if (setup := next((s for s in leaders if s.observers not in refined), None)) is None:
                break
            refined.add(setup.observers)
            screen.refine(setup.observers)
            setups.remove(setup)
            insort_left(
                setups, _screened(screen, setup.observers, candidates, unaided), key=_by_radius
            )
    best = [setup for setup in setups[:confirm] if setup.r95_m is not None]
    with shown.stage(f"Confirming the best {len(best)} by NUTS", len(best)) as advance:
        for rank, setup in enumerate(best):
            setups[rank] = _confirmed(setup, simulated, vehicle, nominal, span, rng)
            advance(1)
    return Plan(problem.title, vehicle, span, candidates, setups)


def _by_radius(setup: Setup) -> float:
    return math.inf if setup.r95_m is None else setup.r95_m


def _screened(
    screen: Screen, names: tuple[str, ...], candidates: Mapping[str, Candidate], unaided: bool
) -> Setup:
    ranges = [candidates[name].range_m for name in names if candidates[name].visible_share]
    if not ranges and not unaided:
        return Setup(names, 0, None, "none of them sees the vehicle")
    radius = screen.r95_m(names)
    far = radius > _LINEAR_REACH * min(ranges, default=np.inf)
    return Setup(names, len(ranges), radius, "too wide for a linear figure" if far else "")


def _confirmed(
    setup: Setup,
    everyone: Problem,
    vehicle: str,
    nominal: dict[str, float],
    span: tuple[float, float],
    rng: np.random.Generator,
) -> Setup:
    seeing = [name for name in setup.observers if name in everyone.observers]
    data = vary(everyone, observers=seeing)
    # The radius depends on the model's error that was drawn, so then the screen's data are kept.
    if not has_model_error(layout := Layout(data)):
        data = observe(layout, nominal, Departures(), rng).problem
    try:
        record = record_of(
            fit(data, draws=_CONFIRMING_DRAWS, seed=int(rng.integers(2**31)), progress=False)
        )
        radius = float(record.spread(vehicle, np.linspace(*span, 13)).radii_m.max())
    except InputError as error:
        return replace(setup, doubt=f"its simulated data could not be fitted: {error}")
    if not record.diagnostics.converged:
        return replace(setup, doubt="NUTS did not converge on its simulated data")
    linear = setup.r95_m or 0.0
    agrees = radius <= _AGREEMENT * linear and linear <= _AGREEMENT * radius
    return replace(
        setup, confirmed_r95_m=radius, doubt="" if agrees else "NUTS gives another radius"
    )
