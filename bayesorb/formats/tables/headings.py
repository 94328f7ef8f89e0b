"""What a column's heading says: its quantity, unit, clock and frame, and what is not understood."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property, lru_cache

from bayesorb.formats.tables.unit_words import spelt_unit
from bayesorb.formats.tables.vocabulary import OTHER_NAMES, UNSUPPORTED_FRAME, Role
from bayesorb.formats.tables.words import Word, words_of

# A column of GMAT's reports: an object, perhaps a body or a coordinate system, and a parameter.
_GMAT = re.compile(r"\w+\.(?:(\w+)\.)?(\w+)")
_GMAT_TIME = re.compile(r"\w+\.((A1|TAI|TT|TDB|UTC)(ModJulian|Gregorian)|Elapsed(Secs|Days))")
_GMAT_UNITS = {
    **dict.fromkeys(("X", "Y", "Z", "Altitude", "RMAG"), "km"),
    **dict.fromkeys(("VX", "VY", "VZ", "VMAG"), "km/s"),
    **dict.fromkeys(("RA", "DEC", "Latitude", "Longitude"), "deg"),
}
_POSITION = re.compile(r"[rp]([xyz])(?![a-z])", re.I)
_LOCAL_AXES = ("east", "north", "up", "down", "radial", "along", "cross")
_AXES = ("x", "y", "z")
_VAGUE = ("name", "angle", "position", "signal")  # give way to any other quantity in the heading


@dataclass(frozen=True)
class Heading:
    text: str = ""
    words: tuple[Word, ...] = ()

    def __str__(self) -> str:
        return f"{self.text!r:.60}"

    def having(self, *roles: Role) -> list[Word]:
        return [word for word in self.words if word.role in roles]

    def meanings(self, role: Role) -> list[str]:
        return [word.meaning for word in self.having(role)]

    def says(self, *texts: str) -> bool:
        return any(word.text.lower() in texts for word in self.words)

    @cached_property
    def quantity(self) -> str | None:
        """Such as "range_rate" or "vx". It is None if the heading names none."""
        named = self.meanings("quantity")
        if not named and not self.having("time") and (found := _POSITION.match(self.text)):
            named = [found[1].lower()]
        if axis := next((name for name in named if name in _AXES), None):
            moving = {"velocity", "speed", "rate"} & {*named} or any(
                spelt_unit(unit, "m/s") for unit in self.meanings("unit")
            )
            return "acceleration" if "acceleration" in named else "v" * bool(moving) + axis
        named = [name for name in named if name not in _VAGUE] or named
        if named[:2] in (["pressure", "altitude"], ["pressure", "height"]):
            return named[1]
        if "rate" in named[1:] and not named[0].endswith("rate"):
            return f"{named[0]}_rate"
        return named[0] if named else None

    @property
    def aside(self) -> str | None:
        """Such as "sigma", if the column is about a reading and is not one."""
        return next(iter(self.meanings("aside")), None)

    @cached_property
    def is_time(self) -> bool:
        if self.quantity not in (None, "name") or self.aside not in (None, "duration"):
            return False
        if self.having("time", "count", "since"):
            return "zone" not in self.meanings("time") or len(self.words) > 1
        told = [word for word in self.words if word.role not in ("harmless", "number")]
        return bool(told) and all(
            word.role in ("clock", "pattern") or spelt_unit(word.text, "s") for word in told
        )

    @property
    def is_known(self) -> bool:
        return self.is_time or bool(self.quantity or self.aside)

    def fit(self, component: str) -> tuple[int, int] | None:
        """How well this heads a component, the lowest best; None if it does not."""
        if self.text.lower() == component.lower():
            return -1, 0
        own = re.match(rf"{re.escape(component)}\s*[(\[]", self.text, re.I)
        names = (component, *OTHER_NAMES.get(component, ()))
        if not own and (self.aside or self.quantity not in names):
            return None
        spare = self.having("harmless", "unknown", "number", "quantity")
        return (0 if own else names.index(str(self.quantity))), len(spare)

    def contradicts(self, component: str) -> bool:
        """Whether this plainly heads something else."""
        other = self.aside or self.quantity not in (None, *_VAGUE[:-1])
        other = other or (component.removeprefix("v") in _AXES and self.says(*_LOCAL_AXES))
        return bool(other) and self.fit(component) is None

    def unknown(self, names: Collection[str]) -> list[Word]:
        """The words that are not understood, but for `names`, as of the track's observer."""
        known = {word.text.lower() for name in names for word in words_of(name)}
        return [word for word in self.having("unknown") if word.text.lower() not in known]


@lru_cache(maxsize=4096)
def heading_of(text: str) -> Heading:
    if gmat := _GMAT_TIME.fullmatch(text):
        return Heading(text, tuple(words_of(gmat[1])))
    words = words_of(text)
    first = words[0] if len(words) > 1 else None
    if first and first.role == "unit" and len(first.text) == 1 and not first.bracketed:
        # A letter before a unit is a symbol, as in "h_km" and "d (m)".
        words[0] = first._replace(role="harmless") if words[-1].role == "unit" else first
    return Heading(text, tuple(words))


def headings_of(texts: list[str]) -> list[Heading]:
    """The headings of one table. Those of a GMAT report imply its units and its default frame."""
    systems = (found[1] or "" for text in texts if (found := _GMAT.fullmatch(text)))
    gmat = any(map(_GMAT_TIME.fullmatch, texts)) or any(
        re.match(r"Earth(MJ2000E[qc]|Fixed|ICRF)$", system) for system in systems
    )
    return [(gmat and _gmat_heading(text)) or heading_of(text) for text in texts]


def _gmat_heading(text: str) -> Heading | None:
    found = _GMAT.fullmatch(text)
    if found is None or found[2] not in _GMAT_UNITS:
        return None
    system = found[1] or "EarthMJ2000Eq"
    words = words_of(system)
    frames = [word for word in words if word.role == "frame"]
    # Any other name may be of a system with axes and an origin of the user's own.
    if len(frames) != 1 or not all(w.role == "frame" or w.text == "Earth" for w in words):
        frames = [Word("frame", UNSUPPORTED_FRAME, system, False)]
    return Heading(text, (*words_of(f"{found[2]} ({_GMAT_UNITS[found[2]]})"), *frames))
