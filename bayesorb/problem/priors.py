"""Priors. Each is an increasing function of one standard normal variable."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np

from bayesorb.errors import InputError, suggest
from bayesorb.problem.quantiles import Quantiles
from bayesorb.problem.tabulation import Table, tabulate
from bayesorb.reference.arguments import as_date, duration_s, is_date, is_duration
from bayesorb.reference.time_scales import Date
from bayesorb.reference.units import parse_quantity

_MAX_LOG_MEAN = 300  # beyond it, a value was surely given in place of its logarithm
_PLACES = ("mean", "location", "low", "high")  # the arguments that are dates in a prior on one
_UNREACHED_SDS = 40  # a normal's tail beyond is below the smallest float
_TABLES_KEPT = 1024
MAX_NAME_LENGTH = 200  # of a tabulated prior


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """A distribution of a few arguments, held in SI units.

    With u standard normal, the variable (its logarithm, if `logarithmic`) is
    offset + scale u, or offset + scale Φ(u) if `bounded`. A `TablePrior` is neither.
    """

    family: ClassVar[str]  # the key that names it in a model file
    takes: ClassVar[tuple[str, ...]]  # what its arguments are called
    bounded: ClassVar[bool] = False
    logarithmic: ClassVar[bool] = False

    arguments: tuple[float, ...]
    units: frozenset[str]  # the SI units that the arguments were written in, if any
    origin: Date | None = None  # what a prior on a date counts from, until a problem sets its own

    def __init__(self, *given: float | str) -> None:
        if any(map(is_date, given)):
            given = self._from_dates(given)
        parsed = [self._parsed(name, x) for name, x in zip(self.takes, given, strict=True)]
        object.__setattr__(self, "arguments", tuple(x for x, _ in parsed))
        object.__setattr__(self, "units", frozenset(unit for _, unit in parsed if unit))
        named = dict(zip(self.takes, self.arguments, strict=True))
        for name, number in named.items():
            if name not in (*_PLACES, "log_mean") and number <= 0:
                what = "the second number is a spread, and" if len(named) == 2 else f"the {name}"
                raise InputError(f"{self}: {what} must be above 0")
        if "low" in named and named["low"] >= named["high"]:
            raise InputError(f"{self}: the lower bound must come first, and be below the upper")
        if self.bounded and self.logarithmic and named["low"] <= 0:
            raise InputError(f"{self}: the lower bound must be above 0")

    def _is_open(self, name: str, given: object) -> bool:
        """Whether this is an infinite bound, where one is allowed."""
        infinite = str(given).lower().lstrip("+-") in ("inf", "infinity")
        return infinite and name in ("low", "high") and not self.bounded

    def _parsed(self, name: str, given: float | str) -> tuple[float, str | None]:
        if self._is_open(name, given):
            return float(given), None
        given = as_text_if_duration(given)
        number, unit = parse_quantity(given) if isinstance(given, str) else (given, None)
        if unit and name == "dof":
            raise InputError("the degrees of freedom come first, and have no unit; give a number")
        return finite_number(number), unit

    def _from_dates(self, given: Sequence[float | str]) -> tuple[float | str, ...]:
        """Take the first date as the origin, and give all in seconds from it."""
        if self.logarithmic or any(
            is_date(x) != (name in _PLACES) and not self._is_open(name, x)
            for name, x in zip(self.takes, given, strict=True)
        ):
            raise InputError(
                "a prior on a date is uniform between two dates, or normal, truncated_normal or "
                "student_t; give its centre and any bounds as dates, and its spread in seconds"
            )
        origin = as_date(next(filter(is_date, given)))
        object.__setattr__(self, "origin", origin)
        return tuple(as_date(x) - origin if is_date(x) else x for x in given)

    def counted_from(self, origin: Date | None) -> "Prior":
        """A prior on a time in plain seconds: from `origin`, if it was on a date."""
        shift = 0.0 if self.origin is None or origin is None else self.origin - origin
        named = zip(self.takes, self.arguments, strict=True)
        return type(self)(*(x + shift if name in _PLACES else x for name, x in named))

    def __repr__(self) -> str:
        return f"{self.family}({', '.join(f'{x:.6g}' for x in self.arguments)})"

    def written(self) -> dict[str, object]:
        """As a model file has it, in what both TOML and JSON can hold."""
        return {self.family: [_written(x) for x in self.arguments]}

    @property
    def offset_and_scale(self) -> tuple[float, float]:
        if not self.bounded:
            return self.arguments[0], self.arguments[1]
        low, high = map(math.log, self.arguments) if self.logarithmic else self.arguments
        return low, high - low

    @property
    def lowest(self) -> float:
        """The lower end of the support."""
        if self.bounded:
            return self.arguments[0]
        return 0.0 if self.logarithmic else -math.inf

    @property
    def highest(self) -> float:
        """The upper end of the support."""
        return self.arguments[1] if self.bounded else math.inf

    def at(self, u: float) -> float:
        """The value `u` standard deviations of a normal away from the median."""
        offset, scale = self.offset_and_scale
        value = offset + scale * (0.5 * math.erfc(-u / math.sqrt(2)) if self.bounded else u)
        return math.exp(value) if self.logarithmic else value


class Normal(Prior):
    """A normal prior. Arguments are in SI units, or are strings such as "400 km"."""

    family, takes = "normal", ("mean", "sd")

    def __init__(self, mean: float | str, sd: float | str) -> None:
        super().__init__(mean, sd)


class LogNormal(Prior):
    """A positive variable whose natural logarithm, in SI units, is normal."""

    family, takes = "lognormal", ("log_mean", "log_sd")
    logarithmic = True

    def __init__(self, log_mean: float, log_sd: float) -> None:
        super().__init__(log_mean, log_sd)
        if self.units or abs(self.arguments[0]) > _MAX_LOG_MEAN:
            raise InputError(
                "lognormal takes the mean and sd of the natural logarithm of the SI value; "
                "give those as plain numbers, or use loguniform"
            )


class Uniform(Prior):
    """A flat prior between two bounds, in SI units or as strings such as "400 km"."""

    family, takes = "uniform", ("low", "high")
    bounded = True

    def __init__(self, low: float | str, high: float | str) -> None:
        super().__init__(low, high)


class LogUniform(Prior):
    """A prior that is flat in the logarithm, between two positive bounds."""

    family, takes = "loguniform", ("low", "high")
    bounded = True
    logarithmic = True

    def __init__(self, low: float | str, high: float | str) -> None:
        super().__init__(low, high)


class TablePrior(Prior):
    """A prior whose quantiles have no simple form, and are taken from a table."""

    @property
    def table(self) -> Table:
        raise NotImplementedError

    @cached_property
    def quantiles(self) -> Quantiles:
        return self.table.quantiles()

    @property
    def offset_and_scale(self) -> tuple[float, float]:
        """Of the normal prior that is most like it."""
        return self.at(0.0), (self.at(1.0) - self.at(-1.0)) / 2

    @property
    def lowest(self) -> float:
        return self.table.low

    @property
    def highest(self) -> float:
        return self.table.high

    def at(self, u: float) -> float:
        return float(self.quantiles.values(np.asarray(u, float)))


class TruncatedNormal(TablePrior):
    """The part of a normal between two bounds, of which either may be infinite."""

    family, takes = "truncated_normal", ("mean", "sd", "low", "high")

    @property
    def table(self) -> Table:
        return _truncated_normal(*self.arguments)

    @property
    def lowest(self) -> float:
        return self.arguments[2]

    @property
    def highest(self) -> float:
        return self.arguments[3]


class HalfNormal(TablePrior):
    """The positive half of a normal about 0."""

    family, takes = "half_normal", ("sd",)

    @property
    def table(self) -> Table:
        return _truncated_normal(0.0, self.arguments[0], 0.0, math.inf)


class StudentT(TablePrior):
    """Student's t, which has heavier tails the fewer its degrees of freedom."""

    family, takes = "student_t", ("dof", "location", "scale")

    @property
    def table(self) -> Table:
        return _student_t(*self.arguments)


