"""Finds the file that a path means, when it was typed in any letter case or with another system's slashes."""

import posixpath
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from acquisition.files.text import as_typed


def path_key(typed: str) -> str:
    """What all spellings of a path have in common. Index names by it to search an archive."""
    return posixpath.normpath(as_typed(typed).replace("\\", "/")).casefold()


def find_path(folder: Path, typed: str) -> Path | None:
    """The file or folder that a path means from `folder`. None if there is none, or if several fit."""
    path = folder
    with suppress(OSError, ValueError):
        for part in Path(_parsed(typed).as_posix()).parts:
            path = _entry(path, part)
        if path.exists():
            return path
    return None


def find_file(folder: Path, typed: str) -> Path | None:
    """As `find_path`, but a folder does not count."""
    path = find_path(folder, typed)
    return path if path and path.is_file() else None


def find_moved_file(folder: Path, typed: str) -> Path | None:
    """As `find_file`, but the end of another computer's full Windows path is also looked for in `folder`."""
    path = _parsed(typed)
    ends = ["/".join(path.parts[start:]) for start in range(1, len(path.parts))] if path.drive else []
    return next(filter(None, (find_file(folder, spelling) for spelling in (typed, *ends))), None)


def _parsed(typed: str) -> PureWindowsPath:
    return PureWindowsPath(typed.strip('"'))  # "Copy as path" on Windows adds the quotes.


def _entry(folder: Path, name: str) -> Path:
    """The entry with exactly this name, or else the only one with a like name."""
    if (folder / name).exists():
        return folder / name
    key = path_key(name)
    alike = [entry for entry in folder.iterdir() if path_key(entry.name) == key]
    return alike[0] if len(alike) == 1 else folder / name
