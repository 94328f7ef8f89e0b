"""Where any layer hands a pandas object to the reader of tables, which lies above most of them.

The package's `__init__` supplies the reader, so no layer imports one above it.
"""

import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    import numpy as np

    from bayesorb.reference.time_scales import Date


class Columns(NamedTuple):
    values: "np.ndarray"  # (rows, components), in SI units
    frame: str | None  # that the headings name


class Reader(Protocol):
    """See `bayesorb.loading.data_frames`."""

    def track_keys(self, keys: Mapping[str, Any]) -> dict[str, object]: ...

    def columns(
        self, given: Any, units: Mapping[str, str], frame: str | None
    ) -> Columns | None: ...

    def times(self, given: Any) -> "tuple[Date | None, np.ndarray] | None": ...


_suppliers: list[Callable[[], Reader]] = []


def supply(importing: Callable[[], Reader]) -> None:
    _suppliers.append(importing)


def reader() -> Reader:
    return _suppliers[-1]()


def is_pandas(given: object, *classes: str) -> bool:
    """Whether this is of one of pandas's classes, by default of any that has headings.

    pandas is slow to import, and whoever holds one of its objects has imported it.
    """
    pandas = sys.modules.get("pandas")
    names = classes or ("DataFrame", "Series", "Index")
    return isinstance(given, tuple(getattr(pandas, n) for n in names if hasattr(pandas, n)))
