"""The spelling board, with completions and the odds of each letter."""

from collections import Counter
from collections.abc import Mapping
from functools import cache

from models.spelling.lexicon import Lexicon
from stimulus.boards.board import Board, Item
from stimulus.boards.own import built_in
from stimulus.language import Language

SPELLING = "spelling"
COMPLETIONS = 6
WORDS = 40_000
_CONTROLS = ("space", "backspace", "speak", "undo", "home")


@cache
def _frequencies(code: str, letters: str) -> dict[str, float]:
    import wordfreq

    if code not in wordfreq.available_languages("small"):
        return {}
    known, allowed = wordfreq.get_frequency_dict(code, "small"), {*letters, "'"}
    return {word: known[word] for word in list(known)[:WORDS] if allowed.issuperset(word)}


class Speller:
    def __init__(self, language: Language, own: Mapping[str, int]) -> None:
        self.own = Counter(own)
        self._language, self._letters = language, language.table("writing")["letters"]
        self._lexicon: Lexicon | None = None

    def count(self, text: str, times: int) -> None:
        """Learn the words of a message or, with −1, forget them."""
        self.own.update(dict.fromkeys(text.lower().split(), times))
        self.own, self._lexicon = +self.own, None

    def board(self, text: str) -> tuple[Board, tuple[float, ...]]:
        """Completions fill the first row, so that the letters never move."""
        self._lexicon = self._lexicon or Lexicon(_frequencies(self._language.code, self._letters), self.own)
        prefix = text.rpartition(" ")[2].lower()
        words, nexts = self._lexicon.predict(prefix, self._letters, COMPLETIONS)
        offers = [
            Item(f"word:{word}", word, commands=(f"+{word[len(prefix) :]}", ":space")) for word in words
        ]
        keys = [Item(letter, letter.upper(), commands=(f"+{letter}",)) for letter in self._letters]
        keys += [built_in(name, self._language) for name in _CONTROLS]
        board = Board.filled(SPELLING, text + "_", offers, COMPLETIONS).extended(keys, start=COMPLETIONS)
        speak = 0.02 if prefix else 0.15 * bool(text)
        return board, (*words.values(), *nexts.values(), 0.02 * bool(text), speak, 0.01, 0.01)
