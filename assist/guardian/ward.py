"""One bed on an MQTT broker."""

import json
from collections.abc import Callable
from datetime import datetime
from typing import Any

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

from assist.events import Event
from assist.settings import Broker

KEEPALIVE_S = 10
ACK_S = 5.0
_PASSING = ("selection", "message", "undo", "warning")
_STANDING = {"alarm": "alarm", "answered": "alarm", "state": "state", "signal": "signal"}


class Ward:
    def __init__(self, broker: Broker, warn: Callable[[str], None]) -> None:
        self._root, self._warn = f"blinkspeak/{broker.bed}", warn
        self._standing = {"status": "online"}
        self._away = False
        self._client = client = mqtt.Client(CallbackAPIVersion.VERSION2)
        if broker.username:
            client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            client.tls_set()
        client.will_set(f"{self._root}/status", "offline", 1, retain=True)
        client.reconnect_delay_set(1, 3)
        client.on_connect = self._connected
        client.on_connect_fail = client.on_disconnect = lambda *_: self._lost("cannot be reached")
        client.connect_async(broker.host, broker.port, KEEPALIVE_S)
        client.loop_start()

    def _connected(self, client: Any, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            self._lost(f"refuses this bed ({reason})")
            return
        self._away = False
        # A restarted broker has forgotten what was retained.
        for topic, payload in list(self._standing.items()):
            client.publish(f"{self._root}/{topic}", payload, 1, retain=True)

    def _lost(self, why: str) -> None:
        if not self._away:
            self._away = True
            self._warn(f"The MQTT broker {why}. Alarms wait until it is back; check [mqtt] in the settings.")

    def publish(self, event: Event) -> None:
        """The client keeps what it cannot send yet."""
        if event.kind not in _PASSING and event.kind not in _STANDING:
            return
        payload = json.dumps(
            {**event.to_dict(), "at": datetime.now().astimezone().isoformat(timespec="seconds")}
        )
        topic = _STANDING.get(event.kind, event.kind)
        if event.kind in _STANDING:
            self._standing[topic] = payload
        if self._client.is_connected() or topic == "alarm" or event.kind in _PASSING:
            self._client.publish(f"{self._root}/{topic}", payload, 1, retain=event.kind in _STANDING)

    def act(self, topic: str, payload: str) -> str:
        """Why it failed, or nothing. It is not kept for later, when nobody would want it."""
        if not self._client.is_connected():
            return "the MQTT broker is away"
        try:
            (message := self._client.publish(topic, payload, 1)).wait_for_publish(ACK_S)
            return "" if message.is_published() else "the MQTT broker did not confirm it"
        except (RuntimeError, ValueError) as error:
            return str(error)

    def close(self) -> None:
        self._away = True
        if self._client.is_connected():
            message = self._client.publish(f"{self._root}/status", "offline", 1, retain=True)
            if message.rc == mqtt.MQTT_ERR_SUCCESS:
                message.wait_for_publish(1.0)
        self._client.disconnect()
        self._client.loop_stop()
