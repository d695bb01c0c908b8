"""Signals in and out: files, LSL, montage, signal quality, recorder, simulated amplifier."""

__all__: list[str] = []
