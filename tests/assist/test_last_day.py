"""The last 24 hours' unasked wakes and calls, and the notice of brain waves, as the carer is shown them."""

import json
import threading
import time
from contextlib import closing
from datetime import date

import pytest

from assist.events import Alarm, Answered, Asked, Message, Selection, Signal, State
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
REST = State(20, "resting")
CALL = Alarm(9, "call")
BRAIN_WAVES = Signal(1, "poor", "large waves", "brain_waves")


def follow(day, *events):
    for event in events:
        day.follow(event, 0)


def last_day(day):
    return day.summary([])["last_day"]


@pytest.mark.parametrize(
    ("events", "wakes", "calls"),
    [
        ([WAKE, REST, WAKE, REST, REST], 2, 0),
        ([WAKE], 0, 0),
        ([WAKE, Selection(12, "tv", 1), REST], 0, 0),
        ([WAKE, Asked(9, "Warm?"), REST], 0, 0),
        ([WAKE, CALL, REST], 0, 1),
        ([WAKE, Alarm(9, "call", "test"), Alarm(9, "signal", "stream"), REST], 1, 0),
        ([REST, State(0, "scanning"), REST], 0, 0),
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
        follow(day, WAKE, REST, CALL, CALL, Message(9, "speak", "a secret"))
        day.pass_time(True, midnight_s + 60)
        follow(day, Answered(9))
        day.mark_unmeant()
        day.mark_unmeant()
        follow(day, WAKE, REST)
    assert not any("secret" in path.read_text() for path in tmp_path.iterdir())
    with closing(Day(tmp_path)) as day:
        day.pass_time(True, midnight_s + 12 * HOUR_S)
        assert last_day(day) == {"unasked_wakes": 2, "calls": 2, "unmeant_calls": 2, "markable_at": None}
        day.pass_time(True, midnight_s + 24 * HOUR_S)
        assert last_day(day) == {"unasked_wakes": 1, "calls": 0, "unmeant_calls": 0, "markable_at": None}


def test_only_a_call_that_was_just_answered_can_be_marked():
    with closing(Day(None)) as day:
        follow(day, CALL)
        day.mark_unmeant()
        follow(day, Answered(9))
        assert last_day(day)["markable_at"]
        day.pass_time(True, time.time() + 2 * HOUR_S)
        day.mark_unmeant()
        assert (last_day(day)["unmeant_calls"], last_day(day)["markable_at"]) == (0, None)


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
    with closing(Day(None)) as day, closing(EventHistory(None)) as history:
        page = CarerPage(profile, Settings(page_port=0), history, day, lambda _: None)

        def keep_showing():
            while not stopping.wait(0.1):
                page.show(BedsideStatus(PageState.RESTING, brain_waves=True))

        threading.Thread(target=keep_showing, daemon=True).start()
        with page.served(discreet=False):
            yield page._address, day
        stopping.set()


@pytest.mark.live
def test_the_page_shows_the_counts_and_one_tap_marks_a_call(bedside_page):
    address, day = bedside_page
    follow(day, WAKE, REST, WAKE, REST, WAKE, CALL, Answered(9))
    with browser() as page:
        page.goto(address)
        page.wait_for_selector("#brain-waves")
        assert "deep sleep or sedation" in page.inner_text("#brain-waves")
        assert page.is_hidden("#alarm") and page.is_hidden("#trouble")
        page.click("#unmeant")
        page.wait_for_selector("#unmeant", state="hidden")
        expect(page.locator("[data-last-day]")).to_have_text(["2", "1", "1"])
