"""Shows the mark that follows a wake gesture or a slow call, until it is answered in time or fades."""

from collections.abc import Iterator

import numpy as np

from assist.conversation.conversation import Conversation, Script
from assist.engine.inputs import Abandon, Rest, Round
from stimulus.layout import Layout, Paradigm
from stimulus.schedules import hold_s

FIRST_S = 0.3  # from hearing the gesture to the first mark, so that the eyes are open again
MIN_BLANK_S = 0.33  # a wait between marks is at least so much longer than the patient's pace
# One of these is added to each wait. They differ by more than a reaction time varies, so that no rhythm of
# natural blinks can keep time with them.
EXTRA_WAITS_S = (0.0, 0.26, 0.56)
STALLED_S = 6.0  # a mark that is so late, for want of a signal or a screen, is given up


def _waits_s(rng: np.random.Generator) -> Iterator[float]:
    """`EXTRA_WAITS_S` without end, at random, and never the same twice running."""
    last_s = None
    while True:
        last_s = float(rng.choice([wait_s for wait_s in EXTRA_WAITS_S if wait_s != last_s]))
        yield last_s


def show_marks(conversation: Conversation, layout: Layout, pace_s: float, rng: np.random.Generator) -> Script:
    """Part of a script, for one round of WAKING or CONFIRMING. `pace_s` is that of the board's cues.

    The mark stands for the whole board, so each of its cues lists all the items of `layout`.
    """
    engine = conversation.engine
    screen = conversation.screen
    interruptions = conversation.interruptions
    everything = tuple(range(len(layout.items)))
    lasts_s = hold_s(pace_s)
    tempo = engine.tempo
    own_pace_s = engine.modes.gesture_pace_s
    least_wait_s = max(pace_s + MIN_BLANK_S, tempo.retest_s if tempo.may_be_slow else 0, 1.15 * own_pace_s)
    waits_s = _waits_s(rng)
    conversation.submit(Round(layout, Paradigm.SETS, "wake", lasts_s))
    # A caller is still blinking, and could not answer at once.
    first_s = max(FIRST_S, 0.8 * own_pace_s) if engine.state.confirming else FIRST_S
    yield from conversation.pause(first_s - (engine.time_s - engine.modes.gesture_s))
    stalled_s = conversation.now_s + STALLED_S
    while engine.weighs_mark and conversation.interruptions == interruptions:
        if conversation.now_s > stalled_s:
            conversation.submit(Abandon() if engine.state.confirming else Rest(True))
            return
        # A long message may be spoken for minutes, and a call cannot wait for that.
        is_held_up = conversation.speaking and not engine.state.confirming
        can_show = conversation.has_signal and not is_held_up and not engine.state.calling
        if can_show and screen.beat_due(conversation.now_s):
            wait_s = least_wait_s + max(0.8 * tempo.stretch, 1) * next(waits_s)
            screen.beat(conversation.now_s, layout.code_of(everything), everything, wait_s, lasts_s=lasts_s)
            stalled_s = conversation.now_s + wait_s + STALLED_S
        yield screen.next_beat_s
