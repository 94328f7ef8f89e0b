"""Every draw's place on the sky at one time."""

import numpy as np
from matplotlib.figure import Figure

from bayesorb.posterior.record import Record
from bayesorb.posterior.sky import angles_deg, offsets_arcsec, sight_vectors
from bayesorb.reference.constants import ARCSEC
from bayesorb.report.figures.style import COLOURS, ellipse_95, legend, panels, plain, styled
from bayesorb.report.units import scale_for


@styled
def sky_cloud(record: Record, vehicle: str, t_s: float, observer: str) -> Figure:
    lines = sight_vectors(record, vehicle, np.array([t_s]), observer)[:, 0]
    centre = np.median(lines / np.linalg.norm(lines, axis=1, keepdims=True), axis=0)
    offsets = ARCSEC * offsets_arcsec(lines, centre)
    scale, (ra, dec) = scale_for("rad", offsets, among=("deg", "arcsec", "mas")), angles_deg(centre)
    figure, (axes,) = panels(1, 1, 4.0, record.problem.simulated, left=1.0, right=2.1)
    points = scale(offsets)
    (dots,) = axes.plot(*points.T, ".", color=COLOURS[0], markersize=3, mew=0, alpha=0.5)
    spread = np.cov(points.T, ddof=min(1, len(points) - 1))
    (ring,) = axes.plot(*ellipse_95(points.mean(axis=0), spread), color=COLOURS[1], lw=1)
    axes.set_xlabel(f"east of RA {ra:.4f}° ({scale.unit})")
    axes.set_ylabel(f"north of Dec {dec:.4f}° ({scale.unit})")
    axes.invert_xaxis()
    title = f"{plain(vehicle)} from {plain(observer)} at {record.problem.when(t_s)}"
    axes.set_title(title, loc="left", weight="bold")
    legend(axes, {"draws": dots, "a normal's 95%": ring}, beside=True)
    return figure