@dataclass(frozen=True, init=False, repr=False)
class Tabulated(TablePrior):
    """Any other distribution. Its name and its table are all that is stored of it."""

    family, takes = "tabulated", ()

    name: str = ""
    stored: Table | None = None
    source: object = field(default=None, compare=False)  # NumPyro's own, while it is at hand

    def __init__(self, name: str, table: Table, source: object = None) -> None:
        super().__init__()
        vars(self).update(name=name, stored=table, source=source)

    @property
    def table(self) -> Table:
        assert self.stored is not None
        return self.stored

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[type["Tabulated"], tuple[str, Table]]:
        return Tabulated, (self.name, self.table)

    def counted_from(self, origin: Date | None) -> Prior:
        return self

    def written(self) -> dict[str, object]:
        ends = {"low": _written(self.lowest), "high": _written(self.highest)}
        return {self.family: {"name": self.name, **self.table._asdict(), **ends}}

    @classmethod
    def read(cls, given: object) -> "Tabulated":
        """From what `written` holds."""
        damaged = InputError(
            "this `tabulated` prior is not as it was saved; save the model again from Python, "
            "or give another prior"
        )
        if not isinstance(given, dict) or given.keys() != {"name", *Table._fields}:
            raise damaged
        try:
            low, high = float(given["low"]), float(given["high"])
            centre, spread = (finite_number(given[key]) for key in ("centre", "spread"))
            knots = (tuple(map(finite_number, given[key])) for key in Table._fields[4:])
            name, table = given["name"], Table(low, high, centre, spread, *knots)
        except (TypeError, ValueError, OverflowError):
            raise damaged from None
        named = isinstance(name, str) and name.isprintable() and 0 < len(name) <= MAX_NAME_LENGTH
        if not (named and table.rises()):
            raise damaged
        return cls(name, table)


