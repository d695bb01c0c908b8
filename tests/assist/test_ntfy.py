"""A power cut, the button that answers, passwords and the daily limit, against ntfy's real server."""

import base64
import http.server
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from testbed.bedside import free_port, patient, until

from assist.events import Alarm, Warned
from assist.guardian import dead_mans_switch
from assist.guardian.dead_mans_switch import DAY_S, GRACE_S, DeadMansSwitch, pending_message, renewal_s
from assist.messages import AnswerAlarm
from assist.profile.profile import Profile
from assist.profile.running_session import RunningSession
from assist.settings import BrokerSettings, Settings
from assist.web import webhooks
from assist.web.ntfy import Quota
from assist.web.phone import Phone
from tests.runner import blinkspeak

pytestmark = pytest.mark.live

NTFY = shutil.which("ntfy", path=Path(sys.prefix, "ntfy/bin"))
CALL = Alarm(0, "call")


class Ntfy:
    """A real server on loopback. `settings` ring its topic "bed"."""

    def __init__(self, folder, limit, password):
        port = free_port()
        host = f"127.0.0.1:{port}"
        config = folder / "ntfy.yml"
        config.write_text(
            f'listen-http: "{host}"\nvisitor-message-daily-limit: {limit}\n'
            "visitor-request-limit-burst: 100000\n"
            # The cache in memory is locked while a test polls it, and a post then gets status 500.
            f'cache-file: "{folder}/cache-{port}.db"\n'
            'cache-startup-queries: "pragma journal_mode = WAL;"\n'
        )
        if password:
            (folder / "users.db").touch()
            with config.open("a") as file:
                file.write(f'auth-file: "{folder / "users.db"}"\nauth-default-access: deny-all\n')
            add = [NTFY, "user", "--config", config, "add", "--role=admin", "ann"]
            subprocess.run(add, env=os.environ | {"NTFY_PASSWORD": password}, check=True, capture_output=True)
        self.process = subprocess.Popen([NTFY, "serve", "--config", config], stderr=subprocess.DEVNULL)
        self.root = f"http://{host}"
        self.settings = Settings(alarm_webhook=f"{self.root}/bed")
        until(lambda: webhooks.send("GET", f"{self.root}/v1/health").fields)

    def _poll(self, query):
        lines = webhooks.follow(f"{self.root}/bed/json?poll=1{query}", 30)
        return [line for line in lines if line["event"] == "message"]

    def sent(self):
        return self._poll("")

    def pending(self):
        held = self._poll("&scheduled=1")
        sent = self.sent()
        return [message for message in held if message not in sent]

    def spent(self):
        return webhooks.send("GET", f"{self.root}/v1/account").fields["stats"]["messages"]

    def spend(self, count):
        """As another bed behind the same router would."""
        for _ in range(count):
            assert not webhooks.send("POST", f"{self.root}/other", "Come", {}).trouble


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def ntfy(tmp_path):
    if not NTFY:
        pytest.skip("ntfy's server is not installed; `make ntfy` does that with micromamba or conda")
    servers = []

    def serve(limit=250, password=""):
        servers.append(Ntfy(tmp_path, limit, password))
        return servers[-1]

    yield serve
    for server in servers:
        server.process.kill()
        server.process.wait()


@pytest.fixture
def other():
    """A webhook that takes anything. It answers the paths in `replies` otherwise, with a status and JSON."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def answer(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            server.got.append((self.command, self.path, self.headers["Authorization"]))
            status, fields = server.replies.get(self.path, server.replies.get("*", (200, [])))
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(fields).encode())

        do_GET = do_POST = do_DELETE = answer

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.got, server.replies, server.host = [], {}, f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def press(message):
    """What the app does when the notification's button is tapped."""
    (button,) = message["actions"]
    assert not webhooks.send("POST", button["url"], button["body"], {}).trouble


def test_a_power_cut_rings_once_and_a_renewal_rings_nothing(tmp_path, ntfy, monkeypatch):
    server = ntfy(limit=10**6)
    message = pending_message(tmp_path, replace(server.settings, mqtt=BrokerSettings(bed="pokoj č. 1")))
    assert [message.renew() for _ in range(3)] == [(60, "")] * 3
    assert len(server.pending()) == 1 and not server.sent()
    monkeypatch.setattr(dead_mans_switch, "GRACE_S", -50)  # It is then due as soon as ntfy allows.
    message.renew()
    (sent,) = until(server.sent)
    assert sent["message"].startswith("pokoj č. 1: No connection to the bedside") and sent["priority"] == 5
    assert not server.pending()


