"""Hears the gestures, asks for the mark that confirms them, and moves the patient's mode."""

import math
from collections.abc import Callable

from assist.engine.mode import ModeNews, ModeState
from assist.engine.selector import Selector
from assist.events import Alarm, Calling, Event, State
from models.blinks.detector import Blink
from models.blinks.gestures.quick import BEGUN_AT_REST_S, BEGUN_S, Gesture, GestureWatch
from models.blinks.gestures.slow import MIN_GAIN, SlowGestureWatch
from models.rules import wake

MARK_DUE_S = 8.0  # a slow call is dropped if no mark has come by then
SURELY_CALLING_S = 2.5  # so much quick blinking is no run of answers, even if the call is given up
SURELY_CALLING_GAIN = 10.0  # nor is a slow run that has gained so much since the cues stopped


class ModeKeeper:
    """The engine's part that knows what a blink can mean. `clock` gives the engine's time."""

    def __init__(self, selector: Selector, clock: Callable[[], float], emit: Callable[[Event], None]) -> None:
        self.state = ModeState()
        self.gestures = GestureWatch(selector.model.person.gestures)
        self.slow_gestures: SlowGestureWatch | None = None  # None while no screen could show their mark
        self.rehearsed = ""  # the gesture that a calibration has asked for
        self.gesture_s = -math.inf  # when the last gesture asked for the mark
        self.gesture_pace_s = 0.0  # of its blinks; 0 for the quick gesture
        self._gesture_began_s = 0.0
        self._selector = selector
        self._clock = clock
        self._emit = emit
        self._signal_news = ModeNews.SIGNAL_BACK

    @property
    def weighs_mark(self) -> bool:
        """Whether a round of the mark is open."""
        return bool(self._selector.round and self._selector.round.wake)

    @property
    def follows_gesture(self) -> bool:
        """Whether a wake or a call may be under way."""
        state = self.state
        is_running = bool(self.slow_gestures and self.slow_gestures.is_running)
        return is_running or state.waking or state.calling or state.confirming

    def resume(self, resting: bool) -> None:
        """Go on with no gesture under way. Only a replay, which lacks some rounds, can be in another mode."""
        self.change(ModeNews.CALL_ENDED)
        self.change(self._signal_news)
        self.change(ModeNews.REST if resting else ModeNews.WAKE)
        if self.slow_gestures:
            self.slow_gestures = SlowGestureWatch()

    def change(self, news: ModeNews, called: bool = False) -> None:
        """Move the machine, and tell what has changed. With `called`, a call that ends was completed."""
        before = self.state
        after = self.state = before.after(news)
        now_s = self._clock()
        was_calling = before.calling or before.confirming
        if (after.calling or after.confirming) != was_calling:
            self._emit(Calling(now_s, "begun" if not was_calling else "done" if called else "dropped"))
        if after.resting != before.resting:
            self._emit(State(now_s, "resting" if after.resting else "scanning"))
        if after.resting and not before.resting:
            self._selector.note_rest()
        if before.waking and not after.resting and self.slow_gestures:
            self.slow_gestures.woken_s = now_s
        mark_ended = before.waking and not after.waking
        if mark_ended or (after.resting, after.confirming) != (before.resting, before.confirming):
            self._selector.end_round()
            self.explain_blinks()

    def explain_blinks(self) -> None:
        """The blinks so far made a selection or answered a mark, and so begin no slow gesture."""
        if self.slow_gestures:
            self.slow_gestures.reset()

    def note_signal(self, is_lost: bool) -> None:
        """Take a new verdict on the signal."""
        self._signal_news = ModeNews.SIGNAL_LOST if is_lost else ModeNews.SIGNAL_BACK
        self.change(self._signal_news)

    def add_blink(self, blink: Blink) -> None:
        """Take a blink of the detector."""
        if self.slow_gestures and not (self.state.waking or self.state.interruption):
            self._follow_run(self.slow_gestures, blink)
        self.act_on(self.gestures.hear(blink))

    def tick(self) -> None:
        """Let time pass, which ends runs, and calls that have stopped."""
        now_s = self._clock()
        run = self.slow_gestures and self.slow_gestures.ended_run(now_s)
        if run and not self.state.waking and self._selector.tempo.may_be_slow:
            self._ask_to_wake(run.began_s, wake.SLOW_WAKE, run.pace_s)
        if self.state.confirming and not self.weighs_mark and now_s > self.gesture_s + MARK_DUE_S:
            self.change(ModeNews.CALL_ENDED)
        if self.state.calling:
            self.gestures.wait(now_s)
            self.act_on(Gesture.NONE)

    def act_on(self, gesture: Gesture) -> None:
        """Follow a call's progress, and act on a gesture. In a calibration they are only practised."""
        current = self._selector.round
        if self.rehearsed or (current and current.plan.prompt):
            return
        now_s = self._clock()
        at_rest = self.state.resting and not self.state.calling
        if self.gestures.has_begun_call(BEGUN_AT_REST_S if at_rest else BEGUN_S):
            self.change(ModeNews.CALL_BEGUN)
        elif self.state.calling:
            self.change(ModeNews.CALL_ENDED, called=gesture is Gesture.CALL)
            self.change(self._signal_news)
        if gesture is Gesture.WAKE:
            self._on_quick_wake()
        elif gesture and self.state.resting:
            self._selector.note_wake(self.gestures.began_s)
            self.change(ModeNews.WAKE)
        if gesture is Gesture.CALL:
            if self.state.confirming:
                self.change(ModeNews.CALL_ENDED, called=True)
            self._emit(Alarm(now_s, reason="call"))
            self._selector.forget_odds(now_s)
        elif self.gestures.kept_up_s > SURELY_CALLING_S:
            self._selector.note_burst(now_s)

    def decide_on_mark(self, rule: wake.WakeRule) -> None:
        """Wake or call if the mark has been answered, and give it up if it will not be."""
        if self._selector.mark_is_answered(self._clock(), self._gesture_began_s):
            if self.state.confirming:
                self.act_on(Gesture.CALL)
            else:
                self.change(ModeNews.WAKE)
        elif rule.has_failed and (self.state.confirming or self.state.waking):
            self.change(ModeNews.CALL_ENDED if self.state.confirming else ModeNews.REST)

    def _on_quick_wake(self) -> None:
        if not self._selector.tempo.is_slow:
            self._ask_to_wake(self.gestures.began_s, wake.QUICK_WAKE)
        # Amid a slow run, three quick blinks are its own with natural ones between them.
        elif not (self.slow_gestures and self.slow_gestures.is_running):
            self._ask_to_wake(self.gestures.began_s, wake.SLOW_WAKE)

    def _ask_to_wake(self, began_s: float, thresholds: wake.WakeThresholds, pace_s: float = 0.0) -> None:
        """If the mark is up already, and getting nowhere, this gesture gets a fresh start."""
        if not self.state.resting or self.state.confirming:
            return
        self.gesture_s = self._clock()
        if rule := self._selector.round and self._selector.round.wake:
            rule.renew()
        if not self.state.waking:
            self._ask_for_mark(ModeNews.WAKE_GESTURE, began_s, thresholds, pace_s)

    def _ask_for_mark(
        self, news: ModeNews, began_s: float, thresholds: wake.WakeThresholds, pace_s: float
    ) -> None:
        self.gesture_s = self._clock()
        self.gesture_pace_s = pace_s
        self._gesture_began_s = began_s
        self._selector.thresholds = thresholds
        self.change(news)

    def _follow_run(self, watch: SlowGestureWatch, blink: Blink) -> None:
        """Keep a run at the patient's own pace from selecting, and act on it once it is a call."""
        person = self._selector.learner.person
        gesture = watch.hear(blink, person, self.state.resting)
        evidence = self._selector.round and self._selector.round.evidence
        if evidence and watch.holds_choice:
            evidence.burst_until_s = max(evidence.burst_until_s, watch.until_s)
        if evidence and watch.holds_cues:
            evidence.held_until_s = watch.until_s
            if watch.gain > SURELY_CALLING_GAIN:
                self._selector.note_burst(self._clock())
        if gesture and watch.follows_mark:
            watch.reset()
            self.act_on(gesture)
        elif gesture and watch.run:
            thresholds = wake.call_thresholds(watch.gain / MIN_GAIN, person.tempo.may_be_slow)
            self._ask_for_mark(ModeNews.SLOW_CALL, watch.run.began_s, thresholds, watch.run.pace_s)
