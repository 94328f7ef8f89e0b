"""One observer, short arcs, carried biases and joint fits."""

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.inference.samplers import recovery
from runs.benchmarks.reference_posterior import reference_moments
from tests.checks import assert_recovers
from tests.independent import BIASES, SAT09, STATE, Case

ONE = ((9, 0),)


def exact_problem(case, folder):
    """The simulator's model is exact, and the independent sampler takes it to be."""
    return bo.load(case.write(folder)).replace(exact_model=True)


def assert_matches_reference(posterior, truth):
    assert_recovers(posterior, truth)
    reference, ess = reference_moments(posterior.problem, truth, count=4000)
    assert ess > 500
    for name, (mean, sd) in reference.items():
        assert posterior.draws[name].std() == pytest.approx(sd, rel=0.15), name
        assert abs(posterior.draws[name].mean() - mean) < 0.2 * sd, name


@pytest.mark.parametrize(
    ("case", "bias_sd"),
    [
        pytest.param(Case(tracks=ONE), 1e-4, marks=pytest.mark.slow),
        pytest.param(Case(tracks=ONE), 5e-3, marks=[pytest.mark.slow, pytest.mark.long]),
        (Case(tracks=ONE), None),
        pytest.param(Case(tracks=ONE, rows=150), None, marks=[pytest.mark.slow, pytest.mark.long]),
        pytest.param(Case(noise=1e-4), None, marks=pytest.mark.slow),
    ],
    ids=["biases 1e-4", "biases 5e-3", "default priors", "30 s", "two observers, noise 1e-4"],
)
def test_the_spread_agrees_with_an_independent_sampler(tmp_path, case, bias_sd):
    problem, rng = exact_problem(case, tmp_path), np.random.default_rng(0)
    if bias_sd:
        names = [f"sat09.{key}" for key in BIASES]
        priors = {name: bo.Normal(rng.normal(case.truth[name], bias_sd), bias_sd) for name in names}
        problem = bo.vary(problem, biases=priors)
    assert_matches_reference(bo.fit(problem), case.truth)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return exact_problem(Case(tracks=ONE), tmp_path_factory.mktemp("alone"))


@pytest.mark.slow
def test_walking_the_ridge_gives_the_same_posterior(alone, monkeypatch):
    monkeypatch.setattr(recovery, "misfit", lambda *_: np.inf)
    posterior = bo.fit(alone)
    assert any("Metropolis" in step for step in posterior.diagnostics.route)
    assert_matches_reference(posterior, Case(tracks=ONE).truth)


@pytest.mark.slow
def test_student_t_noise_and_bounded_parameters_on_a_ridge(alone):
    (track,) = alone.tracks
    values = track.values + np.outer(np.arange(600) % 50 == 7, [3e-4, 0])
    problem = alone.replace(
        tracks=[track.replace(values=values, noise="student_t")],
        vehicles={
            "vehicle00": {"thrust": {"a": bo.Uniform(20, 40), "b": bo.LogUniform(1e-3, 8e-3)}}
        },
        observers={
            "sat09": {"orbit": {"state": SAT09}, "bias": {"d_theta": bo.Uniform(-0.01, 0.01)}}
        },
    )
    posterior = bo.fit(problem)
    assert_recovers(posterior, Case(tracks=ONE).truth)
    assert posterior.diagnostics.gradients > 0
    rows = posterior.residuals()
    planted, ordinary = rows.residual.abs() > 2e-4, rows.residual.abs() < 8e-6
    assert planted.sum() == 12
    assert rows.outlier[planted].all()
    assert ordinary.sum() == 1187  # the noise itself has one draw of 4.4 sigma, at the very limit
    assert not rows.outlier[ordinary].any()


def test_what_is_mostly_prior_is_said_and_laplace_warns_of_the_ridge(alone):
    laplace = bo.fit(alone.replace(exact_model=False), method="laplace")
    narrowing = laplace.summary().narrowing
    assert narrowing["sat09.d_beta"] == pytest.approx(
        0.01 / laplace.draws["sat09.d_beta"].std(), rel=0.01
    )
    assert narrowing["vehicle00.a"] > 50
    warnings = " ".join(laplace.diagnostics.warnings)
    assert "say little about sat09.d_" in warnings
    assert "curved ridge" in warnings


@pytest.mark.slow
def test_carried_biases_give_the_joint_fit(exact_flagship, command, tmp_path):
    case = Case(tracks=((6, 0), (9, 0), (9, 1)))
    joint = bo.fit(exact_problem(case, tmp_path / "all"))
    assert_recovers(joint, case.truth)
    exact_flagship.save(tmp_path / "first")
    second = Case(tracks=((9, 1),)).write(tmp_path / "second")
    options = "--carry", tmp_path / "first", "--no-report", "--exact-model"
    assert command("fit", second, "--out", tmp_path / "carried", *options)[0] == 0
    carried = bo.open_run(tmp_path / "carried")
    ours, theirs = (p.summary().filter(regex="^vehicle01", axis=0) for p in (carried, joint))
    # Three runs of about 4,000 effective draws: 0.027 sd on a mean, and about 2% on an sd.
    assert (abs(ours["mean"] - theirs["mean"]) / theirs["sd"]).max() < 4 * 0.027
    np.testing.assert_allclose(ours["sd"], theirs["sd"], rtol=4 * 0.02)

    status, _, err = command("fit", tmp_path / "all", "--out", tmp_path / "twice", *options)
    assert (status, "count twice" in err) == (2, True)
    part = bo.vary(exact_flagship.problem, observers=["sat09"], span=(60, 100))
    with pytest.raises(bo.InputError, match="count twice"):
        bo.carry(part, carried)  # counted by the run before the carried one


@pytest.mark.slow
def test_an_uncertain_observer_is_propagated_and_estimated(exact_flagship):
    sds = np.array([2000] * 3 + [1] * 3)
    centres = np.random.default_rng(0).normal(SAT09, sds)
    orbit = bo.Orbit(state=[bo.Normal(*pair) for pair in zip(centres, sds, strict=True)])
    observers = {**exact_flagship.problem.observers, "sat09": bo.Observer(orbit=orbit)}
    posterior = bo.fit(exact_flagship.problem.replace(observers=observers))
    assert_recovers(
        posterior, Case().truth | {f"sat09.{k}": x for k, x in zip(STATE, SAT09, strict=True)}
    )
    assert posterior.trajectory().r95_m.min() > 1.5 * exact_flagship.trajectory().r95_m.max()
