"""Posteriors side by side: which setup is best, by how much, and whether they agree."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import chdtrc, ndtri

from bayesorb.errors import InputError
from bayesorb.posterior.record import Record
from bayesorb.posterior.sensitivity.assumptions import Assumption
from bayesorb.posterior.sensitivity.lookup import assumptions_to_report
from bayesorb.problem import notebook
from bayesorb.results import Posterior, record_of
from bayesorb.studies.cross_validation import Score, cross_validate

FORMAT = 1
_FALSE_ALARM = 0.002  # for each pair of runs


@dataclass(frozen=True)
class Standing:
    """How well one run knows one vehicle, over the times that all its runs cover."""

    run: str
    vehicle: str
    r95_m: float  # the largest over those times
    times_best: float  # over that of the best run that can be trusted
    information_bits: float | None  # gained on the position at `t_s`, over the widest run
    doubt: str  # why the run cannot be trusted; empty if it can
    t_s: float
    mean_m: list[float]
    covariance_m2: list[list[float]]


@dataclass(frozen=True)
class Disagreement:
    runs: tuple[str, str]
    quantity: str
    sigmas: float  # the gap, in their combined standard deviations


@dataclass(frozen=True)
class Comparison:
    """`standings` are by vehicle, the best first; `loo` is for runs that share their data."""

    records: dict[str, Record]
    standings: dict[str, list[Standing]]
    parameters: list[str]  # those that mean the same in two runs or more
    disagreements: list[Disagreement]
    loo: list[list[Score]]

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.records)}>"

    def _repr_html_(self) -> str:
        doubts = {name: doubt(record) for name, record in self.records.items()}
        parts = [notebook.alarm(f"{name}: {why.upper()}") for name, why in doubts.items() if why]
        standings = [
            (one.run, one.vehicle, f"{one.r95_m:,.6g}", f"{one.times_best:,.2f}", one.doubt)
            for own in self.standings.values()
            for one in own
        ]
        headings = "run", "vehicle", "largest 95% radius (m)", "times the best", "doubt"
        parts.append(notebook.table(headings, standings))
        riskiest = [
            (run, vehicle, one.name, f"{one.tolerance:.2g} {one.unit}", f"{one.risk:.2g}")
            for vehicle, runs in self.assumptions.items()
            for run, own in runs.items()
            for one in own[:1]
        ]
        headings = "run", "vehicle", "riskiest assumption", "tolerance", "risk (radii)"
        parts.append(notebook.table(headings, riskiest))
        gaps = [(" and ".join(d.runs), d.quantity, f"{d.sigmas:.1f}") for d in self.disagreements]
        parts.append(notebook.table(("runs that disagree", "on", "by (sd)"), gaps))
        for scores in self.loo:
            rows = [
                (s.run, *(f"{x:,.1f}" for x in (s.elpd, s.behind, s.behind_se)), s.unreliable_rows)
                for s in scores
            ]
            headings = "run", "leave-one-out elpd", "behind the best", "its se", "unreliable rows"
            parts.append(notebook.table(headings, rows))
        return notebook.output("Comparison", "", self.simulated, parts)

    @cached_property
    def assumptions(self) -> dict[str, dict[str, list[Assumption]]]:
        """By vehicle and run, the numbers held fixed that move it, with the riskiest first."""
        return {
            vehicle: {
                one.run: [
                    assumption
                    for assumption in assumptions_to_report(self.records[one.run]).get(vehicle, [])
                    if np.isfinite(assumption.tolerance)
                ]
                for one in standings
            }
            for vehicle, standings in self.standings.items()
        }

    @property
    def simulated(self) -> bool:
        return any(record.problem.simulated for record in self.records.values())

    def as_json(self) -> dict[str, object]:
        fields = ("unit", "mean", "sd", "q025", "q975")
        return {
            "format": FORMAT,
            "simulated": self.simulated,
            "runs": {
                name: {"title": r.problem.title, "doubt": doubt(r)}
                for name, r in self.records.items()
            },
            "vehicles": {name: list(map(asdict, own)) for name, own in self.standings.items()},
            "parameters": {
                parameter: {
                    name: {key: getattr(record.estimates[parameter], key) for key in fields}
                    for name, record in self.records.items()
                    if parameter in record.estimates
                }
                for parameter in self.parameters
            },
            "sensitivity": {
                vehicle: {run: list(map(asdict, own)) for run, own in runs.items()}
                for vehicle, runs in self.assumptions.items()
            },
            "disagreements": list(map(asdict, self.disagreements)),
            "loo": [list(map(asdict, scores)) for scores in self.loo],
        }


def compare(runs: Mapping[str, Posterior]) -> Comparison:
    """Compare two posteriors or more, given by name. `write_report` draws the result."""
    if not isinstance(runs, Mapping) or len(runs) < 2:
        raise InputError("there is nothing to compare; give at least two runs, each with a name")
    records = {str(name): record_of(posterior) for name, posterior in runs.items()}
    vehicles = sorted({name for record in records.values() for name in record.problem.vehicles})
    standings = {vehicle: _standings(records, vehicle) for vehicle in vehicles}
    shared = {pair: _shared(*(records[name] for name in pair)) for pair in combinations(records, 2)}
    disagreements = [
        found
        for pair, names in shared.items()
        for found in _disagreements(records, standings, pair, names)
    ]
    parameters = list(dict.fromkeys(name for names in shared.values() for name in names))
    disagreements.sort(key=lambda found: -found.sigmas)
    return Comparison(records, standings, parameters, disagreements, cross_validate(records))


def doubt(record: Record) -> str:
    if not record.diagnostics.converged:
        return "not converged"
    return "model does not fit" if record.diagnostics.misfit else ""


def _standings(records: Mapping[str, Record], vehicle: str) -> list[Standing]:
    tables = {
        name: r.table(vehicle) for name, r in records.items() if vehicle in r.problem.vehicles
    }
    first = max(table["t_s"][0] for table in tables.values())
    last = min(table["t_s"][-1] for table in tables.values())
    radii, moments = {}, {}
    for name, table in tables.items():
        # Runs that share no time are each judged on their own.
        times = np.linspace(first, last, 201) if first <= last else table["t_s"]
        radii[name] = float(np.interp(times, table["t_s"], table["r95_m"]).max())
        moments[name] = _position(records[name], vehicle, float(times[len(times) // 2]))
    trusted = [name for name in tables if not doubt(records[name])] or list(tables)
    best = min(radii[name] for name in trusted)
    volumes = {name: np.linalg.slogdet(own[2])[1] for name, own in moments.items()}
    standings = []
    for name in sorted(tables, key=lambda name: (name not in trusted, radii[name])):
        with np.errstate(invalid="ignore"):
            bits = (max(volumes.values()) - volumes[name]) / 2 / np.log(2)
        t_s, mean, covariance = moments[name]
        standings.append(
            Standing(
                name,
                vehicle,
                radii[name],
                radii[name] / best if best > 0 else 1.0,
                float(bits) if np.isfinite(bits) else None,
                doubt(records[name]),
                t_s,
                mean.tolist(),
                covariance.tolist(),
            )
        )
    return standings


def _position(record: Record, vehicle: str, t_s: float) -> tuple[float, np.ndarray, np.ndarray]:
    """The time, and the position's mean and covariance then."""
    if record.can_propagate:
        draws = record.states(vehicle, np.array([t_s]))[:, 0, :3]
        return t_s, draws.mean(axis=0), np.cov(draws.T, ddof=min(1, len(draws) - 1))
    table = record.table(vehicle)  # all that is left is the stored table, with no correlations
    row = np.argmin(np.abs(table["t_s"] - t_s))
    mean, sd = (np.array([table[f"{kind}{k}_m"][row] for k in "xyz"]) for kind in ("", "sd_"))
    return float(table["t_s"][row]), mean, np.diag(sd**2)


