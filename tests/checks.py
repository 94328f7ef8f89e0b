"""Assertions that several tests make of a posterior."""


def worst_miss(posterior, truth):
    """The largest distance from a true value to its posterior mean, in posterior sds."""
    return max(
        abs(posterior.draws[k].mean() - v) / posterior.draws[k].std() for k, v in truth.items()
    )


def assert_recovers(posterior, truth):
    assert posterior.diagnostics.converged, posterior.diagnostics.warnings
    assert worst_miss(posterior, truth) < 4


def residual_rms(posterior):
    return (posterior.residuals().residual ** 2).mean() ** 0.5
