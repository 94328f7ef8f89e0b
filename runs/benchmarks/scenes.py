"""The flagship, and new data like its own."""

import tomllib
from pathlib import Path

import bayesorb as bo

FLAGSHIP = Path(__file__).resolve().parents[2] / "models" / "two_observer_ascent"


def flagship_truth():
    stated = tomllib.loads((FLAGSHIP / "truth.toml").read_text())
    return {f"{owner}.{key}": value for owner, own in stated.items() for key, value in own.items()}


def save_simulated(problem, truth, folder, seed=0):
    """A model folder whose data come from the exact model, which its model file does not say."""
    simulation = bo.simulate(problem.replace(exact_model=True), truth, seed=seed)
    bo.save_model(simulation.problem.replace(exact_model=False), folder)
    return folder
