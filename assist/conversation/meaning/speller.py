"""The spelling board: keys that never move, offers of words and sentences, and the odds of each."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate

from assist.conversation.meaning.capitals import capital, capitalised, sentences_of
from assist.conversation.meaning.vocabulary import frequencies, is_offensive
from models.spelling.language import Context, Forecast
from models.spelling.letters import plain, standard, words_of
from models.spelling.lexicon import Lexicon
from models.spelling.ngrams import NgramModel
from stimulus.boards.board import Board, Item
from stimulus.boards.calls import CALL
from stimulus.boards.toml_boards import built_in
from stimulus.language import Language
from stimulus.layout import Layout

SPELLING = "spelling"
# How the ids of offers begin.
WORD = "word:"
SENTENCE = "sentence:"
SPOKEN = ("speak", "again", "wait", "misunderstood", "help")  # the keys that say something aloud
FINISHES = ("speak", "send", "done")  # One of them ends a message, a letter, or the change of a word.
# As many offers as can be read across the board's width.
WORD_PLACES = 6
SENTENCE_PLACES = 3
FEW_PLACES = 2  # for words and sentences together, on the large keyboard
# The letters stand on the left, and digits and marks beside them. Keys with a word on them have rows of
# their own below, where they can be wide.
LETTER_COLUMNS = 9
SIDE_COLUMNS = 5
COLUMNS = LETTER_COLUMNS + SIDE_COLUMNS
_SIDE = "1234567890.?,'"
_EDITING = ("space", "backspace", "delete-word", "undo")
_TALKING = ("help", "wait", "misunderstood", "again", "more", "home")
MAX_NAME_KEYS = 23  # for letters that only names have; more would make every key too small

# An offer takes a quarter of a second to read, and saves a selection of some three seconds if it is wanted.
MIN_OFFERED = 0.07
NAME_PLACES = 2  # so many names that fit what is typed are offered, however unlikely
SENTENCE_AMONG_FEW = 3  # characters that must fit, before the large keyboard offers a sentence
LONGEST_OFFER = 80  # characters; more could not be read on a tile
HISTORY_DOUBT = 2.0  # a word that has followed once is expected again one time in three
HISTORY_DOUBT_BESIDE_MODEL = 8.0  # a language model's guess is harder to better
KEPT_SENTENCES = 200  # some weeks of messages
KEPT_CHARACTERS = 10_000  # of them all, so that long ones slow nothing
# A language model is told so many sentences of earlier messages, and of this one. Each one more slows it.
CONTEXT_SENTENCES = 4
OWN_CONTEXT_SENTENCES = 2
CONTEXT_STEP = 80  # characters; of one sentence it is told at most twice as many

# Chances of what word lists cannot foresee. They only order the cues, and never make a choice.
USUAL_MARKS = {".": 0.11, "\n": 0.0, "?": 0.04, ",": 0.02}  # after a word; a full stop mostly means Speak
INNER_STOP = 0.1  # the share of full stops after which the message goes on
LAST_STOP = 0.2  # the share of a letter's full stops that end it
AFTER_STOP = 4.0  # the odds of Speak once the message looks whole
DONE = 0.5  # the odds of Done between words, since mostly one word is changed
CORRECTIONS = {"undo": 0.04, "backspace": 0.005, "delete-word": 0.005, "home": 0.005, "more": 0.005}
INTERRUPTIONS = {"help": 0.01, "wait": 0.003}  # Help is rarer than this, but must not wait long for its cue.
AFTER_SPEAKING = {"again": 0.05, "misunderstood": 0.02}  # before anything new is spelt
SENTENCE_PER_CHARACTER = 0.04  # an offered sentence gains so much with each character that fits it
LIKELIEST_SENTENCE = 0.5  # so that going on differently stays cheap


def split(text: str) -> tuple[str, str]:
    """The whole words of a text, and the one that is being spelt."""
    before, _, prefix = text.rpartition(" ")
    return before, standard(prefix)


def _tail(sentence: str) -> str:
    """The end of a long sentence. Its start moves in steps, since a language model must then read it anew."""
    cut = (len(sentence) // CONTEXT_STEP - 1) * CONTEXT_STEP
    return sentence[cut:].split(" ", 1)[-1] if cut > 0 else sentence


def _name_keys(names: Sequence[str], keys: Collection[str]) -> list[str]:
    """The letters of these names that `keys` lack. Initials come first, since they bring up the offer."""
    initials = dict.fromkeys(name[0] for name in names)
    letters = [letter for letter in initials | dict.fromkeys("".join(names)) if letter not in keys]
    visible = [letter for letter in letters if letter.isprintable() and letter != " "]
    # An initial with no plain form keeps its key in any case, or nothing would lead to its name.
    return [
        letter
        for count, letter in enumerate(visible)
        if count < MAX_NAME_KEYS or (letter in initials and plain(letter)[:1] not in keys)
    ]


class Speller:
    """Makes the keyboard for a text. `own` counts the words that the patient has used."""

    def __init__(
        self,
        language: Language,
        own: Mapping[str, int],
        said: Sequence[str] = (),
        phrases: Sequence[str] = (),
        names: Sequence[str] = (),
    ) -> None:
        """`said` are the patient's earlier messages, the latest last. The family gives the others."""
        self.own: Counter[str] = Counter()
        for word, count in own.items():
            self.own[standard(word)] += count
        self.said = list(said)
        self.phrases = phrases
        self.forecast: Forecast | None = None  # a language model's latest
        self._language = language
        self._letters = language.table("writing")["letters"]
        self._names_as_written = names
        # A name of several words is offered whole, and word by word.
        wholes = [" ".join(words_of(name)) for name in names]
        self._names = list(dict.fromkeys(part for name in wholes for part in (name, *name.split()) if part))
        self._name_keys = _name_keys(self._names, {*self._letters, *_SIDE})
        self._lexicon: Lexicon | None = None
        self._learn_history()
        self._places = {
            "words": [""] * WORD_PLACES,
            "sentences": [""] * SENTENCE_PLACES,
            "few": [""] * FEW_PLACES,
        }
        self._offered: dict[str, list[str]] = {}  # at each text on the way to the present one

    def count(self, text: str, times: int) -> None:
        """Learn a message or, with −1, forget it."""
        if not text:
            return
        self.own.update(dict.fromkeys(words_of(text), times))
        self.own = +self.own  # this drops the words whose count has come down to 0
        if self._lexicon:
            self._lexicon.learn(self.own)
        if times > 0:
            latest_first = self.said[:-KEPT_SENTENCES:-1]
            n_kept = sum(length <= KEPT_CHARACTERS for length in accumulate(map(len, latest_first)))
            self.said = [*reversed(latest_first[:n_kept]), text]
        else:
            self.said = self.said[:-1]
        self._learn_history()

    def _learn_history(self) -> None:
        """The language's examples eke out a short history, unless a language model has read them already."""
        self._sentences = []
        self._offerable = []  # (plain letters, wording) of each short message and sentence, the latest last
        for message in self.said:
            sentences = self._sentences_of(message)
            self._sentences += sentences
            short = [each for each in dict.fromkeys([*sentences, message]) if len(each) <= LONGEST_OFFER]
            self._offerable += [(plain(each).rstrip(), each) for each in short]
        self._ngrams = NgramModel(self._sentences)
        examples = self._language.table("prediction")["examples"]
        self._ngrams_and_examples = NgramModel([*examples, *self._sentences])

    def _sentences_of(self, text: str) -> list[str]:
        return [each.strip() for each in sentences_of(text, self._language) if each.strip()]

    def _present(self, text: str) -> str:
        """The sentence that is being written. It is empty after a full stop."""
        return sentences_of(text, self._language)[-1]

    def _written(self, text: str) -> str:
        return capitalised(text, self._language, self._names_as_written)

    def context(self, text: str, question: str = "") -> Context:
        """What a language model is told, to foresee the next word of this text."""
        *own, present = sentences_of(text, self._language)
        whole_words, _ = split(present)
        earlier = (*self._sentences[-CONTEXT_SENTENCES:], *own[-OWN_CONTEXT_SENTENCES:])
        lines = tuple(self._written(_tail(sentence).strip()) for sentence in earlier)
        return Context(self._written(_tail(whole_words)), question, lines)

    def has_forecast(self, context: Context) -> bool:
        """Whether the latest forecast is for this context."""
        return bool(self.forecast and self.forecast.context == context)

    def board(
        self, text: str, question: str = "", finish: str = "speak", is_large: bool = False
    ) -> tuple[Board, tuple[float, ...]]:
        """The board, and each item's chance. `finish` is one of `FINISHES`.

        With `is_large` it has only the few offers that the large keyboard can show, all in its first row.
        """
        forecast = self.forecast if self.has_forecast(self.context(text, question)) else None
        present = self._present(text)
        # After a full stop the message is probably over. Among few offers, a sentence ousts a likelier word.
        least_typed = SENTENCE_AMONG_FEW if is_large else min(len(text), 1)
        may_offer = finish != "done" and len(present) >= least_typed
        sentence_odds = self._sentence_odds(present, 1 if is_large else SENTENCE_PLACES) if may_offer else {}
        n_words = FEW_PLACES - len(sentence_odds) if is_large else WORD_PLACES
        odds = self._word_odds(text, forecast, self._goes_on(text, forecast, finish), n_words)
        odds |= self._ending_odds(text, forecast, odds["space"], finish)
        odds |= sentence_odds | CORRECTIONS | INTERRUPTIONS
        if self.said and not text:
            odds |= AFTER_SPEAKING
        offers = {name: self._offer(name, present) for name in odds if name.startswith((WORD, SENTENCE))}
        if is_large:
            board = self.keys(text, finish, self._place("few", offers))
        else:
            sentences = {name: offers.pop(name) for name in sentence_odds}
            rows = self._place("words", offers), self._place("sentences", sentences)
            board = self.keys(text, finish, *rows)
        return board, tuple(odds.get(item.id, 0.0) for item in board.items)

    def _offer(self, name: str, present: str) -> Item:
        """What is typed of an offer makes way for it, since that may lack the accents."""
        whole_words, prefix = split(present)
        _, _, wording = name.partition(":")
        if name.startswith(SENTENCE):
            label = self._written(wording)
            n_typed = len(present.split())
        else:
            label = self._written(f"{_tail(whole_words)} {wording}")[-len(wording) :]
            n_typed = 1 if prefix else 0
        return Item(name, label, commands=(*[":delete-word"] * n_typed, f"+{wording}", ":space"))

    def _goes_on(self, text: str, forecast: Forecast | None, finish: str) -> float:
        """The chance that a word or more of it comes next, and no mark or ending."""
        present = self._present(text)
        if text and not present and finish == "speak":
            return INNER_STOP
        _, prefix = split(present)
        return float(forecast.words.sum()) if forecast and not prefix and finish != "done" else 1.0

    def _ending_odds(
        self, text: str, forecast: Forecast | None, word_ends: float, finish: str
    ) -> dict[str, float]:
        """Of the marks and of `finish`. `word_ends` is the chance that the word being spelt is whole."""
        present = self._present(text)
        _, prefix = split(present)
        if prefix:  # a mark may also follow a word at once
            marks = {mark: chance * word_ends for mark, chance in USUAL_MARKS.items()}
        elif not present:
            marks = dict.fromkeys(USUAL_MARKS, 0.0)
        else:
            marks = forecast.marks if forecast else USUAL_MARKS
        is_known = plain(_tail(present)).rstrip() in (letters for letters, _ in self._known())
        ends = AFTER_STOP if present and is_known else marks["."] + marks["\n"]
        has_stop = text.rstrip().endswith(("?", "."))
        if finish == "speak":
            odds = {".": INNER_STOP * marks["."], finish: AFTER_STOP if has_stop else ends}
        elif finish == "send":
            odds = {".": ends, finish: LAST_STOP * (1 if has_stop else marks["."])}
        else:
            odds = {".": marks["."], finish: word_ends if prefix else DONE}
        return odds | {"?": marks["?"], ",": marks[","]}

    def keys(
        self,
        text: str,
        finish: str = "speak",
        words: Mapping[int, Item] = {},
        sentences: Mapping[int, Item] = {},
    ) -> Board:
        """The keys, with words in the row above them and sentences in the row below."""
        cells = {(0, place): item for place, item in words.items()}
        cells |= self._grid(self._letters, LETTER_COLUMNS, top=1)
        cells |= self._grid(_SIDE, SIDE_COLUMNS, top=1, left=LETTER_COLUMNS)
        below = 1 + max(row for row, _ in cells)
        cells |= self._grid((*_EDITING, finish), COLUMNS, top=below)
        cells |= self._grid(_TALKING, COLUMNS, top=below + 1)
        # The letters of names fill the gaps, and then rows below all others, so that they move no key.
        rows = (*range(1, below), *range(below + 2, below + 2 + len(self._name_keys)))
        gaps = [(row, column) for row in rows for column in range(COLUMNS) if (row, column) not in cells]
        cells |= dict(zip(gaps, map(self._key, self._name_keys), strict=False))
        last = 1 + max(row for row, _ in cells)
        cells |= {(last, place): item for place, item in sentences.items()}
        places = sorted(cells)
        layout = Layout(tuple(cells[at].id for at in places), tuple(places), last + 1, COLUMNS)
        return Board(SPELLING, text + "_", tuple(cells[at] for at in places), layout)

    def _grid(
        self, names: Sequence[str], columns: int, top: int, left: int = 0
    ) -> dict[tuple[int, int], Item]:
        """Keys by (row, column), in reading order."""
        return {(top + i // columns, left + i % columns): self._key(name) for i, name in enumerate(names)}

    def _key(self, name: str) -> Item:
        if len(name) == 1:
            return Item(name, capital(name), commands=(f"+{name}",))
        item = built_in(name, self._language)
        return replace(item, commands=(CALL,)) if name == "help" else item

    def _word_odds(
        self, text: str, forecast: Forecast | None, goes_on: float, n_places: int
    ) -> dict[str, float]:
        """Of each letter, of the space, and of each word that is offered. They sum to `goes_on`."""
        whole_words, prefix = split(self._present(text))
        if not self._lexicon:
            self._lexicon = Lexicon(frequencies(self._language.code), self.own, self._names)
        lexicon = self._lexicon
        # A word that was offered earlier in this word, and not taken, is probably not the one.
        start = text.rfind(" ") + 1
        self._offered = {
            at: words
            for at, words in self._offered.items()
            if start <= len(at) < len(text) and text.startswith(at)
        }
        passed_over = {word for words in self._offered.values() for word in words}
        if forecast:
            followers = self._ngrams.chances(_tail(whole_words), HISTORY_DOUBT_BESIDE_MODEL)
        else:
            followers = self._ngrams_and_examples.chances(_tail(whole_words), HISTORY_DOUBT)
        chances = lexicon.chances(forecast.words if forecast else None, followers, passed_over)
        best = lexicon.likeliest(chances, prefix, 2 * WORD_PLACES)  # some may be unfit to offer
        # Where the message is probably over, a word is the less worth reading.
        likely = [word for word in best if goes_on * best[word] > MIN_OFFERED and self._may_offer(word)]
        names = lexicon.likeliest_names(chances, prefix, min(NAME_PLACES, n_places // 2)) if prefix else []
        self._offered[text] = list(dict.fromkeys([*names, *likely]))[:n_places]
        odds = lexicon.key_chances(
            chances, prefix, [*self._letters, "'", *self._name_keys], self._offered[text]
        )
        odds["space"] = odds.pop(" ")
        return {name: goes_on * chance for name, chance in odds.items()}

    def _may_offer(self, word: str) -> bool:
        is_fit = word in self.own or word in self._names or not is_offensive(word, self._language.code)
        return is_fit and len(word) <= LONGEST_OFFER

    def _known(self) -> list[tuple[str, str]]:
        """(plain letters, wording) of what was said, the latest first, and then of the saved phrases."""
        return [*reversed(self._offerable), *((plain(phrase).rstrip(), phrase) for phrase in self.phrases)]

    def _sentence_odds(self, present: str, n_places: int) -> dict[str, float]:
        """Saved phrases and earlier sentences that begin as this one does; the most used, then the latest.

        Capitals, accents and marks make no difference.
        """
        begun = plain(present)
        uses: Counter[str] = Counter()
        wordings: dict[str, str] = {}
        for letters, sentence in self._known():
            goes_on = letters.startswith(begun) and letters != begun.rstrip()
            is_sentence = " " in sentence or sentence in self.phrases  # a lone word is offered as one
            if goes_on and is_sentence:
                uses[letters] += 1
                wordings.setdefault(letters, sentence)
        chance = min(SENTENCE_PER_CHARACTER * (1 + len(present)), LIKELIEST_SENTENCE)
        return {SENTENCE + wordings[letters]: chance for letters, _ in uses.most_common(n_places)}

    def _place(self, row: str, offers: Mapping[str, Item]) -> dict[int, Item]:
        """The offers of a row, by place. One that still holds stays, and need not be read again."""
        places = [name if name in offers else "" for name in self._places[row]]
        for name in offers:
            if name not in places:
                places[places.index("")] = name
        self._places[row] = places
        return {i: offers[name] for i, name in enumerate(places) if name}
