"""What the data show that the model lacks: its likely physical cause, and how to model it."""

from collections.abc import Mapping

import numpy as np

from bayesorb.model.errors import omitted_forces as causes
from bayesorb.model.errors.acceleration import Acceleration, accelerations
from bayesorb.model.errors.correlated_noise import IN_SIGMAS
from bayesorb.model.layout import Layout
from bayesorb.model.templates import Values, bind
from bayesorb.motion.forces.thrust import Burn
from bayesorb.posterior.checks.held_causes import held_causes
from bayesorb.posterior.checks.residuals import misstated
from bayesorb.posterior.diagnostics import listed
from bayesorb.posterior.model_error import ModelError, SizeEstimate
from bayesorb.posterior.residuals import Residuals
from bayesorb.problem.problem import Problem

SHOWN = 5.0  # a log Bayes factor: "very strong" on the scale of Kass and Raftery (1995)
_TIMES = 25  # at which a burn's error is averaged
_J2_REACH = 2.0  # J2's pull at the poles, over its pull at the equator
_ROUGHLY = 10.0  # the factor to which the omitted forces' sizes are known
_ALLOWED = "If so, the error bars allow for it."


def shown(estimate: SizeEstimate) -> bool:
    """Whether the data show the process, and do not merely bound it. A launch's are not tested."""
    return not estimate.log_bayes_factor <= SHOWN


def findings(
    layout: Layout, error: ModelError, values: Values, residuals: Mapping[str, Residuals]
) -> list[str]:
    """None while a track's offset or noise level is wrong, since that passes for any of them."""
    problem, found = layout.problem, []
    seen = {name: estimate for name, estimate in error.sizes.items() if shown(estimate)}
    if not seen or any(misstated(problem, residuals)):
        return []
    for vehicle in error.perturbations:
        own = [one for one in accelerations(layout, vehicle, values) if one.name in seen]
        flight = bind(layout.flights[vehicle], values)
        burns, state = [f for f in flight.forces if isinstance(f, Burn)], np.array(flight.state)
        for process in own:
            if process.burn is not None:
                found.append(_in_burn(layout, error, vehicle, process, burns[process.burn], state))
        if coasting := [one for one in own if one.burn is None and one.density is None]:
            largest = max(coasting, key=lambda process: seen[process.name].size[1])
            found.append(_in_orbit(problem, vehicle, largest, seen[largest.name].size[1], state))
    if noises := [one for name, one in seen.items() if name.endswith(".correlated")]:
        found.append(_in_noise(noises))
    if found:
        found[-1] += held_causes(layout)
    return found


def _in_burn(
    layout: Layout,
    error: ModelError,
    vehicle: str,
    process: Acceleration,
    burn: Burn,
    state: np.ndarray,
) -> str:
    problem, (start, end) = layout.problem, map(float, burn.window_s())
    times = problem.times_s(vehicle)
    first, last = np.clip([start, end], times.min(), times.max())
    t_s = np.linspace(first, last, _TIMES + 2)[1:-1]
    mean = error.perturbations[vehicle][0].perturbation.accelerations(layout, t_s).mean(axis=0)
    sizes = np.linalg.norm(mean[:, list(process.axes)], axis=1)
    thrust = float(burn.a_m_s2) / (1 - float(burn.b_per_s) * (t_s - float(burn.t0_s)))
    size, share = (float(np.sqrt(np.mean(x**2))) for x in (sizes, sizes / thrust))
    whose = process.name.rpartition(".unmodelled.")[0]
    if process.name.endswith("along"):
        return (
            f"The thrust of {whose} departs from a / (1 - b t) by about {_rough(100 * share)}% "
            f"({_rough(size)} m/s²): likely throttling, drag or a staging. {_ALLOWED} To narrow "
            "them, give `thrust` a burn for each stage, add `drag`, or fit a `spline`."
        )
    gravity, angle = problem.gravity, _rough(float(np.degrees(np.arctan(share))))
    cure = (
        "raise the `degree` of the burn's `pitch` and `yaw`"
        if burn.steering
        else "give the burn pitch = { degree = 1 } and yaw = { degree = 1 }"
    )
    cause = f"likely steering, {angle}° off the modelled direction"
    if gravity.body != "sun" and gravity.degree < 2 and gravity.j2 is None:
        oblateness = causes.omitted_forces(problem, vehicle, state)[causes.GRAVITY]
        if size < _J2_REACH * oblateness:
            cause = f"the size of J2, which the model leaves out, or of steering by {angle}°"
            cure = f"set gravity's `j2`, or else {cure}"
    return (
        f"{whose} is pushed across its thrust by about {_rough(size)} m/s²: {cause}. {_ALLOWED} "
        f"To narrow them, {cure}."
    )


