"""Bodies that feel almost no force, and the dense Gaussian process of their readings.

They fly along y, so that up, along and cross are x, y and z.
"""

from functools import cached_property

import numpy as np
from scipy import stats
from scipy.linalg import block_diag

import bayesorb as bo
from bayesorb.inference.model_error.evidence import LeastSquares
from bayesorb.inference.model_error.linear_model import ErrorModel, LinearModel
from bayesorb.model.assembly import Assembly
from bayesorb.model.layout import Layout
from bayesorb.motion.grid import Grid
from bayesorb.problem.priors import Prior
from tests.independent import STATE
from tests.model.errors.kernels import correlation, line_covariance, line_response

# At t = 0. The priors are centred on these flights.
FLIGHTS = {"v": np.array([7e6, 0, 0, 0, 900, 0]), "w": np.array([7.1e6, 5e4, 0, 0, -400, 0])}
PRIOR_SDS = np.repeat([10.0, 0.5], 3)
CUTS_S = np.array([0.0, 12.0, 30.0, 45.0, 60.0, 85.0, 100.0])
PARTS = {  # the kernel, and the axes
    "along": ("markov", [1]),
    "across": ("markov", [0, 2]),
    "fast": ("rate", [0, 1, 2]),
    "thrust_along": ("matern", [1]),
    "thrust_across": ("offset", [0, 2]),
}
NO_PARTS = {"along": 0, "across": 0, "fast": 0, "per_rev": 0}


def about(median):
    return bo.LogNormal(np.log(median), 1.0)


def state_at(name, t_s):
    return FLIGHTS[name] + np.multiply.outer(t_s, np.r_[FLIGHTS[name][3:], 0, 0, 0])


def vehicle(name, epoch_s, unmodelled, **keys):
    state = list(map(bo.Normal, state_at(name, epoch_s), PRIOR_SDS))
    return {"epoch": epoch_s, "state": state, "unmodelled": NO_PARTS | unmodelled, **keys}


def predicted(track):
    """On the priors' flights: the readings, and by body their partials (times, components, 3)."""
    r_m = state_at(track.vehicle, track.times)[:, :3]
    if track.kind == "position":
        return r_m, {track.vehicle: np.tile(np.eye(3), (len(r_m), 1, 1))}
    apart_m = r_m - state_at(track.observer, track.times)[:, :3]
    range_m = np.linalg.norm(apart_m, axis=1, keepdims=True)
    sight = (apart_m / range_m)[:, None]
    return range_m, {track.vehicle: sight, track.observer: -sight}


def track(name, t_s, errors=None, **keys):
    """By default, fixes of "v" with errors of a few metres."""
    blank = bo.Track(name=name, times=t_s, **{"vehicle": "v", "kind": "position", **keys})
    exact = predicted(blank)[0]
    if errors is None:
        errors = np.random.default_rng(list(name.encode())).normal(0, 3, exact.shape)
    return blank.replace(values=exact + errors)


