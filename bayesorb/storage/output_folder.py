"""Output folders that are written whole or not at all."""

import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import count
from pathlib import Path

from bayesorb.errors import InputError
from bayesorb.storage.atomic_replace import swap_in
from bayesorb.storage.leftovers import abandoned, claimed, remove


@dataclass(frozen=True)
class OutputFolder:
    """A kind of output folder: how to know one, and which files in it are ours to replace."""

    noun: str
    recognises: Callable[[Path], bool]
    owns: tuple[str, ...]  # patterns of paths inside the folder

    def check(self, target: Path) -> None:
        """Refuse a target that cannot be written, or is anything but new, empty or of this kind.

        A folder that a killed run had moved aside, and not yet replaced, is first put back.
        """
        _put_back(target.resolve())
        if target.exists() and not (
            target.is_dir() and (not any(target.iterdir()) or self.recognises(target))
        ):
            raise InputError(f"{target}: this exists and is not {self.noun}; choose another")
        if Path.cwd().is_relative_to(target.resolve()):
            raise InputError(f"{target}: the working directory is in it; choose another --out")
        parent = next(path for path in target.resolve().parents if path.exists())
        if not parent.is_dir() or not os.access(parent, os.W_OK | os.X_OK):
            raise InputError(f"{target}: nothing can be written in {parent}; choose another --out")

    @contextmanager
    def writing(self, target: Path) -> Iterator[Path]:
        """A fresh folder to fill, which takes the place of `target` only if all goes well.

        Files that the user added to an earlier `target` are kept. What killed runs left beside it
        is cleared away, but only once `target` is whole. If `target` cannot be replaced, the
        finished folder is kept beside it, and the error says where.
        """
        self.check(target)
        target = target.resolve()
        try:
            with claimed(target) as own:
                own.new.mkdir()
                yield own.new
                left = abandoned(target)
                earlier = [one.old for one in left if one.old.is_dir() and self.recognises(one.old)]
                try:
                    for folder in (target, *earlier):
                        self._keep_users_files(folder, own.new)
                    _replace(target, own.new, own.old)
                except OSError as error:  # as on Windows, while a file in it is open
                    kept = own.new.rename(_free_name(target))
                    raise InputError(
                        f"{target}: this could not be replaced ({error.strerror or error}), so "
                        f"the new results are in {kept}; close any program that has one of its "
                        "files open, then move them"
                    ) from None
        except OSError as error:
            raise InputError(
                f"{target}: writing failed ({error.strerror or error}) and nothing was changed; "
                "free some space or choose another --out"
            ) from None
        remove(*earlier, *(one.new for one in left))

    def holds(self, folder: Path, path: Path) -> bool:
        """Whether `path` is one of our own files in `folder`."""
        name = Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve()))
        return any(fnmatchcase(name.as_posix(), pattern) for pattern in self.owns)

    def _keep_users_files(self, target: Path, fresh: Path) -> None:
        for path in target.rglob("*"):
            name = path.relative_to(target)
            ours = self.holds(target, path) or (fresh / name).exists()
            if (path.is_symlink() or path.is_file()) and not ours:
                (fresh / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(path, fresh / name, follow_symlinks=False)


NEW_FOLDER = OutputFolder("an empty folder", lambda folder: False, ())


def _free_name(target: Path) -> Path:
    names = (target.with_name(f"{target.name}-{number}") for number in count(2))
    return next(name for name in names if not os.path.lexists(name))


def _replace(target: Path, fresh: Path, old: Path) -> None:
    try:
        if target.exists():
            swap_in(fresh, target, old)
        else:
            fresh.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        remove(old)


def _put_back(target: Path) -> None:
    """Restore the latest folder that was left aside, if nothing has taken its place."""
    aside = [one.old for one in abandoned(target) if one.old.is_dir()]
    if aside:
        with suppress(OSError):  # a rename replaces nothing but an empty folder
            max(aside, key=os.path.getmtime).rename(target)


def replace_file(path: Path, content: bytes) -> None:
    """Write one file whole or not at all."""
    try:
        with claimed(path) as own:
            own.new.write_bytes(content)
            own.new.replace(path)
        remove(*(one.new for one in abandoned(path)))
    except OSError as error:
        raise InputError(
            f"{path}: writing failed ({error.strerror}); choose another place, or close any "
            "program that has it open"
        ) from None


def write_json(path: Path, data: object) -> None:
    text = json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False)
    replace_file(path, (text + "\n").encode())
