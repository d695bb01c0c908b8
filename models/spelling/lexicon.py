"""What the patient is likely to spell next, from the frequency of words."""

from bisect import bisect_left
from collections.abc import Mapping

import numpy as np

OWN_SHARE = 0.3  # of all words, those that the patient has used before, once there are many


class Lexicon:
    def __init__(self, frequencies: Mapping[str, float], own: Mapping[str, int]) -> None:
        total, used = sum(frequencies.values()) or 1.0, sum(own.values()) + 100
        self._words = sorted({*frequencies, *own})
        self._chances = np.array(
            [frequencies.get(w, 0) / total + OWN_SHARE * own.get(w, 0) / used for w in self._words]
        )
        self._sums = np.concatenate([[0], np.cumsum(self._chances)])

    def _span(self, prefix: str) -> tuple[int, int]:
        return bisect_left(self._words, prefix), bisect_left(self._words, prefix + "\U0010ffff")

    def _mass(self, prefix: str) -> float:
        first, last = self._span(prefix)
        return float(self._sums[last] - self._sums[first])

    def predict(self, prefix: str, letters: str, count: int) -> tuple[dict[str, float], dict[str, float]]:
        """The best completions, and each letter and the space, with their chances."""
        first, last = self._span(prefix)
        best = first + np.argsort(-self._chances[first:last], kind="stable")[: count + 1]
        words = dict(
            [(self._words[i], float(self._chances[i])) for i in best if self._words[i] != prefix][:count]
        )
        # Nobody spells on towards a word that is on offer.
        nexts = {
            letter: max(
                0.0,
                self._mass(prefix + letter)
                - sum(c for w, c in words.items() if w.startswith(prefix + letter)),
            )
            for letter in letters
        }
        nexts[" "] = float(self._chances[first]) if prefix in self._words[first : first + 1] else 0.0
        total = sum(words.values()) + sum(nexts.values()) + 1e-12
        return {w: c / total for w, c in words.items()}, {letter: c / total for letter, c in nexts.items()}
