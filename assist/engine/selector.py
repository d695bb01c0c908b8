"""Holds the round in progress, has its rule decide, and learns the patient from what they choose."""

from collections import deque
from dataclasses import asdict, replace
from statistics import median

from assist.engine.inputs import Round
from assist.engine.mode import Mode
from assist.engine.rounds import RoundState, selection_event
from assist.events import Event
from models.blinks.detector import Blink
from models.blinks.learning.learner import Learner
from models.blinks.learning.natural_blinking import WeighedBlink
from models.blinks.learning.person import KEPT, Person
from models.blinks.learning.tempo import Tempo
from models.model import Model
from models.rules.adaptive import NEW_PERSON_LEVELS, OPENING_SHARE, USUAL_LEVELS, WOKEN_LEVELS
from models.rules.wake import QUICK_WAKE

GESTURE_S = 8.0  # a blink at rest is learnt as a natural one only after so long, since it may begin a call


class Selector:
    """What lasts from round to round: the person's blinks, and how restless they have been."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.learner = Learner(model.person)
        self.round: RoundState | None = None  # the latest, which may have ended
        self.faint = False  # whether the last blinks stood out so little that some are lost
        self.thresholds = QUICK_WAKE  # of the next mark
        # The chance of each level of restlessness.
        self.levels: tuple[float, ...] = USUAL_LEVELS if model.person.natural else NEW_PERSON_LEVELS
        self._unclaimed: deque[WeighedBlink] = deque(maxlen=KEPT)  # the last, which a gesture may claim
        self._wake_answers: tuple[tuple[float, Blink], ...] = ()  # (latency_s, blink), until the next rest

    @property
    def model(self) -> Model:
        """The starting model, with all that has been learnt since."""
        return replace(self._model, person=self.learner.person)

    @property
    def _woken_model(self) -> Model:
        """The model, with the timing that the mark's answers showed.

        That is never stored, since a wake may be false and nobody can undo one.
        """
        model = self.model
        if not self._wake_answers:
            return model
        # The marks say nothing of how many of a board's cues are missed, so those counts stay as they are.
        taught = model.person.taught(self._wake_answers, len(self._wake_answers))
        return replace(model, person=replace(model.person, latencies_s=taught.latencies_s))

    @property
    def tempo(self) -> Tempo:
        """The patient's, as the next round will take it."""
        return self._woken_model.person.tempo if self._wake_answers else self.learner.person.tempo

    def resume(self, person: Person, levels: tuple[float, ...]) -> None:
        """Go on from these, with no memory of any earlier round."""
        self.learner = Learner(person)
        self.levels = levels
        self.round = None
        self._unclaimed.clear()
        self._wake_answers = ()

    def begin_round(self, plan: Round, now_s: float) -> None:
        """End the last round, if it is open, and begin this one."""
        if plan.engaged:
            engaged = 1.0
        elif self.round:
            engaged = 0.0
        else:
            engaged = OPENING_SHARE
        self.end_round()
        self.round = RoundState(plan)
        self.round.start_odds(self._woken_model, now_s, engaged, self.levels, self.faint, self.thresholds)

    def end_round(self) -> None:
        """With no selection."""
        if self.round:
            self.round.end()

    def forget_odds(self, now_s: float) -> None:
        """The round goes on, but whatever seemed to be answers so far were none."""
        if self.round:
            self.round.start_odds(self._woken_model, now_s, 0.0, self.levels, self.faint, self.thresholds)

    def note_burst(self, now_s: float) -> None:
        """So many quick blinks point at no item. Among them may be the answers of someone who blinks much."""
        if self.round and self.round.adaptive:
            self.round.adaptive.reset_items(now_s)

    def note_wake(self, gesture_began_s: float) -> None:
        """A call or a closure has woken the screen. Its blinks may yet be the start of a restless spell."""
        self.levels = WOKEN_LEVELS
        self._claim_since(gesture_began_s)

    def _claim_since(self, start_s: float) -> None:
        """Keep the blinks of a wake from being learnt as natural ones, which would slow every choice."""
        for weighed in self._unclaimed:
            weighed.claimed |= weighed.blink.time_s >= start_s

    def note_rest(self) -> None:
        """The next wake must stand on its own answers."""
        self._wake_answers = ()

    def add_blink(self, blink: Blink, now_s: float, activity: Mode) -> None:
        """Give the rule that keeps odds a blink that the model's scorer has found."""
        is_adaptive = self.round and self.round.plan.rule == "adaptive"
        is_resting = activity in (Mode.RESTING, Mode.WAKING)
        if not (is_adaptive or is_resting or (self.round and self.round.wake)):
            return
        if activity is Mode.RESTING:
            self.learner.nobody_chose(now_s - GESTURE_S * self.learner.person.tempo.stretch**1.5)
        weighed = self.learner.hear(blink)
        self._unclaimed.append(weighed)
        if self.round and self.round.evidence:
            self.round.evidence.add_blink(weighed)
        if self.round and self.round.wake:
            self.round.wake.add_blink(weighed)

    def mark_is_answered(self, now_s: float, gesture_began_s: float) -> bool:
        """Whether the blinks have kept time with the mark. If so, the next rounds know that timing."""
        rule = self.round and self.round.wake
        waking = rule.decide(now_s) if rule else None
        if not waking:
            return False
        self._wake_answers = waking.answers
        self.levels = waking.levels
        self._claim_since(gesture_began_s)
        self.learner.note_woken()
        return True

    def decide(self, now_s: float) -> list[Event]:
        """The adaptive rule's selection, if it makes one now."""
        current = self.round
        if not current or not current.adaptive:
            return []
        choice = current.adaptive.decide(now_s)
        if not choice:
            return []
        self.learner.learn(choice.answers, choice.offered, choice.retests, now_s)
        self.levels = choice.levels
        current.end(choice)
        amplitude_uv = median(blink.amplitude_uv for _, blink in choice.answers)
        times_s = {name: round(value_s, 3) for name, value_s in asdict(self.learner.person.tempo).items()}
        selection = selection_event(now_s, choice, current.plan.layout, current.paradigm)
        return [
            replace(selection, blinks=len(choice.answers), amplitude_uv=round(amplitude_uv, 1), **times_s)
        ]
