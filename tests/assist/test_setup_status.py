"""What the family's pages say of a step or a session is what was seen, and holds now."""

import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from testbed.bedside import free_port, patient, until, webhook

from assist import service
from assist.conversation.calibration import Calibration
from assist.errors import SessionError, UsageError, problem_of_command
from assist.profile import models
from assist.profile.boards import EDITED, open_boards
from assist.profile.profile import Profile
from assist.profile.running_session import RunningSession
from assist.profile.settings_file import change_settings
from assist.setup.checklist import Checklist, Step
from assist.setup.launcher import leave_launcher
from assist.setup.steps import Steps
from models.model import Model, Validation
from stimulus.boards.export import to_obf
from stimulus.language import Language
from tests.assist.test_service import asked  # noqa: F401
from tests.runner import blinkspeak, browser, look_at, press

VOICE = "en_US-john-medium"


@pytest.fixture
def profile():
    """A session that the pages start outlives them, and so is ended here."""
    profile = Profile()
    change_settings(profile, {"page_port": free_port()})
    yield profile
    if session := RunningSession.on(profile):
        session.stop()
        until(lambda: not RunningSession.on(profile))


@pytest.fixture
def steps(profile):
    return Steps(profile, SimpleNamespace(command=None), None, Checklist(profile), lan=False)


def status_of(step):
    return Checklist(Profile()).statuses()[step]


def calibrated(profile):
    models.install(profile, Model(validation=Validation("adaptive", 6, 6, 0)))
    assert status_of(Step.CALIBRATION) == "done"


def test_the_first_step_is_done_only_once_its_downloads_are_here(profile, steps):
    form = {"name": "Ann", "language": "en", "voice": VOICE, "predict": True}
    steps.patient(form | {"voice": "", "predict": False})
    assert status_of(Step.PATIENT) == "done"
    for fetched in ({"voice": VOICE}, {"language_model": "a/model"}):
        steps.patient(form)
        assert status_of(Step.PATIENT) == "to_do"
        change_settings(profile, fetched)
    steps.patient(form)
    assert status_of(Step.PATIENT) == "done"

    change_settings(profile, {"language": "de"})
    assert status_of(Step.PATIENT) == "check_again"
    steps.patient(form | {"language": "cs", "stay": True})
    assert profile.settings().voice == ""


def test_a_calibration_holds_for_its_own_headset(profile):
    change_settings(profile, {"headset": "muse-2"})
    calibrated(profile)
    change_settings(profile, {"headset": "ganglion"})
    assert status_of(Step.CALIBRATION) == "check_again"
    change_settings(profile, {"headset": "muse-2"})
    assert status_of(Step.CALIBRATION) == "done"
    profile.model_path.unlink()
    assert status_of(Step.CALIBRATION) == "check_again"


@pytest.mark.parametrize(("ran", "good", "status"), [(True, False, "check_again"), (False, False, "done")])
def test_a_poor_calibration_undoes_the_step_and_a_broken_off_one_does_not(
    profile, monkeypatch, ran, good, status
):
    calibrated(profile)
    monkeypatch.setattr("assist.session.calibration.record_calibration", lambda *_, **__: ran)
    monkeypatch.setattr("assist.study.training.tasks.learn_calibration", lambda *_: good)
    blinkspeak("calibrate", "--headless")
    assert status_of(Step.CALIBRATION) == status


def test_a_calibration_that_was_killed_undoes_the_step(profile):
    calibrated(profile)
    killed = SimpleNamespace(
        name="calibrate", args=("calibrate",), running=False, events=[], problem=problem_of_command(-9, "")
    )
    steps = Steps(profile, SimpleNamespace(command=killed), None, Checklist(profile), lan=False)
    assert steps.state({})["steps"]["calibration"] == "check_again"
    Checklist(profile).tick(Step.CALIBRATION)  # A later one, in a terminal, has gone well.
    assert steps.state({})["steps"]["calibration"] == "done"


@pytest.mark.live
def test_a_calibration_whose_amplifier_dies_late_fails_and_keeps_the_last_model(profile, monkeypatch):
    calibrated(profile)
    before = profile.model_path.read_bytes()
    with ExitStack() as amplifier:
        amplifier.enter_context(patient())

        def last_moments(calibration):
            """It stands for the two minutes of prompts, which go on when the signal has gone."""
            while not calibration.has_signal:
                yield from calibration.pause(0.1)
            amplifier.close()
            while calibration.has_signal:
                yield from calibration.pause(0.1)
            calibration.finished = True

        monkeypatch.setattr(Calibration, "script", last_moments)
        assert "lost before the end" in blinkspeak("calibrate", "--headless", status=1).err
    assert profile.model_path.read_bytes() == before
    assert status_of(Step.CALIBRATION) == "check_again"


def test_opening_another_patients_pages_leaves_the_icon_alone(tmp_path):
    icon = tmp_path / "home/applications/Blinkspeak.desktop"
    leave_launcher(Profile(tmp_path / "ann"), lan=False, replace=False)
    leave_launcher(Profile(tmp_path / "bob"), lan=False, replace=False)
    assert str(tmp_path / "ann") in icon.read_text()
    leave_launcher(Profile(tmp_path / "bob"), lan=False, replace=True)
    assert str(tmp_path / "bob") in icon.read_text()


def test_a_service_that_the_system_refuses_leaves_no_file(steps, monkeypatch, tmp_path):
    refusal = [sys.executable, "-c", "raise SystemExit(1)"]
    refused = service.Service(tmp_path / "unit", "", [], [], [], {tmp_path / "companion": ""}, [refusal])
    monkeypatch.setattr(service, "own_service", lambda *_, **__: refused)
    with pytest.raises(SessionError, match="Run it yourself"):
        steps.at_login({"on": True})
    assert not any(path.exists() for path in refused.files)


