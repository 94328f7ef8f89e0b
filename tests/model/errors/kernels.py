"""The processes' textbook correlations, and their integrals by quadrature."""

import numpy as np

KERNELS = ("markov", "matern", "offset", "rate")
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(20)
POINTS, WEIGHTS = (1 + _POINTS) / 2, _WEIGHTS / 2  # on [0, 1]


def correlation(kernel, lags):
    """At `lags` in time scales. A rate is the velocity of an oscillator with a damping of 0.3."""
    x = np.sqrt(3) * np.abs(lags)
    if kernel == "markov":
        return np.exp(-np.abs(lags))
    if kernel == "rate":
        swing = np.sqrt(1 - 0.3**2)
        return (np.cos(swing * x) - 0.3 / swing * np.sin(swing * x)) * np.exp(-0.3 * x)
    matern = (1 + x) * np.exp(-x)
    return (3**2 + matern) / (3**2 + 1) if kernel == "offset" else matern


def line_covariance(kernel, edges):
    """Of the two ends of the least-squares line through the process on each of some segments.

    `edges` (segments, 2) are in time scales, and the segments do not overlap.
    """

    def duals(share):
        return np.stack([4 - 6 * share, 6 * share - 2])

    t, weights = edges[:, :1] + np.diff(edges) * POINTS, duals(POINTS) * WEIGHTS
    table = correlation(kernel, t[:, :, None, None] - t)
    found = np.einsum("ap,ipjq,bq->iajb", weights, table, weights, optimize=True)
    # Within one segment the kernel has a kink, so each side of the diagonal is taken apart.
    inner = POINTS[:, None] * POINTS
    for index, length in enumerate(np.diff(edges)[:, 0]):
        table = correlation(kernel, length * (POINTS[:, None] - inner)) * POINTS[:, None] * WEIGHTS
        half = np.einsum("ap,pq,bpq->ab", weights, table, duals(inner))
        found[index, :, index] = half + half.T
    return found.reshape(edges.size, edges.size)


def line_response(edges_s, t_s):
    """A free body's position and velocity (2, times, ends), for a unit acceleration at each end.

    The segments lead outwards from the time at which it is not displaced.
    """
    begin, length = edges_s[:, 0], np.diff(edges_s)[:, 0]
    passed = np.clip((t_s[:, None] - begin) / length, 0, 1)[..., None]
    share = passed * POINTS
    pushes = np.stack([1 - share, share]) * passed * WEIGHTS * length[:, None]
    since_s = t_s[:, None, None] - begin[:, None] - share * length[:, None]
    both = np.stack([pushes * since_s, pushes]).sum(axis=-1)
    return np.moveaxis(both, 1, -1).reshape(2, len(t_s), -1)
