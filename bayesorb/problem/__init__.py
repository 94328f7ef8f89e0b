"""The typed problem (vehicles, observers, tracks, priors) and its validation."""
