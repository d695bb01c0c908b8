"""Signals in and out: files, LSL, montage, signal quality, recorder, simulated amplifier."""
