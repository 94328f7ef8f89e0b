"""The filter and the smoother, against the dense Gaussian process."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.model_error import kalman
from bayesorb.inference.model_error.conditional import Conditional
from bayesorb.inference.model_error.drawn_paths import linear_draws
from bayesorb.inference.model_error.evidence import evidence
from bayesorb.inference.model_error.frozen import Frozen
from tests.inference.model_error.free_bodies import Case, about, track, vehicle
from tests.model.errors.kernels import line_response

pytestmark = pytest.mark.fit

COASTING = {"along": about(0.02), "across": 0.01, "time_scale": about(40.0)}
COASTING |= {"fast": about(0.05), "fast_time_scale": 15.0}
BURNING = {"thrust_along": about(0.05), "thrust_across": 0.03, "thrust_time_scale": about(20.0)}
BURN = {"a": 1e-12, "b": 0.0, "start": 30.0, "end": 85.0}
IN_METRES, IN_SIGMAS = {"size": about(2.0), "time_scale": about(25.0)}, {"time_scale": 8.0}
# Unsorted and repeated; on and between the segments' edges; and more in one than a step takes.
FIRST_S = np.array([52.0, 0, 100, 45, 7, 52, 91, 30, 47, 58, 49, 20, 55, 46, 71, 59])
SECOND_S = np.array([50.0, 3, 52, 45, 99, 53, 38, 3, 57, 48, 66, 51, 44, 88, 54, 56])
ASKED_S = np.array([0.0, 21.0, 45.0, 53.0, 100.0])


def interleaved(epoch_s, unmodelled=COASTING, **keys):
    first = track("a", FIRST_S, sigma=about(1.0), correlated=IN_SIGMAS)
    second = track("b", SECOND_S, sigma=2.0, correlated=IN_METRES)
    return Case({"v": vehicle("v", epoch_s, unmodelled, **keys)}, [first, second])


def in_turn(epoch_s):
    """Each track ends before the last but one begins. One has white noise alone."""
    spans_s = {"a": (0, 20), "b": (15, 50), "c": (48, 70), "d": (40, 90), "e": (88, 100)}
    noises = {"a": IN_SIGMAS, "d": "none"}
    tracks = [
        track(name, np.linspace(*span, 8), sigma=1.5, correlated=noises.get(name, IN_METRES))
        for name, span in spans_s.items()
    ]
    return Case({"v": vehicle("v", epoch_s, COASTING)}, tracks)


def pair(epochs_s, from_s=(0, 0), ranged=True):
    """Each vehicle is seen from a time of its own."""
    tracks = [
        track("a", FIRST_S.clip(from_s[0]), sigma=1.0, correlated=IN_SIGMAS),
        track("b", SECOND_S[:8].clip(from_s[1]), vehicle="w", sigma=2.0, correlated=IN_METRES),
    ]
    if ranged:
        link = {"kind": "range", "observer": "w", "light_time": False}
        tracks.append(
            track("c", SECOND_S.clip(max(from_s)), sigma=0.5, correlated=IN_METRES, **link)
        )
    return Case({n: vehicle(n, t, COASTING) for n, t in zip("vw", epochs_s, strict=True)}, tracks)


CASES = {
    "epoch first": lambda: interleaved(0.0),
    "epoch amid": lambda: interleaved(45.0),
    "epoch after": lambda: interleaved(120.0),
    "epoch in a burn": lambda: interleaved(45.0, COASTING | BURNING, thrust=BURN),
    "noise alone": lambda: interleaved(45.0, {}),
    "tracks in turn": lambda: in_turn(0.0),
    "tracks in turn, epoch amid": lambda: in_turn(45.0),
    "one sees another": lambda: pair((45.0, 45.0)),
    "the second comes later": lambda: pair((0.0, 45.0), from_s=(0, 45)),
    "the first comes later": lambda: pair((45.0, 0.0), from_s=(45, 0)),
    "two apart": lambda: pair((45.0, 0.0), ranged=False),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    return CASES[request.param]()


@pytest.fixture(scope="module")
def points(case):
    return np.random.default_rng(0).normal(0, 0.7, (3, len(case.names)))


@pytest.fixture(scope="module")
def given(case, points):
    return Conditional(case.system, points)


def assert_near(found, expected, share=1e-5):
    assert_allclose(found, expected, rtol=0, atol=share * np.abs(expected).max())


def moving(case):
    return [name for name, own in case.model.errors.accelerations.items() if own]


def asked_s(case, name):
    return ASKED_S.clip(case.edges_s(name).min())


def path_prior(case, name, scores):
    """The covariance of the displacements at `asked_s`, with themselves and with the readings."""
    response = line_response(case.edges_s(name), asked_s(case, name))
    lines, loads = case.lines(name, scores), case.loads(name)
    own = np.einsum("dte,aef,csf,ab->tdascb", response, lines, response, np.eye(3), optimize=True)
    crossed = np.einsum("dte,aef,arf->tdar", response, lines, loads, optimize=True)
    return own.reshape(6 * len(ASKED_S), -1), crossed.reshape(6 * len(ASKED_S), -1)


def displaced(case, solution, name, point):
    found = case.model.flows[name].displaced(solution.paths[name][point], asked_s(case, name))
    return found.reshape(6 * len(ASKED_S), -1)


def test_the_linear_model_is_that_of_straight_flight(case):
    assert_allclose(case.model.residuals[case.rows], case.residuals, atol=1e-6)
    assert_near(case.model.jacobian[case.rows], -case.design, 1e-7)


def test_the_evidence_changes_with_the_sizes_as_the_dense_normals_does(case, points):
    expected = [case.log_evidence(scores) for scores in points]
    found = evidence(case.system, points).log_likelihood
    assert_allclose(np.diff(found), np.diff(expected), atol=1e-4, rtol=0)


@pytest.mark.parametrize("name", ["tracks in turn", "epoch first"], ids=["stated", "estimated"])
def test_the_evidence_has_no_constant_from_the_noise_level(name):
    """So that the evidence of two linear models can be compared."""
    case = CASES[name]()
    scores = np.full(len(case.names), 0.5)
    (found,) = evidence(case.system, scores[None]).log_likelihood
    assert found == pytest.approx(case.log_evidence(scores), abs=1e-4)


def test_a_process_can_be_switched_off_at_each_point(case, points):
    names = ["b.correlated", "v.unmodelled.along" if moving(case) else "a.correlated"]
    found = evidence(case.system, points[[0, 0]], without=names).log_likelihood
    found -= evidence(case.system, points[:1]).log_likelihood
    off = np.where(np.equal.outer(names, case.names), -30.0, points[0])
    expected = [case.log_evidence(scores) - case.log_evidence(points[0]) for scores in off]
    assert_allclose(found, expected, atol=1e-4, rtol=0)


def test_the_parameters_are_those_of_generalised_least_squares(case, points, given):
    found = evidence(case.system, points)
    solutions = [*zip(points, found.mean, found.factor, strict=True)]
    for scores, mean, factor in [*solutions, (points[0], given.mean, given.factor)]:
        weighted = np.linalg.solve(case.covariance(scores), case.design).T
        information = weighted @ case.design + np.eye(len(weighted))
        assert_near(factor.T @ factor, information)
        assert_near(mean, np.linalg.solve(information, weighted @ case.residuals))


def test_whitening_is_by_a_root_of_the_covariance(case, points, given):
    white = given.whitened(np.eye(len(case.model.residuals))[:, case.rows])
    for scores, own in zip(points, white, strict=True):
        assert_near(own.T @ own, np.linalg.inv(case.covariance(scores)))
    ratio = np.linalg.solve(case.white(points[0]), case.covariance(points[0]))
    assert given.log_determinant == pytest.approx(np.linalg.slogdet(ratio)[1] / 2, abs=1e-4)


def test_the_smoother_gives_the_conditional_means(case, points, given):
    solution = given.solution(case.model.residuals[:, None])
    assert list(solution.paths) == moving(case)
    for point, scores in enumerate(points):
        pull = np.linalg.solve(case.covariance(scores), case.residuals)
        assert_near(solution.white[point, case.rows, 0], case.white(scores) @ pull)
        for name in moving(case):
            expected = path_prior(case, name, scores)[1] @ pull
            assert_near(displaced(case, solution, name, point)[:, 0], expected)


def test_draws_have_the_conditional_covariance(case, points):
    count, scores = 3000, points[1]
    columns = case.model.residuals[:, None].repeat(count, axis=1)
    solution = Conditional(case.system, scores[None]).solution(columns, np.random.default_rng(0))
    parts = [(solution.white[0, case.rows], case.white(scores), case.white(scores))]
    parts += [(displaced(case, solution, n, 0), *path_prior(case, n, scores)) for n in moving(case)]
    for draws, prior, crossed in parts:
        gain = np.linalg.solve(case.covariance(scores), crossed.T).T
        covariance = prior - gain @ crossed.T
        sds = np.sqrt(np.diag(covariance)) + 1e-9  # there is no displacement at the epoch
        # Five standard errors.
        assert_allclose((draws.mean(axis=1) - gain @ case.residuals) / sds, 0, atol=5 / count**0.5)
        misses = (np.cov(draws) - covariance) / np.outer(sds, sds)
        assert_allclose(misses, 0, atol=5 * (2 / count) ** 0.5)


def test_combined_draws_follow_their_parameters_and_have_that_covariance_too(case, points):
    rng, model, scores = np.random.default_rng(0), case.model, points[1]
    values = model.values * (1 + 1e-7 * rng.normal(size=(30, 200, len(model.values))))
    draws = linear_draws(Conditional(case.system, np.tile(scores, (30, 1))), values, rng)
    assert draws.weights.shape[1] < draws.weights.shape[2]
    white = draws.of(draws.solution.white[:, None, case.rows])[:, 0]
    prior = case.white(scores)
    gain = np.linalg.solve(case.covariance(scores), prior).T
    noise = np.hstack(white - gain @ model.residuals_at(values).mT[:, case.rows])
    covariance = prior - gain @ prior
    sds = np.sqrt(np.diag(covariance))
    misses = (noise @ noise.T / noise.shape[1] - covariance) / np.outer(sds, sds)
    assert_allclose(misses, 0, atol=5 * (2 / (30 * 32)) ** 0.5)  # of so many independent draws


def test_the_information_is_the_covariance_of_the_smoothers_parts(case, points, given):
    for point, scores in enumerate(points):
        columns = np.zeros((len(case.model.residuals), len(case.rows)))
        columns[case.rows] = np.linalg.cholesky(case.covariance(scores))
        sigmas = np.sqrt(np.diag(case.white(scores)))
        precision = np.zeros((len(columns),) * 2)
        in_sigmas = case.covariance(scores) / np.outer(sigmas, sigmas)
        precision[np.ix_(case.rows, case.rows)] = np.linalg.inv(in_sigmas)
        for one, part in zip(given.filters, given.solution(columns).parts, strict=True):
            found, rows = kalman.information(one.stretches), one.space.rows
            used = (rows[..., None] >= 0) & (rows[:, None] >= 0)
            expected = precision[rows[..., None], rows[:, None]]
            assert_near(found.of_readings[point][used], expected[used])
            sds = np.sqrt(np.abs(found.of_state[point].diagonal(0, 1, 2)))[..., None] + 1e-9
            misses = found.of_state[point] - part.adjoints[point] @ part.adjoints[point].mT
            assert_allclose(misses / sds / sds.mT, 0, atol=1e-4)


@pytest.mark.usefixtures("x64")
def test_the_frozen_gains_whiten_as_the_filter_does(case, points):
    given, residuals = Conditional(case.system, points[:1]), case.model.residuals
    frozen = Frozen(Lineariser(case.model.assembly), given).decorrelation
    rows = np.concatenate([one.space.rows.ravel() for one in given.filters])
    expected = residuals.copy()
    white = given.whitened(residuals[:, None])[0, rows >= 0, 0]
    expected[rows[rows >= 0]] = white * given.noise.sigmas[0, rows[rows >= 0]]
    assert_near(frozen.applied(residuals[:, None])[:, 0], expected, 1e-10)
    assert_near(frozen(residuals), expected, 1e-10)


def test_tracks_that_have_ended_leave_their_states_to_later_ones():
    (group,) = in_turn(0.0).model.groups
    assert group.space.paths["v"].start <= 2 * 3  # of four tracks' series, which come first
