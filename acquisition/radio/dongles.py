"""OpenBCI's USB dongles: which are plugged in, why a port does not open, and what board answers on it."""

import errno
import os
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import serial
from serial.tools import list_ports

from acquisition.errors import SourceError

BY_SERIAL = "usb-"  # An address that starts so names a dongle by its serial number, in whichever socket.
CYTON_BAUD = 115200
GREETING_S = 4.0  # A Cyton greets about a second after a reset.
SETTLING_S = 0.2  # Packets that were on their way when a Cyton was stopped have come by then.
_BOARDS = {(0x0403, 0x6015): "cyton", (0x2458, 0x0001): "ganglion"}  # by USB vendor and product
_STOP = b"s"
_RESET = b"v"
_END_OF_REPLY = b"$$$"


@dataclass(frozen=True)
class Dongle:
    """One that is plugged in. Its `address` outlasts a reboot wherever it can, which its `port` may not."""

    board: str
    port: str
    address: str


def plugged_in() -> list[Dongle]:
    """The known dongles. None is opened, since a session may be using it."""
    try:
        ports = [port for port in list_ports.comports() if (port.vid, port.pid) in _BOARDS]
    except OSError:  # A system that cannot list its ports may still have other headsets.
        return []
    numbers = [port.serial_number for port in ports]
    dongles = []
    for port in ports:
        is_unique = port.serial_number and numbers.count(port.serial_number) == 1
        address = BY_SERIAL + port.serial_number if is_unique else port.device
        dongles.append(Dongle(_BOARDS[port.vid, port.pid], port.device, address))
    return dongles


def port_of(address: str) -> str:
    """The system's present name for a port, or for a dongle that is named by its serial number."""
    if not address.lower().startswith(BY_SERIAL):
        return address if address.startswith("/") else address.upper()
    for dongle in plugged_in():
        if dongle.address.lower() == address.lower():
            return dongle.port
    raise SourceError(
        f"The dongle {address} is not plugged in. Plug it in. If it has been replaced, choose the headset "
        "again in the set-up.",
        cause="no_dongle",
    )


def open_port(port: str) -> serial.Serial:
    """Open a port that nobody else has open, or raise `SourceError` with the remedy."""
    if holder := _holder_of(port):
        raise SourceError(
            f"The port {port} is in use by {holder}. Close that program.", cause="headset_in_use"
        )
    try:
        return serial.Serial(port, CYTON_BAUD, timeout=SETTLING_S, write_timeout=GREETING_S, exclusive=True)
    except OSError as error:
        raise refusal(port, error) from error


def _holder_of(port: str) -> str:
    """Another process that has the port open. Linux would let both read it, and each get half the bytes."""
    device = os.path.realpath(port)
    for pid in psutil.pids() if sys.platform == "linux" else []:
        with suppress(OSError, psutil.Error):
            opened = map(os.path.realpath, Path(f"/proc/{pid}/fd").iterdir())
            if pid != os.getpid() and device in opened:
                return f"{psutil.Process(pid).name()} (process {pid})"
    return ""


def refusal(port: str, error: OSError) -> SourceError:
    """What to tell the user of pyserial's `error`. On Windows, only its text has the cause."""
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return SourceError(
            f"There is no port {port}. Plug the dongle in, or choose the headset again in the set-up.",
            cause="no_dongle",
        )
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return SourceError(
            f"The port {port} is in use. Close the program that has it, such as the OpenBCI GUI.",
            cause="headset_in_use",
        )
    if error.errno in (errno.EACCES, errno.EPERM):
        return SourceError(
            f"This user may not open the port {port}. Run `sudo usermod -aG {_group_of(port)} $USER` in a "
            "terminal, and then restart the computer.",
            cause="dongle_denied",
        )
    return SourceError(
        f"The port {port} cannot be used ({error}). Unplug the dongle, and plug it in again.",
        cause="dongle_failed",
    )


def _group_of(port: str) -> str:
    """The group that may use serial ports. It differs among systems, and `root` is never the one to join."""
    with suppress(OSError, KeyError, NotImplementedError):
        if (group := Path(port).group()) != "root":
            return group
    return "dialout"


def cyton_on(port: str) -> str:
    """`cyton` or `cyton-daisy`, as the board says. Opened as the other, its channels would be mixed."""
    with open_port(port) as line:
        try:
            greeting = _greeting(line)
        except OSError as error:
            raise refusal(port, error) from error
    if _END_OF_REPLY not in greeting or b"Failure" in greeting:
        raise SourceError(
            f"No Cyton answers the dongle on {port}. Set the board's switch to PC and the dongle's to "
            "GPIO 6, and check the board's battery.",
            cause="no_cyton",
        )
    return "cyton-daisy" if b"On Daisy" in greeting else "cyton"


def _greeting(line: serial.Serial) -> bytes:
    line.write(_STOP)  # A board goes on sending after the program that started it is killed.
    time.sleep(SETTLING_S)
    line.reset_input_buffer()
    line.write(_RESET)
    line.timeout = GREETING_S
    return line.read_until(_END_OF_REPLY)