@lru_cache(maxsize=_TABLES_KEPT)
def _truncated_normal(mean: float, sd: float, low: float, high: float) -> Table:
    peak = min(max(mean, low), high)
    # A bound that is never reached would only cost precision.
    low = low if peak - low < _UNREACHED_SDS * sd else -math.inf
    high = high if high - peak < _UNREACHED_SDS * sd else math.inf

    def log_density(x: np.ndarray) -> np.ndarray:
        return -(x - peak) / sd * ((x - peak) / 2 + (peak - mean)) / sd

    return tabulate(log_density, low, high, np.array([peak]))[0]


@lru_cache(maxsize=_TABLES_KEPT)
def _student_t(dof: float, location: float, scale: float) -> Table:
    def log_density(x: np.ndarray) -> np.ndarray:
        return -(dof + 1) / 2 * np.log1p(((x - location) / scale) ** 2 / dof)

    return tabulate(log_density, -math.inf, math.inf, np.array([location]))[0]


def _written(number: float) -> float | str:
    return number if math.isfinite(number) else str(number)


_FAMILIES: dict[str, type[Prior]] = {
    kind.family: kind
    for kind in (Normal, LogNormal, Uniform, LogUniform, TruncatedNormal, HalfNormal, StudentT)
}
_SPELLINGS = {name.replace("_", ""): kind for name, kind in _FAMILIES.items()}
_SPELLINGS |= {"truncnormal": TruncatedNormal, "tabulated": Tabulated}


def names_a_prior(table: Mapping[str, object]) -> bool:
    """Whether a table that might be something else has the one key of a prior."""
    return len(table) == 1 and str(next(iter(table))).replace("_", "") in _SPELLINGS


def prior_from_table(table: Mapping[str, object]) -> Prior:
    """The prior written `{ normal = [0, 0.01] }`."""
    if len(table) != 1:
        raise InputError("a prior has exactly one key, as in { normal = [0, 0.01] }")
    ((family, arguments),) = table.items()
    if not names_a_prior(table):
        raise InputError(f"unknown prior {family!r}; {suggest(family, _FAMILIES)}")
    kind = _SPELLINGS[family.replace("_", "")]
    if kind is Tabulated:
        return Tabulated.read(arguments)
    if not isinstance(arguments, list | tuple):
        arguments = [arguments]
    if len(arguments) != len(kind.takes):
        count = ("one number", "two numbers", "three numbers", "four numbers")[len(kind.takes) - 1]
        hint = "; a bound may be inf or -inf" if kind is TruncatedNormal else ""
        example = f"{{ {family} = [{', '.join(kind.takes)}] }}"
        raise InputError(f"this prior takes {count}, as in {example}{hint}")
    prior = kind(*arguments)
    prior.at(0.0)  # so that numbers of which no table can be made are refused under their key
    return prior


def as_text_if_duration(given: Any) -> Any:
    """A duration as the quantity that it is, such as "0.5 s", so that its unit is checked."""
    return f"{finite_number(duration_s(given))!r} s" if is_duration(given) else given


def finite_number(value: Any) -> float:
    """`value` as a float, or an error if it is anything but one finite number."""
    try:
        no_number = isinstance(value, bool | str | np.datetime64 | np.timedelta64)
        number = math.nan if no_number else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{value!r:.40} is not a finite number; give one")
    return number


def median(value: float | Prior) -> float:
    """A value itself, or a prior's median."""
    return value.at(0.0) if isinstance(value, Prior) else value
