"""Writing states and covariances as CCSDS Orbit Data Messages (502.0-B), in KVN."""

import datetime
from collections.abc import Mapping, Sequence

import numpy as np

from bayesorb.formats.ccsds.keywords import COVARIANCE, STATE
from bayesorb.problem.parts.element_sets import MeanElements
from bayesorb.problem.problem import Problem
from bayesorb.reference.constants import DAY_S
from bayesorb.reference.time_scales import format_dates


def keywords(values: Mapping[str, object]) -> list[str]:
    return [f"{key} = {value}" for key, value in values.items() if value is not None]


def header(message: str, comments: Sequence[str]) -> list[str]:
    now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%S")
    about = keywords({"CREATION_DATE": now, "ORIGINATOR": "bayesorb"})
    return [f"CCSDS_{message}_VERS = 2.0", *(f"COMMENT {text}" for text in comments), *about]


def _metadata(problem: Problem, vehicle: str) -> dict[str, str]:
    body = problem.gravity.body
    frame = "ICRF" if problem.frame == "GCRF" and body != "earth" else problem.frame
    names = {"OBJECT_NAME": vehicle, "OBJECT_ID": vehicle, "CENTER_NAME": body.upper()}
    return names | {"REF_FRAME": frame, "TIME_SYSTEM": "UTC"}


def _dates(problem: Problem, t_s: np.ndarray) -> list[str]:
    assert problem.origin is not None
    return format_dates(problem.origin, t_s, digits=9)


def _numbers(values: np.ndarray) -> list[str]:
    return [f"{value:.15e}" for value in values]


def oem_text(
    problem: Problem,
    vehicle: str,
    t_s: np.ndarray,
    states: np.ndarray,
    covariances: np.ndarray,
    comments: Sequence[str],
) -> str:
    dates = _dates(problem, t_s)
    meta = _metadata(problem, vehicle) | {"START_TIME": dates[0], "STOP_TIME": dates[-1]}
    meta |= {"INTERPOLATION": "HERMITE", "INTERPOLATION_DEGREE": "7"}
    lines = [*header("OEM", comments), "", "META_START", *keywords(meta), "META_STOP", ""]
    lines += [
        " ".join([date, *_numbers(state / 1e3)]) for date, state in zip(dates, states, strict=True)
    ]
    lines += ["", "COVARIANCE_START"]
    for date, matrix in zip(dates, covariances / 1e6, strict=True):
        lines += [f"EPOCH = {date}", *(" ".join(_numbers(matrix[i, : i + 1])) for i in range(6))]
    return "\n".join([*lines, "COVARIANCE_STOP", ""])


def opm_text(
    problem: Problem,
    vehicle: str,
    t_s: np.ndarray,
    states: np.ndarray,
    covariances: np.ndarray,
    comments: Sequence[str],
) -> str:
    values = _numbers(np.r_[states[0] / 1e3, covariances[0][np.tril_indices(6)] / 1e6])
    data = {"EPOCH": _dates(problem, t_s)[0], **dict(zip(STATE + COVARIANCE, values, strict=True))}
    return "\n".join(
        [
            *header("OPM", comments),
            "",
            *keywords(_metadata(problem, vehicle)),
            "",
            *keywords(data),
            "",
        ]
    )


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
