"""The keys of a minor planet's own push."""

from typing import Annotated, Literal

from bayesorb.problem.schema import Number, Part, number_in

SIZES = ("A1", "A2", "A3")
Law = Literal["inverse_square", "water_ice"]
Size = Annotated[Number, number_in("au/d2")]


class Nongravitational(Part):
    """Radial, transverse and normal accelerations at 1 au, in au/day² as astronomers give them.

    A fit estimates those that are not given, and chooses the `law` if that is not. With a `delay`,
    the push is that of the distance so long before.
    """

    A1: Size | None = None
    A2: Size | None = None
    A3: Size | None = None
    law: Law | None = None
    delay: Annotated[Number, number_in("s")] = 0.0
