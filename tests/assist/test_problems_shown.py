"""Set-up in Czech and in German while things go wrong. English appears only in the folded detail."""

import http.server
import re
import threading

import psutil
import pytest
from testbed.bedside import until

from assist.extras import has_extra
from assist.profile.profile import Profile
from assist.profile.settings_file import change_settings
from stimulus.language import Language
from tests.runner import browser, look_at
from tests.test_problems import JARGON

pytest.importorskip("playwright.sync_api")

pytestmark = pytest.mark.live

ENGLISH = re.compile(r"(?i)\b(the|is|not|cannot|and|with|no)\b")


@pytest.fixture
def empty_hub(monkeypatch, tmp_path):
    """Downloads go to a server on loopback that has nothing."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler) as server:
        monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield
        server.shutdown()


def shows(page, box, sentence, detail):
    """The box has the family's sentence in view, and the engineer's only once it is unfolded."""
    box = page.locator(box)
    box.get_by_text(sentence).wait_for()
    in_view = page.inner_text("main")
    assert not JARGON.search(in_view) and not ENGLISH.search(in_view), in_view
    box.locator("summary").click()
    page.wait_for_timeout(500)  # The page redraws in this time, which must not fold it again.
    assert detail in box.inner_text()
    box.locator("summary").click()


def kill_the_calibration(setup):
    def calibrations():
        return [
            child for child in psutil.Process(setup.popen.pid).children() if "calibrate" in child.cmdline()
        ]

    until(calibrations)[0].kill()


@pytest.mark.parametrize("code", ["cs", "de"])
def test_what_goes_wrong_is_told_in_the_familys_language(code, start, empty_hub):
    problems = Language(code).table("problems")
    change_settings(Profile(), {"language": code, "headset": "cyton:usb-absent"})
    setup = start("setup", "--headless", "--no-browser")
    with browser(locale=code) as page:
        page.goto(f"{setup.address}-of-an-old-code")
        assert page.inner_text("body") == problems["unpaired"]

        page.goto(f"{setup.address}#electrodes")
        shows(page, "#contact", problems["no_dongle"], "usb-absent is not plugged in")
        look_at(page, f"problem-{code}")

        page.goto(f"{setup.address}#calibration")
        page.click("#calibrate")
        kill_the_calibration(setup)
        shows(page, "#verdict", problems["killed"], "It ended with status")
        page.click("#calibrate")
        shows(page, "#verdict", problems["no_dongle"], "usb-absent is not plugged in")

        page.evaluate("ask('headset', { stream: '<b>bed' }).catch(complain)")
        shows(page, "#error", problems["stream_missing"].format(name="<b>bed"), "--lan")
        page.evaluate("ask('fetch', { what: 'cake' }).catch(complain)")
        shows(page, "#error", problems["unknown"], "can be fetched")

        if has_extra("voice"):
            page.goto(f"{setup.address}#patient")
            page.click("#save-patient")
            shows(page, "#error", problems["download_failed"], "cannot be fetched")
