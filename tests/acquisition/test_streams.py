"""Real LSL streams on loopback, with the quirks of real connectors."""

import queue
import subprocess
import sys
import threading
import time
from contextlib import closing

import numpy as np
import pylsl
import pytest
from testbed import connector_checks, connectors
from testbed.bedside import patient, until
from testbed.sitting import boards_of

from acquisition.lsl.amplifier import Amplifier
from acquisition.lsl.deliveries import Chunk
from acquisition.lsl.discovery import Description, find
from acquisition.lsl.outlets import signal_outlet
from acquisition.montage import MONTAGE
from assist.conversation.external_cues import ExternalCues
from assist.events import Event
from assist.messages import Stop
from assist.profile.profile import Profile
from assist.session.loop import Parts, SessionLoop
from assist.session.sample_feed import SampleFeed
from assist.session.screens import ScreenKeeper
from assist.session.session_store import SessionStore
from assist.session.streams import Streams
from assist.settings import Settings
from assist.sound.speaking.voice import Voice
from models.model import Model
from tests.runner import blinkspeak, refusal
from tests.simulated_data import eeg

pytestmark = pytest.mark.live


def followed(connector):
    """The events of a session that follows the connector. It runs in this process, to start at once."""
    inbox = queue.SimpleQueue()
    news = []
    settings = Settings(channels=connector.channels)
    board = boards_of(9).home
    with closing(Streams(find(connectors.NAME), connectors.CUES, inbox.put)) as streams:
        listener = SampleFeed(
            streams.signal.description,
            settings,
            Model(),
            lambda engine: ExternalCues(engine, settings, board),
        )
        screen = ScreenKeeper("none", False, inbox.put)
        keeper = SessionStore(Profile(), settings, None, None, inbox.put)
        streams.start(listener.conversation.engine.names)
        threading.Timer(connector.listen_s, inbox.put, [Stop()]).start()
        with closing(keeper):
            SessionLoop(Parts(inbox, streams, listener, screen, Voice(), keeper), news.append).run()
    return [each.to_dict() for each in news if isinstance(each, Event)]


@pytest.mark.parametrize("name", connectors.CONNECTORS)
def test_each_connector_gives_answers_of_the_right_size_at_the_right_time(name):
    with connectors.playing(name):
        result = connector_checks.measured(followed(connectors.CONNECTORS[name]))
    assert connector_checks.is_sound(name, result), result


def test_a_connector_with_no_labels_is_followed_by_the_command():
    name = "OpenBCI GUI"
    result = connector_checks.connector_result(name)
    assert connector_checks.is_sound(name, result), result


@pytest.mark.parametrize("unix_time", [False, True])
def test_cues_are_heard_from_the_moment_that_their_stream_is_tapped(tmp_path, start, unix_time):
    with patient():
        streams = ("--stream", "bed", "--markers", "cues")
        session = start("run", *streams, "--profile", tmp_path, "--headless", "--json")
        for run in (1, 2):  # the stimulus program is run twice
            outlet = pylsl.StreamOutlet(pylsl.StreamInfo("cues", "Markers", 1, 0, "string", f"run {run}"))
            until(outlet.have_consumers)
            for code in (1, 2, 3):
                time.sleep(0.4)
                outlet.push_sample([str(code)], time.time() if unix_time else pylsl.local_clock())
            session.wait_for("cue", 3 * run)
            del outlet
    cues = session.events("cue")
    assert [cue["code"] for cue in cues] == [1, 2, 3] * 2
    assert min(np.diff([cue["time_s"] for cue in cues])) > 0.3


@pytest.mark.parametrize("unit", ["microvolts", ""])
def test_microvolts_that_start_nearly_flat_are_not_kept_for_volts(unit):
    description = Description("bed", 250, MONTAGE, (unit,) * len(MONTAGE))
    amplifier = Amplifier(description, {}, lambda *_: [0, 1], lambda _: None)
    samples_uv = eeg(4)
    samples_uv[:, :250] = np.random.default_rng(0).normal(0, 1e-4, (len(MONTAGE), 250))
    chunks = [Chunk(samples_uv[:, end - 10 : end], end / 250) for end in range(10, 1001, 10)]
    passed_uv = np.hstack([amplifier.accept(chunk)[0] for chunk in chunks])
    assert passed_uv[:, 250:] == pytest.approx(samples_uv[:2, 250:])


def test_a_missing_liblsl_is_explained(tmp_path, monkeypatch):
    (tmp_path / "liblsl.so").write_text("for another processor")
    monkeypatch.setenv("PYLSL_LIB", str(tmp_path / "liblsl.so"))
    for command in (["check"], ["run", "--headless"]):
        done = subprocess.run([sys.executable, "-m", "assist", *command], capture_output=True, text=True)
        assert done.returncode == 1
        assert "set PYLSL_LIB" in done.stderr
        assert "Traceback" not in done.stderr


def test_several_streams_are_listed_and_none_is_guessed():
    outlet = signal_outlet("other", ["Fp1"], 250, "other")
    with patient():
        message = refusal("check")
    assert "bed (EEG" in message
    assert f"{outlet.get_info().name()} (EEG" in message


def test_check_shows_a_streams_electrodes_and_counts_its_blinks():
    with connectors.playing("OpenBCI GUI"):
        result = blinkspeak("check", "--duration", 7, "--json", "--channels", "Fp1=1,Fp2=6")
    (event,) = result.events("recording")
    states = {channel["name"]: channel["state"] for channel in event["channels"]}
    assert (states["Fp1"], states["Fp2"]) == ("good", "railed")
    assert event["blinks"] >= 2
    assert "Put it back" in result.err
