"""An object in a process of its own, so that its libraries can neither hold up nor bring down their user."""

import gc
import importlib
import multiprocessing
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import Any, NoReturn

import psutil

NICENESS = 5  # Of a worker with lowered priority, on Unix's scale from 0 (usual) to 19 (last).


class WorkerError(Exception):
    """It has failed, died or not answered, and is now ended."""


def _serve(pipe: Any, factory: str, args: tuple[object, ...]) -> None:
    """The worker's whole life. Each reply is (True, the result) or (False, why it failed)."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Its user decides when it ends.
    null = os.open(os.devnull, os.O_WRONLY)
    for descriptor in (1, 2):  # Standard output and error.
        os.dup2(null, descriptor)
    # In a Windows console, Python's own streams would now raise at each print.
    sys.stdout = sys.stderr = os.fdopen(null, "w", encoding="utf-8", errors="replace")
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.environ["HF_HUB_OFFLINE"] = "1"  # Only the command `fetch` downloads.
    try:
        gc.disable()  # What is loaded stays, so searching it for garbage only costs time.
        module, _, name = factory.rpartition(".")
        made = getattr(importlib.import_module(module), name)(*args)
        gc.freeze()
        gc.enable()
        pipe.send((True, None))
        while True:
            method, arguments = pipe.recv()
            pipe.send((True, getattr(made, method)(*arguments)))
    except Exception as error:
        pipe.send((False, str(error).strip().split("\n")[0] or type(error).__name__))
    os._exit(0)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


class Worker:
    """Makes an object in a new process, and calls its methods there. Any failure raises WorkerError."""

    def __init__(self, factory: str, *args: object) -> None:
        """`factory` is the dotted name of what makes the object from `args`. Call `wait` before `call`."""
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, factory, args), daemon=True)
        self._process.start()
        theirs.close()

    def lower_priority(self) -> None:
        """Lower its priority, so that cues come first. This is for work that can be done without."""
        with suppress(psutil.Error):
            psutil.Process(self._process.pid).nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", NICENESS))

    def wait(self, timeout_s: float) -> Any:
        """Wait until the object is made, or has answered, and give the answer."""
        try:
            if not self._pipe.poll(timeout_s):
                self._fail("it does not answer")
            succeeded, value = self._pipe.recv()
        except (EOFError, OSError):
            self._fail("its process has died")
        if not succeeded:
            self._fail(value)
        return value

    def call(self, method: str, *args: object, timeout_s: float) -> Any:
        """Call one of the object's methods, and give its result."""
        with suppress(OSError):  # `wait` reports a process that has died.
            self._pipe.send((method, args))
        return self.wait(timeout_s)

    def close(self) -> None:
        """End the process at once."""
        self._process.kill()

    def _fail(self, why: str) -> NoReturn:
        self.close()
        raise WorkerError(why)
