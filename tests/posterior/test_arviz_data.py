import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import norm

from bayesorb.posterior.arviz_data import leave_one_out


@pytest.mark.fit
def test_a_row_that_no_parameter_affects_is_exact():
    means = np.random.default_rng(0).normal(0, 0.1, 1000)
    rounded = -2 + 1e-15 * (means > 0)
    elpd, shape = leave_one_out(np.column_stack([0 * means - 3, norm.logpdf(1, means), rounded]))
    assert elpd == pytest.approx([-3, norm.logpdf(1), -2], abs=0.02)
    assert shape.max() < 0.7
    assert np.ravel(leave_one_out(np.full((100, 1), -3.0))).tolist() == [-3, 0]


@pytest.mark.fit
def test_arviz_is_imported_with_no_folder_for_its_cache(tmp_path):
    (tmp_path / "file").touch()
    script = (
        "import os; from bayesorb.libraries import arviz;"
        "print(arviz().loo.__name__, os.environ['XDG_CACHE_HOME'])"
    )
    nowhere = str(tmp_path / "file" / "cache")
    env = os.environ | {"XDG_CACHE_HOME": nowhere}
    done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    assert done.stdout.strip() == f"loo {nowhere}", done.stderr
