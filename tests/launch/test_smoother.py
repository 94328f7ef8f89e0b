"""The backward filter against the same normal model written out as one dense matrix."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal

from bayesorb.inference.launch import smoother

STEPS, STATES, NOISES, ROWS, SENSORS = 5, 7, 7, 2, 2
RNG = np.random.default_rng(0)
SPACE = smoother.StateSpace(
    RNG.normal(size=STATES),
    RNG.normal(size=(STATES, STATES)),
    smoother.Steps(
        0.4 * RNG.normal(size=(STEPS, STATES - SENSORS, STATES - SENSORS)),
        RNG.uniform(size=(STEPS, SENSORS)),
        RNG.normal(size=(STEPS, STATES)),
        RNG.normal(size=(STEPS, STATES, NOISES)),
        RNG.normal(size=(STEPS, ROWS, STATES)),
        3 * RNG.normal(size=(STEPS, ROWS)),
    ),
)
SDS, WEIGHTS = RNG.uniform(0.1, 0.5, (STEPS, NOISES)), RNG.uniform(0.5, 2, (STEPS, ROWS))
WEIGHTS[1, 0] = 0  # a missing row


def dense(sds, space=SPACE):
    """The log evidence, and the last state's mean and covariance."""
    mean, root = space.first_mean, np.pad(space.first_root, ((0, 0), (0, STEPS * NOISES)))
    means, roots = [], []
    for k, (motion, memory, defect, gain, design, _) in enumerate(zip(*space.steps, strict=True)):
        transition = block_diag(motion, np.diag(memory))
        mean, root = transition @ mean + defect, transition @ root
        root[:, STATES + k * NOISES :][:, :NOISES] = gain * sds[k]
        means.append(design @ mean)
        roots.append(design @ root)
    seen = WEIGHTS.ravel() > 0
    errors, rows = (space.steps.residuals - means).ravel()[seen], np.vstack(roots)[seen]
    covariance = rows @ rows.T + np.diag(WEIGHTS.ravel()[seen] ** -2)
    gain = root @ rows.T @ np.linalg.inv(covariance)
    evidence = multivariate_normal(cov=covariance).logpdf(errors) + seen.sum() / 2 * np.log(
        2 * np.pi
    )
    return evidence, mean + gain @ errors, (root - gain @ rows) @ root.T


def test_the_evidence_the_mean_and_the_draws_covariance():
    normals = np.eye(STATES + STEPS * NOISES, 1 + STATES + STEPS * NOISES, 1)
    later = normals[STATES:].reshape(STEPS, NOISES, -1)
    evidence, paths = smoother.conditional(SPACE, SDS, WEIGHTS, normals[:STATES], later)
    expected, mean, covariance = dense(SDS)
    root = paths[-1, :, 1:] - paths[-1, :, :1]
    assert evidence == pytest.approx(expected)
    assert smoother.log_evidence(SPACE, SDS, WEIGHTS) == pytest.approx(expected)
    assert paths[-1, :, 0] == pytest.approx(mean)
    assert root @ root.T == pytest.approx(covariance)


def test_jumps_are_drawn_with_their_exact_probabilities():
    """Of two levels on one ladder, whose 32 sequences can be listed. Sensors' states are given."""
    sensors = np.random.default_rng(2).normal(size=(STEPS, SENSORS))
    steps = SPACE.steps._replace(
        memory=0 * SPACE.steps.memory,
        defect=np.hstack([SPACE.steps.defect[:, :-SENSORS], sensors]),
        noise_gain=SPACE.steps.noise_gain * (np.arange(STATES) < STATES - SENSORS)[:, None],
    )
    first_root = np.tril(SPACE.first_root)
    known = smoother.StateSpace(SPACE.first_mean, first_root, steps)
    variances = np.zeros((STEPS, 2, smoother.JUMPING))
    variances[:, 1, :3] = 4.0
    transitions = np.log(np.tile([[0.7, 0.3], [0.4, 0.6]], (STEPS, 1, 1)))
    sequences = np.array(list(np.ndindex(*[2] * STEPS)))
    logs = [
        dense(np.sqrt(SDS**2 + np.pad(variances[0, own], ((0, 0), (0, 1)))), known)[0]
        + transitions[0, np.append(0, own[:-1]), own].sum()
        for own in sequences
    ]
    expected = np.average(sequences, axis=0, weights=np.exp(logs - np.max(logs)))
    still = smoother.Ladder(0 * variances[:, :1], 0 * transitions[:, :1, :1])
    ladders = smoother.Ladder(variances, transitions), still
    rng, levels, drawn = np.random.default_rng(1), np.zeros((STEPS, 2), int), []
    free, given = np.split(np.arange(STATES), [-SENSORS])
    sweep = smoother.next_levels.holding(
        SPACE._replace(first_root=first_root), steps.defect, free, given, SDS, WEIGHTS, ladders
    )
    starts = np.array([0, 0, 2, 3])  # the window lingers, moves by its width, and overlaps
    for _ in range(3000):
        levels = sweep(levels, starts, rng.gumbel(size=(len(starts), 2, 2, 1)))
        drawn.append(levels[:, 0])
    assert np.ptp(expected) > 0.1
    assert np.mean(drawn, axis=0) == pytest.approx(expected, abs=0.035)
