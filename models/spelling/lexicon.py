"""The odds of each completion and letter, from a list of words and the chance of each."""

from bisect import bisect_left
from collections.abc import Collection, Mapping

import numpy as np

# The share of all words that are the patient's own earlier ones, once they have used many.
OWN_SHARE, OWN_SHARE_BESIDE_MODEL, MANY_WORDS = 0.3, 0.1, 100
MODEL_SHARE = 0.93  # the rest goes by frequency, so that no word is out of reach
PASSED_OVER = 0.05  # a word that was on offer, and was not taken, is probably not wanted
UNLISTED = 1e-7  # the chance of each way to go on that makes no listed word, such as a name


class Lexicon:
    def __init__(self, frequencies: Mapping[str, float], own: Mapping[str, int]) -> None:
        self.words = sorted({*frequencies, *own})
        self._listed = np.array([bisect_left(self.words, word) for word in frequencies], int)
        self._usual = np.fromiter(frequencies.values(), float) / (sum(frequencies.values()) or 1.0)
        self._own = np.array([own.get(word, 0) for word in self.words]) / (sum(own.values()) + MANY_WORDS)

    def chances(self, foreseen: np.ndarray | None, passed_over: Collection[str]) -> np.ndarray:
        """Of each of `words`. `foreseen` are a language model's, in the order of the frequencies."""
        if foreseen is None:
            chances, listed = OWN_SHARE * self._own, self._usual
        else:
            chances = OWN_SHARE_BESIDE_MODEL * self._own
            listed = MODEL_SHARE * foreseen / foreseen.sum() + (1 - MODEL_SHARE) * self._usual
        chances[self._listed] += listed
        for word in passed_over:
            chances[self.span(word)][:1] *= PASSED_OVER
        return chances

    def span(self, prefix: str) -> slice:
        """Of the words that begin so."""
        return slice(bisect_left(self.words, prefix), bisect_left(self.words, prefix + "\U0010ffff"))

    def likeliest(self, chances: np.ndarray, prefix: str, count: int) -> dict[str, float]:
        """The best completions, with their chances among all that begin so."""
        span = self.span(prefix)
        own = chances[span]
        best = np.argpartition(-own, count)[:count] if len(own) > count else np.arange(len(own))
        found = {self.words[span.start + i]: float(own[i] / own.sum()) for i in best}
        return {word: found[word] for word in sorted(found, key=lambda w: (-found[w], w)) if word != prefix}

    def nexts(
        self, chances: np.ndarray, prefix: str, letters: str, offered: Collection[str]
    ) -> dict[str, float]:
        """The chance of each offered word, each letter and the space. Nobody spells on towards an offer."""
        chances, found = chances.copy(), {}
        for key, word in (*((f"word:{word}", word) for word in offered), (" ", prefix)):
            at = self.span(word).start
            found[key] = UNLISTED * len(letters) / 4 * bool(word)
            if self.words[at : at + 1] == [word]:
                found[key], chances[at] = found[key] + float(chances[at]), 0.0
        found |= {letter: UNLISTED + float(chances[self.span(prefix + letter)].sum()) for letter in letters}
        total = sum(found.values())
        return {key: chance / total for key, chance in found.items()}
