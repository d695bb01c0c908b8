"""When a run of blinks at the patient's own pace brings up the mark, and whether to wake or to call.

Three such blinks and a pause ask to wake. Blinking on asks to call. The mark is held back while the run
goes on, since whoever sees it stops to answer it, and could then no longer say which they meant.
"""

import math

from models.blinks.detector import Blink
from models.blinks.gestures import WAKE_BLINKS, Gesture
from models.blinks.own_pace import PaceWatch, Run, pace_weights
from models.blinks.person import Person
from models.blinks.shape_odds import shape_odds

LEAST_PER_S = 0.25  # natural blinks follow one another at least so readily, however seldom they come
SHAPE_WEIGHT = 0.5  # the power of each blink's shape odds, since the blinks of one spell are alike
WAKE_ODDS = 0.5  # of a run that brings up the mark to wake
# A waking patient's three blinks must seldom be carried this far by natural ones, since they would then
# answer the mark to call.
CALL_BLINKS = 7
CALL_ODDS = 1000.0
HOLDING_BLINKS = 5  # nothing is selected during a run of so many,
HOLDING_ODDS = 100.0  # with these odds
PAUSE_PACES = 1.3  # a run is over once no blink has come for so many times its pace,
LOST_PACES = 2.25  # or so many if it is long enough for a call, of which one blink may be lost
KNOWN_AFTER_S = 0.2  # the detector knows of a blink so long after the lids have opened


class SlowGestureWatch:
    """Give it the detector's blinks while no mark is up, and ask at each tick whether a wake is due."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """The blinks so far are explained, by a selection or by a mark."""
        self._paces = PaceWatch()
        self.run: Run | None = None  # the likeliest that is going on
        self.until_s = -math.inf  # when that run will be known to have ended

    @property
    def is_running(self) -> bool:
        """Whether a run that may be a gesture is going on."""
        return bool(self.run and self.run.count >= WAKE_BLINKS - 1 and self.run.odds >= WAKE_ODDS)

    @property
    def holds_choice(self) -> bool:
        """Whether the run is so like a call that its blinks must not select."""
        return bool(self.run and self.run.count >= HOLDING_BLINKS and self.run.odds >= HOLDING_ODDS)

    def hear(self, blink: Blink, person: Person, answers_per_s: float) -> Gesture:
        """`answers_per_s` is how often someone who is choosing would blink besides. Gives CALL or nothing."""
        shape = shape_odds(blink.shapes[0], person.deliberate, person.natural) ** SHAPE_WEIGHT
        per_s = max(person.natural_per_s, LEAST_PER_S) + answers_per_s
        run = self._paces.hear(
            blink.shut_s, per_s, 1.0 if answers_per_s else shape, pace_weights(person.tempo)
        )
        goes_on = self.run and blink.shut_s < self.until_s
        if run.count < WAKE_BLINKS - 1 or (goes_on and self.run and run.odds < self.run.odds / 2):
            return Gesture.NONE
        self.run = run
        paces = LOST_PACES if run.count >= HOLDING_BLINKS else PAUSE_PACES
        self.until_s = run.last_s + paces * run.pace_s + person.answer_width_s + KNOWN_AFTER_S
        return Gesture.CALL if run.count >= CALL_BLINKS and run.odds >= CALL_ODDS else Gesture.NONE

    def ended_run(self, now_s: float) -> Run | None:
        """The run that has just ended, if it may have been a wake."""
        run = self.run
        if not run or now_s < self.until_s:
            return None
        self.run = None
        return run if run.count >= WAKE_BLINKS and run.odds >= WAKE_ODDS else None
