"""Simulation-based calibration: are the error bars true?"""

import hashlib
import json
import tempfile
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from bayesorb.errors import InputError
from bayesorb.inference.settings import METHODS, Settings, whole_number
from bayesorb.loading.model_file import MODEL_FILE
from bayesorb.model.layout import Layout
from bayesorb.model.templates import references
from bayesorb.problem.problem import Problem
from bayesorb.progress import Progress
from bayesorb.storage.model_folder import write_model
from bayesorb.storage.output_folder import OutputFolder, replace_file, write_json
from bayesorb.studies.breaks import kinds_of_break
from bayesorb.studies.cluster import run_tasks
from bayesorb.studies.coverage import BROKEN, EXACT, Coverage, Demand, coverage
from bayesorb.studies.replicate import Recipe, failure, run_replicate
from bayesorb.studies.simulation import checked_truth, reference_values
from bayesorb.version import __version__

FORMAT = 1
_SETUP_FILE = "setup.json"
_SETTINGS = ("method", "draws", "chains", "seed", "device")  # that the setup records
_FOLDER = OutputFolder("a calibration", lambda folder: (folder / _SETUP_FILE).is_file(), ())


@dataclass(frozen=True)
class Calibration:
    """`methods` holds the coverage and rank histograms of "nuts" and of "laplace"."""

    title: str
    replicates: int
    methods: dict[str, Coverage]
    scattered: list[str]  # true values not drawn from their priors
    errors: dict[int, str]  # of the replicates that failed
    demand: Demand = EXACT
    # With `break_model`: for each kind of break, how often NUTS's 95% radius held the truth.
    breaks: dict[str, float | None] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        """Whether NUTS converged, and its error bars are true as far as these replicates tell."""
        return not self.methods["nuts"].problems

    @property
    def verdict(self) -> str:
        nuts, fits = self.methods["nuts"], f"{self.replicates} simulated fits"
        if not self.passed:
            return " ".join(["NOT CALIBRATED.", *nuts.problems, *nuts.remarks])
        if self.breaks:
            fits += f" of truths that break the model ({', '.join(self.breaks)})"
        were = "were not too narrow" if self.breaks or nuts.remarks else "were true"
        return " ".join([f"Calibrated: NUTS's error bars {were} in {fits}.", *nuts.remarks])


def calibrate(
    problem: Problem,
    folder: str | PathLike[str],
    truth: Mapping[str, float | str] | None = None,
    *,
    replicates: int = 200,
    fit_with: Problem | None = None,
    draws: int = 300,
    chains: int = 4,
    seed: int = 0,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    break_model: str | None = None,
) -> Calibration:
    """Draw truths, simulate, fit from scratch, and count how often the error bars hold.

    Truths come from the priors. Where a default prior is too wide to draw from, they scatter
    about `truth`, or else about the best fit to the problem's own data. `fit_with` is another
    model of the same tracks to fit instead, to see what a wrong model does.

    Truths have an unmodelled acceleration and correlated noise, of sizes drawn from their priors.
    With `break_model` they have instead a fault of another kind: "steering", "ripple", "staging",
    "push", "noise" or "drift", or "all" by turns. Error bars then pass unless they are too narrow.

    Each replicate is saved in `folder` as it finishes, and the same call resumes. Replicates run
    on the Dask cluster at `scheduler`, or on `workers` local processes (0: in this one). A script
    that starts processes must call this under `if __name__ == "__main__":`.
    """
    problem.refuse_launch("calibrate")
    out, layout = Path(folder), Layout(problem)
    replicates = whole_number("replicates", replicates, 1)
    workers = workers and whole_number("workers", workers, 0)
    settings, fitted = Settings(draws=draws, chains=chains, seed=seed), fit_with or problem
    _FOLDER.check(out)
    names = _common_parameters(layout, Layout(fitted))
    breaks = kinds_of_break(layout, break_model)
    demand = BROKEN if breaks else EXACT
    reference = reference_values(
        layout, checked_truth(layout, {} if truth is None else dict(truth))
    )
    recipe = Recipe(problem, fitted, reference, settings, breaks)
    _claim(out, recipe)
    paths = [out / "replicates" / f"{index:05}.json" for index in range(replicates)]
    outcomes = {i: saved for i, path in enumerate(paths) if (saved := _read(path)) is not None}
    missing = [index for index in range(replicates) if index not in outcomes]
    with Progress(progress).stage(f"Fitting {len(missing)} simulations", len(missing)) as advance:
        for index, outcome in run_tasks(run_replicate, recipe, missing, scheduler, workers):
            if isinstance(outcome, dict):
                replace_file(paths[index], json.dumps(outcome).encode())
            else:  # lost with its workers: counted now, and tried again on resuming
                outcome = failure(f"{type(outcome).__name__}: {outcome}")
            outcomes[index] = outcome
            advance(1)
    ordered = [outcomes[index] for index in range(replicates)]
    scores = {method: [outcome[method] for outcome in ordered] for method in METHODS}
    result = Calibration(
        problem.title,
        replicates,
        {method: coverage(own, names, demand) for method, own in scores.items()},
        list(recipe.reference),
        {i: o[m]["error"] for i, o in enumerate(ordered) for m in METHODS if "error" in o[m]},
        demand,
        {
            kind: coverage(scores["nuts"][turn :: len(breaks)], names).shares["radius_95"]
            for turn, kind in enumerate(breaks[:replicates])
        },
    )
    heading = {"format": FORMAT, "simulated": True, "passed": result.passed}
    write_json(out / "calibration.json", heading | asdict(result))
    return result


def _common_parameters(simulated: Layout, fitted: Layout) -> list[str]:
    def schedule(problem: Problem) -> list[tuple[object, ...]]:
        return [(t.vehicle, t.description.components, t.times.tolist()) for t in problem.tracks]

    if schedule(simulated.problem) != schedule(fitted.problem):
        raise InputError("the model to fit with has other tracks; give it the same ones, in order")
    # A spline's true path is held fixed, so its own parameters have no rank to check.
    shapes = {*references([curve.roughness for curve in simulated.splines.values()])}
    shapes |= {name for curve in simulated.splines.values() for name in curve.names}
    names = [name for name in simulated.parameters if name in fitted.parameters.keys() - shapes]
    if not names:
        raise InputError("no parameter is both drawn and estimated; give at least one a prior")
    return names


def _claim(out: Path, recipe: Recipe) -> None:
    """Mark the folder as this calibration's, or make sure that it already is."""
    digest = hashlib.sha256()
    for problem in (recipe.problem, recipe.fitted):
        schedule = [track.replace(values=None) for track in problem.tracks]
        with tempfile.TemporaryDirectory() as scratch:
            write_model(problem.replace(tracks=schedule, sources={}, title=""), Path(scratch))
            digest.update((Path(scratch) / MODEL_FILE).read_bytes())
        digest.update(
            repr([parameter.prior for parameter in Layout(problem).parameters.values()]).encode()
        )
    reference = {name: float(f"{value:.6g}") for name, value in recipe.reference.items()}
    setup = {"bayesorb": __version__, "model": digest.hexdigest(), "reference": reference}
    setup |= {key: getattr(recipe.settings, key) for key in _SETTINGS}
    if recipe.breaks:
        setup["breaks"] = " ".join(recipe.breaks)
    if (out / _SETUP_FILE).exists() and _read(out / _SETUP_FILE) != setup:
        raise InputError(
            f"{out}: this holds a calibration of another model, version or setting; "
            "choose another --out"
        )
    write_json(out / _SETUP_FILE, setup)


def _read(path: Path) -> dict[str, Any] | None:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
