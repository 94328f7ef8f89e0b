"""Cheap stand-ins for the model: Taylor polynomials of the readings, or of the trajectory.

`first_order` and `quadratic` expand the readings, and `second_order` a costly trajectory. Each
comes with the measure of `accuracy`, by which `sampling` decides whether to keep the draws.
"""
