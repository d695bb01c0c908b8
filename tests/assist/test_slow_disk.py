"""A disk that stalls holds up no cue, and leaves a recording that replays."""

import queue
import threading
from contextlib import closing

import numpy as np
import pytest
from testbed.bedside import patient, until
from testbed.sitting import boards_of

from acquisition.files.brainvision.recorder import PrivateFile
from acquisition.files.reader import open_recording
from acquisition.lsl import discovery
from assist.conversation.calibration import Calibration
from assist.conversation.orders import Fed
from assist.engine.engine import Engine
from assist.events import CueShown
from assist.messages import Stop
from assist.profile.profile import Profile
from assist.session import session_store
from assist.session.loop import Parts, SessionLoop
from assist.session.sample_feed import SampleFeed
from assist.session.screens import ScreenKeeper
from assist.session.session_store import SessionStore
from assist.session.streams import Streams
from assist.settings import Settings
from assist.sound.speaking.voice import Voice
from models.model import Model
from tests.runner import blinkspeak
from tests.simulated_data import eeg


@pytest.fixture
def disk_works(monkeypatch):
    """While this event is cleared, every write to a recording waits."""
    works = threading.Event()
    works.set()
    write = PrivateFile.append

    def stalling_write(file, data):
        works.wait()
        write(file, data)

    monkeypatch.setattr(PrivateFile, "append", stalling_write)
    yield works
    works.set()


@pytest.mark.slow
def test_cues_go_on_while_the_disk_stalls_and_all_of_them_are_recorded(tmp_path, disk_works):
    inbox = queue.SimpleQueue()
    settings = Settings()
    reported = []

    def cues():
        return [event.to_dict() for event in list(reported) if isinstance(event, CueShown)]

    with patient(), closing(Streams(discovery.find("bed"), "", inbox.put)) as streams:
        feed = SampleFeed(
            streams.signal.description,
            settings,
            Model(),
            lambda engine: Calibration(engine, settings, boards_of(4).home),
        )
        store = SessionStore(Profile(tmp_path), settings, tmp_path / "r", None, inbox.put)
        parts = Parts(inbox, streams, feed, ScreenKeeper("none", False, inbox.put), Voice(), store)
        loop = threading.Thread(target=SessionLoop(parts, reported.append).run)
        streams.start(feed.conversation.engine.names)
        loop.start()
        try:
            until(cues)
            disk_works.clear()
            before = len(cues())
            until(lambda: len(cues()) >= before + 3, 20)
        finally:
            disk_works.set()
            inbox.put(Stop())
            loop.join()
            store.close()
    assert blinkspeak("replay", tmp_path / "r", "--json").events("cue") == cues()


def recording_store(tmp_path, warnings):
    store = SessionStore(Profile(tmp_path), Settings(), tmp_path / "r", None, warnings.append)
    store.begin_recording(Engine(["Fp1", "Fp2"], 250, Model()))
    return store


def test_a_disk_that_cannot_keep_up_ends_the_recording_with_one_warning_and_no_hole(
    tmp_path, disk_works, monkeypatch
):
    monkeypatch.setattr(session_store, "MAX_WAITING", 10)
    samples_uv = eeg(40, [3])[:2]
    seconds = np.hsplit(samples_uv, 40)
    warnings = []
    disk_works.clear()
    store = recording_store(tmp_path, warnings)
    for second_uv in seconds[:20]:
        store.record(Fed(second_uv))
    disk_works.set()
    until(lambda: (tmp_path / "r/eeg.vhdr").exists())
    for second_uv in seconds[20:]:
        store.record(Fed(second_uv))
    store.close()
    (warning,) = warnings
    assert "Recording has stopped: the disk cannot keep up" in warning.message
    stored_uv = open_recording(tmp_path / "r/eeg.vhdr").read([0, 1])
    assert 8 * 250 <= stored_uv.shape[1] <= 10 * 250
    assert stored_uv == pytest.approx(samples_uv[:, : stored_uv.shape[1]], abs=0.01)
    assert len(blinkspeak("replay", tmp_path / "r", "--json").events("blink")) == 1


def test_a_new_engines_samples_go_to_the_next_part_even_if_the_disk_lags(tmp_path, disk_works):
    disk_works.clear()
    store = recording_store(tmp_path, [])
    store.record(Fed(eeg(2)[:2]))
    store.begin_recording(Engine(["Fp1"], 250, Model()))
    store.record(Fed(eeg(3)[:1]))
    disk_works.set()
    store.close()
    assert open_recording(tmp_path / "r/eeg.vhdr").n_samples == 2 * 250
    assert open_recording(tmp_path / "r/part-2/eeg.vhdr").n_samples == 3 * 250


def test_a_disk_that_hangs_does_not_keep_the_program_from_ending(tmp_path, disk_works, monkeypatch, capsys):
    monkeypatch.setattr(session_store, "LAST_WRITES_S", 0.1)
    disk_works.clear()
    recording_store(tmp_path, []).close()
    assert "end of the recording may be missing" in capsys.readouterr().err
