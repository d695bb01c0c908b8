"""The alarm's sound at the bedside."""

import threading
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

from assist.messages import SoundChanged
from assist.sound.player import CLOSING_S, RECHECK_S, SILENCE, trouble_playing

# The three beeps, of 880, 660 and 880 Hz, ship with the program, where no cleaner or full disk can take them.
BEEPS = Path(str(files("blinkspeak_data") / "sounds" / "alarm.wav"))
BETWEEN_S = 0.7  # The bell is silent for this long after each three beeps.


class Bell:
    """Beeps from a thread of its own, and reports when the loudspeaker fails or works again."""

    def __init__(self, report: Callable[[SoundChanged], None]) -> None:
        self._report = report
        # A thread can wait only for an event to be set, so each of the two states has its own.
        self._on = threading.Event()
        self._off = threading.Event()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def ring(self, on: bool) -> None:
        """Begin or end the ringing, and return at once."""
        if on:
            self._off.clear()
            self._on.set()
        else:
            self._on.clear()
            self._off.set()

    def _run(self) -> None:
        reported = ""
        while True:
            # A bell that has failed is tried in silence, so that the carer learns when it works again.
            ringing = self._on.wait(RECHECK_S if reported else None)
            if self._closed.is_set():
                return
            trouble = trouble_playing(BEEPS, self._off) if ringing else trouble_playing(SILENCE, self._closed)
            if ringing and not trouble and self._off.is_set():
                continue  # A sound that was cut short may not have had the time to fail.
            if trouble != reported:
                reported = trouble
                self._report(SoundChanged(trouble))
            self._off.wait(BETWEEN_S)

    def close(self) -> None:
        """Fall silent for good."""
        self._closed.set()
        self._off.set()
        self._on.set()
        self._thread.join(CLOSING_S)
