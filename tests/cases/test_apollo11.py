"""The real ascent of Apollo 11, against NASA's published specific impulses."""

import numpy as np
import pytest

import bayesorb as bo
from runs.validation.apollo11 import whole_ascent

pytestmark = [pytest.mark.slow, pytest.mark.long]


@pytest.fixture(scope="module")
def apollo(real_data):
    return bo.fit(bo.load("apollo11", data=real_data / "ascent" / "apollo11"))


@pytest.fixture(scope="module")
def exact(apollo):
    return bo.fit(apollo.problem.replace(exact_model=True), method="laplace")


def test_specific_impulse_and_fit(apollo, exact):
    assert apollo.diagnostics.converged
    residuals = apollo.residuals()
    for stage, published in (("stage2", 424.7), ("stage3", 428.7)):
        for posterior in (apollo, exact):
            assert posterior.draws[f"{stage}.isp"].mean() == pytest.approx(published, rel=0.01)
        own = residuals[residuals.vehicle == stage].residual
        assert np.sqrt(3 * np.mean(own**2)) < 5  # as a distance, which is stricter than by axis


def test_the_misprint_is_flagged(apollo, tmp_path):
    residuals = apollo.residuals()
    row = residuals[(residuals.t_s == 292) & (residuals.component == "x")].iloc[0]
    assert row.observed == pytest.approx(6493891, abs=1e-6)
    assert row.outlier
    page = bo.write_report(apollo, tmp_path).read_text()
    assert "outliers at 292 s" in page
    assert "likely steering" in page


def test_the_steering_that_the_quadratics_miss_is_a_misfit_only_of_the_exact_model(apollo, exact):
    assert "correlated in time" in exact.diagnostics.misfit
    assert not apollo.diagnostics.misfit


def test_the_misprint_does_not_move_the_answer(apollo):
    second, third = apollo.problem.tracks
    mended = second.values - 10 * np.outer(second.times == 292, [1, 0, 0])
    problem = apollo.problem.replace(tracks=[second.replace(values=mended), third])
    misprinted, correct = (bo.fit(p, method="laplace").summary() for p in (apollo.problem, problem))
    moved = abs(misprinted["mean"] - correct["mean"]) / correct["sd"]
    assert moved.filter(regex="^stage").max() < 0.3  # the answer: states, thrust and Isp


def test_as_one_vehicle_its_staging_is_found_and_its_faulty_row_left_out(real_data):
    posterior = bo.fit(whole_ascent(real_data / "ascent" / "apollo11"), method="laplace")
    assert min(abs(event["t_s"] - 548.22) for event in posterior.events()) < 1
    assert any("fixes at 460.62 s were left out" in one for one in posterior.diagnostics.warnings)
