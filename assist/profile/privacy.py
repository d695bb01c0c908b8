"""The file of the patient's own wishes for privacy. It holds no words, and outlasts an erasure."""

import json
from dataclasses import asdict, replace
from pathlib import Path

from pydantic import BaseModel, StrictBool

from assist.conversation.privacy import Privacy
from assist.profile.atomic_write import write_atomically
from assist.profile.versioned_json import DAMAGE, read_json

FILE = "privacy.json"
VERSION = 1


class _StoredPrivacy(BaseModel):
    is_on: StrictBool
    shows_drafts: StrictBool | None


def load_privacy(profile_folder: Path) -> Privacy:
    """A file that is damaged or cannot be read may have asked for private mode, and so counts as that.

    It stays until the patient chooses anew. Were it set aside, the next start would not be private.
    """
    try:
        stored = read_json(profile_folder / FILE, VERSION)
        return Privacy(**_StoredPrivacy.model_validate(stored).model_dump()) if stored else Privacy()
    except (OSError, *DAMAGE):
        return Privacy(is_on=True)


class PrivacyFile:
    """One session's hold on the file."""

    def __init__(self, profile_folder: Path, is_rehearsal: bool = False) -> None:
        """Reads the `privacy` to begin with. A rehearsal is not private, and can change only the consent."""
        self._path = profile_folder / FILE
        self._is_rehearsal = is_rehearsal
        self._saved = load_privacy(profile_folder)
        self.privacy = replace(self._saved, is_on=False) if is_rehearsal else self._saved

    def save(self, privacy: Privacy) -> None:
        """Write it if it has changed. Raises OSError, and then the file is as it was."""
        if self._is_rehearsal:
            privacy = replace(privacy, is_on=self._saved.is_on)
        if privacy != self._saved:
            write_atomically(self._path, json.dumps({"version": VERSION, **asdict(privacy)}).encode())
            self._saved = privacy
