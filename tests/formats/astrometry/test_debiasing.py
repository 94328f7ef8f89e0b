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
