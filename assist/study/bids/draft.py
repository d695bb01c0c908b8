"""Adds files to a folder all together or not at all."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import filelock

from assist.errors import UsageError


@contextmanager
def draft_of(root: Path) -> Iterator[Path]:
    """A hidden folder to write in. If nothing fails, its files then join or replace those of `root`."""
    root = root.resolve()
    base = next(folder for folder in (root, *root.parents) if folder.exists())  # It is on the same disk.
    work = base / f".{root.name}.export"
    lock = filelock.FileLock(f"{work}.lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise UsageError(f"Another export is writing to {root}. Wait until it has ended.") from None
    try:
        shutil.rmtree(work, ignore_errors=True)  # An export that was killed may have left it.
        draft = work / "new" / root.relative_to(base)
        draft.mkdir(parents=True)
        yield draft
        with ExitStack() as undo:
            _move_in(work / "new", base, work / "old", undo)
            undo.pop_all()
    finally:
        shutil.rmtree(work, ignore_errors=True)
        lock.release()
        Path(lock.lock_file).unlink(missing_ok=True)


def _move_in(new: Path, place: Path, old: Path, undo: ExitStack) -> None:
    """A new folder goes by one rename. Folders go first, so no table lists what is not yet there."""
    for source in sorted(new.iterdir(), key=Path.is_file):
        target = place / source.name
        if target.is_dir():
            _move_in(source, target, old / source.name, undo)
        elif target.exists():
            old.mkdir(parents=True, exist_ok=True)
            kept = Path(shutil.copy2(target, old))
            source.replace(target)
            undo.callback(kept.replace, target)
        else:
            source.replace(target)
            undo.callback(target.replace, source)
