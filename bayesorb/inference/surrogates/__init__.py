"""Cheap stand-ins for the model.

`quadratic` makes the residuals one polynomial, `sufficient_statistics` shortens dense tracks,
`second_order` expands costly trajectories, and `first_order` linearises a model. Each comes with
the measure of `accuracy`, by which `sampling` decides whether to keep the draws.
"""
