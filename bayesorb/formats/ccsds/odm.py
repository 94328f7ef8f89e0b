"""CCSDS Orbit Data Messages (502.0-B): OEM and OPM, in KVN or XML."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.ccsds.keywords import COVARIANCE, ROW, STATE, Block, Item, items
from bayesorb.formats.ccsds.odm_run import KEY, RunKeys, checksum, read_run_keys
from bayesorb.formats.reading_log import caution, left_out, skippable_row, understood
from bayesorb.formats.text.decoding import at_line, number, whole
from bayesorb.problem.parts.ephemeris import Ephemeris
from bayesorb.problem.schema import as_part
from bayesorb.reference import frames, kepler
from bayesorb.reference.constants import GM_M3_S2
from bayesorb.reference.time_scales import Date, checked_scale, day_and_second, elapsed, parse_date

_SHARED = ("OBJECT_NAME", "OBJECT_ID", "CENTER_NAME", "REF_FRAME", "REF_FRAME_EPOCH", "TIME_SYSTEM")
_OEM = (
    *_SHARED,
    "START_TIME",
    "STOP_TIME",
    "USEABLE_START_TIME",
    "USEABLE_STOP_TIME",
    "INTERPOLATION",
    "INTERPOLATION_DEGREE",
)
# The elements only repeat the state.
_ELEMENTS = (
    "SEMI_MAJOR_AXIS",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
)
_SPACECRAFT = ("MASS", "SOLAR_RAD_AREA", "SOLAR_RAD_COEFF", "DRAG_AREA", "DRAG_COEFF")
_OPM = (
    *_SHARED,
    "EPOCH",
    *STATE,
    *_ELEMENTS,
    "TRUE_ANOMALY",
    "MEAN_ANOMALY",
    "GM",
    *_SPACECRAFT,
    *COVARIANCE,
    "COV_REF_FRAME",
)
_MANOEUVRE = ("MAN_DURATION", "MAN_DELTA_MASS", "MAN_REF_FRAME", "MAN_DV_1", "MAN_DV_2", "MAN_DV_3")
_ORBITAL = ("RTN", "RSW", "QSW", "RIC")
_ALONG_VELOCITY = "TNW"


class _Segment(NamedTuple):
    """One segment of an OEM, in SI units and in seconds from its own origin."""

    origin: Date
    times: np.ndarray
    states: np.ndarray
    frame: str
    centre: str
    method: str
    degree: int
    useable: list[float]


@dataclass(frozen=True)
class OrbitParameters:
    """What an OPM says, in SI units and in the frame that was asked for."""

    name: str
    centre: str
    epoch: Date
    state: list[float]
    covariance: np.ndarray | None
    vehicle: dict[str, object]  # keys of a `Vehicle`: mass, drag, radiation and manoeuvres
    run: RunKeys | None = None  # of a message that bayesorb wrote; `vehicle` has its keys already


def _centre(meta: Block) -> str:
    return meta["CENTER_NAME"].choice(("EARTH", "MOON", "SUN")).lower()


def _scale(meta: Block) -> str:
    with meta["TIME_SYSTEM"].blamed():
        return checked_scale(meta["TIME_SYSTEM"].value)


def _date(item: Item, scale: str) -> Date:
    with item.blamed():
        return parse_date(item.value, scale)


def _into(target: str, frame: Item, meta: Block, when: Date) -> np.ndarray:
    """The 6 x 6 matrix from a message's frame into `target`."""
    with frame.blamed():
        source = frames.checked_frame(frame.value)
    if "REF_FRAME_EPOCH" in meta and source != "ITRF":  # its axes stay as they were then
        frozen = _date(meta["REF_FRAME_EPOCH"], _scale(meta))
        return np.kron(np.eye(2), frames.rotation(source, target, frozen, np.zeros(1))[0])
    return frames.convert(np.eye(6), source, target, when, np.zeros(6)).T


def read_oem(path: Path, text: str) -> dict[str, Ephemeris]:
    """Each object's segments as one ephemeris. Covariances are passed over."""
    segments: list[tuple[Block, list[Item]]] = []
    inside = ""
    for item in items(path, text):
        if item.key in ("META_START", "COVARIANCE_START") and not inside:
            inside = item.key.removesuffix("START")
            if inside == "META_":
                segments.append((Block(item), []))
        elif item.key == f"{inside}STOP":
            inside = ""
        elif inside == "META_" and item.key in _OEM:
            segments[-1][0].add(item)
        elif not inside and item.key == ROW and segments:
            segments[-1][1].append(item)
        elif inside != "COVARIANCE_" and item.key not in ("DATA_START", "DATA_STOP"):
            raise item.refusal("remove it, or put it in its own section")
    if not segments or inside:
        raise InputError(f"{path}: the message ends early; get the whole file")
    by_object: dict[str, list[_Segment]] = defaultdict(list)
    for meta, rows in segments:
        by_object[meta["OBJECT_NAME"].value] += _oem_segments(meta, rows)
    _report(path, "CCSDS OEM", [meta for meta, _ in segments])
    with at_line(path):
        return {name: _joined(parts) for name, parts in by_object.items()}


