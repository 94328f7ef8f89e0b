import pytest

import bayesorb as bo
from tests.formats.astrometry.samples import Loaded, psv, row, xml

TIME = {"provID": "2024 AB", "obsTime": "2024-01-11T06:00:00Z"}
OTHERS = {
    "radar": TIME | {"trx": 253, "rcv": 253, "delay": 12.3},
    "offset": TIME | {"stn": 568, "obsCenter": "Jupiter", "deltaRA": 1, "deltaDec": 2},
    "occultation": TIME | {"stn": 275, "raStar": 120, "decStar": 10, "deltaRA": 0, "deltaDec": 0},
}


@pytest.mark.parametrize("kind", OTHERS)
def test_other_kinds_are_left_out_by_name_if_they_cannot_be_used(tmp_path, kind):
    other = OTHERS[kind]
    for text, line in [
        (psv(row()) + psv(other), 4),
        (psv(other, row()), 2),
        (f"<ades>{xml(row())}{xml(other, tag=kind)}</ades>", 2),
    ]:
        found = Loaded(tmp_path, text)
        assert found.counts == {"2024 AB": 1}
        assert kind in found.left_out[line]


@pytest.mark.parametrize("fields", [{"deprecated": "X"}, {"ra": ""}, {"dec": "NaN"}])
def test_a_deprecated_or_empty_row_is_reported(tmp_path, fields):
    found = Loaded(tmp_path, psv(row(), row(60, **fields)))
    assert (found.counts, list(found.left_out)) == ({"2024 AB": 1}, [3])


def test_labels_that_were_saved_as_numbers(tmp_path):
    found = Loaded(tmp_path, psv(row(permID="999.0", stn="33.0")))
    assert (found.counts, list(found.observers)) == ({"999": 1}, ["033"])


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"provID": "", "artSat": "1998-067A", "trkSub": "t1"}, "artificial satellite"),
        ({"provID": "", "permID": "Jupiter 13"}, "natural satellite"),
        ({"provID": ""}, "names no object"),
        ({"rmsRA": 1, "rmsDec": 1, "rmsCorr": 1.2}, "correlation"),
        ({"rmsRA": 0, "rmsDec": 1}, "not above 0"),
        ({"rmsTime": -1}, "negative"),
        ({"stn": ""}, "stn is missing"),
        ({"dec": 91}, "not on the sky"),
        ({"dec": "1|2"}, "values where"),
        ({"obsTime": "2024-01-10"}, "no time of day"),
        ({"stn": "250"}, "in space"),
        ({"sys": "ICRF_KM", "ctr": 10}, "sys or ctr"),
    ],
)
def test_a_bad_row_is_refused_or_skipped(tmp_path, fields, words):
    text = psv(row(**fields), row(600))
    with pytest.raises(bo.InputError, match=f"line 2: .*{words}.*--skip-bad-rows"):
        Loaded(tmp_path, text)
    found = Loaded(tmp_path, text, skip_bad_rows=True)
    assert (found.counts, list(found.left_out)) == ({"2024 AB": 1}, [2])


def test_a_bad_header_is_never_skipped(tmp_path):
    with pytest.raises(bo.InputError, match="line 1: the header needs one column stn"):
        Loaded(tmp_path, psv(row()).replace("stn", "site"), skip_bad_rows=True)


def test_one_uncertainty_stands_for_both_with_a_word(tmp_path):
    assert "only one of rmsRA and rmsDec" in Loaded(tmp_path, psv(row(rmsDec=0.3))).cautions