@pytest.mark.usefixtures("asked")
def test_the_tick_box_leaves_another_patients_service_alone(steps, tmp_path):
    other = Profile(tmp_path / "other")
    service.set_at_login(other, lan=False, on=True)
    steps.at_login({"on": False})
    with pytest.raises(UsageError, match="another profile"):
        steps.at_login({"on": True})
    assert service.is_installed(other)


def visit(page, screen):
    page.evaluate("(screen) => { location.hash = screen; }", screen)
    page.locator(f"#screen-{screen}").wait_for()


def start_with_no_amplifier(page):
    visit(page, "start")
    press(page, "Start now")
    page.locator("#first-call", has_text="No headset or switch has been chosen").wait_for()
    assert "cannot call" in page.inner_text("#first-call")
    visit(page, "overview")
    assert "cannot call" in page.inner_text("#session") and "is running" not in page.inner_text("main")
    look_at(page, "cannot-call")


def tick_and_untick_at_login(page, profile, orders):
    """The running session is neither ended nor joined by another."""
    session = RunningSession.on(profile)
    visit(page, "start")
    page.get_by_label("Start at every login").check()
    page.get_by_text("will start at every login").wait_for()
    page.reload()
    page.locator("#at-login:checked").wait_for()
    page.get_by_label("Start at every login").uncheck()
    page.get_by_text("will no longer start").wait_for()
    assert orders() == ["daemon-reload", "enable blinkspeak", "disable blinkspeak"]
    assert RunningSession.on(profile) == session and not service.is_installed(profile)


def ring_a_phone_that_cannot_be_reached(page):
    visit(page, "phone")
    press(page, "Ring now")
    page.get_by_text("could not be sent").wait_for()
    assert "It is ringing" not in page.inner_text("main") and page.locator("#it-rang").is_hidden()
    visit(page, "overview")


def test_the_overview_says_whether_the_patient_can_call(profile, asked, start, tmp_path):  # noqa: F811
    address = start("setup", "--headless", "--no-browser").address
    assert (tmp_path / "home/applications/Blinkspeak.desktop").exists()
    with webhook() as (push_server, _), browser() as page:
        change_settings(profile, {"alarm_webhook": f"{push_server}/broken"})
        page.goto(address)
        page.locator("#screen-patient").wait_for()
        start_with_no_amplifier(page)
        tick_and_untick_at_login(page, profile, asked)
        visit(page, "overview")
        with patient():
            page.get_by_text("is running, and the patient can call").wait_for()
            ring_a_phone_that_cannot_be_reached(page)
        page.get_by_text("has no signal, so the patient cannot call").wait_for()
        visit(page, "electrodes")
        page.get_by_text("The headset sends nothing").wait_for()
        assert not page.locator("#sites .good, #electrodes .good").count()


def place_the_electrodes(page):
    visit(page, "headset")
    assert "No headset or switch" in page.inner_text("#chosen")
    press(page, "bed (250 Hz)")
    page.locator("#blinks-right").wait_for()  # The patient has only blinked naturally.
    assert status_of(Step.ELECTRODES) == "to_do"
    press(page, "Yes, each one was marked")
    page.locator("#next-electrodes").wait_for()
    visit(page, "headset")
    page.get_by_text("Chosen: bed (250 Hz)").wait_for()
    look_at(page, "chosen")


def leave_the_calibration_for_later(page, profile):
    visit(page, "calibration")
    assert "6 of 6" not in page.inner_text("main") and "earlier calibration" in page.inner_text("main")
    press(page, "Calibrate")
    page.locator("#calibrating").wait_for()
    press(page, "Do this later")
    page.locator("#screen-practice").wait_for()
    with profile.held(0):
        assert not page.evaluate("state.job.running || state.job.problem")


def follow_the_switch(page):
    visit(page, "headset")
    press(page, "Use a key or a switch instead of a blink")
    page.get_by_text("Step 3 of 5").wait_for()
    for screen in ("practice", "start", "overview"):
        visit(page, screen)
        text = page.inner_text(f"#screen-{screen}").replace("Blinkspeak", "").lower()
        assert "electrode" not in text and "blink" not in text
        assert screen == "overview" or "the switch, or the space bar" in text


def change_the_language(page, profile):
    (profile.folder / EDITED).write_bytes(own := to_obf(open_boards("needs", Language()), ".obz", "en"))
    change_settings(profile, {"board": EDITED, "voice": VOICE})
    visit(page, "patient")
    page.get_by_role("combobox", name="Language").select_option("de")
    page.locator("html[lang=de] #foreign-boards").wait_for()
    assert "en_US" not in page.inner_html("#voice")
    look_at(page, "language")
    page.locator("#use-shipped").click()
    page.locator("#foreign-boards").wait_for(state="hidden")
    assert profile.settings().board == "bedside" and (profile.folder / EDITED).read_bytes() == own


def test_each_step_shows_what_was_seen(profile, start):
    calibrated(profile)
    with browser() as page:
        page.goto(start("setup", "--headless", "--no-browser").address + "#calibration")
        page.get_by_text("6 of 6").wait_for()
        with patient():
            place_the_electrodes(page)
            leave_the_calibration_for_later(page, profile)
            visit(page, "electrodes")
            page.locator("#sites .good").first.wait_for()
        page.get_by_text("The headset sends nothing").wait_for()
        assert not page.locator("#sites .good, #electrodes .good").count()
        assert status_of(Step.ELECTRODES) == "check_again"
        follow_the_switch(page)
        change_the_language(page, profile)
