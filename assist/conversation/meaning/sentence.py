"""The sentence that the patient is putting together, from letters and from whole words."""

import re
from dataclasses import dataclass, replace

LONGEST_HEARD = 200  # In characters. So many words without a Speak are no longer one sentence.
EDITS = (":space", ":backspace", ":delete-word", ":clear")
STOPS = (".", "?", "!", "。", "？", "！")


def _spaced(*parts: str) -> str:
    """The parts with one space between them. The last keeps its end, since a word may go on there."""
    *before, last = [part for part in parts if part.strip()] or [""]
    return " ".join([*(part.strip() for part in before), last.lstrip()])


@dataclass(frozen=True)
class Sentence:
    """One state of the sentence. Each change gives a new one, so that Undo can bring an old one back.

    Letters cost much to choose, so they outlast an interruption. Whole words cost little, and would do harm
    in front of an unrelated choice, so they do not.
    """

    spelt: str = ""  # on a keyboard
    in_hand: bool = False  # `spelt` is being worked on, and has not been set aside
    words: str = ""  # added by items, and not yet spoken; always empty while `spelt` is in hand
    heard: str = ""  # spoken word by word, and to be spoken whole by a board's own Speak
    last_word: str = ""  # the last that was spoken, which an ending such as "-less" may lengthen
    language: str = ""  # of the item that last added letters or words; empty: the patient's own

    @property
    def waiting(self) -> str:
        """What will be spoken in front of the next item that speaks."""
        return self.spelt if self.in_hand else self.words

    @property
    def whole(self) -> str:
        """What the patient sees above the board, and what Speak says."""
        heard = self.heard + " " if self.heard else ""
        return _spaced(heard, self.waiting) or self.spelt

    def rewritten(self, waiting: str) -> "Sentence":
        """With other text in place of `waiting`."""
        return replace(self, spelt=waiting) if self.in_hand else replace(self, words=waiting)

    def taken_in_hand(self) -> "Sentence":
        """Ready for letters, which follow whatever was spelt before and the words that wait."""
        if self.in_hand:
            return self
        heard = "" if self.spelt else self.heard
        return replace(self, spelt=_spaced(self.spelt, self.words), in_hand=True, words="", heard=heard)

    def set_aside(self) -> "Sentence":
        """After an interruption: only what was spelt is left, and no other choice takes it along."""
        return Sentence(self.spelt, language=self.language)

    def cleared(self) -> "Sentence":
        """Without `whole`."""
        is_hidden = not self.in_hand and self.whole != self.spelt
        return Sentence(self.spelt if is_hidden else "")

    def shortened(self) -> "Sentence":
        """Without its last letter if that was spelt, and otherwise without its last word."""
        if self.words:
            return replace(self, words=without_last_word(self.words))
        if self.heard and not self.waiting:
            return replace(self, heard=without_last_word(self.heard).strip(), last_word="")
        return replace(self, spelt=self.spelt[:-1])

    def edited(self, command: str) -> "Sentence":
        """After one of `EDITS`, or a command such as "+a"."""
        text = self.waiting
        match command:
            case ":backspace":
                return self.shortened()
            case ":clear":
                return replace(self.cleared(), in_hand=self.in_hand)
            case ":space":
                text = text.rstrip() + " "
            case ":delete-word":
                text = without_last_word(text)
            case "+?" | "+." | "+,":  # a mark clings to its word, but may also be a number's
                within_number = command != "+?" and text[-1:].isdigit()
                text = text.rstrip() + (command[1] if within_number else command[1] + " ")
            case _ if command[1:2].isalpha() and re.search(r"\d[.,]$", text):  # It was no number's after all.
                text += " " + command[1:]
            case _:
                text += command[1:]
        return self.rewritten(text.lstrip())

    def reopened(self) -> "Sentence":
        """With its last word open for an ending, even if that word has been spoken."""
        if self.waiting:
            return self.rewritten(self.waiting.rstrip())
        if not self.last_word:
            return self
        heard = without_last_word(self.heard).strip()
        return replace(self.rewritten(self.last_word), heard=heard, last_word="")

    def ended_by(self, say: str, keep_heard: bool) -> tuple[str, "Sentence"]:
        """What is spoken when an item says `say`, and the sentence afterwards."""
        spoken = _spaced(self.waiting, say)
        rest = Sentence("" if self.in_hand else self.spelt)
        if spoken.endswith(STOPS) or not spoken:
            return spoken, rest
        heard = _spaced(self.heard, spoken)
        is_kept = keep_heard and len(heard) <= LONGEST_HEARD
        return spoken, replace(rest, heard=heard if is_kept else "", last_word=spoken.split()[-1])


def without_last_word(text: str) -> str:
    """The text up to the space before its last word, with that space."""
    return text[: text.rstrip().rfind(" ") + 1]
