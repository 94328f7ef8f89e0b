"""Two-body motion by universal variables, for ellipses, parabolas and hyperbolas alike."""

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.reference.arguments import STATE, seconds, vectors
from bayesorb.reference.constants import EARTH_GM_M3_S2


def stumpff(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """C(z) and S(z)."""
    root = np.sqrt(np.maximum(np.abs(z), 1e-3))
    small, closed = np.abs(z) < 1e-2, z > 0
    c = np.where(closed, 1 - np.cos(root), np.cosh(np.minimum(root, 300)) - 1) / root**2
    s = np.where(closed, root - np.sin(root), np.sinh(np.minimum(root, 300)) - root) / root**3
    near_c = 1 / 2 - z * (1 / 24 - z * (1 / 720 - z * (1 / 40320 - z / 3628800)))
    near_s = 1 / 6 - z * (1 / 120 - z * (1 / 5040 - z * (1 / 362880 - z / 39916800)))
    return np.where(small, near_c, c), np.where(small, near_s, s)


@np.errstate(all="ignore")
def lagrange_coefficients(
    state: ArrayLike, dt_s: ArrayLike, gm: float | np.ndarray = EARTH_GM_M3_S2
) -> tuple[np.ndarray, ...]:
    """F, G and their rates, such that r = F r0 + G v0 after `dt_s`. States are (..., 6)."""
    state, dt_s = vectors(state, STATE), seconds(dt_s)
    r0, root = np.linalg.norm(state[..., :3], axis=-1), np.sqrt(gm)
    sigma = np.sum(state[..., :3] * state[..., 3:], axis=-1) / root
    alpha = 2 / r0 - np.sum(state[..., 3:] ** 2, axis=-1) / gm
    scale = np.sqrt(np.abs(alpha)) + 1e-300
    open_start = np.arcsinh(root * dt_s * scale / r0) / scale
    x = np.where(alpha * (root * dt_s / r0) ** 2 > 1, root * alpha * dt_s, open_start)
    shape = np.shape(x)
    x, r0, sigma, alpha, scaled = (
        np.array(np.broadcast_to(one, shape)).ravel() for one in (x, r0, sigma, alpha, root * dt_s)
    )
    left = np.arange(x.size)
    for _ in range(40):  # Laguerre's iteration (Conway 1986): cubic, from almost anywhere
        miss, r, bend = _time_of_flight(x[left], r0[left], sigma[left], alpha[left])[:3]
        miss -= scaled[left]
        step = 5 * miss / (r + np.sqrt(np.abs(16 * r * r - 20 * miss * bend)))
        x[left] -= step
        left = left[np.abs(step) > 1e-8 * np.abs(x[left])]
        if not len(left):
            break
    _, r, _, c, s = _time_of_flight(x, r0, sigma, alpha)
    f, g = 1 - x * x * c / r0, scaled - x * x * x * s
    parts = f, g, x * (alpha * x * x * s - 1) / (r * r0), 1 - x * x * c / r
    f, g, f_rate, g_rate = (part.reshape(shape) for part in parts)
    return f, g / root, f_rate * root, g_rate


def _time_of_flight(
    x: np.ndarray, r0: np.ndarray, sigma: np.ndarray, alpha: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Times the root of GM, with its first two derivatives in x; then C and S."""
    z, rest = alpha * x * x, 1 - alpha * r0
    c, s = stumpff(z)
    time = x * (r0 + x * (sigma * c + rest * x * s))
    r = sigma * x * (1 - z * s) + rest * x * x * c + r0
    return time, r, sigma * (1 - z * c) + rest * x * (1 - z * s), c, s


def propagate(
    state: ArrayLike, dt_s: ArrayLike, gm: float | np.ndarray = EARTH_GM_M3_S2
) -> np.ndarray:
    """States (..., 6) after `dt_s`, which broadcasts against their leading axes."""
    state = vectors(state, STATE)
    f, g, f_rate, g_rate = (x[..., None] for x in lagrange_coefficients(state, dt_s, gm))
    r, v = np.split(state, 2, axis=-1)
    return np.concatenate([f * r + g * v, f_rate * r + g_rate * v], axis=-1)


@np.errstate(all="ignore")
def with_secular_j2(
    states: np.ndarray, dt_s: np.ndarray, gm: float, j2_m2: float, pole: np.ndarray
) -> np.ndarray:
    """Two-body states (k, times, 6), turned by the drift of their node and periapsis in `dt_s`."""
    if not j2_m2:
        return states
    r, v = states[:, :1, :3], states[:, :1, 3:]
    h = np.cross(r, v)
    momentum = np.linalg.norm(h, axis=-1)
    alpha = np.maximum(2 / np.linalg.norm(r, axis=-1) - np.sum(v * v, axis=-1) / gm, 0)
    # A path that dips far underground would be turned at an absurd rate.
    turned = 1.5 * np.minimum(j2_m2 * gm**2 / momentum**4, 2e-3) * np.sqrt(gm * alpha**3) * dt_s
    cosine, vectors = h @ pole / momentum, np.array(np.split(states, 2, axis=-1))
    for axis, share in ((h / momentum[..., None], 2.5 * cosine**2 - 0.5), (pole, -cosine)):
        angle, across = (turned * share)[..., None], np.cross(axis, vectors)
        vectors = vectors + np.sin(angle) * across + (1 - np.cos(angle)) * np.cross(axis, across)
    return np.concatenate(list(vectors), axis=-1)


def osculating(mean: np.ndarray, gm: float, j2_m2: float, pole: np.ndarray) -> np.ndarray:
    """States (k, 6) that under J2 keep the pace that `with_secular_j2` gives to the `mean` ones.

    Only the energy is matched, which is what decides the period.
    """
    r, v = np.split(mean, 2, axis=1)
    distance, h = np.linalg.norm(r, axis=1), np.cross(r, v)
    alpha, latus = 2 / distance - np.sum(v * v, axis=1) / gm, np.sum(h * h, axis=1) / gm
    mean_share = (
        j2_m2 / latus**2 * np.sqrt(latus * alpha) * (3 * (h @ pole) ** 2 / (gm * latus) - 1)
    )
    alpha = alpha * (1 - mean_share / 2)  # Brouwer's mean axis, from Kozai's
    oblateness = j2_m2 / distance**3 * (1 - 3 * (r @ pole / distance) ** 2)
    speed = np.sqrt(gm * (2 / distance + oblateness - alpha * (1 + mean_share / 2)))
    return np.hstack([r, v * (speed / np.linalg.norm(v, axis=1))[:, None]])
