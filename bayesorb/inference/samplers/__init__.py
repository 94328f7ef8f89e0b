"""Drawing about one mode, and weighing the modes against each other.

`recovery` runs the chains of `nuts`, whose transitions are `no_u_turn`, until its diagnostics pass.
It falls back on `ridge_walk`, whose proposals come from a `mixture`. Both give the `Run` of
`mode_draws`. `mode_weights` joins several runs. A short arc goes to `ranging` first.
"""
