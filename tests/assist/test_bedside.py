"""A live session with its real surroundings: loudspeaker, phone, broker, browser and service."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import urllib.error
import urllib.request
import wave
from contextlib import closing
from functools import partial

import pytest
import segno
from testbed.bedside import Broker, free_port, patient, until, webhook

from acquisition.lsl.discovery import list_streams
from assist.service import service_for
from assist.sound.bell import BEEPS
from assist.sound.speaking.speech import synthesise
from assist.web.server import hosts
from tests.runner import blinkspeak, browser


def spoken(text, language, folder):
    synthesise(text, language, folder / "expected.wav")
    with wave.open(str(folder / "expected.wav")) as file:
        assert file.getnframes() > 0.2 * file.getframerate()
    return folder / "expected.wav"


def test_a_patient_lights_the_lamp_and_calls_and_the_carer_answers(tmp_path, loudspeaker, display, start):
    port = free_port()
    # On the usual port, another test's session could answer the page after this one is killed.
    (tmp_path / "settings.toml").write_text(
        f'page_port = {free_port()}\n[mqtt]\nhost = "127.0.0.1"\nport = {port}\nbed = "one"\n'
        '[actions.lamp]\ntopic = "room/lamp"\npayload = "ON"\n'
    )
    with closing(Broker(tmp_path, port)) as broker, patient("lamp", ":call"), browser() as page:
        live = start("run", "--publish-markers", "--profile", tmp_path, "--out", tmp_path / "r", "--json")
        page.goto(live.address)
        live.wait_for("alarm", reason="call")
        until(lambda: loudspeaker.count(BEEPS) > 1)
        page.get_by_role("button", name="I'm coming").click()
        live.wait_for("answered")
        page.wait_for_selector("#history .answered")
        assert page.locator("#history .message span").all_inner_texts() == ["The lamp, please."]
        page.wait_for_selector("#alarm", state="hidden")
        page.wait_for_selector("#electrodes .good:nth-child(5)")
        for text in ("Sound test.", "The lamp, please.", "I'm coming."):
            until(partial(loudspeaker.count, spoken(text, "en", tmp_path)))
        live.kill()
        page.wait_for_selector("#lost")
        until(lambda: broker.latest("status") == "offline")
        assert broker.latest("duty") == "on"
    assert live.items == ["lamp"] and broker.heard.count(("room/lamp", "ON")) == 1
    alarms = [json.loads(text)["event"] for topic, text in broker.heard if topic.endswith("/alarm")]
    assert alarms == ["answered", "alarm", "answered"]  # the first replaces whatever was retained
    replayed = blinkspeak("replay", tmp_path / "r", "--json")
    assert replayed.events("selection", "alarm") == live.events("selection", "alarm")


def test_an_alarm_outlasts_a_power_cut_and_an_absent_broker_and_rings_a_phone(tmp_path, start):
    port = free_port()
    page_port = free_port()
    with webhook() as (url, got), browser() as page:
        (tmp_path / "settings.toml").write_text(
            f'language = "cs"\nsignal_alarm_s = 6\npage_port = {page_port}\nalarm_webhook = "{url}/phone"\n'
            f'[mqtt]\nhost = "127.0.0.1"\nport = {port}\nbed = "one"\n'
        )
        with patient():
            first = start("run", "--profile", tmp_path, "--headless", "--json")
            first.wait_for("cue")
            page.add_init_script("delete Navigator.prototype.wakeLock")  # As on Android over plain HTTP.
            page.goto(first.address)
            page.click("#test-sound")
            page.wait_for_selector("#no-lock:has-text('ntfy')")
            until(lambda: page.evaluate("$('film').videoWidth > 0 && !$('film').paused"))
        first.wait_for("alarm", reason="signal")
        assert "nemůže volat. Zesilovač nic neposílá" in until(lambda: got)[0][1]
        page.wait_for_selector("#alarm:has-text('Zkontrolujte jeho baterii')")
        with closing(Broker(tmp_path, port)) as broker:
            until(lambda: broker.latest("alarm") == "alarm")
        first.kill()
        page.wait_for_selector("#lost")
        with patient() as person:
            second = start("run", "--publish-markers", "--profile", tmp_path, "--headless", "--json")
            second.wait_for("cue")
            page.get_by_role("button", name="Už jdu").click()
            page.wait_for_selector("#history .answered")
            assert page.locator("#history .alarm").count() == 2
            question = "<img src=x onerror=alert(1)> Bolí to?"
            page.fill("#question", question)
            page.press("#question", "Enter")
            person.wants.append("no")
            assert second.wait_for("message")["question"] == question
            page.wait_for_selector("#history .message")
            assert page.inner_text("#latest") == f"{question} — Ne." and not page.locator("img").count()


OLD_IPHONE = """
    window.webkitAudioContext = AudioContext;
    for (const name of ["AudioContext", "OscillatorNode", "GainNode"]) delete window[name];
    for (const name of ["wakeLock", "vibrate", "userActivation"]) delete Navigator.prototype[name];
    delete AbortSignal.timeout;
    delete Element.prototype.replaceChildren;
    window.tones = 0;
    const create = BaseAudioContext.prototype.createOscillator;
    BaseAudioContext.prototype.createOscillator = function () { window.tones++; return create.call(this); };