def _in_orbit(
    problem: Problem, vehicle: str, process: Acceleration, size: float, state: np.ndarray
) -> str:
    """The omitted forces that are large enough are named, the largest first. But a steady push
    along the track is drag's mark."""
    omitted = causes.omitted_forces(problem, vehicle, state)
    along = process.name.endswith(".along")
    able = [cause for cause, own in omitted.items() if own * _ROUGHLY > size]
    able.sort(key=lambda cause: (not (along and cause == causes.DRAG), -omitted[cause]))
    opening = f"{vehicle} feels an acceleration of about {size:.1g} m/s² that the model lacks"
    if not able:
        cause, cure = "a manoeuvre or a thrust", "declare it in `manoeuvres` or `thrust`"
        if problem.gravity.body == "sun":
            cause, cure = "outgassing", "estimate `empirical` accelerations"
        return (
            f"{opening}, far more than the forces that it leaves out: likely {cause}. {_ALLOWED} "
            f"To narrow them, {cure}."
        )
    names, cures = zip(*(cause_and_cure(problem, vehicle, c, state) for c in able[:2]), strict=True)
    return (
        f"{opening}: likely {', or '.join(names)}. {_ALLOWED} "
        f"To narrow them, {', or '.join(dict.fromkeys(cures))}."
    )


def cause_and_cure(problem: Problem, name: str, cause: str, state: np.ndarray) -> tuple[str, str]:
    gravity, vehicle = problem.gravity, problem.as_vehicle(name)
    empirical, distance_m = "estimate `empirical` accelerations", float(np.linalg.norm(state[:3]))
    if cause == causes.GRAVITY:
        if gravity.degree < 2 and gravity.j2 is None:
            return "J2", "set gravity's `j2` or `degree`"
        if causes.finer_gravity(gravity, distance_m) < causes.changing_gravity(gravity, distance_m):
            return "changes in gravity as air and water move", empirical
        return f"gravity beyond degree {max(gravity.degree, 2)}", "raise gravity's `degree`"
    if cause == causes.THIRD_BODIES:
        if gravity.body == "sun" and "jupiter" in gravity.third_bodies:
            if gravity.asteroids:
                return "the pull of smaller asteroids", empirical
            return "the pull of large asteroids", "install the extra `asteroids`"
        return "the pull of other bodies", "add to gravity's `third_bodies`"
    if cause == causes.TIDES:
        if not gravity.tides:
            return "tides", "set gravity's `tides`"
        if not gravity.ocean_tides:
            return "ocean tides", "set gravity's `ocean_tides`"
        return "the finer ocean tides", empirical
    if cause == causes.DRAG:
        return ("changes in drag", empirical) if vehicle.drag else ("drag", "add `drag`")
    if gravity.body == "sun":
        if vehicle.nongravitational:
            return "a push that departs from its law", "give `nongravitational` a `delay`"
        return "the Yarkovsky effect", "estimate `nongravitational` forces"
    if vehicle.radiation:
        return "sunlight on a shape that is no sphere", empirical
    return "the pressure of sunlight", "add `radiation`"


def _in_noise(noises: list[SizeEstimate]) -> str:
    clearest = max(noises, key=lambda one: one.log_bayes_factor)
    unit = "times the white noise" if clearest.unit == IN_SIGMAS else clearest.unit
    where = f" in {clearest.owner}" if len(noises) > 1 else ""
    return (
        f"The noise of {listed([one.owner for one in noises])} is correlated in time, at about "
        f"{_rough(clearest.size[1])} {unit}{where}: likely a drifting bias, a timing error or an "
        f"understated `sigma`. {_ALLOWED} To narrow them, check the sensor's calibration and its "
        "clock, and estimate any `bias` that it may have."
    )


def _rough(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"
