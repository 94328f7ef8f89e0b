import sys

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.formats.astrometry.debiasing import ring_pixel
from tests.formats.astrometry.samples import ARCSEC, psv, row


def centres(side):
    """Of HEALPix's pixels in ring order, from equations 2 to 9 of Górski et al. (2005)."""
    for ring in range(1, 4 * side):
        from_pole = min(ring, 4 * side - ring)
        if from_pole < side:
            z = np.sign(2 * side - ring) * (1 - from_pole**2 / (3 * side**2))
            turns = (np.arange(4 * from_pole) + 0.5) / (4 * from_pole)
        else:
            z = 4 / 3 - 2 * ring / (3 * side)
            turns = (np.arange(4 * side) + (ring - side + 1) % 2 / 2) / (4 * side)
        yield from ((2 * np.pi * turn, np.arcsin(z)) for turn in turns)


@pytest.mark.parametrize("side", [1, 2, 8])
def test_each_pixel_holds_its_centre(side):
    assert [ring_pixel(side, *centre) for centre in centres(side)] == list(range(12 * side**2))


def test_a_made_up_table_corrects_its_own_catalogues(tmp_path):
    """USNO-A2.0 is its third. The sixth tile is centred on the equator, at 6 h."""
    table = np.zeros((12, 26, 4))
    table[5, 2] = 0.3, -0.2, 0.0, 10.0
    np.savetxt(tmp_path / "bias.dat", table.reshape(12, -1), header="made up", comments="! ")
    rows = [row(0, 90, 0, astCat="USNOA2"), row(900, 90, 0, astCat="Gaia2")]
    (tmp_path / "rows.psv").write_text(psv(*rows))
    (track,) = bo.load(tmp_path / "rows.psv", debias=tmp_path / "bias.dat").tracks
    shifts = (track.values - np.radians([90, 0])) / ARCSEC
    assert shifts.ravel() == pytest.approx([-0.3, 0.2 - 0.24, 0, 0], abs=1e-3)

    np.savetxt(tmp_path / "bias.dat", table.reshape(12, -1)[:11])
    with pytest.raises(bo.InputError, match=r"no whole bias\.dat"):
        bo.load(tmp_path / "rows.psv", debias=tmp_path / "bias.dat")


def shifts_arcsec(folder, debias, catalogues, ra=90.0, dec=0.0):
    rows = [row(900 * n, ra, dec, astCat=name) for n, name in enumerate(catalogues)]
    (folder / "rows.psv").write_text(psv(*rows))
    (track,) = bo.load(folder / "rows.psv", debias=debias).tracks
    return (track.values - np.radians([ra, dec])) * [np.cos(np.radians(dec)), 1] / ARCSEC


@pytest.mark.parametrize("header", ["", " ".join("abcdegijlmnopqrtuvwLNQRSUW")])
def test_what_jpl_leaves_alone_is_not_moved_even_by_an_old_copy(tmp_path, header):
    table = np.tile([0.1, 0.1, 0, 0], (12, 26))
    np.savetxt(tmp_path / "bias.dat", table, header=header, comments="! ")
    names = "UCAC4", "Tyc2", "ACT", "Gaia1", "UCAC5", "Gaia3"
    shifts = shifts_arcsec(tmp_path, tmp_path / "bias.dat", names)
    assert shifts[:, 1] == pytest.approx([-0.1, 0, 0, 0, 0, 0], abs=1e-6)


def test_the_extras_table_is_applied_only_when_it_is_asked_for(tmp_path):
    """By the formula of JPL's README, in the first tile. USNO-A2.0 is the third catalogue."""
    package = pytest.importorskip("jpl_debias_2018")
    with open(package.bias_dat) as file:
        first = next(line for line in file if line.strip() and line[0] != "!")
    biases, rates = np.array(first.split(), float).reshape(26, 2, 2)[2]
    place = np.degrees(next(centres(package.NSIDE))).round(4)
    shifts = shifts_arcsec(tmp_path, "jpl", ["USNOA2", "Gaia3"], *place)
    assert shifts.ravel() == pytest.approx([*-(biases + rates * 24 / 1000), 0, 0], abs=1e-3)
    assert shifts_arcsec(tmp_path, None, ["USNOA2"], *place) == pytest.approx(0, abs=1e-6)


def test_without_the_extra_its_name_is_refused(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "jpl_debias_2018", None)
    with pytest.raises(bo.InputError, match=r"bayesorb\[debias\]"):
        shifts_arcsec(tmp_path, "jpl", ["USNOA2"])
