"""Finding the stagings, cut-offs and burns that the problem does not declare.

`signatures` gives what an event would add to the readings, and `scan` weighs one on the linear
model. `selection` gathers all that are probable there. `declaring` adds them to the problem, and
`search` keeps them if the nonlinear model agrees. `breaks` does the like for a spline.
"""
