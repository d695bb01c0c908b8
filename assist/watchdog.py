"""Tells when something has shown no progress for too long."""

import time

LONGEST_STEP_S = 0.5  # Of the time between two checks, no more than this counts.


class Watchdog:
    """It counts only the time that it was watching, so a stall of its own process does not expire it."""

    def __init__(self, limit_s: float, grace_s: float = 0.0) -> None:
        """It expires after `limit_s` without being fed, and the first time after `grace_s` more."""
        self._limit_s = limit_s
        self._waited_s = -grace_s
        self._checked_s = time.monotonic()
        self._count: object = None

    def feed(self, grace_s: float = 0.0) -> None:
        """Note progress, and allow `grace_s` more than the limit until the next."""
        self._waited_s = -grace_s

    def feed_if_changed(self, count: object) -> None:
        """Note progress if `count`, such as of frames drawn, differs from the last one."""
        if count != self._count:
            self._count = count
            self.feed()

    def expired(self) -> bool:
        """Whether it has gone unfed for too long. Ask at least twice a second, or it runs slow."""
        now_s = time.monotonic()
        self._waited_s += min(now_s - self._checked_s, LONGEST_STEP_S)
        self._checked_s = now_s
        return self._waited_s > self._limit_s
