"""Recordings in text, one sample a line."""
