import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesorb as bo
from bayesorb.errors import InputError
from bayesorb.formats.reading_log import Omission, recording
from bayesorb.formats.text.table import as_csv

CLEAN = "50.25 1.5e-02 -0.25\n50.5 1.75e-02 -0.5\n51.0 2e-02 -1.0\n"
NAMES = ("t", "alpha", "beta")


def read(folder, content, **keys):
    path = folder / "track.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with recording():
        track = bo.read_track(path, kind="focal_plane", vehicle="v", observer="o", **keys)
    return np.c_[track.times, track.values]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        ("观测数据\n" + CLEAN).encode("gbk"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(" ", "\t"),
        CLEAN.replace(" ", ", "),
        CLEAN.replace(" ", ",").replace("\n", ",\n,,,\n"),
        CLEAN.replace(" ", ";").replace(".", ","),
        CLEAN.replace(".", ","),
        CLEAN.replace("e", "D"),
        "2012 contest, observer six\n\nT Alpha Beta\n# a remark\n" + CLEAN,
        "t,alpha,beta\n" + CLEAN.replace(" ", ",").replace("\n5", "\nt,alpha,beta\n5"),
        "height,800\nt,alpha,beta\n" + CLEAN.replace(" ", ","),
        "| t | alpha | beta |\n|---|---|---|\n"
        + "".join(f"| {row.replace(' ', ' | ')} |\n" for row in CLEAN.splitlines()),
        '[{"t": 50.25, "beta": -0.25, "alpha": 0.015}, {"t": 50.5, "alpha": 0.0175, "beta": -0.5},'
        '{"t": 51, "alpha": 0.02, "beta": -1}]',
        "beta,t_s,n,alpha\n-0.25,50.25,1,0.015\n-0.5,50.5,2,0.0175\n-1,51,3,0.02",
    ],
)
def test_a_file_saved_another_way_reads_the_same(tmp_path, content):
    np.testing.assert_array_equal(read(tmp_path, content), np.loadtxt(CLEAN.splitlines()))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "52 0.1\n", "line 4: found 2 values where 3"),
        ("49.5 0.1\n" + CLEAN, "line 1: found 2 values"),
        ("5O.0 0.1 0.2\n" + CLEAN, "line 1: '5O.0' is not"),
        (CLEAN + "52 0.1 0.2 0.3\n", "line 4: found 4 values"),
        (CLEAN + "52 1e999 0.2\n", "line 4: '1e999' is not a finite number"),
        ("1,,3\n4,,6\n", "no row has all its values"),
        ("t,alpha,beta\n1,2,3\nt,alpha_deg,beta_deg\n4,5,6\n", "line 3: another header"),
        ("1;1,234;5\n2;1,250;6\n", "decimals or thousands"),
        ("#REF! 0.1 0.2\n" + CLEAN, "line 1: '#REF!' is not"),
        ("", "no row of numbers"),
        (b"\x89PNG\x00\x00\x01\x02" + bytes(range(1, 200)), "not a text file"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_columns_by_name_ignore_the_others(tmp_path):
    text = 'Time,p,q,event\n1,2,5,\n3,4,6,"CUT-OFF, CENTRE"\n'
    assert read(tmp_path, text, columns=["time", "q", 2]).tolist() == [[1, 5, 2], [3, 6, 4]]
    with pytest.raises(InputError, match="did you mean 'time'"):
        read(tmp_path, text, columns=["times", 2, 3])


@pytest.mark.parametrize("hole", ["", "NaN", "#N/A", "null", "--"])
@pytest.mark.parametrize("row", ["{},0.1,0.2", "49,{},0.2", "49,0.1,{}"])
def test_a_row_with_a_missing_value_is_left_out_and_counted(tmp_path, row, hole):
    with recording() as log:
        rows = read(tmp_path, f"t,alpha,beta\n{row.format(hole)}\n" + CLEAN.replace(" ", ","))
    np.testing.assert_array_equal(rows, np.loadtxt(CLEAN.splitlines()))
    assert [one.lines for one in log.entries if isinstance(one, Omission)] == [(2,)]


def test_bad_rows_are_skipped_only_on_request(tmp_path):
    text = CLEAN + "52 0.1\n53 oops 0.2\n5x 0.1 0.2\n"
    with pytest.raises(InputError, match=r"line 4: .*--skip-bad-rows"):
        read(tmp_path, text)
    with recording(skip_bad_rows=True) as log:
        np.testing.assert_array_equal(read(tmp_path, text), np.loadtxt(CLEAN.splitlines()))
    assert [one.lines for one in log.entries if isinstance(one, Omission)] == [(4,), (5,), (6,)]


@given(st.binary(max_size=60) | st.text('0123456789.,;-e "#\t\nx', max_size=60))
def test_any_bytes_give_finite_numbers_or_our_error(tmp_path_factory, content):
    with contextlib.suppress(InputError):
        assert np.isfinite(read(tmp_path_factory.getbasetemp(), content)).all()


SECONDS = st.floats(-1e9, 1e9)  # larger times may be Unix dates, and are read as such


@given(st.lists(st.tuples(SECONDS, *[st.floats(-1e290, 1e290)] * 2), min_size=1, unique=True))
def test_written_numbers_keep_every_bit(tmp_path_factory, rows):
    text = as_csv(dict(zip(NAMES, np.array(rows).T, strict=True)))
    np.testing.assert_array_equal(read(tmp_path_factory.getbasetemp(), text), rows)
