"""A bounded queue with a thread of its own, so that whoever fills it never waits."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

Item = TypeVar("Item")
MAX_WAITING = 10_000  # About an hour of cues.
CLOSE_TIMEOUT_S = 2.0  # At the end, an item that takes longer than this is taken to be stuck.


class Outbox(Generic[Item]):
    """Hands each item to `deliver`, in order, on its thread."""

    def __init__(self, deliver: Callable[[Item], object]) -> None:
        """`deliver` may block for ever. Once the queue is full, the oldest items are dropped."""
        self._deliver = deliver
        self._waiting: deque[Item] = deque(maxlen=MAX_WAITING)
        self._changed = threading.Condition()
        self._closing = False
        self._delivered = 0
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def put(self, item: Item) -> None:
        """Queue an item. Any thread may call this."""
        with self._changed:
            self._waiting.append(item)
            self._changed.notify()

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closing)
                if not self._waiting:
                    return
                item = self._waiting.popleft()
            self._deliver(item)
            self._delivered += 1

    def close(self, timeout_s: float = CLOSE_TIMEOUT_S) -> None:
        """Deliver what is left, unless one item takes longer than `timeout_s`."""
        with self._changed:
            self._closing = True
            self._changed.notify()
        while self._thread.is_alive():
            delivered_before = self._delivered
            self._thread.join(timeout_s)
            if self._delivered == delivered_before:
                return
