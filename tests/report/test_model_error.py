"""What the model's own error costs, and its likely cause, as the user is told. All simulated."""

import re
from dataclasses import replace

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.cli.terminal import print_fit
from bayesorb.posterior.checks.residuals import Check
from bayesorb.posterior.events import Event
from bayesorb.report.numbers import length
from bayesorb.report.run_report import run_figures, write_run_report
from bayesorb.results import record_of
from runs.builders.ascents import scene

pytestmark = pytest.mark.fit
VEHICLE = "vehicle00"


def fitted(problem):
    return bo.fit(problem, method="laplace", draws=250)


def said(posterior):
    return " ".join(posterior.diagnostics.warnings)


def printed(posterior, capsys):
    print_fit(record_of(posterior))
    return " ".join(capsys.readouterr().out.split())


@pytest.fixture(scope="module")
def fits(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenes")
    kinds = "exact", "steering_1", "correlated"
    return {kind: fitted(bo.load(scene(kind, 0).write(folder / kind))) for kind in kinds}


def test_an_exact_scene_has_no_finding_and_only_bounds(fits, capsys):
    assert "allow for it" not in said(fits["exact"])
    text = printed(fits["exact"], capsys)
    assert "across the thrust not seen under" in text
    assert not re.search(r"(?<!not )seen \d", text)  # in any row


def test_steering_is_named_with_its_angle_and_the_cure_works(fits):
    steered = fits["steering_1"]
    angle = re.search(r"likely steering, ([\d.]+)°", said(steered))
    assert float(angle[1]) == pytest.approx(1.0, abs=0.2)
    assert not steered.diagnostics.misfit
    assert "pitch = { degree = 1 } and yaw = { degree = 1 }" in said(steered)
    vehicle = steered.problem.vehicles[VEHICLE]
    burn = vehicle.thrust[0].replace(pitch={"degree": 1}, yaw={"degree": 1})
    cured = fitted(steered.problem.replace(vehicles={VEHICLE: vehicle.replace(thrust=[burn])}))
    assert "steering" not in said(cured)


def test_the_figure_shows_the_push_across_the_thrust(fits):
    figures = bo.figures(fits["steering_1"])
    up, _, cross = (axes.lines[-1].get_ydata() for axes in figures[f"unmodelled_{VEHICLE}"].axes)
    # The scene's thrust begins at 18 to 40 m/s², and is turned by a degree.
    assert 18 < np.hypot(up, cross)[10] / np.radians(1) < 45
    exact = fits["steering_1"].trajectory(VEHICLE)["r95_exact_model_m"].to_numpy()
    assert np.ptp(figures["radii"].axes[0].lines[-1].get_ydata() / exact) < 1e-9


def test_both_radii_are_given(fits, capsys, tmp_path):
    table = fits["steering_1"].trajectory(VEHICLE)
    page = bo.write_report(fits["steering_1"], tmp_path).read_text()
    for text in (page, printed(fits["steering_1"], capsys)):
        assert f"known to within {length(table.r95_m.max())}" in text
        assert f"were exact, it would be {length(table.r95_exact_model_m.max())}." in text
        assert "assume an exact model" not in text


def test_an_exact_fit_says_so_and_is_told_to_stop(fits, capsys, tmp_path):
    exact = fitted(fits["correlated"].problem.replace(exact_model=True))
    assert "remove `exact_model`" in exact.diagnostics.misfit
    for text in (bo.write_report(exact, tmp_path).read_text(), printed(exact, capsys)):
        assert "assume an exact model" in text
        assert not re.search("were exact|if exact|model lacks|weight =", text)


def test_modelled_correlation_is_a_finding_and_no_misfit(fits, tmp_path):
    posterior = fits["correlated"]
    assert "is correlated in time" in said(posterior)
    assert not posterior.diagnostics.misfit
    posterior.save(tmp_path / "run")
    for record in map(record_of, (posterior, bo.open_run(tmp_path / "run"))):
        for track in record.problem.tracks:
            assert Check.of(track, record.residuals[track.label], white=False).correlated
            assert not Check.of(track, record.residuals[track.label]).correlated


def test_ignored_biases_do_not_pass_for_correlated_noise_or_steering(fits):
    ignoring = fitted(bo.vary(fits["exact"].problem, biases="absent"))
    assert 'are offset (try bias = "estimated")' in ignoring.diagnostics.misfit
    assert "allow for it" not in said(ignoring)


def test_an_event_is_listed_and_marked_in_every_panel_against_time(fits, capsys, tmp_path):
    record = replace(record_of(fits["exact"]))
    vars(record)["events"] = [Event(VEHICLE, "staging", 101.23, 0.4, 0.98)]  # made up
    print_fit(record)
    terminal = " ".join(capsys.readouterr().out.split())
    for text in (terminal, write_run_report(record, tmp_path).read_text()):
        assert "had a staging at 101.23 s ± 0.4 s, with a probability of 98.0%" in text
    for name, figure in run_figures(record).items():
        for axes in figure.axes:
            marked = any(list(line.get_xdata()) == [101.23] * 2 for line in axes.lines)
            assert marked == (axes.get_xlabel() == "time (s)"), name


def test_predict_gives_both_radii(fits, command, tmp_path):
    fits["steering_1"].save(tmp_path / "run")
    _, out, _ = command("predict", tmp_path / "run", "--times", 200)
    row = dict(zip(*map(str.split, out.splitlines()[:2]), strict=True))
    exact, radius = (float(row[key].replace(",", "")) for key in ("r95_exact_model_m", "r95_m"))
    assert exact < radius