"""


def test_an_old_iphone_rings_says_when_it_could_not_and_is_quiet_after_a_normal_stop(tmp_path, start):
    port = free_port()
    iphone = browser(user_agent="Mozilla/5.0 (iPhone; CPU iPhone OS 12_5)")
    with (
        patient() as person,
        iphone as page,
        closing(Broker(tmp_path, port)) as broker,
        webhook() as (url, got),
    ):
        (tmp_path / "settings.toml").write_text(
            f'alarm_webhook = "{url}/phone"\n[mqtt]\nhost = "127.0.0.1"\nport = {port}\nbed = "one"\n'
        )
        live = start("run", "--publish-markers", "--profile", tmp_path, "--headless", "--json")
        page.add_init_script(OLD_IPHONE)
        page.goto(live.address)
        page.get_by_role("button", name="Test the sound").click()
        page.wait_for_selector("#no-lock:has-text('Auto-Lock')")
        assert page.is_visible("#switch") and not page.locator("#film").count()
        page.evaluate("tickedAt -= 170000")  # as after three minutes with the screen off
        page.wait_for_selector("#asleep:has-text('3 min')")
        page.get_by_role("button", name="15 min").click()
        page.wait_for_selector("#pausing:has-text('15 min')")
        tones = page.evaluate("tones")
        person.wants.append(":call")
        page.wait_for_selector("#alarm")
        until(lambda: page.evaluate("tones") > tones)
        live.popen.send_signal(signal.SIGINT)
        live.finish()
        page.wait_for_selector("#ended")
        page.evaluate("heardAt -= 60000")
        page.wait_for_timeout(1500)
        assert page.is_hidden("#lost") and page.is_hidden("#alarm")
        until(lambda: broker.latest("status") == "offline")
        assert broker.latest("duty") == "off"
        assert got and all("is calling" in body for _, body in got)


def test_several_streams_are_offered_at_the_terminal(start):
    terminal, theirs = os.openpty()
    with patient(source_id="first"), patient(source_id="second"):
        assert "Several streams" in start("run", "--headless").finish(2).err
        live = start("run", "--headless", stdin=theirs)
        live.wait_for_text("Type the number")
        os.write(terminal, re.search(r"(\d)\. bed .*id second", live.err)[1].encode() + b"\n")
        live.wait_for_text("id second), channels")


def test_a_request_without_the_token_gets_nothing_and_a_busy_port_is_left(tmp_path, start):
    with socket.create_server(("127.0.0.1", 0)) as busy, patient():
        (tmp_path / "settings.toml").write_text(f"page_port = {busy.getsockname()[1]}\nrest_after_s = 2")
        live = start("run", "--profile", tmp_path, "--headless", "--json")
        root, token = live.address.split("?token=")
        assert str(busy.getsockname()[1]) not in root
        live.wait_for("state", state="resting")
        for route, body in (
            ("", None),
            ("state", None),
            ("answer", b"{}"),
            ("question", b'{"text": "a"}'),
            ("pause", b'{"duration_s": 60}'),
            ("x", None),
        ):
            for query in ("", "?token=", f"?token={token[:-1]}"):
                with pytest.raises(urllib.error.HTTPError, match="403"):
                    urllib.request.urlopen(root + route + query, body)
        until(lambda: json.load(urllib.request.urlopen(f"{root}state?token={token}"))["state"] == "resting")
        live.popen.send_signal(signal.SIGTERM)
        assert token not in live.finish().out and live.events()[-1]["event"] != "cue"


def test_failed_speech_and_failed_actions_are_reported_and_stop_nothing(tmp_path, loudspeaker, start):
    (tmp_path / "asound.conf").write_text("")
    with webhook() as (url, got):
        (tmp_path / "settings.toml").write_text(
            f'board = "yes-no"\n[actions.yes]\nwebhook = "{url}/slow"\n[actions.no]\nwebhook = '
            f'"{url}/broken"\n'
        )
        live = start("demo", "--profile", tmp_path, "--want", "yes", "no", "--json").finish()
    assert live.items == [json.loads(body)["item"] for _, body in got] == ["yes", "no"]
    warnings = " ".join(event["message"] for event in live.events("warning"))
    assert (
        all(words in warnings for words in ("no sound", "did not answer", "status 500"))
        and url not in warnings
    )


def test_spoken_cues_name_each_item_in_czech(tmp_path, loudspeaker, start):
    (tmp_path / "settings.toml").write_text('board = "yes-no"\nlanguage = "cs"\nspoken_cues = true')
    assert start("demo", "--profile", tmp_path, "--want", "yes", "--json").finish().items == ["yes"]
    assert loudspeaker.count(spoken("Ne", "cs", tmp_path))


def test_the_systems_own_voice_stands_in_for_espeak(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert spoken("--help me, please", "en", tmp_path)


@pytest.mark.slow
def test_a_phone_is_paired_by_a_code_that_holds_the_address(tmp_path, monkeypatch):
    monkeypatch.setattr("assist.web.server.hosts", lambda lan: hosts(False))  # nothing listens on the network
    demo = blinkspeak("demo", "--headless", "--page-lan", "--duration", 1, "--profile", tmp_path)
    (address,) = (word for word in demo.err.split() if "?token=" in word)
    assert not list_streams()  # the session has left no stream behind
    segno.make(address).save(tmp_path / "expected.png", scale=8)
    assert (tmp_path / "pairing.png").read_bytes() == (tmp_path / "expected.png").read_bytes()


def test_the_page_listens_on_loopback_unless_asked():
    assert hosts(lan=False) == ("127.0.0.1", "127.0.0.1") and hosts(lan=True)[0] == "0.0.0.0"


@pytest.mark.parametrize(
    ("platform", "path", "returns"),
    [
        ("linux", '"a 100%% $$b"', "Restart=on-failure"),
        ("darwin", "a 100% $b", "KeepAlive"),
        ("win32", '"a 100%% $b"', "goto again"),
    ],
)
def test_a_service_restarts_and_keeps_a_path_whole(platform, path, returns):
    text = "".join(service_for(platform, ["python", "a 100% $b"], {}).files.values())
    assert path in text and returns in text


def test_a_service_that_cannot_be_enabled_says_so(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "systemctl" in blinkspeak("service", "install", status=1).err
    assert '"run" "--unattended"' in (tmp_path / "home/systemd/user/blinkspeak.service").read_text()


@pytest.mark.slow
def test_the_command_of_an_earlier_service_still_runs(tmp_path):
    (tmp_path / "settings.toml").write_text("publish_markers = true")
    command = [sys.executable, "-P", "-m", "assist", "run", "--profile", tmp_path]
    with patient("tv"):
        run = subprocess.run([*command, "--headless", "--selections", "1"], capture_output=True, text=True)
    assert run.returncode == 0 and "Selected: tv" in run.stdout, run.stderr