class Case:
    """The package's linear model, and dense matrices whose rows are the tracks' in turn."""

    def __init__(self, vehicles, tracks):
        self.problem = problem = bo.Problem(gravity={"gm": 1e-3}, vehicles=vehicles, tracks=tracks)
        layout = Layout(problem)
        values = {name: one.prior.at(0.0) for name, one in layout.parameters.items()}
        grids = {}
        for name in vehicles:
            first = np.searchsorted(CUTS_S, problem.times_s(name).min(), "right") - 1
            grids[name] = Grid.outwards(problem.epoch_s(name), CUTS_S[first:])
        assembly = Assembly(layout, values, 1e-3, grids)
        u = assembly.standard(values)
        errors = ErrorModel(assembly, u)
        self.model = model = LinearModel(errors, u, errors.free_paths(assembly.named(u)))
        self.system = LeastSquares.of(model)
        self.names = self.system.hyperparameters.names

        places = model.readings.by_track(np.arange(len(model.residuals)))
        self.rows = np.concatenate([places[t.label].ravel() for t in tracks]).astype(int)
        self.residuals = np.concatenate([(t.values - predicted(t)[0]).ravel() for t in tracks])
        self.t_s = np.concatenate([t.times.repeat(t.values.shape[1]) for t in tracks])
        self.partials = {
            name: np.concatenate(
                [
                    predicted(t)[1].get(name, np.zeros((*t.values.shape, 3))).reshape(-1, 3)
                    for t in tracks
                ]
            )
            for name in vehicles
        }

    @cached_property
    def design(self):
        """The readings' partials in the states at the epochs, in sds of their priors."""
        columns = {}
        for name, partials in self.partials.items():
            since_s = self.t_s[:, None] - self.problem.epoch_s(name)
            own = np.hstack([partials, partials * since_s]) * PRIOR_SDS
            columns |= {f"{name}.{key}": x for key, x in zip(STATE, own.T, strict=True)}
        free = np.array(self.model.assembly.names)[self.model.free]
        return np.column_stack([columns[name] for name in free])

    def value(self, stated, name, scores):
        if not isinstance(stated, Prior):
            return stated
        place = self.names.index(name)
        return stated.at(scores[place])

    def sigmas(self, scores):
        """By track."""
        return [self.value(t.sigma, f"{t.label}.sigma", scores) for t in self.problem.tracks]

    def white(self, scores):
        sizes = [t.values.size for t in self.problem.tracks]
        return np.diag(np.repeat(self.sigmas(scores), sizes) ** 2)

    def correlated(self, scores):
        blocks = []
        for one, sigma in zip(self.problem.tracks, self.sigmas(scores), strict=True):
            if one.correlated == "none":
                blocks.append(np.zeros((one.values.size,) * 2))
                continue
            name, keys = f"{one.label}.correlated", one.correlated
            if keys.size is None:  # by default, about a third of sigma
                sd = sigma / 3 * np.exp(2 * scores[self.names.index(name)])
            elif isinstance(sd := keys.size, Prior):
                sd = sd.at(scores[self.names.index(name)])
            time_scale_s = self.value(keys.time_scale, f"{name}.time_scale", scores)
            kernel = correlation("markov", (one.times[:, None] - one.times) / time_scale_s)
            blocks.append(sd**2 * np.kron(kernel, np.eye(one.values.shape[1])))
        return block_diag(*blocks)

    def edges_s(self, name):
        """The acceleration is a straight line on each of these."""
        return self.model.flows[name].grid.edges_s

    def lines(self, name, scores):
        """The covariance (axes, ends, ends) of the acceleration at the segments' ends."""
        stated, edges_s = self.problem.vehicles[name], self.edges_s(name)
        found = np.zeros((3, edges_s.size, edges_s.size))
        for key, (kernel, axes) in PARTS.items():
            if not (size := getattr(stated.unmodelled, key)):
                continue
            time_key = {"fast": "fast_", "thrust": "thrust_"}.get(key.split("_")[0], "")
            time_key, acting = f"{time_key}time_scale", np.ones(edges_s.size)
            if key.startswith("thrust"):
                middles_s, (burn,) = edges_s.mean(axis=1).repeat(2), stated.thrust
                acting = (burn.start < middles_s) & (middles_s < burn.end)
            sd = self.value(size, f"{name}.unmodelled.{key}", scores) * acting
            time_scale = getattr(stated.unmodelled, time_key)
            time_scale_s = self.value(time_scale, f"{name}.unmodelled.{key}.time_scale", scores)
            found[axes] += np.outer(sd, sd) * line_covariance(kernel, edges_s / time_scale_s)
        return found

    def loads(self, name):
        """Of the readings on those ends, (axes, readings, ends)."""
        return self.partials[name].T[..., None] * line_response(self.edges_s(name), self.t_s)[0]

    def covariance(self, scores):
        """Of the readings, given the states at the epochs."""
        found = self.white(scores) + self.correlated(scores)
        for name in self.partials:
            loads = self.loads(name)
            found += np.sum(loads @ self.lines(name, scores) @ loads.mT, axis=0)
        return found

    def log_evidence(self, scores):
        """Without the factors of 2π."""
        normal = stats.multivariate_normal(
            cov=self.covariance(scores) + self.design @ self.design.T
        )
        return normal.logpdf(self.residuals) + len(self.rows) * np.log(2 * np.pi) / 2
