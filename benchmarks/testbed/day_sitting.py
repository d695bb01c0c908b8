"""A sitting that begins at rest, and keeps count of all that a bedside notices."""

import math
from collections import Counter
from dataclasses import dataclass

from assist.conversation.conversation import Conversation
from assist.conversation.orders import Act, Chime, Mention, Output, Say
from assist.engine.inputs import Rest
from assist.events import Alarm, Message, Selection, State
from assist.settings import Settings
from models.model import Model
from stimulus.scene import Flash
from testbed.grafted_patient import QUICK_RECOVERY_S, GraftedPatient
from testbed.sitting import LONGEST_STEP_S, PATIENCE_S, Sitting, boards_of, patient_session_for

# The default board has this many items.
N_ITEMS = 9
# Patients have learnt to wake the screen with this many quick blinks.
WAKE_BLINKS = 3
# A wake is heard if the board scans, and a call if it rings, within so long of its first blink.
WAKE_WITHIN_S = {"quick": 12.0, "slow": 30.0, "very slow": 60.0, "tiring": 30.0}
CALL_WITHIN_S = WAKE_WITHIN_S | {"quick": 10.0}
# A slow patient makes the wake gesture again if no mark has come for so many times their recovery.
RETRY_RECOVERIES = 4.5
# A gesture begins this far ahead, so that the whole of its first blink is still to be read.
LEAD_S = 1.0
# A call's next blink is pasted in this long before its last one peaks, for the same reason.
PASTE_AHEAD_S = 0.3
# A cue at rest that comes this long after the last one begins another showing of the mark.
MARKS_APART_S = 4.0


@dataclass(frozen=True)
class Wake:
    """One try at waking the screen and choosing an item."""

    heard_s: float  # from the first blink until the board scanned; infinite if it did not in time
    choice_s: float  # from the first blink to the right selection; infinite if it was wrong or never came
    wrong: bool  # whether another item was selected
    called: bool  # whether the gesture was taken for a call

    @property
    def heard(self) -> bool:
        """Whether the board woke in time."""
        return math.isfinite(self.heard_s)


