import string

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.formats.astrometry.designations import unpack
from bayesorb.loading.astrometry import read_rows

TWO_LINE = """\
     K24A00B  S2024 01 10.25000 08 00 00.00 +10 00 00.0                      C51
     K24A00B  s2024 01 10.25000 1 - 4000.0000 + 5000.0000 + 2500.0000        C51
     K24A00B  V2024 01 10.50000 07 59 48.00 +10 00 30.0                      247
     K24A00B  v2024 01 10.50000 1 250.000000 +35.000000  1200                247
"""
ROW = "     K24A00B  C2024 01 10.25000 08 00 00.00 -00 17 24.0                      568\n"
FIELDS = {"provID": "2024 AB", "stn": "C51", "obsTime": "2024-01-10T06:00:00Z", "ra": "120"}
FIELDS |= {"dec": "10", "sys": "ICRF_AU", "ctr": "399", "pos1": "0.00004", "pos2": "0", "pos3": "0"}


def load(folder, text):
    (folder / "astrometry.txt").write_text(text)
    return bo.load(folder / "astrometry.txt")


def test_packed_designations():
    packed = ["j0321", "~01Az", "K24A00B", "K21Cj3D", "00433", "CK20F030", "PLS2040", "_OA004S"]
    plain = [
        "450321",
        "624525",
        "2024 AB",
        "2021 CD453",
        "433",
        "C/2020 F3",
        "2040 P-L",
        "2024 AB631",
    ]
    assert list(map(unpack, packed)) == plain
    digits = string.digits + string.ascii_uppercase + string.ascii_lowercase
    assert [int(unpack(f"~000{digit}")) for digit in digits] == list(range(620000, 620062))


@pytest.mark.parametrize(("sign", "dec"), [("-", -0.29), ("+", 0.29)])
def test_minus_zero(tmp_path, sign, dec):
    problem = load(tmp_path, ROW.replace("-", sign))
    assert list(problem.vehicles) == ["2024 AB"]
    assert np.degrees(problem.tracks[0].values[0]) == pytest.approx([120, dec])


def test_two_line_records(tmp_path):
    problem = load(tmp_path, TWO_LINE)
    space, ground = problem.tracks
    assert [space.extras[f"observer_{k}"][0] for k in "xyz"] == [-4e6, 5e6, 2.5e6]
    place_km = problem.observers[ground.observer].station.place_m() / 1e3
    assert place_km == pytest.approx([-1789.248, -4915.917, 3638.555], abs=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        "|".join(FIELDS) + "\n" + "|".join(FIELDS.values()),
        "<ades><optical>"
        + "".join(f"<{k}>{v}</{k}>" for k, v in FIELDS.items())
        + "</optical></ades>",
    ],
)
def test_an_ades_observer_in_space(tmp_path, text):
    assert load(tmp_path, text).tracks[0].extras["observer_x"] == pytest.approx(5983.915e3, abs=1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ROW.replace("568", "C51"), "line 1: observatory C51 is in space"),
        (ROW.replace("568", "!!!"), "no observatory code"),
        (ROW + ROW[3:], "line 2: this record does not keep to the 80 columns"),
        (TWO_LINE[:81], "second line is missing"),
        (TWO_LINE[81:], "no first line"),
    ],
)
def test_faults_are_named(tmp_path, text, words):
    with pytest.raises(bo.InputError, match=words):
        load(tmp_path, text)


@pytest.mark.parametrize("stem", ["des_header", "wise_satellite", "3i_uncertainties"])
def test_every_form_of_a_public_sample_reads_alike(real_data, stem):
    first, *others = map(read_rows, sorted(real_data.glob(f"asteroids/formats/{stem}.*")))
    assert others
    for other in others:
        for a, b in zip(first, other, strict=True):
            labels = [((*x.names, x.tracklet)[0], x.code, x.sigmas_arcsec) for x in (a, b)]
            assert labels[0] == labels[1]
            assert a.rounding == pytest.approx(b.rounding)
            numbers = [[*x.stamp, x.ra_deg, x.dec_deg, *(x.geocentric_m or ())] for x in (a, b)]
            assert numbers[0] == pytest.approx(numbers[1], rel=2e-8, abs=1e-5)
