"""The test of whether the mark is answered."""

import numpy as np
import pytest

from models.blinks.detector import Blink
from models.blinks.learning.natural_blinking import WeighedBlink
from models.blinks.learning.person import Person
from models.rules.wake import MAX_MARKS, SPARE_MARKS, WakeRule, WakeThresholds

MET = Person(natural=((150.0, 0.12),) * 20, natural_per_s=0.3)


@pytest.mark.parametrize("faint", [False, True])
def test_three_marks_with_no_answer_end_the_test_unless_answers_may_be_lost(faint):
    rule = WakeRule(Person(), 0.3, 0.2, faint, WakeThresholds())
    for cue_s in range(3):
        rule.cue(cue_s)
    assert rule.decide(4.5) is None
    assert rule.has_failed != faint


def wakes(marks_s, blinks_s):
    rule = WakeRule(MET, 0.44, 0.2, False, WakeThresholds())
    marks = [(time_s, None) for time_s in marks_s]
    blinks = [(time_s + 0.15, Blink(time_s, time_s, 150.0, 0.12, 20.0, 0)) for time_s in blinks_s]
    for now_s, blink in sorted(marks + blinks, key=lambda pair: pair[0]):
        if blink:
            rule.add_blink(WeighedBlink(blink, MET.natural_per_s, 1.0))
        else:
            rule.cue(now_s)
        if rule.decide(now_s):
            return True
        if rule.has_failed:
            return False
    return False


@pytest.mark.slow
def test_blinking_steadily_as_often_as_the_mark_seldom_wakes_but_keeping_time_with_it_does():
    rng = np.random.default_rng(0)
    steady = []
    in_time = []
    for _ in range(100):
        marks_s = np.cumsum(rng.choice([0.74, 0.94, 1.18], MAX_MARKS))
        steady.append(wakes(marks_s, np.cumsum(rng.gamma(6, 1 / 6, MAX_MARKS))))
        in_time.append(wakes(marks_s, marks_s + rng.normal(0.6, 0.06, MAX_MARKS)))
    assert sum(steady) <= 20
    assert all(in_time)


def test_a_later_gesture_gets_marks_of_its_own_but_restless_lids_cannot_keep_them_coming():
    rule = WakeRule(MET, 0.44, 0.2, False, WakeThresholds())
    n_marks = 0
    while not rule.has_failed:
        rule.renew()
        rule.cue(n_marks)
        n_marks += 1
    assert n_marks == MAX_MARKS + SPARE_MARKS + 1
