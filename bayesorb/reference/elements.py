"""Osculating Keplerian elements."""

import numpy as np

ELEMENT_UNITS = {
    "sma": "m",
    "ecc": "",
    "inc": "deg",
    "raan": "deg",
    "argp": "deg",
    "periapsis": "m",
}


def state_to_elements(
    state: np.ndarray, gm_m3_s2: np.ndarray | float, pole: np.ndarray
) -> dict[str, np.ndarray]:
    """Elements of inertial states (..., 6), in `ELEMENT_UNITS`, about the equator of `pole`.

    The node is counted from the x axis projected on that equator. An equatorial orbit has its
    node there, and a circular one has its periapsis at the node. `sma` is negative for a
    hyperbola; `periapsis` is the distance from the centre.
    """
    axes = equator_axes(pole)
    r, v = state[..., :3] @ axes.T, state[..., 3:] @ axes.T
    gm = np.asarray(gm_m3_s2)
    distance = np.linalg.norm(r, axis=-1)
    h = np.cross(r, v)
    e = np.cross(v, h) / gm[..., None] - r / distance[..., None]
    ecc, momentum = np.linalg.norm(e, axis=-1), np.linalg.norm(h, axis=-1)
    tilt = np.hypot(h[..., 0], h[..., 1])
    raan = np.where(tilt > 1e-12 * momentum, np.arctan2(h[..., 0], -h[..., 1]), 0.0)
    node = np.stack([np.cos(raan), np.sin(raan), np.zeros_like(raan)], axis=-1)
    argp = np.arctan2(np.sum(np.cross(node, e) * h, -1), np.sum(node * e, -1) * momentum)
    return {
        "sma": 1 / (2 / distance - np.sum(v * v, -1) / gm),
        "ecc": ecc,
        "inc": np.degrees(np.arctan2(tilt, h[..., 2])),
        "raan": np.degrees(raan) % 360,
        "argp": np.degrees(np.where(ecc > 1e-10, argp, 0.0)) % 360,
        "periapsis": momentum**2 / gm / (1 + ecc),
    }


def equator_axes(pole: np.ndarray) -> np.ndarray:
    """Right-handed unit vectors, as rows, with the third along `pole` and the first nearest x."""
    z = np.asarray(pole, float) / np.linalg.norm(pole)
    origin = np.eye(3)[0 if abs(z[0]) < 0.999 else 1]
    x = origin - (origin @ z) * z
    x /= np.linalg.norm(x)
    return np.stack([x, np.cross(z, x), z])
