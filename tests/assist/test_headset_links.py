"""BrainFlow's own drivers against a made Cyton on a pseudo-terminal, and made headsets on a made BlueZ."""

import errno
import shutil
import subprocess
import sys
import threading
from contextlib import ExitStack, closing

import numpy as np
import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo
from testbed.bedside import until

from acquisition.device_reader import DeviceReader
from acquisition.errors import DriverHung, SourceError
from acquisition.headsets import Battery, Headset, boards
from acquisition.lsl.deliveries import Connected
from acquisition.radio import bluetooth, dongles
from acquisition.radio.routes import Route, route_to, sole_address
from assist.profile.profile import Profile
from assist.settings import Settings
from assist.setup.jobs import electrodes
from assist.source import known_sources
from assist.source.signal_source import open_source
from tests.runner import refusal

if sys.platform != "linux":
    pytest.skip("the made devices need Linux", allow_module_level=True)

from tests.made_bluez import GANGLION_COUNTS, MadeBluez
from tests.made_cyton import MadeCyton

pytestmark = pytest.mark.live

# They are heard in this order. BrainFlow can deadlock if it hears another just after the one that it wants.
IN_REACH = {
    "Kettle": "11:22:33:44:55:66",
    "Muse-9999": "00:55:DA:B0:99:99",
    "Muse-1A2B": "00:55:DA:B0:1A:2B",
    "Simblee": "D0:11:22:33:9C:3B",
}


@pytest.fixture
def cyton():
    with closing(MadeCyton()) as board:
        yield board


@pytest.fixture
def usb(monkeypatch):
    """The Cyton dongles that the system lists, as ports by serial number."""
    ports = {}

    def listed():
        infos = [ListPortInfo(port, skip_link_detection=True) for port in ports.values()]
        for info, number in zip(infos, ports, strict=True):
            vars(info).update(vid=0x0403, pid=0x6015, serial_number=number)
        return infos

    monkeypatch.setattr(list_ports, "comports", listed)
    return ports


@pytest.fixture
def bluez(tmp_path_factory, monkeypatch):
    if not shutil.which("dbus-daemon"):
        pytest.skip("dbus-daemon is not installed")
    with closing(MadeBluez(tmp_path_factory.mktemp("bus"), IN_REACH)) as made:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", made.address)
        yield made


@pytest.mark.parametrize(("name", "channels", "rate_hz"), [("cyton", 16, 125), ("cyton-daisy", 8, 250)])
def test_a_cyton_opens_as_what_it_is_even_if_it_was_left_sending(cyton, name, channels, rate_hz):
    cyton.has_daisy = channels == 16
    cyton.is_streaming = True
    with closing(Headset(f"{name}:{cyton.port}")) as headset:
        headset.open()
        samples_uv = until(lambda: headset.read().T[1:].tolist())
    assert (len(headset.labels), headset.rate_hz) == (channels, rate_hz)
    assert np.nanmean(samples_uv, axis=0) == pytest.approx(100 * np.arange(1, channels + 1), abs=0.1)


def test_a_cyton_that_is_away_is_told_of_and_may_return_with_a_daisy(cyton):
    warnings = []
    delivered = []
    with closing(DeviceReader(Headset(f"cyton:{cyton.port}"), warnings.append)) as reader:
        reader.start(delivered.append)
        cyton.is_on = False
        assert "switch to PC" in str(until(lambda: warnings)[0])
        cyton.has_daisy = True
        cyton.is_on = True
        (back,) = until(lambda: [each for each in delivered if isinstance(each, Connected)])
        until(lambda: delivered[-1] is not back)
    assert len(back.description.labels) == len(delivered[-1].samples) == 16


def test_set_up_offers_a_dongle_by_a_name_that_follows_it_to_another_port(cyton, usb):
    usb["DM01"] = "/dev/ttyUSB7"
    (offered,) = [each["headset"] for each in electrodes.find_headsets()["seen"] if "headset" in each]
    assert offered == "cyton:usb-DM01"
    usb.update(DM01=cyton.port, DM02="/dev/ttyUSB7")
    assert route_to("cyton", "usb-dm01") == Route("cyton", {"serial_port": cyton.port})
    assert "usb-DM01, usb-DM02" in refusal("check", "--headset", "cyton")
    del usb["DM01"]
    assert "not plugged in" in refusal("check", "--headset", offered)


