"""When a run of blinks at the patient's own pace brings up the mark, and whether to wake or to call.

Three such blinks and a pause ask to wake. Blinking on asks to call. The mark is held back while the run
goes on, since whoever sees it stops to answer it, and could then no longer say which they meant.
"""

import math

from models.blinks.detector import Blink
from models.blinks.gestures.own_pace import PaceWatch, Run, natural_rate_per_s, pace_weights
from models.blinks.gestures.quick import WAKE_BLINKS, Gesture
from models.blinks.learning.person import Person
from models.blinks.learning.shape_odds import shape_odds

SHAPE_WEIGHT = 0.5  # the power of each blink's shape odds, since the blinks of one spell are alike
WAKE_ODDS = 4.0  # of a run that brings up the mark to wake
# A run is a call if it goes on from where a wake would have ended, or from where the board's cues stopped.
# Natural blinks must seldom carry it so far, since a patient who meant to wake would then be asked to call.
MORE_BLINKS = 4
SURE_GAIN = 2e4  # times the odds that it had; no natural run at a slow pace was seen to gain so much
MIN_GAIN = 200.0  # An uneven run needs only this, which natural ones reach about once an hour,
UNEVEN_MORE_BLINKS = 7  # once it has gone on for so many. The mark must then prove more
MAX_HELD_ODDS = 300.0  # a run that broke off and went on has more, and keeps what it had gained
ANSWERING_SHARE = 0.4  # someone who is choosing blinks about this share as often as they could
HOLDING_BLINKS = 5  # the board's cues stop for a run of so many,
HOLDING_ODDS = 50.0  # with these odds
WOKEN_PACES = 4.5  # but for two blinks, so soon after a wake: a caller may have answered a stray mark
WOKEN_GAIN = 500.0  # such a run calls with this gain, and no second mark
PAUSE_PACES = 1.3  # a run is over once no blink has come for so many times its pace,
LOST_PACES = 2.25  # or so many if it is long enough for a call, of which one blink may be lost
KNOWN_AFTER_S = 0.2  # the detector knows of a blink so long after the lids have opened


class SlowGestureWatch:
    """Give it the detector's blinks while no mark is up, and ask at each tick whether a wake is due."""

    def __init__(self) -> None:
        self.woken_s = -math.inf  # when the board last woke
        self.reset()

    def reset(self) -> None:
        """The blinks so far are explained, by a selection or by a mark."""
        self._paces = PaceWatch()
        self.run: Run | None = None  # the likeliest that is going on
        self._held: Run | None = None  # that run, when it began to hold up the board
        self.gain = 1.0  # how many times its odds have grown since then
        self.follows_mark = False  # whether it began just after the mark had been answered
        self.until_s = -math.inf  # when that run will be known to have ended

    @property
    def is_running(self) -> bool:
        """Whether a run that may be a gesture is going on."""
        return bool(self.run and self.run.blinks >= WAKE_BLINKS - 1 and self.run.odds >= WAKE_ODDS)

    @property
    def holds_choice(self) -> bool:
        """Whether the last blinks may be the start of a call, and so must not select yet."""
        return bool(self.run and self.run.blinks >= WAKE_BLINKS and self.run.odds >= WAKE_ODDS)

    @property
    def holds_cues(self) -> bool:
        """Whether the run is so like a call that the board must wait, to see if it goes on with no cues."""
        return self._held is not None

    def hear(self, blink: Blink, person: Person, resting: bool) -> Gesture:
        """Gives CALL once the run is long enough for the mark to ask, and otherwise nothing."""
        if blink.shut_s > self.until_s:
            self.run = self._held = None
        tempo = person.tempo
        woken_for_s = WOKEN_PACES * max(tempo.recovery_s, 1.0)
        just_woken = tempo.may_be_slow and blink.shut_s < self.woken_s + woken_for_s
        per_s = natural_rate_per_s(person)
        shape = shape_odds(blink.shapes[0], person.deliberate, person.natural) ** SHAPE_WEIGHT
        if not (resting or just_woken or self._held):
            # Answers to the board have the shape of a call's blinks, and add to the natural ones.
            per_s += ANSWERING_SHARE / tempo.retest_s
            shape = min(shape, 1.0)
        run = self._paces.hear(blink.shut_s, per_s, shape, pace_weights(tempo))
        if run.blinks < 2 or (self.run and run.odds < self.run.odds):
            return Gesture.NONE
        self.run = run
        paces = LOST_PACES if run.blinks >= HOLDING_BLINKS else PAUSE_PACES
        self.until_s = run.last_s + paces * run.pace_s + tempo.width_s + KNOWN_AFTER_S
        if self._held:
            more = run.blinks - self._held.blinks
            self.gain = run.odds / min(self._held.odds, MAX_HELD_ODDS)
            is_sure = more >= MORE_BLINKS and self.gain > (WOKEN_GAIN if self.follows_mark else SURE_GAIN)
            is_long = more >= UNEVEN_MORE_BLINKS and self.gain > MIN_GAIN and tempo.may_be_slow
            return Gesture.CALL if is_sure or is_long else Gesture.NONE
        least_count = WAKE_BLINKS if resting else 2 if just_woken else HOLDING_BLINKS
        if run.blinks >= least_count and run.odds >= (WAKE_ODDS if resting or just_woken else HOLDING_ODDS):
            self._held = run
            self.gain = 1.0
            self.follows_mark = just_woken and not resting
        return Gesture.NONE

    def ended_run(self, now_s: float) -> Run | None:
        """The run that has just ended, if it may have been a wake."""
        run = self.run
        if not run or now_s < self.until_s:
            return None
        self.run = self._held = None
        return run if run.blinks >= WAKE_BLINKS and run.odds >= WAKE_ODDS else None
