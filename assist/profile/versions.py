"""Replaces the settings or the boards, and keeps each version that is replaced, under its date."""

import hashlib
import json
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import accumulate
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
        raise UsageError("That version is no longer kept. Choose another.", cause="version_gone")

    def replace(self, data: bytes, based_on: str | None = None) -> None:
        """Write it whole or not at all. Data that is `based_on` an older revision is refused."""
        try:
            old = read_stored(self.path)
            if old == data:
                return
            if based_on not in (None, revision_of(old)):
                raise changed_elsewhere()
            kept = None if old is None else self.keep(old, saved_at(self.path))
            write_atomically(self.path, data)
        except OSError as error:
            raise UsageError(f"Cannot write {self.path}: {error.strerror}. Nothing was changed.") from error
        with suppress(OSError):  # The next save tries again.
            for path in self.surplus(MOST_VERSIONS):
                if path != kept:  # A file that was copied in may bear an old date.
                    path.unlink()

    def keep(self, data: bytes, date: datetime) -> Path:
        """Add an earlier version."""
        self._folder.mkdir(mode=0o700, exist_ok=True)
        path = self._folder / f"{date.strftime(_DATE)} {revision_of(data)} {self.path.name}"
        write_atomically(path, data)
        return path

    def rewrite_versions(self, edit: Callable[[bytes], bytes]) -> None:
        """Change the earlier versions in place, as when a password must go from them all."""
        for _, path in self._dated_paths():
            old = path.read_bytes()
            if (new := edit(old)) != old:
                write_atomically(path, new)

    def surplus(self, most_versions: int) -> list[Path]:
        """The oldest versions, past the limits, but none with the only copy of a photo or a recording."""
        paths = [path for _, path in self._dated_paths()]
        totals_bytes = accumulate(path.stat().st_size for path in paths)
        within = min(most_versions, sum(total <= MOST_BYTES for total in totals_bytes))
        if within == len(paths):
            return []
        surplus = []
        held = set[bytes]().union(*map(_media_in, [self.path, *paths[:within]]))
        for path in paths[within:]:
            media = _media_in(path)
            if media <= held:
                surplus.append(path)
            held |= media
        return surplus

    def _dated_paths(self) -> list[tuple[datetime, Path]]:
        """Newest first. Earlier releases kept one version, as NAME.before."""
        before = self.path.with_name(f"{self.path.name}.before")
        dated = [(saved_at(before), before)] if before.exists() else []
        for path in self._folder.glob(f"[0-9]* {self.path.name}"):
            with suppress(ValueError):  # Someone has put a file of their own here.
                dated.append((datetime.strptime(path.name.partition(" ")[0], _DATE), path))
        return sorted(dated, reverse=True)


def changed_elsewhere() -> UsageError:
    """The refusal of a save that would undo a later one."""
    return UsageError(
        "This was changed elsewhere after the page showed it. Nothing was saved.", cause="changed_elsewhere"
    )


def saved_at(path: Path) -> datetime:
    """When a file was last written, in local time."""
    return datetime.fromtimestamp(path.stat().st_mtime)


def _media_in(path: Path) -> frozenset[bytes]:
    """A digest of each photo and recording in an archive of boards. Other files have none."""
    if ".obz" not in path.suffixes or not path.exists():
        return frozenset()
    return _read_media(path, path.stat().st_mtime_ns)


@lru_cache(4 * MOST_VERSIONS)  # Reading every version again would hold up each save.
def _read_media(path: Path, _modified_ns: int) -> frozenset[bytes]:
    try:
        with zipfile.ZipFile(path) as archive:
            return frozenset(hashlib.sha256(data).digest() for data in _media_of(archive))
    except Exception:  # Whatever is wrong with it, a photo may yet be saved from it, so it counts as one.
        return frozenset({hashlib.sha256(path.read_bytes()).digest()})


def _media_of(archive: zipfile.ZipFile) -> Iterator[bytes]:
    """The emoji are left out, since they ship with the program."""
    for name in archive.namelist():
        if name.endswith(".obf"):
            board = json.loads(archive.read(name))
            emoji = {each.get("image_id") for each in board["buttons"] if "ext_blinkspeak_emoji" in each}
            for entry in (*board.get("images", []), *board.get("sounds", [])):
                if entry.get("data") and entry["id"] not in emoji:
                    yield entry["data"].encode()
        elif name != "manifest.json":
            yield archive.read(name)
