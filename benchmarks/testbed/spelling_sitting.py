"""A sitting in which a grafted patient spells whole sentences."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from assist.conversation.meaning.blocks import BACK, BLOCK, as_blocks
from assist.conversation.meaning.drafts import Draft
from assist.conversation.meaning.speller import FINISHES, SENTENCE, WORD, Speller
from assist.conversation.orders import Output
from assist.events import Alarm, Event, Message, Selection
from assist.profile.boards import open_boards
from assist.settings import Settings
from assist.simulation.responder import AFTER_SELECTION_S
from models.model import Model
from models.spelling.language import Context, Forecast
from stimulus.boards.board import Board
from stimulus.language import Language
from stimulus.scene import Scene
from testbed.grafted_patient import GraftedPatient
from testbed.sitting import PATIENCE_S, Sitting, patient_session_for

# The patient takes this long to read each offer that is new, and each word of a menu or of a page.
READ_S = 0.25
# A sentence is given up after this long, and so much more for each of its characters.
GIVE_UP_S = 120.0
GIVE_UP_S_PER_CHARACTER = 20.0
# Idle time comes in spells of this length. Each begins with the same half sentence on the board.
IDLE_SPELL_S = 300
HALF_SENTENCE = "please get my "
# The way from any board to the spelling board takes no more choices than this.
MAX_STEPS_TO_SPELLING = 3
# Two sums of the same times may differ by this much in floating point.
ROUNDING_S = 1e-6

Predictor = Callable[[Context], tuple[Forecast, float]]  # It gives a forecast, and the seconds that it took.


def ways_to_keys(board: Board, language: Language, opened: Sequence[str] = ()) -> dict[str, Sequence[str]]:
    """For each item of the speller's board, the blocks of the large keyboard that lead to it."""
    ways: dict[str, Sequence[str]] = {}
    shown, _ = as_blocks(board, (), opened[-1] if opened else "", language)
    for item in shown.items:
        if BLOCK not in item.commands:
            ways[item.id] = opened
        elif item.id != BACK:
            ways = ways_to_keys(board, language, (*opened, item.id)) | ways
    return ways


def ways_to_all_keys(speller: Speller, language: Language) -> dict[str, Sequence[str]]:
    """The same for each key that this speller can have, whichever of `FINISHES` is up."""
    ways: dict[str, Sequence[str]] = {}
    for finish in FINISHES:
        ways |= ways_to_keys(speller.keys("", finish), language)
    return ways


def wanted(items: tuple[str, ...], text: str, sentence: str, finish: str = "speak") -> str:
    """The key that a patient goes for, who has spelt `text` of `sentence`. A slip is taken back at once."""
    trimmed = text.rstrip()
    if trimmed == sentence:
        return finish
    # A predicted word brings a space with it, which a following stop or question mark replaces.
    begun = trimmed if sentence[len(trimmed) :].startswith(("?", ".")) else text
    if not sentence.startswith(begun):
        return "undo"
    if SENTENCE + sentence in items:
        return SENTENCE + sentence
    word_start = len(re.sub(r"[\w']*$", "", begun))
    offer = WORD + re.match(r"[\w']*", sentence[word_start:])[0]
    if offer in items and begun == text:
        return offer
    character = sentence[len(begun)]
    return "space" if character == " " else character