def test_a_setting_with_no_address_keeps_to_its_first_device_until_set_up_chooses_again(cyton, usb):
    profile = Profile()
    settings = Settings(headset="cyton")
    usb["DM01"] = cyton.port
    with ExitStack() as stack:
        open_source(settings, profile.folder, stack)
    usb["DM02"] = usb.pop("DM01")
    with ExitStack() as stack, pytest.raises(SourceError, match="usb-DM01 is not plugged in"):
        open_source(settings, profile.folder, stack)
    electrodes.probe_channels(profile, settings)
    assert known_sources.headset_address(profile.folder, "cyton") == "usb-DM02"


@pytest.mark.parametrize("content", [b"", b"[1]", b"{}", b"\xff\xfe\xfd"])
def test_a_damaged_list_of_known_headsets_takes_none_until_one_is_chosen(tmp_path, content):
    (tmp_path / known_sources.HEADSETS_FILE).write_bytes(content)
    with pytest.raises(SourceError, match="Choose it in the set-up"):
        known_sources.headset_address(tmp_path, "cyton")
    known_sources.remember_headset(tmp_path, "cyton", "usb-DM01")
    assert known_sources.headset_address(tmp_path, "cyton") == "usb-DM01"


def test_a_port_that_is_absent_or_in_use_is_refused_with_its_remedy(cyton):
    assert "There is no port" in refusal("check", "--headset", f"ganglion:{cyton.port}-absent")
    with dongles.open_port(cyton.port) as line, subprocess.Popen(["sleep", "600"], stdin=line) as other:
        try:
            assert "in use by sleep" in refusal("check", "--headset", f"cyton:{cyton.port}")
        finally:
            other.kill()


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (OSError(errno.EACCES, "could not open port"), "usermod -aG dialout"),
        (OSError(errno.EBUSY, "could not open port"), "in use"),
        (OSError("could not open port 'COM3': PermissionError(13, 'Access is denied.', None, 5)"), "in use"),
        (OSError("could not open port 'COM3': FileNotFoundError(2, '', None, 2)"), "no port"),
    ],
)
def test_each_systems_error_for_a_port_has_its_remedy(error, words):
    assert words in str(dongles.refusal("COM3", error))


@pytest.mark.parametrize(
    ("system", "spelt"), [("linux", "00:55:DA:B0:1A:2B"), ("win32", "00:55:da:b0:1a:2b")]
)
def test_an_address_is_spelt_as_the_system_spells_it(monkeypatch, system, spelt):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", system)
        routes = [route_to("muse-2", typed) for typed in ("00:55:da:B0:1A:2b", "00-55-DA-b0-1a-2B")]
    assert routes == [Route("muse-2", {"mac_address": spelt})] * 2


def test_a_ganglions_dongle_may_be_told_which_board_is_meant(cyton):
    params = {"serial_port": cyton.port, "mac_address": "D0:11:22:33:9C:3B", "other_info": "fw:auto"}
    assert route_to("ganglion", f"{cyton.port},d0:11:22:33:9c:3b") == Route("ganglion", params)


def test_set_up_offers_each_bluetooth_headset_by_name_and_none_is_guessed(bluez):
    offered = [each["headset"] for each in electrodes.find_headsets()["seen"] if "headset" in each]
    muses = [f"{board}:{name}" for name in ("Muse-1A2B", "Muse-9999") for board in ("muse-2", "muse-2016")]
    assert offered == [*muses, "ganglion-native:D0:11:22:33:9C:3B"]
    with pytest.raises(SourceError, match="Muse-1A2B, Muse-9999"):
        sole_address("muse-2")


def test_bluetooth_that_is_off_or_denied_is_refused_with_its_remedy(bluez):
    bluez.adapter["Powered"] = False
    assert "Bluetooth is off" in refusal("check", "--headset", "muse-2:Muse-1A2B")
    bluez.is_denied = True
    assert "not allowed to use Bluetooth" in refusal("check", "--headset", "muse-2")


def test_of_two_adapters_the_one_that_brainflow_takes_is_asked(bluez):
    bluez.plug_in_adapter()
    script = "from acquisition.headsets import Headset; one = Headset('ganglion'); one.open(); one.close()"
    subprocess.run([sys.executable, "-c", script], check=True, timeout=200)
    assert bluez.links == ["Simblee"]
    bluez.adapter["Powered"] = False
    assert "first Bluetooth adapter" in refusal("check", "--headset", "muse-2:Muse-1A2B")


