"""The file of what the patient has begun to write. Unlike the habits, it holds private writing too."""

import json
from dataclasses import asdict, replace

from pydantic import TypeAdapter

from assist.console import say
from assist.conversation.meaning.drafts import Draft
from assist.profile.habits import earlier_draft
from assist.profile.profile import Profile
from assist.profile.stored_files import last_erasure_at, write_unless_erased
from assist.profile.versioned_json import DAMAGE, read_json, set_aside

FILE = "drafts.json"
VERSION = 1
_DRAFTS = TypeAdapter(tuple[Draft, ...])


class DraftFile:
    """One session's hold on the file. It drops no draft that the session never saw, and undoes no erasure."""

    def __init__(self, profile: Profile, keeps_words: bool) -> None:
        """Reads the `drafts`. Unless it `keeps_words`, only letters are added to the file."""
        self._profile = profile
        self._path = profile.folder / FILE
        self._keeps_words = keeps_words
        self._erased_at = last_erasure_at(profile.folder)
        self._saved: tuple[Draft, ...] | None = ()  # What the file holds, as far as that is known.
        self._unseen: tuple[Draft, ...] | None = ()  # It is None while the file has not been read.
        try:
            self.drafts = self._read()
        except OSError as error:
            say(
                f"Warning: {error.filename or self._path} cannot be read ({error.strerror}), so unfinished "
                "writing is left out this time. The file is kept."
            )
            self.drafts = ()
            self._unseen = None

    def _read(self) -> tuple[Draft, ...]:
        try:
            stored = read_json(self._path, VERSION)
            if stored:
                self._saved = _DRAFTS.validate_python(stored["drafts"])
                return self._saved
        except DAMAGE:
            set_aside(self._path, "unfinished writing is left out")
            return ()
        text = earlier_draft(self._profile.habits_path)
        if not text:
            return ()
        self._saved = None  # The next save must write it, since that of the habits drops it.
        return (Draft(text),)

    def save(self, drafts: tuple[Draft, ...]) -> None:
        """Write them if they have changed. Raises OSError or UsageError, and then the file is as it was."""
        if self._unseen is None:
            self._unseen = tuple(replace(draft, is_shelved=True) for draft in self._read())
        if not self._keeps_words:
            drafts = self._without_new_words(drafts)
        drafts = self._unseen + drafts
        if drafts != self._saved:
            data = json.dumps({"version": VERSION, "drafts": list(map(asdict, drafts))}, indent=1).encode()
            write_unless_erased(self._path, data, self._profile.folder, self._erased_at)
            self._saved = drafts

    def _without_new_words(self, drafts: tuple[Draft, ...]) -> tuple[Draft, ...]:
        """The letters, and each earlier message as it was stored, until it is spoken or deleted."""
        kept = [draft for draft in drafts if draft.to]
        for earlier in self.drafts:
            continued = [draft for draft in drafts if not draft.to and draft.text.startswith(earlier.text)]
            if continued and not earlier.to:
                kept.append(replace(earlier, is_shelved=continued[0].is_shelved))
        return tuple(kept)
