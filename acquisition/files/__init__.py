"""Recordings on disk."""

__all__: list[str] = []
