"""Tells today's decoding from any other, so that a replay knows whether it can repeat a session.

A recording stores this number. If it is today's, `blinkspeak replay` decodes the samples again, and
otherwise it prints the recording's journal.

Raise it by one whenever the same samples, inputs and model would give other events, and then run
`python -m tests.golden.make`. tests/assist/test_golden.py fails if either step is forgotten.
"""

ENGINE_VERSION = 9
