"""A track: one observer's readings of one vehicle, at its own times."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    PlainValidator,
    SkipValidation,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from bayesorb import tabular
from bayesorb.errors import InputError, suggest
from bayesorb.problem.custom import Custom
from bayesorb.problem.kinds import ESTIMATED, KINDS, RECEIVED, Biases, Kind, describe
from bayesorb.problem.parts.ionosphere import Ionosphere
from bayesorb.problem.parts.model_error import Choice, Correlated, choice_or
from bayesorb.problem.row_noise import RowNoise
from bayesorb.problem.schema import (
    Array,
    Frame,
    Instant,
    KeyedError,
    Name,
    Number,
    Part,
    as_array,
    as_list,
    as_number,
    as_value,
    keyed,
    number_in,
    value_in,
)
from bayesorb.problem.timing import as_cadence, as_dated_times, thinned
from bayesorb.reference.arguments import by_heading

_OPTIONS = {option for kind in KINDS.values() for option in kind.options}
_WEATHER = {"pressure": (3e4, 1.2e5), "temperature": (170.0, 340.0), "humidity": (0.0, 1.1)}
OBSERVER_POSITION = ("observer_x", "observer_y", "observer_z")
_LONGEST_INTERVAL_S = 1000.0  # forces other than gravity are held constant over a count
CORRELATION = "correlation"  # of a row's errors in its two components
SURFACE = "surface"  # its height above the ellipsoid, under an altimeter
PASS = "pass"  # a number that changes where a carrier's phase is known to break
MAGNITUDE, NO_MAGNITUDE = "magnitude", 99.0  # visual
CATALOGUE = "catalogue"  # of stars: the code point of the MPC's letter for it
SIGMA_TIME = "sigma_time"  # the stated uncertainty of an angle's time
_OWN_EXTRAS = {
    "altimeter": [SURFACE],
    "carrier_phase": [PASS],
    "ra_dec": [MAGNITUDE, CATALOGUE, SIGMA_TIME],
    "az_el": [SIGMA_TIME],
}
UNITLESS_EXTRAS = (PASS, MAGNITUDE, CATALOGUE)
_LASER_WAVELENGTHS_M = (3e-7, 2e-6)  # near ultraviolet to near infrared

Sigma = Number | tuple[Number, ...]  # one noise level, or one for each component


def _as_weight(given: object) -> float | str:
    if str(given) == ESTIMATED:
        return ESTIMATED
    if not 0 < (weight := as_value(given, "")) <= 1:
        raise InputError('give a share above 0 and up to 1, or "estimated"')
    return weight


class Track(Part):
    """Readings `values`, shape (n, components) in SI units, at `times` in any order.

    Times are dates, or seconds from `origin`, which defaults to the problem's. Without `values` a
    track is a schedule to simulate. `sigma` is one noise level or prior, or one for each
    component; without it they are estimated for each observer and component. With
    `noise="student_t"` it is the scale of a Student-t distribution of `dof` degrees of freedom,
    which outliers do not pull. `bias` takes the place of the observer's. `extras` holds more
    numbers for each row. A row counts as `weight` of an independent one, and all those of a night
    as at most `per_night`. `correlated` is the part of the noise that is not white: "estimated",
    "none", or a table of its size and time scale. `cadence` keeps one row in each so many seconds.
    The manual says which keys apply to which kind.

    `values` in another `unit` are converted. A pandas DataFrame or Series is read as a table file
    is, by its headings and their units, and needs no `times` if it has them as its index or as a
    column.
    """

    vehicle: Name
    kind: Any  # a name in `KINDS`, a user's `Measurement`, or the `Custom` that stands for one
    times: Array
    origin: Instant | None = None
    values: Array | None = None
    observer: Name | None = None
    name: Name | None = None
    sigma: SkipValidation[Sigma | None] = None
    noise: Literal["normal", "student_t"] = "normal"
    dof: Annotated[Number, number_in("", positive=True)] = 4.0
    bias: Biases = None
    extras: dict[str, Array] = {}
    weight: Annotated[float | str, PlainValidator(_as_weight)] = 1.0
    per_night: Annotated[float, value_in("", positive=True)] | None = None
    frame: Frame | None = None
    way: Literal[1, 2] | None = None
    transmitter: Name | None = None
    baseline: Name | None = None
    light_time: bool | None = None
    tag: Literal["receive", "transmit", "vehicle"] | None = None
    troposphere: Literal["saastamoinen", "mendes_pavlis", "none"] | None = None
    wavelength: Annotated[float, value_in("m", positive=True)] | None = None
    refraction: bool | None = None
    aberration: bool | None = None
    interval: Annotated[float, value_in("s")] | None = None
    delay: Annotated[Number, number_in("m")] | None = None
    centre_of_mass: Annotated[Number, number_in("m")] | None = None
    frequency: Annotated[Number, number_in("Hz")] | None = None
    correlated: Annotated[Correlated | Choice, choice_or(Correlated)] = "estimated"
    cadence: Annotated[float, PlainValidator(as_cadence)] | None = None
    ionosphere: Ionosphere | None = None
    relay: Name | None = None
    ambiguity: Annotated[Number, number_in("m")] | None = None
    pool: Name | None = None
    height_above: Literal["ellipsoid", "sea level", "pad"] | None = None
    saturation: Annotated[float, value_in("m/s2", positive=True)] | None = None
    unit: str | None = None  # spent on `values`, so that no later copy converts them again

    @model_validator(mode="before")
    @classmethod
    def _plain_rows(cls, fields: object) -> object:
        if not isinstance(fields, dict):
            return fields
        if tabular.is_pandas(extras := fields.get("extras"), "DataFrame"):
            fields = fields | {"extras": (extras := dict(fields["extras"]))}
        columns = [fields.get("values"), *(extras.values() if isinstance(extras, dict) else ())]
        if fields.get("unit") is not None or any(map(tabular.is_pandas, columns)):
            fields = tabular.reader().track_keys(fields)
        if "times" in fields:
            origin, times = keyed("times", as_dated_times, fields["times"])
            return fields | {"times": times} | ({"origin": origin} if origin else {})
        return fields

    @field_validator("correlated", mode="wrap")
    @classmethod
    def _size_in_unit(
        cls, given: object, validate: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> object:
        if isinstance(given, dict) and "size" in given and "kind" in info.data:
            keyed("size", as_number, given["size"], describe(info.data["kind"]).unit)
        return validate(given)

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: object) -> object:
        kind = Custom(**kind) if isinstance(kind, dict) else kind
        describe(kind)
        return kind

    @field_validator("sigma")
    @classmethod
    def _sigma_in_unit(cls, sigma: object, info: ValidationInfo) -> object:
        if sigma is None or "kind" not in info.data:
            return sigma
        kind = describe(info.data["kind"])
        if not isinstance(sigma, list | tuple | np.ndarray) and not tabular.is_pandas(sigma):
            return as_number(sigma, kind.unit, positive=True)
        levels = as_list(
            by_heading(sigma, dict.fromkeys(kind.components, kind.unit)),
            len(kind.components),
            f"for {', '.join(kind.components)}; each row's own goes in `extras`, as "
            f"sigma_{kind.components[0]}",
        )
        return tuple(as_number(level, kind.unit, positive=True) for level in levels)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        components = self.description.components
        shape = (len(self.times), len(components))
        if self.values is not None and self.values.ndim == 1 and len(components) == 1:
            object.__setattr__(self, "values", self.values[:, None])
        if self.values is not None and self.values.shape != shape:
            reason = f"the shape is {self.values.shape}; give {shape}, a row of {components} a time"
            raise KeyedError(("values",), reason)
        if self.description.needs_observer and self.observer is None:
            raise InputError(f"a {self.kind} track is seen from somewhere; name its `observer`")
        if "dof" in self.model_fields_set and self.noise == "normal":
            raise KeyedError(("dof",), 'normal noise has none; add noise = "student_t"')
        self._check_options()
        for name, column in self.extras.items():
            keyed("extras", self._check_extra, name, column)
        if self.kind_name == "altimeter" and SURFACE not in self.extras:
            raise InputError(
                f"give the height of the sea or ground above the ellipsoid, as the extra column "
                f'`{SURFACE}`; heights above the ellipsoid itself are of kind "altitude"'
            )
        if self.pool is not None and self.row_sigmas is None:
            raise KeyedError(("pool",), "it shares a factor on the rows' own sigmas; give those")
        if self.cadence is not None:
            self._thin(thinned(self.times, self.cadence))
        return self

    def _thin(self, rows: np.ndarray) -> None:
        """The key is then spent, so that no later cut or copy thins the rows again."""
        kept = {name: as_array(column[rows]) for name, column in self.extras.items()}
        values = None if self.values is None else as_array(self.values[rows])
        self.__dict__.update(
            times=as_array(self.times[rows]), values=values, extras=kept, cadence=None
        )
        self.model_fields_set.remove("cadence")

    def _check_options(self) -> None:
        kind = self.description
        for key in sorted(_OPTIONS - {*kind.options}):
            if getattr(self, key) is not None:
                raise KeyedError(
                    (key,), f"this does not apply to a {self.kind_name} track; remove it"
                )
        if isinstance(self.bias, dict) and (unknown := self.bias.keys() - kind.biases):
            key = min(unknown)
            raise KeyedError(("bias",), f"this kind has no {key!r}; {suggest(key, kind.biases)}")
        if self.kind_name == "frequency" and self.frequency is None:
            raise InputError("give the `frequency` that is sent, as a value or a prior")
        if "baseline" in kind.options and self.baseline in (None, self.observer):
            raise InputError("name the station at the far end as `baseline`")
        shortest, longest = _LASER_WAVELENGTHS_M
        if self.troposphere == "mendes_pavlis" and not shortest < (self.wavelength or 0) < longest:
            raise KeyedError(("wavelength",), 'give that of the laser, such as "532 nm"')
        if not 0 <= (self.interval or 0) <= _LONGEST_INTERVAL_S:
            raise KeyedError(("interval",), f"give from 0 to {_LONGEST_INTERVAL_S:g} s")
        if self.transmitter is not None and self.way is not None:
            raise KeyedError(("way",), "a `transmitter` makes the link three-way; remove one")
        if self.relay is not None and (self.transmitter or self.tag not in (None, "receive")):
            reason = (
                "such a link has one station, and times of reception; remove `transmitter` or `tag`"
            )
            raise KeyedError(("relay",), reason)
        if self.kind_name in RECEIVED and self.tag == "transmit":
            raise KeyedError(("tag",), 'give "vehicle" for times by the receiver\'s own clock')

    def _check_extra(self, name: str, column: np.ndarray) -> None:
        sigmas = [f"sigma_{component}" for component in self.description.components]
        known = [*_WEATHER, *OBSERVER_POSITION, *sigmas, CORRELATION]
        known += _OWN_EXTRAS.get(self.kind_name, [])
        if name not in known:
            raise InputError(f"unknown column {name!r}; {suggest(name, known)}")
        if column.shape != self.times.shape:
            raise InputError(f"give {name} a number for each time")
        lowest = 1e-300 if name in (*sigmas, SIGMA_TIME) else -np.inf
        low, high = _WEATHER.get(name, (lowest, np.inf))
        if column.min() < low or column.max() > high:
            cure = "give Pa, K and a share of 1" if name in _WEATHER else "give numbers above 0"
            raise InputError(f"{name} is out of range; {cure}")
        if name == CATALOGUE and not (0 < column.min() <= column.max() < 128):
            raise InputError(f"give each {name} as the ASCII code of the MPC's letter for it")
        if name == CORRELATION:
            if len(sigmas) != 2:
                raise InputError(f"only rows of two components have a {name}; remove it")
            if np.abs(column).max() >= 1:
                raise InputError(f"{name} is out of range; give numbers between -1 and 1")
            if sigmas[0] not in self.extras:
                raise InputError(f"a {name} needs {' and '.join(sigmas)}; give those too")
        for group in (sigmas, OBSERVER_POSITION):
            if name in group and not self.extras.keys() >= {*group}:
                raise InputError(f"give all of {', '.join(group)}")

    def keeping(self, rows: np.ndarray) -> Self:
        """The track with only these rows."""
        return self.replace(
            times=self.times[rows],
            values=None if self.values is None else self.values[rows],
            extras={name: column[rows] for name, column in self.extras.items()},
        )

    @property
    def description(self) -> Kind:
        return describe(self.kind)

    @property
    def kind_name(self) -> str:
        return self.kind if isinstance(self.kind, str) else Custom.standing_for(self.kind).custom

    @property
    def label(self) -> str:
        """The track's name, which a `Problem` gives to each track that has none."""
        return self.name or "_".join(
            filter(None, (self.observer or self.kind_name, self.baseline, self.vehicle))
        )

    @property
    def partner(self) -> str | None:
        """The second observer: of a three-way link, of a baseline, or the relay."""
        return self.transmitter or self.baseline or self.relay

    @property
    def share(self) -> float:
        """`weight`, which is 1 until it has been estimated."""
        return 1.0 if self.weight == ESTIMATED else float(self.weight)

    @property
    def row_sigmas(self) -> np.ndarray | None:
        """Each reading's own stated uncertainty, (n, components), if the rows have them."""
        names = [f"sigma_{component}" for component in self.description.components]
        if names[0] not in self.extras:
            return None
        return np.column_stack([self.extras[name] for name in names])

    @property
    def row_noise(self) -> RowNoise:
        return RowNoise(self.row_sigmas, self.extras.get(CORRELATION))

    @property
    def readings(self) -> np.ndarray:
        """`values`, for work that cannot do without them."""
        if self.values is None:
            raise InputError(
                f"track {self.label!r} has times but no data; give it a `file`, "
                "or make data for it with `bayesorb simulate`"
            )
        return self.values
