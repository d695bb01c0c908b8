"""A loudspeaker that cannot be heard is found out, with a real sound server where one can be had."""

import shutil
import threading
from contextlib import closing

import pytest
from testbed.bedside import SoundServer, until

from assist.sound import mixer
from assist.sound.bell import Bell
from assist.sound.mixer import SpeakerStatus, speaker_status
from assist.sound.player import SILENCE, play
from assist.sound.sound_watch import SoundPart, SoundWatch
from assist.sound.speaking.system_voice import choose_voice

pytestmark = pytest.mark.live


@pytest.fixture(autouse=True)
def quick_looks(monkeypatch, loudspeaker):
    for name in ("sound_watch.RECHECK_S", "sound_watch.CONFIRM_S", "bell.RECHECK_S", "player._BUSY_WAIT_S"):
        monkeypatch.setattr(f"assist.sound.{name}", 0.05)
    monkeypatch.setattr(mixer, "ANSWER_S", 90.0)


@pytest.fixture
def server(loudspeaker, monkeypatch):
    if not shutil.which("pulseaudio"):
        pytest.skip("PulseAudio is not installed")
    with closing(SoundServer()) as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


def test_each_silence_is_told_as_it_begins_and_ends_though_nothing_is_said(server):
    reports = []

    def told(state):
        until(lambda: reports and reports[-1].trouble == state, explain=lambda: str(reports))

    server.control("set-sink-mute", "bed", "1")
    play(SILENCE, threading.Event())  # The player notices nothing.
    with closing(SoundWatch(reports.append)):
        told(SpeakerStatus.MUTED)
        server.control("set-sink-volume", "bed", "0")
        server.control("set-sink-mute", "bed", "0")
        told(SpeakerStatus.AT_ZERO)
        server.control("set-sink-volume", "bed", "0%", "40%")
        told(SpeakerStatus.AUDIBLE)
        server.unplug()
        told(SpeakerStatus.ABSENT)
        assert mixer.DUMMY_SINK in server.control("info")
        server.plug_in()
        told(SpeakerStatus.AUDIBLE)
    assert len(reports) == 5


def test_only_the_loudspeaker_in_use_counts(server):
    server.control("load-module", "module-null-sink", "sink_name=bed2")
    server.control("set-sink-mute", "bed2", "1")
    server.control("set-default-sink", "bed")
    assert speaker_status() is SpeakerStatus.AUDIBLE
    server.control("set-default-sink", "bed2")
    assert speaker_status() is SpeakerStatus.MUTED


def test_a_moment_without_a_loudspeaker_is_not_told(monkeypatch):
    answers = [SpeakerStatus.ABSENT, SpeakerStatus.AUDIBLE, SpeakerStatus.MUTED]
    monkeypatch.setattr(
        "assist.sound.sound_watch.speaker_status", lambda: answers.pop(0) if answers else SpeakerStatus.MUTED
    )
    reports = []
    with closing(SoundWatch(reports.append)):
        assert until(lambda: reports)[0].trouble == SpeakerStatus.MUTED


def test_a_player_that_works_again_ends_its_trouble_but_not_the_voices():
    reports = []
    with closing(SoundWatch(reports.append)) as watch:
        watch.note(SoundPart.VOICE, "no voice")
        watch.note(SoundPart.PLAYER, "no player")
        until(lambda: len(reports) == 3)
    assert [report.trouble for report in reports] == ["no voice", "no player", "no voice"]


def test_plain_alsa_with_no_device_is_told_and_the_bell_mends_without_ringing(tmp_path):
    config = tmp_path / "asound.conf"
    working = config.read_text()
    assert speaker_status() is SpeakerStatus.AUDIBLE
    config.write_text("")
    assert speaker_status() is SpeakerStatus.ABSENT
    reports = []
    with closing(Bell(reports.append)) as bell:
        bell.ring(True)
        assert until(lambda: reports)[0].trouble
        bell.ring(False)
        config.write_text(working)
        until(lambda: not reports[-1].trouble)


def alsa(**controls):
    return "".join(
        f"Simple mixer control '{name}',0\n  Limits: Playback 0 - 87\n  Mono: {line}\n"
        for name, line in controls.items()
    )


ON = "Playback 60 [69%] [-20.25dB] [on]"
OFF = "Playback 60 [69%] [-20.25dB] [off]"


@pytest.mark.parametrize(
    ("program", "reply", "expected"),
    [
        ("amixer", alsa(Master=ON, Speaker=OFF, Headphone=ON, Mic=OFF), SpeakerStatus.AUDIBLE),
        ("amixer", alsa(Master=OFF, Speaker=ON), SpeakerStatus.MUTED),
        ("amixer", alsa(Master=ON, Speaker=OFF, Headphone=OFF), SpeakerStatus.MUTED),
        ("amixer", alsa(Master=ON, PCM="Playback -10239 [0%] [-99999.99dB]"), SpeakerStatus.AT_ZERO),
        ("amixer", alsa(PCM="Playback [off] Capture 9 [50%] [on]"), SpeakerStatus.MUTED),
        ("amixer", alsa(Master="0 [0%]"), SpeakerStatus.AT_ZERO),
        ("wpctl", "Volume: 0.40 [MUTED]\n", SpeakerStatus.MUTED),
        ("wpctl", "Volume: 0.00\n", SpeakerStatus.AT_ZERO),
        ("wpctl", 'Volume: 1.00\n  * node.name = "auto_null"\n', SpeakerStatus.ABSENT),
        ("osascript", "output volume:40, input volume:0, output muted:false", SpeakerStatus.AUDIBLE),
        ("osascript", "output volume:40, input volume:70, output muted:true", SpeakerStatus.MUTED),
        ("osascript", "output volume:0, input volume:70, output muted:false", SpeakerStatus.AT_ZERO),
        ("osascript", "output volume:missing value, output muted:missing value", SpeakerStatus.AUDIBLE),
        ("nothing", "", SpeakerStatus.AUDIBLE),
    ],
)
def test_the_replies_of_other_mixers_are_understood(program, reply, expected, monkeypatch):
    monkeypatch.setattr(mixer, "_ask", lambda name, *_: mixer._Reply(reply if name == program else ""))
    assert speaker_status() is expected


def test_the_systems_voice_is_the_users_own_or_a_natural_one_and_never_a_joke():
    albert = "com.apple.speech.synthesis.voice.Albert"
    daniel = "com.apple.voice.compact.en-GB.Daniel"
    samantha = "com.apple.voice.compact.en-US.Samantha"
    zuzana = "com.apple.voice.compact.cs-CZ.Zuzana"
    voices = {albert: ["en_US"], "com.apple.eloquence.en-US.Eddy": ["en_US"], daniel: ["en_GB"]}
    voices |= {samantha: ["en_US"], zuzana: ["cs_CZ"]}
    assert choose_voice(voices, samantha, "en") == samantha
    assert choose_voice(voices, zuzana, "en") == choose_voice(voices, albert, "en") == daniel
    assert choose_voice(voices, samantha, "cs") == zuzana
    assert choose_voice(voices, samantha, "de") == samantha
