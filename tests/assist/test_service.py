"""The files that start the session at login, as systemd's own tools and a shell read them."""

import os
import plistlib
import shlex
import shutil
import subprocess
from types import SimpleNamespace

import pytest

from assist.profile.atomic_write import write_atomically
from assist.profile.profile import Profile
from assist.service import is_installed, own_service, service_for, start_installed
from tests.runner import blinkspeak, refusal


@pytest.fixture
def asked(tmp_path, monkeypatch):
    """Gives the orders that `systemctl` has had. It is a stand-in, so that no real unit is touched."""
    program = tmp_path / "bin/systemctl"
    program.parent.mkdir()
    program.write_text(f'#!/bin/sh\nshift\necho "$*" >> {tmp_path}/asked\n')
    program.chmod(0o700)
    monkeypatch.setenv("PATH", f"{program.parent}:{os.environ['PATH']}")
    monkeypatch.setenv("DISPLAY", ":7")
    monkeypatch.setenv("XAUTHORITY", "/of/this/login")
    monkeypatch.delenv("SSH_CONNECTION", raising=False)
    return lambda: (tmp_path / "asked").read_text().splitlines()


def verify(unit, folder):
    text = unit.read_text()
    assert "After=graphical-session.target" in text and "WantedBy=graphical-session.target" in text
    assert "DISPLAY" not in text and "XAUTHORITY" not in text and "default.target" not in text
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd is not installed")
    command = ["systemd-analyze", "--user", "verify", unit]
    environment = os.environ | {"XDG_RUNTIME_DIR": str(folder)}
    checked = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert checked.returncode == 0 and unit.name not in checked.stderr, checked.stderr


def test_the_unit_follows_the_desktop_and_gets_each_logins_display(tmp_path, asked):
    blinkspeak("service", "install")
    hand_over = "import-environment DISPLAY XAUTHORITY"
    assert asked() == ["daemon-reload", hand_over, "enable --now blinkspeak"]
    entry = (tmp_path / "home/autostart/blinkspeak.desktop").read_text()
    subprocess.run(shlex.split(entry.split("Exec=")[1]), check=True)
    assert asked()[3:] == [hand_over, "restart blinkspeak"]
    verify(tmp_path / "home/systemd/user/blinkspeak.service", tmp_path)


def test_a_remote_login_keeps_its_display_to_itself_and_removal_leaves_nothing(tmp_path, asked, monkeypatch):
    monkeypatch.setenv("SSH_CONNECTION", "remote")
    blinkspeak("service", "install")
    blinkspeak("service", "remove")
    assert asked() == ["daemon-reload", "enable --now blinkspeak", "disable --now blinkspeak"]
    assert not [path for path in (tmp_path / "home").rglob("blinkspeak.*") if path.is_file()]


def test_an_installed_service_is_started_as_it_stands(tmp_path, asked):
    profile = Profile(tmp_path / "bed")
    assert not start_installed(profile)
    blinkspeak("service", "install", "--lan", "--profile", profile.folder)
    assert start_installed(profile)
    assert asked()[3:] == ["import-environment DISPLAY XAUTHORITY", "start blinkspeak"]
    assert '"--lan"' in own_service(profile, lan=False).path.read_text()


def test_macos_starts_it_in_terminal_until_it_ends_well(tmp_path, monkeypatch):
    monkeypatch.setattr("assist.service.RESTART_S", 0)
    fails_once = 'echo "$WORD" >> "$1"; test "$(wc -l < "$1")" -eq 2'
    command = ["sh", "-c", fails_once, "assist", str(tmp_path / "it's 100% $run")]
    environment = {"WORD": "a $b"}
    service = service_for("darwin", command, environment)
    ((script, text),) = service.companions.items()
    assert plistlib.loads(service.text.encode())["ProgramArguments"][-2:] == ["Terminal", str(script)]
    subprocess.run(["sh", "-c", text], check=True, timeout=90)
    assert (tmp_path / "it's 100% $run").read_text() == "a $b\na $b\n"


@pytest.mark.parametrize("platform", ["linux", "darwin", "win32"])
@pytest.mark.parametrize("name", ["bed10", "bed1 0", "bed1/inner", "bed1's 100% $own", "lůžko"])
def test_a_service_is_known_by_its_whole_profile(tmp_path, monkeypatch, platform, name):
    for variable in ("HOME", "APPDATA"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    other, own = Profile(tmp_path / "bed1"), Profile(tmp_path / name)
    monkeypatch.setenv("HF_HOME", str(other.folder))
    monkeypatch.setattr("assist.service.sys", SimpleNamespace(platform=platform, executable="python"))
    for path, text in own_service(own, lan=True).files.items():
        write_atomically(path, text.encode())
    assert is_installed(own) and not is_installed(other) and not start_installed(other)


def test_one_bed_neither_starts_nor_removes_the_service_of_another(tmp_path, asked):
    blinkspeak("service", "install", "--profile", tmp_path / "bed10")
    before = asked()
    assert not start_installed(Profile(tmp_path / "bed1"))
    for step in ("install", "remove"):
        assert "another profile" in refusal("service", step, "--profile", tmp_path / "bed1")
    assert asked() == before and is_installed(Profile(tmp_path / "bed10"))


@pytest.mark.parametrize("platform", ["linux", "darwin", "win32"])
def test_a_service_keeps_what_the_shell_knew_of_libraries_voices_and_the_network(
    tmp_path, monkeypatch, platform
):
    kept = {
        "PYLSL_LIB": "/opt/liblsl.so",
        "HF_HOME": "/data/models",
        "SSL_CERT_FILE": "/etc/ward.pem",
        "https_proxy": "http://127.0.0.1:3128",
        "NO_PROXY": "localhost",
    }
    for name, value in {**kept, "LSLAPICFG": "lsl.cfg", "HF_TOKEN": "hush"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lsl.cfg").touch()
    profile = Profile(tmp_path / "bed")
    monkeypatch.setattr("assist.service.sys", SimpleNamespace(platform=platform, executable="python"))
    text = "".join(own_service(profile, lan=False).files.values())
    for name, value in {**kept, "LSLAPICFG": tmp_path / "lsl.cfg"}.items():
        assert f"{name}={value}" in text
    assert "hush" not in text
