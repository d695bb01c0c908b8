"""Asks the system's Bluetooth one thing, and prints the answer as JSON: `scan SECONDS`, or `drop DEVICE`.

It has a process of its own, since macOS ends a program that may not use Bluetooth, and on Windows a scan
hangs in a process whose window library has set up COM in its own way.
"""

import asyncio
import json
import sys
from typing import Any

from bleak import BleakScanner
from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError

_BLUEZ = "org.bluez"
_ADAPTER = "org.bluez.Adapter1"
_DEVICE = "org.bluez.Device1"


async def _scan(duration_s: float) -> dict[str, Any]:
    """The (name, address) of each device that is heard, or the name of bleak's reason why none can be."""
    options: dict[str, Any] = {}
    try:
        # BrainFlow takes the first adapter whatever its state, and bleak would take any that is on.
        if sys.platform == "linux" and len(adapters := await _adapters()) > 1:
            first = min(adapters)
            if not (adapters[first].get("Powered") and "central" in adapters[first].get("Roles", ())):
                return {"trouble": "FIRST_ADAPTER_UNFIT"}
            options["bluez"] = {"adapter": first.rpartition("/")[2]}
        heard = await BleakScanner.discover(duration_s, return_adv=True, **options)
    except BleakBluetoothNotAvailableError as error:
        return {"trouble": error.reason.name}
    except BleakDBusError as error:
        is_denied = error.dbus_error.endswith("AccessDenied")
        return {"trouble": "DENIED_BY_SYSTEM" if is_denied else "NO_SERVICE"}
    except (FileNotFoundError, ConnectionRefusedError):
        return {"trouble": "NO_SERVICE"}
    return {"heard": [(said.local_name or each.name or "", each.address) for each, said in heard.values()]}


async def _bluez() -> tuple[Any, dict[str, Any]]:
    """The system's bus, and the interfaces of BlueZ's objects by path. It has none if it does not answer."""
    from dbus_fast import BusType, Message, MessageType, unpack_variants
    from dbus_fast.aio import MessageBus

    bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
    reply = await bus.call(Message(_BLUEZ, "/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects"))
    return bus, {} if reply.message_type is MessageType.ERROR else unpack_variants(reply.body[0])


async def _adapters() -> dict[str, Any]:
    _, objects = await _bluez()
    return {path: interfaces[_ADAPTER] for path, interfaces in objects.items() if _ADAPTER in interfaces}


async def _drop(device: str) -> dict[str, Any]:
    """Have BlueZ end its link to the device of this name or address. bleak ends only its own links."""
    from dbus_fast import Message

    bus, objects = await _bluez()
    for path, interfaces in objects.items():
        facts = interfaces.get(_DEVICE, {})
        if facts.get("Connected") and device in (facts.get("Name"), facts.get("Address")):
            await bus.call(Message(_BLUEZ, path, _DEVICE, "Disconnect"))
    return {}


if __name__ == "__main__":
    verb, argument = sys.argv[1:]
    print(json.dumps(asyncio.run(_scan(float(argument)) if verb == "scan" else _drop(argument))))
