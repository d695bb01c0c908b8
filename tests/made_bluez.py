"""BlueZ's D-Bus interface on a bus of its own, with made headsets, for bleak and BrainFlow's own drivers.

Like the real one, it keeps a link whose program has died, and a linked headset does not announce itself.
"""

import asyncio
import subprocess
import threading

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

ADAPTER = "/org/bluez/hci0"
PROPERTIES = "org.freedesktop.DBus.Properties"
OBJECTS = "org.freedesktop.DBus.ObjectManager"
DEVICE = "org.bluez.Device1"
CHARACTERISTIC = "org.bluez.GattCharacteristic1"
SERVICE_UUID = "0000fe8d-0000-1000-8000-00805f9b34fb"
MUSE_UUIDS = [f"273e000{n}-4c4d-454d-96be-f03bac821358" for n in (1, 3, 4, 5, 6)]  # control, then the EEG
GANGLION_UUIDS = [
    "2d30c083-f39f-4ce6-923f-3484ea480596",  # control
    "2d30c082-f39f-4ce6-923f-3484ea480596",  # EEG
    "00002a28-0000-1000-8000-00805f9b34fb",  # the firmware's version
]
GANGLION_COUNTS = 100_000  # Each channel of a made Ganglion holds this, in firmware 2's packets.
_CONFIG = """<busconfig><listen>unix:path={}</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""
_SIGNATURES = {bool: "b", str: "s", bytes: "ay", list: "as", int: "n"}


def _variants(values):
    paths = ("Adapter", "Device", "Service")
    return {
        key: Variant("o" if key in paths else _SIGNATURES[type(value)], value)
        for key, value in values.items()
    }


class MadeBluez:
    """`address` is for DBUS_SYSTEM_BUS_ADDRESS. `links` lists each name that was ever connected."""

    def __init__(self, folder, headsets):
        """`headsets` gives each one's MAC address by its name."""
        (folder / "bus.conf").write_text(_CONFIG.format(folder / "bus"))
        command = ["dbus-daemon", f"--config-file={folder / 'bus.conf'}", "--print-address"]
        self._daemon = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        self.address = self._daemon.stdout.readline().strip()
        self.adapter = {"Address": "00:00:00:00:00:01", "Powered": True, "Roles": ["central"]}
        self.is_denied = False
        self.switched_off = set()
        self.links = []
        self.devices = {}
        self._objects = {
            "/org/bluez": {"org.bluez.AgentManager1": {}},
            ADAPTER: {"org.bluez.Adapter1": self.adapter},
        }
        self._streaming = set()
        for name, address in headsets.items():
            self._add(name, address)
        self._loop = asyncio.new_event_loop()
        self._loop.run_until_complete(self._connect())
        self._closing = False
        self._thread = threading.Thread(
            target=self._loop.run_until_complete, args=(self._run(),), daemon=True
        )
        self._thread.start()

    def plug_in_adapter(self):
        """Adds a second adapter, which is on and hears nothing."""
        facts = {"Address": "00:00:00:00:00:02", "Powered": True, "Roles": ["central"]}
        self._objects = {"/org/bluez/hci1": {"org.bluez.Adapter1": facts}, **self._objects}

    def _add(self, name, address):
        path = f"{ADAPTER}/dev_{address.replace(':', '_')}"
        self.devices[name] = {"Name": name, "Alias": name, "Address": address, "Adapter": ADAPTER}
        self.devices[name] |= {"Connected": False, "ServicesResolved": False, "Paired": False, "UUIDs": []}
        self._objects[path] = {DEVICE: self.devices[name]}
        service = f"{path}/service0001"
        self._objects[service] = {"org.bluez.GattService1": {"UUID": SERVICE_UUID, "Device": path}}
        for number, uuid in enumerate(MUSE_UUIDS if name.startswith("Muse") else GANGLION_UUIDS):
            flags = ["read", "write", "write-without-response", "notify"]
            facts = {"UUID": uuid, "Service": service, "Flags": flags, "Notifying": False, "Value": b""}
            self._objects[f"{service}/char{number:04}"] = {CHARACTERISTIC: facts}

    async def _connect(self):
        self._bus = await MessageBus(self.address).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")

    def _change(self, path, **values):
        ((interface, facts),) = self._objects[path].items()
        facts.update(values)
        body = [interface, _variants(values), []]
        self._bus.send(Message.new_signal(path, PROPERTIES, "PropertiesChanged", "sa{sv}as", body))

    def _answer(self, call):
        if call.message_type is not MessageType.METHOD_CALL:
            return None
        if self.is_denied:
            return Message.new_error(call, "org.freedesktop.DBus.Error.AccessDenied", "Rejected")
        path = call.path
        match call.member:
            case "GetManagedObjects":
                tree = {
                    at: {interface: _variants(facts) for interface, facts in interfaces.items()}
                    for at, interfaces in self._objects.items()
                }
                return Message.new_method_return(call, "a{oa{sa{sv}}}", [tree])
            case "GetAll":
                return Message.new_method_return(
                    call, "a{sv}", [_variants(self._objects[path][call.body[0]])]
                )
            case "Get":
                value = _variants(self._objects[path][call.body[0]]).get(call.body[1], Variant("b", False))
                return Message.new_method_return(call, "v", [value])
            case "ReadValue":
                self._change(path, Value=b"2.0.1")
                return Message.new_method_return(call, "ay", [b"2.0.1"])
            case "StartDiscovery" | "StopDiscovery":
                self._change(path, Discovering=call.member == "StartDiscovery")
            case "StartNotify" | "StopNotify":
                self._change(path, Notifying=call.member == "StartNotify")
            case "Connect":
                self.links.append(self._objects[path][DEVICE]["Name"])
                self._change(path, Connected=True, ServicesResolved=True)
            case "Disconnect":
                self._streaming.discard(path)
                self._change(path, Connected=False, ServicesResolved=False)
            case "WriteValue" if call.body[0] in (b"\x02d\n", b"b"):
                self._streaming.add(path.partition("/service")[0])
        return Message.new_method_return(call)

    async def _run(self):
        count = 0
        while not self._closing:
            await asyncio.sleep(12 / 256)
            count += 1
            for path, interfaces in self._objects.items():
                device = interfaces.get(DEVICE)
                if not device or device["Name"] in self.switched_off:
                    continue
                if path in self._streaming:
                    self._send_samples(f"{path}/service0001", device["Name"], count)
                elif self.adapter.get("Discovering") and self.adapter["Powered"] and not device["Connected"]:
                    self._change(path, RSSI=-60 - count % 2)
        self._bus.disconnect()
        await self._bus.wait_for_disconnect()

    def _send_samples(self, service, name, count):
        if name.startswith("Muse"):
            for number in range(1, 5):
                self._change(f"{service}/char{number:04}", Value=count.to_bytes(2) + b"\x80\x08\x10" * 6)
        else:
            self._change(f"{service}/char0001", Value=b"\0" + GANGLION_COUNTS.to_bytes(3) * 4 + bytes(7))

    def close(self):
        self._closing = True
        self._thread.join()
        self._loop.close()
        self._daemon.terminate()
        self._daemon.communicate()
