import numpy as np
import pytest

import bayesorb as bo
from bayesorb.fitting import find_modes
from bayesorb.inference import sampling
from bayesorb.inference.samplers.ranged_orbits import RangedOrbits
from bayesorb.progress import SILENT

pytestmark = pytest.mark.fit


@pytest.mark.slow
def test_ranging_agrees_with_nuts(monkeypatch):
    """Simulated: ten sight lines, with heavy-tailed noise of unknown level."""
    problem = bo.vary(bo.load("leo_from_orbit"), cadence=30, exact_model=True)
    problem = problem.replace(tracks=[t.replace(noise="student_t") for t in problem.tracks])
    ranged = bo.fit(problem, draws=2500)
    monkeypatch.setattr(sampling, "can_range", lambda linearise: False)
    nuts = bo.fit(problem, draws=2500)
    assert ranged.diagnostics.converged and nuts.diagnostics.converged
    assert ranged.diagnostics.gradients == 0 < nuts.diagnostics.gradients
    levels = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
    for name, theirs in nuts.draws.items():
        below = np.mean(ranged.draws[name].ravel() < np.quantile(theirs, levels)[:, None], axis=1)
        # Four standard errors, if each sample counts as 3,000 draws.
        assert np.all(np.abs(below - levels) < 4 * np.sqrt(levels * (1 - levels) / 1500)), name


@pytest.fixture(scope="module")
def inexact_mode():
    return find_modes(bo.vary(bo.load("leo_from_orbit"), cadence=15), SILENT)[1][0]


@pytest.mark.parametrize("form", ["linear", "nonlinear"])
def test_its_density_is_the_models_with_the_models_own_error(inexact_mode, form):
    mode, linearise = inexact_mode, getattr(inexact_mode.frozen, form)
    assert not mode.conditional.negligible
    assert (linearise.forward.decorrelation is not None) == (form == "nonlinear")
    orbits, starts = RangedOrbits(linearise, mode.u), np.tile(mode.u, (5, 1))
    starts[:, linearise.is_noise] += np.linspace(-0.2, 0.2, 5)[:, None]
    u, lp, _ = orbits.completed(starts, np.random.default_rng(0))
    np.testing.assert_allclose(lp, [-linearise(point).cost for point in u], atol=1e-5)
