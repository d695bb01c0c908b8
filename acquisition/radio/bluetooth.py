"""Which Bluetooth headsets are in reach, why none can be, and which of them this computer is using."""

import hashlib
import json
import re
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import filelock
import platformdirs

from acquisition.errors import SourceError

SCAN_S = 4.0  # A headset that waits to be connected announces itself several times in this.
PROBE_SPARE_S = 15.0  # The probe gets this much longer than its scan, to start on a busy computer.
# The boards that a device may be, by how its name starts. The first that fits counts.
_BOARDS = {
    "MuseAthena": ("muse-s-athena",),
    "MuseS": ("muse-s", "muse-s-athena"),
    "Muse": ("muse-2", "muse-2016"),
    "Ganglion": ("ganglion-native",),
    "Simblee": ("ganglion-native",),
}
BOARDS = {board for boards in _BOARDS.values() for board in boards}
_DENIED = {
    "darwin": "Allow it under System Settings, Privacy & Security, Bluetooth, and start Blinkspeak from "
    "Terminal: macOS may refuse a program that starts at login.",
    "win32": "Allow it under Settings, Privacy & security, Radios.",
    "linux": "Run `sudo usermod -aG bluetooth $USER` in a terminal, and then restart the computer.",
}
_NO_ADAPTER = "This computer has no Bluetooth that a headset can use. Plug in a Bluetooth 4 or 5 adapter."
_REMEDIES = {
    "FIRST_ADAPTER_UNFIT": "Headsets are read through this computer's first Bluetooth adapter, which is off "
    "or too old. Turn it on, or else unplug it or disable it in the computer's firmware.",
    "NO_BLUETOOTH": _NO_ADAPTER,
    "NO_BLE_CENTRAL_ROLE": _NO_ADAPTER,
    "NO_SERVICE": "Bluetooth is not running on this computer. Plug in an adapter if it has none, install "
    "bluez, and run `sudo systemctl enable --now bluetooth`.",
}


@dataclass(frozen=True)
class NearbyHeadset:
    """A headset in reach. `address` is its name where that is its own, since that is printed on it."""

    address: str
    boards: tuple[str, ...]


def in_reach() -> list[NearbyHeadset]:
    """The headsets that wait to be connected. Raises `SourceError` if Bluetooth is unusable."""
    _drop_abandoned_links()
    answer = _probe("scan", str(SCAN_S))
    if "heard" not in answer:
        raise _refusal(answer.get("trouble", ""))
    names = [name for name, _ in answer["heard"]]
    headsets = []
    for name, address in sorted(answer["heard"]):
        boards = next((boards for start, boards in _BOARDS.items() if name.startswith(start)), ())
        is_its_own = re.fullmatch(r"\w+-\w+", name) and names.count(name) == 1
        if boards:
            headsets.append(NearbyHeadset(name if is_its_own else address, boards))
    return headsets


def require_usable() -> None:
    """Raises `SourceError` if Bluetooth is known to be unusable. BrainFlow would only search in vain."""
    if trouble := _probe("scan", "0").get("trouble"):
        raise _refusal(trouble)


def _refusal(trouble: str) -> SourceError:
    """What to tell the user of the probe's `trouble`, which is empty if the probe itself was ended."""
    permit = _DENIED.get(sys.platform, _DENIED["linux"])
    if trouble.startswith("DENIED"):
        return SourceError(f"Blinkspeak is not allowed to use Bluetooth. {permit}", cause="bluetooth_denied")
    if trouble == "POWERED_OFF":
        return SourceError(
            "Bluetooth is off. Turn it on in the computer's settings, and turn flight mode off.",
            cause="bluetooth_off",
        )
    if trouble in _REMEDIES:
        return SourceError(_REMEDIES[trouble], cause="no_bluetooth")
    return SourceError(
        f"Bluetooth does not answer. Turn it off and on. If that fails: {permit}", cause="bluetooth_silent"
    )


def system_address(address: str) -> str:
    """A MAC address, or the UUID that macOS has in its place. BrainFlow compares it letter for letter."""
    if re.fullmatch(r"(\w\w-){5}\w\w", address):
        address = address.replace("-", ":")
    return address.lower() if sys.platform == "win32" else address.upper()


def _probe(*args: str) -> dict[str, Any]:
    """The probe's answer, which is empty if it gave none."""
    with suppress(OSError, ValueError, subprocess.TimeoutExpired):
        done = subprocess.run(
            [sys.executable, "-P", "-m", "acquisition.radio.bluetooth_probe", *args],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=SCAN_S + PROBE_SPARE_S,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        return json.loads(done.stdout)
    return {}


class Claim:
    """Marks a headset as in use by this process, until `release`.

    Linux keeps the link of a process that is killed, and a linked headset cannot be found. A file that is
    left with no lock on it shows that this has happened, and which link may safely be ended.
    """

    def __init__(self, device: str) -> None:
        """`device` is a name or an address. Raises `SourceError` if another process has claimed it."""
        self._claim_file = _claims_folder() / f"{hashlib.sha256(device.encode()).hexdigest()[:12]}.claim"
        self._lock = _lock_of(self._claim_file)
        _drop_abandoned_links()
        try:
            self._claim_file.parent.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
            self._claim_file.write_text(device, "utf-8")
        except filelock.Timeout:
            raise SourceError(
                f"Another Blinkspeak on this computer is using {device}. Stop it.", cause="headset_in_use"
            ) from None
        except OSError:
            pass  # A full disk must not keep the patient from their headset.

    def release(self) -> None:
        """Call it once the link has been ended."""
        with suppress(OSError):
            self._claim_file.unlink()
        self._lock.release()


def _claims_folder() -> Path:
    return platformdirs.user_data_path("blinkspeak", appauthor=False) / "bluetooth"


def _lock_of(claim_file: Path) -> filelock.BaseFileLock:
    # One thread opens a headset, and another closes it.
    return filelock.FileLock(claim_file.with_suffix(".lock"), timeout=0, thread_local=False)


def _drop_abandoned_links() -> None:
    for claim_file in _claims_folder().glob("*.claim"):
        with suppress(OSError), _lock_of(claim_file):  # A lock that is held raises a kind of OSError.
            device = claim_file.read_text("utf-8", "replace")
            if device and sys.platform == "linux":
                _probe("drop", device)
            claim_file.unlink()
