"""The result in plain words, for the terminal and for the top of the report."""

from bayesorb.posterior.posterior import Record
from bayesorb.report.numbers import length

_NAMED_VEHICLES = 3


def least_known(record: Record) -> str:
    return max(record.problem.vehicles, key=lambda name: record.table(name)["r95_m"].max())


def accuracy(record: Record) -> list[str]:
    """How well each vehicle's position is known."""
    radii = {name: record.table(name)["r95_m"] for name in record.problem.vehicles}
    if len(radii) > _NAMED_VEHICLES:
        widest = sorted(radius.max() for radius in radii.values())
        return [
            f"The positions of {len(radii)} vehicles are known to within {length(widest[0])} to "
            f"{length(widest[-1])}, with 95% probability. The least well known is "
            f"{least_known(record)}."
        ]
    sentences = []
    for name, radius in radii.items():
        t = record.table(name)["t_s"]
        best = f" ({length(radius.min())} at best)" if radius.min() < 0.8 * radius.max() else ""
        sentences.append(
            f"The position of {name} is known to within {length(radius.max())}{best} "
            f"from {t[0]:g} to {t[-1]:g} s, with 95% probability."
        )
    return sentences


def telling_apart(record: Record) -> list[str]:
    """The parameters, from the one that differs most between the modes."""

    def separation(name: str) -> float:
        own = [mode.parameters[name] for mode in record.modes]
        means = [numbers["mean"] for numbers in own]
        return (max(means) - min(means)) / (max(numbers["sd"] for numbers in own) or 1.0)

    return sorted(record.estimates, key=separation, reverse=True)
