"""Samples, cues and commands in; events out. It reads no clock and does no I/O."""