def _shared(first: Record, second: Record) -> list[str]:
    """Parameters of both, but for those that refer to an epoch which differs between them."""
    both = first.problem.vehicles.keys() & second.problem.vehicles.keys()
    moved = {name for name in both if first.problem.epoch_s(name) != second.problem.epoch_s(name)}
    return [
        name
        for name, estimate in first.shown.items()
        if name in second.estimates and (estimate.owner not in moved or name.endswith(".isp"))
    ]


def _disagreements(
    records: Mapping[str, Record],
    standings: Mapping[str, list[Standing]],
    pair: tuple[str, str],
    names: list[str],
) -> list[Disagreement]:
    """Gaps that chance would not give even if the two runs' data were independent."""
    gaps = {}
    for name in names:
        first, second = (records[run].estimates[name] for run in pair)
        gap = abs(first.mean - second.mean)
        if first.role != "noise" and first.sd + second.sd > 0:  # setups may differ in their noise
            gap = min(gap, abs(360 - gap)) if first.unit == "deg" else gap
            gaps[name] = gap / np.hypot(first.sd, second.sd)
    for vehicle, own in standings.items():
        both = [standing for standing in own if standing.run in pair]
        if len(both) == 2 and both[0].t_s == both[1].t_s:
            offset = np.subtract(both[0].mean_m, both[1].mean_m)
            # Widened a little: a curved ridge is thinner than its own bend.
            total = np.add(both[0].covariance_m2, both[1].covariance_m2)
            square = offset @ np.linalg.solve(
                total + (1e-4 * np.trace(total) + 1e-6) * np.eye(3), offset
            )
            gaps[f"{vehicle} position"] = min(-ndtri(chdtrc(3, square) / 2), np.sqrt(square))
    limit = -ndtri(_FALSE_ALARM / 2 / max(len(gaps), 1))
    return [Disagreement(pair, name, float(gap)) for name, gap in gaps.items() if gap > limit]
