"""Tells when something has shown no progress for too long."""

import time

LONGEST_GLANCE_S = 0.5


class Watchdog:
    """It counts only the time that it was watching. A process that was itself stalled blames nobody."""

    def __init__(self, limit_s: float, grace_s: float = 0.0) -> None:
        self._limit_s, self._waited_s = limit_s, -grace_s
        self._looked_s = time.monotonic()
        self._count: object = None

    def feed(self, grace_s: float = 0.0) -> None:
        self._waited_s = -grace_s

    def feed_if_changed(self, count: object) -> None:
        if count != self._count:
            self._count, self._waited_s = count, 0.0

    def expired(self) -> bool:
        """Ask at least twice a second."""
        now_s = time.monotonic()
        self._waited_s += min(now_s - self._looked_s, LONGEST_GLANCE_S)
        self._looked_s = now_s
        return self._waited_s > self._limit_s
