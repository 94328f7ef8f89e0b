"""The whole way from a launch's problem to its posterior."""

from functools import partial

import numpy as np

from bayesorb.errors import InputError
from bayesorb.inference.launch.sampling import sample_launch
from bayesorb.inference.launch.screening import ascent_rows
from bayesorb.inference.launch.search import settled_chain
from bayesorb.inference.settings import Settings
from bayesorb.model.layout import Layout
from bayesorb.posterior.launch.building import launch_record, mixes_well
from bayesorb.problem.problem import Problem
from bayesorb.progress import Progress
from bayesorb.results import Posterior


def fit_launch(problem: Problem, settings: Settings, progress: Progress) -> Posterior:
    vehicle = str(problem.launched)
    if problem.exact_model or settings.method != "nuts" or not settings.surrogate:
        raise InputError(
            f"{vehicle} is a launch, whose jumps in thrust are always sampled on a linearised "
            "model; leave out --exact-model, --method and --no-surrogate"
        )
    try:
        with progress.stage("Finding the flight's phases"):
            layout = Layout(ascent_rows(problem, vehicle))
            chain, error = settled_chain(layout, np.random.default_rng(settings.seed))
        sample = sample_launch(chain, settings, partial(mixes_well, settings.seed), progress)
    except FloatingPointError:
        raise InputError(
            f"no flight from a pad comes near the tracks of {vehicle}; see with `bayesorb check` "
            "that their units, signs and clocks are right, or fit them one by one"
        ) from None
    with progress.stage("Summarising the draws"):
        return Posterior(launch_record(sample, settings, error))
