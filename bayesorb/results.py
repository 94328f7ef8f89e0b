"""The public face of a fit: `Posterior`, in memory or from a run folder."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesorb.errors import InputError, suggest
from bayesorb.posterior import arviz_data
from bayesorb.posterior.budget import Budget
from bayesorb.posterior.burns import planned_burns, with_burns
from bayesorb.posterior.diagnostics import Diagnostics
from bayesorb.posterior.flybys import COLUMNS, flybys
from bayesorb.posterior.frames import frame_named
from bayesorb.posterior.passes import pass_span, pass_table
from bayesorb.posterior.record import Record
from bayesorb.posterior.residuals import residual_table
from bayesorb.posterior.sensitivity.lookup import assumptions_of
from bayesorb.posterior.sites import Site
from bayesorb.posterior.sky import GEOCENTRE, angles_deg, sight_vectors, sky_table
from bayesorb.problem import notebook
from bayesorb.problem.problem import Problem
from bayesorb.problem.timing import seconds_from
from bayesorb.storage.run_folder import read_run, write_run
from bayesorb.storage.run_summary import RUN_FOLDER

if TYPE_CHECKING:
    from pandas import DataFrame


class Posterior:
    """The posterior of a problem, from `bayesorb.fit` or `bayesorb.open_run`."""

    def __init__(self, record: Record) -> None:
        self._record = record

    def __repr__(self) -> str:
        label = ", from simulated data" if self.problem.simulated else ""
        return f"<Posterior of {len(self.draws)} parameters{label}. {self.diagnostics.verdict}>"

    def _repr_html_(self) -> str:
        diagnostics, modes = self.diagnostics, self._record.modes
        verdict = notebook.paragraph if diagnostics.converged else notebook.alarm
        parts = [verdict(diagnostics.verdict)]
        for warning in diagnostics.warnings:
            show = notebook.alarm if warning == diagnostics.misfit else notebook.paragraph
            parts.append(show(f"Warning: {warning}"))
        if modes[1:]:
            parts.append(notebook.paragraph(f"The table mixes {len(modes)} modes; see modes()."))
        rows = [(name, e.unit, *e.rounded()) for name, e in self._record.shown.items()]
        parts.append(notebook.table(("parameter", "unit", "mean", "sd", "2.5%", "97.5%"), rows))
        return notebook.output("Posterior", self.problem.title, self.problem.simulated, parts)

    @property
    def problem(self) -> Problem:
        """The problem as it was fitted."""
        return self._record.problem

    @property
    def draws(self) -> dict[str, np.ndarray]:
        """Each parameter's draws, shape (chains, draws)."""
        return self._record.draws

    @property
    def diagnostics(self) -> Diagnostics:
        """Whether the fit converged, the verdict in words, and any warnings."""
        return self._record.diagnostics

    @cached_property
    def idata(self) -> Any:
        """ArviZ data: an `InferenceData` under ArviZ 0.23, and a `DataTree` under 1.x.

        Its groups are posterior, sample_stats, observed_data and constant_data; and prior,
        log_prior, log_likelihood and posterior_predictive, each computed when it is first read.
        """
        from bayesorb.posterior.inference_data.groups import all_groups  # imports xarray

        return arviz_data.to_arviz(all_groups(self._record))

    def summary(self) -> "DataFrame":
        """A row for each parameter, with its central 95% interval from `q025` to `q975`.

        `narrowing` is how many times narrower the posterior is than the prior. Splines'
        coefficients are left to `draws`.
        """
        shown = self._record.shown
        return _frame([asdict(e) for e in shown.values()], index=list(shown)).drop(
            columns=["owner", "role"]
        )

    def modes(self) -> "DataFrame":
        """Each separate solution apart: its `weight`, and a row for each parameter within it.

        The index is (mode, parameter), with mode 0 the most probable. With several modes,
        `idata.sample_stats["mode"]` says which one each draw belongs to.
        """
        rows = [
            {"mode": number, "parameter": name, "weight": mode.weight, **numbers}
            for number, mode in enumerate(self._record.modes)
            for name, numbers in mode.parameters.items()
        ]
        return _frame(rows).set_index(["mode", "parameter"])

    def trajectory(
        self,
        vehicle: str | None = None,
        times: object = None,
        frame: str | None = None,
        burns: object = None,
    ) -> "DataFrame":
        """The mean state, its sd and its credible radii at `times`: seconds, or dates.

        By default the times cover the observations. `vehicle` may also name an observer in
        orbit, and may be left out if there is only one vehicle. `frame` is by default the
        problem's; "ENU" is east, north and up from a launch's pad.

        `burns` are planned for after the data: a dictionary, or a list of them. Each has a `start`
        and a `delta_v` (radial, along-track, cross-track), and may have a `duration` and
        `axes="inertial"`. The sds of its execution are `size_error` ("5%" unless it is given) and
        `direction_error` ("2 deg", about each of two axes).
        """
        body, record = self._flying(vehicle, burns)
        seconds = None if times is None else seconds_from(self.problem.origin, times)
        if (named := frame_named(frame)) is not None:
            table = _frame(record.table_in(named, body, seconds))
        elif times is None and body in self.problem.vehicles:
            table = _frame(record.table(body))
        else:
            table = _frame(record.spread(body, seconds).table(self.problem.origin))
        # That radius is linearised about the fitted path, which has no planned burn.
        return table if record is self._record else table.drop(columns="r95_exact_model_m")

    def states(
        self, vehicle: str | None, times: object, frame: str | None = None, burns: object = None
    ) -> np.ndarray:
        """Every draw's state at `times`, shape (draws, times, 6), in m and m/s."""
        body, record = self._flying(vehicle, burns)
        return record.states(body, seconds_from(self.problem.origin, times), frame_named(frame))

    def passes(
        self,
        vehicle: str | None = None,
        observer: object = None,
        span: object = None,
        min_elevation_deg: float | None = None,
        burns: object = None,
    ) -> "DataFrame":
        """A row for each pass over an observer: its rise, culmination and set, and their spread.

        `observer` is the name of a station, an MPC code, an `Observer` or a `Station`, or
        (latitude, longitude, height) in degrees and metres. It may be left out if there is only
        one station. `span` is two times, by default the day after the data. A pass is above both
        the station's `mask` and `min_elevation_deg`, or the horizon if there is neither.
        `probability` is the share of the draws that have the pass, and `cut` says whether it is
        under way at the "start" of the span, its "end", or "both". `burns` are as for `trajectory`.
        """
        site = Site.of(self.problem, observer, min_elevation_deg)
        body, record = self._flying(vehicle, burns)
        return _frame(pass_table(record, body, site, pass_span(self.problem, span)))

    def _flying(self, vehicle: str | None, burns: object) -> tuple[str, Record]:
        body = self._body(vehicle)
        return body, with_burns(self._record, body, planned_burns(burns))

    def sky(self, vehicle: str | None, times: object, observer: str = GEOCENTRE) -> "DataFrame":
        """Astrometric RA and Dec with their spread, from an observer or an MPC observatory code."""
        lines, seconds = self._sight(vehicle, times, observer)
        return _frame(sky_table(lines, self.problem.origin, seconds))  # type: ignore[arg-type]

    def directions(
        self, vehicle: str | None, times: object, observer: str = GEOCENTRE
    ) -> np.ndarray:
        """Every draw's astrometric RA and Dec in degrees, shape (draws, times, 2)."""
        return angles_deg(self._sight(vehicle, times, observer)[0])

    def flybys(self, vehicle: str | None = None, span: object = None) -> "DataFrame":
        """Passes within 0.1 au of the Earth between two times, or over the observed span."""
        if self.problem.gravity.body != "sun":
            raise InputError('flybys are for bodies that orbit the Sun; set gravity.body = "sun"')
        name = self._body(vehicle)
        t_s = (
            self.problem.times_s(name) if span is None else seconds_from(self.problem.origin, span)
        )
        rows = flybys(self._record, name, (t_s.min(), t_s.max()))
        return _frame({column: [row[column] for row in rows] for column in COLUMNS})

    def _sight(self, vehicle: str | None, times: object, observer: str) -> tuple[np.ndarray, ...]:
        t_s, name = seconds_from(self.problem.origin, times), self._body(vehicle)
        return sight_vectors(self._record, name, t_s, observer), t_s

    def identity(self, vehicle: str | None = None) -> dict[str, float]:
        """For a vehicle with several `near` priors, the probability of each, the highest first."""
        return self._record.identity.get(self._body(vehicle), {})

    def events(self) -> list[dict[str, str | float]]:
        """Each staging, cut-off, ignition or burn that was found, not declared, in order of time.

        Each has `vehicle`, `kind`, `t_s`, `sd_t_s` and `probability`; a burn has `delta_v_m_s`
        and `sd_delta_v_m_s`, and with a calendar each has `time`.
        """
        return [event.as_dict() for event in self._record.events]

    def error_budget(self, vehicle: str | None = None) -> Budget:
        """The shares of the position's variance, where it is largest, by source.

        The sources are noise, each observer's biases, and thrust. See the manual for the method.
        """
        return self._record.budget(self._vehicle(vehicle))

    def sensitivity(self, vehicle: str | None = None) -> "DataFrame":
        """A row for each quantity that was held fixed, with those that matter most first.

        `tolerance` is the error in it, in `unit`, that would move the vehicle's position by one 95%
        radius, which it would do at `t_s`. `significance` is the number of sds by which these data
        would show such an error if the quantity were estimated; from 3 on it is `detectable`.
        `risk` is the move, in radii, from the largest error that is neither detectable nor beyond
        the `typical_error`.
        """
        name = self._vehicle(vehicle)
        rows = assumptions_of(self._record)[name]
        keys = "value", "unit", "tolerance", "t_s", "significance", "detectable", "typical_error"
        columns = {key: [getattr(row, key) for row in rows] for key in (*keys, "risk")}
        return _frame(columns, index=[row.name for row in rows])

    def residuals(self) -> "DataFrame":
        """Each reading, its residual (observed minus mean prediction), and that in sigmas."""
        return _frame(residual_table(self.problem, self._record.residuals))

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the run folder, whole or not at all. An earlier run there is replaced."""
        with RUN_FOLDER.writing(Path(folder)) as fresh:
            write_run(self._record, fresh)

    def model_error(self) -> "DataFrame":
        """A row for each unmodelled acceleration and correlated noise; none for an exact model.

        Its size, in `unit`, and its time scale each have their median and central 95% interval.
        `log_bayes_factor` is for the process against none: near 0, the data cannot tell.
        """
        sizes, ends = self._record.model_error.sizes, ("q025", "q50", "q975")
        rows = sizes.values()
        columns = {
            "owner": [one.owner for one in rows],
            "unit": [one.unit for one in rows],
            **{f"size_{q}": [one.size[i] for one in rows] for i, q in enumerate(ends)},
            **{f"time_scale_{q}_s": [o.time_scale_s[i] for o in rows] for i, q in enumerate(ends)},
            "log_bayes_factor": [one.log_bayes_factor for one in rows],
            "prior": [one.prior for one in rows],
        }
        return _frame(columns, index=list(sizes))

    def _vehicle(self, name: str | None) -> str:
        name = self._body(name)
        if name not in self.problem.vehicles:
            raise InputError(f"{name!r} is an observer; {suggest('', self.problem.vehicles)}")
        return name

    def _body(self, name: str | None) -> str:
        vehicles = list(self.problem.vehicles)
        if name is None and len(vehicles) == 1:
            return vehicles[0]
        if name is None:
            raise InputError(f"there are several vehicles; {suggest('', vehicles)}")
        observer = self.problem.observers.get(name)
        if name not in vehicles and not (
            observer and observer.located and self.problem.tracks_of(name)
        ):
            raise InputError(f"there is no vehicle {name!r}; {suggest(name, vehicles)}")
        return name


def open_run(folder: str | PathLike[str]) -> Posterior:
    """Open a run folder that `Posterior.save` or `bayesorb fit` wrote."""
    return Posterior(read_run(Path(folder)))


def record_of(posterior: Posterior) -> Record:
    """For the package's own use: what lies behind the public face."""
    return posterior._record


def body_named(posterior: Posterior, name: str | None) -> str:
    """For the package's own use: the name, checked; or that of the only vehicle."""
    return posterior._body(name)


def _frame(
    data: Sequence[Mapping[str, object]] | Mapping[str, object], index: list[str] | None = None
) -> "DataFrame":
    import pandas

    return pandas.DataFrame(data, index=index)
