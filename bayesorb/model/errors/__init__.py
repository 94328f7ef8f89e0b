"""The model's own error, as Markov processes.

`process` has their exact transitions. `acceleration`, `correlated_noise` and `shared_errors` lay
them out for a problem, under default priors from `omitted_forces` and `density`.
`decorrelation` is their place in the sampled model. `path_draws` holds the fitted paths, and
`perturbation` carries a process on from a known state, through the variational equations of
`response`.
"""
