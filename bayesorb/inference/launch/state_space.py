"""A launch linearised about one path: the matrices of `smoother`, and the way back to a path.

A state is the departure from the path of `motion.launch`'s states, then that of the biases' normal
scores, and then each track's correlated noise.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.linalg import block_diag

from bayesorb.arrays import Array
from bayesorb.inference.launch import smoother
from bayesorb.inference.launch.first_path import STEPS_AT_ONCE
from bayesorb.inference.launch.noise import CorrelatedNoise, ProcessNoise, Roughness, attack_sds
from bayesorb.inference.launch.path import Path, Scales
from bayesorb.inference.launch.prior import LaunchPrior
from bayesorb.inference.launch.rows import TrackRows
from bayesorb.model.layout import Layout
from bayesorb.model.priors.unconstrained import prior_map
from bayesorb.motion import launch
from bayesorb.motion.launch import STATES, Site
from bayesorb.runtime import Program

# Gauss-Newton moves no nonlinear state farther than this at once.
_FARTHEST = np.full(STATES, np.inf)
_FARTHEST[launch.ATTITUDE], _FARTHEST[launch.LOG_DRAG], _FARTHEST[launch.EXHAUST] = 0.2, 0.7, 1.0
_FARTHEST_SCORE = 0.3


class LaunchModel:
    """What stays the same while the path is iterated on one grid."""

    def __init__(
        self, layout: Layout, rows: list[TrackRows], prior: LaunchPrior, scales: Scales, path: Path
    ) -> None:
        self.layout, self.rows, self.prior, self.scales = layout, rows, prior, scales
        self.vehicle, self.priors = str(layout.problem.launched), prior_map(layout)
        roles = [one.role for one in layout.parameters.values()]
        self.biases = np.flatnonzero([role != "noise" for role in roles])
        tracks, times_s = layout.problem.tracks, layout.problem.times_s(self.vehicle)
        self.last_row_s, span_s = float(times_s.max()), float(np.ptp(times_s))
        self.roughness = {t.label: Roughness.of(t, span_s / len(path.phases)) for t in tracks}
        self.correlated = [
            one
            for track in tracks
            for one in CorrelatedNoise.all_of(track, self.roughness[track.label].of_steps, span_s)
        ]
        widths = [len(own.track.description.components) for own in rows]
        ends = np.cumsum([0, *widths])
        # Each component of each track has a row in every step, and priors have the last three.
        self.slots = {
            own.track.label: slice(first, last)
            for own, first, last in zip(rows, ends, ends[1:], strict=False)
        }
        self.first_correlated = STATES + len(self.biases)
        self.size = self.first_correlated + sum(len(one.design(path)) for one in self.correlated)


class Linearisation:
    def __init__(self, flight: LaunchModel, path: Path) -> None:
        self.flight, self.path = flight, path
        values = flight.priors(path.scores)
        ends, by_state, by_noise, self.forces, self.force_partials = linearised_motion(
            path.frame.site, path.states, path.dt_s, path.phases
        )
        self.tracks = {own.track.label: own.linearised(path, values) for own in flight.rows}
        self.noise = ProcessNoise.of(
            flight.vehicle, path, flight.scales, flight.correlated, flight.last_row_s
        )
        # (steps, rows): one over each row's sd, were every noise level 1
        prior_sds = np.array([*[attack_sds(path, flight.scales)] * 2, flight.prior.stated.sds]).T
        self.weights = np.hstack([*(own.weights for own in self.tracks.values()), 1 / prior_sds])
        scales = [own.least_scales for own in self.tracks.values()]
        self.least_scales = np.hstack([*scales, np.ones_like(prior_sds)])
        steps = smoother.Steps(*self._motion(ends, by_state, by_noise), *self._rows())
        self.space = smoother.StateSpace(*self._first(), steps)

    @cached_property
    def conditional(self) -> Callable[..., Any]:
        return smoother.conditional.holding(self.space)

    @cached_property
    def log_evidence(self) -> Callable[..., Any]:
        return smoother.log_evidence.holding(self.space)

    @cached_property
    def next_levels(self) -> Callable[..., Any]:
        return smoother.next_levels.holding(self.space)

    def moved(self, departures: np.ndarray) -> Path:
        """The path after a step of Gauss-Newton towards these, (nodes, states)."""
        path, flight = self.path, self.flight
        scores, changes = path.scores.copy(), departures[0, STATES : flight.first_correlated]
        scores[flight.biases] += np.clip(changes, -_FARTHEST_SCORE, _FARTHEST_SCORE)
        states = path.states + np.clip(departures[:, :STATES], -_FARTHEST, _FARTHEST)
        return replace(path, states=states, scores=scores)

    def _first(self) -> tuple[np.ndarray, np.ndarray]:
        flight, path = self.flight, self.path
        kept, more = np.r_[:STATES, STATES + flight.biases], flight.size - flight.first_correlated
        mean = (flight.prior.mean - np.append(path.states[0], path.scores))[kept]
        root = flight.prior.root[np.ix_(kept, kept)]
        return np.append(mean, np.zeros(more)), block_diag(root, np.zeros((more, more)))

    def _motion(
        self, ends: np.ndarray, by_state: np.ndarray, by_noise: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        flight, path, count = self.flight, self.path, len(ends)
        defect = np.zeros((count, flight.size))
        gain = np.zeros((count, flight.size, self.noise.steady.shape[1]))
        defect[:, :STATES], gain[:, :STATES, : launch.NOISES] = ends - path.states[1:], by_noise
        memories = [
            one.memory(path) for one in flight.correlated for _ in one.track.description.components
        ]
        gain[:, flight.first_correlated :, launch.NOISES :] = np.eye(len(memories))
        memory = np.column_stack([np.ones((count, len(flight.biases))), *memories])
        return by_state, memory, defect, gain

    def _rows(self) -> tuple[np.ndarray, np.ndarray]:
        flight, path, stated = self.flight, self.path, self.flight.prior.stated
        design = np.zeros((*self.weights.shape, flight.size))
        residuals = np.zeros(self.weights.shape)
        by_scores = flight.priors.chain(np.eye(len(path.scores)), path.scores)[:, flight.biases]
        for label, own in self.tracks.items():
            slots = flight.slots[label]
            design[:, slots, :STATES], residuals[:, slots] = own.of_states, own.residuals
            design[:, slots, STATES : flight.first_correlated] = own.of_parameters @ by_scores
        first = flight.first_correlated
        for one in flight.correlated:
            block = one.design(path)
            design[:, flight.slots[one.track.label], first : first + len(block)] = block
            first += len(block)
        design[:, -3:-1, :STATES] = self.force_partials[1:, launch.ATTACK]
        residuals[:, -3:-1] = -self.forces[1:, launch.ATTACK]
        design[:, -1, :STATES] = stated.design
        residuals[:, -1] = stated.values - np.sum(stated.design * path.states[1:], axis=1)
        return design, residuals


@Program
def linearised_motion(
    site: Site, states: Array, dt_s: Array, phases: Array
) -> tuple[jax.Array, ...]:
    """Each step's end, with its partial derivatives; and `launch.forces` at nodes, with theirs."""

    def step(given: Array, dt_s: Array, phase: Array) -> tuple[jax.Array, jax.Array]:
        end = launch.step(site, given[:STATES], given[STATES:], dt_s, phase)
        return end, end

    def forces(state: Array, phase: Array) -> tuple[jax.Array, jax.Array]:
        found = launch.forces(site, state, phase)
        return found, found

    starts = jnp.pad(states[:-1], ((0, 0), (0, launch.NOISES)))
    partials, ends = jax.lax.map(
        lambda own: jax.jacfwd(step, has_aux=True)(*own),
        (starts, dt_s, phases),
        batch_size=STEPS_AT_ONCE,
    )
    at_nodes = jax.vmap(jax.jacfwd(forces, has_aux=True))(states, jnp.append(phases[:1], phases))
    return ends, partials[..., :STATES], partials[..., STATES:], *at_nodes[::-1]
