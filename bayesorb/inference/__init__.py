"""From a model to draws from its posterior. Each layer imports only those below it.

    sampling                draws over all the modes, on the cheapest model that is exact enough
    samplers/               NUTS, Metropolis steps, and the weights of modes
    surrogates/             cheap stand-ins for the model, each with a measure of its error
    reparam/                changes of variables that bring the posterior near a standard normal
    mode/                   the modes, by least squares
    convergence, settings   R-hat and effective sample sizes; what a user can choose
    route                   the steps that a fit took, in words

Throughout, `u` are standard coordinates, in which the prior is a standard normal; `z` are whitened
about a mode; and `x` are the variables that NUTS samples. A cost is minus a log posterior density.
"""
