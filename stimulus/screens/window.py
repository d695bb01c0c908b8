"""The session's side of the PsychoPy window, which has a process of its own."""

import gc
import multiprocessing
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

from stimulus.errors import ScreenError
from stimulus.scene import Died, Drawn, News, Order, Scene, Shown, Status
from stimulus.screens.plain_screens import Screen

OPENING_S = 90.0  # Loading PsychoPy can take long on a slow or busy computer.


def has_display() -> bool:
    """Whether this computer has a desktop on which a window could open."""
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("DISPLAY"))


def _child(pipe: Any, fullscreen: bool) -> None:
    """The whole life of the window's process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The session decides when to end.
    # PsychoPy and its drivers print freely, and standard output belongs to the events.
    silence = os.open(os.devnull, os.O_WRONLY)
    os.dup2(silence, 1)
    os.dup2(silence, 2)
    # In a Windows console, Python's own streams would now raise at each print.
    sys.stdout = sys.stderr = os.fdopen(silence, "w", encoding="utf-8", errors="replace")
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        gc.disable()  # PsychoPy stays loaded, and a search of it for garbage would hold up a cue
        from stimulus.screens.display import serve

        gc.freeze()
        gc.enable()
        serve(pipe, fullscreen)
    except Exception as error:
        pipe.send(Died(f"{type(error).__name__}: {error}"))
    os._exit(0)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


class Window(Screen):
    """A screen whose orders and news pass through two threads, so a frozen window holds up nobody."""

    lead_s = 0.08  # A cue must cross the pipe and be painted before its moment.
    frames: int = 0

    def __init__(self, deliver: Callable[[News], None], fullscreen: bool) -> None:
        super().__init__(deliver)
        self._fullscreen = fullscreen
        self._failed_to_open = False  # The last wait for it to open failed.
        self._latest: dict[type, Order] = {}  # what a reopened window must be told again
        self._start()

    def _start(self) -> None:
        self.ready = False
        self._reason = "it closed with no error message"
        context = multiprocessing.get_context("spawn")
        pipe, child_pipe = context.Pipe()
        self._process = context.Process(target=_child, args=(child_pipe, self._fullscreen), daemon=True)
        self._process.start()
        child_pipe.close()
        self._settled = threading.Event()  # It is set once the window has either drawn or died.
        self._outbox: queue.SimpleQueue[Order | None] = queue.SimpleQueue()
        for order in self._latest.values():
            self._outbox.put(order)
        threading.Thread(target=self._write, args=(pipe, self._outbox), daemon=True).start()
        threading.Thread(target=self._read, args=(pipe, self._outbox), daemon=True).start()

    def wait_until_open(self) -> None:
        """Raises if it cannot open. Calling it again then makes another try."""
        if self._failed_to_open:
            self.reopen()
        self._settled.wait(OPENING_S)
        self._failed_to_open = not self.ready
        if self._failed_to_open:
            raise ScreenError(
                f"The window cannot be opened ({self._reason}). It needs a display with OpenGL; "
                "on Debian, `make demo` installs the libraries. --headless runs without a window."
            )

    @staticmethod
    def _write(pipe: Any, outbox: "queue.SimpleQueue[Order | None]") -> None:
        try:
            while (order := outbox.get()) is not None:
                pipe.send(order)
        except OSError:
            return  # The reader reports it.

    def _read(self, pipe: Any, outbox: object) -> None:
        try:
            while True:
                message = pipe.recv()
                if isinstance(message, Died):
                    break
                if isinstance(message, Drawn | Shown):
                    self.ready = True
                    self.frames += 1
                    self._settled.set()
                if not isinstance(message, Drawn):
                    self._deliver(message)
            self._reason = message.reason
        except (EOFError, OSError):
            pass
        if outbox is self._outbox:  # Otherwise this window was closed on purpose.
            self.ready = False
            self._settled.set()
            self._deliver(Died(self._reason))

    def send(self, order: Order) -> None:
        if isinstance(order, Scene | Status):
            self._latest[type(order)] = order
        self._outbox.put(order)

    def reopen(self) -> None:
        self.close()
        self._start()

    def close(self) -> None:
        self._outbox.put(None)
        self._outbox = queue.SimpleQueue()
        self._process.kill()  # It holds nothing to save, and may be frozen.
        self._process.join(timeout=2.0)
