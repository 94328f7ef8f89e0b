"""The path as a Markov process: an iterated filter and smoother, with its noise inferred.

rows           the readings, as one flat list
shooting       the paths, linearised segment by segment
state_space    the displacement and the processes as states, and the readings in steps
kalman         the square-root filter and the smoother
linear_model   all of that about one path
evidence       the likelihood of the processes' sizes, and their most probable values
size_points    stratified points of the sizes' posterior
conditional    the linear model's solution for given sizes
frozen         the model that NUTS samples, with the filter's gains frozen
inexact_mode   the iteration to a mode
mixing         from draws at the reference sizes to draws over all sizes
drawn_paths    a path for each of those draws
"""
