"""What lets Home Assistant find a bed by itself: its MQTT discovery messages."""

import hashlib
import json
import re

from assist.settings import BrokerSettings
from assist.web.broker import topic_of
from stimulus.language import Language

PRESS = "PRESS"  # What its button sends.


def announcements(broker: BrokerSettings, language: Language) -> list[tuple[str, str]]:
    """The topic and payload of each entity. They are to be retained."""
    # An id has few letters to choose from, so a digest keeps "pokoj č" and "pokoj ř" apart.
    digest = hashlib.sha256(broker.bed.encode()).hexdigest()[:6]
    plain_name = re.sub(r"[^A-Za-z0-9_-]", "_", broker.bed)
    node = f"blinkspeak_{plain_name}_{digest}"
    names = language.table("ward")

    def reading(topic: str, template: str) -> dict[str, object]:
        own = topic_of(broker, topic)
        return {"state_topic": own, "value_template": template, "json_attributes_topic": own}

    entities: dict[tuple[str, str], dict[str, object]] = {
        ("binary_sensor", "alarm"): {
            **reading("alarm", "{{ 'ON' if value_json.event == 'alarm' else 'OFF' }}"),
            "device_class": "problem",
        },
        # The others become unavailable when the bed goes offline. This one does when it goes off duty.
        ("binary_sensor", "lost"): {
            "state_topic": topic_of(broker, "status"),
            "payload_on": "offline",
            "payload_off": "online",
            "availability_topic": topic_of(broker, "duty"),
            "payload_available": "on",
            "payload_not_available": "off",
            "device_class": "problem",
        },
        ("sensor", "signal"): reading("signal", "{{ value_json.state }}"),
        # Home Assistant refuses a state of more than 255 characters, so the whole text is an attribute.
        # A `forget` has no text, and so empties both of these.
        ("sensor", "message"): reading("latest", "{{ value_json.get('text', '')[:255] }}"),
        ("event", "said"): {
            "state_topic": topic_of(broker, "latest"),
            "value_template": (
                "{{ {'event_type': value_json.event, 'text': value_json.get('text', '')} | tojson }}"
            ),
            "event_types": ["message", "forget"],
        },
        ("button", "answer"): {
            "command_topic": topic_of(broker, "answer"),
            "payload_press": PRESS,
            "retain": False,
        },
    }
    shared = {
        "availability_topic": topic_of(broker, "status"),
        "device": {"identifiers": [node], "name": broker.bed, "model": "Blinkspeak"},
        "qos": 1,
    }
    return [
        (
            f"homeassistant/{component}/{node}/{name}/config",
            json.dumps({"name": names[name], "unique_id": f"{node}_{name}", **shared, **own}),
        )
        for (component, name), own in entities.items()
    ]
