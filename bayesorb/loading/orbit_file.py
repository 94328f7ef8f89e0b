"""A vehicle's starting orbit or prior from files: OPMs, element sets, or tables of states."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayesorb.errors import InputError, suggest
from bayesorb.formats.ccsds.keywords import message_kind
from bayesorb.formats.ccsds.odm import OrbitParameters, read_opm
from bayesorb.formats.reading_log import understood
from bayesorb.formats.text.decoding import read_text
from bayesorb.formats.tle import element_set_sd
from bayesorb.loading.central_body import CentralBody
from bayesorb.loading.ephemeris_file import read_objects
from bayesorb.loading.known_path import Times, known_path
from bayesorb.problem.parts.states import STATE_UNITS, KnownState
from bayesorb.problem.priors import Normal
from bayesorb.problem.schema import Part
from bayesorb.reference.time_scales import Date

_LEAST_VARIANCE = 1e-13  # of a direction among the correlations: round-off is below it

Keys = dict[str, object]


class OrbitFile(Part):
    file: str
    objects: list[str | int] | None = None
    sd: KnownState | None = None

    def read(
        self, paths: list[Path], body: CentralBody, frame: str, epoch: Callable[[], Date]
    ) -> tuple[list[Keys], Keys]:
        """The keys of each `near`, and those that the files give the vehicle."""
        texts = {path: read_text(path) for path in paths}
        if opms := [path for path in paths if message_kind(texts[path]) == "OPM"]:
            if len(opms) < len(paths):
                raise InputError(f"{opms[0]}: this OPM is among other formats; give one format")
            found = {path: _opm_about(body, path, text, frame) for path, text in texts.items()}
            return self._from_opms(found, epoch)
        objects = read_objects(texts, "OPM, TLE, OMM, OEM or SP3")
        for piece in (piece for pieces in objects.values() for piece in pieces):
            if piece.is_undated:
                raise InputError(f"{piece.path}: it has no dates; write the state out instead")
        now, near = Times(epoch(), np.zeros(1)), []
        for name in self._chosen(paths[0], objects):
            path, one = known_path(name, objects[name], now)
            if one.states is None and body.name != "earth":
                raise InputError(f'{path}: this is about the Earth; set gravity.body = "earth"')
            own, axes = np.hstack(list(one.own_motion(*now)[:2])), "TEME" if one.tle else one.frame
            state = body.states(own, one.body or body.name, axes or frame, frame, *now)
            sd = self.sd or (element_set_sd(one.sgp4, now.origin) if one.sgp4 else None)
            near.append({"name": name, "state": state[0].tolist()} | ({"sd": sd} if sd else {}))
        return near, {"epoch": now.origin}

    def with_run(
        self, name: str, vehicle: Keys, paths: list[Path], frame: str, model: dict[str, Any]
    ) -> Keys:
        """The keys of a vehicle that is `near` these files, with what one OPM of ours adds.

        That is its forces, where the vehicle states none. The `model` gains its gravity, if it
        states none, and the correlations of the state with the forces' numbers and the
        unmodelled accelerations. `near` cannot have those, so it becomes a prior on each component.
        """
        text = read_text(paths[0]) if len(paths) == 1 else ""
        opm = read_opm(paths[0], text, frame) if message_kind(text) == "OPM" else None
        if opm is None or opm.run is None:
            return vehicle
        run, gravity = opm.run, model.get("gravity", {})
        if isinstance(gravity, dict) and gravity.keys() <= {"body", "space_weather"}:
            model["gravity"] = run.table("gravity") | gravity
        forces = {key: own for key, own in opm.vehicle.items() if own}
        restated = vehicle.keys() & {"state", *forces} - {"unmodelled"}
        processes = None if "unmodelled" in vehicle else run.processes
        vehicle = forces | vehicle
        if restated or self.sd is not None or opm.covariance is None or not run.parameters:
            return vehicle
        sds = np.sqrt(np.diag(opm.covariance))
        if not sds.all():
            return vehicle
        across = run.with_state / sds
        matrix = np.block(
            [[opm.covariance / np.outer(sds, sds), across.T], [across, run.correlations]]
        )
        matrix = (1 - _LEAST_VARIANCE) * matrix + _LEAST_VARIANCE * np.eye(len(matrix))
        names = [f"{name}.{key}" for key in (*STATE_UNITS, *run.parameters)]
        together = {"parameters": names, "matrix": matrix.tolist()}
        model["correlations"] = [*model.get("correlations", ()), together]
        if processes and isinstance(earlier := model.get("earlier", {}), dict):
            own = {name: processes.renamed(lambda key: f"{name}.{key}")}
            model["earlier"] = earlier | {"processes": own | earlier.get("processes", {})}
        state = [Normal(mean, sd) for mean, sd in zip(opm.state, sds, strict=True)]
        return {"guess": opm.state} | vehicle | {"near": (), "state": state}

    def _chosen(self, path: Path, names: Collection[str]) -> list[str]:
        chosen = [str(name) for name in self.objects or names]
        for name in chosen:
            if name not in names:
                raise InputError(f"{path}: there is no object {name!r}; {suggest(name, names)}")
        return chosen

    def _from_opms(
        self, opms: dict[Path, OrbitParameters], epoch: Callable[[], Date]
    ) -> tuple[list[Keys], Keys]:
        """Of each object's, the nearest the date. Candidates must agree on all but the state."""
        histories, first = defaultdict(list), next(iter(opms))
        for path, opm in opms.items():
            histories[opm.name].append(path)
        used = []
        for name in self._chosen(first, histories) if len(histories) > 1 else histories:
            path, *others = histories[name]
            if others:
                path = min(histories[name], key=lambda one: abs(opms[one].epoch - epoch()))
                chosen = {name: f"this, the nearest of {1 + len(others)}"}
                understood(path, "history of OPMs", columns=chosen)
            used.append(opms[path])
        # A run's forces are its posterior, which a mere `guess` must not bring in: see `with_run`.
        used = [replace(opm, vehicle={}) if opm.run else opm for opm in used]
        if any((opm.epoch, opm.vehicle) != (used[0].epoch, used[0].vehicle) for opm in used):
            raise InputError(
                f"{first}: these OPMs differ in their epochs or spacecraft; pick one by `objects`"
            )
        return list(map(self._near, used)), used[0].vehicle | {"epoch": used[0].epoch}

    def _near(self, opm: OrbitParameters) -> Keys:
        keys: Keys = {"name": opm.name, "state": opm.state}
        if self.sd is not None:
            return keys | {"sd": self.sd}
        return keys if opm.covariance is None else keys | {"covariance": opm.covariance}


def _opm_about(body: CentralBody, path: Path, text: str, frame: str) -> OrbitParameters:
    opm = read_opm(path, text, frame)
    if opm.centre != body.name:
        raise InputError(
            f"{path}: this orbit is about the {opm.centre.title()}; "
            f'set gravity.body = "{opm.centre}", or write the state out instead'
        )
    return opm
