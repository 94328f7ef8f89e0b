"""Drawing about one mode, and weighing the modes against each other.

`recovery` runs the chains of `nuts` until their diagnostics pass. `metropolis` is the one other
sampler: `ridge_walk` completes its proposals where NUTS has failed, `ranging` on a short arc, and
`mapped_proposals` where gradients cost too much. Both give the `Run` of `mode_draws`.
`mode_weights` joins several runs.
"""
