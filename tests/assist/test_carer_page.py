"""The carer's page in Chromium, over a real supervisor and real outputs. The test plays the session."""

import json
import os
import queue
import threading
import time
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from unittest.mock import Mock

import pytest
from testbed.bedside import free_port, until, webhook

from assist.console import Console
from assist.errors import UsageError
from assist.events import Alarm, Asked, Message, Signal, State, Unanswered, Warned
from assist.guardian.messages import Announce, Emit, Exited, SayGoodbye, SleepChanged
from assist.guardian.outputs import Outputs
from assist.guardian.supervisor import Supervisor
from assist.messages import Begin, ForgetMessage, Request, SessionHeartbeat, Started, Stop
from assist.profile.profile import Profile
from assist.profile.records.day import midnight_at
from assist.profile.running_session import RunningSession
from assist.profile.settings_file import change_settings
from assist.settings import Settings
from assist.setup.checklist import Checklist
from assist.setup.phone_step import PhoneStep
from stimulus.language import Language
from tests.runner import browser

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.live

WARM = "Are you warm enough?"
COUNT_TONES = """
    window.tones = 0;
    const create = BaseAudioContext.prototype.createOscillator;
    BaseAudioContext.prototype.createOscillator = function () { window.tones++; return create.call(this); };
"""


@contextmanager
def guardian(folder, settings):
    """The page's address, and a function that gives the supervisor its inputs."""
    settings = replace(settings, page_port=free_port())
    request = Request(folder, screen="none")
    inbox = queue.SimpleQueue()
    supervisor = Supervisor(Begin(request, settings, False), "", False, time.monotonic())
    stopping = threading.Event()

    def hear(*inputs):
        for each in inputs:
            inbox.put(each)

    def turn_until_stopped():
        while not stopping.wait(0.05):
            supervisor.tick(time.monotonic())
            while not inbox.empty():
                supervisor.handle(inbox.get(), time.monotonic())
            for order in supervisor.take():
                if isinstance(order, Emit | ForgetMessage | Announce | SayGoodbye):
                    outputs.carry_out(order)
                if isinstance(order, SayGoodbye):
                    return
            outputs.show(supervisor.bedside())

    with closing(Outputs(Profile(folder), request, Console(as_json=True), inbox.put)) as outputs:
        outputs.open(settings, None)
        hear(Started(settings, None), State(0, "scanning"), Signal(0, "ok", ""))
        (thread := threading.Thread(target=turn_until_stopped)).start()
        try:
            yield f"http://127.0.0.1:{settings.page_port}/?token={Profile(folder).token()[0]}", hear
        finally:
            stopping.set()
            thread.join()


