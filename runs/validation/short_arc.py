"""Predict 2023 DW from its first observations, and see where the later real ones fall.

python runs/validation/short_arc.py FILE    # its MPC astrometry; see models/minor_planet/README.md
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import bayesorb as bo

ARCS = {"first 18 minutes": 0.02, "first night": 0.5, "first two nights": 1.5}  # in days


def cut(problem, days):
    first = min(track.times.min() for track in problem.tracks)
    return bo.vary(problem, span=(first, first + 86400 * days)), first + 86400 * days


def unit_vectors(angles_rad):
    ra, dec = np.moveaxis(angles_rad, -1, 0)
    return np.stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], axis=-1)


def held(posterior, problem, after_s):
    """For each later observation, whether it lies within the predicted 95% radius on the sky."""
    inside = []
    for track in problem.tracks:
        if (later := track.times > after_s).any():
            sky = posterior.sky(None, track.times[later], track.observer)
            centres = unit_vectors(np.radians(sky[["ra_deg", "dec_deg"]].to_numpy()))
            chords = np.linalg.norm(centres - unit_vectors(track.values[later]), axis=1)
            inside += list(np.degrees(2 * np.arcsin(chords / 2)) * 3600 < sky.r95_arcsec)
    return np.array(inside)


def draw(axes, title, problem, short, posterior):
    """The cloud at the last observation, beside the ellipse of linear least squares."""
    track = max(problem.tracks, key=lambda track: track.times.max())
    seen, view = np.degrees(track.values[track.times.argmax()]), (track.times.max(), track.observer)
    (name,) = problem.vehicles
    linear = bo.fit(bo.vary(short, exact_model=True), method="laplace")
    # Draws shrunk towards their centre, and grown again, carry the covariance forward linearly.
    for values in linear.draws.values():
        values += 0.999 * (np.median(values) - values)
    near = linear.directions(name, *view)[:, 0]
    variances, directions = np.linalg.eigh(1e6 * np.cov(near.T))
    turn = np.linspace(0, 2 * np.pi, 400)
    ring = directions * np.sqrt(5.991 * variances) @ [np.cos(turn), np.sin(turn)]
    axes.plot(*posterior.directions(name, *view)[:, 0].T, ".", ms=2, mew=0, label="posterior draws")
    axes.plot(
        *(near.mean(axis=0)[:, None] + ring), color="#D55E00", lw=1, label="least squares, 95%"
    )
    axes.plot(*seen, "k*", ms=9, label="observed three weeks later")
    axes.set(title=f"From the {title}", xlabel="RA (deg)", ylabel="Dec (deg)")
    axes.invert_xaxis()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    problem = bo.load(sys.argv[1])
    figure = Figure((11, 3.8), layout="constrained")
    for axes, (title, days) in zip(figure.subplots(1, 3), ARCS.items(), strict=True):
        short, end_s = cut(problem, days)
        posterior = bo.fit(short)
        inside = held(posterior, problem, end_s)
        print(f"{title}: holds {inside.sum()} of {len(inside)} later observations. {posterior}")
        draw(axes, title, problem, short, posterior)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig("reports/pictures/short_arc.png", dpi=90)
