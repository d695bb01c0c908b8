"""The ways out of set-up during practice, with real processes."""

import json
import socket
import urllib.error
import urllib.request
from contextlib import suppress

import psutil
import pytest
from testbed.bedside import free_port, until

from assist.errors import UsageError
from assist.profile.profile import Profile
from assist.profile.running_session import FILE, RunningSession
from assist.profile.settings_file import change_settings
from assist.setup import pages
from tests.runner import browser

pytestmark = pytest.mark.live


@pytest.fixture
def profile():
    """A session that the pages start outlives them, and so is ended here."""
    profile = Profile()
    change_settings(profile, {"page_port": free_port()})
    yield profile
    with suppress(OSError, psutil.Error):
        session_process(profile).terminate()


@pytest.fixture
def open_set_up(profile, start):
    return lambda: start("setup", "--headless", "--no-browser")


def session_process(profile):
    return psutil.Process(json.loads((profile.folder / FILE).read_text())["pid"])


def ask(set_up, route, body=None):
    with urllib.request.urlopen(
        set_up.address.replace("/?", f"/{route}?"), json.dumps(body or {}).encode()
    ) as reply:
        return json.load(reply)


def test_practice_ends_when_set_up_is_killed(profile, open_set_up):
    set_up = open_set_up()
    ask(set_up, "phone")
    assert "--practice" in session_process(profile).cmdline()
    set_up.popen.kill()
    until(lambda: not RunningSession.on(profile))


def test_practice_ends_when_the_tab_is_left(profile, open_set_up):
    with browser() as page:
        page.goto(open_set_up().address + "#phone")
        page.get_by_role("link", name="Open the carer's page on this computer").wait_for()
        assert RunningSession.on(profile)
        page.goto("about:blank")
        until(lambda: not RunningSession.on(profile))


def test_a_second_set_up_replaces_practice_by_a_real_session_that_outlasts_the_first(profile, open_set_up):
    first = open_set_up()
    ask(first, "phone")
    second = open_set_up()
    assert not ask(second, "state")["running"]
    ask(second, "start")
    real = RunningSession.on(profile)
    first.popen.terminate()  # It then closes just as it does after its 15 minutes.
    until(lambda: first.popen.poll() is not None)
    assert not real.is_practice and RunningSession.on(profile) == real


def test_the_log_tells_of_a_session_that_dies_at_once_and_quotes_no_setting(profile, open_set_up):
    set_up = open_set_up()
    with pytest.raises(urllib.error.HTTPError):
        ask(set_up, "save_settings", {"alarm_webhook": "hush-hush"})
    with profile.held(), pytest.raises(urllib.error.HTTPError) as refusal:
        ask(set_up, "start")
    assert b"ended as soon as it had started" in refusal.value.read()
    path = profile.folder / "logs/setup.log"
    until(lambda: "ended with status 2" in path.read_text() and "/start failed" in path.read_text())
    log = path.read_text()
    assert "/save_settings failed with UsageError" in log
    assert "hush-hush" not in log and set_up.address.partition("token=")[2] not in log


def test_a_chosen_port_is_used_or_refused_by_name(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(pages, "CLOSE_AFTER_S", 0)
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with pytest.raises(UsageError, match=f"Port {port} is taken"):
            pages.set_up(tmp_path / "bed", headless=True, lan=False, browse=False, port=port)
    pages.set_up(tmp_path / "bed", headless=True, lan=False, browse=False, port=port)
    assert f"http://127.0.0.1:{port}/" in capsys.readouterr().err
