"""Knows whether speech can be heard, even while nothing is said."""

import threading
from collections.abc import Callable
from enum import Enum, auto

from assist.messages import SoundChanged
from assist.sound.mixer import SpeakerStatus, speaker_status
from assist.sound.player import RECHECK_S, SILENCE, trouble_playing

# At a login, or when the loudspeaker is swapped, there is none for a moment. So a fault must last this long.
CONFIRM_S = 2.0


class SoundPart(Enum):
    """Where sound can fail. If several do, the first is reported, since its advice is the most exact."""

    MIXER = auto()
    PLAYER = auto()
    VOICE = auto()


class SoundWatch:
    """Asks the system from a thread of its own, and reports each trouble as it begins and ends."""

    def __init__(self, report: Callable[[SoundChanged], None]) -> None:
        self._report = report
        self._troubles = dict.fromkeys(SoundPart, "")
        self._reported = ""
        self._lock = threading.Lock()
        self._closed = threading.Event()
        threading.Thread(target=self._run, daemon=True).start()

    def has_failed(self, part: SoundPart) -> bool:
        """Whether this part has a trouble now."""
        return bool(self._troubles[part])

    def note(self, part: SoundPart, trouble: str) -> None:
        """Take a part's error message, as a clause, or "" if it works. Any thread may call this."""
        with self._lock:
            self._troubles[part] = trouble
            first = next(filter(None, self._troubles.values()), "")
            if first != self._reported and not self._closed.is_set():
                self._reported = first
                self._report(SoundChanged(first))

    def close(self) -> None:
        """Report nothing more."""
        self._closed.set()

    def _run(self) -> None:
        while not self._closed.is_set():
            status = speaker_status()
            if status is not SpeakerStatus.AUDIBLE and not self.has_failed(SoundPart.MIXER):
                self._closed.wait(CONFIRM_S)
                status = speaker_status()
            if status is SpeakerStatus.AUDIBLE and self.has_failed(SoundPart.PLAYER):
                self.note(SoundPart.PLAYER, trouble_playing(SILENCE, self._closed))
            self.note(SoundPart.MIXER, status.value)
            self._closed.wait(RECHECK_S)
