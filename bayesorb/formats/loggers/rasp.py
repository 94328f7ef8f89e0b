"""A motor's thrust curve in the RASP format (.eng)."""

from pathlib import Path

from bayesorb.errors import InputError
from bayesorb.formats.reading_log import understood
from bayesorb.formats.text.decoding import at_line, number

_HEADER_CELLS, _PROPELLANT = 7, 4  # name, diameter, length, delays, propellant, whole mass, maker


def read_rasp(path: Path, text: str) -> dict[str, object]:
    """The keys of a `Motor`. The format leaves out the curve's first point, of no thrust."""
    rows = [(n, row.split(";")[0].split()) for n, row in enumerate(text.split("\n"), 1)]
    rows = [(line, cells) for line, cells in rows if cells]
    if not rows or len(rows[0][1]) < _HEADER_CELLS:
        raise InputError(
            f"{path}: this has no RASP header of seven words; give a motor's .eng file"
        )
    with at_line(path, rows[0][0]):
        propellant_kg, points = number(rows[0][1][_PROPELLANT]), []
    for line, cells in rows[1:]:
        with at_line(path, line):
            if len(cells) != 2:
                raise InputError("give a time and a thrust on each line, and one motor in the file")
            points.append((number(cells[0]), number(cells[1])))
    if not points or points[0][0] > 0:
        points.insert(0, (0.0, 0.0))
    understood(path, "RASP motor", columns={"thrust": f"of {rows[0][1][0]:.40}, in N against s"})
    times, thrust = zip(*points, strict=True)
    return {"times": times, "thrust": thrust, "propellant": propellant_kg}
