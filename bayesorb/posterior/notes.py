"""What a fit assumed and how it was done, in words."""

from collections.abc import Mapping

import numpy as np

from bayesorb.inference.model_error.inexact_mode import InexactMode
from bayesorb.inference.sampling import Sample
from bayesorb.model.environment import Span
from bayesorb.model.errors.acceleration import stated_acceleration
from bayesorb.model.errors.correlated_noise import stated_noise
from bayesorb.model.errors.density import density_errors
from bayesorb.model.errors.omitted_forces import omitted_forces
from bayesorb.model.layout import Layout
from bayesorb.model.priors.short_arc import DISTANCE_M, LOG_DISTANCE_SD
from bayesorb.model.templates import bind
from bayesorb.posterior.checks.findings import cause_and_cure
from bayesorb.posterior.diagnostics import listed
from bayesorb.posterior.planets import SOURCES, exposure_to_erfa
from bayesorb.problem.problem import Problem
from bayesorb.reference import iers, solar_system, thermosphere
from bayesorb.reference.time_scales import modified_julian

_MOST_EPOCHS = 6  # that the notes list


def assumptions(problem: Problem, span_s: Span) -> list[str]:
    """Warnings of dates that the tables do not cover, or that were withheld from them."""
    if problem.origin is None:
        return []
    first, last = modified_julian(problem.origin, span_s)
    on_earth = problem.gravity.body == "earth" or any(map(problem.station_of, problem.observers))
    found = iers.assumptions(first, last, problem.as_of_mjd) if on_earth else []
    if problem.has_drag:
        found += thermosphere.assumptions(problem.weather(), first, last)
    return found + later_data(problem)


def later_data(problem: Problem) -> list[str]:
    if problem.as_of is None or problem.origin is None:
        return []
    as_of_s = problem.as_of - problem.origin
    if not (later := sum(int(np.sum(track.times > as_of_s)) for track in problem.tracks)):
        return []
    return [
        f"{later:,} rows are later than the `as_of` date, {problem.when(as_of_s)}, and are fitted "
        "all the same, so this is not what could have been known then. To leave them out, give "
        "the tracks a `span`."
    ]


def ephemeris_warnings(layout: Layout, values: Mapping[str, float]) -> list[str]:
    """Whether an arc is so long, or so near a planet, that the errors of ERFA's series show."""
    problem = layout.problem
    if problem.origin is None or solar_system.has_jpl(problem.gravity.ephemeris):
        return []
    for name in problem.vehicles:
        if cause := exposure_to_erfa(layout, name, values):
            return [
                f"{name} {cause}, so the errors of ERFA's analytic planets and Moon may shift it "
                'beyond these error bars. Use JPL\'s DE440: `ephemeris = "de440"` under [gravity], '
                "or leave that key and BAYESORB_EPHEMERIS unset."
            ]
    return []


def blind_spots(problem: Problem) -> list[str]:
    """What the kinds of data cannot determine, however good they are."""
    return [
        f"Speed and altitude cannot determine which way {name} went: its heading, its position "
        "over the ground and any sideways thrust come from the model's priors alone. They do "
        "determine its height, the distance flown and the thrust in the plane of flight."
        for name in problem.vehicles
        if {track.kind_name for track in problem.tracks_of(name)} <= {"speed", "altitude"}
    ]


def notes(layout: Layout, sample: Sample, values: Mapping[str, float]) -> tuple[str, ...]:
    """Priors and methods that no one parameter owns."""
    problem = layout.problem
    found = _model(problem, layout.stated_epochs) + _choices(layout, values)
    found += [f"{condition.words}." for condition in layout.constraints]
    found += [
        f"Default prior of {name}, at {problem.when(problem.epoch_s(name))}: its distance from the "
        f"observer is lognormal, of median {DISTANCE_M[problem.gravity.body]:.3g} m and log "
        f"sd {LOG_DISTANCE_SD}; its velocity has an sd of {problem.gravity.speed_m_s:.3g} m/s."
        for name in layout.stated_epochs
    ]
    found += [
        f"{name} has no force model. Its path is a spline of degree {curve.basis.degree} with "
        f"{len(curve.basis.edges_s) - 2} knots, and its smoothness prior is "
        f"{curve.keys.smoothness if curve.roughness else 'none'}."
        for name, curve in layout.splines.items()
    ]
    found += _model_error(layout, isinstance(sample.components[0].mode, InexactMode))
    if layout.weighting.epochs:
        found.append(f"{len(layout.weighting.counts):,} receiver clock errors were integrated out.")
    if light := [f"{t.label} {t.share:g}" for t in problem.tracks if t.share < 1]:
        found.append(f"Each row counts as a share of an independent one: {', '.join(light)}.")
    if problem.carried:
        found.append(f"Bias priors are carried from the tracks {', '.join(problem.carried)}.")
    if problem.earlier and problem.earlier.until is not None:
        found.append(
            "The priors of states, forces, biases and the model's error are an earlier run's "
            f"posterior, from its data up to {problem.when(problem.earlier.until)}."
        )
    if passes := sum(track.kind_name == "carrier_phase" for track in problem.tracks):
        found.append(
            f"The carrier's phase has {passes:,} unbroken passes, each with its ambiguity."
        )
    found += [f"Correlated priors: {', '.join(c.parameters)}." for c in problem.correlations]
    return tuple(found)


