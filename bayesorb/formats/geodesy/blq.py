"""Ocean-loading coefficients in the BLQ format of the Onsala service."""

from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.reading_log import understood
from bayesorb.formats.text.decoding import at_line, number, read_text
from bayesorb.reference.tides.displacement import LOADING_WAVES

_ROWS = 6  # amplitudes up, west and south; then their phases


def read_blq(path: Path) -> dict[str, np.ndarray]:
    """Each station's (6, 11), by the first word of its name in capitals."""
    numbered = enumerate(map(str.strip, read_text(path).split("\n")), 1)
    lines = [(line, content) for line, content in numbered if content and content[:2] != "$$"]
    found = {}
    for first in range(0, len(lines), 1 + _ROWS):
        (line, name), *rows = lines[first : first + 1 + _ROWS]
        if len(rows) < _ROWS:
            raise InputError(f"{path}, line {line}: six rows should follow this name; restore them")
        found[name.split()[0].upper()] = np.array([_row(path, *row) for row in rows])
    understood(path, "BLQ", columns={"amplitudes": "m", "phases": "deg"})
    return found


def _row(path: Path, line: int, content: str) -> list[float]:
    with at_line(path, line):
        if len(content.split()) != len(LOADING_WAVES):
            raise InputError(f"give a number for each of {' '.join(LOADING_WAVES)}")
        return [number(cell) for cell in content.split()]
