"""Simulated low orbits, flown in the recorded space weather of 2024 to 2026.

Brahe propagates them, with its own NRLMSISE-00 and its own reader of the record: nothing of
bayesorb is imported. The indices of every day are the measured ones.
"""

from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

import astropy_iers_data
import brahe
import numpy as np

DAY_S = 86400.0
COUNT = 30
FIRST, EVERY = datetime(2024, 1, 5), timedelta(days=31, hours=5)  # in UTC, to June 2026
DEGREE = 30  # of the field
NOISE_M = 2.0
HEIGHTS_M, AREAS_M2_KG, INCLINATIONS_DEG = (350e3, 700e3), (0.003, 0.03), (30.0, 100.0)


@cache
def _load_tables(space_weather: Path) -> None:
    eop = brahe.FileEOPProvider.from_file(astropy_iers_data.IERS_A_FILE, True, "Hold")
    brahe.set_global_eop_provider(eop)
    weather = brahe.FileSpaceWeatherProvider.from_file(str(space_weather), "Hold")
    brahe.set_global_space_weather_provider(weather)


def start(number: int) -> datetime:
    return FIRST + number * EVERY


def orbit(number: int, t_s: np.ndarray, space_weather: Path) -> tuple[np.ndarray, np.ndarray]:
    """Earth-fixed positions at seconds from `start`: the true ones, and those with noise."""
    _load_tables(space_weather)
    rng, value = np.random.default_rng(number), brahe.ParameterSource.value
    sma_m = brahe.R_EARTH + rng.uniform(*HEIGHTS_M)
    area_m2 = value(float(np.exp(rng.uniform(*np.log(AREAS_M2_KG)))))
    elements = [sma_m, rng.uniform(0, 0.005), rng.uniform(*INCLINATIONS_DEG)]
    state = brahe.state_koe_to_eci(
        np.r_[elements, rng.uniform(0, 360, 3)], brahe.AngleFormat.DEGREES
    )
    forces = brahe.ForceModelConfig(
        gravity=brahe.GravityConfiguration.spherical_harmonic(DEGREE, DEGREE),
        drag=brahe.DragConfiguration(brahe.AtmosphericModel.NRLMSISE00, area_m2, value(2.2)),
        srp=brahe.SolarRadiationPressureConfiguration(
            area_m2, value(1.3), brahe.EclipseModel.CONICAL
        ),
        third_body=[
            brahe.ThirdBodyConfiguration(body, brahe.EphemerisSource.LowPrecision)
            for body in (brahe.ThirdBody.SUN, brahe.ThirdBody.MOON)
        ],
        mass=value(1.0),
    )
    epoch = brahe.Epoch.from_datetime(*start(number).timetuple()[:6], 0.0, brahe.TimeSystem.UTC)
    method = brahe.NumericalPropagationConfig.with_method(brahe.IntegrationMethod.RKF78)
    flight = brahe.NumericalOrbitPropagator(
        epoch, state, method.with_abs_tol(1e-6).with_rel_tol(1e-12), forces
    )
    fixed_m = []
    for t in t_s:
        flight.propagate_to(epoch + float(t))
        fixed_m.append(brahe.position_eci_to_ecef(epoch + float(t), flight.current_state()[:3]))
    return np.array(fixed_m), fixed_m + rng.normal(0, NOISE_M, (len(t_s), 3))
