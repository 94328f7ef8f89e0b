"""Densities known in closed form, which stand in for a `Lineariser` and compile nothing."""

from types import SimpleNamespace

import numpy as np

from bayesorb.inference.mode.linearisation import Linearisation
from bayesorb.model.priors.unconstrained import PriorMap
from bayesorb.problem.priors import LogNormal, Normal


class LeastSquares:
    """The density exp(-|residuals(u)|² / 2). Its last `noise` coordinates count as noise levels."""

    def __init__(self, residuals, size, noise=0, priors=None):
        self.residuals, self.size, self.calls = residuals, size, 0
        self.is_noise = np.arange(size) >= size - noise
        self.forward = SimpleNamespace(priors=PriorMap.of(priors or [Normal(0, 1)] * size))
        places = {f"p{place}": place for place in range(size)}
        parameters = {
            name: SimpleNamespace(role="noise" if self.is_noise[place] else "state")
            for name, place in places.items()
        }
        layout = SimpleNamespace(flights={}, parameters=parameters, medians=dict)
        self.assembly = SimpleNamespace(
            heavy=False, places=places, layout=layout, forward=self.forward
        )

    def each(self, function, points):
        return list(map(function, points))

    def anchored(self, point):
        return self

    @np.errstate(all="ignore")
    def __call__(self, u):
        self.calls += 1
        offset = self.residuals(u)
        cost = offset @ offset / 2

        def rows():
            # Complex steps give the slopes to round-off.
            slopes = [self.residuals(u + 1e-30j * step).imag * 1e30 for step in np.eye(self.size)]
            return np.column_stack([*slopes, offset])

        return Linearisation(u, cost if np.isfinite(cost) else np.inf, [], np.zeros(0), rows)


class Gaussian(LeastSquares):
    """A linear regression with correlated parameters of unlike scales."""

    def __init__(self, size=4, noise=0):
        rng = np.random.default_rng(0)
        design = (rng.normal(size=(12, size)) + 1) * np.geomspace(1, 100, size)
        design[:6, size - noise :] = 0  # a noise level shares no row with the others
        design[6:, : size - noise] *= noise == 0
        data = rng.normal(size=12)
        super().__init__(lambda u: design @ u - data, size, noise)
        self.covariance = np.linalg.inv(design.T @ design)
        self.mean, (squares,), *_ = np.linalg.lstsq(design, data)
        self.log_evidence = (np.linalg.slogdet(2 * np.pi * self.covariance)[1] - squares) / 2


class Banana(LeastSquares):
    """u1 follows `bend` u0², with an sd that narrows as exp(-`taper` u0), and u2 follows u1.

    The mode is at zero, but the narrowing moves u0's mean to -`taper`. u3 is a noise level.
    """

    def __init__(self, bend=1.0, taper=0.3):
        def residuals(u):
            across = (u[1] - bend * u[0] ** 2) * np.exp(taper * u[0]) / 0.1
            return np.array([u[0], across, (u[2] - u[1] / 2) / 0.2, u[3] / 0.1])

        super().__init__(residuals, 4, noise=1)
        self.taper = taper
        self.log_evidence = 2 * np.log(2 * np.pi) + np.log(0.1 * 0.2 * 0.1) + taper**2 / 2

    def scores(self, u):
        """Independent standard normals, if `u` (points, 4) are drawn from this density."""
        return self.residuals(u.T).T + [self.taper, 0, 0, 0]


class Smoother:
    """A noisy curve with a penalty on its second differences: a linear hierarchical model.

    The coordinates are the curve's values, then the noise level and the roughness.
    """

    COUNT, PRIOR_SD, LOG_SD = 30, 100.0, 2.0

    def __init__(self):
        count = self.COUNT
        self.data = np.random.default_rng(0).normal(3 * np.sin(np.arange(count) / 3), 0.4)
        self.differences = np.diff(np.eye(count), 2, axis=0)
        self.size = count + 2
        self.is_noise = np.arange(self.size) >= count
        self.level_counts = np.r_[np.zeros(count), count, count - 2]
        priors = [Normal(0, self.PRIOR_SD)] * count + [LogNormal(0, self.LOG_SD)] * 2
        self.forward = SimpleNamespace(priors=PriorMap.of(priors))

    def row_tracks(self):
        return ["track"] * self.COUNT + [None] * (self.COUNT - 2)

    def level_shares(self):
        shares = np.repeat(np.eye(2), [self.COUNT, self.COUNT - 2], axis=0)
        return np.flatnonzero(self.is_noise), shares

    def _regression(self, levels):
        sigma, roughness = np.exp(self.LOG_SD * levels)
        design = np.vstack([np.eye(self.COUNT) / sigma, self.differences / roughness])
        return self.PRIOR_SD * design, np.r_[self.data / sigma, np.zeros(self.COUNT - 2)]

    def __call__(self, u):
        curve, levels, counts = u[:-2], u[-2:], self.level_counts[-2:]
        design, data = self._regression(levels)
        offset = design @ curve - data
        squares = offset**2 @ self.level_shares()[1]
        root = np.sqrt(2 * counts)  # of the Fisher information on each level's logarithm
        rows = np.block(
            [
                [design, np.zeros((len(design), 2)), offset[:, None]],
                [
                    np.zeros((2, self.COUNT)),
                    np.diag(root * self.LOG_SD),
                    ((counts - squares) / root)[:, None],
                ],
                [np.eye(self.size), u[:, None]],
            ]
        )
        cost = (squares.sum() + u @ u) / 2 + self.LOG_SD * counts @ levels
        return Linearisation(u, cost, [], np.r_[np.zeros(self.COUNT), squares], lambda: rows)

    def conditional(self, levels):
        """The mean and covariance of the curve's coordinates, given those of the levels."""
        design, data = self._regression(levels)
        covariance = np.linalg.inv(design.T @ design + np.eye(self.COUNT))
        return covariance @ design.T @ data, covariance

    def log_marginal(self, levels):
        """With the curve integrated out, up to a constant."""
        mean, covariance = self.conditional(levels)
        return np.linalg.slogdet(covariance)[1] / 2 - self(np.r_[mean, levels]).cost
