"""The whole set-up as a new family meets it: Chromium, a simulated amplifier, and the real window."""

import socket
import socketserver
import subprocess
import threading
from contextlib import contextmanager, suppress

import pytest
from testbed.bedside import display, free_port, patient, until, webhook

from assist.extras import has_extra
from assist.profile.profile import Profile
from assist.profile.running_session import RunningSession
from assist.profile.settings_file import change_settings
from tests.runner import browser, look_at

BrowserError = pytest.importorskip("playwright.sync_api").Error

pytestmark = pytest.mark.live

PATIENCE_S = 300  # A calibration takes two minutes even on an idle computer.
CALIBRATIONS = 3  # On a starved computer the simulated patient may blink too late, as a real one may.
NOTE_AN_END = """() => new MutationObserver(() => { window.toldOfAnEnd ||= !$("ended").hidden; })
    .observe($("ended"), { attributes: true })"""


def pipe(source, sink):
    with suppress(OSError):
        while chunk := source.recv(2**16):
            sink.sendall(chunk)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)


@contextmanager
def another_device(port):
    """Gives a port whose connections reach `port` from another address, as a phone's would."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            address = ("127.0.0.1", port)
            with suppress(OSError), socket.create_connection(address, None, ("127.0.0.2", 0)) as bedside:
                threading.Thread(target=pipe, args=(self.request, bedside), daemon=True).start()
                pipe(bedside, self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


@contextmanager
def explained(page):
    """A failure within the block quotes the page."""
    page.set_default_timeout(1000 * PATIENCE_S)
    try:
        yield page
    except (AssertionError, BrowserError) as error:
        error.add_note(f"The page says:\n{page.inner_text('body')}")
        raise


def has_window():
    search = ["xdotool", "search", "--onlyvisible", "--name", "."]
    return bool(subprocess.run(search, capture_output=True, check=False).stdout)


def click(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()


def go(page, way, heading):
    click(page, way, "link")
    page.get_by_role("heading", name=heading, exact=True).wait_for()


def keep_trying(person, wants, locator):
    """The patient tries again and again, until this shows."""

    def has_worked():
        if not person.wants:
            person.wants.extend(wants)
        locator.page.wait_for_timeout(1000)
        return locator.is_visible()

    until(has_worked, PATIENCE_S, lambda: f"{wants} never led to {locator}.")
    person.wants.clear()


def name_the_patient(page):
    page.get_by_label("Name", exact=True).fill("Ann <b>")
    assert bool(page.get_by_label("Voice").input_value()) == has_extra("voice")
    assert page.get_by_label("270 MB").is_checked() == has_extra("predict")
    look_at(page, "patient")
    page.get_by_label("Voice").select_option("")
    page.get_by_label("270 MB").uncheck()
    click(page, "Next")


def put_on_the_headset(page):
    page.get_by_role("button", name="bed (250 Hz)").wait_for()
    look_at(page, "headset")
    click(page, "bed (250 Hz)")
    page.get_by_text("Blinks heard").wait_for()
    page.locator("#blinks-right").wait_for()
    look_at(page, "electrodes")
    click(page, "Yes, each one was marked")
    go(page, "Next", "The calibration")


def calibrate(page):
    click(page, "Do this later")
    page.get_by_role("heading", name="Practice", exact=True).wait_for()
    go(page, "Back", "The calibration")
    assert "This step was skipped" in page.inner_text("main")
    for _ in range(CALIBRATIONS):
        click(page, "Calibrate")
        page.locator("#calibrating").wait_for()
        page.locator("#verdict").wait_for()
        if Profile().model_path.exists():
            break
    assert Profile().model_path.exists()
    page.get_by_text("the blink detector. Tried on its calibration with the adaptive rule").wait_for()
    look_at(page, "calibration")
    go(page, "Next", "Practice")


def practise(page, person):
    assert not has_window()
    look_at(page, "practice")
    click(page, "Begin the practice")
    until(has_window, PATIENCE_S)
    keep_trying(person, ["needs", "food", "needs"], page.get_by_text("Choices made: 3."))
    click(page, "Yes, they were right")
    go(page, "Next", "Your phone")


def try_the_phone(page, phone, posts):
    """An answer on the bedside computer proves nothing. The app's ring, or the phone's answer, does."""
    onward = page.locator("#next-phone")
    click(page, "Ring now")
    until(lambda: posts)
    RunningSession.on(Profile()).ask("answer", b"")
    page.get_by_text("so no phone has been tested").wait_for()
    assert not onward.is_visible() and not has_window()
    look_at(page, "phone")
    click(page, "My phone rang")
    onward.wait_for()

    click(page, "Ring now")
    page.get_by_text("It is ringing").wait_for()
    assert not onward.is_visible()
    phone.locator("#reason", has_text="The patient is calling").wait_for()
    click(phone, "I'm coming")
    go(page, "Next", "Start")


def start_and_be_called(page, phone, person):
    assert not has_window()
    look_at(page, "start")
    click(page, "Start now")
    page.get_by_text("Now ask the patient to call you").wait_for()
    until(has_window, PATIENCE_S)
    keep_trying(person, ["needs", "food"], phone.locator("#latest", has_text="something to eat."))
    assert not page.locator("#next-start").is_visible()
    keep_trying(person, [":call"], phone.locator("#reason", has_text="The patient is calling"))
    look_at(phone, "carer")
    click(phone, "I'm coming")
    page.get_by_text("The patient's own call rang, and was answered.").wait_for()
    go(page, "Finish", "Overview")


@pytest.fixture
def small_display(monkeypatch):
    """Each of the window's pixels is drawn in software, which would be most of this test's work."""
    with display("400x300") as name:
        monkeypatch.setenv("DISPLAY", name)
        monkeypatch.setenv("LP_NUM_THREADS", "0")
        yield


@pytest.fixture
def profile():
    """A session that the pages start outlives them, and so is ended here."""
    profile = Profile()
    yield profile
    if session := RunningSession.on(profile):
        session.stop()
        until(lambda: not RunningSession.on(profile))


@pytest.mark.xdist_group("setup")
def test_from_an_empty_profile_to_a_session_on_which_the_patients_call_was_heard(
    small_display, loudspeaker, start, profile, tmp_path
):
    address = start("setup", "--no-browser").address
    port = free_port()  # Other tests' sessions take the usual one.
    with (
        patient() as person,
        webhook() as (push_server, posts),
        another_device(port) as phones_port,
        browser(1280, 800) as page,
        explained(page),
    ):
        change_settings(profile, {"page_port": port, "alarm_webhook": f"{push_server}/ann"})
        change_settings(profile, {"publish_markers": True})  # The simulated patient watches them.
        page.goto(address)
        name_the_patient(page)
        put_on_the_headset(page)
        calibrate(page)
        practise(page, person)
        with explained(page.context.browser.new_page()) as phone:
            phone.goto(
                page.locator("#here[href]").get_attribute("href").replace(f":{port}", f":{phones_port}")
            )
            phone.evaluate(NOTE_AN_END)
            try_the_phone(page, phone, posts)
            start_and_be_called(page, phone, person)
            assert not phone.evaluate("window.toldOfAnEnd")
            assert phone.locator("h1").inner_text() == "Ann <b>"
            phone.locator("#waits", has_text=" s)").wait_for()
        assert page.locator(".steps .pill").all_inner_texts() == ["Done"] * 7
        assert not RunningSession.on(profile).is_practice
        look_at(page, "overview")
    assert "setup" in (tmp_path / "home/applications/Blinkspeak.desktop").read_text()
