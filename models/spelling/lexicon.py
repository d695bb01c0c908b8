"""The odds of each completion and letter, from a list of words and the chance of each."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Mapping
from operator import itemgetter

import numpy as np

from models.spelling.letters import typings

OWN_SHARE = 0.3  # the weight of the patient's own earlier words beside the list's, once they have used many
OWN_SHARE_BESIDE_MODEL = 0.1  # less beside a language model, which reads their last messages itself
MANY_WORDS = 100  # after so many words, their own have half of that weight
NAME_CHANCE = 0.003  # a name that the family has given is as common as "good" or "time"
NAMES_SHARE = 0.05  # the most that all the names weigh together
MODEL_SHARE = 0.93  # of the list's weight follows the model; the rest goes by frequency, so no word is lost
PASSED_OVER = 0.05  # a word that was on offer, and was not taken, is probably not wanted
UNLISTED = 1e-7  # the chance of each way to go on that makes no listed word, such as a name
LETTERS_PER_END = 4  # ending an unlisted word, or taking an offer, weighs as much as one letter in so many
_LAST_CHARACTER = "\U0010ffff"  # sorts after every letter


class Lexicon:
    """A language's listed words, the patient's `own` (with their counts) and the family's `names`.

    A word is found by each of its typings, so "e" and "é" both lead to "émile".
    """

    def __init__(
        self, frequencies: Mapping[str, float], own: Mapping[str, int], names: Collection[str] = ()
    ) -> None:
        self.words = list(dict.fromkeys([*frequencies, *names, *own]))  # the listed ones come first
        self._index = {word: i for i, word in enumerate(self.words)}
        self._usual = np.fromiter(frequencies.values(), float) / (sum(frequencies.values()) or 1)
        self._name_chances = dict.fromkeys(names, min(NAME_CHANCE, NAMES_SHARE / (len(names) or 1)))
        ways = [(way, i, share) for i, word in enumerate(self.words) for way, share in typings(word)]
        ways.sort(key=itemgetter(0))
        # These three are (typings,), in alphabetical order.
        self._typings = [way for way, _, _ in ways]
        self._owners = np.array([i for _, i, _ in ways], int)
        self._shares = np.array([share for _, _, share in ways], float)
        self.learn(own)

    def learn(self, own: Mapping[str, int]) -> None:
        """Take the patient's words as they now stand. Sorting all afresh would hold up the cues."""
        for word in own:
            if word not in self._index:
                self._add(word)
        self._own = self._spread(own) / (sum(own.values()) + MANY_WORDS)
        self._names = self._spread(self._name_chances)

    def _add(self, word: str) -> None:
        self._index[word] = len(self.words)
        self.words.append(word)
        for way, share in typings(word):
            at = bisect_left(self._typings, way)
            self._typings.insert(at, way)
            self._owners = np.insert(self._owners, at, self._index[word])
            self._shares = np.insert(self._shares, at, share)

    def _spread(self, weights: Mapping[str, float]) -> np.ndarray:
        """(words,) these weights, and 0 for each other word. Unknown words are left out."""
        spread = np.zeros(len(self.words))
        for word, weight in weights.items():
            if word in self._index:
                spread[self._index[word]] = weight
        return spread

    def chances(
        self, predicted: np.ndarray | None, followers: Mapping[str, float], passed_over: Iterable[str]
    ) -> np.ndarray:
        """(words,) the weight of each of `words` as the next one. They need not sum to 1.

        `predicted` are a language model's chances, in the order of the frequencies. `followers` are those
        from the patient's history, and all else shares what they leave of 1.
        """
        if predicted is None:
            chances = OWN_SHARE * self._own
            listed = self._usual
        else:
            chances = OWN_SHARE_BESIDE_MODEL * self._own
            listed = MODEL_SHARE * predicted / predicted.sum() + (1 - MODEL_SHARE) * self._usual
        chances[: len(listed)] += listed
        chances = (1 - sum(followers.values())) * chances + self._spread(followers) + self._names
        for word in passed_over:
            chances[self._index[word]] *= PASSED_OVER
        return chances

    def _span(self, prefix: str) -> slice:
        """The typings that begin with this prefix."""
        return slice(bisect_left(self._typings, prefix), bisect_left(self._typings, prefix + _LAST_CHARACTER))

    def _weights(self, chances: np.ndarray, span: slice) -> np.ndarray:
        """(typings in the span,) the weight of each."""
        return chances[self._owners[span]] * self._shares[span]

    def _begun(self, chances: np.ndarray, prefix: str) -> np.ndarray:
        """(words,) the weight that each is meant, and has been begun with this prefix."""
        span = self._span(prefix)
        return np.bincount(self._owners[span], self._weights(chances, span), len(self.words))

    def likeliest(self, chances: np.ndarray, prefix: str, count: int) -> dict[str, float]:
        """The best completions, with their chances among all that begin so."""
        return self._best(self._begun(chances, prefix), prefix, count)

    def likeliest_names(self, chances: np.ndarray, prefix: str, count: int) -> list[str]:
        """The best completions that are names."""
        return list(self._best(self._begun(chances * (self._names > 0), prefix), prefix, count))

    def _best(self, weights: np.ndarray, prefix: str, count: int) -> dict[str, float]:
        total = weights.sum()
        fitting = np.flatnonzero(weights)
        if len(fitting) > count + 1:  # One of them may be the prefix itself.
            fitting = fitting[np.argpartition(-weights[fitting], count)[: count + 1]]
        found = {self.words[i]: float(weights[i] / total) for i in fitting if self.words[i] != prefix}
        return {word: found[word] for word in sorted(found, key=lambda w: (-found[w], w))[:count]}

    def key_chances(
        self, chances: np.ndarray, prefix: str, letters: Collection[str], offered: Collection[str]
    ) -> dict[str, float]:
        """The chance of each offered word, each letter and the space. Nobody spells on towards an offer."""
        chances = chances.copy()
        begun = self._begun(chances, prefix)
        endings = {f"word:{word}": word for word in offered}
        endings[" "] = prefix
        found = {}
        for key, word in endings.items():
            found[key] = UNLISTED * len(letters) / LETTERS_PER_END if word else 0.0
            if word in self._index:
                found[key] += float(begun[self._index[word]])
                chances[self._index[word]] = 0.0
        for letter in letters:
            found[letter] = UNLISTED + float(self._weights(chances, self._span(prefix + letter)).sum())
        total = sum(found.values())
        return {key: chance / total for key, chance in found.items()}
