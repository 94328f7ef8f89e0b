import pytest

import bayesorb as bo
from bayesorb.formats.astrometry.ades import is_ades
from bayesorb.formats.astrometry.designations import checked_names, names_in_record
from bayesorb.formats.astrometry.mpc import is_mpc
from tests.formats.astrometry.samples import Loaded, record

IN_SPACE = (
    record(kind="S", at="C51"),
    record("     K24A00B", "s", "10.25000", "1 - 4000.0000 + 5000.0000 + 2500.0000", "C51"),
)
ROVING = (
    record(kind="V", at="247"),
    record("     K24A00B", "v", "10.25000", "1 250.000000 +35.000000  1200", "247"),
)
RADAR = (
    record(kind="R", place="  98765432100", at="253"),
    record(kind="r", place="C   500", at="253"),
)
LATER = record(day="11.25000")


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ("0073P       ", ("73P",)),
        ("0073P      g", ("73P-G",)),
        ("0073P     af", ("73P-AF",)),
        ("0332PK10V01b", ("332P-B", "P/2010 V1-B")),
        ("0001PI35P010", ("1P", "P/1835 P1")),
        ("    CK19Y04b", ("C/2019 Y4-B",)),
        ("    CH43X010", ("C/1743 X1",)),
        ("0073Pmine001", ("73P", "mine001")),
        ("00433      b", ("433", "b")),
    ],
)
def test_a_comets_fragments_have_their_own_names(columns, names):
    assert names_in_record(columns) == names


def test_a_fragment_that_only_the_provisional_designation_names():
    assert checked_names("332P", "P/2010 V1-B")[0] == "332P-B"


def test_fragments_are_fitted_apart(tmp_path):
    text = "".join(record(f"0073P      {piece}") for piece in " bc")
    assert Loaded(tmp_path, text).counts == {"73P": 1, "73P-B": 1, "73P-C": 1}


@pytest.mark.parametrize("between", ["\n", "", " "])
def test_two_lines_may_be_joined(tmp_path, between):
    text = "".join(first[:-1] + between + second for first, second in (IN_SPACE, ROVING, RADAR))
    found = Loaded(tmp_path, text)
    assert found.tracks[0].extras["observer_y"] == [5e6]
    assert found.observers["247-1"]["station"].height == 1200
    (reason,) = found.left_out.values()
    assert reason.startswith("radar: '   ' is no observatory code")


def test_a_t_is_a_spacecraft_only_with_a_second_line(tmp_path):
    pair = IN_SPACE[0].replace("S2024", "T2024") + IN_SPACE[1].replace("s2024", "t2024")
    ground, space = Loaded(tmp_path, record(kind="T") + pair).tracks
    assert (ground.extras, space.extras["observer_x"]) == ({}, [-4e6])


def test_every_record_that_is_not_used_is_reported(tmp_path):
    others = [RADAR[0], RADAR[1], record(kind="O"), record(kind="X"), IN_SPACE[1], record(kind="x")]
    text = "COD 568\nOf 2024 AB\n" + LATER + "".join(others) + LATER[:20] + "\n-- end --\n"
    found = Loaded(tmp_path, text)
    assert found.counts == {"2024 AB": 1}
    kinds = {line: reason.split()[0] for line, reason in found.left_out.items()}
    assert kinds == {4: "radar:", 6: "offsets", 7: "marked", 9: "marked", 10: "not"}


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (record(at="!!!"), "no observatory code"),
        (record(at="C51"), "in space"),
        (record(at="248"), "in space"),
        (IN_SPACE[0], "second line is missing"),
        (IN_SPACE[1], "no first line"),
        (IN_SPACE[0] + IN_SPACE[1].replace(" 1 -", " 3 -"), "names no unit"),
        (record()[3:], "80 columns"),
        (record().replace("+", " "), "no sign"),
        (record().replace("08 00", "08 70"), "sixtieths"),
        (record("J013S       "), "natural satellite"),
        (record("    SK20J010"), "natural satellite"),
        (record("1998-067A   "), "artificial satellite"),
    ],
)
def test_a_bad_record_is_refused_or_skipped(tmp_path, bad, words):
    with pytest.raises(bo.InputError, match=f"line 1: .*{words}.*--skip-bad-rows"):
        Loaded(tmp_path, bad + LATER)
    found = Loaded(tmp_path, bad + LATER, skip_bad_rows=True)
    assert (found.counts, list(found.observers)) == ({"2024 AB": 1}, ["568"])
    assert words in found.left_out[1]


def test_a_file_with_nothing_optical_is_refused(tmp_path):
    with pytest.raises(bo.InputError, match="no optical observation"):
        Loaded(tmp_path, "".join(RADAR))


@pytest.mark.parametrize(
    "text",
    [
        " 999      O C   2024 01 10.25000   1.000E-05 08 00 00.000  1.500E-01  0.500 F  0.000  0.1"
        " +10 00 00.00  1.000E-01  0.500 F  0.000  0.100   568",
        "> 2024 01 10 06 00  0.0000000  0  8\nG01 2024 01 10 06 00 00-1.234567890123E-04",
        "  2024    01    10    06    00   00.0000000     GPS         TIME OF FIRST OBS",
        "H1 CPF  2  ABC 2024 01 10 06 010 01 sat\n10 0 60319  21600.000000  0  1.0  2.0  3.0",
        "999 Name (2024 AB)\t2024-01-10 06:00:00\t12345678.90\t1.000\tus\t8560\t253\t253\tC",
    ],
)
def test_other_formats_are_not_taken_for_astrometry(tmp_path, text):
    assert not (is_mpc(text) or is_ades(text))
    with pytest.raises(bo.InputError) as refusal:
        Loaded(tmp_path, text)
    assert "spacing" not in str(refusal.value)


def test_a_record_that_lost_its_spacing_is_still_known():
    assert is_mpc(" ".join(record().split()))
