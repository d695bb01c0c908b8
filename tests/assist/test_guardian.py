"""The guardian with real parts: what it leaves on the ward, in the profile and in its log."""

import json
import os
import pty
import signal
import socket
from contextlib import closing, suppress
from dataclasses import replace

import pytest
from testbed.bedside import Broker, free_port, patient, until
from testbed.fault_injection import bed_in

from assist.console import Console
from assist.events import Alarm, Asked, Draft, Message, Selection, Unanswered, Undone, Warned
from assist.guardian.messages import Announce, BedsideStatus, Connect
from assist.guardian.outputs import Outputs
from assist.messages import Request, SessionHeartbeat
from assist.profile.profile import Profile
from assist.profile.running_session import RunningSession
from assist.settings import BrokerSettings, Settings
from assist.standard_streams import goes_to_journal
from tests.runner import browser


def test_a_call_outlasts_a_lost_signal_and_the_end_of_the_duration(tmp_path, start):
    port = free_port()
    (tmp_path / "settings.toml").write_text(
        f'signal_alarm_s = 2\n[mqtt]\nhost = "127.0.0.1"\nport = {port}\nbed = "one"\n'
    )
    Profile(tmp_path).keep_alarm("call")
    with closing(Broker(tmp_path, port)) as broker:
        with patient():
            live = start("run", "--profile", tmp_path, "--headless", "--json", "--duration", 12)
            live.wait_for("signal", state="ok")
        live.wait_for("alarm", reason="signal")
        live.finish()
        until(lambda: broker.latest("status") == "offline")
    on_ward = {json.loads(text).get("reason") for topic, text in broker.heard if topic.endswith("/alarm")}
    assert (on_ward, Profile(tmp_path).unanswered_alarm()) == ({"call"}, "call")


def test_the_log_tells_why_a_start_failed_and_what_followed_but_no_word_or_secret(tmp_path, start):
    (tmp_path / "settings.toml").write_text(
        f'board = "own.toml"\n[actions.teacake]\nwebhook = "http://127.0.0.1:{free_port()}/hush"\n'
    )
    board = tmp_path / "own.toml"
    board.write_text('items = ["Teacake", { label = "Marzipan", photo = "marzipan.jpg" }]')
    assert "marzipan" in start("run", "--profile", tmp_path, "--headless").finish(2).err
    board.write_text('items = ["Teacake", "Marzipan"]')
    with patient("teacake"):
        live = start("run", "--publish-markers", "--profile", tmp_path, "--headless", "--json")
        live.wait_for_text("teacake failed")
        live.popen.send_signal(signal.SIGINT)
        live.finish()
    log = (tmp_path / "logs/session.log").read_text()
    for line in ("failed (board). BoardError at", "STARTING -> RUNNING", "A warning", "stop by: PERSON"):
        assert line in log
    for private in ("teacake", "marzipan", "hush", Profile(tmp_path).token()[0].lower()):
        assert private not in log.lower()


def test_new_settings_wait_for_no_silent_webhook_or_broker(tmp_path):
    reports = []
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = silent.getsockname()[1]
        broker = BrokerSettings("127.0.0.1", port, bed="one")
        old = Settings(alarm_webhook=f"http://127.0.0.1:{port}/", mqtt=broker, page_port=free_port())
        request = Request(tmp_path, screen="none")
        with closing(Outputs(Profile(tmp_path), request, Console(as_json=True), reports.append)) as outputs:
            outputs.open(old, None)
            outputs.carry_out(Announce(Alarm(0, "call"), 0))
            outputs.carry_out(Connect(replace(old, language="cs")))
            assert not reports  # Had it waited, the first post would have been reported as failed.
            silent.close()


@pytest.mark.slow
def test_a_call_stays_a_call_when_the_session_rings_in_the_guardians_place(tmp_path):
    with bed_in(tmp_path) as bed:
        bed.settings(bed.mqtt)
        Profile(bed.profile).keep_alarm("call")
        broker = bed.broker()
        bed.run().popen.send_signal(signal.SIGSTOP)
        bed.rung_s("It has stopped")
        on_ward = until(lambda: [text for _, text in broker.heard if '"guardian"' in text])
        assert json.loads(on_ward[0])["reason"] == "call"
        assert "is calling" in bed.rings[-1][1]


