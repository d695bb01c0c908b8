"""Drives the product's own conversation with a grafted patient, faster than real time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from assist.conversation.board_presenter import SETTLE_S
from assist.conversation.calibration import Calibration
from assist.conversation.conversation import Conversation
from assist.conversation.habits import Habits
from assist.conversation.meaning.dialogue import Dialogue
from assist.conversation.meaning.speller import Speller
from assist.conversation.orders import Output, Predict, Say, Submitted
from assist.conversation.patient_session import SHOW_S, PatientSession
from assist.engine.engine import Engine
from assist.engine.inputs import Round
from assist.engine.rounds import DecodingLog
from assist.events import BlinkFound, CueShown, Event, Prompt, Selection, State, Votes
from assist.settings import Settings
from assist.study.training.runs import prompted_runs
from assist.study.training.trainer import Trainer
from assist.study.training.validation import validate
from assist.study.training.verdict import GOOD_ENOUGH, verdict
from models.blinks.gestures.quick import WAKE_BLINKS
from models.model import Model
from models.spelling.language import Context, Forecast
from stimulus.boards.board import Board, BoardSet, Item
from stimulus.language import Language
from stimulus.scene import Flash, Shown
from testbed.grafted_patient import GraftedPatient

# A choice that takes longer than this is given up.
PATIENCE_S = 60.0
# A wake is given up this long after its gesture, by when all its marks have been shown.
WAKE_PATIENCE_S = 16.0
# Asked to call in a calibration, a patient blinks on for so long, and at least so many times.
TRIED_CALL_S = 6.0
MIN_CALL_BLINKS = 10
# Time jumps to whatever is due next, but by at least the first, so that it moves, and at most the second,
# so that the conversation hears of blinks soon after they come.
SHORTEST_STEP_S = 0.01
LONGEST_STEP_S = 0.5
# Nothing is really spoken, so speech is taken to go at this pace.
CHARACTERS_PER_S = 13.0


def boards_of(n_items: int) -> BoardSet:
    """One board of plain items, each of which is spoken."""
    items = [Item(str(i), str(i), f"Number {i}.") for i in range(n_items)]
    return BoardSet("numbers", {"numbers": Board.filled("numbers", "", items)})


@dataclass(frozen=True)
class Attempt:
    """One try at choosing an item."""

    right: bool
    taken_s: float  # from the first cue to the selection, or to giving up
    blinks: int  # the deliberate ones
    item: str | None  # what was selected; None if the time ran out


def right_choice_s(attempts: Sequence[Attempt]) -> float:
    """The seconds for a right choice, with the pauses between choices, if each mistake is undone.

    An undo is one more choice, which may go wrong in turn. It is infinite unless most selections are right.
    """
    spent_s = sum(attempt.taken_s + SHOW_S + SETTLE_S for attempt in attempts)
    gained = sum(1 if attempt.right else -1 for attempt in attempts if attempt.item is not None)
    return spent_s / gained if gained > 0 else math.inf


class Sitting:
    """One patient before one conversation, on a clock of its own that starts at zero.

    It plays the live session's loop: the amplifier is the patient, and the screen shows each cue at once.
    """

    def __init__(self, patient: GraftedPatient, conversation: Conversation) -> None:
        self.patient = patient
        self.conversation = conversation
        self.rng = np.random.default_rng(patient.responder.rng.integers(2**32))
        self.events: list[Event] = []  # all but cues and blinks
        self.want: str | None = None  # the item that the patient is trying to choose
        self.now_s = 0.0
        self.round: Round | None = None  # the one in progress
        self.ended = False
        # Stands in for the language model's process. It gives a forecast, and the seconds that it took.
        self.predict: Callable[[Context], tuple[Forecast, float]] | None = None
        self._forecast: Forecast | None = None
        self._forecast_s = math.inf  # when that forecast arrives
        self._due_s = 0.0  # when the conversation wants its next step
        self._speaking_until_s = 0.0
        self._cue_s = -math.inf  # when the last cue was shown
        self.answers_marks = False  # whether the patient is waking the screen, or calling
        self._cued: tuple[int, ...] = ()  # the indices of its items

    @property
    def engine(self) -> Engine:
        return self.conversation.engine

    def run(self, seconds: float, until: Callable[[], object] = lambda: False) -> None:
        """Let this much time pass, or less if the conversation ends or `until` comes true."""
        end_s = self.now_s + seconds
        while self.now_s < end_s and not self.ended and not until():
            speech_s = self._speaking_until_s if self._speaking_until_s > self.now_s else math.inf
            next_s = min(self._due_s, self.now_s + LONGEST_STEP_S, speech_s, self._forecast_s, end_s)
            self.now_s = max(self.now_s + SHORTEST_STEP_S, next_s)
            self.advance()
            if self.now_s >= self._forecast_s:
                self._forecast_s = math.inf
                self.conversation.set_forecast(self._forecast)
            # A live session reacts within a chunk, and so at the event's own time.
            news_s = self._carry_out()
            if news_s is not None:
                self._step(news_s)
            self._step(self.now_s)
            # A cue that has just been shown sets when the next is due, which takes one more step to learn.
            if self._due_s <= self.now_s and not self.ended:
                self._step(self.now_s)

    def _step(self, time_s: float) -> None:
        speaking = time_s < self._speaking_until_s
        due_s = self.conversation.step(time_s, speaking)
        self._due_s = due_s or 0.0
        self.ended = due_s is None
        self._carry_out()

    def advance(self) -> None:
        """Give the engine the samples until now."""
        sample = round(self.now_s * self.engine.rate_hz)
        if sample > self.engine.n_samples:
            self.engine.load(self.patient.read(sample))
        self.conversation.emit(*self.engine.advance(sample))

    def sample_now(self) -> int | None:
        """The sample that a cue shown now falls on. A subclass gives None when it cannot tell."""
        return round(self.now_s * self.engine.rate_hz)

    def _carry_out(self) -> float | None:
        """Do all that the conversation asks. Gives the time of the first event that it may be waiting for."""
        news_s = None
        while outputs := self.conversation.take():
            for output in outputs:
                self.do(output)
                if news_s is None and isinstance(output, Selection | Votes | State):
                    news_s = self._own_time_s(output)
        return news_s

    def _own_time_s(self, event: Event) -> float:
        """An event's time on the sitting's clock. The engine's falls behind that when samples are lost."""
        return self.now_s - (self.engine.time_s - event.time_s)

    def do(self, output: Output) -> None:
        """Play the screen, the voice or the patient for one of the conversation's outputs."""
        match output:
            case Flash():
                self.conversation.shown(Shown(output, self.now_s), self.sample_now())
                self._cue_s = self.now_s
                self._cued = output.indices
                self._show_cue()
            case Say():
                self._speaking_until_s = self.conversation.now_s + len(output.text) / CHARACTERS_PER_S
            case Predict() if self.predict:
                self._forecast, taken_s = self.predict(output.context)
                self._forecast_s = self.now_s + taken_s
            case Submitted(item=Round() as begun):
                self.round = begun
            case Prompt():
                self.want = output.item
                self._try_gesture(output.gesture)
            case State() if self.round and self.round.rule == "wake":
                self.round = None
                self.events.append(output)
            case Selection():
                self.round = None
                at_s = self._own_time_s(output)
                self.patient.responder.saw_selection(at_s)
                self.events.append(replace(output, time_s=at_s))
            case Event() if not isinstance(output, CueShown | BlinkFound):
                self.events.append(output)

    def _try_gesture(self, name: str | None) -> None:
        """Make the gesture that a calibration asks for, once the task has been read."""
        if name:
            manner = self.patient.manner
            call_blinks = max(round(TRIED_CALL_S / np.mean(manner.gesture_gaps_s)), MIN_CALL_BLINKS)
            self.patient.gesture(
                self.now_s + manner.latency_s, WAKE_BLINKS if name == "wake" else call_blinks
            )

    def _show_cue(self) -> None:
        """Let the patient see the cue that has just appeared."""
        if self.round and self._cue_s == self.now_s:
            cued_items = [self.round.layout.items[i] for i in self._cued]
            wanted = self.want in cued_items if self.want else None
            if self.answers_marks and self.engine.weighs_mark:
                wanted = True
            elif self.engine.state.confirming and not self.engine.resting:
                wanted = (
                    None  # The screen says that this mark calls, which someone who is choosing does not want.
                )
            self.patient.see(self.now_s, self.round.cue_lasts_s, wanted)

    def next_selection(self, patience_s: float) -> Selection | None:
        """Scan until something is selected, and wait until the next round begins or the screen rests."""
        seen = len(self.events)

        def selected() -> Selection | None:
            return next((event for event in self.events[seen:] if isinstance(event, Selection)), None)

        self.run(patience_s, selected)
        if selected():
            self.want = None
            self.await_round()
        return selected()

    def await_round(self) -> None:
        """Let time pass until a round is in progress, or the screen rests."""
        self.run(PATIENCE_S, lambda: self.round or self.engine.resting)

    def choose(self, want: str | None = None, patience_s: float = PATIENCE_S) -> Attempt:
        """Try to select an item, by default a random one. The time counts from the first cue."""
        self.await_round()
        items = self.round.layout.items if self.round else ()
        want = want or items[self.rng.integers(len(items))]
        self.want = want
        start_s = self.now_s
        blinks_before = self.patient.n_blinks
        # The round's first cue is already up, and the patient has not yet seen it with this wish.
        self._show_cue()
        selection = self.next_selection(patience_s)
        self.want = None
        blinks = self.patient.n_blinks - blinks_before
        self.patient.tire()
        if selection is None:
            return Attempt(False, patience_s, blinks, None)
        return Attempt(selection.item == want, selection.time_s - start_s, blinks, selection.item)

    def wake(self) -> bool:
        """Make the wake gesture once, and answer its marks. Gives whether the screen is then awake."""
        last_blink_s = self.patient.gesture(self.now_s + 1, WAKE_BLINKS)
        self.run(last_blink_s - self.now_s)
        self.answers_marks = True
        self.run(WAKE_PATIENCE_S, lambda: not self.engine.resting)
        self.answers_marks = False
        return not self.engine.resting

    def idle(self, seconds: float) -> list[float]:
        """Want nothing for a while. Gives the seconds from the start to each false selection."""
        start_s = self.now_s
        seen = len(self.events)
        # An idle patient's signal does not depend on the cues, so it can be filtered ahead.
        if not self.patient.manner.following:
            self.engine.load(self.patient.read(round((start_s + seconds - 1) * self.engine.rate_hz)))
        self.run(seconds)
        return [event.time_s - start_s for event in self.events[seen:] if isinstance(event, Selection)]