def in_view(page, selector, shot=""):
    """It is whole on the screen, and no banner covers it."""
    expect(page.locator(selector)).to_be_in_viewport(ratio=1, timeout=30_000)
    if shot and (folder := os.environ.get("BLINKSPEAK_SHOTS")):
        page.screenshot(path=Path(folder, f"carer-{shot}.png"))
    box = page.locator(selector).bounding_box()
    on_top = "([it, x, y]) => document.querySelector(it).contains(document.elementFromPoint(x, y))"
    assert page.evaluate(on_top, [selector, box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def rings(page):
    """Whether the next look at the alarm makes a sound."""
    return page.evaluate("() => { tones = beepedAt = 0; ringIfDue(); return tones > 0; }")


def reads(page, selector, text):
    expect(page.locator(selector)).to_have_text(text, timeout=30_000)


def test_a_question_shows_its_own_state_on_every_phone(tmp_path):
    with guardian(tmp_path, Settings()) as (address, hear), browser(320, 568) as page:
        other = page.context.browser.new_page()

        def ask(text):
            page.fill("#question", text)
            page.press("#question", "Enter")
            reads(other, "#latest", f"{text} — Sent, but not yet on the patient's screen.")
            hear(Asked(1, text))
            reads(other, "#latest", f"{text} — Waiting for the answer…")

        for phone in (page, other):
            phone.goto(address)
        ask(WARM)
        hear(Message(2, "yes", "Yes.", WARM))
        reads(page, "#latest", f"{WARM} — Yes.")
        ask(WARM)
        hear(Unanswered(3, WARM))
        for phone in (page, other):
            reads(phone, "#latest", f"{WARM} — No answer came.")
            reads(phone, "#questions strong", ["No answer came.", "Yes."])
        in_view(page, "#questions .lapsed", "questions")
        ask("Tea?")
        ask("Coffee?")
        hear(Stop(), Exited(0))
        page.wait_for_selector("#ended")
        outcomes = page.locator("#questions li").evaluate_all("lines => lines.map(line => line.className)")
        assert outcomes == ["interrupted", "replaced", "lapsed"]
        reads(page, "#latest", "Coffee? — No answer: Blinkspeak stopped before one came.")


def test_what_matters_stays_in_view_on_a_small_phone(tmp_path):
    language = "de"  # Its texts are among the longest.
    words = Language(language).table("page")
    unreachable = f"http://127.0.0.1:{free_port()}/bed"
    settings = Settings(language=language, alarm_webhook=unreachable)
    with guardian(tmp_path, settings) as (address, hear), browser(320, 568) as page:
        page.add_init_script(COUNT_TONES)
        page.goto(address)
        hear(Message(1, "water", "I would like some water."), Alarm(1, "call"))
        in_view(page, "#undelivered p:first-child", "undelivered")
        page.click("#answer")
        page.wait_for_selector("#alarm", state="hidden")
        hear(SleepChanged(True), SessionHeartbeat(mute=True, electrodes=(("Fp1", "good"),)))
        hear(Warned("The action lamp failed.", cause="action_failed"))
        page.wait_for_selector("#electrodes .good")
        page.wait_for_selector("#warning")
        assert Language(language).table("problems")["action_failed"] in page.inner_text("#warning")
        assert "lamp" not in page.inner_text("body")
        hear(Signal(2, "lost", "no samples", "stream"))
        page.wait_for_selector("#trouble")
        assert not page.locator("#electrodes .good").count()
        in_view(page, "#latest", "notices")

        page.click("[data-pause-s='900']")
        in_view(page, "#pausing-here", "pause")
        hear(Alarm(3, "call"))
        page.wait_for_selector("#alarm")
        page.route("**/answer", lambda route: route.abort())
        page.click("#answer")
        reads(page, "#failed", words["answer_failed"])
        in_view(page, "#failed")

        page.route("**/state?*", lambda route: route.abort())
        until(lambda: page.evaluate("heardAt -= 60000, !$('lost').hidden"))
        reads(page, "#reason", words["call"])
        in_view(page, "#failed", "lost")
        page.click("#failed")
        page.evaluate("scrollTo(0, 0)")
        in_view(page, "#latest", "lost-top")
        assert rings(page)
        page.click("#lost .silence")
        assert not rings(page) and page.is_visible("#alarm")
        page.unroute("**/state?*")
        page.wait_for_selector("#lost", state="hidden")
        assert rings(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= 320


def test_last_evening_is_not_today_and_an_unpaired_phone_keeps_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("assist.profile.records.history.NIGHT_S", 26 * 3600)  # At whatever hour this runs.
    evening_at = midnight_at(time.time()) - 600
    evening = [Message(0, "tea", "Some tea."), Alarm(0, "call"), Asked(0, WARM)]
    (tmp_path / "history").mkdir()
    (tmp_path / f"history/{date.today() - timedelta(days=1)}.jsonl").write_text(
        "\n".join(json.dumps({**event.to_dict(), "at": evening_at}) for event in evening)
    )
    with guardian(tmp_path, Settings()) as (address, hear), browser(320, 568) as page:
        page.add_init_script(COUNT_TONES)
        page.goto(address)
        page.click("#test-sound")
        reads(page, "#latest", f"{WARM} — No answer: Blinkspeak stopped before one came.")
        hear(Message(1, "tv", "The TV."))
        reads(page, "#history .message span", ["The TV."])
        reads(page, "#earlier .message span", ["Some tea."])
        reads(page, "#day-said, #day-calls", ["1", "0"])

        RunningSession.on(Profile(tmp_path)).ask("bedside/unpair", b"")
        in_view(page, "#unpaired", "unpaired")
        page.evaluate("heardAt -= 60000")
        page.wait_for_timeout(1200)
        assert page.is_hidden("#lost") and not rings(page)
        assert not any(text in page.text_content("main") for text in ("Some tea.", "The TV.", WARM))
        page.evaluate("$('unpaired').hidden = true; silenced = false")  # As if the bedside had been away.
        page.wait_for_selector("#unpaired")
        assert rings(page)


def test_the_phones_step_takes_no_word_of_a_ring_that_was_never_posted(tmp_path):
    profile = Profile(tmp_path)
    step = PhoneStep(profile, Mock(), Checklist(profile))

    @contextmanager
    def tested(address, delivery):
        change_settings(profile, {"alarm_webhook": address})
        with guardian(tmp_path, profile.settings()):
            step.test_call({})
            until(lambda: step.phone({})["delivery"] == delivery)
            yield

    with tested(f"http://127.0.0.1:{free_port()}/bed", "failed"), pytest.raises(UsageError):
        step.it_rang({})
    with webhook() as (url, _), tested(f"{url}/bed", "sent"):
        step.it_rang({})
