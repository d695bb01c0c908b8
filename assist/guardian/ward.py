"""One bed on an MQTT broker."""

import json
import logging
import threading
from collections import deque
from collections.abc import Callable
from contextlib import closing
from enum import StrEnum

from assist.events import Event, Warned
from assist.guardian.home_assistant import PRESS, announcements
from assist.messages import AnswerAlarm, ForgetMessage
from assist.settings import BrokerSettings
from assist.web.broker import BrokerError, Connection, payload_of, topic_of
from stimulus.language import Language

RECONNECT_S = 0.5  # The wait between tries, and so the most that a call is late once the broker is back.
GOODBYE_S = 2.0  # A closing connection gets this long to send its queue.
MAX_WAITING = 1000  # While the broker is away, older messages than these are dropped.
_ADVICE = "Alarms wait until it is back; check [mqtt] in the settings."
# The topics of each kind of event.
_UNRETAINED_TOPICS = {
    "selection": ["selection"],
    "message": ["message", "latest"],
    "forget": ["latest"],
    "undo": ["undo"],
    "warning": ["warning"],
    "paused": ["paused"],
}
_RETAINED_TOPICS = {
    "alarm": "alarm",
    "answered": "alarm",
    "state": "state",
    "signal": "signal",
    "privacy": "privacy",
}

logger = logging.getLogger(__name__)


class Duty(StrEnum):
    """Whether a bed is relied on. Its status says "offline" after any end; on duty, that is an emergency."""

    ON = "on"
    OFF = "off"


class Ward:
    """Publishes a bed's events from a thread of its own, and connects again for as long as it takes."""

    def __init__(
        self,
        broker: BrokerSettings,
        retained: list[Event],
        report: Callable[[Warned | AnswerAlarm], None],
        language: str = "en",
        predecessor: "Ward | None" = None,
    ) -> None:
        """`retained` has an event for each retained topic, to replace what an earlier session left there.

        A `predecessor` is closed first, or its "offline" could follow this one's "online".
        """
        self._broker = broker
        self._report = report
        self._retained = {_RETAINED_TOPICS[event.kind]: payload_of(event) for event in retained}
        self._waiting: deque[tuple[str, str]] = deque(maxlen=MAX_WAITING)  # The topic and payload of each.
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._broker_is_away = False
        self._announcements = announcements(broker, Language(language)) if broker.discovery else []
        self._thread = threading.Thread(target=self._run, args=(predecessor,), daemon=True)
        self._thread.start()

    def publish(self, event: Event) -> None:
        """Queue an event. While the broker is away, only the latest state and signal are kept."""
        with self._lock:
            if event.kind in _UNRETAINED_TOPICS:
                payload = payload_of(event)
                self._waiting.extend((topic, payload) for topic in _UNRETAINED_TOPICS[event.kind])
            elif event.kind in _RETAINED_TOPICS:
                topic = _RETAINED_TOPICS[event.kind]
                self._retained[topic] = payload_of(event)
                if topic == "alarm" or not self._broker_is_away:
                    self._waiting.append((topic, self._retained[topic]))

    def forget(self, order: ForgetMessage) -> None:
        """A message that is still waiting for the broker is not sent, nor is an event that names its item."""
        with self._lock:
            waiting = [(entry, json.loads(entry[1])) for entry in self._waiting if entry[0] != "duty"]
            messages = [event for (topic, _), event in waiting if topic == "message"]
            forgotten = [messages[index] for index in order.among(messages)]
            items = {event["item"] for event in forgotten}
            for entry, event in waiting:
                if event in forgotten or (event["event"] in ("selection", "undo") and event["item"] in items):
                    self._waiting.remove(entry)

    def publish_duty(self, duty: Duty) -> None:
        """Queue it. It goes out after "online" and before "offline", so neither looks like a death."""
        with self._lock:
            if self._retained.get("duty") != duty:
                self._retained["duty"] = duty
                self._waiting.append(("duty", duty))

    def _run(self, predecessor: "Ward | None") -> None:
        if predecessor:
            predecessor.close()
        while True:
            try:
                with closing(Connection(self._broker, as_bed=True)) as connection:
                    self._serve(connection)
                    return
            except BrokerError as error:
                if not self._broker_is_away and not self._closing.is_set():
                    logger.info("The MQTT broker %s.", error)
                    self._report(Warned(f"The MQTT broker {error}. {_ADVICE}", cause="ward_unreached"))
                self._broker_is_away = True
            if self._closing.wait(RECONNECT_S):
                return

    def _serve(self, connection: Connection) -> None:
        # A restarted broker has forgotten what was retained, so the present is sent after all that waits.
        with self._lock:
            last_waiting = dict(self._waiting)
            for topic, payload in self._retained.items():
                if last_waiting.get(topic) != payload:
                    self._waiting.append((topic, payload))
            self._broker_is_away = False
        connection.publish(topic_of(self._broker, "status"), "online", retain=True)
        connection.listen(topic_of(self._broker, "answer"), self._on_answer)
        unannounced = list(self._announcements)
        # The queue is looked at second, so that what was put there just before leaving is still sent.
        while not self._closing.is_set() or self._waiting:
            with self._lock:
                first = self._waiting[0] if self._waiting else None
            if first:
                topic, payload = first
                connection.publish(topic_of(self._broker, topic), payload, retain=topic in self._retained)
                # It leaves the queue only once it is confirmed, so that a broken connection loses nothing.
                with self._lock:
                    if self._waiting and self._waiting[0] is first:
                        self._waiting.popleft()
            elif unannounced:
                connection.publish(*unannounced.pop(), retain=True)
            else:
                connection.poll()
        connection.publish(topic_of(self._broker, "status"), "offline", retain=True)

    def _on_answer(self, payload: bytes) -> None:
        if payload.strip() == PRESS.encode():
            self._report(AnswerAlarm())

    def leave(self) -> None:
        """Begin to send what waits and to go offline, without waiting for it."""
        self._closing.set()

    def close(self) -> None:
        """Leave, and wait a moment for that to be done."""
        self.leave()
        self._thread.join(GOODBYE_S)
