"""How far the data narrowed the priors, and where they did not, or contradicted them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayesorb.model.assembly import Assembly
from bayesorb.model.layout import Layout
from bayesorb.model.priors.constraints import Height
from bayesorb.model.templates import bind, references
from bayesorb.posterior.diagnostics import listed
from bayesorb.posterior.estimate import Estimate

MOSTLY_PRIOR = np.sqrt(2)  # below this narrowing, the prior holds more information than the data
_CONFLICT = 5.0  # prior standard deviations


def narrowing(assembly: Assembly, u: np.ndarray) -> dict[str, dict[str, float]]:
    """Each posterior's `narrowing` and `prior_score`, on the scale on which its prior is normal."""
    priors = assembly.forward.priors
    plain = replace(priors, short_arcs=(), factor=None)
    scores = (plain.inverse(priors(u)) if priors.short_arcs else priors.scores(u)).reshape(
        -1, u.shape[-1]
    )
    return {
        name: {"narrowing": 1 / max(float(own.std()), 1e-30), "prior_score": float(own.mean())}
        for name, own in zip(assembly.names, scores.T, strict=True)
    }


def prior_warnings(
    layout: Layout, estimates: Mapping[str, Estimate], draws: Mapping[str, np.ndarray]
) -> list[str]:
    # Each observatory's small bias and noise level are there to be uncertain, not to be learnt.
    # What was learnt of A1, A2 and A3 is said in words of its own.
    nuisances = ("bias", "noise") if layout.problem.gravity.body == "sun" else ("shape",)
    unmoved = [
        name
        for name, e in estimates.items()
        if e.narrowing < MOSTLY_PRIOR and e.role not in nuisances and e.unit != "au/d2"
    ]
    for condition in layout.constraints:
        if isinstance(height := condition.modules[0], Height):
            distance = np.linalg.norm(np.array(bind(height.position_m, draws)), axis=0)
            if distance.std() * MOSTLY_PRIOR > height.sd_m:
                owner = estimates[references(height.position_m)[0]].owner
                unmoved.append(f"the height of {owner}")
    excluded = [name for name, e in estimates.items() if abs(e.prior_score) > _CONFLICT]
    warnings = []
    if unmoved:
        warnings.append(
            f"The data say little about {listed(unmoved)}. There the answer is mostly the prior, "
            "and is only as good as that."
        )
    if excluded:
        warnings.append(
            f"The data pull {listed(excluded)} to where the prior all but excludes. Check the "
            "units, the order of the columns and the model, or widen the prior."
        )
    return warnings
