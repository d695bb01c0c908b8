"""The last 24 hours' unasked wakes and calls, and the notice of brain waves, as the carer is shown them."""

import json
import threading
import time
from contextlib import closing
from datetime import date

import pytest

from assist.errors import UsageError
from assist.events import Alarm, Answered, Asked, CueShown, Message, Selection, Signal, State
from assist.guardian.messages import BedsideStatus, PageState
from assist.guardian.page import CarerPage
from assist.profile.profile import Profile
from assist.profile.records.day import Day
from assist.profile.records.history import EventHistory
from assist.settings import Settings
from tests.assist.test_supervisor import Bed
from tests.runner import browser

expect = pytest.importorskip("playwright.sync_api").expect

HOUR_S = 3600
WAKE = State(9, "scanning")
CUE = CueShown(10, 1, ["tv"])
REST = State(20, "resting")
CALL = Alarm(9, "call")
BRAIN_WAVES = Signal(1, "poor", "large waves", "brain_waves")


def follow(day, *events):
    for event in events:
        day.follow(event, 0)


def markable(day):
    return day.summary([])["markable"]


def last_day(day):
    return day.summary([])["last_day"]


@pytest.mark.parametrize(
    ("events", "wakes", "calls"),
    [
        ([WAKE, CUE, REST, WAKE, CUE, REST, REST], 2, 0),
        ([CUE, WAKE, REST], 0, 0),  # Private writing tells no cue.
        ([WAKE], 0, 0),
        ([WAKE, CUE, Selection(12, "tv", 1), REST], 0, 0),
        ([WAKE, Asked(9, "Warm?"), CUE, REST], 0, 0),
        ([WAKE, CUE, CALL, REST], 0, 1),
        ([WAKE, CUE, Alarm(9, "call", "test"), Alarm(9, "signal", "stream"), REST], 1, 0),
        ([REST, State(0, "scanning"), CUE, REST], 0, 0),
    ],
)
def test_a_wake_is_unasked_only_if_nothing_came_of_it(events, wakes, calls):
    with closing(Day(None)) as day:
        follow(day, *events)
        assert (last_day(day)["unasked_wakes"], last_day(day)["calls"]) == (wakes, calls)


def test_the_counts_outlast_midnight_and_a_restart_but_not_a_day(tmp_path):
    midnight_s = time.mktime(date.today().timetuple())
    with closing(Day(tmp_path)) as day:
        day.pass_time(True, midnight_s - 60)
        follow(day, WAKE, CUE, REST, CALL, Message(9, "speak", "a secret"))
        day.pass_time(True, midnight_s - 50)
        follow(day, CALL)
        day.pass_time(True, midnight_s + 60)
        follow(day, Answered(9))
        for call in 2 * markable(day):
            day.mark(call["at"], is_unmeant=True)
        follow(day, WAKE, CUE, REST)
    assert not any("secret" in path.read_text() for path in tmp_path.iterdir())
    with closing(Day(tmp_path)) as day:
        day.pass_time(True, midnight_s + 12 * HOUR_S)
        assert last_day(day) == {"unasked_wakes": 2, "calls": 2, "unmeant_calls": 2}
        day.pass_time(True, midnight_s + 24 * HOUR_S)
        assert last_day(day) == {"unasked_wakes": 1, "calls": 0, "unmeant_calls": 0}


def test_only_a_call_that_was_just_answered_can_be_marked():
    with closing(Day(None)) as day:
        follow(day, CALL)
        assert not markable(day)
        follow(day, Answered(9))
        (call,) = markable(day)
        day.pass_time(True, time.time() + 2 * HOUR_S)
        with pytest.raises(UsageError):
            day.mark(call["at"], is_unmeant=True)
        assert (last_day(day)["unmeant_calls"], markable(day)) == (0, [])


def test_one_of_two_calls_is_marked_and_the_mark_is_taken_back_even_after_midnight(tmp_path):
    midnight_s = time.mktime(date.today().timetuple())

    def stored_marks():
        return [at for path in tmp_path.iterdir() for at in json.loads(path.read_text())["unmeant_calls_at"]]

    with closing(Day(tmp_path)) as day:
        for ago_s in (90, 60):
            day.pass_time(True, midnight_s - ago_s)
            follow(day, CALL)
        follow(day, Answered(9))
        day.mark(midnight_s - 90, is_unmeant=True)
        assert [call["is_unmeant"] for call in markable(day)] == [True, False]
        day.pass_time(True, midnight_s + 60)
        day.mark(midnight_s - 90, is_unmeant=False)
        day.mark(midnight_s - 60, is_unmeant=True)
        assert last_day(day)["unmeant_calls"] == 1
    assert stored_marks() == [midnight_s - 60]


def test_a_days_file_from_before_these_counts_opens_whole(tmp_path):
    stored = {
        "version": 1,
        "running_s": 50.0,
        "good_s": 40.0,
        "selections": 3,
        "undone": 1,
        "choices_s": [2.5],
    }
    path = tmp_path / f"{date.today()}.day.json"
    path.write_text(json.dumps(stored), "utf-8-sig")  # As an editor on Windows may save it.
    with closing(Day(tmp_path)) as day:
        assert last_day(day)["calls"] == 0
    assert json.loads(path.read_text()).items() >= stored.items()


def test_brain_waves_are_told_while_they_last_and_never_ring():
    bed = Bed()
    bed.start()
    bed.hear(BRAIN_WAVES)
    for _ in range(10):
        bed.wait(60)
    assert bed.supervisor.bedside().brain_waves and not bed.announced
    bed.hear(Signal(2, "ok", ""))
    assert not bed.supervisor.bedside().brain_waves


@pytest.fixture
def bedside_page(tmp_path):
    """The address of a carer's page whose patient is deeply asleep, and the day that it shows."""
    stopping = threading.Event()
    profile = Profile(tmp_path)
    with closing(Day(None)) as day, closing(EventHistory(tmp_path, is_kept=False)) as history:
        page = CarerPage(profile, Settings(page_port=0), history, day, lambda _: None)

        def keep_showing():
            while not stopping.wait(0.1):
                page.show(BedsideStatus(PageState.RESTING, brain_waves=True))

        threading.Thread(target=keep_showing, daemon=True).start()
        with page.served(discreet=False):
            yield page._address, day
        stopping.set()


@pytest.mark.live
def test_the_page_shows_the_counts_and_one_tap_marks_a_call_or_unmarks_it(bedside_page):
    address, day = bedside_page
    follow(day, WAKE, CUE, REST, WAKE, CUE, REST, WAKE, CALL, Answered(9))
    with browser() as page:
        page.goto(address)
        page.wait_for_selector("#brain-waves")
        assert "deep sleep or sedation" in page.inner_text("#brain-waves")
        assert page.is_hidden("#alarm") and page.is_hidden("#trouble")
        page.get_by_role("button", name="Mark the call").click()
        expect(page.locator("[data-last-day]")).to_have_text(["2", "1", "1"])
        page.get_by_role("button", name="Undo").click()
        expect(page.locator("[data-last-day]")).to_have_text(["2", "1", "0"])
