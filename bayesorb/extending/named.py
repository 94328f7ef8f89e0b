"""The density of `model.numpyro_model`, with a sample site for each parameter."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpyro
from numpyro.distributions import Distribution

from bayesorb.arrays import Scalar
from bayesorb.errors import InputError
from bayesorb.extending.error_draws import drawn_error
from bayesorb.extending.site_priors import ShortArcs, SitePriors
from bayesorb.extending.site_readings import TrackReadings, TrackRows
from bayesorb.inference.model_error.conditional import Conditional
from bayesorb.model.assembly import Assembly
from bayesorb.model.forward import Forward


class _Terms(NamedTuple):
    factors: dict[str, Scalar]  # log densities, by site
    readings: dict[str, TrackReadings]  # likewise


class NamedModel:
    """A NumPyro model. `mode` and `priors` hold each parameter's best value and its prior."""

    def __init__(
        self,
        assembly: Assembly,
        forward: Forward,
        errors: Conditional | None,
        mode: dict[str, float],
    ) -> None:
        self.mode, self._errors = mode, errors if forward.decorrelation else None
        self._site_priors = SitePriors(assembly.layout)
        self.priors = dict(self._site_priors.own)
        self.short_arcs = ShortArcs(assembly, mode)
        self.tracks = TrackRows.of(assembly)
        self._forward: Forward = jax.tree.map(jnp.asarray, forward)
        self._smooth = [n for n, pieces in enumerate(assembly.pieces) if pieces[0].track is None]
        # NumPyro runs a model several times outside any `jit`, one operation at a time.
        self._terms, self._simulated = jax.jit(self._of_data), jax.jit(self._of_new_data)

    def __call__(self, priors: Mapping[str, Distribution] | None = None) -> dict[str, jax.Array]:
        """The parameters' values, by name. `priors` take the place of the problem's own."""
        if not jax.config.read("jax_enable_x64"):
            raise InputError("orbits need 64-bit numbers; call numpyro.enable_x64() first")
        values = self._site_priors.sample(priors or {})
        stated = jnp.stack(list(values.values()))
        if numpyro.get_mask() is False:  # as `Predictive` says that no density is wanted
            for site, readings in self._simulated(stated, numpyro.prng_key()).items():
                numpyro.sample(site, readings)
            return values
        terms = self._terms(stated)
        for site, log_density in terms.factors.items():
            numpyro.factor(site, log_density)
        for site, track in self.tracks.items():
            numpyro.sample(site, terms.readings[site], obs=track.observed)
        return values

    def _of_data(self, stated: jax.Array) -> _Terms:
        forward, values = self._forward, self.short_arcs.at_mid_arc(stated)
        factors = dict[str, Scalar](self.short_arcs.log_priors(stated))
        if violations := forward.violations(values):
            factors["constraints"] = -0.5 * sum(jnp.sum(one**2) for one in violations)
        residuals, noises = forward.residuals(values, forward.nodes(values))
        if self._errors is not None:
            factors["model_error"] = 0.0  # programs may name the site
        if self._smooth:
            factors["smoothness"] = sum(
                jnp.sum(noise.log_density(roughness))
                for group in self._smooth
                for roughness, noise in zip(residuals[group], noises[group], strict=True)
            )
        readings = {site: one.readings(residuals, noises) for site, one in self.tracks.items()}
        return _Terms(factors, readings)

    def _of_new_data(self, stated: jax.Array, key: jax.Array) -> dict[str, TrackReadings]:
        """About the model's own readings plus a fresh draw of its error."""
        forward, values = self._forward, self.short_arcs.at_mid_arc(stated)
        flat = forward.flat_residuals(values, forward.nodes(values))
        if self._errors is not None:
            flat -= drawn_error(self._errors, key)
        residuals, noises = forward.in_groups(flat), forward.noises(values)
        return {site: one.readings(residuals, noises) for site, one in self.tracks.items()}