def patient_session_for(
    patient: GraftedPatient, model: Model, settings: Settings, boards: BoardSet
) -> PatientSession:
    """The conversation of `blinkspeak run`, for this patient, with no habits and no history."""
    language = Language(settings.language)
    donor = patient.donor
    # A board keeps the number of items for which it is measured. Those that ship have Help already.
    dialogue = Dialogue(boards, replace(settings, add_help=False), language, Speller(language, {}))
    seed = int(patient.responder.rng.integers(2**32))
    return PatientSession(Engine(donor.names, donor.rate_hz, model), settings, dialogue, Habits(), seed)


def session(patient: GraftedPatient, model: Model, settings: Settings, boards: BoardSet) -> Sitting:
    """A sitting in which the patient chooses from these boards, as in `blinkspeak run`."""
    return Sitting(patient, patient_session_for(patient, model, settings, boards))


def calibrate(
    patient: GraftedPatient, boards: BoardSet, settings: Settings, classifier: str
) -> tuple[Model, bool, bool]:
    """As `blinkspeak calibrate`: the model, whether it is good enough, and whether the blinks are faint.

    Each fold of the net's validation would cost a training. The verdict does not change the model, so for
    the net it is LDA's.
    """
    log = DecodingLog()
    donor = patient.donor
    seed = int(patient.responder.rng.integers(2**32))
    engine = Engine(donor.names, donor.rate_hz, Model(), log)
    Sitting(patient, Calibration(engine, settings, boards.home, seed)).run(math.inf)
    runs = list(prompted_runs(log, engine.names, "calibration", settings.rule))
    if not runs:
        return Model(), False, True
    model = Trainer(classifier).fit(runs)
    outcomes = validate(Trainer("lda" if classifier == "dense" else classifier), runs)
    name, _ = verdict(runs, outcomes, model)
    return model, name in GOOD_ENOUGH, name != "good"
