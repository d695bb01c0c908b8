"""The benchmarks' peer, and the table that sets it beside the product."""

import numpy as np
import pytest
from testbed.grafted_patient import Manner
from testbed.selection_conditions import OURS, PEERS, arguments
from testbed.selection_figures import against_peers, figures, ratios
from testbed.selection_sittings import Record
from testbed.sitting import Attempt, boards_of
from testbed.switch_scanning import BETWEEN_ROUNDS_S, Pattern, Setup, SwitchScanner, SwitchSitting, practise

from assist.conversation.board_presenter import SETTLE_S
from models.blinks.learning.person import Person
from models.model import Model
from tests.simulated_data import simulated

NINE = boards_of(9).home.layout
QUICK = Setup(pace_s=0.5, latency_s=0.7)  # The answer comes while the next item is lit.


def lit(scanner, count):
    return [scanner.light() for _ in range(count)]


def test_linear_scanning_goes_round_in_reading_order():
    scanner = SwitchScanner(NINE, Pattern.LINEAR, QUICK, 10.0)
    assert lit(scanner, 11) == [(i,) for i in (*range(9), 0, 1)]
    assert scanner.next_s == pytest.approx(15.5)


@pytest.mark.parametrize(("shut_s", "index"), [(-1, None), (0.4, None), (0.7, 0), (0.95, 0), (1.05, 1)])
def test_the_window_allows_for_the_reaction_time(shut_s, index):
    scanner = SwitchScanner(NINE, Pattern.LINEAR, QUICK, 0.0)
    lit(scanner, 3)
    assert scanner.press(shut_s, 1.4) == index


def test_at_a_slow_pace_a_blink_picks_just_what_is_lit():
    assert Setup(pace_s=2.0, latency_s=0.7).allowance_s == 0


def in_the_second_row():
    scanner = SwitchScanner(NINE, Pattern.ROW_COLUMN, QUICK, 0.0)
    assert lit(scanner, 3) == [(0, 1, 2), (3, 4, 5), (6, 7, 8)]
    assert scanner.press(1.2, 1.4) is None
    return scanner


def test_a_row_is_scanned_after_a_pause_in_which_a_blink_picks_nothing():
    scanner = in_the_second_row()
    assert scanner.press(1.7, 1.9) is None
    first_s = scanner.next_s
    assert first_s == pytest.approx(1.4 + SETTLE_S)
    assert lit(scanner, 3) == [(3,), (4,), (5,)]
    assert scanner.press(first_s + 1.2, first_s + 1.4) == 4


def test_a_wrong_row_is_left_by_waiting_but_a_late_answer_still_counts():
    scanner = in_the_second_row()
    last_s = scanner.next_s + 2 * QUICK.pace_s
    assert lit(scanner, 4)[-1] == (0, 1, 2)
    assert scanner.press(last_s + 0.9, last_s + 1.4) == 5


@pytest.mark.parametrize(("pattern", "blinks"), [(Pattern.LINEAR, 1), (Pattern.ROW_COLUMN, 2)])
def test_a_patient_whose_answers_alone_press_the_switch_gets_what_they_want(pattern, blinks):
    patient = simulated()
    patient.manner = Manner(sizes=(2.0, 2.0))
    sitting = SwitchSitting(patient, Model(), NINE, pattern, Setup(0.7, 0.55, least_uv=250))
    attempts = [sitting.choose(item) for item in NINE.items]
    assert [attempt.item for attempt in attempts] == list(NINE.items)
    assert np.median([attempt.blinks for attempt in attempts]) == blinks
    # The clock starts at the first cue, so the first item takes each blink's delay, and a pause between two.
    assert 0.5 * blinks < attempts[0].taken_s - SETTLE_S * (blinks - 1) < 1.2 * blinks
    assert sitting.idle(60) == []


def test_natural_blinks_select_falsely_and_never_within_a_pause():
    false_s = SwitchSitting(simulated(), Model(), NINE, Pattern.LINEAR, QUICK).idle(60)
    assert len(false_s) > 3
    assert np.diff(false_s).min() > BETWEEN_ROUNDS_S


def test_practice_finds_the_pace_and_the_threshold_that_serve_best(monkeypatch):
    monkeypatch.setattr("testbed.switch_scanning.PACES_S", (3.0, 0.7))
    monkeypatch.setattr("testbed.switch_scanning.LOST_SHARES", (0.0,))
    pupil = simulated()
    pupil.manner = Manner(sizes=(2.0, 2.0))
    model = Model(person=Person(latencies_s=(0.55,) * 6, deliberate=((250.0, 0.15),)))
    assert practise(pupil, model, boards_of(4).home.layout, Pattern.LINEAR) == Setup(0.7, 0.55, 250.0)


def test_a_choice_ends_when_patience_runs_out():
    sitting = SwitchSitting(simulated(), Model(), NINE, Pattern.LINEAR, Setup(0.5, 0.55, least_uv=np.inf))
    attempt = sitting.choose("4", patience_s=5)
    assert (attempt.item, attempt.taken_s) == (None, pytest.approx(5))


def test_false_selections_that_were_not_measured_are_not_zero():
    attempts = [Attempt(True, 4.0, 3, "1")]
    unmeasured = figures([Record("p", False, attempts, None, [], 0.0)])
    measured = figures([Record("p", False, attempts, None, [5.0], 1800.0)])
    assert unmeasured["false_per_hour"] is None
    assert measured["false_per_hour"] == 2
    assert ratios(unmeasured, measured)["false_per_hour"] is None


def test_ratios_are_ours_over_the_peers(capsys):
    ours = {"accuracy": 0.9, "median_s": 6.0, "blinks": 4.0, "right_choice_s": 9.0, "false_per_hour": 1.0}
    peer = {"accuracy": 0.6, "median_s": 3.0, "blinks": 1.0, "right_choice_s": 18.0, "false_per_hour": 0.0}
    found = against_peers({"lda": ours, "2 items": ours, "linear scanning": peer})
    expected = {
        "accuracy": 1.5,
        "median_s": 2.0,
        "blinks": 4.0,
        "right_choice_s": 0.5,
        "false_per_hour": None,
    }
    assert found == {"lda": {"linear scanning": expected}}
    assert "1.5" in capsys.readouterr().out


def test_every_compared_condition_has_idle_time_and_takes_the_sittings_asked_for():
    _, chosen = arguments([])
    assert all(chosen[name].idle_s for name in (*OURS, *PEERS))
    _, chosen = arguments(["--only", "lda", "--sittings", "2"])
    assert chosen["lda"].sittings == 2


@pytest.mark.parametrize(
    "argv", [["--only", "ldaa"], ["--sittings", "0"], ["--only", "lda", "--plot", "a.png"]]
)
def test_bad_options_are_refused(argv):
    with pytest.raises(SystemExit) as refusal:
        arguments(argv)
    assert refusal.value.code == 2