def _report(path: Path, format: str, metas: list[Block]) -> None:
    scale, frame, centre = (
        ", ".join(dict.fromkeys(meta[key].value for meta in metas))
        for key in ("TIME_SYSTEM", "REF_FRAME", "CENTER_NAME")
    )
    columns = {"position": f"km from the {centre.title()}", "velocity": "km/s"}
    understood(path, format, columns=columns, time_scale=scale, frame=frame)


def _oem_rows(meta: Block, rows: list[Item]) -> tuple[Date, np.ndarray, np.ndarray]:
    """The origin, and the times and states in order. A row that is repeated counts once."""
    path, repeats = meta.first.path, []
    found: dict[tuple[tuple[int, float], tuple[float, ...]], int] = {}
    for row in rows:
        with skippable_row(path, row.line):
            date, *cells = row.value.split()
            if len(cells) not in (6, 9):
                raise InputError(
                    f"found {len(cells)} numbers where 6 or 9 are needed; correct the row"
                )
            read = day_and_second(date), tuple(1e3 * number(cell) for cell in cells[:6])
            if found.setdefault(read, row.line) != row.line:
                repeats.append(row.line)
    if not found:
        raise InputError(f"{path}, line {meta.first.line}: this segment has no states; remove it")
    left_out(path, "the same as an earlier row", repeats)
    scale = _scale(meta)
    with meta["TIME_SYSTEM"].blamed():
        origin, t_s = elapsed([stamp for stamp, _ in found], scale)
    order = np.argsort(t_s, kind="stable")
    return origin, t_s[order], np.array([state for _, state in found])[order]


def _oem_segments(meta: Block, rows: list[Item]) -> list[_Segment]:
    """One, unless an epoch has two states, which is how some programs write a manoeuvre."""
    scale, centre, (origin, t_s, table) = _scale(meta), _centre(meta), _oem_rows(meta, rows)
    with meta["REF_FRAME"].blamed():
        frame = frames.checked_frame(meta["REF_FRAME"].value)
    if "REF_FRAME_EPOCH" in meta and frame != "ITRF":
        frame, table = "GCRF", table @ _into("GCRF", meta["REF_FRAME"], meta, origin).T
    method = (
        meta["INTERPOLATION"].choice(("HERMITE", "LAGRANGE", "LINEAR"))
        if "INTERPOLATION" in meta
        else "HERMITE"
    )
    degree = 1 if method == "LINEAR" else 7
    if "INTERPOLATION_DEGREE" in meta and method != "LINEAR":
        with meta["INTERPOLATION_DEGREE"].blamed():
            degree = whole(meta["INTERPOLATION_DEGREE"].value)
    useable = [
        _date(meta[key], scale) - origin if key in meta else default
        for key, default in (("USEABLE_START_TIME", t_s[0]), ("USEABLE_STOP_TIME", t_s[-1]))
    ]
    kind = "hermite" if method == "HERMITE" else "lagrange"
    cuts = np.flatnonzero(np.diff(t_s) == 0) + 1
    return [
        _Segment(origin, times, states, frame, centre, kind, degree, useable)
        for times, states in zip(np.split(t_s, cuts), np.split(table, cuts), strict=True)
    ]


def _joined(segments: list[_Segment]) -> Ephemeris:
    """In the first one's frame, and from its origin."""
    first = segments[0]
    if any((one.method, one.degree) != (first.method, first.degree) for one in segments):
        raise InputError("INTERPOLATION differs between segments, which is not supported; use one")
    if any(one.centre != first.centre for one in segments):
        raise InputError("CENTER_NAME differs between segments, which is not supported; use one")
    times, states, useable = [], [], []
    for one in segments:
        shift_s = one.origin - first.origin
        times.append(one.times + shift_s)
        useable.append(np.add(one.useable, shift_s))
        if one.frame == first.frame:
            states.append(one.states)
        else:
            states.append(frames.convert(one.states, one.frame, first.frame, one.origin, one.times))
    joined = {
        "times": np.concatenate(times),
        "states": np.concatenate(states),
        "breaks": np.cumsum([len(own) for own in times])[:-1].tolist(),
        "useable": useable,
    }
    return as_part(Ephemeris, first._asdict() | joined)


