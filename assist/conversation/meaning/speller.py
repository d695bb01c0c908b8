"""The spelling board: keys that never move, offers of words and sentences, and the odds of each."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from assist.conversation.meaning.vocabulary import frequencies, is_offensive
from models.spelling.language import Context, Forecast
from models.spelling.letters import plain, standard, words_of
from models.spelling.lexicon import Lexicon
from models.spelling.ngrams import NgramModel
from stimulus.boards.board import Board, Item
from stimulus.boards.toml_boards import built_in
from stimulus.language import Language
from stimulus.layout import Layout

SPELLING = "spelling"
# How the ids of offers begin.
WORD = "word:"
SENTENCE = "sentence:"
SPOKEN = ("speak", "again")  # the keys that say something aloud
# As many offers as can be read across the board's width.
WORD_PLACES = 6
SENTENCE_PLACES = 3
# The letters stand on the left, and digits and marks beside them as on a telephone.
LETTER_COLUMNS = 6
SIDE_COLUMNS = 3
_CONTROLS = ("space", "backspace", "speak", "undo", "home")
_SIDE = (*"?.'123456789,0", "delete-word", "again")
MAX_NAME_KEYS = 23  # for letters that only names have; more would make every key too small

# An offer takes a quarter of a second to read, and saves a selection of some three seconds if it is wanted.
MIN_OFFERED = 0.07
NAME_PLACES = 2  # so many names that fit what is typed are offered, however unlikely
HISTORY_DOUBT = 2.0  # a word that has followed once is expected again one time in three
HISTORY_DOUBT_BESIDE_MODEL = 8.0  # a language model's guess is harder to better
KEPT_SENTENCES = 200  # some weeks of messages
CONTEXT_SENTENCES = 4  # that a language model is told; each one more slows it

# Chances of what word lists cannot foresee. They only order the cues, and never make a choice.
USUAL_MARKS = {".": 0.11, "\n": 0.0, "?": 0.04, ",": 0.02}  # after a word; a full stop mostly means Speak
INNER_STOP = 0.1  # the share of full stops after which the message goes on
AFTER_STOP = 4.0  # the odds of Speak once the message looks whole
CORRECTIONS = {"undo": 0.04, "backspace": 0.005, "delete-word": 0.005, "home": 0.005}
AGAIN = 0.05  # of repeating the last message, before anything new is spelt
SENTENCE_PER_CHARACTER = 0.04  # an offered sentence gains so much with each character that fits it
LIKELIEST_SENTENCE = 0.5  # so that going on differently stays cheap


def split(text: str) -> tuple[str, str]:
    """The whole words of a text, and the one that is being spelt."""
    before, _, prefix = text.rpartition(" ")
    return before, standard(prefix)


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
        # A name of several words is offered whole, and word by word.
        wholes = [" ".join(words_of(name)) for name in names]
        self._names = list(dict.fromkeys(part for name in wholes for part in (name, *name.split()) if part))
        self._name_keys = _name_keys(self._names, {*self._letters, *_SIDE})
        self._lexicon: Lexicon | None = None
        self._learn_history()
        self._places = {WORD: [""] * WORD_PLACES, SENTENCE: [""] * SENTENCE_PLACES}
        self._offered: dict[str, list[str]] = {}  # at each text on the way to the present one

    def count(self, text: str, times: int) -> None:
        """Learn a message or, with −1, forget it."""
        if not text:
            return
        self.own.update(dict.fromkeys(words_of(text), times))
        self.own = +self.own  # this drops the words whose count has come down to 0
        if self._lexicon:
            self._lexicon.learn(self.own)
        self.said = [*self.said, text][-KEPT_SENTENCES:] if times > 0 else self.said[:-1]
        self._learn_history()

    def _learn_history(self) -> None:
        """The language's examples eke out a short history, unless a language model has read them already."""
        self._ngrams = NgramModel(self.said)
        self._ngrams_and_examples = NgramModel([*self._language.table("prediction")["examples"], *self.said])

    def context(self, text: str, question: str = "") -> Context:
        """What a language model is told, to foresee the next word of this text."""
        whole_words, _ = split(text)
        return Context(whole_words, question, tuple(self.said[-CONTEXT_SENTENCES:]))

    def has_forecast(self, context: Context) -> bool:
        """Whether the latest forecast is for this context."""
        return bool(self.forecast and self.forecast.context == context)

    def board(self, text: str, question: str = "", finish: str = "speak") -> tuple[Board, tuple[float, ...]]:
        """The board, and each item's chance. `finish` is the key in Speak's place: speak, send or done."""
        forecast = self.forecast if self.has_forecast(self.context(text, question)) else None
        odds = self._word_odds(text, forecast)
        odds |= self._ending_odds(text, forecast, odds["space"])
        odds[finish] = odds.pop("speak")
        odds |= self._sentence_odds(text)
        odds |= CORRECTIONS
        odds["again"] = AGAIN if self.said and not text else 0.0
        _, prefix = split(text)
        # What is typed makes way for the offer, since it may lack the accents.
        make_way = (":delete-word",) if prefix else ()
        words = {
            place: Item(WORD + word, word, commands=(*make_way, f"+{word}", ":space"))
            for place, word in self._place(WORD, odds).items()
        }
        sentences = {
            place: Item(SENTENCE + sentence, sentence, commands=(":clear", f"+{sentence}", ":space"))
            for place, sentence in self._place(SENTENCE, odds).items()
        }
        board = self.keys(text, finish, words, sentences)
        return board, tuple(odds.get(item.id, 0.0) for item in board.items)

    def _ending_odds(self, text: str, forecast: Forecast | None, word_ends: float) -> dict[str, float]:
        """Of the marks and of Speak. `word_ends` is the chance that the word being spelt is whole."""
        _, prefix = split(text)
        if prefix:  # a mark may also follow a word at once
            marks = {mark: chance * word_ends for mark, chance in USUAL_MARKS.items()}
        elif not text:
            marks = dict.fromkeys(USUAL_MARKS, 0.0)
        else:
            marks = forecast.marks if forecast else USUAL_MARKS
        looks_whole = text.rstrip().endswith(("?", ".")) or text.strip() in (*self.said, *self.phrases)
        return {
            "?": marks["?"],
            ",": marks[","],
            ".": INNER_STOP * marks["."],
            "speak": AFTER_STOP if looks_whole else marks["."] + marks["\n"],
        }

    def keys(
        self,
        text: str,
        finish: str = "speak",
        words: Mapping[int, Item] = {},
        sentences: Mapping[int, Item] = {},
    ) -> Board:
        """The keys, with words in the row above them and sentences in the row below."""
        cells = {(0, place): item for place, item in words.items()}
        controls = [finish if name == "speak" else name for name in _CONTROLS]
        cells |= self._block((*self._letters, *controls, *self._name_keys), LETTER_COLUMNS, left=0)
        cells |= self._block(_SIDE, SIDE_COLUMNS, left=LETTER_COLUMNS)
        last = 1 + max(row for row, _ in cells)
        cells |= {(last, place): item for place, item in sentences.items()}
        places = sorted(cells)
        layout = Layout(
            tuple(cells[at].id for at in places), tuple(places), last + 1, LETTER_COLUMNS + SIDE_COLUMNS
        )
        return Board(SPELLING, text + "_", tuple(cells[at] for at in places), layout)

    def _block(self, names: Sequence[str], columns: int, left: int) -> dict[tuple[int, int], Item]:
        """Keys by (row, column), in reading order, beneath the row of words."""
        return {(1 + i // columns, left + i % columns): self._key(name) for i, name in enumerate(names)}

    def _key(self, name: str) -> Item:
        if len(name) == 1:
            # The capital of ß is SS, which would look like another key.
            label = name.upper() if len(name.upper()) == 1 else name
            return Item(name, label, commands=(f"+{name}",))
        return built_in(name, self._language)

    def _word_odds(self, text: str, forecast: Forecast | None) -> dict[str, float]:
        """Of each letter, of the space, and of each word that is offered."""
        whole_words, prefix = split(text)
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
            followers = self._ngrams.chances(whole_words, HISTORY_DOUBT_BESIDE_MODEL)
        else:
            followers = self._ngrams_and_examples.chances(whole_words, HISTORY_DOUBT)
        chances = lexicon.chances(forecast.words if forecast else None, followers, passed_over)
        best = lexicon.likeliest(chances, prefix, 2 * WORD_PLACES)  # some may be unfit to offer
        # Where the message is probably over, a word is the less worth reading.
        goes_on = float(forecast.words.sum()) if forecast and not prefix else 1.0
        likely = [word for word in best if goes_on * best[word] > MIN_OFFERED and self._may_offer(word)]
        names = lexicon.likeliest_names(chances, prefix, NAME_PLACES) if prefix else []
        self._offered[text] = list(dict.fromkeys([*names, *likely]))[:WORD_PLACES]
        odds = lexicon.key_chances(
            chances, prefix, [*self._letters, "'", *self._name_keys], self._offered[text]
        )
        odds["space"] = odds.pop(" ")
        return {name: goes_on * chance for name, chance in odds.items()}

    def _may_offer(self, word: str) -> bool:
        return word in self.own or word in self._names or not is_offensive(word, self._language.code)

    def _sentence_odds(self, text: str) -> dict[str, float]:
        """Saved phrases and earlier messages that begin as this one does; the most used, then the latest.

        Capitals, accents and marks make no difference.
        """
        begun = plain(text)
        uses: Counter[str] = Counter()
        wordings: dict[str, str] = {}
        for sentence in (*reversed(self.said), *self.phrases):
            letters = plain(sentence).rstrip()
            goes_on = letters.startswith(begun) and letters != begun.rstrip()
            is_sentence = " " in sentence or sentence in self.phrases  # a lone word is offered as one
            if goes_on and is_sentence:
                uses[letters] += 1
                wordings.setdefault(letters, sentence)
        chance = min(SENTENCE_PER_CHARACTER * (1 + len(text)), LIKELIEST_SENTENCE)
        return {SENTENCE + wordings[letters]: chance for letters, _ in uses.most_common(SENTENCE_PLACES)}

    def _place(self, kind: str, ids: Iterable[str]) -> dict[int, str]:
        """The offers of this kind, by place. One that still holds stays, and need not be read again."""
        offers = [name.removeprefix(kind) for name in ids if name.startswith(kind)]
        places = [offer if offer in offers else "" for offer in self._places[kind]]
        for offer in offers:
            if offer not in places:
                places[places.index("")] = offer
        self._places[kind] = places
        return {i: offer for i, offer in enumerate(places) if offer}
