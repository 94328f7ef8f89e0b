"""The largest input that is taken on. Each is far above what users bring, and is checked early."""

from bayesorb.errors import InputError
from bayesorb.reference.constants import YEAR_S

MAX_FILE_BYTES = 300_000_000  # as it is, and once unpacked
MAX_ROWS = 5_000_000
MAX_PARAMETERS = 5000
MAX_DRAWS = 1_000_000  # of all the chains together
MAX_CHAINS = 4096  # enough to fill a GPU
MAX_SPAN_S = {"earth": 3 * YEAR_S, "moon": 3 * YEAR_S, "sun": 500 * YEAR_S}


def check_span(body: str, first_s: float, last_s: float) -> None:
    if not last_s - first_s <= MAX_SPAN_S[body]:
        raise InputError(
            f"the times span {(last_s - first_s) / YEAR_S:.3g} years, and orbits about the "
            f"{body.title()} are followed for at most {MAX_SPAN_S[body] / YEAR_S:g}; check the "
            "epoch and the units of time, or shorten the span"
        )