class DaySitting(Sitting):
    """`counts` has its `wakes`, `sounds`, `words`, `calls`, `resting_cues` and `marks`, asked for or not."""

    def __init__(self, patient: GraftedPatient, conversation: Conversation) -> None:
        super().__init__(patient, conversation)
        self.counts = Counter[str]()
        self._woken_s: float | None = None  # when the board began to scan; None while it rests
        self._scanned_s = 0.0  # before that
        self._resting_cue_s = -math.inf  # when the last cue was shown at rest
        self.conversation.submit(Rest(True))

    @property
    def scanning(self) -> bool:
        """Whether the last `state` event said so."""
        return self._woken_s is not None

    @property
    def scanning_s(self) -> float:
        """For how long the board has scanned, in all."""
        if self._woken_s is None:
            return self._scanned_s
        return self._scanned_s + self.now_s - self._woken_s

    @property
    def shows_mark(self) -> bool:
        """Whether the mark is up, to wake or to call."""
        return self.engine.weighs_mark

    def do(self, output: Output) -> None:
        """Also count the output."""
        super().do(output)
        match output:
            case State(state="scanning"):
                self.counts["wakes"] += 1
                self._woken_s = self.now_s
            case State():
                self._scanned_s = self.scanning_s
                self._woken_s = None
            case Say() | Mention() | Chime():
                self.counts["sounds"] += 1
            # An action that is also spoken is counted once, by its message.
            case Message() | Act(message=Message(text="")):
                self.counts["words"] += 1
            case Alarm(reason="call"):
                self.counts["calls"] += 1
            case Flash() if self.shows_mark:
                self.counts["resting_cues"] += 1
                if self.now_s > self._resting_cue_s + MARKS_APART_S:
                    self.counts["marks"] += 1
                self._resting_cue_s = self.now_s

    def rest(self, seconds: float) -> None:
        """Want nothing for a while. The board is put to rest before that, and after it if it has woken."""
        self._put_to_rest()
        self.idle(seconds)
        self._put_to_rest()

    def _put_to_rest(self) -> None:
        if self.scanning:
            self.conversation.halt()
            self.conversation.submit(Rest(True))
            self.run(LEAD_S)

    def try_wake(self, within_s: float, then_choose: bool = True) -> Wake:
        """Make the gesture, and from then on answer every cue that lists a random item.

        A quick patient makes it once. A slow one makes it whenever the mark has been away for a while.
        """
        want = str(self.rng.integers(N_ITEMS))
        seen = len(self.events)
        calls_before = self.counts["calls"]
        manner = self.patient.manner
        is_slow = manner.recovery_s > QUICK_RECOVERY_S

        def selection() -> Selection | None:
            return next((event for event in self.events[seen:] if isinstance(event, Selection)), None)

        first_blink_s = last_blink_s = self.now_s
        if not (is_slow and self.shows_mark):
            first_blink_s = self.patient.gesture(self.now_s + LEAD_S, 1)
            last_blink_s = self.patient.gesture(first_blink_s, WAKE_BLINKS - 1)
        end_s = first_blink_s + within_s
        self.want = want
        while not self.scanning and self.now_s < end_s:
            retry_s = max(last_blink_s, self._resting_cue_s) + RETRY_RECOVERIES * manner.recovery_s
            if is_slow and self.now_s >= retry_s:
                last_blink_s = self.patient.gesture(self.now_s, WAKE_BLINKS)
            self.run(min(LONGEST_STEP_S, end_s - self.now_s), lambda: self.scanning)
        heard_s = self.now_s - first_blink_s if self.scanning else math.inf
        called = self.counts["calls"] > calls_before
        if then_choose:
            self.run(PATIENCE_S, lambda: selection() or not self.scanning)
        self.want = None
        selected = selection()
        is_right = bool(selected and selected.item == want)
        choice_s = selected.time_s - first_blink_s if selected and is_right else math.inf
        return Wake(heard_s, choice_s, wrong=bool(selected) and not is_right, called=called)

    def call(self, within_s: float = CALL_WITHIN_S["quick"]) -> float:
        """Blink on until the alarm rings. Gives the seconds that it took, or infinity if it was too late.

        A slow patient stops to answer the mark while that is up, whichever it is.
        """
        first_blink_s = last_blink_s = self.patient.gesture(self.now_s + LEAD_S, 1)
        end_s = first_blink_s + within_s
        # An alarm that rings before the first blink is no answer to it.
        self.run(last_blink_s - PASTE_AHEAD_S - self.now_s)
        calls_before = self.counts["calls"]
        manner = self.patient.manner
        self.answers_marks = manner.recovery_s > QUICK_RECOVERY_S

        def rung() -> bool:
            return self.counts["calls"] > calls_before

        while not rung() and self.now_s < end_s:
            if self.answers_marks and self.shows_mark:
                self.run(end_s - self.now_s, lambda: rung() or not self.shows_mark)
                last_blink_s = max(last_blink_s, self.now_s)
                continue
            last_blink_s = self.patient.gesture(last_blink_s, 1)
            until_s = min(last_blink_s - PASTE_AHEAD_S, end_s)
            if not self.answers_marks:
                # Their signal does not depend on the cues, so it can be filtered ahead, which is cheaper.
                self.engine.load(self.patient.read(round(until_s * self.engine.rate_hz)))
            self.run(until_s - self.now_s, rung)
        self.answers_marks = False
        return self.now_s - first_blink_s if rung() else math.inf


def default_sitting(patient: GraftedPatient, model: Model) -> DaySitting:
    """The conversation of `blinkspeak run` with the default settings, on a board of spoken items."""
    return DaySitting(patient, patient_session_for(patient, model, Settings(), boards_of(N_ITEMS)))
