"""Two searches that end at one mode count once."""

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.fitting import find_modes
from bayesorb.inference.model_error.inexact_mode import in_basin
from bayesorb.inference.reparam.whitening import Whitening
from bayesorb.progress import SILENT


@pytest.mark.fit
def test_a_point_along_the_ridge_is_of_its_mode_and_an_improbable_one_is_not(tracking_folder):
    exact, (mode,) = find_modes(bo.load(tracking_folder), SILENT)
    widest = np.asarray(Whitening.at(mode.point, exact.is_noise).axes[0])
    assert not mode.holds(mode.u + widest)
    assert in_basin(mode, mode.u + widest)
    assert not in_basin(mode, mode.u + 10 * widest)
