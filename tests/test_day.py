"""The day benchmark's counting, and the words after a conversation in the selection benchmark."""

import math
from collections import Counter

import numpy as np
from testbed.day_figures import tries_figures, unasked_figures
from testbed.day_jobs import Tries, Unasked
from testbed.day_sitting import Wake, default_sitting
from testbed.recorded_patient import RecordedPatient
from testbed.selection_figures import figures
from testbed.selection_sittings import Record
from testbed.sitting import Attempt

from acquisition.files.reader import open_recording
from models.model import Model
from tests.simulated_data import eeg, simulated, write


def test_failed_wakes_count_as_the_slowest():
    right = [Wake(4.0, choice_s, False, False) for choice_s in (5.0, 9.0, 20.0)]
    failed = [Wake(math.inf, math.inf, False, False), Wake(4.0, math.inf, True, False)]
    found = tries_figures("", [Tries("a", right, [True]), Tries("b", failed, [False])])
    assert (found["wake_to_choice_s"], found["wakes_heard"], found["worst_wakes_heard"]) == (20, 0.8, 0.5)
    assert tries_figures("", [Tries("b", failed, [False])])["wake_to_choice_s"] is None


def test_rates_are_over_all_the_hours():
    people = [Unasked(5400, 720, Counter(wakes=3)), Unasked(1800, 0, Counter(calls=1))]
    found = unasked_figures("", people)
    assert (found["scanning_share"], found["wakes_per_hour"], found["calls_per_hour"]) == (0.1, 1.5, 0.5)


def test_a_recording_is_played_unaltered(tmp_path):
    path = write(tmp_path / "forehead.vhdr", eeg(20, [3, 9], 128)[:1], 128, names=["Fp1"])
    patient = RecordedPatient(path, np.random.default_rng(0))
    original_uv = open_recording(path).read([0])
    assert np.array_equal(patient.read(original_uv.shape[1]), original_uv)


def test_a_wake_a_word_and_a_call_are_counted():
    sitting = default_sitting(simulated(), Model())
    sitting.rest(20)
    assert not sitting.counts and not sitting.scanning_s
    assert math.isfinite(sitting.try_wake(12).choice_s)
    sitting.rest(20)
    assert (sitting.counts["wakes"], sitting.counts["words"]) == (1, 1)
    assert 0 < sitting.scanning_s < sitting.now_s - 40
    assert sitting.counts["sounds"] == 1
    assert math.isfinite(sitting.call())
    # A call from rest plays no tone before the bell.
    assert (sitting.counts["calls"], sitting.counts["sounds"]) == (1, 1)


def test_only_the_first_idle_minute_counts_as_after_a_conversation():
    attempts = [Attempt(True, 4.0, 3, "1")]
    records = [Record("p", False, attempts, None, false_s, 800.0) for false_s in ([5.0, 61.0], [], [], [])]
    unmeasured = Record("p", False, attempts, None, [], 0.0)
    assert figures([*records, unmeasured])["words_after_100_conversations"] == 25
    assert figures([unmeasured])["words_after_100_conversations"] is None
