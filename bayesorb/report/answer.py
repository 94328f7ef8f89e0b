"""The result in plain words, for the terminal and for the top of the report."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

from bayesorb.posterior.budget import CORRELATED, UNMODELLED
from bayesorb.posterior.checks.findings import shown
from bayesorb.posterior.frames import ABOUT_PAD
from bayesorb.posterior.minor_planet import HINTED_SDS, minor_planets, push_of
from bayesorb.posterior.record import Record
from bayesorb.report.numbers import duration, length, percent, short, with_error

_NAMED_VEHICLES = 3
_ANSWERS = {
    "apogee": ("Apogee above the pad", "m", 1.0),
    "apogee_time": ("Time of apogee", "s", 1.0),
    "max_speed": ("Top speed over the ground", "m/s", 1.0),
    "max_q": ("Highest dynamic pressure", "kPa", 1e3),
    "burnout_time": ("Burnout", "s", 1.0),
}
_LIMITS = {
    "biases": ("the sensors' unknown biases", "Calibrating them would help most."),
    "orbit": ("the observers' own orbits", "Knowing those better would help most."),
    "thrust": ("the unknown thrust", "Knowing the engine, or a longer arc, would help most."),
    "forces": ("the unknown forces", "Knowing them, or a longer arc, would help most."),
    "noise": ("measurement noise", "More or better measurements would help most."),
    UNMODELLED: (
        "acceleration that the model lacks",
        "Modelling its cause, or another observer, would help most.",
    ),
    CORRELATED: (
        "noise that is correlated in time",
        "Calibrating the sensors, or another observer, would help most; denser rows would not.",
    ),
}
# Where the data only bound the process, there is no cause to look for.
_UNSEEN_LIMITS = {
    UNMODELLED: (
        "unmodelled acceleration that the data neither show nor rule out",
        "Another observer would help most, or sizes for `unmodelled` if you know them.",
    ),
    CORRELATED: (
        "correlated noise that the data neither show nor rule out",
        "Another observer would help most, or a size for `correlated` if you know it.",
    ),
}


def least_known(record: Record) -> str:
    return max(record.problem.vehicles, key=lambda name: record.table(name)["r95_m"].max())


def identified(record: Record) -> list[str]:
    """Which catalogued object each vehicle most probably is."""
    return [
        f"{name} is {label}, with a probability of {percent(share)}."
        for name, shares in record.identity.items()
        for label, share in islice(shares.items(), 1)
    ]


def flight(record: Record) -> list[str]:
    """A launch's answers, each with its central 95% interval."""
    name, sentences = record.problem.launched, []
    for key, (words, unit, size) in _ANSWERS.items():
        if (one := record.estimates.get(f"{name}.{key}")) is not None:
            mean, low, high = (
                with_error(x / size, one.sd / size) for x in (one.mean, one.q025, one.q975)
            )
            sentences.append(f"{words}: {mean} {unit} (95%: {low} to {high}).")
    return [*sentences, *_barometers(record)] if name else []


def _barometers(record: Record) -> list[str]:
    """Why a flight computer's own apogee is another number."""
    return [
        f"Apogee as “{track.label}” reads it, taking the day's air for the standard atmosphere: "
        f"{with_error(one.mean, one.sd)} m."
        for track in record.problem.tracks
        if (one := record.estimates.get(f"{track.label}.apogee")) is not None
    ]


def happenings(record: Record) -> list[str]:
    """The events that the fit found."""
    sentences = []
    for event in record.events:
        article = "an" if event.kind == "ignition" else "a"
        size = ""
        if event.delta_v_m_s is not None:
            spread = f" ± {short(event.sd_delta_v_m_s, 2)}" if event.sd_delta_v_m_s else ""
            size = f" of {short(event.delta_v_m_s)}{spread} m/s"
        when = f"{with_error(event.t_s, event.sd_t_s)} s"
        if record.problem.origin is not None and not record.problem.launched:
            when = record.problem.when(event.t_s)
        sentences.append(
            f"{event.vehicle} had {article} {event.kind}{size} at {when} ± "
            f"{duration(event.sd_t_s)}, with a probability of {percent(event.probability)}."
        )
    return sentences


def pushes(record: Record) -> list[str]:
    """Whether each minor planet's Yarkovsky drift or outgassing was detected, and how surely."""
    sentences = []
    for name in minor_planets(record)[:_NAMED_VEHICLES]:
        if push := push_of(record, name):
            size = f"{push.key} is {push.mean:.3g} ± {push.sd:.2g} au/day²"
            size += f", {push.sds:.1f} sd from zero"
            if push.detected:
                verdict = f"{push.cause[0].upper()}{push.cause[1:]} is detected on {name}"
            elif push.sds >= HINTED_SDS:
                verdict = f"The data hint at {push.cause} on {name}, short of a detection"
            else:
                verdict = f"Neither Yarkovsky drift nor outgassing is detected on {name}"
            sentences.append(f"{verdict}: {size}.")
    return sentences


