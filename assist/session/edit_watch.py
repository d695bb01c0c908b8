"""Notices that the settings or a board have been edited, and reads them away from the session's loop."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from assist.errors import EXPECTED_ERRORS, explain
from assist.events import Warned
from assist.profile.options import Options
from assist.profile.stored_files import ERASED, last_erasure_at
from assist.settings import Settings, changed_names
from assist.sound.speaking.readiness import speech_warnings
from stimulus.boards.board import BoardSet

POLL_S = 1.0  # The files are polled this often. An edit counts once they have not changed for as long.
# A running conversation, or the guardian, applies these settings. Any other needs a new session.
_APPLIED_WITHOUT_RESTART = {
    "name",
    "board",
    "phrases",
    "pronounce",
    "rule",
    "paradigm",
    "preset",
    "pace_s",
    "repetitions",
    "caution",
    "rest_after_s",
    "spoken_cues",
    "large_text",
    "colours",
    "keyboard",
    "add_help",
    "page_lan",
    "page_port",
    "alarm_webhook",
    "alarm_format",
    "signal_alarm_s",
    "mail",
    "people",
}


@dataclass(frozen=True)
class Edited:
    """The settings and boards after an edit. With `restart`, only a new session can follow them."""

    settings: Settings
    boards: BoardSet
    restart: bool


class EditWatch:
    """Polls the profile's files on a thread, and delivers each valid edit, or a warning of a bad one."""

    def __init__(self, read: Callable[[], Options], deliver: Callable[[Edited | Warned], None]) -> None:
        """`read` gives the options afresh. The first are those of the session that is starting."""
        self._read = read
        self._deliver = deliver
        self.options = read()
        self._times_when_read = self._modification_times()
        self.options = read()  # The first reading named the files, but may be older than their times.
        self._erased_at = self._last_erasure_at()
        self._closing = threading.Event()

    def start(self, boards: BoardSet) -> None:
        """Begin to watch. `boards` are those that the session has started with."""
        self._boards = boards
        threading.Thread(target=self._run, daemon=True).start()

    def _last_erasure_at(self) -> float:
        assert self.options.profile
        return last_erasure_at(self.options.profile.folder)

    def _modification_times(self) -> list[tuple[Path, int]]:
        """Of each file that may hold settings or a board, or tell of an erasure, in nanoseconds."""
        assert self.options.profile
        folder = self.options.profile.folder
        paths = {*folder.glob("*.toml"), *folder.glob("*.ob[fz]"), folder / self.options.settings.board}
        times = []
        for path in sorted({*paths, folder / ERASED}):
            with suppress(OSError, ValueError):  # A board that ships has no file here.
                times.append((path, path.stat().st_mtime_ns))
        return times

    def _run(self) -> None:
        last_seen = self._times_when_read
        while not self._closing.wait(POLL_S):
            times = self._modification_times()
            editor_has_finished = times == last_seen
            last_seen = times
            if editor_has_finished and times != self._times_when_read:
                self._times_when_read = times
                try:
                    self._read_again()
                except EXPECTED_ERRORS as error:
                    why, _ = explain(error)
                    message = f"A change is not taken up, and all goes on as it was. {why}"
                    self._deliver(Warned(message, cause="edit_unused"))

    def _read_again(self) -> None:
        options = self._read()
        assert options.profile
        boards = options.boards(quietly=True)
        new = options.settings
        changed = set(changed_names(self.options.settings, new))
        # The session still holds the erased words, and its recording is gone.
        was_erased = self._last_erasure_at() != self._erased_at
        if not changed and boards == self._boards and not was_erased:
            return
        restart = was_erased or bool(changed - _APPLIED_WITHOUT_RESTART)
        self.options = options
        self._boards = boards
        for message in boards.notes:
            self._deliver(Warned(message, cause="board_notes"))
        for message in options.profile.keep_good_settings():
            self._deliver(Warned(message, cause="phone_unset"))
        self._deliver(Edited(new, boards, restart))
        if not restart:  # A new session looks for itself.
            for message in speech_warnings(boards, new):
                self._deliver(Warned(message, cause="unspeakable"))

    def close(self) -> None:
        """Stop watching."""
        self._closing.set()
