"""What a user's model did with ours, learnt by running both again at one of the run's draws."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypedDict

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import handlers
from numpyro.distributions import Distribution, MaskedDistribution
from numpyro.infer import MCMC

from bayesorb.arrays import Array
from bayesorb.errors import InputError
from bayesorb.extending.located import Located
from bayesorb.extending.models import standard_model
from bayesorb.model.numpyro_model import LATENT
from bayesorb.posterior.diagnostics import listed

_MOST_ELEMENTS = 100  # of a site that is summarised; a larger one stays in the user's `MCMC`
_SAME = 1e-6  # the difference between two log densities that are the same, but for rounding
_CURE = "give the problem whose `numpyro_model` was run"


class Site(TypedDict):
    """What is read of NumPyro's message."""

    type: str
    name: str
    fn: Distribution
    value: Array
    is_observed: bool


class Replay:
    """Refuses a run that is not of this problem."""

    def __init__(self, found: Located, mcmc: MCMC) -> None:
        if (model := getattr(mcmc.sampler, "model", None)) is None:
            raise InputError("this run has no model; give its kernel a model, not a potential_fn")
        # NumPyro has no public way to the arguments of `run`.
        self._model = partial(model, *mcmc._args, **mcmc._kwargs)
        self._names = found.assembly.names
        self.samples = {k: np.asarray(x) for k, x in mcmc.get_samples(group_by_chain=True).items()}
        self._shape = next(iter(self.samples.values())).shape[:2]
        self._theirs = _sites(self._model, {k: x[0, 0] for k, x in self.samples.items()})
        self.standard = LATENT in self.samples
        self._check_names()
        self._unchanged = standard_model(found) if self.standard else found.named_model
        given = [LATENT] if self.standard else self._names
        self._ours = _sites(self._unchanged, {name: self._theirs[name]["value"] for name in given})
        self._check_readings()
        self.foreign = [name for name in self._theirs if name not in self._ours]
        self.other_priors = {name: words for name in given if (words := self._change(name))}

    def _check_names(self) -> None:
        if missing := [name for name in self._names if name not in self._theirs]:
            raise InputError(f"this run's model has no site {listed(missing)}; {_CURE}")
        if self.standard and self.samples[LATENT].shape[2:] != (len(self._names),):
            raise InputError(f"this run's model has other parameters than the problem; {_CURE}")
        for name, site in self._theirs.items():
            if site["type"] == "sample" and not site["is_observed"] and name not in self.samples:
                raise InputError(f"this run kept no draws of {name}; run it again, and keep them")

    def _check_readings(self) -> None:
        for name, site in self._ours.items():
            if site["type"] == "sample" and site["is_observed"] and not self._agrees(name):
                raise InputError(
                    f"the site {name} of this run is not the problem's: their data or their "
                    f"models differ; {_CURE}"
                )

    def _agrees(self, name: str) -> bool:
        """Whether a site has the same density in both models."""
        if name not in self._theirs or self._theirs[name]["type"] != "sample":
            return False
        ours, theirs = _log_density(self._ours[name]), _log_density(self._theirs[name])
        return ours.shape == theirs.shape and np.allclose(ours, theirs, _SAME, _SAME)

    def _change(self, name: str) -> str:
        """What became of a site's prior, in words; empty if it is the problem's own."""
        site = self._theirs[name]
        if site["type"] == "sample" and site["is_observed"]:
            return "fixed in NumPyro"
        return "" if self._agrees(name) else "set in NumPyro"

    def parameters(self) -> np.ndarray:
        """The values of the problem's sites, (chains, draws, parameters)."""
        conditioned = [name for name in self._names if name not in self.samples]

        def values(draw: Mapping[str, Array]) -> dict[str, Array]:
            sites = _sites(self._model, draw)
            return {name: sites[name]["value"] for name in conditioned}

        found = dict(self.samples)
        if conditioned:  # perhaps on a function of other sites
            draws = {name: x.reshape(-1, *x.shape[2:]) for name, x in self.samples.items()}
            found |= {k: x.reshape(self._shape) for k, x in jax.lax.map(values, draws).items()}
        return np.stack([found[name] for name in self._names], axis=-1, dtype=float)

    @property
    def fixes_some(self) -> bool:
        return any(name not in self.samples for name in self.other_priors)

    def log_change(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """The user's log density less ours, with `values` (draws, ...) in place of each draw's."""

        def total(sites: Mapping[str, Site], names: list[str]) -> Array:
            drawn = [sites[name] for name in names if sites[name]["type"] == "sample"]
            return sum((site["fn"].log_prob(site["value"]).sum() for site in drawn), jnp.zeros(()))

        def change(draw: Mapping[str, Array]) -> Array:
            theirs = total(_sites(self._model, draw), [*self.foreign, *self.other_priors])
            return theirs - total(_sites(self._unchanged, draw), list(self.other_priors))

        draws = {name: x.reshape(-1, *x.shape[2:]) for name, x in self.samples.items()}
        free = {k: x for k, x in draws.items() if self._theirs[k]["type"] == "sample"}
        return np.asarray(jax.lax.map(change, free | dict(values)))

    def added(self) -> dict[str, np.ndarray]:
        """The draws (chains, draws) of each element of the user's own sites."""
        return {
            f"{name}{list(index) or ''}": self.samples[name][:, :, *index].astype(float)
            for name in self.foreign
            if name in self.samples and self.samples[name][0, 0].size <= _MOST_ELEMENTS
            for index in np.ndindex(self.samples[name].shape[2:])
        }


def _sites(model: Callable[[], object], values: Mapping[str, Array]) -> dict[str, Site]:
    trace = handlers.trace(handlers.substitute(handlers.seed(model, 0), dict(values))).get_trace()
    return {k: site for k, site in trace.items() if site["type"] in ("sample", "deterministic")}


def _log_density(site: Site) -> np.ndarray:
    own = site["fn"].base_dist if isinstance(site["fn"], MaskedDistribution) else site["fn"]
    return np.asarray(own.log_prob(site["value"]))
