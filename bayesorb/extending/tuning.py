"""A start and a mass matrix for NumPyro's NUTS, from the Laplace approximation.

The posterior is a ridge thousands of times longer than it is wide. NumPyro's warm-up cannot learn
that from a few hundred draws, so its adaptation of the mass matrix is turned off.
"""

from collections.abc import Callable, Mapping
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import scipy.linalg
import scipy.optimize
from jax.flatten_util import ravel_pytree
from numpyro.distributions import Distribution, biject_to
from numpyro.infer import init_to_median
from numpyro.infer.util import initialize_model

from bayesorb.arrays import Array
from bayesorb.extending.located import Located, located
from bayesorb.extending.replay import Site
from bayesorb.inference.samplers.nuts import normal_step_size
from bayesorb.model.numpyro_model import LATENT
from bayesorb.problem.problem import Problem

_TARGET_ACCEPTANCE = 0.95  # above NumPyro's 0.8, since the ridge is not straightened
_DIFFERENCE = 1e-4  # the step behind a Hessian, in the Laplace approximation's sds
_LEAST_CURVATURE = 1e-6  # of any direction, beside that of each site alone

_Sites = tuple[str, ...]


def nuts_options(problem: Problem, model: Callable[[], object] | None = None) -> dict[str, object]:
    """Keyword arguments with which `numpyro.infer.NUTS` samples `numpyro_model(problem)` well.

    They start each chain at the mode, with the Laplace covariance as a fixed inverse mass matrix.
    They suit either set of sites, and still hold if you condition on some; a site that you add gets
    a unit mass. Give your own `model`, of no arguments, to have them fitted to it instead.
    """
    laplace = _Laplace(located(problem))
    start, masses, dense = partial(laplace.start), laplace.inverse_masses, laplace.dense
    if model is not None:
        start, sites, covariance = _fitted_to(model, laplace)
        masses, dense = {sites: covariance}, [sites]
    return {
        "init_strategy": start,
        "inverse_mass_matrix": masses,
        "dense_mass": dense,
        "adapt_mass_matrix": False,
        "step_size": normal_step_size(len(laplace.mode)),
        "target_accept_prob": _TARGET_ACCEPTANCE,
    }


class _Laplace:
    """The approximation over those sites that the model being started leaves free.

    NUTS shows every site to `start` before it reads `inverse_masses` and `dense`, so those are
    kept up to date in place.
    """

    def __init__(self, found: Located) -> None:
        named, u = found.named_model, found.mode.u
        self.mode, self._u = dict(named.mode), u
        # Square roots of the precision: in standard coordinates, and in the sites' values.
        self._standard_root = np.linalg.qr(found.mode.point.matrix, mode="r")
        to_values = found.assembly.forward.priors.chain(np.eye(len(u)), u)
        self._root = self._standard_root @ np.linalg.inv(to_values)
        if found.assembly.short_arcs:
            stated = jnp.array(list(self.mode.values()))
            self._root = self._root @ np.asarray(jax.jacfwd(named.short_arcs.at_mid_arc)(stated))
        # For each free site, the slope of its value in NumPyro's unconstrained coordinate.
        self._slopes = {name: _slope(named.priors[name], x) for name, x in self.mode.items()}
        self._standard = False
        self.inverse_masses: dict[_Sites, np.ndarray] = {}
        self.dense: list[_Sites] = []
        self._update()

    def start(self, site: Site) -> Array | None:
        """NumPyro's `init_strategy`."""
        name, free = site.get("name"), site["type"] == "sample" and not site["is_observed"]
        before = self._standard, dict(self._slopes)
        value: Array | None = None
        if name == LATENT and free:
            self._standard, self._slopes, value = True, {}, self._u
        elif name in self.mode and free:
            self._standard = False
            slope = _slope(site["fn"], self.mode[name])
            self._slopes[name] = slope or self._slopes.get(name, 1.0)
            inside = site["fn"].support(self.mode[name])
            value = jnp.where(inside, self.mode[name], init_to_median(site))
        elif name in self.mode:
            self._slopes.pop(name, None)
        elif free:
            value = init_to_median(site)
        if before != (self._standard, self._slopes):
            self._update()
        for added in self.inverse_masses.keys() - self.dense:  # by NUTS, for an earlier model
            del self.inverse_masses[added]
        return value

    def _update(self) -> None:
        sites = tuple(name for name in self.mode if name in self._slopes)
        slopes = np.array([self._slopes.get(name, 0.0) for name in self.mode])
        root = (self._root * slopes)[:, slopes != 0]
        if self._standard:
            sites, root = (LATENT,), self._standard_root
        self.inverse_masses.clear()
        if sites:
            axes = np.linalg.inv(np.linalg.qr(root, mode="r"))
            self.inverse_masses[sites] = axes @ axes.T
        self.dense[:] = self.inverse_masses