def test_the_message_outlasts_a_kill_and_a_shutdown_but_no_meant_stop(tmp_path, ntfy, start):
    server = ntfy()
    profile = Profile(tmp_path / "bed")
    profile.settings_path.write_text(f'alarm_webhook = "{server.root}/bed"')

    def run(spent):
        live = start("run", "--profile", profile.folder, "--headless", "--json")
        live.wait_for("cue")
        until(lambda: server.spent() == spent)
        assert len(server.pending()) == 1
        return live

    with patient():
        run(spent=1).kill()
        live = run(spent=2)
        live.popen.send_signal(signal.SIGTERM)
        live.finish()
        assert len(server.pending()) == 1
        blinkspeak("service", "remove", "--profile", profile.folder)
        assert not server.pending() and not server.sent()

        live = run(spent=4)
        session = RunningSession.on(profile)
        session.ask("bedside/test", b"")
        press(until(server.sent)[0])
        live.wait_for("answered")
        until(lambda: session.ask("state")["test"] == "answered")
        live.popen.send_signal(signal.SIGINT)
        live.finish()
    assert not server.pending() and not live.events("warning")


def test_beds_that_ring_one_topic_have_a_message_each_and_a_new_topic_leaves_none_behind(tmp_path, ntfy):
    server = ntfy()
    pending_message(tmp_path / "one", server.settings).renew()
    shutil.copytree(tmp_path / "one", tmp_path / "two")
    with closing(DeadMansSwitch(tmp_path / "two", print)) as switch:
        switch.arm(server.settings)
        until(lambda: len(server.pending()) == 2)
        switch.arm(Settings(alarm_webhook=f"{server.root}/new"))
    assert len(server.pending()) == 1


def test_a_meant_stop_cancels_it_though_nothing_can_be_stored(tmp_path, ntfy):
    server = ntfy()
    (tmp_path / "file").touch()
    with closing(DeadMansSwitch(tmp_path / "file/profile", print)) as switch:
        switch.arm(server.settings)
        until(server.pending)
        switch.disarm()
    assert not server.pending()


@pytest.mark.parametrize(("others", "most"), [(0, 50), (110, 15), (125, 0)])
def test_endless_restarts_spend_a_fifth_at_most_and_leave_half_to_alarms(
    tmp_path, ntfy, monkeypatch, others, most
):
    monkeypatch.setattr(dead_mans_switch.time, "time", lambda: DAY_S * 20_000.5)
    server = ntfy()
    server.spend(others)
    troubles = [pending_message(tmp_path, server.settings).renew()[1] for _ in range(70)]
    assert server.spent() - others == most and "kept for alarms" in troubles[-1]
    assert not server.pending() and not server.sent()  # One that is no longer renewed would ring falsely.


@pytest.mark.parametrize(("beds", "slowest_s"), [(1, 40 * 60), (3, 40 * 60), (6, 4 * 3600)])
def test_a_whole_day_of_renewals(beds, slowest_s):
    due_s, spent, waits_s = [0.0] * beds, [0] * beds, []
    while (now_s := min(due_s)) < DAY_S:
        bed = due_s.index(now_s)
        wait_s = renewal_s(Quota(250, 250 - sum(spent)), spent[bed], DAY_S - now_s)
        spent[bed] += 1
        due_s[bed] += wait_s or DAY_S
        waits_s.append(wait_s + GRACE_S if wait_s else DAY_S - now_s)
    assert max(spent) <= 50 and sum(spent) <= 125 + beds and max(waits_s) <= slowest_s


ACCOUNT = (200, {"limits": {"messages": 250}, "stats": {"messages_remaining": 250}})


@pytest.mark.parametrize("reply", [(200, []), (200, {"limits": 1}), (404, {}), (405, {}), (302, {})])
def test_another_webhook_is_sent_nothing_but_alarms(tmp_path, other, reply):
    other.replies["/v1/account"] = reply
    told = []
    with closing(DeadMansSwitch(tmp_path, told.append)) as switch:
        switch.arm(Settings(alarm_webhook=f"http://{other.host}/bed?key=hush"))
        switch.disarm()
    assert other.got == [("GET", "/v1/account", None)] and not told


