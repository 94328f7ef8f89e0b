"""Real tracking, fitted with no first guess, against Orekit's fits and precise orbits."""

import numpy as np
import pytest

from runs.validation.real_satellites import measure

pytestmark = pytest.mark.slow
ARCSEC = np.pi / 648000


def figures(name, data, span=None):
    posterior, found = measure(name, data, span)
    assert posterior.diagnostics.converged, posterior.diagnostics.warnings
    return found


def test_w3b(real_data):
    found = figures("w3b", real_data)
    assert found["range"] < 1.1 * 4.374713
    assert np.degrees(found["azimuth"]) < 1.1 * 0.010063
    assert np.degrees(found["elevation"]) < 1.1 * 0.011605
    assert found["miss_m"] < found["r95_m"]
    assert found["least_cd"] > 0


@pytest.mark.long
def test_lageos2(real_data):
    found = figures("lageos2", real_data)
    assert found["range"] < 0.3
    assert found["miss_m"] < found["r95_m"] + 0.62  # what Orekit allows that prediction


@pytest.mark.long
def test_gps_by_telescope(real_data):
    found = figures("gps_optical", real_data)
    assert max(found["ra"], found["dec"]) < ARCSEC
    assert all(found[f"{name}_miss_m"] < found[f"{name}_r95_m"] for name in ("g16", "g28"))
    assert found["d_time_s"] == pytest.approx(0.222, abs=0.005)


@pytest.mark.long
def test_grace(real_data):
    """The first two of its six hours, which take minutes."""
    found = figures("grace", real_data, (0, 7200))
    assert found["grace_b_rms_m"] < 0.5
    assert found["grace_b_held"] >= 0.95
    assert found["grace_a_held"] >= 0.95


def test_doppler(real_data):
    posterior, found = measure("doppler", real_data, None)
    assert posterior.diagnostics.converged and found["44832"] > 0.99
    # A second mode appears if the prior ever picks no candidate.
    assert len(posterior.modes().xs("smogp.x", level="parameter")) == 1
