"""Opens the patient's screen, and opens it again if it dies or freezes."""

import time
from collections import deque
from collections.abc import Callable

from assist.errors import UsageError
from assist.watchdog import Watchdog
from stimulus.errors import ScreenError
from stimulus.scene import News
from stimulus.screens.plain_screens import Screen, TerminalScreen
from stimulus.screens.window import Window, has_display

FROZEN_S = 6.0  # A window draws at least once a second, so this long without a frame is no mere delay.
MAX_LOSSES = 3  # So many losses within LOSSES_WITHIN_S are no accident, and the carer must know.
LOSSES_WITHIN_S = 300.0


class ScreenKeeper:
    """Holds the patient's `screen` for as long as the session's process lives."""

    def __init__(self, kind: str, fullscreen: bool, deliver: Callable[[News], None]) -> None:
        """`kind` is "window", "terminal" or "none". A window opens in the background."""
        self._wants_window = kind == "window"
        self.screen: Screen
        if self._wants_window and has_display():
            self.screen = Window(deliver, fullscreen)
        elif kind == "terminal":
            self.screen = TerminalScreen(deliver)
        else:
            self.screen = Screen(deliver)
        self._frame_watchdog = Watchdog(FROZEN_S)
        self._cue_watchdog = Watchdog(FROZEN_S)
        self._losses_s: deque[float] = deque(maxlen=MAX_LOSSES)
        self._exit_reason = ""

    def wait_until_open(self) -> None:
        """Raises UsageError if a window is wanted and there is no display."""
        if isinstance(self.screen, Window):
            self.screen.wait_until_open()
        elif self._wants_window:
            raise UsageError(
                "There is no display for the patient's window. Set DISPLAY, or add --headless.",
                cause="screen",
            )

    def died(self, reason: str) -> None:
        """Note that the window's process has ended, for `reopen_if_lost` to act on."""
        self._exit_reason = reason

    def reopen_if_lost(self, awaiting_cue: bool) -> str:
        """Gives a warning if the window had to be reopened. Raises ScreenError if that keeps happening.

        `awaiting_cue` says that a cue has been sent, and has not yet been shown.
        """
        screen = self.screen
        self._frame_watchdog.feed_if_changed(screen.frames)
        if screen.frames is None or not screen.ready:  # The guardian limits how long opening may take.
            self._frame_watchdog.feed()
        if not awaiting_cue:
            self._cue_watchdog.feed()
        # Both are asked each time, since a watchdog counts only while it is being asked.
        draws_nothing = self._frame_watchdog.expired()
        shows_no_cue = self._cue_watchdog.expired()
        if not (self._exit_reason or draws_nothing or shows_no_cue):
            return ""
        reason = self._exit_reason or "it froze"
        self._exit_reason = ""
        self._losses_s.append(time.monotonic())
        if len(self._losses_s) == MAX_LOSSES and self._losses_s[0] > time.monotonic() - LOSSES_WITHIN_S:
            raise ScreenError(f"The window keeps being lost ({reason}).")
        screen.reopen()
        return f"The window was lost ({reason}), and is being reopened."

    def close(self) -> None:
        self.screen.close()
