"""A flight from a pad: an iterated smoother, whose jumps and noise are sampled.

`screening` keeps the rows of the ascent, and `first_path` lays a rough path through them. `phases`
finds lift-off and the coasts. `rows` and `state_space` linearise about a path, under the priors of
`prior` and `noise`. `smoother` integrates the states out, `gibbs` samples the rest, and `search`
takes these steps in order. `sampling` keeps the draws' `columns`, and adds what is `unseen`.
"""
