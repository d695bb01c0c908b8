"""The one engine behind live use, replay and benchmarks: samples and inputs in, events out.

Whatever happens is put on one agenda, by the count of samples at which it became known. That is
why the events do not depend on how the samples were cut into chunks.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from assist.engine.agenda import Agenda
from assist.engine.cue_scorer import CueScorer, CueToScore
from assist.engine.fallback import WARNING, DetectorFallback
from assist.engine.frontend import FrontEnd, Tick
from assist.engine.inputs import (
    Abandon,
    BriefCall,
    Checkpoint,
    Close,
    Cue,
    Gap,
    Input,
    Rehearse,
    Rest,
    Round,
    SlowGestures,
    Undo,
)
from assist.engine.mode import Mode, ModeNews, ModeState
from assist.engine.mode_keeper import ModeKeeper
from assist.engine.rounds import DecodingLog, Phase
from assist.engine.selector import Selector
from assist.engine.signal_watch import SignalWatch
from assist.events import BlinkFound, CueShown, Event, Prompt, Signal, Warned
from models.blinks.detector import Blink, LidPeak, Train
from models.blinks.gestures.slow import SlowGestureWatch
from models.blinks.learning.tempo import Tempo
from models.blinks.trouble.diagnosis import DetectorStatus
from models.classifiers.sliding import ClassifiedBlink
from models.model import Model

OLDEST_CUE_S = 6.0  # a marker that comes later has lost its epoch, since the front end keeps ten seconds
DECIDE_EVERY_S = 0.5  # also when no cue or blink comes, since an answer that fails to come is news too


class Engine:
    """Decodes one recording, whose channels have these `names`. A `log` gets what training needs."""

    def __init__(
        self, names: Sequence[str], rate_hz: float, model: Model, log: DecodingLog | None = None
    ) -> None:
        self.names = tuple(names)
        self.rate_hz = rate_hz
        self.starting_model = model
        self.front = FrontEnd(names, rate_hz, model)
        self.n_samples = 0  # loaded so far
        self.contacts: tuple[int, ...] = ()  # each electrode's latest `Contact`
        self._log = log
        self._agenda = Agenda()
        self._signal_watch = SignalWatch(self.names, model.needed_channels)
        self._selector = Selector(model)
        self._cue_scorer = CueScorer(model, self.front, log)
        self._fallback = DetectorFallback(model)
        self._verdict = Signal(0.0, "", "")  # the last that was told; its state is empty until the first
        self._gap_samples: deque[int] = deque()  # of the gaps that are still to come
        self._now_sample = 0
        self._last_lost_sample = -1
        self._decided_s = 0.0
        self._events: list[Event] = []
        self.modes = ModeKeeper(self._selector, lambda: self.time_s, self._events.append)

    # What it knows.

    @property
    def time_s(self) -> float:
        """How far it has come, from the first sample."""
        return self._now_sample / self.rate_hz

    @property
    def model(self) -> Model:
        """The starting model, with all that has been learnt since."""
        return self._selector.model

    @property
    def state(self) -> ModeState:
        """The patient's mode."""
        return self.modes.state

    @property
    def resting(self) -> bool:
        """Whether it waits for a wake, whatever interrupts that."""
        return self.state.resting

    @property
    def weighs_mark(self) -> bool:
        """Whether a round of the mark is open."""
        return self.modes.weighs_mark

    @property
    def signal(self) -> tuple[str, str]:
        """The signal's state and the reason for it. Both are empty until it has been judged."""
        return self._verdict.state, self._verdict.reason

    @property
    def cause(self) -> str | None:
        """Which advice fits a signal that is not ok."""
        return self._verdict.cause

    @property
    def blink_channels(self) -> tuple[int, ...]:
        """Those on which blinks are listened for."""
        return self._signal_watch.detector_status.channels

    @property
    def gains(self) -> tuple[float, ...]:
        """For each item, from 0 to 1: how near the adaptive rule is to selecting it."""
        rule = self._selector.round and self._selector.round.adaptive
        return tuple(rule.gains.tolist()) if rule else ()

    @property
    def tempo(self) -> Tempo:
        """The patient's, with what the round in progress had shown at the last `cue_odds`."""
        rule = self._selector.round and self._selector.round.adaptive
        return rule.tempo if rule else self._selector.tempo

    @property
    def can_wake(self) -> bool:
        """Whether the patient has shown that they can wake a resting screen."""
        return self._selector.learner.person.can_wake

    def cue_odds(self) -> tuple[np.ndarray, float] | None:
        """Odds (items,) for the schedule, and the sum of the present ones. Asking changes nothing."""
        rule = self._selector.round and self._selector.round.adaptive
        return rule.cue_odds(self.time_s) if rule else None

    def checkpoint(self) -> Checkpoint | None:
        """How things stand. There is none amid a round or a gesture, which taking it would break off."""
        selector = self._selector
        if (selector.round and selector.round.phase is not Phase.ENDED) or self.modes.follows_gesture:
            return None
        fallback = self._fallback
        return Checkpoint(
            selector.learner.person, selector.levels, self.resting, fallback.active, fallback.has_fitted
        )

    # What it is given.

    def feed(self, samples_uv: np.ndarray) -> list[Event]:
        """Take (channels, samples), and give the events that they settle."""
        events = self.advance(self.n_samples)
        while samples_uv.shape[1]:
            # No filter may run across a gap, so the samples are taken up to the next one.
            count = self._gap_samples[0] - self.n_samples if self._gap_samples else samples_uv.shape[1]
            self.load(samples_uv[:, :count])
            events += self.advance(self.n_samples)
            samples_uv = samples_uv[:, count:]
        return events

    def apply(self, item: Input) -> list[Event]:
        """Have an input take effect now."""
        self.submit(self._now_sample, item)
        return self.advance(self._now_sample)

    def submit(self, at_sample: int, item: Input) -> None:
        """Have an input take effect once so many samples are in. Submit them in order."""
        self._agenda.put(at_sample, item)
        if isinstance(item, Gap):
            self._gap_samples.append(at_sample)

    def note_question(self, is_open: bool) -> None:
        """Say whether the carer's question is up. It is decoded like any board, so a replay need not know."""
        self.modes.state = self.state.after(ModeNews.QUESTION if is_open else ModeNews.QUESTION_CLOSED)

    def load(self, samples_uv: np.ndarray) -> None:
        """Filter (channels, samples) ahead. The rule knows nothing of them until `advance` reaches them."""
        self.n_samples += samples_uv.shape[1]
        for at_sample, found in self.front.feed(samples_uv):
            self._agenda.put(at_sample, found)
        if self._log:
            self._log.frames.append(self.front.fresh)

    def advance(self, to_sample: int) -> list[Event]:
        """Handle all that is known once so many samples are in."""
        for at_sample, entry in self._agenda.due(to_sample):
            self._now_sample = max(self._now_sample, at_sample)
            self._handle(entry)
        self._now_sample = to_sample
        events = self._events.copy()
        self._events.clear()
        return events

    def _handle(self, entry: object) -> None:
        match entry:
            case Tick():
                self._on_tick(entry)
            case DetectorStatus():
                self._signal_watch.detector_status = entry
            case Gap():
                self._on_gap(entry)
            case ClassifiedBlink():
                self._on_scored_blink(entry)
                self._decide()
            case Blink():
                self._on_detected_blink(entry)
            case LidPeak():
                self.modes.act_on(self.modes.gestures.lid_peak(entry))
            case Train():
                self.modes.act_on(self.modes.gestures.train(entry))
            case BriefCall():
                self.modes.gestures.brief = True
            case SlowGestures():
                self.modes.slow_gestures = SlowGestureWatch()
            case Rehearse():
                self.modes.rehearsed = entry.gesture
                self._events.append(Prompt(self.time_s, gesture=entry.gesture))
            case Rest():
                self.modes.change(ModeNews.REST if entry.resting else ModeNews.WAKE)
            case Round():
                self._on_round(entry)
            case Cue():
                self._on_cue(entry)
            case CueToScore():
                self._score(entry, has_signal=True)
            case Close() if self._selector.round:
                self._selector.round.close()
                self._events += self._selector.round.count_vote(self.time_s)
            case Abandon():
                if self.state.confirming and self.weighs_mark:
                    self.modes.change(ModeNews.CALL_ENDED)
                self._selector.end_round()
            case Undo():
                self._selector.learner.forget(entry.selections)
            case Checkpoint():
                self._on_checkpoint(entry)

    def _on_checkpoint(self, checkpoint: Checkpoint) -> None:
        self.modes.resume(checkpoint.resting)
        self._selector.resume(checkpoint.person, checkpoint.levels)
        self._fallback.resume(checkpoint.detector_stands_in, checkpoint.classifier_has_fitted)
        self._cue_scorer.cues_s.clear()
        self._decided_s = self.time_s

    # The signal.

    @property
    def _is_lost(self) -> bool:
        return self._verdict.state == "lost"

    def _tell_verdict(self, verdict: Signal) -> None:
        if (verdict.state, verdict.reason) == self.signal:
            return
        if self._is_lost or verdict.state == "lost":
            self._selector.forget_odds(self.time_s)
        self._verdict = verdict
        self._events.append(verdict)
        self.modes.note_signal(self._is_lost)

    def _on_tick(self, tick: Tick) -> None:
        self.contacts = tick.contacts
        self._tell_verdict(self._signal_watch.verdict(self.time_s, tick.contacts))
        self.modes.tick()
        if self._is_lost:
            self._last_lost_sample = self._now_sample
        elif self.time_s > self._decided_s + DECIDE_EVERY_S:
            self._decide()

    def _on_gap(self, gap: Gap) -> None:
        self._gap_samples.popleft()
        for waiting in self._agenda.withdraw(CueToScore):
            self._score(waiting, has_signal=self.front.epoch_due(waiting.cue.sample) <= self._now_sample)
        self.front.restart(self.n_samples)
        self._signal_watch.restart()
        self.contacts = ()
        if gap.reason:
            self._tell_verdict(Signal(self.time_s, "lost", gap.reason, "stream"))
            self.modes.change(ModeNews.STREAM_BROKE)

    # Rounds, cues and blinks.

    def _on_round(self, plan: Round) -> None:
        # In a recording from before there was a mark, the board follows the gesture at once.
        if self.state.waking and plan.rule != "wake":
            self.modes.change(ModeNews.WAKE)
        self._selector.begin_round(plan, self.time_s)
        if plan.prompt:
            self._events.append(Prompt(self.time_s, item=plan.prompt))

    def _on_cue(self, cue: Cue) -> None:
        current = self._selector.round
        if not current:
            return
        items = current.items_of(cue)
        if not items and current.plan.paradigm != "auto":
            return
        time_s = cue.sample / self.rate_hz
        self._events.append(CueShown(time_s, cue.code, [current.plan.layout.items[i] for i in items]))
        self._cue_scorer.cues_s.append(time_s)
        self.modes.gestures.was_cued |= not current.wake
        has_signal = cue.sample >= self.front.origin_sample and time_s > self.time_s - OLDEST_CUE_S
        if not has_signal or current.phase is not Phase.CUEING:
            return
        if current.plan.rule == "vote" or (self._log and not current.wake):
            current.n_unscored += 1
            self._agenda.put(self._cue_scorer.due_sample(cue), CueToScore(cue, current))
        self._decide()
        if current.adaptive and not self._is_lost:
            current.adaptive.cue(time_s, items)
        if current.wake and not self._is_lost:
            current.wake.cue(time_s)

    def _score(self, waiting: CueToScore, has_signal: bool) -> None:
        """`has_signal` is False if a gap has cut the cue's epoch short."""
        waiting.round.n_unscored -= 1
        if has_signal and waiting.cue.sample > self._last_lost_sample:
            self._cue_scorer.score(waiting)
        self._events += waiting.round.count_vote(self.time_s)

    def _on_detected_blink(self, blink: Blink) -> None:
        """The detector's blinks make the gestures. They are answers too, unless a classifier finds those."""
        self._events.append(BlinkFound(blink.time_s, round(blink.amplitude_uv, 1), round(blink.width_s, 3)))
        if self._log:
            self._log.add_blink(blink, self.modes.rehearsed)
        self.modes.add_blink(blink)
        self._selector.faint = self.modes.gestures.is_faint
        self._on_scored_blink(blink)
        current = self._selector.round
        if current and current.evidence and not self.modes.rehearsed:
            current.evidence.add_gesture_blink(blink, self.modes.gestures.run)
        if not self.modes.rehearsed:
            self._decide()

    def _on_scored_blink(self, blink: Blink) -> None:
        """Give the rules this blink, if the scorer that found it is the one in charge."""
        is_own = isinstance(blink, ClassifiedBlink) == bool(self.starting_model.network)
        if is_own:
            self._cue_scorer.blinks.append(blink)
        if self.modes.rehearsed:
            return
        current = self._selector.round
        is_experimental = self.starting_model.is_experimental
        is_compared = self.starting_model.network and (self.resting or (current and current.adaptive))
        # A classifier of single answers need not find the quick blinks of a call.
        if is_compared and not (is_experimental and self.state.calling):
            was_active = self._fallback.active
            self._fallback.add_blink(blink)
            if self._fallback.active and not was_active:
                self._events.append(Warned(WARNING, self.time_s))
        # The mark confirms a wake or a slow call, which must not depend on a researcher's choice of method.
        for_gestures = is_experimental and (self.resting or self.state.confirming)
        if is_own != (self._fallback.active or for_gestures):
            self._selector.add_blink(blink, self.time_s, self.state.activity)

    def _decide(self) -> None:
        current = self._selector.round
        if not current or self.state.interruption not in (None, Mode.CONFIRMING):
            return
        if current.wake:
            self._decided_s = self.time_s
            self.modes.decide_on_mark(current.wake)
        elif current.adaptive and not self.state.confirming:
            self._decided_s = self.time_s
            if selections := self._selector.decide(self.time_s):
                self._events += selections
                self.modes.explain_blinks()
                # Only a selection explains quick blinks. A mark may come and go amid a true call.
                self.modes.gestures.reset()
