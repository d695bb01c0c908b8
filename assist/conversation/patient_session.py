"""A patient's conversation: scan, select, reply, and begin again, or rest.

The engine holds the patient's mode (`assist/engine/mode.py`). This script does what each mode calls for,
and keeps the time limits of SCANNING and ASKED, since the engine's own time stops when the stream does.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from assist.conversation.board_presenter import present_board
from assist.conversation.conversation import UNTIL_EVENT, Conversation, Script
from assist.conversation.disclosure import Disclosure
from assist.conversation.habits import VOLUME_STEPS, Habits
from assist.conversation.mailbox import Mailbox
from assist.conversation.meaning.dialogue import OPPOSITES, UNDO_STEPS, Dialogue
from assist.conversation.meaning.menus.letters import post
from assist.conversation.meaning.menus.question import Question
from assist.conversation.meaning.reply import Reply
from assist.conversation.orders import Keep, Volume
from assist.conversation.scanner import Scanner, usual_pace_s
from assist.conversation.screen_state import MIN_GAIN_SHOWN
from assist.conversation.wake_mark import show_marks
from assist.engine.engine import Engine
from assist.engine.inputs import Abandon, Close, Rest, SlowGestures
from assist.engine.mode import Mode
from assist.events import Alarm, Asked, Calling, Event, Selection, State, Unanswered, Votes
from assist.settings import SWITCH, Settings
from models.spelling.language import Forecast
from stimulus.boards.board import Board, BoardSet, Item
from stimulus.boards.calls import CALL
from stimulus.layout import Paradigm
from stimulus.scene import Scene, Tile

SHOW_S = 2.0  # a selection or a question stays on the screen at least so long
QUESTION_S = 90.0  # later, a yes or a no might be taken for the answer to something else
# A wake or a call may have been an accident, so the board soon rests again if nothing is chosen.
WOKEN_S = 30.0  # six times as long as a choice usually takes, which leaves room for faint or restless lids
WOKEN_BEATS = 75  # or for so many cues, if the pace is slow
WOKEN_GRACE = 1.3  # a gaining item gets so many times as long and no more, since restless blinks gain too
# Steps more for the first choice after a wake, since blinks that fitted the mark may fit an item too. And
# beneath a page, which is read for a long while with no choice in mind.
EXTRA_CAUTION = 1
SPOKEN_CHARACTERS = 16  # So many are said within a spoken cue. A menu with longer labels is cued more slowly.
MOST_SPOKEN_SLOWNESS = 2.5  # A label is known by then, though it may not be over.


class PatientSession(Conversation):
    """It ends after `limit` selections, if one is given."""

    def __init__(
        self,
        engine: Engine,
        settings: Settings,
        dialogue: Dialogue,
        habits: Habits,
        seed: int | None = None,
        limit: int | None = None,
        practice: bool = False,
    ) -> None:
        super().__init__(engine, settings, practice)
        self.dialogue = dialogue
        self.predicting = False  # a language model is ready
        self._habits = habits
        self._limit = limit
        self._rng = np.random.default_rng(seed)
        self._outcome: Selection | Votes | None = None  # of the round, until it has been replied to
        self._next_question: Question | None = None  # until it is put
        self._label_slowness = 1.0  # Long spoken labels slow the cues, and so lengthen a question's time.
        self._is_stale = False  # the mail has changed what the board shows
        self._has_chosen = False  # the next board has come up by the patient's own choice
        self._engaged = False  # the patient has just chosen, woken the screen, or been asked
        self._active_s = 0.0  # from when the present time limit counts
        self._woken = False  # nothing has been chosen since a wake or a call
        self._disclosure = Disclosure(self, dialogue)
        self._had_effect: deque[bool] = deque(maxlen=UNDO_STEPS)  # of each adjustment that can be undone
        self.order(Volume(habits.volume))

    def _set_up(self) -> None:
        super()._set_up()
        self.submit(SlowGestures())

    # What the driver gives.

    def ask(self, text: str, choices: tuple[str, ...] = (), is_open: bool = False) -> None:
        """Put the carer's question, in place of whatever is being scanned."""
        self._next_question = Question(text, choices, is_open)

    def ask_consent(self) -> None:
        """Ask whether the phones may show the drafts."""
        self._next_question = Question(self.text("consent"), is_consent=True)

    @property
    def is_asking_consent(self) -> bool:
        """Whether that question is still to be answered."""
        return any(each and each.is_consent for each in (self._next_question, self.dialogue.question))

    @property
    def is_spelling_answer(self) -> bool:
        """Whether the patient is at the keyboard, with the carer's question open."""
        return self.dialogue.is_spelling_answer

    @property
    def is_writing(self) -> bool:
        """Whether the next selection may be part of a draft."""
        return self.dialogue.is_writing

    def set_mailbox(self, mailbox: Mailbox) -> None:
        """A new letter changes a label and no more, so it wakes nothing and says nothing."""
        self.dialogue.set_mailbox(mailbox)
        self._is_stale = not self.dialogue.spelling

    def apply_settings(self, settings: Settings, boards: BoardSet) -> None:
        """Go on with edited settings and boards."""
        self.settings = settings
        self.dialogue.use(boards, settings)
        self.screen.set_look(settings)
        self.interruptions += 1

    def set_forecast(self, forecast: Forecast | None) -> None:
        """The language model's answer. None says that it has stopped."""
        self.predicting = forecast is not None
        self.dialogue.speller.forecast = forecast

    def use(self, engine: Engine) -> None:
        """A question stays open when the amplifier changes."""
        super().use(engine)
        engine.note_question(bool(self.dialogue.question))

    def follow(self, event: Event) -> None:
        """Also note a round's outcome, and any sign that the patient is active."""
        super().follow(event)
        if isinstance(event, Selection | Votes):
            self._outcome = event
        if isinstance(event, Selection):
            self._woken = False
        if isinstance(event, Calling) and event.state == "begun" and self.engine.state.confirming:
            self.interruptions += 1  # the round is over, even if the call is dropped before the next step
        if isinstance(event, Calling) and event.state == "done":
            self._woken = True
            if self.dialogue.break_off():
                self.interruptions += 1
        if isinstance(event, Selection | State | Alarm):
            self._defer_rest()

    @property
    def between_choices(self) -> bool:
        """Whether no choice, wake, call, question or spoken sentence is under way."""
        if self._outcome or self.speaking or self._is_asked:
            return False
        match self.engine.state.mode:
            case Mode.CALLING | Mode.CONFIRMING | Mode.WAKING:
                return False
            case Mode.SCANNING if self.settings.rule != "vote":
                return bool(self.engine.gains) and not self._is_gaining
            case _:
                return True

    # The time limits.

    @property
    def _is_asked(self) -> bool:
        return self.engine.state.activity is Mode.ASKED

    @property
    def _is_gaining(self) -> bool:
        """Whether an item is on its way to being selected."""
        return max(self.engine.gains, default=0) >= MIN_GAIN_SHOWN

    @property
    def can_wake(self) -> bool:
        """Whether the screen may rest. Three presses of a switch wake it at any pace."""
        return self.settings.headset == SWITCH or self.engine.can_wake

    @property
    def _rest_after_s(self) -> float:
        """0 means never. A dark screen would silence a patient who cannot wake it."""
        return self.settings.rest_after_s if self.can_wake else 0.0

    @property
    def _is_overdue(self) -> bool:
        """Whether nothing has been chosen for too long, and nothing is about to be."""
        waited_s = self.now_s - self._active_s
        stretch = self.engine.tempo.stretch
        limit_s = (
            QUESTION_S * stretch * self._label_slowness if self._is_asked else self._rest_after_s or math.inf
        )
        if self._woken and self._rest_after_s and not self._is_asked:
            woken_s = max(WOKEN_S * stretch, WOKEN_BEATS * self._pace_s)
            if waited_s > WOKEN_GRACE * woken_s:
                return True
            limit_s = min(limit_s, woken_s)
        return waited_s > limit_s and not self._is_gaining

    @property
    def _pace_s(self) -> float:
        """From one cue of a single item to the next."""
        return self._habits.slowness * usual_pace_s(
            self.settings, self.engine.model, self.engine.tempo, Paradigm.SINGLE
        )

    def _defer_rest(self) -> None:
        """Count the time until rest from now. Only a selection prolongs a question."""
        if not self._is_asked:
            self._active_s = self.now_s

    # The script.

    def script(self) -> Script:
        """One turn of the loop is one round, with all that comes before and after it."""
        n_selections = 0
        self._active_s = self.now_s
        self.screen.dim(self._habits.brightness)
        if not self.practice:
            for draft in self.dialogue.drafts:
                if draft.is_confirmed:  # The last session ended before the outbox was known to have it.
                    self.order(post(draft))
        while n_selections != self._limit:
            self._disclosure.update()
            yield from self._get_ready()
            interruptions = self.interruptions
            board, prior = yield from present_board(self, self.dialogue, self.predicting)
            yield from self._read_out()
            if interruptions == self.interruptions and self.has_signal and not self.engine.state.confirming:
                yield from self._scan(board, prior)
            self._engaged = False
            if isinstance(self._outcome, Votes):
                self.screen.show(Scene(focus=Tile(self.text("nothing"))))
                yield from self.pause(SHOW_S)
            elif self._outcome:
                n_selections += 1
                yield from self._reply(board.item(self._outcome.item))
            self._outcome = None
            if self._is_overdue:
                yield from self._give_up()

    def _get_ready(self) -> Script:
        """Wait until a board can be scanned, or until a question has lapsed for want of a signal."""
        yield from self._confirm_call()
        if self.engine.resting:
            yield from self._rest()
        if self._next_question:
            yield from self._put_question(self._next_question)
        while not (self.has_signal or self._next_question or (self._is_asked and self._is_overdue)):
            yield from self._hold(Scene(focus=Tile(self.text("waiting"), "⏳")))
            self._defer_rest()  # time without a signal is no sign that the patient has stopped
        while not self.screen.idle or self.speaking:
            yield UNTIL_EVENT

    def _confirm_call(self) -> Script:
        if self.engine.state.confirming and not self.engine.resting:
            self.screen.show(Scene(resting=True))
            yield from self._show_marks()

    def _hear_out(self, least_s: float) -> Script:
        """Wait so long, and until nothing is being said. That may take minutes, in which a call is heard."""
        yield from self.pause(least_s)
        scene = self.screen.scene
        while self.speaking:
            yield from self._confirm_call()
            yield from self._hold(scene)
            self._active_s = self.now_s

    def _read_out(self) -> Script:
        """A page that the patient has asked to hear. With spoken cues, all that they cannot see of a menu."""
        menu = self.dialogue.menus.top
        has_chosen = self._has_chosen
        self._has_chosen = False
        if not (menu and has_chosen):
            return
        spoken_cues = self.settings.spoken_cues
        if menu.text and (menu.is_aloud or spoken_cues):
            self.say(menu.text)
        if menu.title and spoken_cues:
            self.say(menu.title)
        yield from self._hear_out(0)

    def _rest(self) -> Script:
        self.screen.show(Scene(resting=True))
        while self.engine.resting and not self._next_question:
            if self.engine.state.confirming:
                yield from self._show_marks()
            elif not self.engine.state.waking:
                yield from self._hold(Scene(resting=True))
            elif self.settings.headset == SWITCH:  # nobody presses a switch three times by accident
                self.submit(Rest(False))
            else:
                yield from self._show_marks()
        self._engaged = True
        self._woken = True
        if self.settings.spoken_cues:
            self.say(self.text("awake"))

    def _show_marks(self) -> Script:
        board, _ = self.dialogue.view()
        for due_s in show_marks(self, board.layout, self._pace_s, self._rng):
            if self._next_question and not self.engine.state.confirming:
                return
            yield due_s

    def _put_question(self, question: Question) -> Script:
        self._next_question = None
        self._engaged = True
        self._active_s = self.now_s
        self.submit(Rest(False))
        if question.is_consent:
            self._tell_unanswered("replaced")
        else:
            self.emit(
                Asked(
                    self.engine.time_s,
                    question.text,
                    list(question.choices) or None,
                    question.is_open or None,
                )
            )
        self.dialogue.ask(question)
        self.engine.note_question(True)
        self._disclosure.update()
        self.screen.show(Scene(focus=Tile(question.text)))
        self.say(question.text)
        for choice in question.choices if self.settings.spoken_cues else ():
            self.say(choice)
        yield from self._hear_out(SHOW_S)

    def _tell_unanswered(self, cause: str = "lapsed") -> None:
        question = self.dialogue.question
        if question and not question.is_consent:
            self.emit(Unanswered(self.engine.time_s, question.text, cause))

    def _hold(self, scene: Scene) -> Script:
        if self.screen.scene != scene:
            self.screen.show(scene)
        yield UNTIL_EVENT

    def _scan(self, board: Board, prior: tuple[float, ...]) -> Script:
        """Cue the board until the round has an outcome, or must be abandoned."""
        screen = self.screen
        engine = self.engine
        interruptions = self.interruptions
        settings = self.settings
        is_woken = self._woken and not self._is_asked and settings.headset != SWITCH
        is_reading = bool(board.text) and board.cursor is None
        if is_woken or is_reading:
            settings = replace(settings, caution=settings.caution + EXTRA_CAUTION)
        self._label_slowness = 1.0
        if settings.spoken_cues and self.dialogue.menus.top:
            longest = max(len(item.label) for item in board.items)
            self._label_slowness = min(max(longest / SPOKEN_CHARACTERS, 1), MOST_SPOKEN_SLOWNESS)
        scanner = Scanner(
            board.layout,
            settings,
            engine,
            self._rng,
            self._engaged and not is_reading,
            prior,
            self._habits.slowness * self._label_slowness,
            self.dialogue.spelling,
        )
        self.cued_languages = tuple(item.language for item in board.items)
        self.submit(scanner.round)
        closed = False
        while not self._outcome:
            if not screen.ready:  # time without a screen is no sign that the patient has stopped
                self._defer_rest()
            overdue = self._is_overdue and scanner.round.rule != "vote"  # a vote is counted first
            is_void = self.interruptions != interruptions or self._next_question or self._is_outdated(board)
            if overdue or is_void or not self.has_signal:
                self.submit(Abandon())
                return
            if scanner.finished:
                if screen.idle and not closed:
                    closed = True
                    self.submit(Close())
            elif screen.beat_due(self.now_s) and not self.speaking and not engine.state.calling:
                code, items = scanner.next_cue()
                screen.beat(self.now_s, code, items, scanner.pace_s, engine.gains)
            yield screen.next_beat_s

    def _is_outdated(self, board: Board) -> bool:
        """Whether the mail has changed this board. A choice that is under way is not broken off for that."""
        if not self._is_stale or self._is_gaining:
            return False
        self._is_stale = False
        return not self.dialogue.spelling and self.dialogue.view()[0] != board

    def _reply(self, item: Item) -> Script:
        """Do what the selected item means, and show it."""
        reply = self.dialogue.choose(item)
        if self._is_asked and not self.dialogue.question:
            self.engine.note_question(False)
        if reply.question and self.practice:  # nothing is said in practice, so the carer must not wait for it
            self.emit(Unanswered(self.engine.time_s, reply.question))
        self._active_s = self.now_s
        self._engaged = True
        self._has_chosen = CALL not in reply.commands
        self.carry_out(reply)
        self._adjust(reply)
        self._disclosure.update()
        self._keep()
        if not reply.quiet:
            self.screen.show(_chosen_scene(item, reply))
        if self.settings.spoken_cues and (self.practice or not reply.say):
            self.say(item.label if reply.quiet else reply.item.label, item.language)
        elif VOLUME_STEPS.keys() & reply.commands and not (self.practice or reply.say):
            self.say(self.text("volume"))  # the patient must hear the change to judge it
        yield from self._hear_out(0 if reply.quiet else SHOW_S)
        if ":rest" in reply.commands and not self.can_wake:
            self.screen.show(Scene(focus=Tile(self.text("cannot_rest"))))
            yield from self.pause(SHOW_S * self.engine.tempo.stretch)
        elif ":rest" in reply.commands:
            self.dialogue.lapse()
            self.submit(Rest(True))

    def _adjust(self, reply: Reply) -> None:
        """Follow the patient's own settings. Undoing a step that met a limit changes nothing."""
        for command in reply.commands:
            if command not in OPPOSITES:
                continue
            if not reply.undone:
                self._had_effect.append(self._habits.adjust(command))
            elif self._had_effect and self._had_effect.pop():
                self._habits.adjust(command)
        self.screen.dim(self._habits.brightness)
        self.order(Volume(self._habits.volume))

    def _give_up(self) -> Script:
        """The patient has stopped, or has not answered."""
        while not self.screen.idle:
            yield UNTIL_EVENT
        if self._is_asked:
            self._tell_unanswered()
            self.engine.note_question(False)
        self.dialogue.lapse()
        if self._rest_after_s:
            self.submit(Rest(True))

    def _keep(self) -> None:
        dialogue = self.dialogue
        speller = dialogue.speller
        habits = replace(
            self._habits, words=dict(speller.own), sentences=list(speller.said), uses=dialogue.uses
        )
        self.order(Keep(habits, dialogue.drafts, dialogue.privacy))


def _chosen_scene(item: Item, reply: Reply) -> Scene:
    """The chosen picture with its sentence above it, or a spelt message alone."""
    is_spelt = item.id in ("again", "hear") or ":speak" in item.commands
    tile = Tile(reply.say) if is_spelt else reply.item.tile
    sentence = "" if reply.say.rstrip(".") == tile.caption else reply.say
    return Scene(focus=tile, heading=sentence, chosen=True)
