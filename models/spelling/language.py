"""The odds of the next word, from a pretrained causal language model on the CPU.

One pass of the model gives the odds of the next token. Each word of a list gets those of its first token,
shared by frequency among the words that begin with it. So one pass serves every letter of a word.
"""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from models.spelling.letters import words_as_written, words_of

MARKS = (".", "?", ",", "\n")  # the last ends the message
FRAGMENT_WEIGHT = 0.3  # a token that is a whole word mostly means that word, and not the start of another
MAX_TOKENS = 1000  # of context; the smallest models read no more
MAX_CHARACTERS = 300  # of the carer's question


@dataclass(frozen=True)
class Context:
    """All that the next word is guessed from. It has its capitals, as most that a model has read does."""

    text: str = ""  # the whole words of the present sentence
    question: str = ""  # the carer's last
    earlier: tuple[str, ...] = ()  # the patient's own sentences, the latest last


@dataclass(frozen=True)
class Forecast:
    """What the model expects after one context: a word, or one of MARKS."""

    context: Context
    words: np.ndarray  # the chance of each word of the list; with the marks they sum to 1
    marks: dict[str, float]


class LanguageModel:
    """A Transformers model from a local folder, with a word list. One thread at a time may use it."""

    def __init__(
        self, folder: str, frequencies: Mapping[str, float], scene: Mapping[str, str], examples: Sequence[str]
    ) -> None:
        """`scene` has the prompt's `opening`, and the names `patient` and `carer`."""
        import torch
        from transformers import AutoModelForCausalLM, AutoTokenizer, DynamicCache

        torch.set_grad_enabled(False)
        torch.set_num_threads(1)  # the other core is the window's and the signal's
        self._torch = torch
        self._scene = scene
        self._examples = examples
        self._tokenizer = AutoTokenizer.from_pretrained(folder, local_files_only=True)
        self._model = AutoModelForCausalLM.from_pretrained(folder, local_files_only=True, dtype=torch.float32)
        self._cache = DynamicCache()
        self._cached: list[int] = []  # the tokens that the cache holds
        self._frequencies = frequencies
        self._firsts, self._shares = self._first_tokens(list(frequencies))
        tokens = self._tokenizer.batch_decode([[i] for i in range(len(self._tokenizer))])
        # A token counts for the mark that it begins with, and an exclamation mark for a full stop.
        kinds = [token[:1].replace("!", ".") for token in tokens]
        self._marks = {mark: np.flatnonzero([kind == mark for kind in kinds]) for mark in MARKS}

    def _encode(self, texts: Sequence[str]) -> list[list[int]]:
        return list(self._tokenizer(list(texts), add_special_tokens=False)["input_ids"])

    def _first_tokens(self, words: list[str]) -> tuple[np.ndarray, np.ndarray]:
        """(2, words) each: a word's first token, small and capitalised, and its share of that token."""
        spellings = [
            self._encode([f" {case(word)}" for word in words]) for case in (str.lower, str.capitalize)
        ]
        firsts = np.array([[tokens[0] for tokens in own] for own in spellings])
        whole = np.array(
            [
                [len(tokens) == 1 or "'" in w for tokens, w in zip(own, words, strict=True)]
                for own in spellings
            ]
        )
        weights = np.array(list(self._frequencies.values())) * np.where(whole, 1.0, FRAGMENT_WEIGHT)
        return firsts, weights / np.bincount(firsts.ravel(), weights.ravel())[firsts]

    def _prompt(self, context: Context) -> str:
        patient = self._scene["patient"]
        carer = self._scene["carer"]
        lines = [
            self._scene["opening"],
            *(f"{patient}: {said}" for said in (*self._examples, *context.earlier)),
        ]
        if context.question:
            lines.append(f"{carer}: {context.question.strip()[-MAX_CHARACTERS:]}")
        return "\n".join([*lines, f"{patient}: {context.text}"]).rstrip()

    def _next_token(self, tokens: list[int]) -> np.ndarray:
        """(vocabulary,) the chance of each next token. Only what differs from the last call is run."""
        # The last token is always run, since its output is the answer.
        most_shared = min(len(self._cached), len(tokens) - 1)
        shared = 0
        while shared < most_shared and tokens[shared] == self._cached[shared]:
            shared += 1
        surplus = len(self._cached) - shared
        if surplus:
            self._cache.crop(-surplus)
        fresh = self._torch.tensor([tokens[shared:]])
        # Transformers has renamed this argument.
        name = "cache" if "cache" in inspect.signature(self._model.forward).parameters else "past_key_values"
        logits = self._model(fresh, use_cache=True, logits_to_keep=1, **{name: self._cache}).logits
        self._cached = tokens
        return np.asarray(logits[0, -1].softmax(-1).numpy())

    def forecast(self, context: Context) -> Forecast:
        """What comes after this context. It costs one pass of the model."""
        chances = self._next_token(self._encode([self._prompt(context)])[0][-MAX_TOKENS:])
        words = (chances[self._firsts] * self._shares).sum(axis=0)
        # No message begins with a mark.
        marks = {
            mark: float(chances[ids].sum()) if context.text else 0.0 for mark, ids in self._marks.items()
        }
        total = words.sum() + sum(marks.values())
        return Forecast(context, (words / total).astype(np.float32), {m: c / total for m, c in marks.items()})

    def knows(self, sentences: Sequence[str]) -> bool:
        """Whether it predicts these sentences better than word frequency does."""
        position = {word: i for i, word in enumerate(self._frequencies)}
        total = sum(self._frequencies.values())
        log_ratio = 0.0  # of the model's likelihood to that of frequency
        for sentence in sentences:
            words = words_as_written(sentence)
            for count, word in enumerate(words_of(sentence)):
                if word in position:
                    chance = self.forecast(Context(" ".join(words[:count]))).words[position[word]]
                    usual = self._frequencies[word] / total
                    log_ratio += np.log(chance + np.finfo(float).tiny) - np.log(usual)
        return log_ratio > 0