@pytest.mark.parametrize(
    ("name", "boards"),
    [("MuseAthena-1A2B", ("muse-s-athena",)), ("MuseS-1A2B", ("muse-s", "muse-s-athena"))],
)
def test_a_muses_name_tells_which_models_it_may_be(bluez, name, boards):
    bluez.devices["Muse-1A2B"].update(Name=name, Alias=name)
    assert bluetooth.NearbyHeadset(name, boards) in bluetooth.in_reach()


def test_a_headset_in_use_is_neither_taken_nor_cut_off(bluez):
    claim = bluetooth.Claim("Muse-1A2B")
    bluez.devices["Muse-1A2B"]["Connected"] = True
    assert "Another Blinkspeak" in refusal("check", "--headset", "muse-2:Muse-1A2B")
    claim.release()
    assert bluez.devices["Muse-1A2B"]["Connected"]


def test_a_ganglion_with_firmware_2_opens_by_its_address_and_is_decoded_rightly(bluez):
    # BrainFlow keeps to the first bus that it meets, so it gets a process of its own.
    script = (
        "import time; from acquisition.headsets import Headset\n"
        "headset = Headset('ganglion:d0:11:22:33:9c:3b'); headset.open()\n"
        "while not (samples_uv := headset.read()).size: time.sleep(0.1)\n"
        "headset.close(); print(*samples_uv[:, 0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=200)
    uv_per_count = 1.2e6 / (2**23 - 1) / 1.5 / 51
    assert [float(each) for each in printed.split()] == pytest.approx([GANGLION_COUNTS * uv_per_count] * 4)


def test_a_muse_is_found_again_after_a_kill_and_is_let_go_at_the_end(bluez, start):
    bluez.switched_off.update(["Muse-9999", "Simblee"])
    live = start("run", "--headset", "muse-2", "--headless", "--json")
    live.wait_for_text("Listening to")
    live.wait_for("signal")
    bluez.switched_off.remove("Muse-9999")
    live.child("assist.session").kill()
    live.wait_for_text("running again")
    live.popen.terminate()
    live.popen.wait(200)
    assert bluez.links == ["Muse-1A2B"] * 2
    assert not bluez.devices["Muse-1A2B"]["Connected"]


def test_a_driver_that_hangs_on_reconnecting_ends_the_readers_thread(monkeypatch):
    from brainflow import BoardShim

    deaths = []
    freed = threading.Event()
    monkeypatch.setattr(threading, "excepthook", deaths.append)
    with closing(DeviceReader(Headset("synthetic"))) as reader:
        reader.start(lambda _: None)
        monkeypatch.setattr("acquisition.headsets.HUNG_S", 0.1)
        monkeypatch.setattr(BoardShim, "prepare_session", lambda _: freed.wait())
        monkeypatch.setattr(reader.device, "read", lambda: np.empty(0))
        assert until(lambda: deaths)[0].exc_type is DriverHung
    freed.set()


def test_the_battery_warns_once_at_each_threshold_and_again_after_a_charge():
    battery = Battery()
    levels = [0, np.nan, 80, 31, 30, 32, 29, 15, 16, 14, 5, 1, 0, 100, 12, 11]
    assert [level for level in levels if battery.warning(np.array([level]))] == [30, 15, 5, 12]


@pytest.mark.parametrize(("board", "preset"), [("muse-s-athena", 2), ("unicorn", 0)])
def test_a_low_battery_is_read_from_whichever_table_has_it(tmp_path, board, preset):
    from brainflow import BoardShim

    for table, name in {0: "a.csv", preset: "a.csv.ancillary" if preset else "a.csv"}.items():
        facts = BoardShim.get_board_descr(boards()[board]["id"], table)
        rows = np.zeros((facts["num_rows"], 50))
        rows[facts["timestamp_channel"]] = 1.7e9 + np.arange(50) / facts["sampling_rate"]
        if table == preset:
            rows[facts["battery_channel"], 10:] = 14
        np.savetxt(tmp_path / name, rows.T, "%f", "\t")
    warnings = []
    with ExitStack() as stack:
        settings = Settings(headset=f"playback:{board}:{tmp_path / 'a.csv'}")
        open_source(settings, tmp_path, stack, warn=warnings.append).start(lambda _: None)
        until(lambda: warnings)
    assert len(warnings) == 1 and "14%" in str(warnings[0])
