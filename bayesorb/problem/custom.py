"""Users' own forces and measurements, as far as a file can hold them."""

from typing import Any

from bayesorb.problem.schema import Part


class Custom(Part):
    """What stands in a saved model for a Python class: its name, and never its code."""

    custom: str
    components: tuple[str, ...] = ()
    unit: str = ""

    @classmethod
    def standing_for(cls, part: Any) -> "Custom":
        if isinstance(part, Custom):
            return part
        if hasattr(part, "components"):
            return cls(custom=type(part).__name__, components=part.components, unit=part.unit)
        return cls(custom=type(part).__name__)
