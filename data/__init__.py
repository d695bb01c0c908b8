"""Boards and translations that ship with Blinkspeak."""

__all__: list[str] = []
