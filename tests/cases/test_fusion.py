import pytest

import bayesorb as bo
from runs.validation.injection import BIAS, biased_source, error_in_a


@pytest.mark.slow
def test_a_biased_source_is_found_and_does_not_pull():
    unaware, aware = biased_source(bo.load("injection"))
    assert "platform" in unaware.diagnostics.misfit
    assert "gnss" not in unaware.diagnostics.misfit.split("An error in what was held fixed")[0]
    assert not aware.diagnostics.misfit
    for name, value in BIAS.items():
        assert abs(aware.draws[name].mean() - value) < 4 * aware.draws[name].std()
    for posterior in (unaware, aware):
        assert abs(error_in_a(posterior)) < 3 * posterior.draws["stage.sma"].std()
