"""The IOD format and the list of sites. The records are made up, and astropy is the oracle."""

from types import SimpleNamespace

import numpy as np
import pytest
from astropy.coordinates import FK4, FK5, Angle, SkyCoord
from astropy.time import Time
from numpy.testing import assert_allclose

import bayesorb as bo
from bayesorb.errors import InputError, InputWarning
from bayesorb.report.reading import accounts
from bayesorb.storage.element_sets import _catalogue_number

ARCSEC = np.radians(1 / 3600)
SITES = "# No ID Latitude Longitude Elev Observer\n0042 AB 52.5 -6.25 10. Ann van Other\n"


def record(angles="25 0530500-201250 37", time="120000123 17", name="90001", site="0042"):
    return f"{name} 24 001A   {site} G 20240501{time} {angles} S\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **keys):
        (tmp_path / "a.iod").write_text(text, "utf-8")
        return bo.read_track(tmp_path / "a.iod", vehicle="sat", **keys)

    return read


@pytest.mark.parametrize(
    ("angles", "kind", "around", "above", "error"),
    [
        ("15 0530305-001230 38", "ra_dec", "5h30m30.5s", "-0d12m30s", "3s"),
        ("25 0530505+201230 37", "ra_dec", "5h30.505m", "20d12.30m", "18s"),
        ("35 0530505+201230 16", "ra_dec", "5h30.505m", "20.1230d", "36s"),
        ("4  2053030+201230 29", "az_el", "205d30m30s", "20d12m30s", "20s"),
        ("50 2053030+201230 18", "az_el", "205d30.30m", "20d12.30m", "60s"),
        ("6  2053030+201230 27", "az_el", "205.3030d", "20.1230d", "720s"),
        ("75 0530305+201230 16", "ra_dec", "5h30m30.5s", "20.1230d", "36s"),
    ],
)
def test_each_angle_format(read, angles, kind, around, above, error):
    track = read(record(angles))
    assert (track.kind, track.observer) == (kind, "0042")
    assert_allclose(track.readings[0], [Angle(around).rad, Angle(above).rad], atol=1e-12)
    widening = 1 / np.cos(Angle(above).rad) if kind == "az_el" else 1
    assert_allclose(track.row_sigmas[0] / ARCSEC, float(error[:-1]) * np.r_[widening, 1], rtol=0.02)
    assert str(track.origin + track.times[0]).startswith("2024-05-01T12:00:00.123")
    assert track.extras["sigma_time"][0] == pytest.approx(0.1, rel=1e-3)


@pytest.mark.parametrize(
    ("code", "frame"),
    [
        *((code, FK5(equinox=Time("2024-05-01"))) for code in "0 "),
        *((str(n), FK4(equinox=f"B{year}")) for n, year in enumerate((1855, 1875, 1900, 1950), 1)),
        ("6", FK5(equinox="J2050")),
    ],
)
def test_each_epoch_code(read, code, frame):
    ours = SkyCoord(*read(record(f"1{code} 0530305+201230 38")).readings[0], unit="rad")
    theirs = SkyCoord("5h30m30.5s", "20d12m30s", frame=frame).icrs
    # Newcomb's precession differs from today's by 1.1 arcsec a century.
    assert ours.separation(theirs).arcsec < (1.5 if code in "123" else 0.3)


def test_blank_digits_are_zeros_and_add_their_rounding_error(read):
    track = read(record("25 0530   +2012   37", "1200      17"))
    assert_allclose(np.degrees(track.readings[0]), [82.5, 20.2])
    rounding = np.array([900 * np.cos(np.radians(20.2)), 60]) / np.sqrt(12)
    assert_allclose(track.row_sigmas[0] / ARCSEC, np.hypot(18, rounding))
    assert track.extras["sigma_time"][0] == pytest.approx(60 / np.sqrt(12), rel=1e-3)


def test_a_missing_uncertainty_is_told(read):
    with pytest.warns(InputWarning, match="1 rows lack an uncertainty"):
        assert read(record("25 0530500-201250   ")).row_sigmas[0, 1] > 59 * ARCSEC


def test_an_email_has_words_no_break_spaces_and_rows_with_no_position(read):
    text = "Clear at last!\n\n" + record().replace("A   ", "A\u00a0 \u00a0") + record(" " * 20)
    with pytest.warns(InputWarning) as told:
        assert len(read(text + "                0042 C 20240502\n").times) == 1
    assert all(words in " ".join(str(w.message) for w in told) for words in ("text", "no position"))


def test_one_of_several_objects_is_chosen(read):
    text = record() + record("25 0630500-201250 37", name="00005")
    assert read(text, object=5).readings[0, 0] == pytest.approx(Angle("6h30.5m").rad)
    with pytest.raises(InputError, match="say which `object`"):
        read(text)


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (record("85 0530500-201250 37"), "no angle format 8"),
        (record("27 0530500-201250 37"), "no epoch code 7"),
        (record("25 2530500-201250 37"), "out of range"),
        (record("25 0530500-208250 37"), "over 60 minutes"),
        (record("25 05 0500-201250 37"), "has a gap"),
        (record("25 530500-201250 37"), "columns"),
        (record(time="250000123 17"), "not a time of day"),
    ],
)
def test_a_bad_row_is_refused_by_its_line(read, bad, words):
    with pytest.raises(InputError, match=f"line 2: .*{words}"):
        read(record() + bad)


def loaded(folder, sites):
    (folder / "a.iod").write_text("".join(record(time=f"12000{n}123 17") for n in range(4)))
    (folder / "sites.txt").write_text(sites)
    track, listing = {"vehicle": "sat", "file": folder / "a.iod"}, {"file": folder / "sites.txt"}
    return bo.load({"vehicles": {"sat": {}}, "tracks": [track], "observer_files": [listing]})


def test_sites_need_no_columns(tmp_path):
    station = loaded(tmp_path, SITES + "0043 CD -3 4 5\n").observers["0042"].station
    assert_allclose([station.latitude, station.longitude], np.radians([52.5, -6.25]))
    assert station.height == 10
    with pytest.raises(InputError, match="line 3: give a site's number"):
        loaded(tmp_path, SITES + "0043 CD -3 4\n")


def test_a_renamed_object_keeps_its_catalogue_number(tmp_path):
    problem = loaded(tmp_path, SITES)
    assert ("object", "90001, in the file") in accounts(problem)[0].facts
    assert _catalogue_number(SimpleNamespace(problem=problem, identity={}), "sat") == 90001


def test_a_bare_report_is_told_which_example_to_copy(tmp_path, command):
    (tmp_path / "a.iod").write_text(record())
    with pytest.raises(InputError, match="bayesorb example noss mine"):
        bo.load(tmp_path / "a.iod")
    assert command("example", "noss", tmp_path / "mine", "--offline")[0] == 0
    assert ".iod" in (tmp_path / "mine" / "model.toml").read_text()


def test_a_station_with_no_height_is_told(tmp_path):
    (tmp_path / "a.iod").write_text("".join(record(time=f"12000{n}123 17") for n in range(4)))
    keys = {"vehicles": {"sat": {}}, "tracks": [{"vehicle": "sat", "file": tmp_path / "a.iod"}]}
    station = {"latitude": "52 deg", "longitude": "6 deg"}
    with pytest.warns(UserWarning, match="0042.station: it has no `height`"):
        bo.load(keys | {"observers": {"0042": {"station": station}}})
