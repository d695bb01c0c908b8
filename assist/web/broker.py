"""One connection to an MQTT broker.

paho would reconnect by itself, and then send again what it had not seen confirmed, however late.
So a connection here is never reopened: whoever wants something sent again opens a new one.
"""

import json
import ssl
import time
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import datetime

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from assist.events import Event
from assist.settings import BrokerSettings
from assist.web.certificates import describe_untrusted, tls_context

KEEPALIVE_S = 10  # The broker sends a silent client's will after one and a half of these.
TIMEOUT_S = 5.0  # A broker that confirms nothing for so long counts as away.
_POLL_S = 0.02  # The longest wait for the network, and so the most by which a queued message is late.


class BrokerError(Exception):
    """Its message follows the words "the MQTT broker"."""


def topic_of(broker: BrokerSettings, name: str) -> str:
    """The whole name of one of this bed's topics."""
    return f"blinkspeak/{broker.bed}/{name}"


def payload_of(event: Event) -> str:
    """Its JSON, with the time of day."""
    return json.dumps({**event.to_dict(), "at": datetime.now().astimezone().isoformat(timespec="seconds")})


class Connection:
    """It runs on its caller's thread, and raises BrokerError as soon as anything fails."""

    def __init__(self, broker: BrokerSettings, as_bed: bool = False) -> None:
        """`as_bed`: leave a will, under a fixed id, which ends any connection that this bed left open."""
        name = f"blinkspeak-{broker.bed}" if as_bed else ""
        client = mqtt.Client(CallbackAPIVersion.VERSION2, name, reconnect_on_failure=False)
        self._client = client
        self._refusal = ""
        if broker.username:
            client.username_pw_set(broker.username, broker.password)
        if as_bed:
            client.will_set(topic_of(broker, "status"), "offline", qos=1, retain=True)
        client.on_connect = self._note_refusal
        try:
            if broker.tls:
                client.tls_set_context(tls_context())
            client.connect(broker.host, broker.port, KEEPALIVE_S)
        except ssl.SSLCertVerificationError as error:
            raise BrokerError(describe_untrusted(error)) from error
        except (OSError, ValueError) as error:
            raise BrokerError("cannot be reached") from error
        self._wait(client.is_connected, "does not answer")

    def _note_refusal(
        self, _client: object, _data: object, _flags: object, code: ReasonCode, _: object
    ) -> None:
        self._refusal = str(code) if code.is_failure else ""

    def poll(self) -> None:
        """Keep the connection alive for a moment. Raises once it has broken."""
        if self._client.loop(_POLL_S) != mqtt.MQTT_ERR_SUCCESS:
            self._drop()
            raise BrokerError(f"refuses this bed ({self._refusal})" if self._refusal else "cannot be reached")

    def _wait(self, done: Callable[[], bool], failure: str) -> None:
        deadline_s = time.monotonic() + TIMEOUT_S
        while not done():
            self.poll()
            if not done() and time.monotonic() > deadline_s:
                self._drop()
                raise BrokerError(failure)

    def publish(self, topic: str, payload: str, retain: bool = False) -> None:
        """Returns once the broker has confirmed it."""
        message = self._client.publish(topic, payload, qos=1, retain=retain)
        if message.rc != mqtt.MQTT_ERR_SUCCESS:
            self._drop()
            raise BrokerError("cannot be reached")
        self._wait(message.is_published, "did not confirm it, so it may or may not have happened")

    def listen(self, topic: str, on_payload: Callable[[bytes], None]) -> None:
        """Receive what is sent from now on. What the broker has retained is old, and is passed over."""

        def on_message(_client: object, _data: object, message: mqtt.MQTTMessage) -> None:
            if not message.retain:
                on_payload(bytes(message.payload))

        self._client.on_message = on_message
        self._client.subscribe(topic)

    def _drop(self) -> None:
        if connected := self._client.socket():
            with suppress(OSError):
                connected.close()

    def close(self) -> None:
        """Disconnect cleanly, so that the broker sends no will."""
        with suppress(OSError, ValueError):
            self._client.disconnect()
        self._drop()


def publish_once(broker: BrokerSettings, topic: str, payload: str, retain: bool = False) -> str:
    """Publish on a connection of its own, with no second try. Gives why it failed, or nothing."""
    try:
        with closing(Connection(broker)) as connection:
            connection.publish(topic, payload, retain)
    except BrokerError as error:
        return f"the MQTT broker {error}"
    return ""