def test_an_older_ntfy_is_sent_no_false_alarm_and_the_carer_is_told(tmp_path, other):
    other.replies.update({"/v1/account": ACCOUNT, "/bed": (200, {}), "*": (404, {})})
    message = pending_message(tmp_path, Settings(alarm_webhook=f"http://{other.host}/bed"))
    assert "older than 2.16" in message.renew()[1]
    message.withdraw()
    assert [(method, path.count("/")) for method, path, _ in other.got] == [("GET", 2), ("POST", 2)]


def test_a_server_that_is_away_is_tried_again_within_the_grace(tmp_path):
    wait_s, trouble = pending_message(
        tmp_path, Settings(alarm_webhook=f"http://127.0.0.1:{free_port()}/a")
    ).renew()
    assert wait_s < GRACE_S / 3 and "cannot be reached" in trouble


def test_the_heartbeat_goes_on_with_its_password_and_a_failure_is_told_once(tmp_path, other, monkeypatch):
    monkeypatch.setattr(dead_mans_switch, "HEARTBEAT_S", 0)
    other.replies["*"] = (500, {})
    told = []
    with closing(DeadMansSwitch(tmp_path, told.append)) as switch:
        switch.arm(Settings(heartbeat_url=f"http://ann:hush@{other.host}/ping?status=up"))
        until(lambda: switch.tick() or len(other.got) >= 3)
    assert set(other.got) == {("GET", "/ping?status=up", "Basic " + base64.b64encode(b"ann:hush").decode())}
    text = "The heartbeat did not arrive: its webhook answered with status 500."
    assert told == [Warned(text, cause="power_cut_untold")]


def test_a_button_answers_its_own_alarm_and_no_later_one(ntfy):
    server = ntfy()
    told = []
    with closing(Phone(replace(server.settings, language="cs"), told.append)) as phone:
        phone.ring(CALL)
        (first,) = until(server.sent)
        phone.hang_up()
        phone.ring(CALL)
        second = until(lambda: server.sent()[1:])[0]
        assert first["actions"][0]["body"] != second["actions"][0]["body"]
        press(first)
        phone.ring(Alarm(0, "fault"))
        until(lambda: len(server.sent()) == 3)
        assert not told
        press(second)
        assert until(lambda: told) == [AnswerAlarm()]


def test_reminders_leave_the_last_messages_to_a_new_call(ntfy):
    server = ntfy(limit=20)
    server.spend(14)
    told = []
    with closing(Phone(server.settings, told.append)) as phone:
        phone.ring(Alarm(0, "signal"))
        until(lambda: phone.remind(Alarm(0, "signal")) or told)
        assert server.spent() == 18 and "kept for new alarms" in told[0].message
        phone.ring(CALL)
        until(lambda: "is calling" in server.sent()[-1]["message"])


@pytest.mark.parametrize(("password", "written"), [("p@ss:wörd", "p@ss:wörd"), ("a/b#c", "a%2Fb%23c")])
def test_a_password_in_the_address_opens_the_server_and_goes_to_no_subscriber(
    tmp_path, ntfy, password, written
):
    server = ntfy(password=password)
    assert "status 403" in webhooks.send("POST", f"{server.root}/bed", "Come", {}).trouble
    assert (
        "wrong or missing password"
        in webhooks.send("POST", server.root.replace("//", "//ann:no@") + "/bed", "", {}).trouble
    )
    server.root = server.root.replace("//", f"//ann:{written}@")
    settings = Settings(alarm_webhook=f"{server.root}/bed")
    assert pending_message(tmp_path, settings).renew()[1] == ""
    with closing(Phone(settings, print)) as phone:
        phone.ring(CALL)
        (sent,) = until(server.sent)
    assert "@" not in str(sent) and "headers" not in sent["actions"][0] and server.pending()


def test_a_password_that_breaks_its_address_is_explained_and_not_repeated():
    trouble = webhooks.send("POST", "http://ann:hush#1@127.0.0.1/bed", "Come", {}).trouble
    assert "%23" in trouble and "hush" not in trouble