def passing(vehicle: str, flyby: Mapping[str, Any]) -> str:
    km, sd = flyby["distance_m"] / 1e3, flyby["sd_distance_m"] / 1e3
    return (
        f"{vehicle} passes {with_error(km, sd)} ± {short(sd, 2)} km from the Earth's centre at "
        f"{flyby['time']} UTC ± {short(flyby['sd_time_s'], 2)} s."
    )


def epochs(record: Record) -> str:
    """When, and on what axes, the states among the parameters hold. Empty if there are none."""
    problem = record.problem
    names = [name for name in problem.vehicles if f"{name}.vx" in record.estimates]
    if not names or problem.launched:
        return ""
    times = {problem.when(problem.epoch_s(name)) for name in names}
    when = times.pop() if len(times) == 1 else "each vehicle's own `epoch`"
    axes = f"in {problem.frame}" if problem.origin else "on the model's inertial axes"
    return f"The state is that at {when}, {axes}."


def accuracy(record: Record) -> list[str]:
    """How well each vehicle's position is known."""
    if name := record.problem.launched:
        table = record.table_in(ABOUT_PAD, name)
        return [
            f"Measured from its pad, the position of {name} is known to within "
            f"{length(table['r95_m'].max())} at the worst time, with 95% probability. The sd of "
            f"its height is at most {length(table['sd_z_m'].max())}."
        ]
    radii = {name: record.table(name)["r95_m"] for name in record.problem.vehicles}
    radii = {name: radius for name, radius in radii.items() if radius.any()}
    if len(radii) > _NAMED_VEHICLES:
        widest = sorted(radius.max() for radius in radii.values())
        return [
            f"The positions of {len(radii)} vehicles are known to within {length(widest[0])} to "
            f"{length(widest[-1])} at each time, with 95% probability. The least well known is "
            f"{least_known(record)}."
        ]
    sentences, when = [], record.problem.when
    for name, radius in radii.items():
        t = record.table(name)["t_s"]
        best = f" ({length(radius.min())} at best)" if radius.min() < 0.8 * radius.max() else ""
        sentences.append(
            f"At each time from {when(t[0])} to {when(t[-1])}, the position of {name} is known to "
            f"within {length(radius.max())}{best}, with 95% probability."
        )
        if record.can_propagate:
            whole = length(record.spread(name).whole_r95_m)
            sentences[-1] += f" For the whole path at once, that radius is {whole}."
    return sentences


def cost(record: Record) -> str:
    """What allowing for the model's own error does to the radii of `accuracy`."""
    tables = {name: record.table(name) for name in record.problem.vehicles}
    tables = {name: table for name, table in tables.items() if table["r95_m"].any()}
    if not tables or record.problem.launched:
        return ""
    if not record.model_error.sizes:
        return "These error bars assume an exact model: no missing force, and noise as described."
    radii = {name: table["r95_exact_model_m"].max() for name, table in tables.items()}
    if len(radii) > _NAMED_VEHICLES:
        exact = f"{length(min(radii.values()))} to {length(max(radii.values()))}"
    else:
        exact = ", ".join(
            length(radius) + (f" for {name}" if len(radii) > 1 else "")
            for name, radius in radii.items()
        )
    return f"That allows for errors in the model. If the model were exact, it would be {exact}."


def limit(record: Record) -> str:
    """What most limits the least well known position, and what would help."""
    vehicle = least_known(record)
    budget = record.budget(vehicle)
    if budget.sd_m == 0 or record.problem.launched:
        return ""
    kinds: dict[str, float] = {}
    for source, share in budget.shares.items():
        kind = source if source in _LIMITS else source.rpartition(" ")[2]
        kinds[kind] = kinds.get(kind, 0.0) + share
    kind = max(kinds, key=lambda kind: kinds[kind])
    owners = {track.label for track in record.problem.tracks_of(vehicle)}
    seen = any(
        shown(one) and one.owner in (owners if kind == CORRELATED else {vehicle})
        for one in record.model_error.sizes.values()
    )
    cause, cure = (_LIMITS if seen else _LIMITS | _UNSEEN_LIMITS)[kind]
    whose = f"the position of {vehicle}" if len(record.problem.vehicles) > 1 else "it"
    return f"What limits {whose}: {cause}, with {percent(kinds[kind])} of the variance. {cure}"
