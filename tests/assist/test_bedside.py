import json
import signal
import socket
import urllib.error
import urllib.request
import wave

import pytest
import segno

from acquisition.lsl.discovery import look
from assist.profile.service import service_for
from assist.sound import playing as sound
from assist.web.server import hosts
from tests.bedside import address_of, broker, browser, free_port, loudspeaker, webhook
from tests.running import blinkspeak, patient, until


def spoken(text, language, folder):
    sound.synthesise(text, language, folder / "expected.wav")
    with wave.open(str(folder / "expected.wav")) as file:
        assert file.getnframes() > 0.3 * file.getframerate()
        return file.readframes(file.getnframes())


def test_a_patient_wakes_asks_spells_undoes_and_calls(tmp_path, monkeypatch, display, start):
    played, port = loudspeaker(tmp_path, monkeypatch), free_port()
    (tmp_path / "settings.toml").write_text(
        f'board = "bedside"\n[mqtt]\nhost = "127.0.0.1"\nport = {port}\nbed = "one"\n'
        '[actions.lamp]\ntopic = "room/lamp"\npayload = "ON"\n'
    )
    wants = ("controls", "rest", ":wake", "needs", "lamp", "spell", "h", "a", "undo", "i", "speak", ":call")
    with broker(tmp_path, port) as heard, patient(*wants), browser() as page:
        live = start("run", "--profile", tmp_path, "--out", tmp_path / "r", "--json")
        page.goto(address_of(live))
        live.wait_for("alarm", patience_s=400, reason="call")
        sound.write_beeps(tmp_path / "beeps.wav")
        until(lambda: played().tobytes().count((tmp_path / "beeps.wav").read_bytes()[44:]) > 1)
        page.get_by_role("button", name="I'm coming").click()
        live.wait_for("answered")
        page.wait_for_selector("#history .answered")
        assert page.locator("#history .message span").all_inner_texts() == ["hi", "The lamp, please."]
        page.wait_for_selector("#alarm", state="hidden")
        assert page.locator("#electrodes .good").count() == 5
        until(lambda: spoken("I'm coming.", "en", tmp_path) in played().tobytes())
        live.popen.kill()
        page.wait_for_selector("#lost")
        until(lambda: ("blinkspeak/one/status", "offline") in heard)
    assert live.items == [want for want in wants if want[0] != ":"]
    assert [event["state"] for event in live.events("state")] == ["scanning", "resting", "scanning"]
    assert heard.count(("room/lamp", "ON")) == 1
    assert [json.loads(text)["event"] for topic, text in heard if topic.endswith("/alarm")] == [
        "alarm",
        "answered",
    ]
    for text in ("Sound test.", "The lamp, please.", "hi"):
        assert spoken(text, "en", tmp_path) in played().tobytes(), text
    replayed = blinkspeak("replay", tmp_path / "r", "--json")
    assert replayed.events("selection", "alarm") == live.events("selection", "alarm")


def test_an_alarm_outlasts_a_crash_and_an_absent_broker_and_rings_a_phone(tmp_path, start):
    port, page_port = free_port(), free_port()
    with webhook() as (url, got), browser() as page:
        (tmp_path / "settings.toml").write_text(
            f'language = "cs"\nsignal_alarm_s = 4\npage_port = {page_port}\nalarm_webhook = "{url}/phone"\n'
            f'[mqtt]\nhost = "127.0.0.1"\nport = {port}\nbed = "one"\n'
        )
        with patient():
            first = start("run", "--profile", tmp_path, "--headless", "--json")
            first.wait_for("cue")
            page.goto(address_of(first))
        first.wait_for("alarm", reason="signal")
        assert "nemůže volat" in until(lambda: got)[0][1]
        with broker(tmp_path, port) as heard:
            until(lambda: any(topic == "blinkspeak/one/alarm" for topic, _ in heard))
        first.popen.kill()
        page.wait_for_selector("#lost")
        with patient() as person:
            second = start("run", "--profile", tmp_path, "--headless", "--json")
            page.get_by_role("button", name="Už jdu").click()
            page.wait_for_selector("#history .answered")
            assert page.locator("#history .alarm").count() == 2
            page.fill("#question", question := "<img src=x onerror=alert(1)> Bolí to?")
            page.press("#question", "Enter")
            person.wants.append("no")
            assert second.wait_for("message")["question"] == question
            page.wait_for_selector("#history .message")
            assert page.inner_text("#latest") == f"{question} — Ne." and not page.locator("img").count()


def test_a_request_without_the_token_gets_nothing_and_a_busy_port_is_left(tmp_path, start):
    with socket.create_server(("127.0.0.1", 0)) as busy, patient():
        (tmp_path / "settings.toml").write_text(f"page_port = {busy.getsockname()[1]}\nrest_after_s = 2")
        live = start("run", "--profile", tmp_path, "--headless", "--json")
        root, token = address_of(live).split("?token=")
        assert str(busy.getsockname()[1]) not in root
        live.wait_for("state", state="resting")
        for route, body in (
            ("", None),
            ("state", None),
            ("answer", b"{}"),
            ("question", b'{"text": "a"}'),
            ("x", None),
        ):
            for query in ("", "?token=", f"?token={token[:-1]}"):
                with pytest.raises(urllib.error.HTTPError, match="403"):
                    urllib.request.urlopen(root + route + query, body)
        assert json.load(urllib.request.urlopen(f"{root}state?token={token}"))["state"] == "resting"
        live.popen.send_signal(signal.SIGTERM)
        assert token not in live.finish().out and live.events()[-1]["event"] != "cue"


def test_failed_speech_and_failed_actions_are_reported_and_stop_nothing(tmp_path, monkeypatch, start):
    loudspeaker(tmp_path, monkeypatch)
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


def test_spoken_cues_name_each_item_in_czech(tmp_path, monkeypatch, start):
    played = loudspeaker(tmp_path, monkeypatch)
    (tmp_path / "settings.toml").write_text('board = "yes-no"\nlanguage = "cs"\nspoken_cues = true')
    assert start("demo", "--profile", tmp_path, "--want", "yes", "--json").finish().items == ["yes"]
    sound.synthesise("Ne", "cs", tmp_path / "ne.wav")
    assert (tmp_path / "ne.wav").read_bytes()[44:] in played().tobytes()


def test_the_systems_own_voice_stands_in_for_espeak(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert spoken("--help me, please", "en", tmp_path)


def test_a_phone_is_paired_by_a_code_that_holds_the_address(tmp_path, monkeypatch):
    monkeypatch.setattr("assist.web.server.hosts", lambda lan: hosts(False))  # nothing listens on the network
    address = address_of(
        blinkspeak("demo", "--headless", "--page-lan", "--duration", 1, "--profile", tmp_path)
    )
    assert not look()  # the session has left no stream behind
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
    text = service_for(platform, ["python", "a 100% $b"], {}).text
    assert path in text and returns in text


def test_a_service_that_cannot_be_enabled_says_so(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "systemctl" in blinkspeak("service", "install", status=1).err
    assert (tmp_path / "home/systemd/user/blinkspeak.service").exists()