def read_opm(path: Path, text: str, frame: str) -> OrbitParameters:
    """The state, any covariance and the manoeuvres are turned into `frame`."""
    data, manoeuvres = Block(Item(path, 1, "")), list[Block]()
    for item in items(path, text):
        if item.key == "MAN_EPOCH_IGNITION":
            manoeuvres.append(Block(item))
        if item.key in _OPM:
            data.add(item)
        elif manoeuvres and item.key in ("MAN_EPOCH_IGNITION", *_MANOEUVRE):
            manoeuvres[-1].add(item)
        elif item.key not in ("META_START", "META_STOP"):
            raise item.refusal("remove it")
    epoch = _date(data["EPOCH"], _scale(data))
    own = [1e3 * data[key].number("km/s" if "DOT" in key else "km") for key in STATE]
    into = _into(frame, data["REF_FRAME"], data, epoch)
    state = into @ own
    name, covariance = data["OBJECT_NAME"].value, None
    if data.keys() & {*COVARIANCE}:
        lower = np.zeros((6, 6))
        units = ("km**2", "km**2/s", "km**2/s**2")
        lower[np.tril_indices(6)] = [
            1e6 * data[key].number(units[key.count("DOT")]) for key in COVARIANCE
        ]
        axes = data.get("COV_REF_FRAME", data["REF_FRAME"])
        if axes.value.upper() in _ORBITAL:
            turn = np.kron(np.eye(2), frames.orbit_axes(state).T)
        elif axes.value.upper() == _ALONG_VELOCITY:
            turn = np.kron(np.eye(2), _tnw_axes(state).T)
        else:
            turn = _into(frame, axes, data, epoch)
        covariance = turn @ (lower + np.tril(lower, -1).T) @ turn.T
        covariance = (covariance + covariance.T) / 2
    burns = [_manoeuvre(one, data, frame) for one in manoeuvres]
    if any(burn["axes"] == _ALONG_VELOCITY for burn in burns):
        _turn_to_rtn(burns, epoch, state, GM_M3_S2[_centre(data)])
        caution(path, "burns on TNW axes are turned to RTN along a two-body orbit, so only nearly")
    vehicle: dict[str, object] = {"manoeuvres": burns}
    if "MASS" in data:
        vehicle["mass"] = data["MASS"].number("kg")
        for key, stem, factor in (("drag", "DRAG", "cd"), ("radiation", "SOLAR_RAD", "cr")):
            if (
                f"{stem}_AREA" in data
                and data[f"{stem}_AREA"].number() * data[f"{stem}_COEFF"].number()
            ):
                vehicle[key] = {
                    "area": data[f"{stem}_AREA"].number("m**2"),
                    factor: data[f"{stem}_COEFF"].number(),
                }
    run = None
    if KEY in text:
        numbers = [item for key, item in data.items() if key in _SPACECRAFT]
        numbers += [one[key] for one in manoeuvres for key in _MANOEUVRE if "FRAME" not in key]
        run = read_run_keys(path, text, checksum(item.number() for item in numbers), into)
    if run is not None:
        vehicle = _overlaid({"manoeuvres": vehicle["manoeuvres"]}, run.table("vehicle"))
    _report(path, "CCSDS OPM", [data])
    return OrbitParameters(name, _centre(data), epoch, state.tolist(), covariance, vehicle, run)


def _overlaid(under: Any, over: Any) -> Any:
    """Tables are merged. One whose keys are digits gives those places of a list."""
    if not isinstance(over, dict):
        return over
    if over and all(key.isdigit() for key in over):
        places = {
            str(place): item for place, item in enumerate(under if isinstance(under, list) else ())
        }
        return [*(places | {key: _overlaid(places.get(key), over[key]) for key in over}).values()]
    known = under if isinstance(under, dict) else {}
    return known | {key: _overlaid(known.get(key), value) for key, value in over.items()}


def _manoeuvre(block: Block, data: Block, frame: str) -> dict[str, Any]:
    start = _date(block["MAN_EPOCH_IGNITION"], _scale(data))
    delta_v = np.array([1e3 * block[f"MAN_DV_{axis}"].number("km/s") for axis in "123"])
    axes = block["MAN_REF_FRAME"].value.upper()
    if axes in _ORBITAL:
        axes = "rtn"
    elif axes != _ALONG_VELOCITY:
        axes = "inertial"
        delta_v = _into(frame, block["MAN_REF_FRAME"], data, start)[:3, :3] @ delta_v
    duration = block["MAN_DURATION"].number("s")
    return {"start": start, "delta_v": delta_v.tolist(), "duration": duration, "axes": axes}


def _tnw_axes(state: np.ndarray) -> np.ndarray:
    """As rows: along the velocity, inward from it, and along the angular momentum."""
    along, normal = state[3:] / (np.linalg.norm(state[3:]) or 1.0), frames.orbit_axes(state)[2]
    return np.array([along, np.cross(normal, along), normal])


def _turn_to_rtn(burns: list[dict[str, Any]], epoch: Date, state: np.ndarray, gm: float) -> None:
    """Those on TNW axes, by the state at the middle of each, after the burns before it."""
    now_s = 0.0
    for burn in sorted(burns, key=lambda burn: burn["start"]):
        middle_s = burn["start"] - epoch + burn["duration"] / 2
        there = kepler.propagate(state, middle_s - now_s, gm)
        rtn = frames.orbit_axes(there)
        if burn["axes"] == _ALONG_VELOCITY:
            burn.update(delta_v=(rtn @ _tnw_axes(there).T @ burn["delta_v"]).tolist(), axes="rtn")
        if middle_s >= 0:  # the state holds earlier ones already
            change = rtn.T @ burn["delta_v"] if burn["axes"] == "rtn" else burn["delta_v"]
            state, now_s = there + np.r_[0, 0, 0, change], middle_s
