"""Measurements and noise: from states to predicted values. Pure JAX, in SI units."""
