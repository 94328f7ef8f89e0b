import pytest

import bayesorb as bo
from bayesorb.errors import InputError
from bayesorb.formats.exports.foreign import foreign_format
from bayesorb.formats.text.decoding import read_text

from .orbit import saved, track


def labelled(line, label):
    return f"{line:60}{label}\n"


SAMPLES = {
    "OrbFit .rwo": "version =   3\nerrmod  = 'made up'\nEND_OF_HEADER\n",
    "RINEX navigation": labelled("     3.04           N: GNSS NAV DATA", "RINEX VERSION / TYPE"),
    "RINEX clock": labelled("3.04                 C", "RINEX VERSION / TYPE"),
    "ANTEX": labelled("     1.4            M", "ANTEX VERSION / SYST"),
    "IONEX": labelled("     1.0            IONOSPHERE MAPS", "IONEX VERSION / TYPE"),
    "Bias-SINEX": "%=BIA 1.00 XXX\n",
    "radar astrometry": "99999 Example\t2024-05-01 09:00:00\t1234.\t5.0\tus\t8560\t253\t253\tC\n",
    "NMEA": "$GNGGA,120000.00,4100.0,N,07000.0,W,1,7,1.0,30.0,M,-30.0,M,,*00\n",
    "GPX": '<?xml version="1.0"?>\n<gpx version="1.1"></gpx>',
    "KML": '<?xml version="1.0"?>\n<kml></kml>',
    "web page": "<!DOCTYPE html>\n<html><body>Log in</body></html>",
    "UK .RGO. format": "2400101123424050112000012  01   12053000  +20120   1  5\n",
    "MPCORB": "99999   15.00  0.15 K2451  10.00000   20.00000   30.00000    4.00000  0.1000000"
    "  0.25000000   2.5000000  0\n",
    "CDM": "CCSDS_CDM_VERS = 1.0\n",
    "AEM": '<?xml version="1.0"?>\n<aem id="CCSDS_AEM_VERS" version="1.0"></aem>',
    "SPICE": "KPL/LSK\n",
    "no table between": "API VERSION: 1.2\nAPI SOURCE: NASA/JPL Horizons API\nNo matches found.\n",
    "Git LFS": "version https://git-lfs.github.com/spec/v1\n",
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_format_that_is_not_read_is_named(tmp_path, name):
    with pytest.raises(InputError, match=name):
        track(tmp_path, SAMPLES[name], kind="range", observer="o")
    with pytest.raises(InputError, match=name):
        bo.load(saved(tmp_path, SAMPLES[name]))


@pytest.mark.parametrize("name", SAMPLES)
def test_a_table_that_quotes_another_format_in_its_comments_is_a_table(name):
    comments = "".join(f"# {line}\n" for line in SAMPLES[name].splitlines())
    assert foreign_format(f"{comments}t_s,range_m\n0,1000\n") is None


def test_columns_read_even_a_foreign_file_as_a_table(tmp_path):
    text = "H1 CPF  2  XXX 2024  5  1  2  122 01 probe\n"
    text += "10 0 60431.0 7000000.0 1.0 2.0\n10 0 60431.5 7000000.0 3.0 4.0\n"
    keys = {"columns": [3, 4, 5, 6], "time_format": "mjd", "where": {"column": 1, "equals": 10}}
    assert track(tmp_path, text, kind="position", **keys).readings[1].tolist() == [7e6, 3, 4]


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("grace/GRCB2080.10D.gz", "RINEX observation"),
        ("lageos2/lageos2_cpf_160213_5441.sgf", "CPF"),
        ("asteroids/precise/eros/weights_and_biases_excerpt.rwo", "OrbFit .rwo"),
        ("asteroids/precise/eros/radar.json", "radar astrometry, as JSON"),
        ("asteroids/precise/eros/jpl_sbdb.json", "small-body database"),
        ("asteroids/precise/bennu/radar.tsv", "table of radar astrometry"),
        ("asteroids/precise/bennu/esa_neocc.ke0", "OEF"),
    ],
)
def test_real_files_are_named(real_data, file, name):
    assert name in foreign_format(read_text(real_data / file)).what
    with pytest.raises(InputError, match=name):
        bo.load(real_data / file)
