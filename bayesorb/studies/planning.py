"""Ranking observer setups before any data exist."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from bayesorb.errors import InputError, suggest
from bayesorb.fitting import fit
from bayesorb.inference.model_error.inexact_mode import has_model_error
from bayesorb.inference.settings import whole_number
from bayesorb.model.environment import Environment
from bayesorb.model.layout import Layout
from bayesorb.problem.parts.bodies import as_half_angle
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import as_number, as_value, keyed
from bayesorb.progress import Progress
from bayesorb.results import record_of
from bayesorb.runtime import one_blas_thread
from bayesorb.studies.campaign import Campaign
from bayesorb.studies.candidates import Candidate, patterns_of, with_candidates, with_schedules
from bayesorb.studies.setup_search import Names, Search
from bayesorb.studies.simulation import Simulation
from bayesorb.studies.sites import Region, as_region, with_sites

FORMAT = 1
_LEADERS = 5  # setups whose radius is kept at every time
_USUAL_SIZE, _USUAL_CONFIRM = 2, 3
_MOST_ADDED = 12  # on the way to a wanted radius, unless `size` says more
_TIMES, _TRACK_POINTS = 61, 400  # at which the radius is found; and of the ground track
# An exhaustive search may do so much work, counted as setups times their unknowns' square.
_MOST_WORK, _MOST_SETUPS = 6e7, 5000
# Of the linear radius with NUTS's. One campaign's depends on the model's error that it drew.
_AGREEMENT, _AGREEMENT_IF_INEXACT = 1.15, 2.0
_LINEAR_REACH = 0.02  # a radius beyond this share of the range is outside the linear regime
_CONFIRMING_DRAWS = 600
TOO_WIDE = "too wide for a linear figure"


@dataclass(frozen=True)
class Setup:
    observers: tuple[str, ...]  # those that are kept, and then those added
    seeing: int  # how many of them ever see the vehicle
    r95_m: float | None  # linear, the largest over the arc; None if nothing sees the vehicle
    doubt: str  # why that figure cannot be trusted; empty if it can
    confirmed_r95_m: float | None = None  # by NUTS on simulated data
    added: tuple[str, ...] = ()
    radii_m: tuple[float, ...] = field(
        default=(), repr=False
    )  # a leader's, at the plan's `times_s`


@dataclass(frozen=True)
class Plan:
    """`setups` holds those that were tried, the best first. If `exhaustive`, that is all of them.

    `steps` builds the best setup one observer at a time, the most useful first. `without` has that
    setup less each of its observers, and `with_another` has it with each other candidate.
    """

    title: str
    vehicle: str
    span_s: tuple[float, float]
    candidates: dict[str, Candidate]
    setups: list[Setup]
    kept: tuple[str, ...] = ()
    exhaustive: bool = True
    wanted_r95_m: float | None = None
    times_s: tuple[float, ...] = ()
    steps: list[Setup] = field(default_factory=list)
    without: dict[str, Setup] = field(default_factory=dict)
    with_another: dict[str, Setup] = field(default_factory=dict)
    sites: tuple[str, ...] = ()  # the candidates that `place` made
    ground_track_deg: tuple[tuple[float, float], ...] = ()  # latitude and longitude, beside those
    calibrated: tuple[str, ...] = ()  # the best setup's observers that are taken to have no bias
    _campaign: Campaign | None = field(default=None, repr=False, compare=False)

    def __repr__(self) -> str:
        return f"<Plan of {len(self.setups)} setups for {self.vehicle}; best: {self.setups[0]}>"

    def as_json(self) -> dict[str, object]:
        fields = asdict(replace(self, _campaign=None))
        del fields["_campaign"]
        return {"format": FORMAT, "simulated": True, **fields}

    def simulate(self, setup: Setup | Sequence[str] | None = None, *, seed: int = 0) -> Simulation:
        """The data that a setup would take: by default the best, or else the observers named."""
        if self._campaign is None:
            raise InputError("this plan has no schedules; give the result of `plan`")
        chosen = self.setups[0] if setup is None else setup
        names = chosen.observers if isinstance(chosen, Setup) else chosen
        return self._campaign.simulated(keyed("setup", _named, names, self.candidates), seed)


@one_blas_thread
def plan(
    problem: Problem,
    truth: Mapping[str, float | str] | None = None,
    *,
    vehicle: str | None = None,
    size: int | None = None,
    confirm: int | None = None,
    sigma: float | str | None = None,
    field_of_view: float | str | None = None,
    seed: int = 0,
    progress: bool | None = None,
    keep: Sequence[str] | str = (),
    trajectory: object = None,
    radius: float | str | None = None,
    place: Mapping[str, object] | str | None = None,
) -> Plan:
    """Rank setups of `size` observers, by default 2, by the 95% radius they would give `vehicle`.

    The vehicle (by default the first) follows `trajectory`: a table of times and positions, an OEM,
    a run folder or a `Posterior`. Without one it flies as `truth` says, else at the medians of its
    stated priors, else as the problem's own data show. Tracks need only be schedules. `sigma` and
    `field_of_view` (a half-angle from the nadir, or a station's zenith) override the model's.

    The observers in `keep` are in every setup, and `size` counts those added. `radius` finds the
    smallest setups that reach it, and `size` is then the most to add. With `place` the candidates
    are new stations on a grid: {"latitude": [south, north], "longitude": [west, east], "grid": 20}.
    They copy the first station that has a track, or the one that its key `like` names.

    The radii are from a linear covariance analysis that averages over the model's own error, and do
    not depend on `seed`. The best `confirm` setups are also fitted to simulated data: by default
    3, but none for a launch or with `place`.
    """
    vehicle = vehicle or next(iter(problem.vehicles))
    if vehicle not in problem.vehicles:
        raise InputError(f"there is no vehicle {vehicle!r}; {suggest(vehicle, problem.vehicles)}")
    if problem.launched and problem.exact_model:
        raise InputError(
            f"{vehicle} is a launch, whose model is never exact; leave out --exact-model"
        )
    if confirm is None:
        confirm = 0 if problem.launched or place is not None else _USUAL_CONFIRM
    kept = keyed("keep", _named, () if keep is None else keep, problem.observers)
    size = None if size is None else whole_number("size", size, 0 if kept else 1)
    confirm, seed = whole_number("confirm", confirm, 0), whole_number("seed", seed, 0)
    half_angle = None if field_of_view is None else as_half_angle(field_of_view)
    wanted_m = None if radius is None else keyed("radius", _as_radius, radius)
    region = None if place is None else keyed("place", as_region, place)
    if not any(track.vehicle == vehicle for track in patterns_of(problem)):
        raise InputError(f"no observer with a place tracks {vehicle!r}; add one track as a pattern")
    shown = Progress(progress)
    with shown.stage("Finding what each observer would see"):
        campaign = Campaign.of(
            problem, vehicle, {} if truth is None else dict(truth), sigma, trajectory
        )
        times_s = campaign.problem.times_s(vehicle)
        t_s = np.linspace(times_s.min(), times_s.max(), _TIMES)
        tried, sites = _everyone(campaign.problem, kept, region)
        seen, candidates = with_candidates(tried, campaign.values, campaign.positions, half_angle)
        campaign = replace(campaign, problem=seen)
    if idle := [name for name in kept if name not in candidates]:
        raise InputError(f"keep: {idle[0]!r} has no track of {vehicle}, and none to copy; add one")
    with shown.stage("Ranking the setups"):
        found = _Ranking(campaign, candidates, kept, t_s).plan(size, wanted_m)
    found = replace(found, calibrated=_without_biases(campaign.problem, found.setups[0].observers))
    if sites:
        found = replace(found, sites=tuple(sites), ground_track_deg=_ground_track(campaign, t_s))
    if leaders := [setup for setup in found.setups[:confirm] if setup.r95_m is not None]:
        with shown.stage(f"Confirming the best {len(leaders)} by a fit", len(leaders)) as advance:
            for rank, setup in enumerate(leaders):
                found.setups[rank] = _confirmed(setup, campaign, t_s, seed + rank)
                advance(1)
    return found


def _without_biases(problem: Problem, observers: Names) -> Names:
    if not (tracks := [track for track in problem.tracks if track.observer in observers]):
        return ()
    parameters = Layout(problem.replace(tracks=tracks)).parameters.values()
    owners = {one.owner for one in parameters if one.role == "bias"}
    biased = owners | {track.observer for track in tracks if track.label in owners}
    return tuple(name for name in observers if name not in biased)


def _as_radius(given: object) -> float:
    as_number(given, "m", positive=True)
    return as_value(given, "m")


def _named(given: Iterable[str] | str, known: Iterable[str]) -> Names:
    if not isinstance(given, Iterable):
        raise InputError("give a list of observers' names")
    names = (given,) if isinstance(given, str) else tuple(given)
    for name in names:
        if not isinstance(name, str) or name not in known:
            raise InputError(f"there is no observer {name!r}; {suggest(str(name), known)}")
    return tuple(dict.fromkeys(names))


def _everyone(problem: Problem, kept: Names, region: Region | None) -> tuple[Problem, list[str]]:
    """With a track from each candidate; and any new sites, beside which only `kept` stay."""
    problem = with_schedules(problem)
    if region is None:
        return problem, []
    problem, sites = keyed("place", with_sites, problem, region)
    going = {name for name, one in problem.observers.items() if one.located} - {*kept, *sites}
    tracks = [track for track in problem.tracks if track.observer not in going]
    return problem.replace(tracks=tracks), sites


class _Ranking:
    def __init__(
        self, campaign: Campaign, candidates: dict[str, Candidate], kept: Names, t_s: np.ndarray
    ) -> None:
        self._campaign, self._candidates, self._kept, self._t_s = campaign, candidates, kept, t_s
        self._screen = campaign.screen(candidates, t_s)
        self._unaided = any(track.observer not in candidates for track in campaign.problem.tracks)
        self._free = [name for name in candidates if name not in kept]
        self._seeing = [name for name in self._free if candidates[name].visible_share]
        affordable = min(int(_MOST_WORK / max(self._screen.size, 1) ** 2), _MOST_SETUPS)
        self._search = Search(self._r95_m, self._free, self._seeing, affordable)

    def plan(self, size: int | None, wanted_m: float | None) -> Plan:
        setups, whole = self.of_size(size) if wanted_m is None else self.reaching(wanted_m, size)
        best, names = setups[0], setups[0].observers
        return Plan(
            self._campaign.problem.title,
            self._campaign.vehicle,
            (float(self._t_s[0]), float(self._t_s[-1])),
            self._candidates,
            [*map(self.with_radii, setups[:_LEADERS]), *setups[_LEADERS:]],
            kept=self._kept,
            exhaustive=whole,
            wanted_r95_m=wanted_m,
            times_s=tuple(self._t_s.tolist()),
            steps=self.steps(best),
            without={lost: self.setup(name for name in names if name != lost) for lost in names},
            with_another=self.with_another(best),
            _campaign=self._campaign,
        )

    def _r95_m(self, added: Iterable[str]) -> float:
        return _by_radius(self.setup((*self._kept, *added)))

    def setup(self, observers: Iterable[str]) -> Setup:
        names = tuple(observers)
        added = tuple(name for name in names if name not in self._kept)
        ranges_m = [m for name in names if (m := self._candidates[name].median_range_m)]
        if not ranges_m and not self._unaided:
            return Setup(names, 0, None, "none of them sees the vehicle", added=added)
        radius_m = self._screen.r95_m(names)
        far = radius_m > _LINEAR_REACH * min(ranges_m, default=np.inf)
        return Setup(names, len(ranges_m), radius_m, TOO_WIDE if far else "", added=added)

    def with_radii(self, setup: Setup) -> Setup:
        if setup.r95_m is None:
            return setup
        return replace(setup, radii_m=tuple(self._screen.radii_m(setup.observers).tolist()))

    def of_size(self, size: int | None, start: Names = ()) -> tuple[list[Setup], bool]:
        """The best first; and whether they are all that there are."""
        size = min(_USUAL_SIZE, len(self._free)) if size is None else size
        if size > len(self._free):
            raise InputError(
                f"size: {len(self._free)} observers are left to choose from, which make no setups "
                f"of {size}; give a smaller size, or add observers to the model"
            )
        setups = [self.setup((*self._kept, *own)) for own in self._search.setups(size, start)]
        return sorted(setups, key=_by_radius), self._search.is_exhaustive(size)

    def reaching(self, wanted_m: float, most: int | None) -> tuple[list[Setup], bool]:
        """The smallest setups that do; or if none does, those of the most observers."""
        setups, exhaustive = self.of_size(0)
        for size in range(1, min(_MOST_ADDED if most is None else most, len(self._seeing)) + 1):
            if _by_radius(setups[0]) > wanted_m:
                setups, exhaustive = self.of_size(size, setups[0].added)
        return [setup for setup in setups if _by_radius(setup) <= wanted_m] or setups, exhaustive

    def steps(self, best: Setup) -> list[Setup]:
        found, left = [self.setup(self._kept)], list(best.added)
        while left:
            found.append(min((self.setup((*found[-1].observers, n)) for n in left), key=_by_radius))
            left.remove(found[-1].observers[-1])
        return found if self._kept or self._unaided else found[1:]

    def with_another(self, best: Setup) -> dict[str, Setup]:
        """The most useful first."""
        others = [self.setup((*best.observers, n)) for n in self._seeing if n not in best.observers]
        return {setup.observers[-1]: setup for setup in sorted(others, key=_by_radius)}


def _by_radius(setup: Setup) -> float:
    return math.inf if setup.r95_m is None else setup.r95_m


def _ground_track(campaign: Campaign, t_s: np.ndarray) -> tuple[tuple[float, float], ...]:
    """Of a vehicle about the Earth."""
    problem, t_s = campaign.problem, np.linspace(t_s[0], t_s[-1], _TRACK_POINTS)
    if problem.gravity.body != "earth":
        return ()
    places = Environment.of(problem).places(t_s, campaign.positions(t_s), problem.gravity.radius)
    return tuple(zip(*places[:2].tolist(), strict=True))


def _confirmed(setup: Setup, campaign: Campaign, t_s: np.ndarray, seed: int) -> Setup:
    try:
        data = campaign.simulated(setup.observers, seed).problem
        record = record_of(fit(data, draws=_CONFIRMING_DRAWS, seed=seed, progress=False))
        spread = record.spread(campaign.vehicle, None if data.launched else t_s)
    except InputError as error:
        return replace(setup, doubt=f"its simulated data could not be fitted: {error}")
    if not record.diagnostics.converged:
        return replace(setup, doubt="NUTS did not converge on its simulated data")
    radius_m, linear_m = float(spread.radii_m.max()), setup.r95_m or 0.0
    inexact = data.launched or has_model_error(record.layout)
    most = _AGREEMENT_IF_INEXACT if inexact else _AGREEMENT
    agrees = radius_m <= most * linear_m and linear_m <= most * radius_m
    doubt = "" if agrees else "NUTS gives another radius"
    return replace(setup, confirmed_r95_m=radius_m, doubt=doubt)
