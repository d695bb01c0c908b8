"""Boards and translations that ship with Blinkspeak."""
