"""The sheet for the therapist and the family, and the notices of fading or slowing blinks."""

import json
import re
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from datetime import date, timedelta

import pytest
from testbed.bedside import free_port

from assist.events import Alarm, CueShown, Message, Practice, Selection, State, Undone
from assist.guardian.messages import BedsideStatus, PageState
from assist.guardian.page_host import PageHost
from assist.messages import Request, SessionHeartbeat
from assist.profile.profile import Profile
from assist.profile.records.day import Day, Tally
from assist.profile.records.progress import decline_of, progress_of
from assist.settings import Settings
from assist.setup.eraser import erase
from models.blinks.learning.person import Person
from models.model import Model, Validation
from stimulus.language import Language, available
from tests.assist.test_supervisor import Bed
from tests.runner import browser

Axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe
expect = pytest.importorskip("playwright.sync_api").expect

CHOICE = Selection(0, "teacake", 1, blinks=4, amplitude_uv=150, latency_s=0.6, spread_s=0.08, width_s=0.2)


def choose(day, count, choice_s=5, **changes):
    for turn in range(count):
        day.follow(CueShown(0, 1, []), 100 * turn)
        day.follow(replace(CHOICE, **changes), 100 * turn + choice_s)


def store_days(profile, count, size=lambda ago: 150, latency=lambda ago: 0.6):
    (profile.folder / "history").mkdir(exist_ok=True)
    for ago in range(count):
        figures = {"amplitude_uv": size(ago), "latency_s": latency(ago), "width_s": 0.2, "spread_s": 0.1}
        figures = {name: [value] * 9 for name, value in {**figures, "blinks": 4 + ago % 3}.items()}
        tally = Tally(selections=200, undone=ago % 23, choices_s=[9 * latency(ago)], figures=figures)
        path = profile.folder / "history" / f"{date.today() - timedelta(days=ago)}.day.json"
        path.write_text(json.dumps(asdict(tally)))


def calibrate_slowly(profile):
    retests = ((1.0, False), (2.4, True)) * 5
    person = Person((1.4, 1.6, 1.8) * 5, ((130, 0.45),) * 9, retests=retests, has_woken=False)
    profile.model_path.write_bytes(
        Model(person=person, validation=Validation("adaptive", 6, 5, 0)).to_bytes()
    )


@contextmanager
def bedside(profile, settings, shown=(), **request):
    """A carer's page, and its address. It shows the last of `shown`."""
    host = PageHost(profile, Request(profile.folder, **request), False, lambda _: None)
    host.open(replace(settings, page_port=(port := free_port())))
    stopping = threading.Event()

    def keep_showing():
        while not stopping.wait(0.1):
            host.show(shown[-1] if shown else BedsideStatus(PageState.SCANNING))

    (thread := threading.Thread(target=keep_showing)).start()
    with closing(host):
        try:
            yield host, f"http://127.0.0.1:{port}/?token={profile.token()[0]}"
        finally:
            stopping.set()
            thread.join()


def test_a_week_has_the_figures_that_were_measured_and_no_word(tmp_path):
    profile = Profile(tmp_path)
    for _ in range(2):  # A restart goes on with the day.
        with closing(Day(tmp_path / "history")) as day:
            choose(day, 2)
            choose(day, 2, amplitude_uv=0, blinks=6)
            day.follow(Selection(0, "teacake", 1), 900)
            day.follow(Practice(**vars(replace(CHOICE, blinks=50))), 900)
            day.follow(Undone(0, "teacake"), 900)
    progress = progress_of(profile, Settings(), {})
    (week,) = progress["weeks"]
    assert date.fromisoformat(week.pop("monday")).weekday() == 0
    counts = {"selections": 10, "undone": 0.2, "choice_s": 5, "blinks": 5}
    assert week == {**counts, "amplitude_uv": 150, "width_s": 0.2, "latency_s": 0.6, "spread_s": 0.08}
    assert "teacake" not in next(tmp_path.glob("history/*")).read_text() + json.dumps(progress)
    erase(profile)
    assert progress_of(profile, Settings(), {})["weeks"] == []


