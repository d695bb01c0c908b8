"""The file of the patient's habits."""

import json
import math
from collections import Counter
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from pydantic import BaseModel

from assist.console import say
from assist.conversation.habits import Habits
from assist.profile.atomic_write import write_atomically
from assist.profile.stored_files import last_erasure_at
from assist.profile.versioned_json import DAMAGE, read_json, set_aside

VERSION = 2
_ADJUSTMENTS = ("slowness", "brightness", "volume")  # These tell nothing of what the patient said.


class _StoredHabits(BaseModel):
    """The fields of habits.json. Version 1 had only the first three."""

    slowness: float
    brightness: float
    words: dict[str, int]
    sentences: list[str] = []
    uses: dict[str, float] = {}
    volume: float = 1.0  # It came without a new version, since a program that ignores it misreads nothing.


def habits_bytes(habits: Habits) -> bytes:
    """The contents of habits.json."""
    stored = {"version": VERSION, **asdict(habits)}
    del stored["began_unread"], stored["erased_at"]
    return json.dumps(stored, indent=1).encode()


def without_words(habits: Habits) -> Habits:
    """Only the pace, the brightness and the volume."""
    return Habits(**{name: getattr(habits, name) for name in _ADJUSTMENTS})


def load_habits(path: Path, read_only: bool = False) -> Habits:
    """The stored habits. No trouble with the file may keep the patient from speaking.

    A damaged one is set aside or, with `read_only`, left where it is. One that cannot be read is left too.
    """
    erased_at = last_erasure_at(path.parent)
    try:
        return replace(_read(path, read_only), erased_at=erased_at)
    except OSError as error:
        say(
            f"Warning: {path} cannot be read ({error.strerror}), so the patient's own words are left out "
            "this time. The file is kept."
        )
        return Habits(began_unread=True, erased_at=erased_at)


def _read(path: Path, read_only: bool = False) -> Habits:
    try:
        stored = read_json(path, VERSION)
        habits = Habits(**_StoredHabits.model_validate(stored).model_dump()) if stored else Habits()
    except DAMAGE:
        if read_only:
            say(f"Warning: {path} is damaged, so the patient's own words are left out.")
        else:
            set_aside(path, "the patient's words start afresh")
        return Habits()
    habits.volume = habits.volume if math.isfinite(habits.volume) else 1.0
    habits.uses = {name: count for name, count in habits.uses.items() if 0 < count < math.inf}
    habits.adjust("")  # With no command, this only brings the patient's own settings within limits.
    return habits


def earlier_draft(path: Path) -> str:
    """The one draft that earlier releases kept among the habits. Raises OSError or UsageError."""
    with suppress(*DAMAGE):
        match read_json(path, VERSION):
            case {"draft": str(text)}:
                return text
    return ""


class HabitsWriter:
    """Saves one session's habits. It drops nothing that the session never saw, and undoes no erasure."""

    def __init__(self, path: Path, keeps_words: bool) -> None:
        """Unless it `keeps_words`, nothing that the patient says is added to the file."""
        self._path = path
        self._keeps_words = keeps_words
        self._unseen: Habits | None = None  # What the file held, if it could be read only after the start.
        self._saved: Habits | None = None

    def save(self, habits: Habits) -> None:
        """Raises OSError or UsageError, and then the file is as it was."""
        path = self._path
        erased_at = last_erasure_at(path.parent)
        if habits.began_unread:
            self._unseen = self._unseen or _read(path)
            habits = _joined(self._unseen, habits)
        if not self._keeps_words or habits.erased_at != erased_at:
            stored = _read(path)
            habits = replace(habits, words=stored.words, sentences=stored.sentences, uses=stored.uses)
        if habits != self._saved:
            write_atomically(path, habits_bytes(habits))
            self._saved = habits
        if last_erasure_at(path.parent) != erased_at:  # It came during this very save.
            write_atomically(path, habits_bytes(without_words(habits)))


def _joined(earlier: Habits, later: Habits) -> Habits:
    """The habits of a session that began with none, added to those from before it."""
    unadjusted = [name for name in _ADJUSTMENTS if getattr(later, name) == getattr(Habits(), name)]
    return replace(
        later,
        words=dict(Counter(earlier.words) + Counter(later.words)),
        sentences=earlier.sentences + later.sentences,
        uses=dict(Counter(earlier.uses) + Counter(later.uses)),
        **{name: getattr(earlier, name) for name in unadjusted},
    )
