import numpy as np
import pytest

import bayesorb as bo
from bayesorb.fitting import find_modes
from bayesorb.inference.surrogates.condensed import condensed
from bayesorb.inference.surrogates.first_order import tangent
from bayesorb.model.numpyro_model import log_posterior
from bayesorb.progress import SILENT


@pytest.mark.fit
def test_the_density_is_that_of_every_row(tracking_folder, x64):
    exact, (mode, *_) = find_modes(bo.vary(bo.load(tracking_folder), exact_model=True), SILENT)
    linear = exact.of(tangent(exact, mode.u))
    short = condensed(linear)
    assert sum(group.weights.size for group in short.chunks) < 40
    for u in (
        mode.u + 1e-6 * np.random.default_rng(0).normal(size=(2, exact.size)) + 0.1 * exact.is_noise
    ):
        ours, whole = (float(log_posterior(model, u)) for model in (short, linear.forward))
        assert ours == pytest.approx(whole, rel=1e-9)
