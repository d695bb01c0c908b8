"""What the patient has begun to write, and has not yet spoken or sent."""

import re
import uuid
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from assist.conversation.meaning.sentence import Sentence


@dataclass(frozen=True)
class Draft:
    """A message or a letter, as it was spelt."""

    text: str = field(default="", repr=False)  # up to the cursor
    after: str = field(default="", repr=False)  # beyond the cursor, while an earlier word is being replaced
    to: str = ""  # the address of a letter. A message has none
    id: str = ""  # of a letter, so that it is sent only once
    is_private: bool = False  # some of it was written in private mode
    disclosed: str = field(default="", repr=False)  # what there was of it before that, which others have seen
    is_shelved: bool = False  # All but the one on the keyboard are.
    is_confirmed: bool = False  # a letter on its way to the outbox

    @classmethod
    def letter(cls, address: str, text: str = "") -> "Draft":
        """A new letter."""
        return cls(text, to=address, id=uuid.uuid4().hex)

    @property
    def is_secret(self) -> bool:
        """Whether it must stay in the room, even while private mode is off."""
        return self.is_private or bool(self.to)

    @property
    def whole(self) -> str:
        """Both sides of the cursor. A mark clings to the word before it."""
        if not self.after:
            return self.text
        if not self.text.strip():
            return self.after.lstrip(" ,.?")
        return self.text.rstrip() + self.after

    @property
    def words(self) -> list[re.Match[str]]:
        """Each word of `whole`, without the marks that follow it."""
        return list(re.finditer(r"[^\s,.?!]+(?:[,.][^\s,.?!]+)*", self.whole))

    def without(self, word: re.Match[str]) -> "Draft":
        """With the cursor in place of one of its `words`."""
        after = self.whole[word.end() :]
        return replace(self, text=self.whole[: word.start()], after=after if after.strip() else "")

    def rejoined(self) -> "Draft":
        """With the cursor at its end."""
        return replace(self, text=self.whole, after="")


@dataclass
class Desk:
    """The draft in hand, and those that are put aside. No field changes in place, so Undo keeps a copy."""

    sentence: Sentence = field(default_factory=Sentence)  # Its spelt part is the text of the draft in hand.
    shelved: tuple[Draft, ...] = ()  # the latest first
    confirmed: tuple[Draft, ...] = ()  # kept until the outbox has them, so that no crash loses one
    _draft: Draft = field(default_factory=Draft)

    @property
    def draft(self) -> Draft:
        """The one in hand."""
        return replace(self._draft, text=self.sentence.spelt)

    @draft.setter
    def draft(self, draft: Draft) -> None:
        self._draft = replace(draft, is_shelved=False)
        self.sentence = Sentence(draft.text)

    @property
    def drafts(self) -> tuple[Draft, ...]:
        """All that must outlast the session."""
        in_hand = [self.draft] if self.draft.whole else []
        return (*in_hand, *self.shelved, *self.confirmed)

    def restore(self, drafts: Iterable[Draft]) -> None:
        """Take up an earlier session's `drafts`."""
        for draft in drafts:
            if draft.is_confirmed:
                self.confirmed += (draft,)
            elif draft.is_shelved or self.draft.whole:
                self.shelved += (replace(draft, is_shelved=True),)
            else:
                self.draft = draft

    def revert(self, earlier: "Desk") -> None:
        """Go back to a copy. A letter that was confirmed stays so."""
        self.sentence = earlier.sentence
        self.shelved = earlier.shelved
        self._draft = earlier._draft

    def shelve(self) -> Draft:
        """Put the draft in hand aside, unless it is empty, and give it."""
        draft = replace(self.draft, is_shelved=True)
        if draft.whole.strip():
            self.shelved = (draft, *self.shelved)
        self.draft = Draft()
        return draft

    def take_up(self, draft: Draft) -> None:
        """Go on with a new draft or a shelved one, and shelve the one in hand."""
        self.shelved = tuple(each for each in self.shelved if each is not draft)
        self.shelve()
        self.draft = draft

    def mark_private(self, is_on: bool, before: "Desk") -> None:
        """What is in hand in private mode stays private for as long as any of it is left."""
        text = self.draft.whole
        if not text:
            self._draft = replace(self._draft, is_private=False, disclosed="")
        elif is_on and not self._draft.is_private:
            was_public = any(draft.whole == text and not draft.is_secret for draft in before.drafts)
            self._draft = replace(self._draft, is_private=True, disclosed=text if was_public else "")

    def drop(self, ids: set[str]) -> None:
        """The outbox has the letters with these ids, so they are drafts no more."""
        self.shelved = tuple(draft for draft in self.shelved if draft.id not in ids)
        self.confirmed = tuple(draft for draft in self.confirmed if draft.id not in ids)
        if self._draft.id in ids:
            self.draft = Draft()
