"""An object in a process of its own, so that its libraries can neither hold up nor bring down their user."""

import gc
import importlib
import multiprocessing
import os
import signal
import threading
from contextlib import suppress
from typing import Any

import psutil


class WorkerError(Exception):
    """It has failed, died or not answered, and is now ended."""


def _serve(pipe: Any, maker: str, args: tuple[object, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # its user decides when to end
    silence = os.open(os.devnull, os.O_WRONLY)
    for number in (1, 2):
        os.dup2(silence, number)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.environ["HF_HUB_OFFLINE"] = "1"  # only `fetch` downloads
    try:
        gc.disable()  # what is loaded stays, so searching it for garbage only costs time
        module, _, name = maker.rpartition(".")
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
    def __init__(self, maker: str, *args: object) -> None:
        """`maker` is the dotted name of what makes the object from `args`. Call `wait` before any `call`."""
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, maker, args), daemon=True)
        self._process.start()
        theirs.close()

    def give_way(self) -> None:
        """For work that can be done without, so that cues come first."""
        with suppress(psutil.Error):
            psutil.Process(self._process.pid).nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 5))

    def wait(self, patience_s: float) -> Any:
        """Until the object is made, or has answered."""
        try:
            done, value = self._pipe.recv() if self._pipe.poll(patience_s) else (False, "it does not answer")
        except (EOFError, OSError):
            done, value = False, "its process has died"
        if not done:
            self.close()
            raise WorkerError(value)
        return value

    def call(self, method: str, *args: object, patience_s: float) -> Any:
        with suppress(OSError):  # `wait` tells
            self._pipe.send((method, args))
        return self.wait(patience_s)

    def close(self) -> None:
        self._process.kill()