def _slope(prior: Distribution, value: float) -> float:
    """Of a site's value in its unconstrained coordinate; 0 if that cannot be known here."""
    with jax.ensure_compile_time_eval():
        transform = biject_to(prior.support)
        slope = jnp.exp(transform.log_abs_det_jacobian(transform.inv(value), value))
        known = not isinstance(slope, jax.core.Tracer) and prior.support(value)
        return float(slope) if known else 0.0


def _fitted_to(
    model: Callable[[], object], laplace: _Laplace
) -> tuple[partial[Array | None], _Sites, np.ndarray]:
    """A start, the model's latent sites, and their covariance from the curvature there."""
    info = initialize_model(jax.random.key(0), model, init_strategy=partial(laplace.start))
    first: dict[str, jax.Array] = info.param_info.z
    ours = [name for sites in laplace.dense for name in sites]
    known = np.repeat([name in first for name in ours], [np.size(first.get(n, 0)) for n in ours])
    sites = (*(name for name in ours if name in first), *sorted(first.keys() - ours))
    centre, unflatten = ravel_pytree([first[name] for name in sites])

    # Coordinates in which our sites are near a standard normal. The others follow, as they are.
    roots = [np.linalg.cholesky(c[np.ix_(known, known)]) for c in laplace.inverse_masses.values()]
    count = int(known.sum())
    axes = scipy.linalg.block_diag(np.eye(0), *roots, np.eye(len(centre) - count))
    added = np.arange(len(centre)) >= count

    def point(x: Array) -> dict[str, jax.Array]:
        return dict(zip(sites, unflatten(centre + axes @ x), strict=True))

    potential = jax.jit(jax.value_and_grad(lambda x: info.potential_fn(point(x))))

    # The joint mode of a hierarchy is often the tip of a funnel. So the added sites go to their
    # best for a typical draw of ours, and ours to their best for those.
    x = _lowest(potential, np.zeros(len(centre)), ~added)
    typical = x + ~added * np.random.default_rng(0).normal(size=len(x))
    x = _lowest(potential, np.where(added, _lowest(potential, typical, added), x), ~added)

    steps = _DIFFERENCE * np.eye(len(x))
    hessian = np.array([potential(x + h)[1] - potential(x - h)[1] for h in steps]) / _DIFFERENCE / 2
    scales = np.abs(np.diag(hessian)) ** -0.5
    curvatures, turn = np.linalg.eigh((hessian + hessian.T) / 2 * np.outer(scales, scales))
    axes_there = axes * scales @ turn / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE))
    return partial(_start_at, point(x)), sites, axes_there @ axes_there.T


def _lowest(
    potential: Callable[[np.ndarray], tuple[jax.Array, jax.Array]], x: np.ndarray, free: np.ndarray
) -> np.ndarray:
    """`x`, with its `free` coordinates where the potential is least."""
    unit = np.eye(len(x))[free]

    def along(step: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = potential(x + step @ unit)
        return float(np.nan_to_num(value, nan=np.inf)), unit @ np.nan_to_num(gradient)

    if not free.any():
        return x
    return np.asarray(x + scipy.optimize.minimize(along, np.zeros(len(unit)), jac=True).x @ unit)


def _start_at(unconstrained: Mapping[str, Array], site: Site) -> Array | None:
    if site["type"] != "sample" or site["is_observed"]:
        return None
    return jnp.asarray(biject_to(site["fn"].support)(unconstrained[site["name"]]))