class SpellingSitting(Sitting):
    """A sitting on the bedside boards. The patient answers no cue until they have read what is new."""

    def __init__(
        self,
        patient: GraftedPatient,
        model: Model,
        predict: Predictor | None,
        settings: Settings | None = None,
    ) -> None:
        settings = replace(settings or Settings(), rest_after_s=0)
        boards = open_boards("bedside", Language())
        super().__init__(patient, patient_session_for(patient, model, settings, boards))
        self.predict = predict
        self.conversation.predicting = predict is not None
        self.dialogue = self.conversation.dialogue
        self._ways = ways_to_all_keys(self.dialogue.speller, Language())
        self._selected_s = 0.0
        self._reading_until_s = 0.0
        self._offers_read: set[str] = set()

    def do(self, output: Output) -> None:
        super().do(output)
        if isinstance(output, Selection):
            self._selected_s = self.events[-1].time_s
        elif isinstance(output, Scene) and output.layout:
            offers = {name for name in output.layout.items if name.startswith((WORD, SENTENCE))}
            start_s = max(self.conversation.now_s, self._selected_s + AFTER_SELECTION_S)
            n_read = len(offers - self._offers_read)
            if self.dialogue.menus.top:
                n_read = len(
                    " ".join([output.heading, output.text, *(t.caption for t in output.tiles)]).split()
                )
            self._reading_until_s = start_s + READ_S * n_read
            self._offers_read = offers

    def _show_cue(self) -> None:
        if self.now_s > self._reading_until_s - ROUNDING_S:
            super()._show_cue()

    @property
    def _items(self) -> tuple[str, ...]:
        """Those of the round that is in progress, or comes next."""
        self.await_round()
        return self.round.layout.items if self.round else ()

    def _go_for(self, key: str) -> None:
        """Choose an item or, on the large keyboard, the next block on the way to it."""
        self._choose_first(key, *self._ways.get(key, ()), BACK)

    def _choose_first(self, *names: str) -> None:
        """Choose the first of these items that the board has."""
        self.choose(next((name for name in names if name in self._items), names[0]))

    def _begin_with(self, text: str) -> None:
        """Put up the first board or, if there is a `text`, the keyboard with that on it."""
        self.dialogue.text = ""
        self.dialogue.lapse()
        self.dialogue.resume([Draft(text)])
        self.conversation.halt()
        self.round = None

    def _open_spelling_board(self) -> None:
        self._begin_with("")
        for _ in range(MAX_STEPS_TO_SPELLING):
            if self._items and not self.dialogue.spelling:
                self._choose_first("spell", "home", "go-back")

    def spell(self, sentence: str, earlier: Sequence[str] = ()) -> Counter[str]:
        """Spell and speak a sentence, with a speller that remembers only the `earlier` messages.

        Gives counts that can be summed over sentences. They run from the spelling board's first showing
        until the sentence is spoken, and `characters` counts only if it is spoken right.
        """
        self.dialogue.speller = Speller(Language(), {})
        for message in earlier:
            self.dialogue.speller.count(message, 1)
        self._open_spelling_board()
        start_s = self._selected_s
        seen = len(self.events)
        blinks_before = self.patient.n_blinks
        give_up_s = start_s + GIVE_UP_S + GIVE_UP_S_PER_CHARACTER * len(sentence)
        said: list[Message] = []
        while self.now_s < give_up_s and not any(message.text.lower() == sentence for message in said):
            items = self._items
            if said and said[-1].item != "undo" and not self.dialogue.menus.top:
                # Something else was spoken by mistake, and the patient takes that back first.
                self._go_for("undo")
            elif self.dialogue.spelling:
                self._go_for(wanted(items, self.dialogue.text, sentence))
            else:
                # The patient opens the keyboard, or takes back the slip that left it.
                ways_back = ("go-back", "no", "undo") if self.dialogue.menus.top else ("undo",)
                self._choose_first(*(["spell"] if not self.dialogue.text else []), *ways_back)
            said = [event for event in self.events[seen:] if isinstance(event, Message)]
        right = [message for message in said if message.text.lower() == sentence]
        end_s = right[0].time_s if right else self.now_s
        return Counter(
            sentences=1,
            unfinished=not right,
            wrong=any(message.text.lower() != sentence and message.item != "undo" for message in said),
            called=sum(map(is_call, self.events[seen:])),
            characters=len(sentence) if right else 0,
            minutes=(end_s - start_s) / 60,
            selections=sum(isinstance(event, Selection) for event in self.events[seen:]),
            blinks=self.patient.n_blinks - blinks_before,
        )

    def call_for_help(self) -> float:
        """The seconds from the selection before it to the alarm, for Help. Infinite if it does not come."""
        self._begin_with(HALF_SENTENCE)
        self._go_for(wanted(self._items, HALF_SENTENCE, HALF_SENTENCE + "book"))
        start_s = self._selected_s
        seen = len(self.events)
        while self.now_s < start_s + PATIENCE_S:
            self.choose("help")
            if alarms := [event for event in self.events[seen:] if is_call(event)]:
                return alarms[0].time_s - start_s
        return math.inf

    def stay_idle(self, seconds: float) -> Counter[str]:
        """Want nothing on the keyboard. Counts the `hours`, and what was `spelt`, `spoken` and `called`."""
        counts: Counter[str] = Counter(hours=seconds / 3600)
        for _ in range(round(seconds / IDLE_SPELL_S)):
            self._begin_with(HALF_SENTENCE)
            seen = len(self.events)
            counts["spelt"] += len(self.idle(IDLE_SPELL_S))
            counts["spoken"] += sum(isinstance(event, Message) for event in self.events[seen:])
            counts["called"] += sum(map(is_call, self.events[seen:]))
        return counts


def is_call(event: Event) -> bool:
    """Whether it rings the carer as the patient's own call."""
    return isinstance(event, Alarm) and event.reason == "call"
