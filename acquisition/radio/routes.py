"""From a board and an address, as a user writes them, to what BrainFlow must be told."""

import re
from dataclasses import dataclass, field

from acquisition.errors import SourceError
from acquisition.radio import bluetooth, dongles

_CYTONS = ("cyton", "cyton-daisy")
_PORT = re.compile(rf"(?i)/dev/.+|com\d+|{dongles.BY_SERIAL}.+")
_MAC = re.compile(r"(?i)([0-9a-f]{2}[:-]){5}[0-9a-f]{2}|[0-9a-f-]{36}")
_HOST = re.compile(r"(\d+\.\d+\.\d+\.\d+)(?::(\d+))?")


@dataclass(frozen=True)
class Route:
    """The board that the device really is, and the fields of BrainFlow's `BrainFlowInputParams`."""

    board: str
    params: dict[str, str | int] = field(default_factory=dict)

    @property
    def bluetooth_device(self) -> str:
        """The name or address of a headset that the computer's own Bluetooth reaches, or nothing."""
        if self.board not in bluetooth.BOARDS:
            return ""
        return str(self.params.get("mac_address") or self.params.get("serial_number", ""))


def sole_address(board: str) -> str:
    """The address of the only such headset here. It is empty for a board that cannot be looked for.

    BrainFlow would take the first that it finds, which may be another patient's, so several are refused.
    """
    plugged_in = dongles.plugged_in() if board in (*_CYTONS, "ganglion") else []
    found = [dongle.address for dongle in plugged_in if board.startswith(dongle.board)]
    if board in _CYTONS and not found:
        raise SourceError(
            f"Found no dongle of a {board}. Plug it in, or name its port, as in {board}:COM3 or "
            f"{board}:/dev/ttyUSB0.",
            cause="no_dongle",
        )
    wireless = "ganglion-native" if board == "ganglion" else board
    if wireless in bluetooth.BOARDS and not found:
        nearby = bluetooth.in_reach()
        found = [each.address for each in nearby if wireless in each.boards]
        if not found:
            raise SourceError(f"No {board} is in reach. {advice_among(nearby)}", cause="headset_unreachable")
    if len(found) > 1:
        raise SourceError(
            f"Several headsets are here, and one may be another patient's: {', '.join(found)}. Choose this "
            f"patient's by its name in the set-up, or give it as in {board}:{found[0]}.",
            cause="several_sources",
        )
    return found[0] if found else ""


def advice_among(nearby: list[bluetooth.NearbyHeadset]) -> str:
    """What to do when Bluetooth works, and these headsets are `nearby`, but the wanted one does not open."""
    advice = "Switch it on, charge it, bring it close, and close any app that uses it, on phones too."
    if not nearby:
        return advice
    names = ", ".join(each.address for each in nearby)
    return f"{advice} In reach: {names}. If it has been replaced, choose it again in the set-up."


def route_to(board: str, address: str) -> Route:
    """The form of the address tells its kind. A port is tried, so that its trouble gets its own remedy."""
    params: dict[str, str | int] = {}
    port = ""
    # A Ganglion's dongle reaches any Ganglion, so it may have the board's address too, after a comma.
    for part in address.split(",") if board == "ganglion" else [address]:
        if _PORT.fullmatch(part):
            port = dongles.port_of(part)
            params["serial_port"] = port
        elif _MAC.fullmatch(part):
            params["mac_address"] = bluetooth.system_address(part)
        elif host := _HOST.fullmatch(part):
            params["ip_address"] = host[1]
            params["ip_port"] = int(host[2] or 0)
        elif part:
            params["serial_number"] = part
    if board in _CYTONS:
        if not port:
            raise SourceError(
                f"{address!r} is no port. Write it as in {board}:COM3 or {board}:/dev/ttyUSB0.",
                cause="headset_address",
            )
        return Route(dongles.cyton_on(port), params)
    if board == "ganglion" and port:
        if "serial_number" in params:
            raise SourceError(
                "A dongle finds a Ganglion by its address, not its name. Give one of the two.",
                cause="headset_address",
            )
        dongles.open_port(port).close()
    elif board == "ganglion":
        board = "ganglion-native"
    if board in ("ganglion", "ganglion-native"):
        params["other_info"] = "fw:auto"  # Otherwise firmware 2's packets are decoded as those of firmware 3.
    return Route(board, params)
