"""The NumPyro model, its mode, the change of variables and NUTS."""
