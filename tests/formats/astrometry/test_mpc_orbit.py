"""Columns are counted from 1, as the Minor Planet Center's descriptions count them."""

import pytest

from bayesorb.formats.astrometry.mpc_orbit import Arc, orbit_line
from bayesorb.reference.time_scales import parse_date

EPOCH = parse_date("2024-10-17T00:00:00", "TDB")
ELEMENTS = {"sma": 4.0, "ecc": 0.25, "periapsis": 3.0, "perihelion_s": -1.5 * 86400}
ELEMENTS |= {"inc": 10.5, "raan": 80.25, "argp": 273.125, "mean_anomaly": 145.75}
ARC = Arc(120, EPOCH + -4e8, EPOCH + 3600.0, 0.31)


def cells(line, *columns):
    return [line[first - 1 : last].strip() for first, last in columns]


def test_an_asteroid():
    line = orbit_line("2024 AB12", EPOCH, ELEMENTS, 17.25, ARC)
    assert cells(line, (1, 7), (21, 25), (128, 136)) == ["K24A12B", "K24AH", "2012-2024"]
    assert cells(line, (167, 194), (195, 202)) == ["2024 AB12", "20241017"]
    columns = (9, 13), (27, 35), (38, 46), (49, 57), (60, 68), (71, 79), (81, 91), (93, 103)
    numbers = list(map(float, cells(line, *columns, (118, 122), (138, 141))))
    motion = 360 / (8 * 365.2569)
    assert numbers == pytest.approx(
        [17.25, 145.75, 273.125, 80.25, 10.5, 0.25, motion, 4, 120, 0.31]
    )


def test_a_comet():
    line = orbit_line("C/2019 Y4", EPOCH, ELEMENTS, None, ARC)
    assert cells(line, (5, 12), (82, 89), (103, 158)) == ["CK19Y040", "20241017", "C/2019 Y4"]
    columns = (15, 18), (20, 21), (23, 29), (31, 39), (42, 49), (52, 59), (62, 69), (72, 79)
    numbers = list(map(float, cells(line, *columns)))
    assert numbers == pytest.approx([2024, 10, 15.5, 3, 0.25, 273.125, 80.25, 10.5])


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("2025 EA631", "_PE004R "),
        ("2024 AB631", "_OA004S "),
        ("2040 P-L", "PLS2040 "),
        ("3138 T-1", "T1S3138 "),
        ("C/2019 Y4-B", "    CK19Y04b "),
        ("73P-B", "0073P      b "),
        ("73P-BC", "0073P     bc "),
        ("73P", "0073P        "),
        ("2024 AB12 again", " " * 8),
    ],
)
def test_no_name_is_written_as_another_objects(name, start):
    line = orbit_line(name, EPOCH, ELEMENTS, None, ARC)
    assert line.startswith(start) and name in line
