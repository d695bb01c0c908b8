"""The computer is kept awake through a real session bus, on which a made desktop comes and goes."""

import shutil
import subprocess
import threading
from contextlib import closing, suppress

import pytest
from testbed.bedside import POLL_S, until

from assist.guardian.sleep_inhibitor import kept_awake

pytestmark = pytest.mark.live

jeepney = pytest.importorskip("jeepney")
blocking = pytest.importorskip("jeepney.io.blocking")


class Desktop:
    """Answers as GNOME's session manager does. `counts` has how many requests stood after each call."""

    def __init__(self):
        self.counts = []
        self._closed = threading.Event()
        self._bus = blocking.open_dbus_connection()
        self._bus.send_and_get_reply(jeepney.message_bus.RequestName("org.gnome.SessionManager"))
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        cookies = set()
        while not self._closed.is_set():
            with suppress(TimeoutError):
                call = self._bus.receive(timeout=POLL_S)
                match call.header.fields.get(jeepney.HeaderFields.member):
                    case "Inhibit":
                        cookie = id(self) % 2**30 + len(self.counts)
                        cookies.add(cookie)
                        reply = jeepney.new_method_return(call, "u", (cookie,))
                    case "Uninhibit" if call.body[0] in cookies:
                        cookies.remove(call.body[0])
                        reply = jeepney.new_method_return(call)
                    case "Uninhibit":
                        reply = jeepney.new_error(call, "org.gnome.SessionManager.GeneralError")
                    case _:
                        continue
                self.counts.append(len(cookies))
                self._bus.send(reply)

    def close(self):
        self._closed.set()
        self._thread.join()
        self._bus.close()


@pytest.fixture
def bus(tmp_path, monkeypatch):
    if not shutil.which("dbus-daemon"):
        pytest.skip("D-Bus is not installed")
    policy = (
        '<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>'
    )
    config = tmp_path / "bus.conf"
    config.write_text(f"<busconfig><listen>unix:tmpdir=/tmp</listen>{policy}</policy></busconfig>")
    command = ["dbus-daemon", f"--config-file={config}", "--print-address"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as daemon:
        monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", daemon.stdout.readline().strip())
        yield
        daemon.terminate()


def test_a_desktop_that_comes_late_or_restarts_is_asked_again_with_no_gap(bus, monkeypatch):
    for name in ("RETRY_S", "RENEW_S"):
        monkeypatch.setattr(f"assist.guardian.sleep_inhibitor.{name}", POLL_S)
    monkeypatch.setattr("wakepy.dbus_adapters.jeepney.JeepneyDBusAdapter.timeout", 90)
    reports = []

    def kept_awake_by(desktop):
        until(lambda: desktop.counts.count(2) > 2)
        assert not reports[-1].may_sleep and set(desktop.counts) == {1, 2}

    with kept_awake(reports.append):
        assert until(lambda: reports)[0].may_sleep
        with closing(Desktop()) as first:
            kept_awake_by(first)
        until(lambda: reports[-1].may_sleep)
        second = Desktop()
        kept_awake_by(second)
    with closing(second):
        until(lambda: second.counts[-1] == 0)
    assert [report.may_sleep for report in reports] == [True, False, True, False]
