"""Which runs of blinks wake the board or call the carer, and which do neither."""

import numpy as np
import pytest

from acquisition.montage import MONTAGE
from assist.engine.engine import Engine
from assist.engine.inputs import Cue, Rest, Round
from models.blinks.detector import Blink
from models.blinks.gestures.quick import Gestures, GestureWatch
from models.blinks.gestures.tries import Tried, fit_tries
from models.blinks.learning.person import Person
from models.model import Model
from tests.simulated_data import NEEDS, eeg


def at(times_s, width_s=0.15, snr=30):
    return [Blink(time_s, time_s, 200, width_s, snr, 0) for time_s in times_s]


def blinks(count, gap_s, width_s=0.15, snr=30):
    return at([i * gap_s for i in range(count)], width_s, snr)


def cue_before(engine, peaks_s):
    """Cues one item so that each of these blinks would answer it."""
    for peak_s in peaks_s:
        at_sample = round(250 * (peak_s - 0.6))
        engine.submit(at_sample, Cue(at_sample, 4))


def heard(gestures, made, brief=True):
    watch = GestureWatch(gestures)
    watch.brief = brief
    return [watch.hear(blink) for blink in made]


@pytest.mark.parametrize("gap_s", [0.25, 0.4, 0.6])
def test_blinking_on_calls_once_and_a_burst_does_not(gap_s):
    names = heard(Gestures(), blinks(round(30 / gap_s), gap_s), brief=False)
    assert names.count("call") == 1
    assert 4.9 < gap_s * names.index("call") < 6.5
    assert "call" not in heard(Gestures(), blinks(round(4 / gap_s), gap_s), brief=False)


def test_a_call_outlives_missed_blinks():
    made = [blink for i, blink in enumerate(blinks(25, 0.4)) if i % 7 != 3]
    assert "call" in heard(Gestures(), made, brief=False)


def test_with_the_brief_call_three_wake_six_call_once_and_quick_answers_do_neither():
    assert heard(Gestures(), blinks(12, 0.49))[:3] == ["", "", "wake"]
    assert [i for i, name in enumerate(heard(Gestures(), blinks(12, 0.49))) if name == "call"] == [5]
    assert not any(heard(Gestures(), blinks(12, 0.65)))


@pytest.mark.parametrize(
    ("wake", "call"),
    [
        (blinks(3, 0.65), blinks(6, 0.65)),
        (blinks(1, 0, 1.1), blinks(2, 2, 1.1)),
        (blinks(1, 0, 1), blinks(1, 0, 2.5)),
    ],
)
def test_gestures_are_fitted_to_slow_eyelids(wake, call):
    tried = fit_tries(Person(), {"wake": wake, "call": call})
    gestures = tried.gestures
    assert tried.heard == ["wake", "call"]
    assert "call" not in heard(Gestures(), call)
    assert heard(gestures, wake)[-1] == ("wake" if len(wake) > 1 else "held wake")
    assert heard(gestures, call)[-1] == "call"


@pytest.mark.parametrize("gap_s", [0.4, 0.8], ids=["the last", "the middle one"])
@pytest.mark.parametrize(("snr", "gesture"), [(7, "wake"), (30, "")])
def test_only_a_faint_blinker_may_lose_one_blink_of_a_wake(snr, gesture, gap_s):
    made = [*blinks(5, 3, snr=snr), Blink(12 + gap_s, 12 + gap_s, 200, 0.15, snr, 0)]
    assert heard(Gestures(), made)[-1] == gesture


@pytest.mark.parametrize(("snr", "calls"), [(7, True), (30, False)])
def test_a_halting_burst_calls_only_if_its_gaps_may_hide_faint_blinks(snr, calls):
    made = [blink for i, blink in enumerate(blinks(48, 0.5, snr=snr)) if i % 4 != 3]
    assert ("call" in heard(Gestures(), made, brief=False)) == calls


def test_a_long_burst_that_lifts_the_background_does_not_make_a_person_faint():
    halting = [100 + 0.5 * i for i in range(48) if i % 4 != 3]
    made = [*blinks(30, 3), *at(halting, snr=7)]
    assert "call" not in heard(Gestures(), made, brief=False)


@pytest.mark.parametrize(("gap_s", "calls"), [(0.8, True), (1.2, False)])
def test_much_blinking_with_pauses_is_no_tired_call(gap_s, calls):
    times_s = 20 + np.cumsum(30 * [0.7, 0.4, 0.8, 0.65, gap_s])
    assert ("call" in heard(Gestures(), at(times_s), brief=False)) == calls


@pytest.mark.parametrize(("cued_until_s", "snr", "call_s"), [(0, 30, 14), (11, 30, 16), (11, 7, 14)])
def test_a_tired_call_must_outlast_the_cues_by_a_whole_call_unless_it_is_faint(cued_until_s, snr, call_s):
    watch = GestureWatch(Gestures())
    for blink in at(20 + 0.75 * np.arange(40), snr=snr):
        watch.was_cued |= blink.time_s < 20 + cued_until_s
        if watch.hear(blink) == "call":
            break
    assert call_s <= blink.time_s - 20 < call_s + 0.75


def answering(gaps_s):
    """An engine and its signal, in which each of these blinks follows a cue of the same item."""
    peaks_s = (12 + np.cumsum(gaps_s)).tolist()
    engine = Engine(MONTAGE, 250, Model())
    engine.submit(2500, Round(NEEDS, "single", "adaptive", engaged=True))
    cue_before(engine, peaks_s)
    return engine, eeg(40, peaks_s, width_s=0.14)


@pytest.mark.parametrize(("repeats", "outcome"), [(8, "alarm"), (1, "selection")])
def test_blinks_at_a_tired_call_s_pace_select_only_if_they_stop(repeats, outcome):
    engine, samples_uv = answering([0, *repeats * [0.7, 0.8, 0.65, 0.75]])
    kinds = [event.kind for event in engine.feed(samples_uv)]
    assert [kind for kind in kinds if kind in ("alarm", "selection")] == [outcome]


def test_blinks_that_made_a_selection_are_no_part_of_the_next_call():
    engine, samples_uv = answering(6 * [1.1])
    chunks_uv = np.split(samples_uv, 400, axis=1)
    assert any(event.kind == "selection" for chunk_uv in chunks_uv for event in engine.feed(chunk_uv))
    assert engine.modes.gestures.began_s > engine.time_s


def test_an_unanswered_gesture_keeps_its_defaults():
    assert fit_tries(Person(), {"call": blinks(2, 3)}) == Tried(Gestures(), [])


@pytest.mark.parametrize("first", [Rest(True), Round(NEEDS, "single", "adaptive", engaged=True)])
def test_a_call_is_heard_in_any_state_and_selects_nothing_though_it_fits_an_item(first):
    engine = Engine(MONTAGE, 250, Model())
    peaks_s = [4 + 0.4 * i for i in range(17)]
    engine.submit(500, first)
    cue_before(engine, peaks_s[::2])
    kinds = [event.kind for event in engine.feed(eeg(14, peaks_s, width_s=0.14))]
    assert kinds.count("alarm") == 1
    assert "selection" not in kinds
    assert not engine.resting


@pytest.mark.parametrize(("times_s", "wakes"), [((1.0, 1.6, 2.0), True), ((1.0, 1.6, 2.2), False)])
def test_one_slow_gap_is_forgiven_in_a_wake_but_two_are_not(times_s, wakes):
    watch = GestureWatch(Gestures())
    gestures = [watch.hear(Blink(time_s, time_s, 200.0, 0.12, 30.0, 0)) for time_s in times_s]
    assert (gestures[-1] == "wake") == wakes
