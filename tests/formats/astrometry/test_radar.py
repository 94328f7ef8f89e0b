"""One made-up echo in each form that radar comes in, and an occultation."""

import json

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.errors import InputWarning
from bayesorb.formats.astrometry.radar import read_radar
from tests.formats.astrometry.samples import ARCSEC, psv, record, row

TIME, LIGHT_M_S = "2024-01-11 06:00:00", 299792458.0
RANGE_M, RATE_M_S = 12.3456789 * LIGHT_M_S / 2, 2500.5 / 8560e6 * LIGHT_M_S / 2
READINGS = [("12345678.90", "2.0", "us"), ("-2500.5", "0.5", "Hz")]
FIELDS = ["des", "epoch", "value", "sigma", "units", "freq", "rcvr", "xmit", "bp"]
ROWS = [["2024 AB", TIME, *one, "8560", "-14", "-14", "C"] for one in READINGS]
TABLE = "".join("\t".join(cells) + "\n" for cells in ROWS)
ECHO = {"provID": "2024 AB", "obsTime": "2024-01-11T06:00:00Z", "trx": 253, "rcv": 253, "frq": 8560}
ADES = psv(
    ECHO | {"delay": 12.3456789, "rmsDelay": 2}, ECHO | {"doppler": -2500.5, "rmsDoppler": 0.5}
)
RECORDS = (
    "     K24A00B  R2024 01 11.250000   123456789000-      25005000 8560 253      253\n"
    "     K24A00B  r2024 01 11.250000C         20000           5000      253      253\n"
)


def loaded(folder, optical, radar=None):
    (folder / "optical.txt").write_text(optical)
    (folder / "radar.txt").write_text(radar or "")
    return bo.load(folder / "optical.txt", radar=radar and folder / "radar.txt")


@pytest.mark.parametrize(
    ("optical", "radar"),
    [
        (record(), TABLE),
        (record(), json.dumps({"fields": FIELDS, "data": ROWS})),
        (psv(row()) + ADES, None),
        (record() + RECORDS, None),
    ],
    ids=["table", "json", "ades", "mpc"],
)
def test_every_form_gives_half_the_round_trip(tmp_path, optical, radar):
    problem = loaded(tmp_path, optical, radar)
    tracks = {track.kind: track for track in problem.tracks}
    delay, doppler = tracks["range"], tracks["range_rate"]
    assert (delay.observer, delay.vehicle) == ("253", "2024 AB")
    assert delay.times - tracks["ra_dec"].times == pytest.approx(86400)
    assert delay.values.item() == pytest.approx(RANGE_M, abs=1e-3)
    assert doppler.values.item() == pytest.approx(RATE_M_S)
    assert delay.row_sigmas.item() == pytest.approx(1e-6 * LIGHT_M_S)
    assert doppler.row_sigmas.item() == pytest.approx(RATE_M_S / 5001)


def test_an_echo_in_two_files_counts_once(tmp_path):
    with pytest.warns(InputWarning, match="given twice"):
        problem = loaded(tmp_path, record() + RECORDS, TABLE)
    assert [len(track.times) for track in problem.tracks] == [1, 1, 1]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("\tus", "\tms", "line 1: give a delay"),
        ("-14", "-99", "station -99"),
        ("8560", "8.560", "line 2: .* in MHz"),
        ("-2500.5", "-2,500", "thousands or decimals"),
        (TIME, "45302.25", "line 1: this is no whole row"),
        ("\t2.0", "\t0", "uncertainty above 0"),
        ("2024 AB", "2024 AC", "same designation"),
    ],
)
def test_bad_radar_is_refused(tmp_path, old, new, words):
    with pytest.raises(bo.InputError, match=words):
        loaded(tmp_path, record(), TABLE.replace(old, new))


@pytest.mark.parametrize("offset", [{"deltaRA": 3, "deltaDec": 4}, {"dist": 5, "pa": 36.8699}])
def test_an_occultation_is_its_star_and_the_offset(tmp_path, offset):
    star = {key: value for key, value in row().items() if key not in ("ra", "dec")}
    (track,) = loaded(tmp_path, psv(star | {"raStar": 120, "decStar": 60} | offset)).tracks
    assert (track.values[0] - np.radians([120, 60])) / ARCSEC == pytest.approx([6, 4], abs=1e-4)


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("73P-B", "73P-B"),
        ("73P/Schwassmann-Wachmann 3-C", "73P-C"),
        ("73P/Schwassmann-Wachmann 3", "73P"),
        ("C/2019 Y4-B", "C/2019 Y4-B"),
        ("2040 P-L", "2040 P-L"),
    ],
)
def test_a_fragment_is_not_its_parent(tmp_path, written, name):
    (tmp_path / "radar.txt").write_text(TABLE.replace("2024 AB", written))
    assert {echo.names for echo in read_radar(tmp_path / "radar.txt")} == {(name,)}
