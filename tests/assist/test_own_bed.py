"""A bed gives nothing to the network unasked, and listens to no other bed's amplifier."""

import ipaddress
import json
import socket
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

import psutil
import pylsl
import pytest
from testbed.bedside import patient, until

from acquisition.errors import SourceError
from acquisition.lsl import discovery
from acquisition.lsl.identity import Identity
from acquisition.lsl.outlets import signal_outlet
from assist.profile.profile import Profile
from assist.settings import Settings
from assist.setup.jobs import electrodes
from assist.source import known_sources
from assist.source.signal_source import open_source
from tests.runner import blinkspeak, refusal


def listening(live):
    """The address of each TCP port on which a command or one of its descendants listens."""
    family = [psutil.Process(live.popen.pid), *live.children()]
    sockets = []
    for process in family:
        with suppress(psutil.NoSuchProcess):  # A sound's player is soon done.
            sockets += process.net_connections("tcp")
    return [ipaddress.ip_address(each.laddr.ip) for each in sockets if each.status == psutil.CONN_LISTEN]


@pytest.mark.parametrize("source", [["--stream", "bed"], ["--headset", "synthetic"], ["--switch"]])
def test_a_default_session_listens_only_on_loopback(display, loudspeaker, start, source):
    with patient():
        live = start("run", *source, "--json")
        live.wait_for("signal")
        addresses = listening(live)
        assert [info.name() for info in discovery.list_streams()] == ["bed"]
    assert addresses and all(address.is_loopback for address in addresses)  # The carer's page is one.


@pytest.mark.parametrize("command", [["calibrate", "--headless"], ["check", "--duration", 90]])
def test_a_calibration_or_a_check_of_a_headset_listens_on_no_port(start, command):
    live = start(*command, "--headset", "synthetic")
    live.wait_for_text("Fz")
    assert not listening(live)


def test_set_ups_check_of_a_headset_opens_no_stream():
    with closing(electrodes.ContactCheck(Profile(), Settings(headset="synthetic"))) as check:
        until(lambda: check.view.get("electrodes"))
        assert not discovery.list_streams()


def test_the_setting_publishes_the_markers_as_the_option_does(tmp_path, start):
    (tmp_path / "settings.toml").write_text("publish_markers = true")
    live = start("run", "--headset", "synthetic", "--headless", "--json", "--profile", tmp_path)
    live.wait_for("signal")
    assert not all(address.is_loopback for address in listening(live))
    assert discovery.find("blinkspeak-markers").type() == "Markers"


def test_a_bed_that_restarts_without_its_amplifier_rings_and_waits_for_it(tmp_path, start):
    run = ("run", "--headless", "--json", "--profile", tmp_path)
    with patient(source_id="ours"):
        start(*run, "--duration", 1).finish()
    with patient(source_id="next bed"):
        live = start(*run, "--unattended")
        live.wait_for("alarm", reason="fault")
        live.wait_for_text("--stream")
        assert len(list((tmp_path / "recordings").iterdir())) == 1
        with patient(source_id="ours"):
            live.wait_for_text("id ours), channels")


def test_checking_another_stream_or_a_demo_leaves_the_bed_its_own(tmp_path, start, monkeypatch):
    monkeypatch.setattr(discovery, "PATIENCE_S", 0)
    check = ("check", "--duration", 1, "--profile", tmp_path)
    with patient(source_id="ours"):
        blinkspeak(*check)
    with patient(source_id="next bed"):
        blinkspeak(*check, "--stream", "next bed")
        demo = start("demo", "--headless", "--json", "--profile", tmp_path)
        demo.wait_for("cue")
        demo.kill()
        assert "bed with the id ours" in refusal(*check)


