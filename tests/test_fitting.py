"""The main job, on data from the independent simulator."""

import subprocess
import sys
import tomllib

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.loading.source import shipped_models
from tests.checks import assert_recovers, residual_rms
from tests.independent import GM, STATE, Case, integrate, random_case


def assert_flagship(default, exact):
    for posterior in (default, exact):
        assert_recovers(posterior, Case().truth | {"vehicle00.isp": 30 / 4e-3 / 9.80665})
        assert posterior.diagnostics.divergences == 0
        assert posterior.diagnostics.warnings == ()
        assert residual_rms(posterior) == pytest.approx(2e-6, rel=0.05)
    widening = default.trajectory().r95_m / exact.trajectory().r95_m
    assert 1 < widening.min() <= widening.max() < 2
    at_50 = exact.trajectory("vehicle00", [50]).iloc[0]
    np.testing.assert_allclose(at_50[["sd_x_m", "sd_y_m", "sd_z_m"]], [470, 630, 530], rtol=0.15)


def test_flagship_from_a_tracking_folder(flagship, exact_flagship):
    assert len(Case().truth) == 14
    assert_flagship(flagship, exact_flagship)


@pytest.mark.fit
def test_shipped_flagship():
    stated = tomllib.loads((shipped_models()["two_observer_ascent"] / "truth.toml").read_text())
    assert all(stated[n.split(".")[0]][n.split(".")[1]] == v for n, v in Case().truth.items())
    problem = bo.load("two_observer_ascent")
    assert_flagship(bo.fit(problem), bo.fit(bo.vary(problem, exact_model=True)))


@pytest.mark.parametrize(("seed", "noise"), [(1, 1e-6), (2, 3e-6), (3, 1e-5), (4, 1e-5)])
@pytest.mark.fit
def test_other_sites_orbits_and_noise(tmp_path, seed, noise):
    case = random_case(seed, noise)
    posterior = bo.fit(bo.load(case.write(tmp_path)))
    assert_recovers(posterior, case.truth)
    assert posterior.diagnostics.divergences == 0
    assert residual_rms(posterior) == pytest.approx(noise, rel=0.05)


def test_laplace_agrees_where_the_geometry_is_strong(flagship):
    laplace = bo.fit(flagship.problem, method="laplace")
    assert laplace.diagnostics.converged
    for name in Case().truth:
        ours, linear = flagship.draws[name], laplace.draws[name]
        assert abs(ours.mean() - linear.mean()) < 0.12 * ours.std()
        assert linear.std() == pytest.approx(ours.std(), rel=0.1)


def test_the_seed_fixes_the_draws(flagship):
    first, again, other = (bo.fit(flagship.problem, draws=100, seed=s) for s in (5, 5, 6))
    x = first.draws["vehicle00.x"]
    assert x.shape[0] == 4
    assert len(np.unique(x[:, -1])) == 4
    np.testing.assert_array_equal(x, again.draws["vehicle00.x"])
    assert not np.isin(x, other.draws["vehicle00.x"]).any()


def test_the_order_of_rows_does_not_matter(flagship):
    order = np.random.default_rng(0).permutation(600)
    tracks = [
        t.replace(times=t.times[order], values=t.values[order]) for t in flagship.problem.tracks
    ]
    shuffled = bo.fit(flagship.problem.replace(tracks=tracks), method="laplace")
    plain = bo.fit(flagship.problem, method="laplace")
    np.testing.assert_allclose(shuffled.draws["vehicle00.x"], plain.draws["vehicle00.x"], atol=0.1)
    ours, theirs = (p.residuals().residual.to_numpy().reshape(2, 600, 2) for p in (shuffled, plain))
    np.testing.assert_allclose(ours, theirs[:, order], atol=1e-10)


@pytest.mark.fit
def test_staging_with_steering_from_fixed_axes():
    """Two burns with a coast between, from position and velocity fixes at their own times."""
    start = np.array([6.42e6, 0, 0, 900, 1200, 50])
    pitch = np.polynomial.Polynomial([0.3, -0.002])

    def second(t, r, v):
        angle = pitch(t - 80)
        return 12 / (1 - 0.004 * (t - 80)) * np.array([np.sin(angle), np.cos(angle), 0])

    def path(times):
        states, state = np.empty((len(times), 6)), start
        first = lambda t, r, v: 25 / (1 - 0.008 * t) * v / np.linalg.norm(v)  # noqa: E731
        for begin, end, thrust in ((0, 60, first), (60, 80, None), (80, 180, second)):
            rows = (begin <= times) & (times <= end)
            *states[rows], state = integrate(state, begin, [*times[rows], end], thrust)
        return states

    rng, t, later = np.random.default_rng(0), np.arange(181.0), np.arange(0.5, 180, 3)
    steered = bo.Thrust(
        start=80, end=180, pitch={"degree": 1}, axes={"forward": [0, 1, 0], "up": [1, 0, 0]}
    )
    problem = bo.Problem(
        gravity=bo.Gravity(gm=GM),
        vehicles={"v": bo.Vehicle(thrust=[bo.Thrust(start=0, end=60), steered])},
        tracks=[
            bo.Track(vehicle="v", kind="position", times=t, values=rng.normal(path(t)[:, :3], 5)),
            bo.Track(
                vehicle="v",
                kind="velocity",
                times=later,
                sigma="20 cm/s",
                values=rng.normal(path(later)[:, 3:], 0.2),
            ),
        ],
    )
    truth = {f"v.{key}": value for key, value in zip(STATE, start, strict=True)}
    truth |= {"v.burn1.a": 25, "v.burn1.b": 0.008, "v.burn2.a": 12, "v.burn2.b": 0.004}
    truth |= {"v.burn2.pitch0": 0.3, "v.burn2.pitch1": -0.002, "position_v.sigma_x": 5}
    truth |= {"v.burn2.isp": 12 / 0.004 / 9.80665}
    assert_recovers(bo.fit(problem, method="laplace"), truth)


@pytest.mark.fit
@pytest.mark.slow
def test_float32_elsewhere_in_the_process_is_left_alone():
    script = """
import sys
import bayesorb as bo
assert "jax" not in sys.modules and "numpy" not in sys.modules
import jax.numpy as jnp
jnp.ones(3)
x = 42164000.5
track = bo.Track(vehicle="v", kind="position", times=[0.0], values=[[x, 0, 0]], sigma=0.001)
vehicle = bo.Vehicle(state=[bo.Normal(4e7, 1e7), 0, 0, 0, 3075, 0])
posterior = bo.fit(bo.Problem(vehicles={"v": vehicle}, tracks=[track]), method="laplace")
assert abs(posterior.trajectory("v", [0.0]).x_m[0] - x) < 0.001
assert jnp.ones(3).dtype == "float32"
"""
    subprocess.run([sys.executable, "-c", script], check=True)
