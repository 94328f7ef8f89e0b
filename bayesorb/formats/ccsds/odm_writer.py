"""Writing states and covariances as CCSDS Orbit Data Messages (502.0-B), in KVN."""

import datetime
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayesorb.formats.ccsds.keywords import COVARIANCE, STATE
from bayesorb.formats.ccsds.odm_run import KEY, RunKeys, checksum, run_lines
from bayesorb.problem.parts.element_sets import MeanElements
from bayesorb.problem.problem import Problem
from bayesorb.reference.constants import DAY_S
from bayesorb.reference.time_scales import format_dates

_REGISTERED = {"ITRF": "ITRF2020", "MOON": "MOON_ME"}  # where the standard's name is not ours
_SURFACES = {"radiation": "SOLAR_RAD", "drag": "DRAG"}  # in the standard's order


class Subject(NamedTuple):
    problem: Problem
    vehicle: str
    frame: str


class OpmBurn(NamedTuple):
    start_s: float
    duration_s: float
    orbital: bool  # on the orbit's axes, and not the problem's
    delta_v_m_s: np.ndarray


class Spacecraft(NamedTuple):
    mass_kg: float | None
    nominal_mass: bool
    surfaces: dict[str, tuple[float, float]]  # an area and a coefficient, for drag and radiation
    burns: list[OpmBurn]


def keywords(values: Mapping[str, object]) -> list[str]:
    return [f"{key} = {value}" for key, value in values.items() if value is not None]


def header(message: str, comments: Sequence[str]) -> list[str]:
    now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%S")
    about = keywords({"CREATION_DATE": now, "ORIGINATOR": "bayesorb"})
    return [f"CCSDS_{message}_VERS = 2.0", *(f"COMMENT {text}" for text in comments), *about]


def _frame_name(problem: Problem, frame: str) -> str:
    about_earth = problem.gravity.body == "earth"
    return "ICRF" if frame == "GCRF" and not about_earth else _REGISTERED.get(frame, frame)


def _metadata(subject: Subject) -> dict[str, str]:
    problem, vehicle, frame = subject
    centre = problem.gravity.body.upper()
    names = {"OBJECT_NAME": vehicle, "OBJECT_ID": vehicle, "CENTER_NAME": centre}
    return names | {"REF_FRAME": _frame_name(problem, frame), "TIME_SYSTEM": "UTC"}


def _dates(problem: Problem, t_s: np.ndarray) -> list[str]:
    assert problem.origin is not None
    return format_dates(problem.origin, t_s, digits=9)


def _numbers(values: np.ndarray) -> list[str]:
    return [f"{value:.15e}" for value in values]


def oem_text(
    subject: Subject,
    segments: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]],
    degree: int,
    comments: Sequence[str],
) -> str:
    """Each segment has times, states and covariances. `degree` is that of Hermite's method."""
    lines = header("OEM", comments)
    for t_s, states, covariances in segments:
        dates = _dates(subject.problem, t_s)
        meta = _metadata(subject) | {"START_TIME": dates[0], "STOP_TIME": dates[-1]}
        meta |= {"INTERPOLATION": "HERMITE", "INTERPOLATION_DEGREE": str(degree)}
        lines += ["", "META_START", *keywords(meta), "META_STOP", ""]
        for date, state in zip(dates, states / 1e3, strict=True):
            lines.append(" ".join([date, *_numbers(state)]))
        lines += ["", "COVARIANCE_START"]
        for date, matrix in zip(dates, covariances / 1e6, strict=True):
            rows = (" ".join(_numbers(matrix[i, : i + 1])) for i in range(6))
            lines += [f"EPOCH = {date}", *rows]
        lines.append("COVARIANCE_STOP")
    return "\n".join([*lines, ""])


def opm_text(
    subject: Subject,
    t_s: float,
    state: np.ndarray,
    covariance: np.ndarray,
    forces: tuple[Spacecraft, RunKeys] | None,
    comments: Sequence[str],
) -> str:
    problem = subject.problem
    epoch = {"EPOCH": _dates(problem, np.array([t_s]))[0]}
    lower = _numbers(covariance[np.tril_indices(6)] / 1e6)
    blocks = [
        header("OPM", comments),
        keywords(_metadata(subject)),
        keywords(epoch | dict(zip(STATE, _numbers(state / 1e3), strict=True))),
        keywords(dict(zip(COVARIANCE, lower, strict=True))),
    ]
    if forces is not None:
        craft, run = forces
        data, burns = _spacecraft(craft), [_burn(problem, one) for one in craft.burns]
        nominal = ["COMMENT The mass is nominal: only ratios of area to mass are known."]
        blocks.insert(-1, [*nominal * bool(data and craft.nominal_mass), *keywords(data)])
        check = checksum(x for own in (data, *burns) for x in own.values() if isinstance(x, float))
        about = f"COMMENT {KEY} lines hold the forces and their uncertainty, as keys of a model."
        blocks += [*map(keywords, burns), [about, *run_lines(run, check)]]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _spacecraft(craft: Spacecraft) -> dict[str, object]:
    data: dict[str, object] = {} if craft.mass_kg is None else {"MASS": craft.mass_kg}
    for force, stem in _SURFACES.items():
        if force in craft.surfaces:
            data[f"{stem}_AREA"], data[f"{stem}_COEFF"] = craft.surfaces[force]
    return data


def _burn(problem: Problem, burn: OpmBurn) -> dict[str, object]:
    """The forces take the mass to be constant, so none is lost."""
    return {
        "MAN_EPOCH_IGNITION": _dates(problem, np.array([burn.start_s]))[0],
        "MAN_DURATION": float(burn.duration_s),
        "MAN_DELTA_MASS": 0.0,
        "MAN_REF_FRAME": "RTN" if burn.orbital else _frame_name(problem, problem.frame),
        **{f"MAN_DV_{n}": float(x) for n, x in enumerate(burn.delta_v_m_s / 1e3, 1)},
    }


def omm_text(vehicle: str, number: int, elements: MeanElements, comments: Sequence[str]) -> str:
    meta = {"OBJECT_NAME": vehicle, "OBJECT_ID": "UNKNOWN", "CENTER_NAME": "EARTH"}
    meta |= {"REF_FRAME": "TEME", "TIME_SYSTEM": "UTC", "MEAN_ELEMENT_THEORY": "SGP4"}
    angles = np.degrees([elements.inc, elements.raan, elements.argp, elements.mean_anomaly])
    names = "INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"
    data = {
        "EPOCH": format_dates(elements.epoch, 0.0, digits=6)[0],
        "MEAN_MOTION": f"{elements.mean_motion * DAY_S / (2 * np.pi):.12f}",
        "ECCENTRICITY": f"{elements.ecc:.12f}",
        **{name: f"{angle:.10f}" for name, angle in zip(names, angles, strict=True)},
        **{"EPHEMERIS_TYPE": 0, "CLASSIFICATION_TYPE": "U", "NORAD_CAT_ID": number},
        **{"ELEMENT_SET_NO": 999, "REV_AT_EPOCH": 0, "BSTAR": f"{elements.bstar:.9e}"},
        **{"MEAN_MOTION_DOT": 0.0, "MEAN_MOTION_DDOT": 0.0},
    }
    return "\n".join([*header("OMM", comments), "", *keywords(meta), "", *keywords(data), ""])
