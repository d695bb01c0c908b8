"""Finds the file that a path means, when it was typed the Windows way or on another computer."""

from contextlib import suppress
from pathlib import Path, PureWindowsPath

from stimulus.boards.archive import folded


def find_file(folder: Path, typed: str) -> Path | None:
    """The file that a path means from `folder`, with either kind of slash and in any letter case.

    A full path of Windows that is not there may be another computer's, so its end is looked for in `folder`.
    """
    path = PureWindowsPath(typed.strip('"'))  # "Copy as path" on Windows adds the quotes.
    tries = [folder / path.as_posix()]
    if path.drive:
        tries += [folder.joinpath(*path.parts[start:]) for start in range(1, len(path.parts))]
    for candidate in tries:
        with suppress(OSError, ValueError, RecursionError):
            found = _in_any_case(candidate)
            if found.is_file():
                return found
    return None


def _in_any_case(path: Path) -> Path:
    """The path as the disk spells it. It stays as it is if no name fits, or if several do."""
    if path.exists() or path.parent == path:
        return path
    parent = _in_any_case(path.parent)
    if (parent / path.name).exists():
        return parent / path.name
    alike = [entry for entry in parent.iterdir() if folded(entry.name) == folded(path.name)]
    return alike[0] if len(alike) == 1 else path