def _choices(layout: Layout, values: Mapping[str, float]) -> list[str]:
    """The forces that were chosen, and the largest that each satellite still lacks."""
    problem = layout.problem
    if not problem.chosen:
        return []
    keys = [
        f"{key} = {problem.gravity.degree}" if key == "gravity.degree" else key
        for key in problem.chosen
    ]
    found = [f"Chosen for the orbit and the precision of the data: {', '.join(keys)}."]
    for name in [name for name in problem.vehicles if name in layout.flights][:_MOST_EPOCHS]:
        state = np.array(bind(layout.flights[name].state, values))
        cause, size = max(omitted_forces(problem, name, state).items(), key=lambda one: one[1])
        found.append(
            f"The largest force on {name} that is left out is roughly {size:.0e} m/s², from "
            f"{cause_and_cure(problem, name, cause, state)[0]}."
        )
    return found


def _model_error(layout: Layout, inferred: bool) -> list[str]:
    """What was assumed of the model's own error."""
    if not inferred:
        return ["The model is taken to be exact: no force is missing, and the noise is as stated."]
    problem, found = layout.problem, []
    if pushed := [name for name in layout.flights if stated_acceleration(layout, name)]:
        found.append(
            f"The unmodelled acceleration of {listed(pushed)} is a sum of Gaussian Markov "
            "processes of zero mean. Predictions take it to go on as it was observed, "
            "with no new burn."
        )
    if any(problem.as_vehicle(name).drag for name in pushed) and density_errors(problem):
        found.append(
            "Where space weather is forecast or missing, the air's density errs by as much as it "
            "did under persistence from 1958 to 2016, for that lead time and height."
        )
    if noisy := [track.label for track in problem.tracks if stated_noise(problem, track)]:
        found.append(
            f"The correlated noise of {listed(noisy)} is a first-order Gauss-Markov process, "
            "independent between tracks and components."
        )
    if exact := [name for name, own in problem.vehicles.items() if own.unmodelled == "none"]:
        found.append(f"The forces on {listed(exact)} are taken to be exact.")
    if white := [track.label for track in problem.tracks if track.label not in noisy]:
        found.append(f"No correlated noise is inferred for {listed(white)}.")
    return [
        *found,
        "The radius if the model were exact is linear.",
    ]


def _model(problem: Problem, stated: Mapping[str, float]) -> list[str]:
    if problem.origin is None:
        return []
    gravity = problem.gravity
    field = (gravity.field.name if gravity.field else "EGM2008") + f" to degree {gravity.degree}"
    source = SOURCES[gravity.ephemeris or "de440"]
    lights = [one.radiation for one in problem.vehicles.values() if one.radiation]
    ap = "daily Ap" if gravity.daily_ap else "3-hour ap"
    parts = {
        field: gravity.degree >= 2,
        "J2": gravity.j2 is not None,
        f"{', '.join(gravity.third_bodies)} by {source}": gravity.third_bodies,
        "solid tides": gravity.tides,
        "ocean tides by FES2004": gravity.ocean_tides,
        "pole tides": gravity.pole_tide,
        "the 16 large asteroids and Pluto": gravity.asteroids,
        "the oblateness of the Sun and the Earth": gravity.oblateness,
        "A1, A2 and A3": any(vehicle.nongravitational for vehicle in problem.vehicles.values()),
        "relativity": gravity.relativity,
        f"drag in NRLMSISE-00, with the {ap}": problem.has_drag,
        "radiation pressure": lights,
        "its terms on Sun-oriented axes": any(light.ecom for light in lights),
        "the Earth's albedo and infrared": any(light.albedo for light in lights),
    }
    forces = "; ".join(["a point mass", *(words for words, used in parts.items() if used)])
    found = [
        f"States are on {problem.frame} axes, about the {gravity.body.title()}. "
        f"Seconds count from {problem.origin}."
    ]
    if gravity.body == "sun":
        found.append("Elements are heliocentric, on the ecliptic of J2000.")
    for name in list(problem.vehicles)[:_MOST_EPOCHS]:
        epoch = problem.origin + stated.get(name, problem.epoch_s(name))
        found.append(f"The epoch of {name} is {epoch}.")
    if problem.propagates:
        found.append(f"Forces: {forces}.")
    if problem.as_of is not None:
        found.append(f"Space weather and the Earth's orientation are as known at {problem.as_of}.")
    return found
