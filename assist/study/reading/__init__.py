"""Recordings of every kind, as the engine takes them."""
