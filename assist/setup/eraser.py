"""Erases all that a profile holds of what the patient said, whether or not a session is running."""

import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from acquisition.errors import SourceError
from assist.errors import SessionError, UsageError
from assist.events import CueShown, Prompt
from assist.mail.store import LetterStore
from assist.profile import drafts
from assist.profile.atomic_write import remove_drafts, write_atomically
from assist.profile.boards import EDITED
from assist.profile.habits import habits_bytes, load_habits, without_words
from assist.profile.profile import Profile
from assist.profile.records import recordings
from assist.profile.records.redaction import PENDING
from assist.profile.stored_files import ERASED
from assist.profile.versions import VersionedFile
from assist.sound.scratch_files import remove_leftover_speech

# Windows deletes no open file, and a session lets go of its recording only between choices.
IN_USE_TIMEOUT_S = 20.0


def erase(profile: Profile) -> dict[str, Any]:
    """Gives how many `sentences`, `days` of history and `recordings` went. Raises if any file stays.

    A recording goes whole, since its EEG and cues replay into the same words. A calibration has none.
    Earlier settings and boards hold phrases that have been removed since, so they go too, unless one has
    the only copy of a photo or a recording.
    """
    history = profile.folder / "history"
    sessions = _session_folders(profile)  # Those that begin after the erasure are not meant.
    habits = None
    with suppress(UsageError):  # The file of a newer version goes whole.
        habits = load_habits(profile.habits_path, read_only=True)
    erased = {
        "sentences": len(habits.sentences) if habits else 0,
        "days": len({path.name.partition(".")[0] for path in _files_in([history])} - {""}),
        "recordings": len({_first_part(folder) for folder in sessions}),
    }

    # From now on, a running session writes back nothing that it holds.
    (profile.folder / ERASED).touch(0o600)
    word_files = [profile.folder / PENDING, *_files_in([history])]
    for path in (profile.habits_path, profile.folder / drafts.FILE):
        word_files += [
            path,
            *profile.folder.glob(f"{path.stem}.damaged*"),
            *profile.folder.glob(f".{path.name}.*"),
        ]
    kept = _delete(word_files)
    letters = LetterStore(profile.folder)
    try:
        letters.erase()
    except OSError:
        kept.append(letters.path)
    if habits and not habits.began_unread and not profile.habits_path.exists():
        with suppress(OSError):  # A full disk must not keep the recordings from going.
            write_atomically(profile.habits_path, habits_bytes(without_words(habits)))
    kept += _delete(_files_in(sessions))
    for folder in sorted(sessions, reverse=True):
        with suppress(OSError):
            folder.rmdir()
    for path in (profile.settings_path, profile.folder / EDITED):
        kept += _delete(VersionedFile(path).surplus(most_versions=0))
    remove_drafts(profile.folder)
    remove_leftover_speech()
    if kept:
        others = f" and {len(kept) - 1} more" if kept[1:] else ""
        raise SessionError(
            f"All is erased but {kept[0]}{others}, which cannot be deleted. Stop the session, close any "
            "program that has the profile's files open, and erase again.",
            cause="not_all_erased",
        )
    return erased


def _session_folders(profile: Profile) -> set[Path]:
    """Of each recording and each of its parts, even one that a kill or a person has left incomplete."""
    names = (recordings.FACTS, recordings.JOURNAL, recordings.INPUTS)
    folders = {path.parent for name in names for path in profile.recordings.rglob(name)}
    return {folder for folder in folders if not _is_calibration(_first_part(folder))}


def _first_part(folder: Path) -> Path:
    return folder.parent if folder.name.startswith("part-") else folder


def _is_calibration(folder: Path) -> bool:
    """Only a calibration prompts, and it does so before its first cue."""
    with suppress(SourceError):
        for event in recordings.read_journal(folder):
            if isinstance(event, Prompt | CueShown):
                return isinstance(event, Prompt)
    return False


def _files_in(folders: Iterable[Path]) -> list[Path]:
    return [path for folder in folders if folder.is_dir() for path in folder.iterdir() if not path.is_dir()]


def _delete(paths: list[Path]) -> list[Path]:
    """Gives those that stay."""
    deadline_s = time.monotonic() + IN_USE_TIMEOUT_S
    while (paths := [path for path in paths if not _is_deleted(path)]) and time.monotonic() < deadline_s:
        time.sleep(0.5)
    return paths


def _is_deleted(path: Path) -> bool:
    try:
        path.unlink(missing_ok=True)
    except OSError:
        return False
    return True
