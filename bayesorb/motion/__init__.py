"""Forces and propagation: from parameters to states. Pure JAX, in SI units."""
