"""How far NRLMSISE-00's density under persistence departs from that under the recorded indices.

python -m runs.builders.density_errors

Writes bayesorb/reference/density_errors.json from the installed record of space weather. It uses
only years before those of any orbit in runs/validation/forecasts.py.
"""

import json
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from bayesorb.reference import space_weather, thermosphere
from bayesorb.reference.time_scales import calendar_day

STARTS = np.arange(calendar_day(1958, 6, 1), calendar_day(2017, 1, 1), 11.0)
LEADS_DAYS = np.array([0.25, 0.5, 1, 2, 3, 5, 10, 30, 100, 300])
HEIGHTS_KM = np.array([120, 200, 300, 400, 500, 650, 800, 1000, 1500])
FLUX_EDGES = [0, 80, 110, 150, 190, 400]  # classes of the 81-day mean, as it was known
# Latitudes and longitudes: day and night at two latitudes stand for an orbit.
PLACES = np.radians([[-60, -20, 20, 60], [0, 270, 90, 180]])
TYPICAL_HEIGHT = 3  # 400 km, at which the time scales and the tails are measured
# For each cause, the leads between which its correlation is measured.
LAGS = {"solar_flux": (5, 10), "geomagnetic": (2, 3)}


def log_density(mjd: np.ndarray, indices: tuple) -> np.ndarray:
    """Of the mean over `PLACES`, (dates, heights)."""
    shape = len(mjd), PLACES.shape[1], len(HEIGHTS_KM)
    date, place, height = np.indices(shape).reshape(3, -1)
    where = *PLACES[:, place], 1e3 * HEIGHTS_KM[height]
    found = thermosphere.density(mjd[date], *where, tuple(x[date] for x in indices))
    return np.log(found.reshape(shape).mean(axis=1))


def errors(start: float) -> tuple[float, np.ndarray]:
    """The known mean flux; and the errors (causes, leads + 1, heights), the last with no index.

    A fitted drag coefficient takes up the error at the start, which is that of the 81-day mean.
    """
    record = space_weather.installed()
    mjd = start + np.r_[-0.5, LEADS_DAYS, 0.0]
    true = thermosphere.activity(record, mjd)
    flux, mean, ap = thermosphere.activity(space_weather.known(record, start), mjd)
    level = float(mean[-1])
    flux[-1], mean[-1], ap[-1] = *[space_weather.QUIET_FLUX] * 2, space_weather.QUIET_AP
    wrong = [log_density(mjd, one) for one in ((flux, mean, true[2]), (*true[:2], ap))]
    found = log_density(mjd, true) - np.array(wrong)
    found[:, 1:-1] -= found[:, :1]
    return level, found[:, 1:]


def time_scale_days(cause: str, scores: np.ndarray) -> float:
    """Of the kernel that has the correlation of `scores` (starts, leads) at the cause's lag."""
    first, second = (scores[:, list(LEADS_DAYS).index(lead)] for lead in LAGS[cause])
    correlation, lag = np.mean(first * second), np.ptp(LAGS[cause])
    if cause == "geomagnetic":  # Gauss-Markov
        return -lag / np.log(correlation)
    return np.sqrt(3) * lag / brentq(lambda x: (1 + x) * np.exp(-x) - correlation, 0, 20)


def main() -> None:
    levels, found = map(np.array, zip(*map(errors, STARTS), strict=True))
    classes = np.digitize(levels, FLUX_EDGES) - 1
    members = [classes == n for n in range(len(FLUX_EDGES) - 1)]
    table = {
        "mean_flux": [round(levels[own].mean()) for own in members],
        "leads_days": LEADS_DAYS.tolist(),
        "heights_km": HEIGHTS_KM.tolist(),
    }
    for cause, own in zip(LAGS, found.swapaxes(0, 1), strict=True):
        rms = np.sqrt([np.mean(own[rows, :-1] ** 2, axis=0) for rows in members])
        scores = (own[:, :-1] / rms[classes])[..., TYPICAL_HEIGHT]
        # A normal whose sd is lognormal has the kurtosis 3 exp(4 log_sd²).
        kurtosis = np.mean(scores[:, (LEADS_DAYS >= 1) & (LEADS_DAYS <= 5)] ** 4)
        table[cause] = {
            "time_scale_days": round(time_scale_days(cause, scores), 2),
            "log_sd": round(np.sqrt(np.log(kurtosis / 3) / 4), 2),
            "rms_with_no_index": np.sqrt(np.mean(own[:, -1] ** 2, axis=0)).round(3).tolist(),
            "rms": rms.round(3).tolist(),
        }
    path = Path(space_weather.__file__).with_name("density_errors.json")
    path.write_text(json.dumps(table).replace("], [", "],\n[").replace(', "', ',\n"') + "\n")


if __name__ == "__main__":
    main()
