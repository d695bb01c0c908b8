"""Replaces the settings or the boards, and keeps each version that is replaced, under its date."""

import hashlib
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from assist.errors import UsageError
from assist.profile.atomic_write import write_atomically
from assist.profile.stored_files import read_stored

MOST_VERSIONS = 50  # Set-up alone saves the settings about ten times.
MOST_BYTES = 500 * 2**20  # Boards that are full of recordings still keep several versions.
_DATE = "%Y-%m-%d_%H%M%S.%f"


@dataclass(frozen=True)
class Version:
    """An earlier version. `saved_at` is the local time at which it was saved, in ISO 8601."""

    name: str
    saved_at: str


def revision_of(data: bytes | None) -> str:
    """Tells one content from another. A page sends it back, to show which one it has edited."""
    return hashlib.sha256(data or b"").hexdigest()[:12]


class VersionedFile:
    """A file in a profile, whose earlier versions are in the folder versions/ beside it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._folder = path.parent / "versions"

    def revision(self) -> str:
        """Of the file as it is now, even if there is none."""
        return revision_of(read_stored(self.path))

    def versions(self) -> list[Version]:
        """The earlier ones, newest first."""
        return [Version(path.name, at.isoformat(timespec="seconds")) for at, path in self._dated_paths()]

    def read(self, name: str) -> bytes:
        """The earlier version of this name. To restore it, `replace` the file with it."""
        for _, path in self._dated_paths():
            if path.name == name:
                return path.read_bytes()
        raise UsageError("That version is no longer kept. Choose another.")

    def replace(self, data: bytes, based_on: str | None = None) -> None:
        """Write it whole or not at all. It is refused if it is `based_on` a revision that has been replaced."""
        try:
            old = read_stored(self.path)
            if old == data:
                return
            if based_on not in (None, revision_of(old)):
                raise changed_elsewhere()
            kept = None if old is None else self.keep(old, _saved_at(self.path))
            write_atomically(self.path, data)
        except OSError as error:
            raise UsageError(f"Cannot write {self.path}: {error.strerror}. Nothing was changed.") from error
        with suppress(OSError):  # The next save tries again.
            for path in self.surplus(MOST_VERSIONS):
                if path != kept:  # A file that was copied in may bear an old date.
                    path.unlink()

    def keep(self, data: bytes, saved_at: datetime) -> Path:
        """Add an earlier version."""
        self._folder.mkdir(mode=0o700, exist_ok=True)
        path = self._folder / f"{saved_at.strftime(_DATE)} {revision_of(data)} {self.path.name}"
        write_atomically(path, data)
        return path

    def surplus(self, most_versions: int) -> list[Path]:
        """The oldest versions, past the limits, but none with the only copy of a photo or a recording."""
        surplus = []
        held = _media_in(self.path)
        total_bytes = 0
        for number, (_, path) in enumerate(self._dated_paths(), 1):
            total_bytes += path.stat().st_size
            media = _media_in(path)
            if (number > most_versions or total_bytes > MOST_BYTES) and media <= held:
                surplus.append(path)
            held |= media
        return surplus

    def _dated_paths(self) -> list[tuple[datetime, Path]]:
        """Newest first. Earlier releases kept one version, as NAME.before."""
        before = self.path.with_name(f"{self.path.name}.before")
        dated = [(_saved_at(before), before)] if before.exists() else []
        for path in self._folder.glob(f"[0-9]* {self.path.name}"):
            with suppress(ValueError):  # Someone has put a file of their own here.
                dated.append((datetime.strptime(path.name.partition(" ")[0], _DATE), path))
        return sorted(dated, reverse=True)


def changed_elsewhere() -> UsageError:
    """The refusal of a save that would undo a later one."""
    return UsageError("This was changed elsewhere after the page showed it. Nothing was saved.")


def _saved_at(path: Path) -> datetime:
    return datetime.fromtimestamp(path.stat().st_mtime)


def _media_in(path: Path) -> set[tuple[int, int]]:
    """The checksum and size of each picture and recording in an archive of boards. Other files have none."""
    with suppress(FileNotFoundError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        files = archive.infolist()
        return {(file.CRC, file.file_size) for file in files if not file.filename.endswith((".obf", ".json"))}
    return set()
