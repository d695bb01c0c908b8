"""The files of an Open Board Format archive, found however it was packed."""

import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from stimulus.boards.board import MAX_BYTES
from stimulus.errors import BoardError

MAX_FILES = 20_000
_UTF8_NAME = 0x800  # A zip entry has this flag if its name is declared to be UTF-8.


def oversized(path: Path) -> BoardError:
    """The refusal of a file that holds too much, for the caller to raise."""
    return BoardError(
        f"{path} unpacks to over {MAX_BYTES // 2**20} MB or {MAX_FILES:,} files. Export fewer boards.",
        cause="board_file_too_large",
    )


def unpacked(path: Path) -> dict[str, bytes]:
    """The files of a zip archive by their paths, in its order. One past the limits is refused unread."""
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
        if len(entries) > MAX_FILES or sum(entry.file_size for entry in entries) > MAX_BYTES:
            raise oversized(path)
        named = {_name(entry): entry for entry in entries if not entry.is_dir()}
        return {name: archive.read(entry) for name, entry in named.items() if not _is_mac_metadata(name)}


def _name(entry: zipfile.ZipInfo) -> str:
    """An entry's path, with forward slashes. One that leads out of the archive is refused."""
    name = entry.filename
    if not entry.flag_bits & _UTF8_NAME:
        with suppress(UnicodeError):  # A Mac writes UTF-8 without saying so.
            name = name.encode("cp437").decode()
    path = PurePosixPath(name.replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts or re.match(r"\w:", name):
        raise BoardError(
            f"The board file names the path {name}, which leads out of it. Export it again.",
            cause="board_file",
        )
    return str(path)


def _is_mac_metadata(name: str) -> bool:
    """Whether a Mac has added this file, to hold the attributes of another."""
    path = PurePosixPath(name.lower())
    return "__macosx" in path.parts or path.name.startswith("._")


class Archive:
    """Finds files by the paths that a manifest or a board gives for them. It never looks on the disk."""

    def __init__(self, files: dict[str, bytes], path_key: Callable[[str], str]) -> None:
        """`path_key` gives what all spellings of a path have in common."""
        self.files = files
        self._path_key = path_key
        self._by_key = {path_key(name): name for name in files}
        self._by_basename: defaultdict[str, list[str]] = defaultdict(list)
        for name in files:
            self._by_basename[posixpath.basename(path_key(name))].append(name)

    def named(self, path: str) -> list[str]:
        """The files with the same name as `path` in any folder, the outermost first."""
        basename = posixpath.basename(self._path_key(path))
        return sorted(self._by_basename.get(basename, []), key=lambda name: name.count("/"))

    def find(self, path: str, named_in: str) -> str:
        """The file that `path` means within the file `named_in`, or nothing.

        A path counts from the top of the archive, but packing it again may have put folders above that.
        """
        path = path.replace("\\", "/").lstrip("/")
        for folder in reversed(PurePosixPath(named_in).parents):
            for spelling in (path, unquote(path)):
                name = posixpath.normpath(folder / spelling)
                found = name if name in self.files else self._by_key.get(self._path_key(name))
                if found:
                    return found
        return ""

    def find_moved(self, path: str) -> str:
        """The only file with this name in any folder, or nothing."""
        namesakes = self.named(path)
        return namesakes[0] if len(namesakes) == 1 else ""