@pytest.mark.slow
def test_earlier_damaged_and_misdated_days_spoil_nothing(tmp_path):
    profile = Profile(tmp_path)
    earlier = {"version": 1, "running_s": 9, "good_s": 9, "selections": 4, "undone": 1, "choices_s": [2.5]}
    days = {
        date.today(): json.dumps(earlier),
        date.today() - timedelta(days=7): json.dumps(
            {**earlier, "figures": {"latency_s": [float("nan"), 0]}}
        ),
        date.today() - timedelta(days=14): json.dumps({**earlier, "figures": {"latency_s": "fast"}}),
        date.today() - timedelta(days=21): '{"version',
        date.today() + timedelta(days=900): json.dumps(earlier),
        date(1970, 1, 1): json.dumps(earlier),
        "copy of": "",
    }
    (tmp_path / "history").mkdir()
    for day, text in days.items():
        (tmp_path / "history" / f"{day}.day.json").write_text(text)
    profile.model_path.write_text("no model")
    progress = progress_of(profile, Settings(), {})
    assert [(week["choice_s"], week["undone"], week["latency_s"]) for week in progress["weeks"]] == [
        (2.5, 0.25, None)
    ] * 2
    assert progress["calibration"] == {}


@pytest.mark.parametrize(
    ("settings", "request_"),
    [(Settings(record=False), {}), (Settings(), {"practice": True}), (Settings(), {"demo_id": "a"})],
)
def test_no_figure_is_stored_unrecorded_in_practice_or_of_a_simulated_patient(tmp_path, settings, request_):
    with bedside(Profile(tmp_path), settings, **request_) as (host, _):
        host.count(CHOICE)
    assert not list(tmp_path.glob("history/*.day.json"))


def test_a_switch_has_no_size_no_calibration_and_no_notice(tmp_path):
    with closing(Day(None, by_switch=True)) as day:
        choose(day, 9)
        choose(day, 9, latency_s=1.5)
        progress = progress_of(Profile(tmp_path), Settings(headset="switch"), day.tallies)
        assert day.summary([])["decline"] == []
    (week,) = progress["weeks"]
    assert (week["blinks"], week["amplitude_uv"], week["width_s"]) == (4, None, None)


@pytest.mark.slow
def test_the_calibration_is_read_without_numpy_in_the_guardian(tmp_path):
    calibrate_slowly(Profile(tmp_path))
    code = (
        "import sys, pathlib; from assist.guardian.page import *\n"
        "found = progress_of(Profile(pathlib.Path(sys.argv[1])), Settings(), {})['calibration']\n"
        "print(found['amplitude_uv'], found['wake'], 'numpy' in sys.modules)"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", code, tmp_path]).split()
        == b"130.0 own_pace False".split()
    )


@pytest.mark.parametrize(
    ("name", "change"), [("fading", {"amplitude_uv": 90}), ("slowing", {"latency_s": 0.85})]
)
def test_a_change_within_hours_is_told_until_it_is_mended_or_stale(name, change):
    with closing(Day(None)) as day:
        choose(day, 8)
        choose(day, 1, **change)
        assert day.summary([])["decline"] == []
        choose(day, 3, **change)
        assert day.summary([])["decline"] == [name]
        choose(day, 4)
        assert day.summary([])["decline"] == []
        choose(day, 4, **change)
        assert day.summary([])["decline"] == [name]
        day.pass_time(True, time.time() + 2 * 3600)
        assert day.summary([])["decline"] == []


@pytest.mark.parametrize(
    ("days", "changes", "told"),
    [
        (90, {}, []),
        (90, {"size": lambda ago: 100 * 1.005**ago}, ["fading"]),
        (90, {"latency": lambda ago: 0.995**ago}, ["slowing"]),
        (14, {"size": lambda ago: 150 if ago > 6 else 90}, ["fading"]),
        (90, {"size": lambda ago: 150 if ago > 1 else 60}, []),
        (90, {"size": lambda ago: 200 * 0.99**ago, "latency": lambda ago: 0.5 * 1.01**ago}, []),
    ],
)
def test_a_creep_over_weeks_is_told_but_no_bad_day_and_no_gain(tmp_path, days, changes, told):
    store_days(Profile(tmp_path), days, **changes)
    assert decline_of(Profile(tmp_path), Settings(), {}) == told


