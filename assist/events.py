"""The one vocabulary of --json, the journal, the marker stream, the carer's page and MQTT."""

import json
from typing import Any


class Event:
    __slots__ = ("fields", "kind", "time_s")

    def __init__(self, kind: str, time_s: float | None = None, /, **fields: Any) -> None:
        self.kind, self.time_s, self.fields = kind, time_s, fields

    def __getitem__(self, name: str) -> Any:
        return self.fields[name]

    def __repr__(self) -> str:
        return self.to_json()

    def to_dict(self) -> dict[str, Any]:
        when = {} if self.time_s is None else {"time_s": round(self.time_s, 4)}
        return {"event": self.kind, **when, **self.fields}

    def to_json(self) -> str:
        return json.dumps(self.to_dict())


def warning(message: str, time_s: float | None = None) -> Event:
    return Event("warning", time_s, message=message)
