import errno
import subprocess
import sys

import pytest

import bayesorb as bo
from bayesorb.storage import atomic_replace, output_folder
from bayesorb.storage.output_folder import OutputFolder, replace_file

RESULT = OutputFolder("a result", lambda folder: (folder / "mark").is_file(), ("mark", "*.csv"))


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


@pytest.fixture
def earlier(tmp_path):
    folder = tmp_path / "out"
    folder.mkdir()
    for name in ("mark", "stale.csv", "notes.txt"):
        (folder / name).write_text("old")
    return folder


@pytest.mark.parametrize("in_one_step", [True, False])
def test_writing_again_replaces_our_files_and_keeps_the_users(earlier, monkeypatch, in_one_step):
    if not in_one_step:
        monkeypatch.setattr(atomic_replace, "_exchanged", lambda first, second: False)
    with RESULT.writing(earlier) as fresh:
        (fresh / "mark").write_text("new")
    assert contents(earlier.parent) == {"out/mark": "new", "out/notes.txt": "old"}


def test_a_full_disk_changes_nothing(earlier):
    before = contents(earlier.parent)
    with pytest.raises(bo.InputError, match="nothing was changed"), RESULT.writing(earlier) as new:
        (new / "mark").write_text("new")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert contents(earlier.parent) == before


def test_a_folder_of_another_kind_is_refused(earlier):
    (earlier / "mark").unlink()
    with pytest.raises(bo.InputError, match="is not a result"):
        RESULT.check(earlier)


def test_a_file_that_cannot_be_replaced_leaves_nothing_behind(earlier):
    before = contents(earlier.parent)
    with pytest.raises(bo.InputError, match="writing failed"):
        replace_file(earlier, b"a folder is in the way")
    assert contents(earlier.parent) == before


WRITER = """
import sys
from pathlib import Path
from bayesorb.storage.output_folder import OutputFolder
with OutputFolder("a result", lambda folder: True, ()).writing(Path(sys.argv[1])) as fresh:
    (fresh / "mark").write_text("unfinished")
    print(fresh, flush=True)
    input()
"""


def write(target):
    with RESULT.writing(target) as fresh:
        (fresh / "mark").write_text("new")


def test_a_writers_folder_is_left_while_it_lives_and_cleared_once_it_is_killed(earlier):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", WRITER, earlier], **pipes) as other:
        theirs = earlier.parent / other.stdout.readline().strip()
        write(earlier)
        assert contents(theirs) == {"mark": "unfinished"}
        other.kill()
    write(earlier)
    assert list(earlier.parent.iterdir()) == [earlier]


def test_only_this_outputs_leftovers_are_cleared(earlier):
    kept = [".out.new-ideas", ".other.new-0123abcd", "out"]
    for name in (".out.new-0123abcd", *kept[:2]):
        (earlier.parent / name).mkdir()
    write(earlier)
    assert {path.name for path in earlier.parent.iterdir()} == set(kept)


def test_the_only_copy_is_put_back_and_outlives_a_failed_run(earlier):
    before = contents(earlier.parent)
    earlier.rename(earlier.with_name(".out.old-0123abcd"))  # killed between the two renames
    with pytest.raises(KeyboardInterrupt), RESULT.writing(earlier):
        raise KeyboardInterrupt
    assert contents(earlier.parent) == before


def test_a_superseded_copy_gives_up_the_users_files_and_one_of_another_kind_stays(earlier):
    earlier.rename(earlier.with_name(".out.old-0123abcd"))
    for name in ("out/mark", ".out.old-ffffffff/plan"):
        (earlier.parent / name).parent.mkdir()
        (earlier.parent / name).write_text("later")
    write(earlier)
    assert contents(earlier.parent) == {
        "out/mark": "new",
        "out/notes.txt": "old",
        ".out.old-ffffffff/plan": "later",
    }


def test_a_half_written_file_is_cleared(tmp_path):
    (tmp_path / ".a.json.new-0123abcd").write_text("{")
    replace_file(tmp_path / "a.json", b"{}")
    assert contents(tmp_path) == {"a.json": "{}"}


def test_finished_work_is_kept_beside_a_folder_that_cannot_be_replaced(earlier, monkeypatch):
    def in_use(*paths):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(output_folder, "swap_in", in_use)
    before = contents(earlier)
    for kept in ("out-2", "out-3"):
        with pytest.raises(bo.InputError, match=f"{kept}; close any program"):
            write(earlier)
        assert contents(earlier.with_name(kept))["mark"] == "new"
    assert contents(earlier) == before
