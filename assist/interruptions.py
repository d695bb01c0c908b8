"""Turns what would end a process, or pass unnoticed, into messages for its loop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from assist.messages import Stop, StopCause, ThreadDied

_CAUSES = {signal.SIGINT: StopCause.PERSON, signal.SIGTERM: StopCause.SYSTEM}


@contextmanager
def interruptions_to(deliver: Callable[[Stop | ThreadDied], None]) -> Iterator[None]:
    """Within the block, deliver Ctrl-C, the system's request to end, and the death of any thread."""

    def on_signal(number: int, _frame: object) -> None:
        deliver(Stop(_CAUSES[signal.Signals(number)]))

    def on_death(death: threading.ExceptHookArgs) -> None:
        deliver(ThreadDied(death.exc_value or death.exc_type()))

    earlier_handlers = {}
    # Python lets only the main thread handle signals.
    if threading.current_thread() is threading.main_thread():
        earlier_handlers = {number: signal.signal(number, on_signal) for number in _CAUSES}
    earlier_hook = threading.excepthook
    threading.excepthook = on_death
    try:
        yield
    finally:
        threading.excepthook = earlier_hook
        for number, handler in earlier_handlers.items():
            signal.signal(number, handler)
