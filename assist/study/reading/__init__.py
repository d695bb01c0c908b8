"""Recordings of every kind, as the engine takes them."""

__all__: list[str] = []
