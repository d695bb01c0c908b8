"""The odds of the next word, from the words that followed the same ones in earlier sentences."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from models.spelling.letters import plain, words_of

LONGEST_RUN = 2  # of words that are looked back on; a longer run seldom comes twice in one person's messages
_START = ""  # stands before a sentence's first word


class NgramModel:
    """Counts which word followed each run of words, and smooths the counts as Witten and Bell do."""

    def __init__(self, sentences: Iterable[str]) -> None:
        self._followers: defaultdict[tuple[str, ...], Counter[str]] = defaultdict(Counter)
        for sentence in sentences:
            words = words_of(sentence)
            for count, word in enumerate(words):
                for run in _last_runs(words[:count]):
                    self._followers[run][word] += 1

    def chances(self, text: str, doubt: float) -> dict[str, float]:
        """Of each word that has followed the end of `text`. They sum to under 1, and leave the rest open.

        The rest weighs as much as `doubt` uses for each different word that has followed.
        """
        chances: dict[str, float] = {}
        for run in _last_runs(words_of(text)):
            if followers := self._followers.get(run):
                rest = doubt * len(followers)
                total = followers.total() + rest
                chances = {
                    word: (followers[word] + rest * chances.get(word, 0.0)) / total
                    for word in (*chances, *followers)
                }
        return chances


def _last_runs(words: Sequence[str]) -> list[tuple[str, ...]]:
    """The runs that end a sentence's first `words`, the shortest first.

    They are in plain letters, since a patient who is short of time leaves out accents and apostrophes.
    """
    begun = (_START, *map(plain, words[-LONGEST_RUN:]))
    return [begun[-length:] for length in range(1, min(LONGEST_RUN, len(begun)) + 1)]
