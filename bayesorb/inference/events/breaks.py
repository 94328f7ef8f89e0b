"""The times at which a spline's acceleration jumps, as at a cut-off.

A jump shows as an outlier among the smoothed disturbances (de Jong and Penzer 1998). Here those are
the spans' highest derivatives, scaled so that their prior is a standard normal.
"""

import numpy as np
from scipy.linalg import solve_triangular

from bayesorb.inference.mode.levenberg_marquardt import Mode
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.mode.search import descent
from bayesorb.inference.route import took
from bayesorb.model.assembly import Assembly
from bayesorb.model.spline_parameters import SplineParameters
from bayesorb.stopping import must_stop

_CHI_SQUARE = (
    25.0  # of three degrees of freedom: chance gives it in one of 300 splines of 200 spans
)
_TIMES_A_SPAN = 20  # that are tested
_NEAREST = 0.25  # of the knots' spacing, between two breaks
_ROUNDS = 4  # jumps inflate the roughness, so that large ones hide small ones until the next fit
_UNSEEN = 1e-9  # added to a variance, for a direction that the data do not show


def with_breaks(exact: Lineariser, modes: list[Mode]) -> tuple[Lineariser, list[Mode]]:
    """With breaks in each cubic spline that leaves its knots and its roughness to the fit."""
    free = [
        name
        for name, curve in exact.assembly.layout.splines.items()
        for keys in [curve.keys]
        if curve.roughness and keys.degree == 3
        if not keys.breaks and keys.knots is None and keys.roughness is None
    ]
    for _ in range(_ROUNDS):
        old, mode = exact.assembly, modes[0]
        found = {name: _jumps_s(old, mode, old.layout.splines[name]) for name in free}
        if not any(found.values()) or must_stop():
            break
        problem, values = old.layout.problem, old.named(mode.u)
        vehicles = dict(problem.vehicles)
        for name, times_s in found.items():
            keys = old.layout.splines[name].keys
            keys = keys.replace(breaks=sorted([*keys.breaks, *times_s]))
            vehicles[name] = vehicles[name].replace(spline=keys)
        layout = old.layout.like(problem.replace(vehicles=vehicles))
        for name in free:
            values |= _same_path(old.layout.splines[name], layout.splines[name], values)
        exact = Lineariser(Assembly(layout, values, old.tolerance_m))
        modes = [descent(exact, exact.assembly.standard(values))]
    layout = exact.assembly.layout
    for name in free:
        if times := ", ".join(map(layout.problem.when, layout.splines[name].keys.breaks)):
            took(f"The acceleration of {name} jumps, so its spline has breaks at {times}.")
    return exact, modes


def _jumps_s(assembly: Assembly, mode: Mode, curve: SplineParameters) -> list[float]:
    """The most significant first; each is allowed for before the next is sought."""
    edges_s = curve.basis.edges_s
    middles_s, spans_s = (edges_s[1:] + edges_s[:-1]) / 2, np.diff(edges_s)
    t_s = np.linspace(middles_s[0], middles_s[-1], _TIMES_A_SPAN * len(spans_s))
    # A jump between two spans' middles is shared between their jerks.
    shares = np.array([np.interp(t_s, middles_s, own) for own in np.eye(len(spans_s))])
    jumps = shares.T / np.sqrt(spans_s)
    scores, spread = _disturbances(assembly, mode, curve)
    found: list[float] = []
    while True:
        seen = jumps @ scores.reshape(-1, 3)
        each = (jumps @ spread.reshape(len(spans_s), -1)).reshape(len(t_s), 3, -1, 3)
        variances = np.einsum("tikj,tk->tij", each, jumps) + _UNSEEN * np.eye(3)
        squares = np.sum(seen * np.linalg.solve(variances, seen[..., None])[..., 0], axis=1)
        for known_s in (*curve.keys.breaks, *found):
            squares[np.abs(t_s - known_s) < _NEAREST * np.median(spans_s)] = 0.0
        if not squares[best := int(np.argmax(squares))] > _CHI_SQUARE:
            return found
        found.append(float(t_s[best]))
        covariance = each[best].reshape(3, -1)
        gain = np.linalg.solve(variances[best], covariance).T
        scores, spread = scores - gain @ seen[best], spread - gain @ covariance


def _disturbances(
    assembly: Assembly, mode: Mode, curve: SplineParameters
) -> tuple[np.ndarray, np.ndarray]:
    """For each span and axis: the estimate, and its covariance were there no jump."""
    basis, values, size = curve.basis, assembly.named(mode.u), len(mode.u)
    places = [assembly.places[name] for name in curve.names]
    middles_s = (basis.edges_s[1:] + basis.edges_s[:-1]) / 2
    jerks = basis.derivative(np.eye(basis.count), middles_s, basis.degree)
    scales = np.sqrt(np.diff(basis.edges_s)) / values[f"{curve.name}.roughness"]
    design = np.kron(scales[:, None] * jerks, np.eye(3))
    partials = assembly.forward.priors.chain(design @ np.eye(size)[places], mode.u)
    root = solve_triangular(np.linalg.qr(mode.point.matrix, mode="r"), partials.T, "T")
    return design @ [values[name] for name in curve.names], np.eye(len(design)) - root.T @ root


def _same_path(
    old: SplineParameters, new: SplineParameters, values: dict[str, float]
) -> dict[str, float]:
    """The new spline's coefficients, by interpolation."""
    t_s = new.basis.centres_s
    r_m = old.derivatives(values, t_s, range(1))[0][0]
    coefficients = np.linalg.solve(new.basis.derivative(np.eye(len(t_s)), t_s, 0), r_m)
    return dict(zip(new.names, coefficients.ravel().tolist(), strict=True))
