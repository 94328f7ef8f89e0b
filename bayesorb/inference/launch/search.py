"""From a launch's rows to a chain whose linearisation has settled."""

from dataclasses import replace

import numpy as np

from bayesorb.errors import InputError
from bayesorb.inference.launch.first_path import first_path
from bayesorb.inference.launch.gibbs import Chain, Sweep
from bayesorb.inference.launch.path import Path, Scales
from bayesorb.inference.launch.phases import burns_s, last_on_pad_s, with_phases
from bayesorb.inference.launch.prior import LaunchPrior, with_drag
from bayesorb.inference.launch.rough import felt_lift_off_s
from bayesorb.inference.launch.rows import TrackRows
from bayesorb.inference.launch.state_space import LaunchModel, Linearisation
from bayesorb.inference.route import took
from bayesorb.model.layout import Layout
from bayesorb.motion import launch
from bayesorb.progress import count_step
from bayesorb.stopping import must_stop

# Rounds of iterations, after each of which but the last the sizes are profiled.
_PROVISIONAL_ROUNDS, _ROUNDS = (3, 4, 6), (3, 4, 4, 8)
_SCATTERING_ITERATIONS = 3
_SUPPLE_ITERATIONS = 3  # before any jump is drawn, so that a poor path has no say in them
_FURTHER_TRIES, MAX_LINEARISATION_ERROR = 2, 0.5  # the latter in posterior sds
_AVERAGED = 5  # the last iterations, whose mean is the path


def settled_chain(layout: Layout, rng: np.random.Generator) -> tuple[Chain, float]:
    """With the error of its linearisation."""
    problem, vehicle = layout.problem, str(layout.problem.launched)
    keys = problem.vehicles[vehicle].launch
    assert keys is not None
    for name in layout.uncertain_flights:
        raise InputError(
            f"a launch needs its observers' orbits known; give {name!r} values and no "
            "`unmodelled`, and estimate its biases d_radial, d_along and d_cross"
        )
    path = first_path(layout, vehicle, keys)
    rows, scales = [TrackRows(layout, track, path) for track in problem.tracks], Scales.of(path)
    flight = LaunchModel(layout, rows, LaunchPrior.provisional(layout, path, scales), scales, path)
    for own in rows:
        own.prepare(path, flight.priors(path.scores))
    chain, last = _iterated(flight, path, _PROVISIONAL_ROUNDS, rng)
    took("Iterated smoother with no phases, from a path laid through the rows.")

    path = chain.model.path
    scales, sds = Scales.of(path), last.paths.std(axis=-1)
    pad_s = felt_lift_off_s(problem) if keys.time is None else keys.time
    if pad_s is None:
        pad_s = last_on_pad_s(path, sds[:, launch.VELOCITY][:, 2], scales)
    path = with_phases(path, burns_s(path, sds[:, launch.MEAN_THRUST], scales), pad_s, keys)
    prior = LaunchPrior.of(layout, keys, path, scales)
    path = with_drag(path, prior)
    chain, _ = _iterated(LaunchModel(layout, rows, prior, scales, path), path, _ROUNDS, rng)
    took(f"Iterated smoother on {len(path.phases)} steps: {_in_words(layout, path)}.")
    error = _linearisation_error(chain)
    for _ in range(_FURTHER_TRIES):
        if not error <= MAX_LINEARISATION_ERROR and not must_stop():
            error = _linearisation_error(_iterated_further(chain, _ROUNDS[-2:])[0])
    return chain, error


def _linearisation_error(chain: Chain) -> float:
    """How far the mean moves if the model is linearised about it: in sds, as an RMS in flight."""
    mean = np.mean([chain.sweep(settling=True).mean for _ in range(_AVERAGED)], axis=0)
    other, normals, model = chain.forked(chain.rng), chain.normals(), chain.model
    paths = chain.conditional(chain.scores, normals)
    other.model = Linearisation(model.flight, model.moved(mean))
    other.model.noise = model.noise
    moves = other.model.path.states[:, :6] + other.conditional(chain.scores, normals)[:, :6, 0]
    moves -= model.path.states[:, :6] + paths[:, :6, 0]
    # Of the position and of the velocity, at each node.
    squares = np.sum(moves.reshape(-1, 2, 3) ** 2, axis=2)
    variances = paths[:, :6, 1:].var(axis=-1, ddof=1).reshape(-1, 2, 3).sum(axis=2)
    flying = np.append(False, model.path.phases != launch.ON_PAD)
    return float(np.sqrt(np.mean(squares[flying] / variances[flying], axis=0).max()))


def _iterated(
    flight: LaunchModel, path: Path, rounds: tuple[int, ...], rng: np.random.Generator
) -> tuple[Chain, Sweep]:
    """Gauss-Newton, with a sweep of the chain in each iteration."""
    chain = Chain(Linearisation(flight, path), rng)
    for _ in range(_SUPPLE_ITERATIONS):
        path = chain.model.moved(chain.conditional(chain.scores, chain.normals())[..., 0])
        chain.model = Linearisation(flight, path)
    for _ in range(_SUPPLE_ITERATIONS):  # or else a pair of jumps would take up a wild row for good
        chain.sweep_noise()
    # So far the jumps are one unbroken run, which could only wear away from its ends.
    for _ in range(_SCATTERING_ITERATIONS):
        mean = chain.sweep(settling=True, in_runs=False).mean
        chain.model = Linearisation(flight, chain.model.moved(mean))
    return _iterated_further(chain, rounds)


def _iterated_further(chain: Chain, rounds: tuple[int, ...]) -> tuple[Chain, Sweep]:
    flight, paths = chain.model.flight, []
    for number, iterations in enumerate(rounds):
        if number and must_stop():
            break
        if number:
            chain.profile_sizes()
        for _ in range(iterations):
            count_step()
            last = chain.sweep(settling=True)
            paths.append(chain.model.moved(last.mean))
            chain.model = Linearisation(flight, paths[-1])
    states = np.mean([one.states for one in paths[-_AVERAGED:]], axis=0)
    scores = np.mean([one.scores for one in paths[-_AVERAGED:]], axis=0)
    chain.model = Linearisation(flight, replace(paths[-1], states=states, scores=scores))
    return chain, last


def _in_words(layout: Layout, path: Path) -> str:
    names = {launch.ON_PAD: "on the pad", launch.POWERED: "powered", launch.COASTING: "coasting"}
    ends = np.append(np.flatnonzero(np.diff(path.phases)), len(path.phases) - 1)
    when = layout.problem.when
    return ", ".join(f"{names[path.phases[end]]} to {when(path.t_s[end + 1])}" for end in ends)
