"""An event, as the Python interface gives it. It loads no NumPy."""

from dataclasses import FrozenInstanceError, fields
from types import SimpleNamespace
from typing import Any

from assist.events import KINDS


class Event(SimpleNamespace):
    """One line of a command's `--json`, frozen. `event` is its kind, and its fields are attributes.

    A field that the JSON leaves out, such as `row` among single pictures, is None.
    `dict(event)` is the JSON's object.
    """

    event: str

    def __getattr__(self, name: str) -> Any:
        kind = vars(self).get("event")
        if kind in KINDS and name in {spec.name for spec in fields(KINDS[kind])}:
            return None
        raise AttributeError(f"A {kind} event has no {name}. It has {', '.join(vars(self))}.")

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"An event is frozen, so its {name} cannot be set.")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"An event is frozen, so its {name} cannot be deleted.")

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __contains__(self, name: object) -> bool:
        return name in vars(self)

    def keys(self) -> list[str]:
        """The names of its fields."""
        return list(vars(self))