class Ward:
    """Stands in for discovery, since one computer cannot offer the streams of several."""

    def __init__(self, folder, monkeypatch):
        self.profile = Profile(folder)
        self._here = []
        monkeypatch.setattr(discovery, "PATIENCE_S", 0)
        monkeypatch.setattr(discovery, "list_streams", lambda: self._here)

    def offer(self, *streams):
        self._here = []
        for stream in streams:
            info = pylsl.StreamInfo(stream.name, stream.kind, 2, 250, "float32", stream.source_id)
            info.hostname = lambda host=stream.host: host
            self._here.append(info)

    def taken(self, *streams, named="", **how):
        """Which of these streams a fresh start takes."""
        self.offer(*streams)
        with ExitStack() as stack:
            return Identity.of(open_source(Settings(stream=named), self.profile.folder, stack, **how))


@pytest.fixture
def ward(tmp_path, monkeypatch):
    return Ward(tmp_path, monkeypatch)


OURS = Identity("amp", "EEG", "serial-1", "bed-1")
NO_ID = replace(OURS, source_id="")


@pytest.mark.parametrize("setting", ["", "amp"])
@pytest.mark.parametrize(
    ("ours", "other", "its_name"),
    [
        (OURS, replace(OURS, name="other"), "other"),
        (OURS, replace(OURS, source_id="serial-2"), "serial-2"),
        (OURS, replace(OURS, host="bed-2"), "amp@bed-2"),
        (OURS, NO_ID, "amp@bed-1"),
        (NO_ID, replace(NO_ID, host="bed-2"), "amp@bed-2"),
        (NO_ID, replace(NO_ID, name="other"), "other"),
    ],
)
def test_no_other_stream_is_taken_until_it_is_named_as_the_refusal_says(ward, ours, other, its_name, setting):
    assert ward.taken(ours, named=setting) == ours
    assert ward.taken(other, ours, named=setting) == ours
    with pytest.raises(SourceError, match=f'set-up.*--stream "{its_name}"'):
        ward.taken(other, named=setting)
    assert ward.taken(other, named=its_name) == other
    assert ward.taken(other, ours) == other


def test_a_name_keeps_its_meaning_after_another_has_been_used(ward):
    ward.taken(OURS, named="amp")
    ward.taken(Identity("lab", "EEG", "", "lab"), named="lab")
    with pytest.raises(SourceError, match="serial-1"):
        ward.taken(replace(OURS, source_id="serial-2"), named="amp")


def test_a_stream_on_this_computer_is_known_after_the_computer_is_renamed(ward, monkeypatch):
    ward.taken(replace(OURS, host=socket.gethostname()))
    monkeypatch.setattr(socket, "gethostname", lambda: "renamed")
    assert ward.taken(OURS, replace(OURS, host="renamed")).host == "renamed"


def test_set_up_tells_namesakes_apart_and_its_choice_stands(ward):
    other = replace(NO_ID, host="bed-2")
    ward.taken(NO_ID)
    ward.offer(NO_ID, other)
    offered = [each for each in electrodes.find_headsets()["seen"] if "stream" in each]
    assert [each["stream"] for each in offered] == ["amp@bed-1", "amp@bed-2"]
    assert "bed-2" in offered[1]["title"]
    assert ward.taken(other, named="amp", choosing=True) == other
    assert ward.taken(NO_ID, other, named="amp") == other


def test_a_headsets_other_streams_do_not_make_its_name_ambiguous():
    outlets = [signal_outlet("Muse", ["AF7"], 256, "id")]
    outlets.append(pylsl.StreamOutlet(pylsl.StreamInfo("Muse", "ACC", 3, 52, "float32", "id")))
    assert discovery.find("id").type() == "EEG"


@pytest.mark.parametrize(
    "content", [b"", b"[1]", b"\xff\xfe\xfd", b'{"streams": [3]}', json.dumps({"version": 2}).encode()]
)
def test_a_profile_that_cannot_tell_its_stream_guesses_none(ward, content):
    (ward.profile.folder / known_sources.STREAMS_FILE).write_bytes(content)
    with pytest.raises(SourceError, match="--stream"):
        ward.taken(OURS)
    assert ward.taken(OURS, named="amp") == ward.taken(OURS) == OURS