def test_a_steady_slow_patient_is_timed_and_not_sent_to_calibrate():
    with closing(Day(None)) as day:
        choose(day, 12, 22, latency_s=1.6)
        assert day.summary([])["hint"] == ""
        choose(day, 20, 50, latency_s=1.6)
        assert (day.summary([])["choice_s"], day.summary([])["hint"]) == (50, "slow")


def test_a_rest_is_no_part_of_a_choices_time():
    with closing(Day(None)) as day:
        for at_s, event in enumerate([CHOICE, CueShown(0, 1, []), State(0, "resting"), CHOICE]):
            day.follow(event, at_s)
        assert day.summary([])["choice_s"] is None


def test_a_screen_that_cannot_rest_is_told_of_and_never_rings():
    bed = Bed()
    bed.start()
    bed.hear(SessionHeartbeat(can_wake=False))
    assert bed.supervisor.bedside().cannot_rest and not bed.announced
    bed.hear(SessionHeartbeat())
    assert not bed.supervisor.bedside().cannot_rest


@pytest.mark.live
def test_the_carer_sees_the_notices_and_a_call_still_shows_over_the_sheet(tmp_path):
    profile = Profile(tmp_path)
    store_days(profile, 60, size=lambda ago: 100 * 1.01**ago)
    shown = [BedsideStatus(PageState.SCANNING, cannot_rest=True)]
    with bedside(profile, Settings(), shown) as (host, address), browser() as page:
        page.goto(address)
        for changes in [{}] * 6 + [{"amplitude_uv": 80, "latency_s": 1.0}] * 5:
            host.count(replace(CHOICE, **changes))
        host.add_to_history(Message(0, "teacake", "Teacake, please."))
        for name in ("fading", "slowing", "decline", "cannot-rest"):
            expect(page.locator(f"#{name}")).to_be_visible()
        assert page.is_hidden("#alarm")
        page.get_by_role("button", name="Hide for a week").click()
        page.reload()
        page.get_by_role("link", name="Progress week by week").click()
        expect(page.locator("#sheet")).to_contain_text("smaller than in earlier weeks")
        assert "eacake" not in page.inner_text("body")
        shown.append(BedsideStatus(PageState.SCANNING, Alarm(0, "call")))
        expect(page.locator("#answer")).to_be_in_viewport()
        erase(profile)
        expect(page.locator("#sheet")).to_contain_text("No choices are stored")


def assert_fits(page):
    """On a small phone, and on one sheet of either size."""
    page.set_viewport_size({"width": 320, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1


@pytest.mark.live
@pytest.mark.parametrize("code", available())
def test_years_of_weeks_print_on_one_sheet_without_the_token(tmp_path, code):
    profile = Profile(tmp_path)
    calibrate_slowly(profile)
    store_days(profile, 800, lambda ago: 90 * 1.01 ** min(ago, 90), lambda ago: 1.8 * 0.99 ** min(ago, 90))
    settings = Settings(language=code, name="Wilhelmina <b>" * 4, record=False)
    with bedside(profile, settings) as (_, address), browser() as page:
        page.goto(f"{address}#progress")
        page.wait_for_selector("#sheet table")
        assert Language(code).table("progress")["wake_own_pace"] in page.text_content("#sheet")
        assert page.locator(".charts svg").first.locator("circle").count() == 52
        page.evaluate("addEventListener('beforeprint', () => { window.printed = location.href; })")
        assert_fits(page)
        assert "token" not in page.evaluate("printed") and page.url == f"{address}#progress"


def test_set_up_shows_the_sheet_while_no_session_runs(tmp_path, start):
    profile = Profile(tmp_path)
    calibrate_slowly(profile)
    store_days(profile, 200)
    with browser() as page:
        page.goto(start("setup", "--profile", tmp_path, "--headless", "--no-browser").address)
        page.get_by_role("link", name="Progress").click()
        expect(page.locator("#sheet")).to_contain_text("130\u00a0µV", timeout=90000)
        assert_fits(page)
        found = Axe().run(page).response["violations"]
        assert not [each["id"] for each in found if each["impact"] in ("serious", "critical")]