@pytest.mark.live
def test_the_page_tells_of_silence_and_sleep_until_they_are_mended_or_seen_to(tmp_path):
    outputs = Outputs(Profile(tmp_path), Request(tmp_path, screen="none"), Console(as_json=True), print)
    port = free_port()
    outputs.open(Settings(page_port=port), None)
    with closing(outputs), browser() as page:
        page.goto(f"http://127.0.0.1:{port}/?token={Profile(tmp_path).token()[0]}")

        def shows(bedside, *expected):
            def notices():
                outputs.show(bedside)
                return tuple(name for name in ("mute", "may-sleep") if page.is_visible(f"#{name}"))

            until(lambda: notices() == expected)

        both = BedsideStatus(progress=SessionHeartbeat(mute=True), may_sleep=True)
        shows(both, "mute", "may-sleep")
        shows(BedsideStatus())
        shows(both, "mute", "may-sleep")
        page.get_by_role("button", name="I have turned them off").click()
        shows(both, "mute")


def test_left_alone_it_prints_no_word_and_no_secret_even_to_a_terminal(tmp_path, start):
    settings = tmp_path / "settings.toml"
    settings.write_text('alarm_webhook = "hush"')
    (tmp_path / "own.toml").write_text('items = ["Teacake", "Marzipan"]')
    ours, theirs = pty.openpty()
    os.set_blocking(ours, False)
    printed = bytearray()

    def has_printed(text):
        with suppress(BlockingIOError):
            printed.extend(os.read(ours, 2**16))
        return text.encode() in printed

    with patient("teacake"):
        live = start("run", "--profile", tmp_path, "--unattended", "--headless", stdout=theirs, stderr=theirs)
        until(lambda: has_printed("Alarm: fault; settings"))
        settings.write_text(
            f'board = "own.toml"\npublish_markers = true\n[actions.teacake]\nwebhook = "http://127.0.0.1:{free_port()}/hush"\n'
        )
        until(lambda: has_printed("running again"))
        session = RunningSession.on(Profile(tmp_path))
        until(lambda: "teacake failed" in str(session.ask("state")["history"]))
        session.ask("question", b'{"text": "Marzipan?"}')
        with socket.create_connection(("127.0.0.1", int(session.host.rpartition(":")[2]))) as garbled:
            garbled.sendall(f"GET /?token={session.token} HTTP/oops\r\n\r\n".encode())
            garbled.recv(1)
        until(lambda: "Marzipan?" in str(session.ask("state")["history"]))
        live.popen.send_signal(signal.SIGINT)
        live.finish()
    assert has_printed("Warning: See the carer's page")
    os.close(ours)
    os.close(theirs)
    kept = printed.decode() + (tmp_path / "logs/session.log").read_text()
    for private in ("teacake", "marzipan", "hush", session.token.lower()):
        assert private not in kept.lower()


@pytest.mark.parametrize("as_json", [False, True])
def test_only_the_events_that_a_program_asks_for_hold_the_patients_words(capsys, as_json):
    events = [
        Selection(0, "tea", 1),
        Message(0, "speak", "tea"),
        Draft(0, "tea"),
        Undone(0, "tea"),
        Asked(0, "tea"),
        Unanswered(0, "tea"),
        Warned("tea"),
        Alarm(0, "fault", "board", "tea"),
    ]
    for event in events:
        Console(as_json, discreet=True)(event)
    out, err = capsys.readouterr()
    assert "tea" not in err and "fault" in out
    assert out.count("tea") == (len(events) if as_json else 0)


def test_the_journal_is_known_by_its_stream_and_not_by_the_variable_alone(monkeypatch):
    monkeypatch.setenv("JOURNAL_STREAM", "0:0")
    assert not goes_to_journal()
    monkeypatch.setenv("JOURNAL_STREAM", f"{os.fstat(2).st_dev}:{os.fstat(2).st_ino}")
    assert goes_to_journal()


def test_left_alone_the_code_for_pairing_is_not_drawn_at_the_terminal(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("assist.web.server.hosts", lambda _: ("127.0.0.1", "127.0.0.1"))
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    for discreet in (False, True):
        console = Console(as_json=False, discreet=discreet)
        with closing(Outputs(Profile(tmp_path), Request(tmp_path, screen="none"), console, print)) as outputs:
            outputs.open(Settings(page_lan=True, page_port=free_port()), None)
        assert ("█" in capsys.readouterr().err) != discreet
